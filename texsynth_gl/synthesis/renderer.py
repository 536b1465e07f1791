"""Windows of a program as arrays, computed in tiles on one back end."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from texsynth_gl.arguments import MAX_LEVEL
from texsynth_gl.base.filters import NO_WRAP, fold, stretch
from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.errors import InputError
from texsynth_gl.material import normals
from texsynth_gl.material.keys import COORDS, Key
from texsynth_gl.synthesis.backend import Backend
from texsynth_gl.synthesis.levels import DistantStage, SheetStage
from texsynth_gl.synthesis.pixels import blends, spreading
from texsynth_gl.synthesis.pixels.inpaint import InpaintStage
from texsynth_gl.synthesis.pixels.lookup import CoordsStage, PixelStage, ScaleStage, Sheet
from texsynth_gl.synthesis.pixels.membrane import MembraneStage
from texsynth_gl.synthesis.pixels.mismatch import Gauge
from texsynth_gl.synthesis.pixels.taps import period_at
from texsynth_gl.synthesis.program import Program
from texsynth_gl.synthesis.stages import Once, Stage

_TILE_PIXELS, _FILTERED_TILE_PIXELS = 4096, 1024
_BAND_PIXELS = 1 << 22  # small enough for a driver's watchdog, and to use its memory again
_TILE_SAMPLES = 512


class Renderer:
    def __init__(self, program: Program) -> None:
        self.program = program
        self._stages: dict[tuple[Key, int, int | None], Stage] = {}
        self._sheets: dict[int, SheetStage | DistantStage] = dict(program.sheets)

    def _zoom(self, level: int) -> tuple[float, float]:
        x, y = (scale / (1 << level) for scale in self.program.scale)
        if min(x, y) < 2**-MAX_LEVEL:
            raise InputError(f"`level` {level} is too coarse at this `scale`")
        return x, y

    def _sheet_level(self, level: int) -> int:
        """Mipmaps stop at their own level of the pyramid, as in the paper's section 6."""
        summary = self.program.summary
        wanted = math.floor(-math.log2(max(self._zoom(level)))) if level else 0
        if (
            summary.rules.far_mipmaps
            and wanted > summary.coarsest
            and 2 << wanted >= min(summary.patch)
        ):
            return wanted
        return min(max(wanted, summary.finest), summary.coarsest)

    def _sheet(self, level: int, stop: int | None) -> SheetStage | DistantStage:
        number = max(self._sheet_level(level), stop or 0)
        if number not in self._sheets:
            self._sheets[number] = self.program.distant(number)
        return self._sheets[number]

    def stage(self, name: Key, level: int, stop: int | None = None) -> Stage:
        """The last stage for a map at a mipmap level. `stop` ends synthesis at a coarser level."""
        if (name, level, stop) not in self._stages:
            self._stages[name, level, stop] = self._build(name, level, stop)
        return self._stages[name, level, stop]

    def patch_stage(self, level: int, stop: int | None) -> Stage:
        """Like the colours' stage, but of an image whose red is x and whose green is y."""
        if (COORDS, -1 - level, stop) not in self._stages:
            zoom = self._zoom(level)
            width, height = (
                max(1, round(n * z)) for n, z in zip(self.program.summary.size, zoom, strict=True)
            )
            ramp = np.full((height, width, 3), 96, np.uint8)
            ramp[..., 0] = np.arange(width) * 256 // width
            ramp[..., 1] = np.arange(height)[:, None] * 256 // height
            sheet = self._sheet(level, stop)
            self._stages[COORDS, -1 - level, stop] = PixelStage(
                sheet, ramp, zoom, blends.unmixed(self.program.analysis)
            )
        return self._stages[COORDS, -1 - level, stop]

    def _build(self, name: Key, level: int, stop: int | None) -> Stage:
        program, summary = self.program, self.program.summary
        sheet = self._sheet(level, stop)
        zoom = self._zoom(level)
        if name is COORDS:
            return CoordsStage(sheet, zoom, blends.unmixed(program.analysis))
        layer = program.material.layer(name)
        # A scaled picture is filtered down from at least twice its size.
        mip = level + max(0, math.floor(-math.log2(max(program.scale))) - 1)
        mip = min(mip, max(0, math.floor(math.log2(min(layer.ratio)))) + MAX_LEVEL)
        ratio = layer.ratio[0] / (1 << mip), layer.ratio[1] / (1 << mip)
        image = layer.mipmap(mip, summary.wrap)
        blend = blends.for_layer(program, layer)
        source: Sheet = sheet
        if isinstance(sheet, DistantStage):
            blend = replace(blend, evened=False)
        elif blend.evened:
            gauge = Gauge(program.analysis, sheet.level, image, ratio, blend)
            source = MembraneStage(sheet, gauge, blends.reach(summary, sheet.level.number))
        if (known := program.material.known) is not None:
            width, height = (max(1, round(n / (1 << mip))) for n in layer.first.shape[1::-1])
            known = stretch(fold(known, 1 << mip, np.minimum), (width, height))
            photo = layer.resized(layer.first, (width, height), NO_WRAP)
            return InpaintStage(source, image, ratio, blend, photo, known)
        pixels = PixelStage(source, image, ratio, blend)
        if zoom == (2**-mip, 2**-mip):
            return pixels
        periods, rest = [], []
        for axis, own, wanted, mipped in zip(program.axes, layer.ratio, zoom, ratio, strict=True):
            period = period_at(axis, own * wanted), period_at(axis, mipped)
            periods.append(period)
            rest.append(period[0] / period[1] if axis.period else wanted * (1 << mip))
        return ScaleStage(pixels, (rest[0], rest[1]), (periods[0], periods[1]), layer.filtering)

    def tile_side(self, names: Sequence[Key], level: int) -> int:
        """Small enough for memory and for a driver's watchdog, large enough to hide the padding."""
        material, zoom = self.program.material, min(self._zoom(level))
        finest = max(max(material.ratio_of(name)) for name in names)
        filtered = self.program.scale != (1, 1) or material.known is not None
        pixels = (_FILTERED_TILE_PIXELS if filtered else _TILE_PIXELS) / max(finest, 1)
        if filtered:
            pixels *= max(min(*self.program.scale, 1), 0.25)
        return max(16, int(min(pixels, (_TILE_SAMPLES << self._sheet_level(level)) * zoom)))

    def tiles(self, names: Sequence[Key], window: Rect, level: int) -> Iterator[Rect]:
        side = self.tile_side(names, level)
        # As many as fit in a square's area, and all of much the same size.
        height = -(-window.height // -(-window.height // side))
        widest = min(side * side // height, 2 * side)
        return window.split(-(-window.width // -(-window.width // widest)), height)

    def anticipate(self, window: Rect, level: int) -> None:
        """Get ready to render this window in parts."""
        if isinstance(sheet := self._sheet(level, None), DistantStage):
            return
        samples = self.stage(COORDS, level).needs(window)
        margin = spreading.margin(blends.reach(self.program.summary, sheet.level.number)) + 3
        sheet.parent.anticipate(sheet.needs(samples.grown(margin)))

    def render(
        self, backend: Backend, names: Sequence[Key], window: Rect, level: int
    ) -> list[Array]:
        material = self.program.material
        areas = [material.window_of(name, window) for name in names]
        results = [material.blank(name, window) for name in names]

        def fill(tile: Rect) -> None:
            store = Once(backend)
            for name, area, result in zip(names, areas, results, strict=True):
                if (part := material.window_of(name, tile)).area:
                    for band in self._bands(store, stage := self.stage(name, level), part):
                        out = result[band.within(area)]
                        backend.read(store.get(stage, band), band, out)
                        self.polish(name, out, band, level)

        for tile in self.tiles(names, window, level):
            backend.run(partial(fill, tile))
        return results

    @staticmethod
    def _bands(store: Once, stage: Stage, part: Rect) -> Iterator[Rect]:
        """Rows to look up one after another, through a sheet that is made once for them all."""
        if type(stage) not in (PixelStage, CoordsStage) or not stage.parent:
            return iter([part])
        store.hold(stage.parent, stage.needs(part))
        return part.split(part.width, max(1, _BAND_PIXELS // part.width))

    def renormalises(self, name: Key, level: int) -> bool:
        """Whether unit normals lose their length on the way, which a plain look-up sees to."""
        stage = self.stage(name, level)
        kept = type(stage) is PixelStage and stage.blend.normals
        return name is not COORDS and self.program.material.layer(name).renormalise and not kept

    def polish(self, name: Key, pixels: Array, rect: Rect, level: int) -> None:
        """The last touches to what a stage gave, in place."""
        material = self.program.material
        if name is COORDS:
            pixels[...] = material.layout.to_strip(pixels)
            if material.known is not None:
                self._restore_known(pixels, rect, level)
        elif self.renormalises(name, level):
            stage = self.stage(name, level)
            kept = stage.photo.known(rect) if isinstance(stage, InpaintStage) else None
            before = None if kept is None else pixels[kept]
            normals.renormalise(pixels)
            if kept is not None:
                pixels[kept] = before

    def _restore_known(self, coords: Array, rect: Rect, level: int) -> None:
        known = self.program.material.known
        assert known is not None
        xs, ys = (
            axis.fold((pixels << level) + (1 << level >> 1))
            for axis, pixels in zip(self.program.axes, (rect.xs, rect.ys), strict=True)
        )
        inside = ((ys >= 0) & (ys < len(known)))[:, None] & (xs >= 0) & (xs < known.shape[1])
        inside &= known.take(ys, 0, mode="clip").take(xs, 1, mode="clip")
        np.copyto(coords, np.stack(np.meshgrid(xs, ys), -1), "unsafe", inside[..., None])
