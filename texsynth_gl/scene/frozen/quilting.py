"""The layout of scene versions 1 and 2: square patches, placed and cut in floats on the host.

quilt_placing.py chooses a patch for each cell. This module then moves each border between cells to
the path along which its two patches differ least. Unlike today's cuts, a path never turns back.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.controls.fields import OutputField
from texsynth_gl.engine.controls.shuffling import Shuffling
from texsynth_gl.engine.layout.cells import CellAxis
from texsynth_gl.engine.layout.interface import LayoutInputs
from texsynth_gl.engine.rerolls import fitting
from texsynth_gl.engine.rerolls.dabs import Dab
from texsynth_gl.engine.stages import NOTHING, Keep, Stage
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.scene.frozen.quilt_costs import Catalogue, TwinCosts, for_placing, rules_of
from texsynth_gl.scene.frozen.quilt_placing import QuiltPlacement

_UNUSABLE = np.float32(1e5)  # more than any mismatch
_OFF_CENTRE = 0.2  # extra cost at the ends of the swing, which keeps cells of much the same size
_SIDEWAYS = np.float32(0.4)  # a diagonal step is longer by √2 − 1
_CALM = 200  # the cost of a perfect match, beside 500 for unrelated patches; it keeps seams short
_CROSSING = 1.0  # extra cost on a strong outline, which a seam would break


class QuiltLayout:
    """The `PatchLayout` of those versions."""

    cutting = weeding = None

    def __init__(self, inputs: LayoutInputs) -> None:
        self._placement = placement = _placement(inputs)
        sketch = inputs.steering.target if inputs.analysis.summary.sketched else None
        plain = replace(placement, target=None) if sketch else placement
        self.stage: Stage = QuiltStage(plain, inputs.shuffling)
        if sketch:
            guided = replace(placement, twin_costs=None, recipe=(inputs.recipe, "sketch"))
            self.stage = SketchStage(self.stage, QuiltStage(guided, inputs.shuffling), sketch)

    def fit(self, dab: Dab, spot: fitting.Spot) -> fitting.DabFit:
        """The best patch for a reroll's dab, and the cheapest round cut for it."""
        placement, (radii, band), beneath = self._placement, fitting.band_of(dab), spot.beneath
        centres = placement.in_line(placement.catalogue.points, dab.centre)
        stock = fitting.DabCandidates(
            placement.analysis, centres, placement.catalogue.stride, placement.salt
        )
        (centre,) = stock.patches(dab, beneath, 1)
        new, old = (np.moveaxis(places, -1, 0) for places in (centre + band, beneath(band)))
        error = _seam_error(placement.analysis, new, old)
        # Twice round, since the middle of such a path all but closes.
        path = _cheapest_path(np.concatenate([error, error])[..., None])[0]
        half = len(band) // 2
        return fitting.DabFit(partial(np.add, centre), radii[np.roll(path[half : 3 * half], half)])


def _placement(inputs: LayoutInputs) -> QuiltPlacement:
    analysis, steering = inputs.analysis, inputs.steering
    rules = rules_of(analysis.summary)
    places = [piece.place for piece in inputs.material.layout.pieces]
    catalogue = inputs.memo.get("catalogue", partial(Catalogue, analysis, places, rules.candidates))
    cells, twin_costs = _cell_axes(inputs), None
    if rules.spaced:
        costs = partial(TwinCosts, analysis, catalogue, cells, inputs.reshuffle)
        twin_costs = inputs.memo.get(("spacing", cells), costs)
    return QuiltPlacement(
        analysis,
        catalogue,
        cells,
        inputs.salt,
        inputs.lattice,
        twin_costs,
        steering.target,
        steering.guide_weight,
        steering.original,
        (inputs.recipe, "placement"),
    )


def _cell_axes(inputs: LayoutInputs) -> tuple[CellAxis, CellAxis]:
    """The grid of cells in x and y, in pixels."""
    holes, sides = inputs.material.holes, inputs.analysis.summary.patch
    across, down = (
        CellAxis.over(side, axis.period, (holes[0].origin[i], holes[0].size[i]) if holes else None)
        for i, (axis, side) in enumerate(zip(inputs.steering.axes, sides, strict=True))
    )
    return across, down


class QuiltStage(Stage):
    """The coarsest level before correction, in blocks: placed patches, cut and jittered."""

    keep = Keep.NEVER

    def __init__(self, placement: QuiltPlacement, shuffling: Shuffling) -> None:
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
        """The x and y in the atlas of the samples that lie at `xs` by `ys` in the output."""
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
            moved = _find_cuts(self.analysis, offsets, cells, axes, direction)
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
        """The positions, bent into line with a lattice of planks.

        Planks differ in width, so a patch that is in line at its centre is a pixel or two out at
        its edges, where a long joint would show a step. A two-way lattice is left alone, since its
        shapes would bend.
        """
        own, wanted = self.analysis.summary.lattice, self.placement.lattice
        if not own or not wanted or len(own.waves) > 1:
            return x, y
        points = np.stack([x, y], -1)
        places = np.stack(np.meshgrid(self.axes[0].fold(xs), self.axes[1].fold(ys)), -1)
        error = self.analysis.phase(points) - wanted.phase(places)
        most = rules_of(self.analysis.summary).bend
        error = np.clip(error - np.rint(error), -most, most)
        points = own.snap(points, error * placed[..., None])
        return points[..., 0], points[..., 1]

    def _cell_centres(self, placement: Buffer, area: Rect, centres: Array) -> tuple[Array, Array]:
        """Each cell's centre in the atlas, and whether it was placed or stays as in plain
        tiling."""
        placed: Any = placement.data[area.within(placement.rect)] if self._shuffling.share else 0
        if self._shuffling.all_move:
            return placed, np.ones(area.size[::-1], bool)
        across, down = self.placement.axes
        columns, rows = across.wrapped(area.xs), down.wrapped(area.ys)
        home, moves = self._shuffling.homes(centres, columns, rows[:, None])
        return np.where(moves[..., None], placed, home), moves


class SketchStage(Stage):
    """The coarsest level under painted labels: the `guided` layout where labels are painted, and
    the `plain` one elsewhere."""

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


def _find_cuts(
    analysis: Analysis,
    offsets: Array,
    cells: tuple[Array, Array],
    axes: tuple[CellAxis, CellAxis],
    direction: int,
) -> Array:
    """How far, in pixels, each border between neighbours along `direction` moves.

    `offsets` is (rows, columns, 2): what each cell adds to an output position to get to the atlas.
    The result is indexed by the cell along the border, the border, and the sample along it.
    """
    spacing = 1 << analysis.summary.coarsest
    axis, other = axes[direction], axes[1 - direction]
    offsets = offsets.transpose(1, 0, 2)[..., ::-1] if direction else offsets
    swing = axis.mean_size * rules_of(analysis.summary).swing // 8 // spacing  # in samples
    steps = np.arange(-swing, swing + 1)
    length = other.size // spacing
    # Axes from here on: sample along the border, step across it, cell along it, border.
    across = axis.edge(cells[direction][1:]) + (steps * spacing)[:, None, None]
    along = other.edge(cells[1 - direction])[:, None]
    along = along + (np.arange(length) * spacing + spacing // 2)[:, None, None, None]

    one, two = (
        (across + side[..., 0], along + side[..., 1])[:: -1 if direction else 1]
        for side in (offsets[:, :-1], offsets[:, 1:])
    )
    bias = (1 + _OFF_CENTRE * (steps / max(swing, 1)) ** 2).astype(np.float32)
    error = _seam_error(for_placing(analysis), one, two) * bias[:, None, None]
    return (_cheapest_path(error) - swing) * spacing


def _seam_error(analysis: Analysis, one: Any, other: Any) -> Array:
    """The cost of a seam between two positions in the atlas, each given as x and y."""
    texels = analysis.texels(*one), analysis.texels(*other)
    difference = np.subtract(*(analysis.look_up("look", side) for side in texels)).astype(np.int16)
    difference *= difference
    error = (difference[..., 0] + difference[..., 1]).astype(np.float32)
    error += difference[..., 2] + difference[..., 3]
    if rules_of(analysis.summary).outlines:
        outline = np.maximum(*(analysis.look_up("outline", side) for side in texels))[..., 0]
        error = (error + _CALM) * (1 + outline * np.float32(_CROSSING / 255))
    usable = analysis.usable(*one) & analysis.usable(*other)
    return np.where(usable, error + 1, _UNUSABLE)


def _cheapest_path(error: Array) -> Array:
    """Dynamic programming down axis 0, one step at most along axis 1, for all borders at once."""
    length, width, *rest = error.shape
    error = error.reshape(length, width, -1)
    total = np.full((width + 2, error.shape[2]), np.inf, np.float32)
    total[1:-1] = error[0]
    moves = []
    for row in error[1:]:
        sideways = np.minimum(total[:-2], total[2:]) + _SIDEWAYS * row
        turn = np.where(total[:-2] <= total[2:], np.int8(-1), np.int8(1))
        moves.append(turn * (sideways < total[1:-1]))
        total[1:-1] = np.minimum(sideways, total[1:-1]) + row
    path = [total[1:-1].argmin(0)]
    borders = np.arange(error.shape[2])
    for move in reversed(moves):
        path.append(path[-1] + move[path[-1], borders])
    return np.stack(path[::-1], -1).reshape(*rest, length)
