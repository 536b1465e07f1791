"""Reading a texture's maps out as arrays on one back end: whole windows, or scattered points."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from texsynth_gl.engine.backend import Backend
from texsynth_gl.engine.maps import Maps
from texsynth_gl.engine.stages import Keep, Request, Stage
from texsynth_gl.engine.stores import Dependencies, SlidingStore, TileStore
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.material.layers import Key

_BAND_PIXELS = 1 << 22  # small enough for a driver's watchdog, and to use its memory again
_MOST_AHEAD = 4096  # cells that are placed in advance; any more would hold up the first pixels
DEFAULT_BUDGET = 64 << 20  # bytes of tiles that sampling keeps


class Renderer:
    """Renders windows. A large one is split into tiles, which share nothing but placed patches,
    and each tile into bands of pixels, which share the tile's coordinates."""

    def __init__(self, maps: Maps, backend: Backend) -> None:
        self._maps, self.backend = maps, backend
        self._store = SlidingStore(backend, Keep.ALWAYS)

    def prepare(self, names: Sequence[Key], window: Rect, level: int) -> None:
        """Place the patches of a window that will be rendered in parts. Otherwise each part
        would place its own, with a margin around it."""
        if self._maps.material.known is None:  # the known part of a photo needs no patches
            for stage, rect in Dependencies(self._requests(names, window, level), Keep.ALWAYS).kept:
                if rect.area <= _MOST_AHEAD:
                    self.backend.run(partial(self._store.get, stage, rect))

    def render(self, names: Sequence[Key], window: Rect, level: int) -> list[Array]:
        """An array for each of these maps, over `window` of the mipmap `level`."""
        material = self._maps.material
        areas = [material.window_of(name, window) for name in names]
        results = [material.blank(name, window) for name in names]
        # The most pixels that any map has for one pixel of the window.
        density = max(x * y for x, y in map(material.ratio_of, names))

        def fill(tile: Rect) -> None:
            store = self._store.window(self._requests(names, tile, level))
            rows = max(1, int(_BAND_PIXELS / density / tile.width))
            for band in tile.split(tile.width, rows):
                requests = self._requests(names, band, level)
                for (stage, part), area, result in zip(requests, areas, results, strict=True):
                    if part.area:
                        self.backend.read(store.get(stage, part), part, result[part.within(area)])

        for tile in _tiles(window, self._maps.tile_side(names, level)):
            self.backend.run(partial(fill, tile))
        return results

    def _requests(self, names: Sequence[Key], window: Rect, level: int) -> list[Request]:
        maps = self._maps
        return [(maps.stage(name, level), maps.material.window_of(name, window)) for name in names]


def _tiles(window: Rect, side: int) -> Iterator[Rect]:
    """Split a window into tiles of nearly equal size, each with an area of at most `side`²."""
    height = -(-window.height // -(-window.height // side))
    widest = min(side * side // height, 2 * side)
    return window.split(-(-window.width // -(-window.width // widest)), height)


class SampleStats(NamedTuple):
    """What sampling has cost so far. `computed` counts the texels of every level, padding
    included."""

    requested: int
    computed: int
    cached_bytes: int

    @property
    def ratio(self) -> float:
        """Texels computed for each one requested."""
        return self.computed / max(self.requested, 1)


class TileSampler:
    """Looks up scattered pixels through a cache of tiles (Wei and Levoy 2003, section 3.2)."""

    def __init__(self, maps: Maps, backend: Backend) -> None:
        self._maps, self._backend = maps, backend
        self._store = TileStore(backend, DEFAULT_BUDGET)
        self._requested = 0

    @property
    def stats(self) -> SampleStats:
        return SampleStats(self._requested, self._store.computed, self._store.bytes)

    def sample(self, name: Key, pixels: Array, level: int, budget: int) -> Array:
        """The (N, channels) values of a map at (N, 2) `pixels`, keeping at most `budget` bytes."""
        channels, dtype = self._maps.material.format_of(name)
        values = np.empty((len(pixels), channels), dtype)
        stage = self._maps.stage(name, level)
        side = stage.tile_side
        tiles = pixels // side
        # Go tile by tile, in blocks of 4×4 tiles, so that each finds its coarser levels cached.
        order = np.lexsort((*tiles.T, *(tiles // 4).T))
        starts = np.flatnonzero(np.diff(tiles[order], axis=0).any(1)) + 1
        self._backend.run(partial(self._begin, len(pixels), budget))
        for members in np.split(order, starts) if len(order) else ():
            column, row = tiles[members[0]].tolist()
            rect = Rect(column * side, row * side, side, side)
            x, y = (pixels[members] - rect.origin).T
            values[members] = self._backend.run(partial(self._tile, stage, rect))[y, x]
        return values

    def _begin(self, count: int, budget: int) -> None:
        self._requested += count
        self._store.budget = budget
        self._store.trim()

    def _tile(self, stage: Stage, rect: Rect) -> Array:
        return self._backend.read(self._store.get(stage, rect), rect)
