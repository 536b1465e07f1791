"""Cutting placed patches to fit, which decides for each sample of the coarsest level whose it is.

Crosscuts first join the cells of each ribbon, over the whole width that the ribbon may come to
show. Whole ribbons are then cut to fit each other, so that no corner is left where four cuts must
agree.

A cut between ribbons is endless, but a pixel may depend on a bounded area only. So the cut is fixed
at regular waypoints, each found from a short stretch before and after it, and then takes the
cheapest path from one waypoint to the next.

This module works out the tables and stretches; the cut passes find the paths.
"""

from typing import NamedTuple

import numpy as np

from texsynth_gl.analysis.result import DRIFT_SHIFT, Analysis
from texsynth_gl.engine import hashing, packing
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.controls.fields import OutputField
from texsynth_gl.engine.controls.shuffling import Shuffling
from texsynth_gl.engine.layout.flooring import FloorStage
from texsynth_gl.engine.layout.grid import ACROSS, ALONG, RibbonGrid
from texsynth_gl.engine.passes.atlas import AtlasGeometry, table
from texsynth_gl.engine.passes.cut import SKETCHED, WIDTHS, CutPass, cut_stretches
from texsynth_gl.engine.passes.cut_steps import CutParameters
from texsynth_gl.engine.stages import NOTHING, Keep, Stage
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

_WAYPOINT_GAP = 16  # the most samples between two waypoints
_LOOKAHEAD = 24  # the most samples before and after a waypoint that decide where it lies


class PaintedLayout(NamedTuple):
    """Painted `labels`, and the `stage` of a second layout that follows them. That layout shows
    only where labels are painted, so painting changes nothing elsewhere."""

    labels: OutputField
    stage: Stage


class OwnershipStage(Stage):
    """The coarsest level before correction, in blocks of 2×2 samples. Each sample points into
    the patch that owns it."""

    keep = Keep.NEVER

    def __init__(
        self,
        analysis: Analysis,
        grid: RibbonGrid,
        placement: Stage,
        shuffling: Shuffling,
        sketch: PaintedLayout | None = None,
    ) -> None:
        self.inputs, self.recipe = (placement, sketch.stage) if sketch else (placement,), object()
        self._grid, self._shuffling, self._sketch = grid, shuffling, sketch
        rules, lattice = grid.rules, analysis.summary.lattice
        # How many samples a cut and a crosscut may move. Two neighbouring cuts must never meet.
        across, along = (
            min(cells.mean_size * share // 16, (cells.mean_size - 1) // 2, WIDTHS[-1] // 2 - 1)
            for cells, share in zip(grid.cells, rules.swing, strict=True)
        )
        if isinstance(placement, FloorStage):
            across, along = 0, placement.swing
        length = grid.cells[ALONG].size
        self._waypoint_gap, self._lookahead = min(_WAYPOINT_GAP, length), min(_LOOKAHEAD, length)
        self._extents: dict[Rect, tuple[Rect, Array, Rect]] = {}  # of the last window
        atlas, bends = AtlasGeometry.of(analysis), bool(lattice and len(lattice.waves) == 1)
        easing = 0
        if grid.lanes and not lattice:
            # Wavy lines are eased straight towards a patch's ends, so that they meet the next's.
            # The table `drift` then holds their wobble, as the phase of a wave 128 pixels long.
            turns, shift = (*grid.swapped((32 * 128, 0)), 0, 0), grid.summary.working + DRIFT_SHIFT
            atlas = atlas._replace(turns=turns, drift=analysis.tables["drift"], drift_shift=shift)
            bends, easing = True, 256 // max(grid.cells[ALONG].mean_size // 2 - along, 1)
        self.cutting = CutParameters(
            atlas,
            analysis.tables["harm"],
            shuffling.jitter_freedom,
            analysis.summary.working,
            rules.weights,
            rules.crosswise,
            rules.closing,
            rules.winding,
            (across, along),
            # A crosscut spans its ribbon and all that the cuts on both sides may add to it.
            span=grid.cells[ACROSS].mean_size + 2 * across + 3,
            bend=rules.bend * bends,
            easing=easing,
            sideways=grid.swapped((1, 0)),
            whole_planks=bool(rules.planks),
        )

    def _extent(self, rect: Rect) -> tuple[Rect, Array, Rect]:
        """What a rectangle of blocks depends on: its samples, counted across and along the
        ribbons; the waypoints from the last before it to the first after it; and the cells."""
        if known := self._extents.get(rect):
            return known
        grid, samples = self._grid, rect.scaled(2, 2)
        (x, y), (width, height) = grid.swapped(samples.origin), grid.swapped(samples.size)
        leans = grid.lean(np.array([y, y + height - 1])).tolist()
        area = Rect.between(x - max(leans), y, x + width - min(leans), y + height)

        rows = np.arange(y - self._waypoint_gap, y + height + self._waypoint_gap)
        waypoints = rows[grid.axes[ALONG].wrapped(grid.level, rows) % self._waypoint_gap == 0]
        first, last = np.searchsorted(waypoints, (y, y + height - 1), "right")
        waypoints = waypoints[first - 1 : last + 1]

        ends = (
            (area.x, area.right - 1),
            (waypoints[0] - self._lookahead, waypoints[-1] + self._lookahead),
        )
        (left, right), (top, bottom) = (
            axis.nearest_edge(np.array(pair)).tolist()
            for axis, pair in zip(grid.cells, ends, strict=True)
        )
        extent = area, waypoints, Rect.between(left - 1, top - 1, right + 1, bottom + 1)
        self._extents = {rect: extent}
        return extent

    def painted(self, samples: Rect) -> Array:
        """Which of these samples lie under painted labels."""
        assert self._sketch
        (across, down), level = self._grid.output, self._grid.level
        places = across.position(level, samples.xs), down.position(level, samples.ys)
        return self._sketch.labels.sample(level, *places).max(-1) > 0

    def needs(self, rect: Rect) -> tuple[Rect, ...]:
        cells = self._extent(rect)[2] if self._shuffling.share else NOTHING
        if not self._sketch:
            return (cells,)
        painted = packing.to_blocks(self.painted(rect.scaled(2, 2))).max(2)
        return cells, Rect.around(painted).moved(*rect.origin)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        placed = inputs[0]
        if not self._shuffling.share:  # plain tiling: no patch was placed, and none is read
            cells = self._extent(rect)[2]
            unused = np.zeros((cells.height | 3, cells.width | 3, 4), np.int32)
            placed = Buffer(unused, cells, cells)
        return backend.apply(self.window(rect, placed, inputs[-1]))

    def window(self, rect: Rect, placed: Buffer, sketch: Buffer) -> CutPass:
        """The passes' inputs for these blocks. `sketch` is ignored unless the stage has one."""
        grid, samples = self._grid, rect.scaled(2, 2)
        area, waypoints, cells = self._extent(rect)
        (left, across), (top, along) = (self._sample_table(cells, way) for way in (ACROSS, ALONG))
        pins = self._shuffling.pins(samples)
        if sketched := self._sketch and sketch.rect.area:
            others = np.uint32(0) if pins is None else pins
            pins = np.where(self.painted(samples), np.uint32(SKETCHED), others)
        strips = range(waypoints[0] - self._lookahead, waypoints[-1] + self._lookahead + 1)

        cuts = cut_stretches(waypoints - strips.start, area.ys - strips.start, self._lookahead)
        (x, _), ys = grid.swapped(samples.origin), area.ys
        xs = np.arange(x, x + grid.swapped(samples.size)[ACROSS])
        # For each column and row of the output: its share of a sample's indices, and of its phase.
        places = [
            np.column_stack([xs - left, 0 * xs, self._phases(ACROSS, xs)]),
            np.column_stack([-grid.lean(ys), ys - top, self._phases(ALONG, ys)]),
        ]
        columns, lines = places[:: -1 if grid.rules.horizontal else 1]
        return CutPass(
            rect,
            self.cutting,
            placed.data,
            cells.size,
            (cells.x - placed.rect.x, cells.y - placed.rect.y),
            across,
            along,
            table(columns),
            table(lines),
            cuts,
            range(strips.start - top, strips.stop - top),
            area.y - top,
            self._homes(cells),
            self._shuffling.jitter(samples),
            pins,
            sketch.data if sketched else None,
            (rect.x - sketch.rect.x, rect.y - sketch.rect.y) if sketched else (0, 0),
        )

    def _sample_table(self, cells: Rect, direction: int) -> tuple[int, Array]:
        """The first sample that these cells may come to show in one direction, and the table
        from there on that shaders/ribbons.glsl describes."""
        axis, first = self._grid.cells[direction], cells.origin[direction]
        edges = axis.edge(np.arange(first, first + cells.size[direction] + 1))
        reach = self.cutting.swing[direction] + 1
        samples = np.arange(edges[0] - reach, edges[-1] + reach + 1)
        nearest = axis.nearest_edge(samples)
        positions, past = self._grid.positions(direction, samples), samples - axis.edge(nearest)
        rows = [
            np.column_stack([positions, nearest - first - 1, past]),
            edges[:, None] - samples[0],
            self._grid.shear(samples)[:, None],
        ]
        if self.cutting.winding:
            numbers = axis.wrapped(np.arange(first, first + len(edges)))
            rows[1] = np.column_stack([rows[1], np.sign(self._random(numbers, direction) | 1)])
            # Three random waves, which each border adds up with its own signs to get its winding
            # line. They are linear between knots at the border and the middle of each cell.
            cell = axis.at(samples)
            share = (samples - axis.edge(cell)) * 512 // (axis.edge(cell + 1) - axis.edge(cell))
            knots = (2 * axis.wrapped(k >> 1) + k % 2 for k in 2 * cell + (share >> 8) + [[0], [1]])
            one, other = (self._waves(k, direction) for k in knots)
            waves = one + ((other - one) * (share[:, None] & 255) >> 8)
            rows[2] = np.column_stack([rows[2], waves])
        return int(samples[0]), table(*rows)

    def _waves(self, knots: Array, direction: int) -> Array:
        """(N, 3): the winding waves' values at these knots. The first wave goes to either side
        in turn, so that no stretch is straight."""
        waves = self._random(knots, 2 + direction) // 3
        waves[:, 0] = (waves[:, 0] + 50) * (knots % 2 * 2 - 1)
        return waves

    def _random(self, numbers: Array, stream: int) -> Array:
        """(N, 3) hashes of these numbers, from -128 to 127. Each `stream` is independent."""
        bits = hashing.hash_at(numbers[:, None], np.arange(3) + 3 * stream, self._shuffling.salt)
        return (bits >> 24).astype(np.int64) - 128

    def _phases(self, direction: int, samples: Array) -> Array:
        """The lattice's phase at these columns or rows of the output, if patches are bent to it."""
        grid, positions = self._grid, np.zeros((len(samples), 2), np.int64)
        if self.cutting.bend:
            place = grid.axes[direction].position(grid.level, samples)
            positions[:, grid.swapped((0, 1))[direction]] = place
            positions = grid.phases(positions)
        return positions[:, 0]

    def _homes(self, cells: Rect) -> Array | None:
        """A texel for each cell: its offset to the atlas in plain tiling, and 1 if it stays
        there because randomness is low. None if no cell stays."""
        grid = self._grid
        if self._shuffling.all_move:
            return None
        numbers, centres = [], []
        for direction, (axis, along) in enumerate(
            zip(grid.cells, (cells.xs, cells.ys), strict=True)
        ):
            numbers.append(axis.wrapped(along))
            centres.append(grid.positions(direction, axis.centre(along)))
        points = centres[ACROSS] + centres[ALONG][:, None]
        ribbons = grid.cells[ACROSS].wrapped(numbers[ACROSS] + grid.ribbon_shift(cells.ys)[:, None])
        home, moves = self._shuffling.homes(points, ribbons, numbers[ALONG][:, None])
        return np.dstack([home - points, ~moves, 0 * moves]).astype(np.int32)
