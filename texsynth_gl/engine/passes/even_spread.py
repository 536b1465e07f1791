"""Spreading the steps at seams into offsets: the twin of even_spread.frag and even_release.frag.

These are convolutions in exact integers, so that no value depends on the window.
"""

from functools import cache, lru_cache

import numpy as np

from texsynth_gl.image.picture import Array

_RELAXATIONS = 2
_KERNEL_BITS = 14  # of the weight of the nearest held sample
FADE = 1 << 8  # the weight of "no change", which lets a held sample's pull fade out with distance


def _widest_step(reach: int) -> int:
    """The stride of the widest blur: 0, 1, 2 or 4. Ramps are then 2 to 16 samples long each way."""
    return min(1 << (3 * reach // 2).bit_length() >> 3, 4)


def strides(reach: int) -> list[int]:
    """The samples between the taps of each blur in turn."""
    return [stride for stride in (4, 2, 1) if stride <= _widest_step(reach)]


def margin(reach: int) -> int:
    """The samples that `potential` takes off each side."""
    return max(4 * _widest_step(reach) - 2, 0) + _RELAXATIONS


def potential(sources: Array, reach: int) -> Array:
    """Solves Poisson's equation for an int32 plane, as far out as about `reach`.

    The Green's function is a stack of binomial blurs, each twice as wide as the last and with four
    times its weight (after Farbman et al. 2011). It turns a step into a smooth ramp, and leaves
    nothing beyond. That is exact for an upright seam, and Jacobi's relaxation mends a slanted one.
    """
    (height, width), border = sources.shape, margin(reach)
    # Rows lie end to end. What runs over from one into the next stays within the border.
    flat, spare = sources.ravel(), list(np.empty((2, sources.size), np.int32))

    def added(one: Array, other: Array) -> Array:
        spare.reverse()
        return np.add(one[: len(other)], other, out=spare[0][: len(other)])

    # In quarters, and `inset` samples in from both ends.
    total, inset = flat, 0
    for step in strides(reach):
        for stride in 4 * [step] + 4 * [step * width]:
            total = added(total, total[stride:])
        inset += 2 * step * (width + 1)
        total += 32
        total >>= 6  # the blur has added up 256
        total += flat[inset:-inset]
    for _ in range(_RELAXATIONS):
        count, inset = len(total) - 2 * (width + 1), inset + width + 1
        starts = 1, width, width + 1, width + 2, 2 * width + 1
        north, west, own, east, south = (total[start : start + count] for start in starts)
        total = added(own, flat[inset:-inset])
        total += 1
        total <<= 2
        for neighbour in (north, west, east, south):
            total += neighbour
        total >>= 3
    total += 2
    total >>= 2
    return spare[0].reshape(height, width)[: height - 2 * border, : width - 2 * border]


def released(offsets: Array, held: Array, reach: int) -> Array:
    """(channels, H, W) `offsets`, changed to be zero where `held`, less a border of `reach`.

    Each free sample gives up the mean offset of the held rim near it, so no step appears there.
    """
    inner = np.s_[..., reach:-reach, reach:-reach]
    if not held.any():
        return offsets[inner]
    offsets, rim = offsets.astype(np.int64), rim_of(held)
    weight = _by_nearness(rim, reach) + FADE
    sums = np.stack([_by_nearness(plane * rim, reach) for plane in offsets])
    return (offsets[inner] - (sums + weight // 2) // weight) * ~held[inner]


def rim_of(held: Array) -> Array:
    """The held samples that have a free neighbour, or lie on the edge."""
    rim = held.copy()
    rim[1:-1, 1:-1] &= ~(held[:-2, 1:-1] & held[2:, 1:-1] & held[1:-1, :-2] & held[1:-1, 2:])
    return rim


@cache
def nearness(reach: int) -> Array:
    """A square kernel that favours the nearest samples, and falls to nothing at `reach`."""
    steps = np.arange(-reach, reach + 1)
    squared = steps[:, None] ** 2 + steps**2
    bump = np.maximum(1 - squared / reach**2, 0) ** 2
    return np.rint(bump / np.maximum(squared, 1) * (1 << _KERNEL_BITS)).astype(np.int32)


def _by_nearness(plane: Array, reach: int) -> Array:
    """The plane convolved with `nearness`, less a border of `reach`.

    The sums stay far below 2**53, so rounding takes away all of the Fourier transform's own
    error.
    """
    height, width = plane.shape
    shape = _quick_length(height), _quick_length(width)
    spectrum = np.fft.rfft2(plane.astype(np.float64), shape) * _spectrum(reach, shape)
    sums = np.fft.irfft2(spectrum, shape)[2 * reach : height, 2 * reach : width]
    return np.rint(sums).astype(np.int64)


@lru_cache(maxsize=4)
def _spectrum(reach: int, shape: tuple[int, int]) -> Array:
    return np.fft.rfft2(nearness(reach), shape)


@cache
def _quick_length(least: int) -> int:
    """The next length that has only small factors, at which Fourier transforms are quick."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15, 25, 27, 45))
