"""Scattered texels on demand, through a pyramid cache (Wei and Levoy 2003, section 3.2)."""

from functools import partial
from typing import NamedTuple

import numpy as np

from texsynth_gl.engine.backend import Backend
from texsynth_gl.engine.maps import Maps
from texsynth_gl.engine.stages import Stage
from texsynth_gl.engine.stores import TileStore
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.material.keys import Key

DEFAULT_BUDGET = 64 << 20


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


class Sampler:
    def __init__(self, maps: Maps, backend: Backend) -> None:
        self._maps, self._backend = maps, backend
        self._store = TileStore(backend, DEFAULT_BUDGET)
        self._requested = 0

    @property
    def stats(self) -> SampleStats:
        return SampleStats(self._requested, self._store.computed, self._store.bytes)

    def sample(self, name: Key, pixels: Array, level: int, budget: int) -> Array:
        channels, dtype = self._maps.material.format_of(name)
        values = np.empty((len(pixels), channels), dtype)
        stage = self._maps.stage(name, level)
        side = stage.tile_side
        tiles = pixels // side
        # Tile by tile, and near ones together, so that they find their parents still cached.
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
