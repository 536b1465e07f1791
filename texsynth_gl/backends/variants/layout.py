"""The variants of the passes that place patches and cut them to fit."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from msgspec.structs import replace

from texsynth_gl.analysis.layout import choices
from texsynth_gl.analysis.repeats.lattice import Lattice
from texsynth_gl.analysis.result import Analysis
from texsynth_gl.backends.variants.coordinates import patches
from texsynth_gl.backends.variants.variant import (
    FAR,
    Program,
    Variant,
    noise,
    noise_analysis,
    switched,
)
from texsynth_gl.base.geometry import Pair, Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.rules import HALVED
from texsynth_gl.synthesis import packing
from texsynth_gl.synthesis.axis import Axis
from texsynth_gl.synthesis.backend import Backend, Buffer
from texsynth_gl.synthesis.controls.fields import OutputField
from texsynth_gl.synthesis.controls.shuffling import Shuffling
from texsynth_gl.synthesis.layout.cutting import OwnershipStage
from texsynth_gl.synthesis.layout.frame import Frame
from texsynth_gl.synthesis.layout.inputs import WIDTHS, Scattering, Weeding
from texsynth_gl.synthesis.layout.placing import PlacementStage
from texsynth_gl.synthesis.layout.plain_tiling import PlainTiling
from texsynth_gl.synthesis.layout.wishes import Wishes

_AXES = Axis(), Axis()


@dataclass(frozen=True)
class Place(Variant):
    lattice: bool = False
    wishes: bool = False

    def programs(self) -> list[Program]:
        return [("place", switched(LATTICE=self.lattice, WISHES=self.wishes)), ("settle", {})]

    def trial(self, backend: Backend, size: Pair) -> Array:
        cells = Rect(*FAR, 3, 3)
        return backend.read(
            _placement(size, 24, self.lattice, self.wishes)[0].compute(backend, cells), cells
        )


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
        placement, analysis, frame = _placement(size, self.width or 8, self.bent)
        home = PlainTiling(analysis, Rect(0, 0, *analysis.summary.size), _AXES, 1, 0)
        controls = Shuffling(analysis, _AXES, home, 1, 0, (), None, ())
        stage, blocks = OwnershipStage(analysis, frame, placement, controls), Rect(*FAR, 15, 11)
        stage.cutting = dataclasses.replace(stage.cutting, sawn=not self.width)
        (cells,) = stage.needs(blocks)
        # Each cell shows a part of the atlas by chance.
        chosen = (noise((cells.width | 3, cells.height | 3), 4, np.uint8) % 64).astype(np.int32)
        chosen[..., 2] %= 8
        for axis, indices in enumerate((cells.xs, cells.ys)):
            centres = frame.positions(axis, frame.cells[axis].centre(indices)).astype(np.int32)
            chosen[: cells.height, : cells.width, :2] -= np.expand_dims(centres, axis)
        return backend.read(stage.compute(backend, blocks, Buffer(chosen, cells, cells)), blocks)


@dataclass(frozen=True)
class Weed(Variant):
    def programs(self) -> list[Program]:
        return [("weed", {})]

    def trial(self, backend: Backend, size: Pair) -> Array:
        around = Rect(*FAR, 16, 13)
        blocks, words = around.grown(-2), patches(around.scaled(2, 2).size, size, 2)
        things = noise((-(-size[0] // 2), -(-size[1] // 2)), 4, np.int8)
        things = np.where(things < -120, (HALVED, 0, 0, 0), things % 3 - 1).astype(np.int8)
        spared = noise(blocks.scaled(2, 2).size, 1, np.uint8)[..., 0] // 240
        field = Buffer(packing.to_blocks(words), around, around)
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


def _placement(
    size: Pair, patch: int, lattice: bool, wished: bool = False
) -> tuple[PlacementStage, Analysis, Frame]:
    ribbons, waves = (
        choices.ribbons("joints", (60, 60), slope=-300, unlike=0.1),
        Lattice(((0.01, 0.09),)),
    )
    ribbons = replace(ribbons, tries=2, draws=3, swing=(8, 8))
    fields = {"patch": (patch, patch), "lattice": waves if lattice else None, "guided": wished}
    analysis = noise_analysis((2 * size[0], 2 * size[1]), ribbons, **fields)
    analysis.tables["harm"][...] >>= 2
    frame = Frame(analysis.summary, ribbons, _AXES, analysis.summary.lattice)
    wishes = None
    if wished:
        labels = OutputField(
            noise((7, 5), 4, np.uint8), (1e-8, 1e-8), (), np.asarray, (1, 1), _AXES
        )
        wishes = Wishes(analysis, frame, Wishes.table_of(analysis), labels, 9, None)
    return PlacementStage(analysis, frame, 5, True, None, wishes), analysis, frame
