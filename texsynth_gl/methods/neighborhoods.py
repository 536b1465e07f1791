"""Neighbourhood shapes, the vectors they cut from an image, and those vectors' main axes.

Offsets and positions are rows of x, y. A texel's index is y × width + x.
"""

from typing import Literal

import numpy as np

from texsynth_gl.errors import InputError
from texsynth_gl.image.picture import Array

# Principal axes are fitted to about this many vectors.
PCA_SAMPLES = 4096
# Vectors that are worked on at a time, which bounds the temporary arrays.
BATCH = 8192


def fit_radius(wanted: int | Literal["auto"], colours: Array, *, usual: int) -> int:
    """The radius of a square neighbourhood that is `wanted` pixels wide.

    "auto" means `usual` pixels wide, but no more than half the exemplar's short side.
    """
    side = min(colours.shape[:2])
    if wanted == "auto":
        return min(usual, side // 2 + 1) // 2
    if wanted > side:
        raise InputError(
            f"neighborhood is {wanted}, but the exemplar has a side of {side} pixels: "
            "lower it, or use a larger exemplar"
        )
    return int(wanted) // 2


def grid(left: int, top: int, width: int, height: int) -> Array:
    """The positions of a rectangle, in scanline order."""
    y, x = np.mgrid[top : top + height, left : left + width]
    return np.stack([x.ravel(), y.ravel()], axis=1).astype(np.int64)


def square(radius: int) -> Array:
    """The (N, 2) offsets of a whole square around a texel, in scanline order."""
    return grid(-radius, -radius, 2 * radius + 1, 2 * radius + 1)


def causal(radius: int) -> Array:
    """The L of the square that scanline order reaches before its centre."""
    offsets = square(radius)
    return offsets[: len(offsets) // 2]


def interior(image: Array, margin: int) -> Array:
    """The positions at least `margin` from every edge."""
    return grid(margin, margin, image.shape[1] - 2 * margin, image.shape[0] - 2 * margin)


def to_index(positions: Array, image: Array) -> Array:
    """(..., 2) positions in `image` as texel indices."""
    return positions[..., 1] * image.shape[1] + positions[..., 0]


def to_coords(indices: Array, image: Array) -> Array:
    """Texel indices in `image` as (..., 2) int32 positions."""
    y, x = np.divmod(indices.astype(np.int32, copy=False), np.int32(image.shape[1]))
    return np.stack([x, y], axis=-1)


def texels(image: Array) -> Array:
    """The image as one row for each index."""
    return image.reshape(-1, image.shape[2])


def gather(image: Array, positions: Array, offsets: Array) -> Array:
    """A row for each position: the colours at `offsets` from it, mirrored past the edges."""
    reach = int(np.abs(offsets).max(initial=0))
    padded = np.pad(image, ((reach, reach), (reach, reach), (0, 0)), mode="reflect")
    centres, steps = to_index(positions + reach, padded), to_index(offsets, padded)
    vectors = np.empty((len(positions), len(offsets), image.shape[2]), image.dtype)
    for start in range(0, len(centres), BATCH):
        batch = slice(start, start + BATCH)
        vectors[batch] = texels(padded).take(centres[batch, None] + steps, axis=0)
    return vectors.reshape(len(positions), len(offsets) * image.shape[2])


def principal_axes(vectors: Array, count: int, weights: Array | float = 1.0) -> Array:
    """A (length, count) projection that never lengthens a weighted distance, and keeps most."""
    scale = np.sqrt(np.broadcast_to(weights, vectors.shape[1]))
    # An odd stride does not lock onto the columns of an image of even width.
    sample = vectors[:: len(vectors) // PCA_SAMPLES | 1] * scale
    sample -= sample.mean(axis=0)
    axes = np.linalg.eigh(sample.T @ sample)[1][:, ::-1][:, :count]
    return np.ascontiguousarray(axes * scale[:, None], dtype=np.float32)


def project(vectors: Array, axes: Array) -> Array:
    """(N, length) vectors as (N, count) float32 points along `principal_axes`."""
    starts = range(0, len(vectors), BATCH)
    return np.concatenate([vectors[i : i + BATCH].astype(np.float32) @ axes for i in starts])
