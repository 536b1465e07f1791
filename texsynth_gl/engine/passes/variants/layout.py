"""The variants of the passes that place patches and cut them to fit."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np
from msgspec.structs import replace

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.analysis.result import Analysis
from texsynth_gl.analysis.shapes import choices
from texsynth_gl.engine import packing
from texsynth_gl.engine.axis import Axes, Axis
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.controls.plain_tiling import PlainTiling
from texsynth_gl.engine.controls.shuffling import Shuffling
from texsynth_gl.engine.layout.constraints import ROW, CellConstraints
from texsynth_gl.engine.layout.cutting import OwnershipStage
from texsynth_gl.engine.layout.grid import RibbonGrid
from texsynth_gl.engine.layout.inputs import SKETCHED, WIDTHS, Scattering, Weeding, Window
from texsynth_gl.engine.layout.placing import PlacementStage
from texsynth_gl.engine.passes.variants.coordinates import field_of, patches
from texsynth_gl.engine.passes.variants.variant import (
    FAR,
    Program,
    Variant,
    noise,
    noise_analysis,
    picture,
    switched,
)
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.rules import HALVED, Costs, Kind

_AXES = Axis(), Axis()
_TILED = Axis(192), Axis(264)  # neither holds a whole number of groups of cells


@dataclass(frozen=True)
class Place(Variant):
    lattice: bool = False
    wishes: bool = False

    def programs(self) -> list[Program]:
        return [("place", switched(LATTICE=self.lattice, WISHES=self.wishes)), ("settle", {})]

    def trial(self, backend: Backend, size: Pair) -> Array:
        stage = _placement(size, 24, "joints", self.lattice, self.wishes, _TILED)[0]
        # Tries are drawn from a slanting room, so that some fall over the top and the foot.
        stage.placing = dataclasses.replace(stage.placing, room=(2 * size[0], -40, 0, 110))
        cells = Rect(-3, -4, 6, 9)
        return backend.read(stage.compute(backend, cells), cells)


@dataclass(frozen=True)
class Cut(Variant):
    """The cuts through strips of this `width`, and ownership. Planks have a width of 0."""

    width: int
    bent: bool = False

    @classmethod
    def every(cls) -> Iterator[Self]:
        return (cls(*values) for values in [(0, False), *product(WIDTHS, (False, True))])

    def programs(self) -> list[Program]:
        if not self.width:
            return [("own", {"SAWN": 1})]
        seams = [("seam", {"CROSSCUT": 1}), ("seam", {}), ("steps", {})]
        return [*seams, ("cut", {"WIDTH": self.width}), ("own", switched(LATTICE=self.bent))]

    def trial(self, backend: Backend, size: Pair) -> Array:
        return np.vstack([self._owned(backend, size, kind) for kind in ("joints", "heap")])

    def _owned(self, backend: Backend, size: Pair, kind: Kind) -> Array:
        placement, analysis, frame = _placement(size, self.width or 8, kind, self.bent)
        home = PlainTiling(analysis, Rect(0, 0, *analysis.summary.size), _AXES, 1, 0)
        controls = Shuffling(analysis, _AXES, home, 1, 0, (), None, ())
        stage, blocks = OwnershipStage(analysis, frame, placement, controls), Rect(*FAR, 16, 16)
        freedom = picture((128, 128), 1, np.uint8)  # a power of two: see `_with_controls`
        stage.cutting = dataclasses.replace(
            stage.cutting, sawn=not self.width, bend=400 * self.bent, easing=100, freedom=freedom
        )
        (cells,) = stage.needs(blocks)
        # Each cell shows a part of the atlas by chance.
        chosen = (noise((cells.width | 3, cells.height | 3), 4, np.uint8) % 64).astype(np.int32)
        # A heap's patches hang over the top or the foot, where the cuts have little choice.
        top = -14 if kind == "heap" else 20
        chosen[..., 1] = (chosen[..., 1] // 3 + top) % analysis.summary.size[1]
        chosen[..., 2] %= 8
        chosen[..., 3] = chosen[..., 3] % 2 << 11  # one of two exemplars
        for axis, indices in enumerate((cells.xs, cells.ys)):
            centres = frame.positions(axis, frame.cells[axis].centre(indices)).astype(np.int32)
            chosen[: cells.height, : cells.width, :2] -= np.expand_dims(centres, axis)
        placed = Buffer(chosen, cells, cells)
        window = _with_controls(stage.window(blocks, placed, placed), chosen, size)
        for table in window.across, window.along:
            table[2, :, 1:] *= 3  # so that a winding border reaches its limits
        owned = backend.own(chosen, stage.cutting, window)
        return backend.read(Buffer(owned, blocks, blocks), blocks)


@dataclass(frozen=True)
class Weed(Variant):
    def programs(self) -> list[Program]:
        return [("weed", {})]

    def trial(self, backend: Backend, size: Pair) -> Array:
        field = field_of(Rect(*FAR, 24, 21), size, 2)
        blocks = field.rect.grown(-2)
        things = noise((-(-size[0] // 2), -(-size[1] // 2)), 4, np.int8)
        things = np.where(things < -120, (HALVED, 0, 0, 0), things % 3 - 1).astype(np.int8)
        spared = noise(blocks.scaled(2, 2).size, 1, np.uint8)[..., 0] // 240
        weeded = backend.weed(field, blocks, Weeding(things, 1, size, 1, 3), spared)
        return backend.read(Buffer(weeded, blocks, blocks), blocks)


@dataclass(frozen=True)
class Scatter(Variant):
    def programs(self) -> list[Program]:
        return [("scatter", {})]

    def trial(self, backend: Backend, size: Pair) -> Array:
        scattering, rect = (
            Scattering((3, 1 << 31), size, noise(size, 1, np.uint8) & 1, 0, 3),
            Rect(*FAR, 9, 7),
        )
        return backend.read(
            Buffer(backend.scatter(scattering, rect.xs << 9, rect.ys), rect, rect), rect
        )


def _with_controls(window: Window, chosen: Array, size: Pair) -> Window:
    """Every control at once: cells at home, jitter, pins, bare flags and a sketch.

    An unused control is one texel, so these have sides of a power of two too, or llvmpipe would
    compile once for the trial and again for the work.
    """
    samples = 2 * window.blocks[0], 2 * window.blocks[1]
    words = patches(samples, size, 1)
    kinds: list[Any] = [words, words & packing.EXEMPT, np.uint32(SKETCHED), *[np.uint32(0)] * 13]
    homes = np.pad(chosen + 3, [(0, 32 - len(chosen)), (0, 32 - chosen.shape[1]), (0, 0)])
    homes[..., 2], homes[..., 3] = homes[..., 2] % 4 == 0, 0  # a quarter are at home
    return dataclasses.replace(
        window,
        homes=homes,
        jitter=noise(samples, 2, np.int32) % 7 - 3,
        pins=np.choose(noise(samples, 1, np.uint8)[..., 0] % 16, kinds),
        sketch=noise(window.blocks, 4, np.uint32),
    )


def _placement(
    size: Pair, patch: int, kind: Kind, lattice: bool, wished: bool = False, axes: Axes = _AXES
) -> tuple[PlacementStage, Analysis, RibbonGrid]:
    ribbons = choices.ribbons(kind, (60, 60), slope=-370, unlike=0.1 * (kind == "heap"))
    # Only the cheapest try shows in the result, so no cost may drown the others.
    costs = Costs(**dict.fromkeys(Costs.__struct_fields__, 6000))
    swing = 8, 5 if kind == "heap" else 2
    closing = 260, 100, 400, ribbons.closing[3]
    ribbons = replace(ribbons, tries=2, draws=3, swing=swing, costs=costs, closing=closing)
    waves = Lattice(((0.01, 0.09),))
    fields = {"patch": (patch, patch), "lattice": waves if lattice else None, "guided": wished}
    analysis = noise_analysis((2 * size[0], 2 * size[1]), ribbons, **fields)
    sites, borders, harm = (analysis.tables[name] for name in ("sites", "borders", "harm"))
    sites &= np.array((255, 255, 3, 1), np.uint8)  # so that landmarks and pieces recur
    borders.view(np.int8)[...] >>= 2
    harm[..., :3] >>= 3
    if kind == "joints":  # where the harm is a distance, and small ones matter most
        harm[..., 3:] = picture(harm.shape[1::-1], 1, np.uint8, side=1)
    frame = RibbonGrid(analysis.summary, ribbons, axes, analysis.summary.lattice)
    wishes = (
        _NoisyWishes(analysis, frame, CellConstraints.table_of(analysis), None, 0, None)
        if wished
        else None
    )
    return PlacementStage(analysis, frame, 5, True, None, wishes), analysis, frame


class _NoisyWishes(CellConstraints):
    """Each cell has a few wishes or none, of both kinds, and minds only some of its sides."""

    def listed(self, ribbons: Array, courses: Array) -> Array:
        texels = noise((3 * ROW, 1), 4, np.int32)[0] & (15, 15, -1, 3)
        heads = texels[: len(ribbons) * len(courses)]
        heads[:, 1] >>= 1
        heads[:, 0] = len(heads) + heads[:, 1].cumsum() - heads[:, 1]
        heads[:, 2] &= 15
        return np.pad(texels.reshape(3, ROW, 4), ((0, 0), (0, 3), (0, 0))).astype(np.int32)
