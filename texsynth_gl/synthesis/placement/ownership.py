"""The first corrected level as it stands before correction: placed patches, cut and jittered."""

from dataclasses import dataclass

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.base.filters import spread
from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.synthesis import hashing, packing
from texsynth_gl.synthesis.axis import Axes
from texsynth_gl.synthesis.backend import Backend, Buffer
from texsynth_gl.synthesis.controls.fields import OutputField
from texsynth_gl.synthesis.placement import cuts
from texsynth_gl.synthesis.placement.patches import Placement
from texsynth_gl.synthesis.placement.plain_tiling import PlainTiling
from texsynth_gl.synthesis.stages import NOTHING, Keep, Stage


@dataclass(frozen=True, eq=False)
class Jitter:
    """`amplitude` is in sixteenths of a pixel. `freedom` is the source's minimum randomness."""

    level: int
    amplitude: int
    salt: int
    freedom: Array | None


@dataclass(eq=False)
class OwnershipStage(Stage):
    """The blocks of the coarsest level, with each sample in the patch that owns it.

    `shuffle` is the share of cells that leave their home. `jitters` run from coarse to fine.
    `sketched` places the patches under painted labels, where there are only those.
    """

    analysis: Analysis
    axes: Axes
    placement: Placement
    sketched: Placement | None
    home: PlainTiling
    shuffle: float
    salt: int
    jitters: tuple[Jitter, ...]
    randomness: OutputField | None

    keep = Keep.NEVER

    def __post_init__(self) -> None:
        self.inputs = (self.placement, self.sketched) if self.sketched else (self.placement,)
        self.recipe = object()
        summary = self.analysis.summary
        self._cell_freedom = None
        if summary.modulated:
            radius = (max(summary.patch) // 2) >> summary.working
            self._cell_freedom = spread(
                self.analysis.tables["freedom"], radius, np.minimum, summary.wrap
            )

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        summary, samples = self.analysis.summary, rect.scaled(2, 2)
        level = summary.coarsest
        indices = samples.xs, samples.ys
        xs, ys = (axis.position(level, i) for axis, i in zip(self.axes, indices, strict=True))
        x, y = self._quilt(inputs[0], xs, ys)
        if self.sketched and self.sketched.target:
            painted = self.sketched.target.sample(level, xs, ys).any(-1)
            if painted.any():
                x, y = np.where(painted, self._quilt(inputs[1], xs, ys), (x, y))
        width, height = summary.size
        for jitter in self.jitters:
            dx, dy = self._jitter(jitter, indices, x % width, y % height)
            x, y = x + dx, y + dy
        words = packing.pack(x.astype(np.int32) % width, y.astype(np.int32) % height)
        return Buffer(packing.to_blocks(words), rect, rect)

    def needs(self, rect: Rect) -> tuple[Rect, ...]:
        level, samples = self.analysis.summary.coarsest, rect.scaled(2, 2)
        ends = np.array([samples.x, samples.right - 1]), np.array([samples.y, samples.bottom - 1])
        xs, ys = (axis.position(level, i) for axis, i in zip(self.axes, ends, strict=True))
        return (self._cells_around(xs, ys) if self.shuffle else NOTHING,) * len(self.inputs)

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
        sources, placed = self._cell_centres(placement, area)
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
        most = self.analysis.summary.rules.placing.bend
        error = np.clip(error - np.rint(error), -most, most)
        points = own.snap(points, error * placed[..., None])
        return points[..., 0], points[..., 1]

    def _cell_centres(self, placement: Buffer, area: Rect) -> tuple[Array, Array]:
        """Each cell's position in the atlas, and whether that was placed or is its home."""
        placed = placement.data[area.within(placement.rect)] if self.shuffle else 0
        if self.shuffle == 1 and not self.randomness and self._cell_freedom is None:
            return np.asarray(placed), np.ones(area.size[::-1], bool)
        summary, axes = self.analysis.summary, self.placement.axes
        columns, rows = axes[0].wrapped(area.xs), axes[1].wrapped(area.ys)
        xs, ys = self.axes[0].fold(axes[0].centre(columns)), self.axes[1].fold(axes[1].centre(rows))
        home = self.home.at(np.stack(np.meshgrid(xs, ys), -1))
        chance = np.full(home.shape[:2], self.shuffle, np.float32)
        if self._cell_freedom is not None:
            x, y = ((home[..., i] % summary.size[i]) >> summary.working for i in (0, 1))
            chance *= self._cell_freedom[y, x, 0] / np.float32(255)
        if self.randomness:
            # The least over the cell, so that a stroke of zero holds all that it covers.
            spread_x, spread_y = (np.arange(-2, 3) * side // 4 for side in summary.patch)
            values = self.randomness.sample(
                summary.coarsest, (xs[:, None] + spread_x).ravel(), (ys[:, None] + spread_y).ravel()
            )
            chance *= values.reshape(len(ys), 5, len(xs), 5).min((1, 3)) / np.float32(255)
        # Cells at home don't sway their neighbours' choices, which keeps a stroke's effect local.
        moves = hashing.unit(hashing.hash_at(columns, rows[:, None], self.salt)) < chance
        return np.where(moves[..., None], placed, home), moves

    def _jitter(
        self, jitter: Jitter, indices: tuple[Array, Array], x: Array, y: Array
    ) -> tuple[Array, Array]:
        summary = self.analysis.summary
        columns, rows = (
            axis.wrapped(summary.coarsest, index) >> (jitter.level - summary.coarsest)
            for axis, index in zip(self.axes, indices, strict=True)
        )
        amplitude = np.full(x.shape, jitter.amplitude, np.int64)
        if self.randomness:
            xs, ys = (
                self.axes[0].local(jitter.level, columns),
                self.axes[1].local(jitter.level, rows),
            )
            amplitude = hashing.modulate(
                amplitude, self.randomness.sample(jitter.level, xs, ys)[..., 0]
            )
        if jitter.freedom is not None:
            shift = summary.working
            amplitude = hashing.modulate(amplitude, jitter.freedom[y >> shift, x >> shift, 0])
        move = np.stack(
            hashing.jitter(hashing.hash_at(columns, rows[:, None], jitter.salt), amplitude), -1
        )
        if summary.lattice:
            move = summary.lattice.snap(move, summary.lattice.phase(move))
        return move[..., 0], move[..., 1]
