"""Filters a scaled overlay's atlas ahead of time, so that a shader draws what a render does.

A render scales an overlay with a Lanczos filter, and an engine has only a bilinear one. So the
atlas gets the render's filter here, with enough texels for a bilinear filter to do the rest.
"""

import numpy as np

from texsynth_gl.image import resize
from texsynth_gl.image.filters import Wrap
from texsynth_gl.image.picture import Array

_LONGEST_SIDE = 4096  # an atlas that would grow beyond this is not worth its memory


def density_for(scale: float, pixels: Array) -> int:
    """Texels for each pixel of an atlas that is drawn at `scale`, or 0 to leave it unfiltered.

    The finest detail that the render's filter leaves must span two texels.
    """
    density = 1 if scale <= 0.5 else 2
    return density * (scale != 1 and density * max(pixels.shape) <= _LONGEST_SIDE)


def prefiltered(
    pixels: Array, scale: tuple[float, float], density: int, wrap: Wrap, filtering: resize.Filtering
) -> Array:
    """The atlas as a render at `scale` would filter it, with `density` texels for each pixel."""
    kernels = []
    for side, ratio, wraps in zip(pixels.shape[1::-1], scale, wrap, strict=True):
        taps, weights = resize.kernel(
            (np.arange(side * density) + 0.5) * ratio / density - 0.5, ratio
        )
        taps = taps.astype(np.int64)
        kernels.append((taps % side if wraps else taps.clip(0, side - 1), weights))
    values = resize.resample(pixels, kernels[0], kernels[1], filtering).astype(np.float32)
    # A bilinear filter blurs, the more the further between two texels it is read. The first terms
    # of the series for its inverse undo that.
    for axis, ratio, wraps in zip((1, 0), scale, wrap, strict=True):
        between = ((np.arange(256) + 0.5) * density / ratio - 0.5) % 1
        blur = np.float32((between * (1 - between)).mean() / 2)
        lost = blur * _curvature(values, axis, wraps)
        values += lost + 1.5 * blur * _curvature(lost, axis, wraps)
    return np.rint(values).clip(0, 255).astype(np.uint8)


def _curvature(values: Array, axis: int, wraps: bool) -> Array:
    """Twice each value, less both its neighbours along `axis`."""
    lines = np.arange(values.shape[axis])
    before, after = (
        values.take(lines + n, axis, mode="wrap" if wraps else "clip") for n in (-1, 1)
    )
    return 2 * values - before - after
