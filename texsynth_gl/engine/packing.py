"""A sample is one 32-bit word: x and a flag below, y and a flag above. See shaders/packing.glsl."""

import numpy as np

from texsynth_gl.image.picture import Array

PINNED = np.uint32(1 << 15)  # correction leaves it alone
EXEMPT = np.uint32(1 << 31)  # it may point at forbidden texels
SEAM = EXEMPT  # in a finished sheet: a neighbour belongs to another patch
_MASK = 0x7FFF
POSITION = np.uint32(_MASK << 16 | _MASK)
FULL_SCALE = 0x7FFF  # of the offsets that an evened sheet holds beside each word


def pack(x: Array, y: Array) -> Array:
    return x.astype(np.uint32) | y.astype(np.uint32) << 16


def unpack(words: Array) -> tuple[Array, Array]:
    return (words & _MASK).astype(np.int32), (words >> 16 & _MASK).astype(np.int32)


def wrap_once(u: Array, period: int) -> Array:
    """Brings u back from up to one period away. A period of 0 leaves it alone."""
    return u + np.int32(period) * ((u < 0).astype(np.int8) - (u >= period)) if period else u


def to_blocks(words: Array) -> Array:
    """(2H, 2W) samples as (H, W, 4) blocks: a channel for each quadrant of the paper."""
    height, width = words.shape[0] // 2, words.shape[1] // 2
    return words.reshape(height, 2, width, 2).transpose(0, 2, 1, 3).reshape(height, width, 4)


def from_blocks(blocks: Array) -> Array:
    height, width = blocks.shape[:2]
    return blocks.reshape(height, width, 2, 2).transpose(0, 2, 1, 3).reshape(2 * height, 2 * width)


def pinned(samples: Array, pins: Array | None) -> Array:
    """A pin replaces its sample; a bare flag is added to it."""
    return samples if pins is None else np.where(pins & ~EXEMPT, pins, samples | pins)
