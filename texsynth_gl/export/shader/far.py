"""The whole period, small, for the distance. It stands for a baked tile's coarser mipmaps.

Once a pixel of the screen covers many samples, one look-up in the index can't speak for them all,
and the atlas's own mipmaps run its pieces together.
"""

import math

import numpy as np

from texsynth_gl.export.shader.index import BORDER, NO_OFFSET, Grid, Index
from texsynth_gl.export.shader.maps import Map
from texsynth_gl.image.filters import fold
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

_FINEST_TEXEL = 8  # pixels; the far pictures then cost a 64th of a baked tile
_AMPLE_SIDE = 2048
_TEXELS_IN_PATCH = 8  # with fewer, seams would have flickered before the far picture took over
_ROWS = 32  # a few rows at a time stay in the processor's cache


def texel_of(grid: Grid) -> int:
    """How many pixels one of its texels covers each way."""
    texel, coarsest = _FINEST_TEXEL, min(grid.chain.summary.patch) // _TEXELS_IN_PATCH
    while math.prod(grid.period) > (texel * _AMPLE_SIDE) ** 2 and 2 * texel <= coarsest:
        texel *= 2
    return texel


def size_of(grid: Grid) -> Pair:
    width, height = (max(1, round(side / texel_of(grid))) for side in grid.period)
    return width, height


def far_picture(index: Index, map: Map, offsets: Array | None) -> Array:
    """Each texel is the mean of a few probes, and each probe a box of the patch under it."""
    grid, level = index.grid, index.grid.sheet.level
    size, channels = size_of(grid), map.pixels.shape[2]
    probes = next((n for n in (8, 4, 2) if math.prod(size) * n * n <= _AMPLE_SIDE**2), 1)
    boxes = _box_means(map, texel_of(grid) // probes).reshape(-1, channels)
    xs, ys = (
        (start + (np.arange(n * probes) + 0.5) * period / (n * probes)).astype(np.int32) % period
        for n, start, period in zip(size, grid.origin, grid.period, strict=True)
    )
    columns, rows = ((places >> level.number) + BORDER for places in (xs, ys))
    across, down = (_pixels_of(grid, map, axis) for axis in (0, 1))
    down *= map.pixels.shape[1]

    result = np.empty((*size[::-1], channels), np.uint8)
    for top in range(0, size[1], _ROWS):
        band = slice(top * probes, (top + _ROWS) * probes)
        x, y = (shift[rows[band]].take(columns, 1) for shift in index.shifts)
        values = boxes.take(across.take(x + xs) + down.take(y + ys[band, None]), 0).astype(np.int16)
        if offsets is not None:
            rise = offsets[rows[band]].take(columns, 1).astype(np.int16) - NO_OFFSET
            _raise(values[..., : rise.shape[2]], rise, map.blend.lift)
        result[top : top + _ROWS] = (fold(values, probes, np.add) + probes**2 // 2) // probes**2
    return result


def _pixels_of(grid: Grid, map: Map, axis: int) -> Array:
    """The map's column or row for each sum of a place in the period and a shift."""
    places = np.arange(grid.period[axis] + grid.modulus[axis]) % grid.modulus[axis]
    pixels = np.rint((places - grid.margin[axis]) * map.ratio[axis]).astype(np.int32)
    return np.clip(pixels, 0, map.pixels.shape[1 - axis] - 1)


def _box_means(map: Map, side: int) -> Array:
    """The mean of a box, `side` pixels of the exemplar wide, around each pixel's first corner.

    A box of one pixel is that pixel.
    """
    values = map.pixels.astype(np.uint16) << 7
    for axis, ratio, wraps in zip((1, 0), map.ratio, map.blend.wrap, strict=True):
        octaves, length = max(0, round(math.log2(side * ratio))), values.shape[axis]
        reached = np.arange(length + (1 << octaves) - 1) - (side > 1) * (1 << octaves >> 1)
        lines = values.take(reached, axis, mode="wrap" if wraps else "clip").swapaxes(0, axis)
        for octave in range(octaves):
            lines = (lines[: -(1 << octave)] + lines[1 << octave :]) >> 1
        values = lines.swapaxes(0, axis)
    return ((values + 64) >> 7).astype(np.uint8, "C")


def _raise(values: Array, rise: Array, lift: int) -> None:
    """Within the limits of shaders/even.glsl, in place."""
    room = 255 - values
    lift = min(lift, NO_OFFSET)  # more would change nothing, and overflow
    least, most = np.minimum(values >> 1, lift * room), np.minimum(room >> 1, lift * values)
    values += np.clip(rise, -least, most)
