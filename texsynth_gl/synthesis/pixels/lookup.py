"""The stages that turn a sheet into pixels or into coordinates, at any resolution."""

from functools import cached_property

import numpy as np

from texsynth_gl.base.geometry import Pair, Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.material import resize
from texsynth_gl.synthesis.backend import FIXED_POINT, Backend, Blend, Patch, Taps
from texsynth_gl.synthesis.levels import DistantStage, SheetStage
from texsynth_gl.synthesis.pixels.membrane import MembraneStage
from texsynth_gl.synthesis.pixels.taps import Footprint, taps
from texsynth_gl.synthesis.pixels.weights import claims
from texsynth_gl.synthesis.stages import Stage

Ratio = tuple[float, float]
Sheet = SheetStage | DistantStage | MembraneStage


class SheetReader(Stage):
    """A stage with `ratio` pixels for each of the canvas."""

    def __init__(self, sheet: Sheet, ratio: Ratio, blend: Blend) -> None:
        self.parent, self.level = sheet, sheet.level
        self.ratio, self.blend = ratio, blend

    def _taps(self, xs: Array, ys: Array, sheet: Pair = (0, 0)) -> tuple[Taps, Taps]:
        across, down = (
            taps(axis, self.level.number, pixels, ratio, self.blend)
            for axis, pixels, ratio in zip(self.level.axes, (xs, ys), self.ratio, strict=True)
        )
        return across._replace(first=across.first - sheet[0]), down._replace(
            first=down.first - sheet[1]
        )

    @cached_property
    def stride_bits(self) -> Pair:
        across, down = self._taps(np.zeros(1, np.int64), np.zeros(1, np.int64))
        return across.stride_bits, down.stride_bits

    def needs(self, rect: Rect) -> Rect:
        xs, ys = np.array([rect.x, rect.right - 1]), np.array([rect.y, rect.bottom - 1])
        across, down = self._taps(xs, ys)
        return Rect.between(across.first[0], down.first[0], across.first[1] + 3, down.first[1] + 3)


class PixelStage(SheetReader):
    """The pixels of `image` that a sheet points at."""

    def __init__(self, sheet: Sheet, image: Array, ratio: Ratio, blend: Blend) -> None:
        super().__init__(sheet, ratio, blend)
        self.image, self.role = image, ("pixels", ratio)
        self.bytes_per_texel = image.itemsize * (image.shape[2] + (image.shape[2] == 3))
        self.recipe = sheet.recipe, _Same(image), ratio

    def look_up(self, backend: Backend, rect: Rect, sheet: Patch) -> Patch:
        across, down = self._taps(rect.xs, rect.ys, sheet.rect.origin)
        return Patch(backend.magnify(sheet.data, self.image, self.blend, across, down), rect, rect)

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
    """The position in the atlas under the middle of each pixel, in the patch that prevails."""

    role = "coords"
    bytes_per_texel = 8

    def __init__(self, sheet: Sheet, ratio: Ratio, blend: Blend) -> None:
        super().__init__(sheet, ratio, blend)
        self.recipe = sheet.recipe, ratio

    def compute(self, backend: Backend, rect: Rect, parent: Patch | None) -> Patch:
        assert parent
        area, level = self.needs(rect), self.level
        across, down = self._taps(rect.xs, rect.ys, area.origin)
        # Offsets in pixels of the atlas, whatever the resolution of the output.
        across, down = (
            side._replace(offsets=side.offsets // side.ratio << FIXED_POINT, ratio=1 << FIXED_POINT)
            for side in (across, down)
        )
        footprint = Footprint(
            backend.read(parent, area)[..., 0], level.size, self.blend, across, down
        )
        coords = np.stack(footprint.nearest(), -1)
        if self.blend.salience is not None:
            seam = footprint.on_seams()
            best = claims(seam.x, seam.y, seam.weights, self.blend.salience, level.size).argmax(0)
            coords[seam.pixels] = np.stack([seam.x, seam.y], -1)[best, np.arange(len(best))]
        return Patch(coords, rect, rect)


class ScaleStage(Stage):
    """`ratio` pixels for each of the parent's, filtered. `periods` pairs a tile's size in both."""

    def __init__(
        self,
        parent: PixelStage,
        ratio: Ratio,
        periods: tuple[Pair, Pair],
        filtering: resize.Filtering,
    ) -> None:
        self.parent, self._ratio, self._periods = parent, ratio, periods
        self._filtering = filtering
        self.bytes_per_texel = parent.bytes_per_texel
        self.role, self.recipe = ("scaled", parent.role, ratio), (parent.recipe,)

    def _kernels(self, xs: Array, ys: Array) -> list[resize.Kernel]:
        parts = zip((xs, ys), self._ratio, self._periods, strict=True)
        return [resize.kernel(*part, self._filtering.exact) for part in parts]

    def needs(self, rect: Rect) -> Rect:
        ends = np.array([rect.x, rect.right - 1]), np.array([rect.y, rect.bottom - 1])
        return resize.footprint(*self._kernels(*ends))

    def compute(self, backend: Backend, rect: Rect, parent: Patch | None) -> Patch:
        assert parent
        area = self.needs(rect)
        (columns, across), (rows, down) = self._kernels(rect.xs, rect.ys)
        pixels = backend.read(parent, area)
        return Patch(
            resize.resample(
                pixels, (columns - area.x, across), (rows - area.y, down), self._filtering
            ),
            rect,
            rect,
        )
