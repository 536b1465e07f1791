"""index.png: all that a look-up reads besides the maps, in one small picture.

Away from seams the shifts are constant and the offsets smooth. So only every fourth sample is kept
each way, and a block between four of those has all of its samples only if it needs them.

    shifts         offsets       ...     Planes of three channels, side by side. In each the coarse
    directory      salience              samples come first, and whole blocks fill the rest.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.lib.stride_tricks import sliding_window_view

from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

BLOCK = 4
_SLOT = BLOCK + 1  # a block keeps the samples on all its sides, so a look-up never leaves it
_TOLERANCE = 3  # levels by which an offset may differ from what its block's corners give
_RGB_NUMBERS = 1 << 12


class Layout(Struct, frozen=True):
    """The places of the parts of index.png. The salience lies in thirds, one in each channel."""

    plane_width: int
    directory: Pair
    salience: Rect | None
    salience_size: Pair


class Tables(NamedTuple):
    pixels: Array
    layout: Layout


def pack(shifts: tuple[Array, Array], offsets: list[Array], salience: Array | None) -> Tables:
    """`shifts` and each channel of `offsets` have a value for every sample."""
    padding = [(0, -(side - 1) % BLOCK) for side in shifts[0].shape]
    x, y, *offsets = (np.pad(plane, padding, "edge") for plane in (*shifts, *offsets))
    whole = np.logical_or.reduce([_varies(x), _varies(y), *map(_bends, offsets)])
    planes = [_encoded(x, y), *(np.dstack(offsets[n : n + 3]) for n in range(0, len(offsets), 3))]

    # The coarse samples take the first slots, so slot 0, 0 can stand for no slot.
    rows, columns = (-(-(side + 1) // _SLOT) for side in whole.shape)
    needed = rows * columns + int(whole.sum())
    across = max(columns, math.isqrt(needed // (2 * len(planes))))
    free = np.ones((max(rows, -(-needed // across)), across), bool)
    free[:rows, :columns] = False
    slot_y, slot_x = (places[: whole.sum()] for places in np.nonzero(free))
    directory = np.zeros((2, *whole.shape), np.uint16)
    directory[:, whole] = slot_x, slot_y

    parts = [
        ((n * across * _SLOT, 0), _pooled(plane, whole, free.shape, slot_x, slot_y))
        for n, plane in enumerate(planes)
    ]
    top, place = len(free) * _SLOT, None
    parts.append(((0, top), _encoded(*directory)))
    if salience is not None:
        thirds = np.dstack(np.split(np.pad(salience[..., 0], ((0, -len(salience) % 3), (0, 0))), 3))
        place = Rect(whole.shape[1], top, *thirds.shape[1::-1])
        parts.append((place.origin, thirds))
    size = (0, 0) if salience is None else salience.shape[1::-1]
    return Tables(_assembled(parts), Layout(across * _SLOT, (0, top), place, size))


def _blocks(plane: Array) -> Array:
    """A view whose first two axes count blocks, and whose last two the samples in one."""
    return sliding_window_view(plane, (_SLOT, _SLOT), (0, 1))[::BLOCK, ::BLOCK]


def _varies(plane: Array) -> Array:
    blocks = _blocks(plane)
    places = product(range(_SLOT), repeat=2)
    return np.logical_or.reduce([blocks[..., y, x] != blocks[..., 0, 0] for y, x in places])


def _bends(plane: Array) -> Array:
    """Which blocks a bilinear filter between their corners would miss."""
    coarse, blocks = plane[::BLOCK, ::BLOCK].astype(np.int16), _blocks(plane)
    result = np.zeros(blocks.shape[:2], bool)
    for y, x in product(range(_SLOT), repeat=2):
        row = coarse[:-1] * (BLOCK - y) + coarse[1:] * y
        error = row[:, :-1] * (BLOCK - x) + row[:, 1:] * x - blocks[..., y, x] * np.int16(BLOCK**2)
        result |= np.abs(error) > _TOLERANCE * BLOCK**2
    return result


def _encoded(x: Array, y: Array) -> Array:
    """Red and green are the low bytes of x and y, and blue has four more bits of each.

    Importers tamper with transparent pixels, so there is an alpha only for numbers that need three
    bits more, and it counts down from opaque.
    """
    planes = [x, y, x >> 8 & 15 | y >> 8 << 4]
    if max(x.max(), y.max()) >= _RGB_NUMBERS:
        planes.append(255 - (x >> 12 | y >> 12 << 3))
    return np.stack(planes, 2, dtype=np.uint8, casting="unsafe")


def _pooled(plane: Array, whole: Array, slots: Pair, slot_x: Array, slot_y: Array) -> Array:
    result = np.full((slots[0], _SLOT, slots[1], _SLOT, plane.shape[2]), 255, np.uint8)
    result[slot_y, :, slot_x] = np.moveaxis(_blocks(plane)[whole], 1, 3)
    result, coarse = result.reshape(slots[0] * _SLOT, slots[1] * _SLOT, -1), plane[::BLOCK, ::BLOCK]
    result[: coarse.shape[0], : coarse.shape[1]] = coarse
    return result


def _assembled(parts: list[tuple[Pair, Array]]) -> Array:
    ends = [np.add((y, x, 0), pixels.shape) for (x, y), pixels in parts]
    result = np.full(np.max(ends, 0), 255, np.uint8)
    for ((x, y), pixels), (bottom, right, channels) in zip(parts, ends, strict=True):
        result[y:bottom, x:right, :channels] = pixels
    return result
