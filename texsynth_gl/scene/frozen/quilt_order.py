"""For quilting.py: the order in which cells are placed, and which others each one can see.

Cells form groups of 3×3, and all groups are filled at once in the same nine steps: the inner four
cells, then the columns between groups, then the rows. A cell sees only nearby cells of earlier
steps, its "peers". So it depends on a bounded area, and not on the window that was asked for.
"""

from typing import NamedTuple

import numpy as np

from texsynth_gl.engine.layout.cells import GROUP, CellAxis
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

SIGHT = GROUP - 1  # cells each way; enough to see all of one's own group

_STEP = np.array([[0, 1, 4], [2, 3, 5], [6, 7, 8]])  # by a cell's row and column in its group
_STEPS = _STEP.size
_MARGIN = SIGHT * _STEPS  # each step can reach this much further back, at most
_DY, _DX = np.mgrid[-SIGHT : SIGHT + 1, -SIGHT : SIGHT + 1].reshape(2, -1)
_MOVES = np.stack([_DX, _DY], -1)
_DIRECT = abs(_DX) + abs(_DY) == 1


class Cells(NamedTuple):
    """The N cells that are placed in one step, and the P peers of each.

    - `indices`, `rows` and `columns` are (N,): where the cells lie in their `CellGrid`.
    - `peers` is (N, P) indices. `placed` says which of those count, and `grouped` which are in the
      cell's own group as well.
    - `moves` is (P, 2): how many cells across and down each peer lies.
    """

    indices: Array
    rows: Array
    columns: Array
    peers: Array
    placed: Array
    grouped: Array
    moves: Array

    def part(self, which: slice) -> "Cells":
        return Cells._make((*(values[which] for values in self[:-1]), self.moves))


class CellGrid:
    """The `wanted` cells, with a margin of all the cells that they depend on.

    `centre`, `local` and `wrapped` each hold an array for x and one for y: the cells' centres in
    the output, the same within the first repeat of a tile, and the cells' numbers there. `chosen`
    is filled in step by step with each cell's centre in the atlas. Unless the grid is
    `far_sighted`, a cell sees only its own group and its direct neighbours.
    """

    def __init__(self, axes: tuple[CellAxis, CellAxis], wanted: Rect, far_sighted: bool) -> None:
        self._wanted, self._area = wanted, wanted.grown(_MARGIN)
        both = list(zip(axes, (self._area.xs, self._area.ys), strict=True))
        self.centre = [axis.centre(cells) for axis, cells in both]
        self.wrapped = [axis.wrapped(cells) for axis, cells in both]
        self.local = [axis.centre(axis.wrapped(cells)) for axis, cells in both]
        across, down = (axis.group(cells) for axis, cells in both)
        self._group = ((down - down[0])[:, None] * len(across) + across).ravel()
        across, down = (axis.rank(cells) for axis, cells in both)
        self._step = _STEP[down[:, None], across].ravel()
        self._far_sighted = far_sighted
        self.chosen = np.zeros((self._area.area, 2), np.int64)

    def result(self) -> Array:
        """(rows, columns, 2): the centres in the atlas that the wanted cells have chosen."""
        chosen = self.chosen.reshape(self._area.height, self._area.width, 2)
        return chosen[self._wanted.within(self._area)].copy()

    def steps(self) -> list[Cells]:
        """The cells to place at each step. Those that no wanted cell depends on are left out."""
        needed = np.zeros(self._area.area, bool)
        needed.reshape(self._area.height, -1)[self._wanted.within(self._area)] = True
        steps = []
        for step in reversed(range(_STEPS)):
            if len(indices := np.flatnonzero(needed & (self._step == step))):
                steps.append(cells := self._with_peers(indices, step))
                needed[cells.peers[cells.placed]] = True
        return steps[::-1]

    def _with_peers(self, indices: Array, step: int) -> Cells:
        peers = indices[:, None] + (_DY * self._area.width + _DX)
        seen = self._step.take(peers) < step
        grouped = seen & (self._group.take(peers) == self._group.take(indices)[:, None])
        if not self._far_sighted:
            seen = grouped | seen & _DIRECT
        some = np.flatnonzero(seen.any(0))
        rows, columns = np.divmod(indices, self._area.width)
        parts = (values.take(some, 1) for values in (peers, seen, grouped))
        return Cells._make((indices, rows, columns, *parts, _MOVES[some]))

    def neighbour(self, cells: Cells, dx: int, dy: int) -> tuple[Array, Array] | None:
        """Whether each cell's direct neighbour is placed, and the (N, 2) centre in the atlas that
        the cell would have if it carried on that neighbour's patch. None if none is placed."""
        moves = cells.moves.tolist()
        if [dx, dy] not in moves:
            return None
        peer = moves.index([dx, dy])
        onward = self.chosen.take(cells.peers[:, peer], 0)
        axis, own = (0, cells.columns) if dx else (1, cells.rows)
        onward[:, axis] += self.centre[axis][own] - self.centre[axis][own + (dx + dy)]
        return cells.placed[:, peer], onward
