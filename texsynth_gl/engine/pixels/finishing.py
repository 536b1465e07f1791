"""The stages that follow a look-up: scaling, making normals unit, and keeping maps in step."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from texsynth_gl.engine.axis import Axis
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.passes.scale import ScalePass
from texsynth_gl.engine.pixels.lookup import PixelStage, Ratio
from texsynth_gl.engine.pixels.taps import period_at
from texsynth_gl.engine.stages import Stage
from texsynth_gl.image import normals, resize
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array


class ScaleStage(Stage):
    """The input filtered to `ratio` pixels for each of its own.

    For each axis, `periods` has a tile's size in the result and in the input, or zeros. `bands`
    are the sides of a trim sheet in the input, which the filter must not cross, or 0. Old scenes
    have no weights in `integers`, and are filtered in floats by NumPy.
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
        """The filter's taps and weights for these columns and rows of the result."""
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
    """Normals made unit again after blending or filtering, apart from the pixels that are
    `kept`."""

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


class _TileSize(NamedTuple):
    """A tile's size along one axis, in a map's pixels: as its stages have `rounded` it, and
    `exact`."""

    rounded: int
    exact: float

    def sources(self, pixels: Array) -> Array:
        """The pixel of the earlier stages that each of these `pixels` shows."""
        if self.rounded == self.exact:
            return pixels
        # Repeats start where `Rect.scaled` puts their edges.
        repeats = np.ceil((pixels + 0.5) / self.exact).astype(np.int64) - 1
        starts = np.floor(repeats * self.exact + 0.5).astype(np.int64)
        return repeats * self.rounded + (pixels - starts).clip(0, self.rounded - 1)


class AlignedStage(Stage):
    """A finished map, kept in step with the colours in a tile that holds no whole number of its
    pixels.

    A tile of 333 pixels holds 166.5 of a half-size map. The earlier stages make that map repeat
    after 167, so it would slip by half a pixel with each repeat. Here each repeat starts at the
    pixel nearest to the colours' own repeat, so some repeats lose or double their last column or
    row.
    """

    in_pixels = True

    def __init__(self, pixels: Stage, across: _TileSize, down: _TileSize) -> None:
        self.inputs, self._across, self._down = (pixels,), across, down
        self.bytes_per_texel, self.recipe = pixels.bytes_per_texel, (pixels.recipe, across, down)

    def needs(self, rect: Rect) -> tuple[Rect]:
        xs, ys = self._across.sources(rect.xs), self._down.sources(rect.ys)
        return (Rect.between(xs[0], ys[0], xs[-1] + 1, ys[-1] + 1),)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        xs, ys = self._across.sources(rect.xs), self._down.sources(rect.ys)
        if np.array_equal(xs, rect.xs) and np.array_equal(ys, rect.ys):
            return inputs[0]._replace(valid=rect)
        pixels = backend.read(inputs[0], *self.needs(rect))
        return Buffer(pixels.take(ys - ys[0], 0).take(xs - xs[0], 1), rect, rect)


def aligned(pixels: Stage, tile: Pair, ratio: Ratio, level: int) -> Stage:
    """`pixels`, with an `AlignedStage` after it if the `tile` needs one at this mipmap `level`.

    The map has `ratio` pixels for each of the colours'.
    """
    across, down = (
        _TileSize(period_at(axis, own / 2**level), period_at(axis, 2**-level) * own)
        for axis, own in zip(map(Axis, tile), ratio, strict=True)
    )
    fits = across.rounded == across.exact and down.rounded == down.exact
    return pixels if fits else AlignedStage(pixels, across, down)
