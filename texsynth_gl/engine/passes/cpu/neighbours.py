"""The coherent candidates of shaders/neighbours.glsl."""

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Level
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

DELTA = ((0, 0), (-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1))
HERE, WEST, EAST, NORTH, SOUTH, NW, NE, SW, SE = range(9)


class Neighbours:
    """A field's samples, with a rim of one that stands in for whatever lies beyond."""

    def __init__(self, samples: Array, rect: Rect, level: Level) -> None:
        self._level = level
        self._rimmed = np.pad(samples, 1, "edge")
        self.words = self._rimmed[1:-1, 1:-1]
        area = Rect(*(2 * value for value in rect)).grown(1)
        self._steps = [
            np.diff(axis.position(level.number, index)).astype(np.int32)
            for axis, index in zip(level.axes, (area.xs, area.ys), strict=True)
        ]

    def coherent(self, rows: slice, columns: slice) -> tuple[Array, Array]:
        """x and y, each (9, rows, columns): where each neighbour would have a sample point."""
        height, width = self.words.shape
        xs, ys = [], []
        for dx, dy in DELTA:
            x, y = packing.unpack(self._rimmed[1 + dy :, 1 + dx :][:height, :width][rows, columns])
            xs.append(x - dx * self._steps[0][int(dx > 0) :][:width][columns])
            ys.append(y - dy * self._steps[1][int(dy > 0) :][:height][rows, None])
        level = self._level
        x, y = (
            packing.wrap_once(np.stack(parts), size * wraps)
            for parts, size, wraps in zip((xs, ys), level.size, level.wrap, strict=True)
        )
        return x, y

    @staticmethod
    def differ(coherent: tuple[Array, Array]) -> Array:
        x, y = coherent
        return ((x != x[HERE]) | (y != y[HERE])).any(0)
