"""One period of the sheet as pictures: each sample's shift, and each map's offsets.

A shift is a sample's place in the atlas less its place in the period, so it is the same all over a
patch. The pictures have a border from the neighbouring repeats, so no shader has to wrap them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.chain import Chain
from texsynth_gl.engine.levels import SheetStage
from texsynth_gl.engine.passes.cpu.passes import CPUBackend
from texsynth_gl.engine.pixels import blends
from texsynth_gl.engine.pixels.membrane import MembraneStage
from texsynth_gl.engine.pixels.mismatch import SeamMismatch
from texsynth_gl.engine.selection import Selection
from texsynth_gl.engine.stores import computed
from texsynth_gl.export.shader.maps import Map
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

BORDER = 2  # samples: one for the feather, and one for those that overhang the period
NO_OFFSET = 128
_TILE = 512


@dataclass(frozen=True, eq=False)
class Grid:
    """The places of the samples, and how their shifts are counted. uv starts at `origin`."""

    chain: Chain
    origin: tuple[float, float]

    @property
    def sheet(self) -> SheetStage:
        return self.chain.sheets[self.chain.summary.finest]

    @property
    def period(self) -> Pair:
        return self.chain.axes[0].period, self.chain.axes[1].period

    @property
    def samples(self) -> Rect:
        across, down = (axis.count(self.sheet.level.number) for axis in self.chain.axes)
        return Rect(0, 0, across, down)

    @cached_property
    def margin(self) -> Pair:
        """How far a feather may reach past an edge of the atlas that doesn't wrap."""
        level = self.sheet.level
        x, y = (0 if wraps else 2 * level.spacing for wraps in level.wrap)
        return x, y

    @property
    def modulus(self) -> Pair:
        """Shifts count from the outside of the margin, and are kept below this."""
        (width, height), (x, y) = self.sheet.level.size, self.margin
        return width + 2 * x, height + 2 * y

    def tiles(self) -> list[Rect]:
        across, down = (-(-side // -(-side // _TILE)) for side in self.samples.size)
        return list(self.samples.split(across, down))


class Index:
    """One period's samples, read as (height, width) pictures of shifts and offsets."""

    def __init__(self, grid: Grid, backend: str, tile_done: Callable[[], None]) -> None:
        self.grid = grid
        # Under rerolls, a second word holds what each sample was before them.
        depth = 2 if grid.chain.settings.rerolls else 1
        self._words = np.empty((*grid.samples.size[::-1], depth), np.uint32)
        selection = Selection(backend)
        for tile in grid.tiles():
            self._words[tile.within()] = selection.do(partial(self._read, tile), grid.chain.tables)
            tile_done()

    def _read(self, tile: Rect, backend: Backend) -> Array:
        return backend.run(lambda: computed(backend, self.grid.sheet, tile))

    def _around(self, rect: Rect) -> Array:
        return self._words.take(rect.ys, 0, mode="wrap").take(rect.xs, 1, mode="wrap")

    @cached_property
    def shifts(self) -> tuple[Array, Array]:
        grid, level = self.grid, self.grid.sheet.level
        area = grid.samples.grown(BORDER)
        result = np.empty((2, area.height, area.width), np.uint16)
        for band in area.split(area.width, 64):
            sources = packing.unpack(self._around(band)[..., 0])
            for axis, index in enumerate((band.xs, band.ys[:, None])):
                start = level.axes[axis].position(level.number, index) - grid.margin[axis]
                shifts = (sources[axis] - start.astype(np.int32)) % grid.modulus[axis]
                result[axis][band.within(area)] = shifts
        return result[0], result[1]

    def offsets(self, map: Map, tile_done: Callable[[], None]) -> Array:
        """What evens the seams of a map, in its own levels, counted from NO_OFFSET."""
        channels = map.evened_channels
        result = np.empty((*self._words.shape[:2], channels), np.uint8)
        for tile, evened in self._evened(map):
            offsets = evened.view(np.int16)[..., 2 : 2 + channels]
            levels = offsets * np.float32(255 / packing.FULL_SCALE) + np.float32(NO_OFFSET + 0.5)
            result[tile.within()] = np.clip(levels, 0, 255)
            tile_done()
        return np.pad(result, ((BORDER, BORDER), (BORDER, BORDER), (0, 0)), "wrap")

    def _evened(self, map: Map) -> Iterator[tuple[Rect, Array]]:
        chain, sheet = self.grid.chain, self.grid.sheet
        pixels = map.pixels if map.blend.opacity else map.pixels[..., : map.evened_channels]
        mismatch = SeamMismatch(
            chain.analysis, sheet.level, np.ascontiguousarray(pixels), map.ratio, map.blend
        )
        stage = MembraneStage(sheet, mismatch, blends.reach(chain.summary, sheet.level.number))
        for tile in self.grid.tiles():
            (area,) = stage.needs(tile)
            words = Buffer(self._around(area), area, area)
            yield tile, stage.compute(CPUBackend(), tile, words).data
