"""Cutting placed patches to fit, which gives each sample of the coarsest level to one of them.

Crosscuts first join the cells of each ribbon, over all that the ribbon may come to show. Whole
ribbons are then cut to fit each other, so that no corner is left where four cuts must agree. Those
cuts are endless, so each is pinned at waypoints, which are found from a stretch of it either way.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from texsynth_gl.analysis.result import DRIFT_SHIFT, Analysis
from texsynth_gl.engine import hashing, packing
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.controls.fields import OutputField
from texsynth_gl.engine.controls.shuffling import Shuffling
from texsynth_gl.engine.layout.flooring import FloorStage
from texsynth_gl.engine.layout.grid import ACROSS, ALONG, RibbonGrid, table
from texsynth_gl.engine.layout.inputs import SKETCHED, WIDTHS, Atlas, Cutting, Window
from texsynth_gl.engine.stages import NOTHING, Keep, Stage
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

_WAYPOINTS, _SIGHT = 16, 24  # at most: samples between waypoints, and that each looks either way
_CROSSCUT_WAYPOINTS = 7


class Sketched(NamedTuple):
    """Painted `labels`, and the layout that follows them. The rest is laid out as without them."""

    labels: OutputField
    stage: Stage


class OwnershipStage(Stage):
    """The blocks of the coarsest level before correction."""

    keep = Keep.NEVER

    def __init__(
        self,
        analysis: Analysis,
        frame: RibbonGrid,
        placement: Stage,
        shuffling: Shuffling,
        sketch: Sketched | None = None,
    ) -> None:
        self.inputs, self.recipe = (placement, sketch.stage) if sketch else (placement,), object()
        self._frame, self._shuffling, self._sketch = frame, shuffling, sketch
        rules, lattice = frame.rules, analysis.summary.lattice
        across, along = (
            min(cells.mean_size * share // 16, (cells.mean_size - 1) // 2, WIDTHS[-1] // 2 - 1)
            for cells, share in zip(frame.cells, rules.swing, strict=True)
        )
        if isinstance(placement, FloorStage):
            across, along = 0, placement.swing
        self._apart, self._sight = (min(n, frame.cells[ALONG].size) for n in (_WAYPOINTS, _SIGHT))
        self._extents: dict[Rect, tuple[Rect, Array, Rect]] = {}  # of the last window
        atlas, bends = Atlas.of(analysis), bool(lattice and len(lattice.waves) == 1)
        easing = 0
        if frame.lanes and not lattice:
            # The drift is the lines' wobble, in turns of 128 pixels. A patch's ends lose theirs.
            turns, shift = (*frame.turned((32 * 128, 0)), 0, 0), frame.summary.working + DRIFT_SHIFT
            atlas = replace(atlas, turns=turns, drift=analysis.tables["drift"], drift_shift=shift)
            bends, easing = True, 256 // max(frame.cells[ALONG].mean_size // 2 - along, 1)
        self.cutting = Cutting(
            atlas,
            analysis.tables["harm"],
            shuffling.jitter_freedom,
            analysis.summary.working,
            rules.weights,
            rules.crosswise,
            rules.closing,
            rules.winding,
            (across, along),
            span=frame.cells[ACROSS].mean_size + 2 * across + 3,
            bend=rules.bend * bends,
            easing=easing,
            sideways=frame.turned((1, 0)),
            sawn=bool(rules.planks),
        )

    def _extent(self, rect: Rect) -> tuple[Rect, Array, Rect]:
        """The samples across and along that these blocks have, their waypoints, and their cells."""
        if known := self._extents.get(rect):
            return known
        frame, samples = self._frame, rect.scaled(2, 2)
        (x, y), (width, height) = frame.turned(samples.origin), frame.turned(samples.size)
        leans = frame.lean(np.array([y, y + height - 1])).tolist()
        area = Rect.between(x - max(leans), y, x + width - min(leans), y + height)

        rows = np.arange(y - self._apart, y + height + self._apart)
        waypoints = rows[frame.axes[ALONG].wrapped(frame.level, rows) % self._apart == 0]
        first, last = np.searchsorted(waypoints, (y, y + height - 1), "right")
        waypoints = waypoints[first - 1 : last + 1]

        ends = (area.x, area.right - 1), (waypoints[0] - self._sight, waypoints[-1] + self._sight)
        (left, right), (top, bottom) = (
            axis.nearest_edge(np.array(pair)).tolist()
            for axis, pair in zip(frame.cells, ends, strict=True)
        )
        extent = area, waypoints, Rect.between(left - 1, top - 1, right + 1, bottom + 1)
        self._extents = {rect: extent}
        return extent

    def painted(self, samples: Rect) -> Array:
        """Which samples are the sketch's."""
        assert self._sketch
        (across, down), level = self._frame.output, self._frame.level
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
        if not self._shuffling.share:
            cells = self._extent(rect)[2]
            unused = np.zeros((cells.height | 3, cells.width | 3, 4), np.int32)
            placed = Buffer(unused, cells, cells)
        window = self.window(rect, placed, inputs[-1])
        return Buffer(backend.own(placed.data, self.cutting, window), rect, rect)

    def window(self, rect: Rect, placed: Buffer, sketch: Buffer) -> Window:
        """The passes' inputs for these blocks. `sketch` is ignored unless the stage has one."""
        frame, samples = self._frame, rect.scaled(2, 2)
        area, waypoints, cells = self._extent(rect)
        (left, across), (top, along) = (self._tabulated(cells, way) for way in (ACROSS, ALONG))
        pins = self._shuffling.pins(samples)
        if sketched := self._sketch and sketch.rect.area:
            others = np.uint32(0) if pins is None else pins
            pins = np.where(self.painted(samples), np.uint32(SKETCHED), others)
        strips = range(waypoints[0] - self._sight, waypoints[-1] + self._sight + 1)

        marks, rows = waypoints - strips.start, area.ys - strips.start
        before = np.searchsorted(marks, rows, "right") - 1
        cuts = (
            _stretches(marks, marks - self._sight, marks + self._sight, -1),
            _stretches(rows, marks[before], marks[before + 1], before),
        )
        (x, _), ys = frame.turned(samples.origin), area.ys
        xs = np.arange(x, x + frame.turned(samples.size)[ACROSS])
        places = [
            np.column_stack([xs - left, 0 * xs, self._phases(ACROSS, xs)]),
            np.column_stack([-frame.lean(ys), ys - top, self._phases(ALONG, ys)]),
        ]
        columns, lines = places[:: -1 if frame.rules.horizontal else 1]
        return Window(
            rect.size,
            cells.size,
            (cells.x - placed.rect.x, cells.y - placed.rect.y),
            across,
            along,
            table(columns),
            table(lines),
            _crosscuts(cells.width, self.cutting.span),
            cuts,
            range(strips.start - top, strips.stop - top),
            area.y - top,
            self._homes(cells),
            self._shuffling.jitter(samples),
            pins,
            sketch.data if sketched else None,
            (rect.x - sketch.rect.x, rect.y - sketch.rect.y) if sketched else (0, 0),
        )

    def _tabulated(self, cells: Rect, direction: int) -> tuple[int, Array]:
        """The first sample that these cells may come to show, and shaders/ribbons.glsl's table."""
        axis, first = self._frame.cells[direction], cells.origin[direction]
        edges = axis.edge(np.arange(first, first + cells.size[direction] + 1))
        reach = self.cutting.swing[direction] + 1
        samples = np.arange(edges[0] - reach, edges[-1] + reach + 1)
        nearest = axis.nearest_edge(samples)
        positions, past = self._frame.positions(direction, samples), samples - axis.edge(nearest)
        rows = [
            np.column_stack([positions, nearest - first - 1, past]),
            edges[:, None] - samples[0],
            self._frame.shear(samples)[:, None],
        ]
        if self.cutting.winding:
            numbers = axis.wrapped(np.arange(first, first + len(edges)))
            rows[1] = np.column_stack([rows[1], np.sign(self._chance(numbers, direction) | 1)])
            # Three waves, which pass from one value to the next at the border and middle of a cell.
            cell = axis.at(samples)
            share = (samples - axis.edge(cell)) * 512 // (axis.edge(cell + 1) - axis.edge(cell))
            knots = (2 * axis.wrapped(k >> 1) + k % 2 for k in 2 * cell + (share >> 8) + [[0], [1]])
            one, other = (self._waves(k, direction) for k in knots)
            waves = one + ((other - one) * (share[:, None] & 255) >> 8)
            rows[2] = np.column_stack([rows[2], waves])
        return int(samples[0]), table(*rows)

    def _waves(self, knots: Array, direction: int) -> Array:
        """The first goes to either side in turn, so that no stretch is straight."""
        waves = self._chance(knots, 2 + direction) // 3
        waves[:, 0] = (waves[:, 0] + 50) * (knots % 2 * 2 - 1)
        return waves

    def _chance(self, numbers: Array, stream: int) -> Array:
        """(N, 3) from -128 to 127."""
        bits = hashing.hash_at(numbers[:, None], np.arange(3) + 3 * stream, self._shuffling.salt)
        return (bits >> 24).astype(np.int64) - 128

    def _phases(self, direction: int, samples: Array) -> Array:
        """Of columns or rows of the output itself, which doesn't lean."""
        frame, positions = self._frame, np.zeros((len(samples), 2), np.int64)
        if self.cutting.bend:
            place = frame.axes[direction].position(frame.level, samples)
            positions[:, frame.turned((0, 1))[direction]] = place
            positions = frame.phases(positions)
        return positions[:, 0]

    def _homes(self, cells: Rect) -> Array | None:
        frame = self._frame
        if self._shuffling.all_move:
            return None
        numbers, centres = [], []
        for direction, (axis, along) in enumerate(
            zip(frame.cells, (cells.xs, cells.ys), strict=True)
        ):
            numbers.append(axis.wrapped(along))
            centres.append(frame.positions(direction, axis.centre(along)))
        points = centres[ACROSS] + centres[ALONG][:, None]
        ribbons = frame.cells[ACROSS].wrapped(numbers[ACROSS] + frame.twist(cells.ys)[:, None])
        home, moves = self._shuffling.homes(points, ribbons, numbers[ALONG][:, None])
        return np.dstack([home - points, ~moves, 0 * moves]).astype(np.int32)


@lru_cache(maxsize=8)
def _crosscuts(ribbons: int, span: int) -> tuple[Array, ...]:
    """Each row looks along its whole stretch, so long ones go by waypoints, to the same end."""
    ribbon, part = np.divmod(np.arange(ribbons * span), span)
    rows, tops = ribbon * span + part, ribbon * span
    if span < 4 * _CROSSCUT_WAYPOINTS:
        return (_stretches(rows, tops, tops + span - 1, -1),)
    marks = rows[(part % _CROSSCUT_WAYPOINTS == 0) | (part == span - 1)]
    before = np.searchsorted(marks, rows - (part == span - 1), "right") - 1
    return (
        _stretches(marks, tops[marks], tops[marks] + span - 1, -1),
        _stretches(rows, marks[before], marks[before + 1], before),
    )


def _stretches(rows: Array, tops: Array, bottoms: Array, waypoints: Array | int) -> Array:
    return np.column_stack([rows, tops, bottoms, rows * 0 + waypoints])
