"""The first corrected level as it stands before correction: placed patches, cut and jittered."""

from typing import Any

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.controls.fields import OutputField
from texsynth_gl.engine.controls.shuffling import Shuffling
from texsynth_gl.engine.stages import NOTHING, Keep, Stage
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.scene.frozen.quilting import cuts
from texsynth_gl.scene.frozen.quilting.patches import Placement


class QuiltStage(Stage):
    """The blocks of the coarsest level, with each sample in the patch that owns it."""

    keep = Keep.NEVER

    def __init__(self, placement: Placement, shuffling: Shuffling) -> None:
        self.inputs, self.recipe = (placement,), object()
        self.placement, self._shuffling = placement, shuffling
        self.analysis, self.axes = placement.analysis, shuffling.axes

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        summary, samples = self.analysis.summary, rect.scaled(2, 2)
        indices = zip(self.axes, (samples.xs, samples.ys), strict=True)
        x, y = self._quilt(inputs[0], *(axis.position(summary.coarsest, i) for axis, i in indices))
        (width, height), shift = summary.size, summary.working
        for jitter in self._shuffling.jitters:
            freedom = jitter.freedom
            if freedom is not None:
                freedom = freedom[y % height >> shift, x % width >> shift, 0]
            move = self._shuffling.moves(jitter, samples, freedom)
            x, y = x + move[..., 0], y + move[..., 1]
        words = packing.pack(x.astype(np.int32) % width, y.astype(np.int32) % height)
        words = packing.pinned(words, self._shuffling.pins(samples))
        return Buffer(packing.to_blocks(words), rect, rect)

    def needs(self, rect: Rect) -> tuple[Rect, ...]:
        level, samples = self.analysis.summary.coarsest, rect.scaled(2, 2)
        ends = np.array([samples.x, samples.right - 1]), np.array([samples.y, samples.bottom - 1])
        xs, ys = (axis.position(level, i) for axis, i in zip(self.axes, ends, strict=True))
        return (self._cells_around(xs, ys) if self._shuffling.share else NOTHING,)

    def _cells_around(self, xs: Array, ys: Array) -> Rect:
        """The cells on both sides of the border nearest to each position: it may swing over."""
        x, y = (
            axis.nearest_edge(places)
            for axis, places in zip(self.placement.axes, (xs, ys), strict=True)
        )
        return Rect.between(x.min() - 1, y.min() - 1, x.max() + 1, y.max() + 1)

    def _quilt(self, placement: Buffer, xs: Array, ys: Array) -> tuple[Array, Array]:
        axes = self.placement.axes
        spacing = 1 << self.analysis.summary.coarsest
        own = [axis.at(places) for axis, places in zip(axes, (xs, ys), strict=True)]
        area = self._cells_around(xs, ys)
        cells = area.xs, area.ys
        centres = np.stack(np.meshgrid(axes[0].centre(area.xs), axes[1].centre(area.ys)), -1)
        sources, placed = self._cell_centres(placement, area, centres)
        offsets = sources - centres

        sides = []
        for direction, (places, others) in enumerate(((xs, ys), (ys, xs))):
            axis, other = axes[direction], axes[1 - direction]
            moved = cuts.find_cuts(self.analysis, offsets, cells, axes, direction)
            nearest = axis.nearest_edge(places)
            along = (others - other.edge(own[1 - direction])) // spacing
            rows = moved[own[1 - direction] - cells[1 - direction][0], :, along]
            border = axis.edge(nearest) + rows[:, nearest - cells[direction][1]]
            sides.append(nearest - cells[direction][0] - (places < border))
        owners = sides[1].T * area.width + sides[0]
        chosen = offsets.reshape(-1, 2).take(owners, 0)
        x, y = xs + chosen[..., 0], ys[:, None] + chosen[..., 1]
        return self._straightened(x, y, xs, ys, placed.take(owners))

    def _straightened(
        self, x: Array, y: Array, xs: Array, ys: Array, placed: Array
    ) -> tuple[Array, Array]:
        """Planks differ in width, so a patch in line at its centre is a pixel or two out at its
        edges, where a long joint would step. A grid's shapes are left alone: it would bend them."""
        own, wanted = self.analysis.summary.lattice, self.placement.lattice
        if not own or not wanted or len(own.waves) > 1:
            return x, y
        points = np.stack([x, y], -1)
        places = np.stack(np.meshgrid(self.axes[0].fold(xs), self.axes[1].fold(ys)), -1)
        error = self.analysis.phase(points) - wanted.phase(places)
        most = self.analysis.summary.rules.quilting.bend
        error = np.clip(error - np.rint(error), -most, most)
        points = own.snap(points, error * placed[..., None])
        return points[..., 0], points[..., 1]

    def _cell_centres(self, placement: Buffer, area: Rect, centres: Array) -> tuple[Array, Array]:
        """Each cell's position in the atlas, and whether that was placed or is its home."""
        placed: Any = placement.data[area.within(placement.rect)] if self._shuffling.share else 0
        if self._shuffling.all_move:
            return placed, np.ones(area.size[::-1], bool)
        across, down = self.placement.axes
        columns, rows = across.wrapped(area.xs), down.wrapped(area.ys)
        home, moves = self._shuffling.homes(centres, columns, rows[:, None])
        return np.where(moves[..., None], placed, home), moves


class SketchStage(Stage):
    """The coarsest level under painted labels. What isn't painted is placed as if nothing were."""

    keep = Keep.NEVER

    def __init__(self, plain: Stage, guided: QuiltStage, sketch: OutputField) -> None:
        self.inputs, self.recipe = (plain, guided), object()
        self._sketch, self._level = sketch, guided.analysis.summary.coarsest

    def _painted(self, rect: Rect) -> Array:
        samples, (across, down) = rect.scaled(2, 2), self._sketch.axes
        places = across.position(self._level, samples.xs), down.position(self._level, samples.ys)
        return packing.to_blocks(self._sketch.sample(self._level, *places).max(-1) > 0)

    def needs(self, rect: Rect) -> tuple[Rect, Rect]:
        return rect, Rect.around(self._painted(rect).max(2)).moved(*rect.origin)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        if not (area := self.needs(rect)[1]).area:
            return inputs[0]
        blocks = backend.read(inputs[0], rect).copy()
        np.copyto(
            blocks[area.within(rect)], backend.read(inputs[1], area), where=self._painted(area)
        )
        return Buffer(blocks, rect, rect)
