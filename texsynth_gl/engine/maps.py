"""The stages that look a material's maps up through its chain of coordinates."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Protocol

import numpy as np

from texsynth_gl.arguments import MAX_LEVEL
from texsynth_gl.engine.chain import Chain
from texsynth_gl.engine.levels import DistantStage, SheetStage
from texsynth_gl.engine.pixels import blends
from texsynth_gl.engine.pixels.finishing import ScaleStage, UnitNormalsStage, aligned
from texsynth_gl.engine.pixels.inpaint import InpaintStage
from texsynth_gl.engine.pixels.lookup import CoordsStage, PixelStage
from texsynth_gl.engine.pixels.offsets import Offsets
from texsynth_gl.engine.pixels.taps import period_at
from texsynth_gl.engine.stages import Stage
from texsynth_gl.errors import InputError
from texsynth_gl.image import normals
from texsynth_gl.image.filters import NO_WRAP, fold, stretch
from texsynth_gl.image.picture import Array
from texsynth_gl.material.layers import COORDS, Key, LayerKey
from texsynth_gl.material.material import Material

# The most along a side of a rendered tile: pixels, pixels that are filtered further, and samples.
_TILE_PIXELS, _FILTERED_TILE_PIXELS = 4096, 1024
_TILE_SAMPLES = 512


class Maps(Protocol):
    """The last stages of a texture: all that a renderer, a sampler or a panner needs to know of
    it."""

    @property
    def material(self) -> Material:
        """The material, which knows each map's resolution, channels and type."""

    def stage(self, name: Key, level: int, stop: int | None = None) -> Stage:
        """The last stage for a map at a mipmap `level`. With `stop`, synthesis ends early, at
        that level of the pyramid."""

    def patches(self, level: int, stop: int | None) -> Stage:
        """A stage that shows patches in false colour: red is x in the atlas, and green is y."""

    def tile_side(self, names: Sequence[Key], level: int) -> int:
        """The side of the tiles that a large window is rendered in. It is small enough for
        memory and for a driver's watchdog, and large enough that the padding costs little."""

    def sheets(self) -> Iterable[Stage]:
        """The stages of coordinates, which an edit may leave as they are."""

    def tables(self) -> list[Array]:
        """The arrays that a back end may be holding copies of."""


class MaterialMaps:
    """The `Maps` of one material, without overlays. Stages are built when first asked for."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.material, self.tables = chain, chain.material, chain.tables
        self._stages: dict[Hashable, Stage] = {}
        self._sheets: dict[int, SheetStage | DistantStage] = dict(chain.sheets)
        self._offsets = Offsets(chain)

    def sheets(self) -> Iterable[Stage]:
        return self.chain.sheets.values()

    def stage(self, name: Key, level: int, stop: int | None = None) -> Stage:
        def build() -> Stage:
            if name is not COORDS:
                tile, ratio = self.chain.settings.tile, self.material.ratio_of(name)
                return aligned(self.unaligned(name, level, stop), tile, ratio, level)
            blend = blends.unmixed(self.chain.analysis)
            return CoordsStage(self._sheet(level, stop), self._zoom(level), blend, self.material)

        return self._once((name, level, stop), build)

    def unaligned(self, name: LayerKey, level: int, stop: int | None) -> Stage:
        """The map before a tile's repeats are aligned, so that it repeats after a whole number
        of its own pixels. Overlays are mixed in this form, and aligned afterwards."""
        return self._once(("unaligned", name, level, stop), lambda: self._layer(name, level, stop))

    def patches(self, level: int, stop: int | None) -> Stage:
        def build() -> Stage:
            zoom, size = self._zoom(level), self.chain.summary.size
            width, height = (max(1, round(n * z)) for n, z in zip(size, zoom, strict=True))
            ramp = np.full((height, width, 3), 96, np.uint8)
            ramp[..., 0] = np.arange(width) * 256 // width
            ramp[..., 1] = np.arange(height)[:, None] * 256 // height
            blend = blends.unmixed(self.chain.analysis)
            return PixelStage(self._sheet(level, stop), ramp, zoom, blend)

        return self._once((level, stop), build)

    def tile_side(self, names: Sequence[Key], level: int) -> int:
        material, zoom = self.material, min(self._zoom(level))
        finest = max(max(material.ratio_of(name)) for name in names)
        filtered = self.chain.scale != (1, 1) or material.known is not None
        pixels = (_FILTERED_TILE_PIXELS if filtered else _TILE_PIXELS) / max(finest, 1)
        if filtered:
            pixels *= max(min(*self.chain.scale, 1), 0.25)
        return max(16, int(min(pixels, (_TILE_SAMPLES << self._sheet_level(level)) * zoom)))

    def _once(self, key: Hashable, build: Callable[[], Stage]) -> Stage:
        return self._stages.get(key) or self._stages.setdefault(key, build())

    def _zoom(self, level: int) -> tuple[float, float]:
        """The pixels of this mipmap level for each pixel of the canvas, in x and y."""
        x, y = (scale / (1 << level) for scale in self.chain.scale)
        if min(x, y) < 2**-MAX_LEVEL:
            raise InputError(f"`level` {level} is too coarse at this `scale`")
        return x, y

    def _sheet_level(self, level: int) -> int:
        """The pyramid level whose coordinates serve this mipmap level. A coarse mipmap needs no
        fine coordinates (Lefebvre and Hoppe 2005, section 6)."""
        summary = self.chain.summary
        wanted = math.floor(-math.log2(max(self._zoom(level)))) if level else 0
        far = wanted > summary.coarsest and 2 << wanted >= min(summary.patch)
        if far and summary.rules.far_mipmaps:
            return wanted
        return min(max(wanted, summary.finest), summary.coarsest)

    def _sheet(self, level: int, stop: int | None) -> SheetStage | DistantStage:
        number = max(self._sheet_level(level), stop or 0)
        if number not in self._sheets:
            self._sheets[number] = self.chain.distant(number)
        return self._sheets[number]

    def _source_mip(self, level: int, ratio: float) -> int:
        """Which mipmap of a map's atlas to copy from, for this mipmap `level` of the output.

        A shrunken picture is filtered down from at least twice its size. A level of an enlarged one
        comes from the mipmap that has at least its resolution, if there is one."""
        halvings = math.floor(-math.log2(max(self.chain.scale)))
        mip = level + max(0, halvings - 1)
        if halvings < 0 and self.chain.summary.rules.sharp_levels:
            mip = max(0, level + halvings)
        return min(mip, max(0, math.floor(math.log2(ratio))) + MAX_LEVEL)

    def _layer(self, name: LayerKey, level: int, stop: int | None) -> Stage:
        """The stages from a sheet to one map's pixels: evening, look-up, and then inpainting or
        scaling."""
        chain, summary = self.chain, self.chain.summary
        sheet, zoom, layer = self._sheet(level, stop), self._zoom(level), self.material.layer(name)
        mip = self._source_mip(level, min(layer.ratio))
        ratio = layer.ratio[0] / (1 << mip), layer.ratio[1] / (1 << mip)
        (across, down), ends = summary.wrap, summary.ends
        image = layer.mipmap(mip, (across and not ends[0], down and not ends[1]))
        blend = blends.for_layer(chain, layer)
        source, blend = self._offsets.added(sheet, layer.atlas, image, ratio, blend)

        if (known := self.material.known) is not None:  # a photo's own pixels are joined on
            width, height = (max(1, round(n / (1 << mip))) for n in layer.first.shape[1::-1])
            known = stretch(fold(known, 1 << mip, np.minimum), (width, height))
            photo = layer.resized(layer.first, (width, height), NO_WRAP)
            filled = InpaintStage(source, image, ratio, blend, photo, known)
            return UnitNormalsStage(filled, filled.photo.known) if layer.renormalise else filled

        unscaled = zoom == (2**-mip, 2**-mip)
        short = layer.renormalise and not blend.normals  # normals that still need unit length
        if unscaled and short and not blend.feather:  # pixels that are only copied stay unit
            image, short = image.copy(), False
            normals.renormalise(image)
        pixels = PixelStage(source, image, ratio, blend)
        if unscaled:
            return UnitNormalsStage(pixels) if short else pixels

        # Resample by the `rest` of the zoom, which the mipmap has not made. In a tile that is the
        # ratio of the periods after and before, each in whole pixels.
        periods, rest = [], []
        for axis, own, wanted, mipped in zip(chain.axes, layer.ratio, zoom, ratio, strict=True):
            period = period_at(axis, own * wanted), period_at(axis, mipped)
            periods.append(period)
            rest.append(period[0] / period[1] if axis.period else wanted * (1 << mip))
        # A trim starts again after this many pixels, and is not filtered across that edge.
        x, y = (
            side * mipped * (end and not axis.period % side)
            for side, mipped, end, axis in zip(summary.size, ratio, ends, chain.axes, strict=True)
        )
        integers = summary.rules.integer_scaling
        scaled = ScaleStage(
            pixels, (rest[0], rest[1]), (periods[0], periods[1]), (x, y), layer.filtering, integers
        )
        return UnitNormalsStage(scaled) if layer.renormalise and not integers else scaled
