"""The stages that turn a sheet into pixels or into coordinates, at any resolution."""

import numpy as np

from texsynth_gl.base.geometry import Pair, Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.material import resize
from texsynth_gl.synthesis import packing
from texsynth_gl.synthesis.axis import Axis
from texsynth_gl.synthesis.backend import FIXED_POINT, FULL_WEIGHT, Backend, Patch, Taps
from texsynth_gl.synthesis.levels import SheetStage
from texsynth_gl.synthesis.stages import Stage

Ratio = tuple[float, float]


def period_at(axis: Axis, ratio: float) -> int:
    return max(1, int(axis.period * ratio + 0.5)) if axis.period else 0


def taps(axis: Axis, level: int, pixels: Array, ratio: float, feather: bool) -> Taps:
    """The taps of output `pixels`, `ratio` to one of the canvas. `first` is absolute."""
    fixed = round(ratio * (1 << FIXED_POINT))
    repeat = np.zeros_like(pixels)
    if axis.period:
        repeat, pixels = np.divmod(pixels, period_at(axis, ratio))
    # The middle of each pixel on the canvas, in 256ths.
    middle = ((2 * pixels + 1) << (FIXED_POINT + 7)) // fixed
    if axis.period:
        middle = axis.stretched(level, np.minimum(middle, (axis.period << 8) - 1))
    nearest = middle >> (level + 8)
    three = nearest[:, None] + np.arange(-1, 2)
    # One rounding of a whole patch's shift, not of each pixel, keeps the patch sharp at any ratio.
    offsets = ((2 * pixels[:, None] + 1) << (FIXED_POINT - 1)) - fixed * axis.position(level, three)

    # A tent. Where samples are far apart it is narrower, or the blend would show as a ghost.
    half_width = 1.5 if level <= 2 else 1.0
    distance = np.abs(three + 0.5 - middle[:, None] / (256 << level))
    tent = np.maximum(half_width - distance, 0) * (feather, 1, feather)
    weights = np.rint(tent * FULL_WEIGHT / (tent[:, :1] + tent[:, 1:2] + tent[:, 2:])).astype(
        np.int32
    )
    weights[:, 1] = FULL_WEIGHT - weights[:, 0] - weights[:, 2]
    return Taps(nearest - 1 + repeat * axis.count(level), weights, offsets.astype(np.int32), fixed)


class SheetReader(Stage):
    """A stage with `ratio` pixels for each of the canvas."""

    def __init__(self, sheet: SheetStage, ratio: Ratio, feather: bool) -> None:
        self.parent, self.level = sheet, sheet.level
        self.ratio, self.feather = ratio, feather

    def _taps(self, xs: Array, ys: Array, sheet: Pair = (0, 0)) -> tuple[Taps, Taps]:
        across, down = (
            taps(axis, self.level.number, pixels, ratio, self.feather)
            for axis, pixels, ratio in zip(self.level.axes, (xs, ys), self.ratio, strict=True)
        )
        return across._replace(first=across.first - sheet[0]), down._replace(
            first=down.first - sheet[1]
        )

    def needs(self, rect: Rect) -> Rect:
        xs, ys = np.array([rect.x, rect.right - 1]), np.array([rect.y, rect.bottom - 1])
        across, down = self._taps(xs, ys)
        return Rect.between(across.first[0], down.first[0], across.first[1] + 3, down.first[1] + 3)


class PixelStage(SheetReader):
    def __init__(self, sheet: SheetStage, image: Array, ratio: Ratio, feather: bool) -> None:
        super().__init__(sheet, ratio, feather)
        self.image, self.role = image, ("pixels", ratio)
        self.bytes_per_texel = image.itemsize * (image.shape[2] + (image.shape[2] == 3))
        self.recipe = sheet.recipe, _Same(image), ratio

    def look_up(self, backend: Backend, rect: Rect, sheet: Patch) -> Patch:
        across, down = self._taps(rect.xs, rect.ys, sheet.rect.origin)
        return Patch(
            backend.magnify(sheet.data, self.image, self.level.wrap, across, down), rect, rect
        )

    def compute(self, backend: Backend, rect: Rect, parent: Patch | None) -> Patch:
        assert parent
        return self.look_up(backend, rect, parent)


class _Same:
    """Compares arrays by identity."""

    def __init__(self, array: Array) -> None:
        self.array = array

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.array is self.array


class CoordsStage(SheetReader):
    """The position in the atlas under the middle of each pixel."""

    role = "coords"
    bytes_per_texel = 8

    def __init__(self, sheet: SheetStage, ratio: Ratio) -> None:
        super().__init__(sheet, ratio, False)
        self.recipe = sheet.recipe, ratio

    def compute(self, backend: Backend, rect: Rect, parent: Patch | None) -> Patch:
        assert parent
        area, level = self.needs(rect), self.level
        across, down = self._taps(rect.xs, rect.ys, area.origin)
        sources = packing.unpack(backend.read(parent, area)[..., 0])
        coords = np.empty((rect.height, rect.width, 2), np.int32)
        for axis, side in enumerate((across, down)):
            offsets = side.offsets[:, 1] // side.ratio
            u = sources[axis].take(across.first + 1, 1).take(down.first + 1, 0)
            u += offsets[:, None] if axis else offsets
            size = level.size[axis]
            coords[..., axis] = u % size if level.wrap[axis] else np.clip(u, 0, size - 1)
        return Patch(coords, rect, rect)


class ScaleStage(Stage):
    """`ratio` pixels for each of the parent's, filtered. `periods` pairs a tile's size in both."""

    def __init__(
        self, parent: PixelStage, ratio: Ratio, periods: tuple[Pair, Pair], exact: bool
    ) -> None:
        self.parent, self._ratio, self._periods, self._exact = parent, ratio, periods, exact
        self.bytes_per_texel = parent.bytes_per_texel
        self.role, self.recipe = ("scaled", parent.role, ratio), (parent.recipe,)

    def _kernels(self, xs: Array, ys: Array) -> list[resize.Kernel]:
        parts = zip((xs, ys), self._ratio, self._periods, strict=True)
        return [resize.kernel(*part, self._exact) for part in parts]

    def needs(self, rect: Rect) -> Rect:
        ends = np.array([rect.x, rect.right - 1]), np.array([rect.y, rect.bottom - 1])
        return resize.footprint(*self._kernels(*ends))

    def compute(self, backend: Backend, rect: Rect, parent: Patch | None) -> Patch:
        assert parent
        area = self.needs(rect)
        (columns, across), (rows, down) = self._kernels(rect.xs, rect.ys)
        pixels = backend.read(parent, area)
        return Patch(
            resize.resample(pixels, (columns - area.x, across), (rows - area.y, down)), rect, rect
        )
