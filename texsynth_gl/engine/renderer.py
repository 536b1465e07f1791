"""Windows of a texture's maps as arrays, computed in tiles and bands on one back end."""

from collections.abc import Iterator, Sequence
from functools import partial

from texsynth_gl.engine.backend import Backend
from texsynth_gl.engine.maps import Maps
from texsynth_gl.engine.stages import Keep, Request
from texsynth_gl.engine.stores import Plan, SlidingStore
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.material.keys import Key

_BAND_PIXELS = 1 << 22  # small enough for a driver's watchdog, and to use its memory again
_MOST_AHEAD = 4096  # cells; any more would hold up the first pixels


class Renderer:
    """Renders windows, and keeps the patches that it placed for the last."""

    def __init__(self, maps: Maps, backend: Backend) -> None:
        self._maps, self.backend = maps, backend
        self._store = SlidingStore(backend, Keep.ALWAYS)

    def prepare(self, names: Sequence[Key], window: Rect, level: int) -> None:
        """Place the patches of a window that will be read in parts: once, and not with a margin
        around each part."""
        if self._maps.material.known is None:  # or most of it may need none
            for stage, rect in Plan(self._requests(names, window, level), Keep.ALWAYS).kept:
                if rect.area <= _MOST_AHEAD:
                    self.backend.run(partial(self._store.get, stage, rect))

    def render(self, names: Sequence[Key], window: Rect, level: int) -> list[Array]:
        material = self._maps.material
        areas = [material.window_of(name, window) for name in names]
        results = [material.blank(name, window) for name in names]
        density = max(x * y for x, y in map(material.ratio_of, names))

        def fill(tile: Rect) -> None:
            store = self._store.window(self._requests(names, tile, level))
            for band in tile.split(tile.width, max(1, int(_BAND_PIXELS / density / tile.width))):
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
    """As many as fit in a square's area, and all of much the same size."""
    height = -(-window.height // -(-window.height // side))
    widest = min(side * side // height, 2 * side)
    return window.split(-(-window.width // -(-window.width // widest)), height)
