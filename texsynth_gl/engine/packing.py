"""How samples are stored, as in shaders/packing.glsl.

A sample is one 32-bit word. Its low half has x in the atlas and a flag, and its high half y and a
flag. A field packs the words in blocks of 2×2, and a sheet has one word to a texel.
"""

import numpy as np

from texsynth_gl.image.picture import Array

PINNED = np.uint32(1 << 15)  # correction leaves the sample alone
EXEMPT = np.uint32(1 << 31)  # the sample may point at forbidden texels
SEAM = EXEMPT  # in a finished sheet: a neighbour belongs to another patch
_MASK = 0x7FFF
POSITION = np.uint32(_MASK << 16 | _MASK)
FULL_SCALE = 0x7FFF  # the offset of an evened sheet that spans a map's whole range


def pack(x: Array, y: Array) -> Array:
    return x.astype(np.uint32) | y.astype(np.uint32) << 16


def unpack(words: Array) -> tuple[Array, Array]:
    """x and y, without the flags."""
    return (words & _MASK).astype(np.int32), (words >> 16 & _MASK).astype(np.int32)


def with_offsets(words: Array, offsets: Array) -> Array:
    """An evened sheet, (H, W, 4), from (H, W) words and (channels, H, W) offsets.

    Each sample's word is followed by two that hold a signed 16-bit offset for each channel.
    """
    sheet = np.zeros((*words.shape, 4), np.uint32)
    sheet[..., 0] = words
    for channel, plane in enumerate(offsets):
        offsets_of(sheet)[..., channel] = plane.clip(-FULL_SCALE, FULL_SCALE)
    return sheet


def offsets_of(sheet: Array) -> Array:
    """(H, W, 4): the offsets in an evened sheet."""
    return np.ascontiguousarray(sheet).view(np.int16)[..., 2:6]


def wrap_once(u: Array, period: int) -> Array:
    """Brings u back from up to one period away. A period of 0 leaves it alone."""
    return u + np.int32(period) * ((u < 0).astype(np.int8) - (u >= period)) if period else u


def to_blocks(words: Array) -> Array:
    """(2H, 2W) samples as (H, W, 4) blocks: a channel for each quadrant of the paper."""
    height, width = words.shape[0] // 2, words.shape[1] // 2
    return words.reshape(height, 2, width, 2).transpose(0, 2, 1, 3).reshape(height, width, 4)


def from_blocks(blocks: Array) -> Array:
    """The inverse of `to_blocks`."""
    height, width = blocks.shape[:2]
    return blocks.reshape(height, width, 2, 2).transpose(0, 2, 1, 3).reshape(2 * height, 2 * width)


def pinned(samples: Array, pins: Array | None) -> Array:
    """The words with `pins` applied. A pin replaces its sample; a bare EXEMPT is added to it."""
    return samples if pins is None else np.where(pins & ~EXEMPT, pins, samples | pins)
