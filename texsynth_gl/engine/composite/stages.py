"""The stages that lay one overlay. Where the overlay's mask is black, its material is not
rendered.
"""

from functools import lru_cache, partial

import numpy as np

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.composite.masks import Mask, PixelGrid
from texsynth_gl.engine.composite.noise import Patches
from texsynth_gl.engine.composite.paving import Paving
from texsynth_gl.engine.passes.cover import CoverParameters, CoverPass
from texsynth_gl.engine.passes.mix import MixParameters, MixPass
from texsynth_gl.engine.stages import NOTHING, Keep, Same, Stage
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array


class ConstantStage(Stage):
    """The same pixel everywhere, as for a map that a material lacks."""

    in_pixels = True

    def __init__(self, pixel: Array) -> None:
        self._pixel, self.recipe = pixel, (pixel.dtype, pixel.tobytes())
        self.bytes_per_texel = pixel.nbytes

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        shape = rect.height, rect.width, len(self._pixel)
        return Buffer(np.broadcast_to(self._pixel, shape), rect, rect)


class KeptStage(Stage):
    """One material's pixels unchanged, but marked for a panner to keep.

    An edit of an overlay or a decal then doesn't render the materials again.
    """

    in_pixels = True
    keep = Keep.PANNING

    def __init__(self, pixels: Stage) -> None:
        self.inputs, self.recipe = (pixels,), (pixels.recipe, "kept")
        self.bytes_per_texel = pixels.bytes_per_texel

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        return inputs[0]


class CoverStage(Stage):
    """At each pixel, an overlay's depth and the height so far. All of the maps share it.

    Its inputs are the base's heights or the previous overlay's cover, then this overlay's heights,
    then its opacity if it has any, and last the map of its stones if its mask is a `Paving`.
    """

    in_pixels = True
    keep = Keep.PANNING  # a panner asks for each map by itself

    def __init__(
        self,
        inputs: tuple[Stage, ...],
        covering: CoverParameters,
        mask: Mask | Paving,
        patches: Patches,
        grid: PixelGrid,
    ) -> None:
        self.inputs, self._covering = inputs, covering
        self._mask, self._patches, self._grid = mask, patches, grid
        self.recipe = *(one.recipe for one in inputs), Same(covering.levels), mask, patches, grid
        self.bounds = lru_cache(64)(partial(mask.bounds, grid))

    def needs(self, rect: Rect) -> tuple[Rect, ...]:
        return rect, *[self.bounds(rect)] * len(self.inputs[1:])

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        below, *own = inputs
        if not self.bounds(rect).area:  # only a later overlay is asking
            own = [ConstantStage(np.zeros(1, np.uint16)).compute(backend, rect)]
            mask = np.zeros((rect.height, rect.width, 2), np.uint8)
        elif isinstance(self._mask, Paving):
            mask = self._mask.values(self._grid, rect, backend.read(own.pop(), rect))
        else:
            mask = self._mask.values(self._grid, rect)
        noise = self._patches.over(self._grid, rect)
        return backend.apply(CoverPass(rect, self._covering, mask, noise, [below, *own]))


class MixStage(Stage):
    """One map with an overlay laid over it."""

    in_pixels = True

    def __init__(self, cover: CoverStage, below: Stage, over: Stage, mixing: MixParameters) -> None:
        self.inputs, self._cover, self._mixing = (cover, below, over), cover, mixing
        self.recipe = cover.recipe, below.recipe, over.recipe, mixing
        self.bytes_per_texel = below.bytes_per_texel

    def needs(self, rect: Rect) -> tuple[Rect, ...]:
        # Only normals need the border, but with it every map asks for the same cover.
        covered = self._cover.bounds(rect.grown(1))
        if not covered.overlap(rect).area:
            return NOTHING, rect, NOTHING
        return rect.grown(1), rect, covered.overlap(rect)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        if not self.needs(rect)[0].area:
            return inputs[1]
        return backend.apply(MixPass(rect, self._mixing, *inputs))
