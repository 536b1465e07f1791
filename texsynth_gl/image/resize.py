"""Resizing pictures with care for what their values mean: opacity, normals and light.

Each resampler has a job of its own, and pixels that users have saved pin its rounding:

- `resize` and `resample`: Lanczos in floats, for exemplars, maps and their mipmaps. A pixel gets
  the same value whatever window it is asked in.
- The scale pass of the engine: the same `kernel` in integers, so that OpenGL can match it.
- `halve`: a box, for mipmaps that are exported a band at a time or must not ring.
- `bicubic`: Pillow's, for planes of floats where speed counts for more than the last bit.
- `filters.shrink`, `stretch` and `subsample`: the box and nearest-pixel filters of the analysis
  and of masks, which give the values no meaning.

Warps that are no resizing, such as a photo's perspective and a turned decal, are with their users.
"""

from typing import NamedTuple

import numpy as np

from texsynth_gl.image import normals
from texsynth_gl.image.colours import colour_part, light_to_srgb, srgb_to_light
from texsynth_gl.image.filters import Wrap, extend_plane, shrink
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array, from_unit, has_alpha, to_unit

_LOBES = 3  # of the Lanczos kernel, on each side
_BAND_ROWS = 16  # filtered at a time, so that they stay in the processor's cache
_LEAST_WEIGHT = 1e-3  # what a clear pixel weighs in `halve`
CLEAR = 1e-4
"""The opacity below which dividing by it recovers no colour. The scale pass uses it too."""

Kernel = tuple[Array, Array]
"""The source pixels that each of N results reads along one axis, and their weights: (N, taps)."""


class Filtering(NamedTuple):
    """What a picture's values mean, and so how a filter must treat them."""

    exact: bool = False
    """Values are copied and never blended, as IDs and pixel art need."""
    opacity: bool = True
    """An alpha channel is opacity, and weighs the other channels. Otherwise it is data."""
    lengths: bool = False
    """The values are normals, which must keep their lengths."""
    unit: bool = False
    """Those normals are all one long."""
    curved: bool = False
    """The values are light on the sRGB curve."""
    faithful: bool = False
    """Shrink curved values as linear light, and let neither them nor floats overshoot, which would
    put a black ring round a bright spot. This is off only for scenes that were saved without it."""


_PLAIN = Filtering()


def kernel(
    places: Array, ratio: float, period: Pair = (0, 0), exact: bool = False, band: float = 0
) -> Kernel:
    """The Lanczos kernel for the result pixels at `places`, with `ratio` of them a source pixel.

    `period` is a tile's length in result pixels and in source pixels, so that every repeat gets the
    same weights. An `exact` kernel reads the nearest pixel alone. If `band` is given, no result
    reads across a multiple of that many source pixels, which keeps the strips of a trim sheet
    apart.
    """
    copy, places = np.divmod(places, period[0]) if period[0] else (np.zeros_like(places), places)
    width = max(1.0, 1 / ratio)  # Shrinking widens the kernel, which prevents aliasing.
    centres = (places + 0.5) / ratio - 0.5
    if exact:
        nearest = np.floor(centres + 0.5).astype(np.int64) + copy * period[1]
        return nearest[:, None], np.ones((len(places), 1), np.float32)
    reach = int(np.ceil(_LOBES * width))
    taps = np.floor(centres).astype(np.int64)[:, None] + np.arange(1 - reach, reach + 1)
    distance = (taps - centres[:, None]) / width
    weights = np.sinc(distance) * np.sinc(distance / _LOBES) * (np.abs(distance) < _LOBES)
    weights /= weights.sum(1, keepdims=True)
    if band:
        own = np.floor((centres + 0.5) / band)[:, None]
        taps = taps.clip(np.ceil(own * band), np.floor((own + 1) * band) - 1).astype(np.int64)
    return taps + copy[:, None] * period[1], weights.astype(np.float32)


def kernels(old: Pair, new: Pair, wrap: Wrap, exact: bool = False) -> tuple[Kernel, Kernel]:
    """The kernels across and down that resize a whole picture from `old` to `new`."""

    def along(axis: int) -> Kernel:
        taps, weights = kernel(np.arange(new[axis]), new[axis] / old[axis], exact=exact)
        return taps % old[axis] if wrap[axis] else taps.clip(0, old[axis] - 1), weights

    return along(0), along(1)


def footprint(across: Kernel, down: Kernel) -> Rect:
    """The source pixels that two kernels read."""
    return Rect.between(across[0].min(), down[0].min(), across[0].max() + 1, down[0].max() + 1)


def _weighted(pixels: Array, filtering: Filtering, least: float = 0) -> Array:
    """The pixels as float32 values that may be averaged: linear, and multiplied by opacity.

    `least` is added to every opacity. The lengths of normals are put in front as one more channel.
    """
    values = to_unit(pixels)
    if filtering.curved:
        colour_part(values)[:] = srgb_to_light(colour_part(pixels))
    if filtering.opacity and has_alpha(values):
        values[..., :-1] *= values[..., -1:] + least
    if filtering.lengths and not filtering.unit:
        lengths = to_unit(normals.length_map(pixels))
        weighed = filtering.opacity and has_alpha(values)
        values = np.concatenate(
            [lengths * (values[..., -1:] + least) if weighed else lengths, values], 2
        )
    return values


def _unweighted(values: Array, like: Array, filtering: Filtering, least: float = 0) -> Array:
    """The inverse of `_weighted`, which gives pixels with the type and the channels of `like`."""
    if filtering.opacity and has_alpha(like):
        values[..., :-1] /= np.maximum(values[..., -1:] + least, np.float32(CLEAR))
        np.clip(values[..., -1], 0, 1, out=values[..., -1])
    if filtering.curved:
        colour_part(values)[:] = light_to_srgb(colour_part(values), like.dtype)
    pixels = from_unit(values[..., -like.shape[2] :], like.dtype)
    if values.shape[2] > like.shape[2]:
        normals.restore_lengths(pixels, values[..., :1])
    return pixels


def resample(pixels: Array, across: Kernel, down: Kernel, filtering: Filtering = _PLAIN) -> Array:
    """Filter `pixels` by a kernel along each axis. The result has the same type and channels."""
    if across[0].shape[1] == down[0].shape[1] == 1:
        return pixels.take(down[0][:, 0], 0).take(across[0][:, 0], 1)
    shrinks = max(across[0].shape[1], down[0].shape[1]) > 2 * _LOBES
    filtering = filtering._replace(curved=filtering.curved and filtering.faithful and shrinks)
    bounded = filtering.curved or (filtering.faithful and pixels.dtype.kind == "f")
    values = _weighted(pixels, filtering)
    # Whole rows are quick to gather, so each direction is filtered as rows.
    for taps, weights in (down, across):
        total = np.zeros((len(taps), *values.shape[1:]), np.float32)
        for start in range(0, len(taps), _BAND_ROWS):
            rows = slice(start, start + _BAND_ROWS)
            for tap, weight in zip(taps[rows].T, weights[rows].T, strict=True):
                total[rows] += values[tap] * weight[:, None, None]
            if bounded:  # Stay within the values under the kernel's main lobe.
                side = taps.shape[1] // _LOBES
                near = values[taps[rows, side:-side].T]
                np.clip(total[rows], near.min(0), near.max(0), out=total[rows])
        values = np.ascontiguousarray(total.transpose(1, 0, 2))
    result = _unweighted(values, pixels, filtering)
    if filtering.opacity and has_alpha(pixels):
        pad_clear(result, pixels, nearest_taps(*across), nearest_taps(*down))
    return result


def nearest_taps(taps: Array, weights: Array) -> Array:
    """The source pixel that lies nearest to each result of a kernel."""
    return taps[np.arange(len(taps)), weights.argmax(1)]


def pad_clear(result: Array, source: Array, columns: Array, rows: Array) -> None:
    """Give each clear pixel of a filtered `result` the colour of the nearest `source` pixel.

    Weighing by opacity leaves clear pixels black, which an engine's filter would draw as a dark
    fringe. `columns` and `rows` are the `nearest_taps` of the two kernels.
    """
    y, x = np.nonzero(result[..., -1] < CLEAR)
    result[y, x, :-1] = source[rows[y], columns[x], :-1]


def resize(pixels: Array, size: Pair, wrap: Wrap, filtering: Filtering = _PLAIN) -> Array:
    """The whole picture at `size`, by Lanczos. Edges that `wrap` read from the far side."""
    if pixels.shape[1::-1] == size:
        return pixels
    return resample(pixels, *kernels(pixels.shape[1::-1], size, wrap, filtering.exact), filtering)


def halve(pixels: Array, filtering: Filtering = _PLAIN) -> Array:
    """The next mipmap, by a box filter, or for exact values by skipping."""
    if filtering.exact:
        return pixels[::2, ::2].copy()
    # What is clear keeps its colour, or an engine's filter would draw a dark fringe.
    values = shrink(_weighted(pixels, filtering, _LEAST_WEIGHT), 2)
    half = _unweighted(values, pixels, filtering, _LEAST_WEIGHT)
    if filtering.unit:
        normals.renormalise(half)
    return half


def bicubic(plane: Array, size: Pair, wrap: Wrap) -> Array:
    """A (height, width) plane of floats at `size`, quickly. Its last bits may vary by machine."""
    from PIL import Image

    height, width = plane.shape
    if size == (width, height):
        return plane
    # Pad by the kernel's reach, so that Pillow never meets an edge.
    x, y = (2 * -(-old // new) + 1 for old, new in zip((width, height), size, strict=True))
    image = Image.fromarray(extend_plane(plane.astype(np.float32, copy=False), x, y, wrap))
    return np.asarray(image.resize(size, Image.Resampling.BICUBIC, (x, y, x + width, y + height)))
