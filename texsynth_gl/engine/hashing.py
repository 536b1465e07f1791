"""All randomness: an integer hash of position. shaders/hash.glsl gives the same bits."""

import numpy as np

from texsynth_gl.image.picture import Array

GOLDEN = 0x9E3779B9  # 2**32 over the golden ratio: its multiples spread evenly


def scramble(value: Array) -> Array:
    """Mixes the bits of uint32 values: the finaliser of MurmurHash3."""
    value = (value ^ value >> 16) * np.uint32(0x85EBCA6B)
    value = (value ^ value >> 13) * np.uint32(0xC2B2AE35)
    return value ^ value >> 16


def hash_at(x: Array, y: Array, salt: int) -> Array:
    """32 random bits for each pair of integers. Only the low 32 bits of `x` and `y` count."""
    return scramble(scramble(x.astype(np.uint32) ^ np.uint32(salt)) + y.astype(np.uint32))


def salt_of(seed: int, purpose: int, number: int = 0) -> int:
    """A salt for `hash_at`, which gives each `purpose` and `number` of one seed its own random
    bits."""
    stream = hash_at(np.array([purpose]), np.array([number]), 0x9E3779B9)
    return int(hash_at(np.array([seed]), stream, 0x7F4A7C15)[0])


def unit(hashes: Array) -> Array:
    """Hashes as floats from 0 up to 1."""
    return (hashes >> 8).astype(np.float32) / np.float32(1 << 24)


def jitter(hashes: Array, amplitude: Array | int) -> tuple[Array, Array]:
    """Hashes as moves in x and y, in whole pixels, of up to `amplitude` sixteenths of a pixel."""
    x, y = ((hashes >> shift & 0xFFF).astype(np.int32) - 2048 for shift in (0, 16))
    return (x * amplitude + (1 << 14)) >> 15, (y * amplitude + (1 << 14)) >> 15


def modulate(amplitude: Array | int, field: Array) -> Array:
    """The `amplitude` scaled by a `field` of bytes, in which 255 changes nothing."""
    scale = field.astype(np.int32)
    return amplitude * (scale + (scale >> 7)) >> 8
