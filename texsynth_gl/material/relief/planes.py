"""Quick filters on (height, width) floats. They needn't give the same bits on every machine."""

import numpy as np
from PIL import Image

from texsynth_gl.image.filters import Wrap, extend
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array


def padded(plane: Array, x: int, y: int, wrap: Wrap) -> Array:
    if wrap[0] != wrap[1]:
        return extend(plane, x, y, wrap)
    return np.pad(plane, ((y, y), (x, x)), "wrap" if wrap[0] else "symmetric")  # the same, quicker


def resized(plane: Array, size: Pair, wrap: Wrap) -> Array:
    height, width = plane.shape
    if size == (width, height):
        return plane
    x, y = (2 * -(-old // new) + 1 for old, new in zip((width, height), size, strict=True))
    image = Image.fromarray(padded(plane.astype(np.float32, copy=False), x, y, wrap))
    return np.asarray(image.resize(size, Image.Resampling.BICUBIC, (x, y, x + width, y + height)))


def reduced(plane: Array, side: float, wrap: Wrap) -> Array:
    """With no more pixels than a square of this `side`."""
    share = min(side / np.sqrt(plane.size), 1)
    width, height = (max(round(length * share), 2) for length in plane.shape[::-1])
    return resized(plane, (width, height), wrap)


def slopes(plane: Array, wrap: Wrap) -> tuple[Array, Array]:
    """The rise for each pixel to the right, and for each pixel down."""
    wide = padded(plane, 1, 1, wrap)
    return (wide[1:-1, 2:] - wide[1:-1, :-2]) / 2, (wide[2:, 1:-1] - wide[:-2, 1:-1]) / 2


def steepness(plane: Array, wrap: Wrap) -> float:
    """The root mean square of the slopes."""
    return float(np.sqrt(np.mean(np.square(slopes(plane, wrap)))))
