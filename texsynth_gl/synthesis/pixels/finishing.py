"""The stages that follow a look-up: scaling, and giving normals their length back."""

from collections.abc import Callable
from functools import cache

import numpy as np

from texsynth_gl.base.geometry import Pair, Rect
from texsynth_gl.base.picture import Array, has_alpha, to_linear
from texsynth_gl.material import normals, resize
from texsynth_gl.synthesis.backend import Backend, Buffer, Scaling
from texsynth_gl.synthesis.pixels.lookup import PixelStage, Ratio
from texsynth_gl.synthesis.stages import Stage

_TAPS = 6  # of a kernel that enlarges


@cache
def _curves() -> tuple[Array, Array]:
    """From a byte to 16 bits of light, and back to the nearest byte."""
    light = np.rint(to_linear(np.arange(256) / 255) * 65535)
    levels = np.searchsorted((light[1:] + light[:-1]) / 2, np.arange(65536))
    return light.astype(np.uint16).reshape(1, 256, 1), levels.astype(np.uint8).reshape(256, 256, 1)


def scaling_of(
    across: resize.Kernel,
    down: resize.Kernel,
    area: Rect,
    channels: int,
    filtering: resize.Filtering,
) -> Scaling:
    """For pixels that cover `area`."""
    kernels = []
    for (taps, weights), start in zip((across, down), area.origin, strict=True):
        whole = np.diff(np.rint(weights.cumsum(1, np.float64) * 4096), prepend=0)
        kernels.append(np.stack([taps - start, whole], -1).astype(np.int32))
    shrinks = max(kernel.shape[1] for kernel in kernels) > _TAPS
    if not (filtering.curved and filtering.faithful and shrinks):
        return Scaling(kernels[0], kernels[1], filtering.lengths and not filtering.exact)
    return Scaling(kernels[0], kernels[1], False, 3 if channels > 2 else 1, _curves())


def fits_integers(image: Array, filtering: resize.Filtering) -> bool:
    """Sixteen bits are too few for floats, faint opacity, or the darks of a deeper picture."""
    deep = image.dtype.kind == "f" or (filtering.curved and image.itemsize > 1)
    weighed = filtering.opacity and has_alpha(image)
    return not deep and not weighed and (not filtering.lengths or image.shape[2] == 3)


class ScaleStage(Stage):
    """Pixels filtered to `ratio` for each of the input's. `periods` pairs a tile's size in both.

    `bands` are the sides of a trim in the input, or 0. Unless it works in `integers`, the host
    does the filtering.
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
        self._channels, self._integers = pixels.image.shape[2], integers
        self.inputs, self._ratio, self._periods = (pixels,), ratio, periods
        self._bands, self._filtering = bands, filtering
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
            across, down = self._kernels(rect.xs, rect.ys)
            scaling = scaling_of(across, down, inputs[0].rect, self._channels, self._filtering)
            return Buffer(backend.scale(inputs[0], scaling), rect, rect)
        (area,) = self.needs(rect)
        (columns, across_by), (rows, down_by) = self._kernels(rect.xs, rect.ys)
        kernels = (columns - area.x, across_by), (rows - area.y, down_by)
        pixels = resize.resample(backend.read(inputs[0], area), *kernels, self._filtering)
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
