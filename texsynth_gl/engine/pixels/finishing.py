"""The stages that follow a look-up: scaling, and giving normals their length back."""

from collections.abc import Callable

import numpy as np

from texsynth_gl.engine.backend import Backend, Buffer, Scaling
from texsynth_gl.engine.pixels.lookup import PixelStage, Ratio
from texsynth_gl.engine.stages import Stage
from texsynth_gl.image import normals, resize
from texsynth_gl.image.colours import srgb_integer_tables
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array, has_alpha

_TAPS = 6  # of a kernel that enlarges


def scaling_of(
    across: resize.Kernel,
    down: resize.Kernel,
    area: Rect,
    like: Array,
    filtering: resize.Filtering,
) -> Scaling:
    """For pixels that cover `area`, and have the channels and type of `like`."""
    kernels = []
    for (taps, weights), start in zip((across, down), area.origin, strict=True):
        whole = np.diff(np.rint(weights.cumsum(1, np.float64) * 4096), prepend=0)
        kernels.append(np.stack([taps - start, whole], -1).astype(np.int32))
    shrinks = max(kernel.shape[1] for kernel in kernels) > _TAPS
    curved = filtering.curved and filtering.faithful and shrinks
    opacity = filtering.opacity and has_alpha(like) and not filtering.exact
    # Sixteen bits are too few for faint opacity, or for the darks of a deeper picture.
    integers = like.dtype.kind != "f"
    wide = integers and (opacity or (curved and like.itemsize > 1))
    return Scaling(
        kernels[0],
        kernels[1],
        filtering.lengths and not filtering.exact,
        opacity,
        wide,
        curved * (3 if like.shape[2] > 2 else 1),
        srgb_integer_tables(8 * like.itemsize, wide) if curved and integers else None,
    )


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
            across, down = self._kernels(rect.xs, rect.ys)
            scaling = scaling_of(across, down, inputs[0].rect, self._like, self._filtering)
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
