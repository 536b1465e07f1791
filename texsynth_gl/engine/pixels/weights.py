"""Who has the say at a pixel on a seam: shaders/weights.glsl. Arrays are (taps, pixels).

A plain feather averages unrelated grains, which loses contrast, and follows the staircase of the
samples. Here the taps of one patch pool their weights into one claim, which grows with the salience
of what the patch shows at the pixel. The strongest claim takes most of the others' shares, as in
Mikkelsen 2022, so the seam is narrow and winds along the picture's own shapes.
"""

import numpy as np

from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

WHOLE = 1 << 12


def salience_scale(salience: Array, size: Pair) -> Pair:
    """From pixels of an image of this size to texels of the table, in 16.16 fixed point."""
    return (salience.shape[1] << 16) // size[0], (salience.shape[0] << 16) // size[1]


def claims(x: Array, y: Array, weights: Array, salience: Array, size: Pair) -> Array:
    """Taps that look at the same pixel `x`, `y` of the image belong to one patch."""
    across, down = salience_scale(salience, size)
    texels = (y * down >> 16) * salience.shape[1] + (x * across >> 16)
    pixels = y * size[0] + x
    pooled = sum((pixels == pixel) * weight for pixel, weight in zip(pixels, weights, strict=True))
    return pooled * (salience.ravel().take(texels).astype(np.int32) + 1)


def sharpened(weights: Array, claimed: Array, sharpness: int) -> Array:
    """Weights that add up to WHOLE. A claim 4 / `sharpness` short of the best gets none."""
    best = claimed.max(0)
    shares = weights * (np.maximum(4 * best - (best - claimed) * sharpness, 0) >> 4)
    shares //= -(-shares.sum(0) // WHOLE)
    return shares + winner(claimed) * (WHOLE - shares.sum(0))


def winner(claimed: Array) -> Array:
    """True for the first of the taps with the strongest claim."""
    return np.arange(len(claimed))[:, None] == claimed.argmax(0)
