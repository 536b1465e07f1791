"""The smooth noise that breaks an overlay into patches, and hides a mask's straight gradients."""

import math
from typing import NamedTuple

import numpy as np

from texsynth_gl.engine import hashing
from texsynth_gl.engine.composite.masks import PixelGrid
from texsynth_gl.engine.controls.tiling import inwards
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

NOISE_BITS = 10  # of the noise's fraction
_ZERO = 1 << 15  # added to store the noise unsigned
_NOISE_STEP = 8  # the noise is computed every so many pixels of the output, and interpolated
_RIM = 3 * _NOISE_STEP  # pixels along a tile's border, where all its variants have the same noise
_OCTAVES = (1, 2.6), (2.1, 2.2), (4.3, 1.5), (8.9, 0.9)  # frequency and amplitude


class Noise(NamedTuple):
    """The noise over one window, on a coarse grid, as the cover pass reads it.

    `corners` is (rows, columns, 4): the values round each cell of the grid. `columns` and `rows`
    are (1, N, 1), and say where each pixel of the window lies, in 64ths of a cell.
    """

    corners: Array
    columns: Array
    rows: Array

    def values(self, part: slice = slice(None)) -> Array:
        """The noise at each pixel of a `part` of the window's rows, interpolated in integers."""
        columns, rows = (
            at.astype(np.int32) for at in (self.columns.ravel(), self.rows[0, part, 0])
        )
        cells = self.corners[rows[0] >> 6 : (rows[-1] >> 6) + 1, columns >> 6].astype(np.int32)
        rows, x, y = rows - (rows[0] & ~63), columns & 63, rows & 63
        top, bottom = (cells[..., i] * (64 - x) + cells[..., i + 1] * x for i in (0, 2))
        total = top[rows >> 6] * (64 - y[:, None]) + bottom[rows >> 6] * y[:, None]
        return (total >> 12) - _ZERO


class Patches(NamedTuple):
    """Endless gradient noise (Perlin 1985), whose largest waves are about `size` pixels long.

    In a `variant` of the tile, `over` gives other noise away from the border.
    """

    size: float
    salt: int
    tile: Pair
    variant: int = 0

    def at(self, xs: Array, ys: Array) -> Array:
        """The noise on the grid `xs` by `ys` of the output, with a spread of 1 << NOISE_BITS."""
        total = np.zeros((len(ys), len(xs)), np.float32)
        for octave, (frequency, amplitude) in enumerate(_OCTAVES):
            (columns, left, right, x), (rows, top, bottom, y) = (
                self._cells(places, period, frequency)
                for places, period in zip((xs, ys), self.tile, strict=True)
            )
            hashes = hashing.hash_at(columns, rows[:, None], self.salt ^ octave)
            gx, gy = (hashing.unit(bits) * 2 - 1 for bits in (hashes, hashes << 16))
            u, v, y = x * x * (3 - 2 * x), (y * y * (3 - 2 * y))[:, None], y[:, None]
            along_x = gx[:, left] * (x * (1 - u)) + gx[:, right] * ((x - 1) * u)
            slope_y = gy[:, left] * (1 - u) + gy[:, right] * u
            above = along_x[top] + slope_y[top] * y
            below = along_x[bottom] + slope_y[bottom] * (y - 1)
            total += (above + (below - above) * v) * np.float32(amplitude * (1.3 * 2**NOISE_BITS))
        return np.rint(total).astype(np.int32)

    def _cells(self, places: Array, period: int, frequency: float) -> tuple[Array, ...]:
        """One axis of one octave's lattice, which fits a whole number of times into a `period`.

        The result is the lattice lines that are needed; for each place, the indices of the lines
        before and after it; and how far between those the place lies.
        """
        count = max(2, round(period * frequency / self.size))
        # Each octave is shifted, since the noise is 0 wherever the cells meet.
        cells, rest = np.divmod(
            places * (count / period if period else frequency / self.size) + frequency / 3, 1
        )
        ends = np.stack([cells, cells + 1]).astype(np.int64)
        corners, index = np.unique(ends % count if period else ends, return_inverse=True)
        return corners, *index.reshape(2, -1), rest.astype(np.float32)

    def samples(self, side: int) -> Array:
        """`side` squared values from all over the plane, or all over the tile."""
        steps = np.arange(side)
        # Steps of 0.37 waves don't fall in step with any octave.
        spans = (period or side * self.size * 0.37 for period in self.tile)
        return self.at(*(steps * span / side for span in spans)).ravel()

    def over(self, grid: PixelGrid, rect: Rect) -> Noise:
        """The noise over `rect`, which counts the pixels of `grid`."""
        places, positions = [], []
        for axis, pixels in enumerate((rect.xs, rect.ys)):
            step, period = max(1, int(_NOISE_STEP * grid.density[axis])), grid.period(axis)
            count = max(1, period // step)
            at = pixels * (count << 6) // period if period else (pixels << 6) // step
            nodes = np.arange(at[0] >> 6, (at[-1] >> 6) + 2)
            spacing = self.tile[axis] / count if period else step / grid.density[axis]
            places.append((nodes % count if period else nodes) * spacing)
            positions.append((at - (nodes[0] << 6)).astype(np.uint32).reshape(1, -1, 1))
        noise = self.at(*places)
        if self.variant:
            own = self._replace(salt=hashing.salt_of(self.salt, 0, self.variant)).at(*places)
            share = inwards(self.tile, places[0], places[1], _RIM, math.ceil(self.size / 2))
            # The weights' squares add up to one, which keeps the spread, and so the share covered.
            noise = noise * np.sqrt(256.0**2 - share**2).astype(np.int32) + own * share >> 8
        values = (noise + _ZERO).astype(np.uint16)
        corners = values[:-1, :-1], values[:-1, 1:], values[1:, :-1], values[1:, 1:]
        return Noise(np.stack(corners, -1), *positions)
