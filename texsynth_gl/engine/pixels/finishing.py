"""The stages that follow a look-up: scaling, and giving normals their length back."""

from collections.abc import Callable

import numpy as np

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.passes.scale import ScalePass
from texsynth_gl.engine.pixels.lookup import PixelStage, Ratio
from texsynth_gl.engine.stages import Stage
from texsynth_gl.image import normals, resize
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array


class ScaleStage(Stage):
    """Pixels filtered to `ratio` for each of the input's. `periods` pairs a tile's size in both.

    `bands` are the sides of a trim in the input, or 0. Unless its weights are `integers`, the
    host does the filtering.
    """

    in_pixels = True

    def __init__(
        self,
        pixels: PixelStage,
        ratio: Ratio,
        periods: tuple[Pair, Pair],
        bands: Ratio,
        filtering: resize.Filtering,
        integers: bool,
    ) -> None:
        self._like, self._integers = pixels.image, integers
        self.inputs, self._ratio, self._periods = (pixels,), ratio, periods
        self._bands, self._filtering = bands, filtering
        self.density = min(ratio) * pixels.density
        self.bytes_per_texel, self.recipe = pixels.bytes_per_texel, (pixels.recipe, ratio)

    def _kernels(self, xs: Array, ys: Array) -> list[resize.Kernel]:
        parts = zip((xs, ys), self._ratio, self._periods, self._bands, strict=True)
        exact = self._filtering.exact
        return [resize.kernel(at, ratio, period, exact, band) for at, ratio, period, band in parts]

    def needs(self, rect: Rect) -> tuple[Rect]:
        ends = np.array([rect.x, rect.right - 1]), np.array([rect.y, rect.bottom - 1])
        return (resize.footprint(*self._kernels(*ends)),)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        if self._integers:
            kernels = self._kernels(rect.xs, rect.ys)
            return backend.apply(
                ScalePass.of(rect, inputs[0], kernels, self._like, self._filtering)
            )
        (area,) = self.needs(rect)
        (columns, across_by), (rows, down_by) = self._kernels(rect.xs, rect.ys)
        moved = (columns - area.x, across_by), (rows - area.y, down_by)
        pixels = resize.resample(backend.read(inputs[0], area), *moved, self._filtering)
        return Buffer(pixels, rect, rect)


class UnitNormalsStage(Stage):
    """Normals with the length that blending or filtering took from them, but for `kept` pixels."""

    in_pixels = True

    def __init__(self, pixels: Stage, kept: Callable[[Rect], Array] | None = None) -> None:
        self.inputs, self._kept = (pixels,), kept
        self.bytes_per_texel, self.recipe = pixels.bytes_per_texel, (pixels.recipe, "unit")

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        before = backend.read(inputs[0], rect)
        normals.renormalise(pixels := before.copy())
        if self._kept:
            np.copyto(pixels, before, where=self._kept(rect)[..., None])
        return Buffer(pixels, rect, rect)
