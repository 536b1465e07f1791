"""The coarsest level: each cell of the output takes the patch that best meets its neighbours.

This is quilting (Efros and Freeman 2001) in an order that keeps it local. Cells form groups of
3×3. The inner four of every group go first and see nothing outside it; then the columns between
groups, then the rows. A cell so depends on at most two groups to its right and one below.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from texsynth_gl.analysis.lattice import Lattice
from texsynth_gl.analysis.result import Analysis
from texsynth_gl.base.filters import spread
from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.base.threads import one_blas_thread
from texsynth_gl.synthesis import packing
from texsynth_gl.synthesis.controls.fields import OutputField
from texsynth_gl.synthesis.controls.pins import Original
from texsynth_gl.synthesis.hashing import hash_at, unit
from texsynth_gl.synthesis.placement.catalogue import Catalogue, shortest
from texsynth_gl.synthesis.placement.cells import GROUP, CellAxis

_LAST = GROUP - 1
_ORDER = (
    *((i, j) for j in range(_LAST) for i in range(_LAST)),
    *((_LAST, j) for j in range(_LAST)),
    *((i, _LAST) for i in range(GROUP)),
)
_SIDES = (
    ((-1, 0), np.s_[1:-1, :2]),
    ((1, 0), np.s_[1:-1, -2:]),
    ((0, -1), np.s_[:2, 1:-1]),
    ((0, 1), np.s_[-2:, 1:-1]),
)
_BATCH = 1 << 19  # costs held at once; they should stay in the processor's cache
_AHEAD = 12  # cells
_REMEMBERED = 63
_IN_PHASE = 0.02  # of a turn

# Costs, beside the mismatch of one side between unrelated patches.
NOISE = 0.03
REUSE = 0.8
_SAME_PIECE = 0.15
_UNUSABLE = 12.0
_OFF_LATTICE = 4.0
_GUIDE = 1.0


@dataclass(eq=False)
class Placement:
    """`lattice` is the one that the output keeps to, which tiling may have bent a little."""

    analysis: Analysis
    catalogue: Catalogue
    axes: tuple[CellAxis, CellAxis]
    salt: int
    lattice: Lattice | None
    target: OutputField | None
    guide_weight: float
    original: Original | None

    def __post_init__(self) -> None:
        self._recent: list[tuple[Rect, Array]] = []

    def centres(self, cells: Rect) -> Array:
        """(rows, columns, 2): the position in the atlas that each cell has at its centre."""
        for area, chosen in self._recent:
            if area.holds(cells):
                return chosen[cells.within(area)]
        # Small requests that creep along, as a ray tracer's or a viewer's do, are answered ahead.
        creeping = any(area.overlap(cells).area for area, _ in self._recent)
        wanted = cells.grown(_AHEAD) if creeping and max(cells.size) <= _AHEAD else cells
        xs = self.axes[0].cover(wanted.x, wanted.right - 1, 2)
        ys = self.axes[1].cover(wanted.y, wanted.bottom - 1, 1)
        with one_blas_thread():
            chosen = self._place(xs, ys)
        right = self.axes[0].cover(wanted.x, wanted.right - 1, 0)[-1] + 1
        bottom = self.axes[1].cover(wanted.y, wanted.bottom - 1, 0)[-1] + 1
        area = Rect.between(xs[0], ys[0], right, bottom)
        self._recent = [(area, chosen), *self._recent[:_REMEMBERED]]
        return chosen[cells.within(area)]

    def _place(self, xs: Array, ys: Array) -> Array:
        # A border of cells that are never placed saves checking each neighbour's index.
        xs, ys = (np.arange(cells[0] - 1, cells[-1] + 1 + GROUP) for cells in (xs, ys))
        ranks = [axis.rank(cells) for axis, cells in zip(self.axes, (xs, ys), strict=True)]
        for rank in ranks:
            rank[0] = rank[-GROUP:] = -1
        grid = _Grid(self.axes, xs, ys)
        batch = max(1, _BATCH // len(self.catalogue.points))
        for i, j in _ORDER:
            rows, columns = np.nonzero((ranks[1] == j)[:, None] & (ranks[0] == i))
            if len(rows):
                grid.chosen[rows, columns] = self._choose(grid, rows, columns, batch)
                grid.placed[rows, columns] = True
        return grid.chosen[1:, 1:]

    def _choose(self, grid: "_Grid", rows: Array, columns: Array, batch: int) -> Array:
        catalogue, summary = self.catalogue, self.analysis.summary
        values, weights, continuations = self._context(grid, rows, columns)
        peers, present = grid.group_so_far(rows, columns)
        shifts = hash_at(grid.wrapped[0][columns], grid.wrapped[1][rows], self.salt)
        local = np.stack([grid.local[0][columns], grid.local[1][rows]], -1)
        phases = self.lattice.phase(local) if self.lattice else None
        wanted = self._wanted(grid, rows, columns)

        best = np.empty(len(rows), np.intp)
        for start in range(0, len(rows), batch):
            part = slice(start, start + batch)
            penalty = self._noise[shifts[part] % len(self._noise)]
            if wanted is None:
                penalty += np.float32(REUSE) * catalogue.overlaps(peers[part], present[part])
            if summary.restricted:
                penalty += np.float32(_UNUSABLE) * catalogue.unusable
                penalty += self._crowding(peers[part], present[part])
            if phases is not None:
                penalty += np.float32(_OFF_LATTICE) * catalogue.off_lattice(phases[part])
            penalty *= catalogue.unit
            penalty += catalogue.distances("look", values[part], weights[part])
            if wanted is not None:
                everywhere = np.ones_like(weights[part])
                mismatch = catalogue.distances("look_guide", wanted[part], everywhere)
                penalty += np.float32(_GUIDE * self.guide_weight) * mismatch
            best[part] = penalty.argmin(1)

        chosen = catalogue.points[best]
        if summary.lattice and phases is not None:
            chosen = summary.lattice.snap(chosen, self.analysis.phase(chosen) - phases)
        # A near miss of a neighbour's own continuation would blur what could be seamless.
        for known, continuation in continuations:
            gap = np.abs(shortest(chosen - continuation, summary.size, summary.wrap)).max(1)
            close = known & (gap < catalogue.stride)
            if phases is not None:
                error = self.analysis.phase(continuation) - phases
                close &= np.abs(error - np.rint(error)).max(1) < _IN_PHASE
            chosen = np.where(close[:, None], continuation, chosen)
        return chosen

    def _context(
        self, grid: "_Grid", rows: Array, columns: Array
    ) -> tuple[Array, Array, list[tuple[Array, Array]]]:
        """What is already there under each cell's samples, and where each neighbour would go on."""
        catalogue = self.catalogue
        shape = len(rows), len(catalogue.down), len(catalogue.across)
        values, weights = np.zeros((*shape, 4), np.int8), np.zeros(shape, bool)
        continuations = []
        for (dx, dy), (down, across) in _SIDES:
            known = grid.placed[rows + dy, columns + dx]
            if not known.any():
                continue
            gap_x = grid.centre[0][columns] - grid.centre[0][columns + dx]
            gap_y = grid.centre[1][rows] - grid.centre[1][rows + dy]
            onward = grid.chosen[rows + dy, columns + dx] + np.stack([gap_x, gap_y], -1)
            x = onward[:, 0, None, None] + catalogue.across[across]
            y = onward[:, 1, None, None] + catalogue.down[down, None]
            np.copyto(
                values[:, down, across],
                self.analysis.at("look", x, y),
                where=known[:, None, None, None],
            )
            weights[:, down, across] |= known[:, None, None]
            continuations.append((known, onward))
        if self.original:
            self._add_original(values, weights, grid, rows, columns)
        return values, weights, continuations

    def _add_original(
        self, values: Array, weights: Array, grid: "_Grid", rows: Array, columns: Array
    ) -> None:
        """Known pixels overrule the neighbours, and count only next to unknown ones."""
        assert self.original
        xs, ys = self._sample_grid(grid)
        pins = np.zeros((len(ys), len(xs)), np.uint32)
        self.original.pin(pins, self.analysis.summary.coarsest, xs, ys)
        pins = self._by_cell(pins, rows, columns)
        known = pins != 0
        close = spread(~known.transpose(1, 2, 0), 2, np.maximum).transpose(2, 0, 1)
        values[known] = self.analysis.at("look", *packing.unpack(pins[known]))
        weights[known] = close[known]

    def _wanted(self, grid: "_Grid", rows: Array, columns: Array) -> Array | None:
        if not self.target:
            return None
        if grid.target is None:
            grid.target = self.target.sample(
                self.analysis.summary.coarsest, *self._sample_grid(grid)
            )
        return self._by_cell(grid.target, rows, columns)

    def _sample_grid(self, grid: "_Grid") -> tuple[Array, Array]:
        x, y = (
            (centres[:, None] + offsets).ravel()
            for centres, offsets in zip(
                grid.centre, (self.catalogue.across, self.catalogue.down), strict=True
            )
        )
        across, down = (axis.period for axis in self.axes)
        return x % across if across else x, y % down if down else y

    def _by_cell(self, samples: Array, rows: Array, columns: Array) -> Array:
        down, across = len(self.catalogue.down), len(self.catalogue.across)
        cells = samples.reshape(len(samples) // down, down, -1, across, *samples.shape[2:])
        return cells[rows, :, columns]

    def _crowding(self, peers: Array, present: Array) -> Array:
        """A cost for taking yet another patch from the same one of several exemplars."""
        catalogue = self.catalogue
        column = np.searchsorted(catalogue.xs[:-1], peers[..., 0])
        row = np.searchsorted(catalogue.ys[:-1], peers[..., 1])
        pieces = catalogue.piece[row * len(catalogue.xs) + column]
        same = pieces[..., None] == np.arange(catalogue.piece.max() + 1)
        uses = (same & present[..., None]).sum(1).astype(np.float32) * np.float32(_SAME_PIECE)
        return uses[:, catalogue.piece]

    @cached_property
    def _noise(self) -> Array:
        """Rows of small random costs, so that a neighbour isn't always given the same answer."""
        count = len(self.catalogue.points)
        luck = unit(hash_at(np.arange(count + 65521), np.zeros(1), self.salt))
        return sliding_window_view(luck * np.float32(NOISE), count)


class _Grid:
    """The cells being placed."""

    def __init__(self, axes: tuple[CellAxis, CellAxis], xs: Array, ys: Array) -> None:
        both = list(zip(axes, (xs, ys), strict=True))
        self.centre = [axis.centre(cells) for axis, cells in both]
        self.wrapped = [axis.wrapped(cells) for axis, cells in both]
        self.local = [axis.centre(axis.wrapped(cells)) for axis, cells in both]
        self._group = [axis.group(cells) for axis, cells in both]
        self._first = [axis.first_of(axis.group(cells)) - cells[0] for axis, cells in both]
        self.chosen = np.zeros((len(ys), len(xs), 2), np.int64)
        self.placed = np.zeros((len(ys), len(xs)), bool)
        self.target: Array | None = None

    def group_so_far(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """The centres chosen in each cell's group, and which of them count."""
        x = self._first[0][columns, None, None] + np.arange(GROUP)
        y = self._first[1][rows, None, None] + np.arange(GROUP)[:, None]
        present = self.placed[y, x] & (self._group[0][x] == self._group[0][columns, None, None])
        present &= self._group[1][y] == self._group[1][rows, None, None]
        return self.chosen[y, x].reshape(len(rows), -1, 2), present.reshape(len(rows), -1)
