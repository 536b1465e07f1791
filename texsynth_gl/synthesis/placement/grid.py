"""The order in which cells are placed, and what each one can see when its turn comes.

Cells form groups of 3×3, and all groups are filled at once in the same nine steps: the inner four
cells, then the columns between groups, then the rows. A cell sees only cells of earlier steps, a
short way off, so it depends on a bounded area and not on the window that was asked for.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.synthesis.placement.cells import GROUP, CellAxis

SIGHT = GROUP - 1  # cells each way; enough to see all of one's own group

_STEP = np.array([[0, 1, 4], [2, 3, 5], [6, 7, 8]])  # by a cell's row and column in its group
_STEPS = _STEP.size
_MARGIN = SIGHT * _STEPS  # each step can reach this much further back, at most
_DY, _DX = np.mgrid[-SIGHT : SIGHT + 1, -SIGHT : SIGHT + 1].reshape(2, -1)


class Cells(NamedTuple):
    """N cells of a grid, as (N,) indices."""

    rows: Array
    columns: Array

    def part(self, which: slice) -> "Cells":
        return Cells(self.rows[which], self.columns[which])


class Peers(NamedTuple):
    """The P cells within sight of each of N cells.

    `moves` is (P, 2): how many cells across and down each lies. `centres` is (N, P, 2) in the
    atlas. `placed` and `grouped` are (N, P): whether it counts, and is in the same group as well.
    """

    moves: Array
    centres: Array
    placed: Array
    grouped: Array


class Grid:
    """The `wanted` cells, with room for all that they depend on.

    Each list holds an array for x and one for y: the output position of the cells' `centre`, the
    same within the first repeat of a tile (`local`), and their numbers there (`wrapped`).
    """

    def __init__(self, axes: tuple[CellAxis, CellAxis], wanted: Rect, far_sighted: bool) -> None:
        self._wanted, self._area = wanted, wanted.grown(_MARGIN)
        both = list(zip(axes, (self._area.xs, self._area.ys), strict=True))
        self.centre = [axis.centre(cells) for axis, cells in both]
        self.wrapped = [axis.wrapped(cells) for axis, cells in both]
        self.local = [axis.centre(axis.wrapped(cells)) for axis, cells in both]
        self._group = [axis.group(cells) for axis, cells in both]
        across, down = (axis.rank(cells) for axis, cells in both)
        self._step = _STEP[down[:, None], across]
        self._far_sighted = far_sighted
        self.chosen = np.zeros((*self._step.shape, 2), np.int64)

    def result(self) -> Array:
        return self.chosen[self._wanted.within(self._area)].copy()

    def steps(self) -> Iterator[Cells]:
        """The cells to place at each step. Those that no wanted cell depends on are left out."""
        needed = np.zeros(self._step.shape, bool)
        needed[self._wanted.within(self._area)] = True
        steps = []
        for step in reversed(range(_STEPS)):
            steps.append(cells := Cells(*np.nonzero(needed & (self._step == step))))
            rows, columns, seen, _ = self._in_sight(cells)
            needed[rows[seen], columns[seen]] = True
        return (cells for cells in reversed(steps) if len(cells.rows))

    def _in_sight(self, cells: Cells) -> tuple[Array, Array, Array, Array]:
        own_rows, own_columns = cells.rows[:, None], cells.columns[:, None]
        rows, columns = own_rows + _DY, own_columns + _DX
        earlier = self._step[rows, columns] < self._step[own_rows, own_columns]
        grouped = earlier & (self._group[0][columns] == self._group[0][own_columns])
        grouped &= self._group[1][rows] == self._group[1][own_rows]
        seen = earlier if self._far_sighted else grouped | earlier & (abs(_DX) + abs(_DY) == 1)
        return rows, columns, seen, grouped

    def peers(self, cells: Cells) -> Peers:
        rows, columns, seen, grouped = self._in_sight(cells)
        some = seen.any(0)
        moves = np.stack([_DX[some], _DY[some]], -1)
        centres = self.chosen[rows[:, some], columns[:, some]]
        return Peers(moves, centres, seen[:, some], grouped[:, some])

    def neighbour(self, cells: Cells, dx: int, dy: int) -> tuple[Array, Array]:
        """Whether each cell's direct neighbour is placed, and the (N, 2) centre in the atlas that
        the cell would have if it carried on that neighbour's patch."""
        rows, columns = cells.rows + dy, cells.columns + dx
        gap_x = self.centre[0][cells.columns] - self.centre[0][columns]
        gap_y = self.centre[1][cells.rows] - self.centre[1][rows]
        onward = self.chosen[rows, columns] + np.stack([gap_x, gap_y], -1)
        return self._step[rows, columns] < self._step[cells], onward
