"""For quilting.py: each cell of the output takes the patch that best meets its neighbours.

This is image quilting (Efros and Freeman 2001), in the order of quilt_order.py, which keeps it
local. Arrays are for the N cells of one step. Costs are (N, candidates), and the cheapest wins.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.controls.fields import OutputField
from texsynth_gl.engine.controls.pins import Original
from texsynth_gl.engine.hashing import GOLDEN, hash_at, unit
from texsynth_gl.engine.layout.cells import CellAxis
from texsynth_gl.engine.stages import Keep, Stage
from texsynth_gl.image.filters import spread
from texsynth_gl.image.geometry import Pair, Rect, short_way
from texsynth_gl.image.picture import Array
from texsynth_gl.scene.frozen.quilt_costs import GRADES, Catalogue, TwinCosts, rules_of
from texsynth_gl.scene.frozen.quilt_order import CellGrid, Cells
from texsynth_gl.threads import ThreadPool, one_blas_thread, thread_pool

# The move to each direct neighbour, and the two lines of a cell's samples along that border.
_SIDES = (
    ((-1, 0), np.s_[1:-1, :2]),
    ((1, 0), np.s_[1:-1, -2:]),
    ((0, -1), np.s_[:2, 1:-1]),
    ((0, 1), np.s_[-2:, 1:-1]),
)
_BATCH = 1 << 19  # costs held at once; they should stay in the processor's cache
_WORTH_A_THREAD = 1 << 22  # multiplications in one matrix product
_IN_PHASE = 0.02  # of a turn: less than a joint's width

# Costs, in units of the mismatch of two unrelated patches along one side.
_NOISE = 0.03  # enough to pick among near ties, or a neighbour would always get the same answer
_SPACED_NOISE = 0.3  # twin costs would otherwise lead every group to one arrangement
_REUSE = 0.8  # for a patch that the group already has, which keeps rare features rare
_SAME_PIECE = 0.15  # for each patch that the group has from the same exemplar, to mix them evenly
_CENTRAL = 0.4  # or the middle of a photo, which most patches hold, would be used the most
_OTHER_PLANK = 6.0  # more than a twin costs
_UNUSABLE = 12.0  # for a patch that is all masked out: more than any mismatch on four sides
_OFF_LATTICE = 4.0  # for each stride that a candidate must move to be in line


class _Context(NamedTuple):
    """What the cells' patches must match. `values` is (N, down, across, 4) samples of the `look`
    table, and `counted` says which samples are known.

    `onward` has a pair for each side: whether the neighbour there is placed, and the centre in the
    atlas that would continue the neighbour's patch.
    """

    values: Array
    counted: Array
    onward: list[tuple[Array, Array]]


@dataclass(eq=False)
class QuiltPlacement(Stage):
    """A texel for each cell: the position in the atlas that the cell shows at its centre.

    `lattice` is the one that the output keeps to, which tiling may have stretched a little.
    """

    analysis: Analysis
    catalogue: Catalogue
    axes: tuple[CellAxis, CellAxis]
    salt: int
    lattice: Lattice | None
    twin_costs: TwinCosts | None
    target: OutputField | None
    guide_weight: float
    original: Original | None
    recipe: Hashable

    keep = Keep.ALWAYS
    bytes_per_texel, tile_side = 16, 16

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        grid = CellGrid(self.axes, rect, far_sighted=self.twin_costs is not None)
        batch = max(1, _BATCH // len(self.catalogue.points))
        with one_blas_thread(), thread_pool() as pool:
            for step in grid.steps():
                for start in range(0, len(step.rows), batch):
                    part = step.part(slice(start, start + batch))
                    grid.chosen[part.indices] = self._choose(grid, part, pool)
        return Buffer(grid.result(), rect, rect)

    def _choose(self, grid: CellGrid, cells: Cells, pool: ThreadPool) -> Array:
        """The (N, 2) centres in the atlas of the cheapest patches for these cells."""
        catalogue, context = self.catalogue, self._context(grid, cells)
        asked, known = catalogue.comparison("look", context.values, context.counted)
        long = len(asked) * known.size > _WORTH_A_THREAD
        product = partial(np.matmul, asked, known)
        distances = pool.submit(product).result if long else product
        phases = None
        if self.lattice:
            places = np.stack([grid.local[0][cells.columns], grid.local[1][cells.rows]], -1)
            phases = self.lattice.phase(places)

        costs = self._penalties(grid, cells, phases)
        costs *= catalogue.unit
        costs += distances()
        if self.target:
            wanted = self.target.sample(self.analysis.summary.coarsest, *self._samples(grid, cells))
            wanted = self._by_cell(wanted, cells)
            counted = (wanted[..., 0] != 0) | (not self.analysis.summary.sketched)
            mismatch = np.matmul(*catalogue.comparison("look_guide", wanted, counted))
            costs += np.float32(self.guide_weight) * mismatch
        return self._settled(catalogue.points[costs.argmin(1)], phases, context)

    def _penalties(self, grid: CellGrid, cells: Cells, phases: Array | None) -> Array:
        """Every cost but the match itself. The order of the sums is part of the result."""
        catalogue, centres = self.catalogue, grid.chosen.take(cells.peers, 0)
        bits = hash_at(grid.wrapped[0][cells.columns], grid.wrapped[1][cells.rows], self.salt)
        costs = self._noise[bits % len(self._noise)]
        if (repeats := self._repeats(cells, centres)) is not None:
            costs += repeats
        if self.twin_costs:
            # A group's first choice is left to chance, or all groups would be alike.
            later = cells.grouped.any(1, keepdims=True)
            central = np.float32(_CENTRAL) * catalogue.centrality
            np.add(costs, central, out=costs, where=True if later.all() else later)
            if rules_of(self.analysis.summary).planks and phases is not None:
                costs += np.float32(_OTHER_PLANK) * self._off_lane(grid, cells, phases)
        if self.analysis.summary.restricted:
            costs += np.float32(_UNUSABLE) * catalogue.unusable
            costs += self._crowding(cells, centres)
        if phases is not None:
            costs += np.float32(_OFF_LATTICE) * catalogue.off_lattice(phases)
        return costs

    def _repeats(self, cells: Cells, centres: Array) -> Array | None:
        """The cost of showing again what the peers at `centres` show, if there is any."""
        terms, grouped = [], np.flatnonzero(cells.grouped.any(0))
        if len(grouped) and not self.target:  # a guide says how common each thing should be
            terms.append(self.catalogue.overlaps(centres[:, grouped], cells.grouped[:, grouped]))
        if len(cells.moves) and self.twin_costs:
            terms.append(self.twin_costs.factors(cells, centres))
        if not terms:
            return None
        x, y = (np.concatenate(factors, 1) for factors in zip(*terms, strict=True))
        shared = (y.transpose(0, 2, 1) @ x).reshape(len(x), -1)
        shared *= np.float32(_REUSE / GRADES**2)
        return shared

    def _off_lane(self, grid: CellGrid, cells: Cells, phases: Array) -> Array:
        """Which candidates show other planks than those of a cell's row. Any cut across two
        different planks would show, so each row of cells keeps to the same ones from end to end."""
        catalogue, lattice = self.catalogue, self.analysis.summary.lattice
        assert lattice
        axis = 0 if lattice.waves[0][0] else 1
        lines = cells.rows if axis else cells.columns
        choices, rows = (catalogue.xs, catalogue.ys)[axis], grid.wrapped[axis][lines]
        # Steps of the golden ratio use all planks evenly, and never the same ones side by side.
        turn = (rows * GOLDEN + self.salt) % (1 << 32)
        lanes = np.tile(catalogue.points[len(catalogue.points) // 2], (len(rows), 1))
        size, wraps = self.analysis.summary.size[axis], self.analysis.summary.wrap[axis]
        lanes[:, axis] = np.clip(turn * size >> 32, choices[0], choices[-1])
        lanes = lattice.snap(lanes, self.analysis.phase(lanes) - phases)[:, axis]
        if not wraps:
            lanes += round(lattice.period) * ((lanes < choices[0]) * 1 - (lanes > choices[-1]))
        gaps = short_way(catalogue.points[:, axis] - lanes[:, None], size, wraps)
        return 2 * np.abs(gaps) > lattice.period

    def in_line(self, centres: Array, place: Pair) -> Array:
        """(N, 2) centres in the atlas, moved to keep to the lattice at a place of the output."""
        own = self.analysis.summary.lattice
        if not own or not self.lattice:
            return centres
        local = [
            p % axis.period if axis.period else p for p, axis in zip(place, self.axes, strict=True)
        ]
        return own.snap(centres, self.analysis.phase(centres) - self.lattice.phase(np.array(local)))

    def _settled(self, chosen: Array, phases: Array | None, context: _Context) -> Array:
        """The chosen centres, moved off the catalogue's coarse grid: into line with the lattice,
        or onto a neighbour's exact continuation if that is close by."""
        summary = self.analysis.summary
        if summary.lattice and phases is not None:
            chosen = summary.lattice.snap(chosen, self.analysis.phase(chosen) - phases)
        # A near miss of a neighbour's own continuation would blur what could be seamless.
        for placed, onward in context.onward:
            gaps = np.abs(summary.shortest(chosen - onward))
            close = placed & (np.maximum(*gaps.T) < self.catalogue.stride)
            if not close.any():
                continue
            if phases is not None:
                error = self.analysis.phase(onward) - phases
                close &= np.abs(error - np.rint(error)).max(1) < _IN_PHASE
            chosen = np.where(close[:, None], onward, chosen)
        return chosen

    def _context(self, grid: CellGrid, cells: Cells) -> _Context:
        """What the placed neighbours show, or would, under each cell's outer samples."""
        catalogue = self.catalogue
        shape = len(cells.rows), len(catalogue.down), len(catalogue.across)
        context = _Context(np.zeros((*shape, 4), np.int8), np.zeros(shape, bool), [])
        words = context.values.view(np.int32)[..., 0]
        for move, (down, across) in _SIDES:
            if (neighbour := grid.neighbour(cells, *move)) is None:
                continue
            placed, onward = neighbour
            x = onward[:, 0, None, None] + catalogue.across[across]
            y = onward[:, 1, None, None] + catalogue.down[down, None]
            seen = self.analysis.at("look", x, y).view(np.int32)[..., 0]
            where = True if placed.all() else placed[:, None, None]
            np.copyto(words[:, down, across], seen, where=where)
            context.counted[:, down, across] |= where
            context.onward.append((placed, onward))
        if self.original:
            self._add_original(context, self.original, grid, cells)
        return context

    def _add_original(
        self, context: _Context, photo: Original, grid: CellGrid, cells: Cells
    ) -> None:
        """Known pixels overrule the neighbours, and count only next to unknown ones."""
        xs, ys = self._samples(grid, cells)
        pins = np.zeros((len(ys), len(xs)), np.uint32)
        photo.pin(pins, self.analysis.summary.coarsest, xs, ys)
        pins = self._by_cell(pins, cells)
        known = pins != 0
        close = spread(~known.transpose(1, 2, 0), 2, np.maximum).transpose(2, 0, 1)
        context.values[known] = self.analysis.at("look", *packing.unpack(pins[known]))
        context.counted[known] = close[known]

    def _samples(self, grid: CellGrid, cells: Cells) -> tuple[Array, Array]:
        """The output's x and y of all samples in the columns and rows that these cells lie in."""
        xs = (grid.centre[0][np.unique(cells.columns), None] + self.catalogue.across).ravel()
        ys = (grid.centre[1][np.unique(cells.rows), None] + self.catalogue.down).ravel()
        across, down = (axis.period for axis in self.axes)
        return xs % across if across else xs, ys % down if down else ys

    def _by_cell(self, values: Array, cells: Cells) -> Array:
        """From values at `_samples` to (N, down, across, ...)."""
        down, across = len(self.catalogue.down), len(self.catalogue.across)
        blocks = values.reshape(len(values) // down, down, -1, across, *values.shape[2:])
        rows, columns = (
            np.unique(index, return_inverse=True)[1] for index in (cells.rows, cells.columns)
        )
        return blocks[rows, :, columns]

    def _crowding(self, cells: Cells, centres: Array) -> Array:
        """A cost for taking yet another patch from the same one of several exemplars."""
        catalogue = self.catalogue
        column = np.searchsorted(catalogue.xs[:-1], centres[..., 0])
        row = np.searchsorted(catalogue.ys[:-1], centres[..., 1])
        pieces = catalogue.piece[row * len(catalogue.xs) + column]
        same = pieces[..., None] == np.arange(catalogue.piece.max() + 1)
        uses = (same & cells.grouped[..., None]).sum(1).astype(np.float32)
        return (uses * np.float32(_SAME_PIECE))[:, catalogue.piece]

    @cached_property
    def _noise(self) -> Array:
        """Rows of small random costs: overlapping stretches of one list."""
        count = len(self.catalogue.points)
        bits = unit(hash_at(np.arange(count + 65521), np.zeros(1), self.salt))
        return sliding_window_view(
            bits * np.float32(_SPACED_NOISE if self.twin_costs else _NOISE), count
        )
