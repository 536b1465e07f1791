"""Quick filters on (height, width) floats. They needn't give the same bits on every machine."""

import numpy as np

from texsynth_gl.image.filters import Wrap, extend_plane
from texsynth_gl.image.picture import Array
from texsynth_gl.image.resize import bicubic


def reduced(plane: Array, side: float, wrap: Wrap) -> Array:
    """With no more pixels than a square of this `side`."""
    share = min(side / np.sqrt(plane.size), 1)
    width, height = (max(round(length * share), 2) for length in plane.shape[::-1])
    return bicubic(plane, (width, height), wrap)


def slopes(plane: Array, wrap: Wrap) -> tuple[Array, Array]:
    """The rise for each pixel to the right, and for each pixel down."""
    wide = extend_plane(plane, 1, 1, wrap)
    return (wide[1:-1, 2:] - wide[1:-1, :-2]) / 2, (wide[2:, 1:-1] - wide[:-2, 1:-1]) / 2


def steepness(plane: Array, wrap: Wrap) -> float:
    """The root mean square of the slopes."""
    return float(np.sqrt(np.mean(np.square(slopes(plane, wrap)))))
