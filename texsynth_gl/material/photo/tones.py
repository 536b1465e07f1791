"""Tones: pixel values on a logarithmic scale, on which a change of light is an addition.

Saved scenes depend on this arithmetic.
"""

import numpy as np

from texsynth_gl.image.filters import shrink
from texsynth_gl.image.picture import Array, has_alpha

MAX_GAIN = 2.0  # more contrast than this only brings out noise and JPEG blocks
STRIP_PIXELS = 1 << 15  # few enough to stay in the processor's cache
_TOE = np.float32(0.04)  # added before a logarithm, so that the noise in black counts for little
_CALMING = 0.5  # how fast colour fades as a place is relit; more leaves a photo's corners grey
_SHADOW = 1.5  # tones below its surroundings, about a quarter as bright: a pixel is then unlit


def alpha_of(values: Array) -> Array:
    return values[..., -1:] if has_alpha(values) else np.ones_like(values[..., :1])


def cell_means(values: Array, alpha: Array, factor: int) -> tuple[Array, Array]:
    """For each square of `factor` pixels a side: its mean weighted by alpha, and its mean alpha."""
    weight = shrink(alpha, factor)
    return shrink(values * alpha, factor) / np.maximum(weight, 1e-6), weight


def relit(tones: Array, local: Array, usual: Array, gain: Array) -> Array:
    """Tones moved from their `local` mean to the photo's `usual` one, with `gain` times the
    contrast.
    """
    grey, local_grey, usual_grey = grey_of(tones), grey_of(local), grey_of(usual)
    tones, local = in_planes(tones), in_planes(local)
    detail = (grey - local_grey) * gain
    # Near black and white, tones magnify the noise in colour, which must not come along.
    calm = np.exp(-_CALMING * np.abs(usual_grey - local_grey))
    colour = (tones - grey) * calm
    # A crack gets none of the lamp's light, so it has none of its cast to correct.
    lit = (1 + detail / _SHADOW).clip(0, 1)
    return usual_grey + detail + colour + lit * (usual - usual_grey - (local - local_grey) * calm)


def in_planes(values: Array) -> Array:
    """The same values, with each channel in one block of memory.

    NumPy's inner loops then run along the rows, which is much quicker than over three channels.
    """
    return np.moveaxis(np.moveaxis(values, -1, 0).copy(), 0, -1)


def grey_of(tones: Array) -> Array:
    """The mean of the channels; a product is quicker than `mean` along so short an axis."""
    return tones @ np.full((tones.shape[-1], 1), 1 / tones.shape[-1], np.float32)


def to_tones(values: Array, toe: np.float32 | None) -> Array:
    """Tones from values with white at 1.

    Values between black and white need no `toe`, and are stretched towards both ends. Others take
    one: the value below which the scale is about linear.
    """
    if toe is not None:
        return np.arcsinh(values / toe)
    return np.log((values + _TOE) / (1 + _TOE - values))


def from_tones(tones: Array, toe: np.float32 | None) -> Array:
    """The inverse of `to_tones`."""
    if toe is not None:
        return np.sinh(tones) * toe
    values = (0.5 + _TOE) * np.tanh(tones / 2)
    # That overshoots black and white by up to the toe, which a parabola rolls off.
    excess = values - values.clip(_TOE - 0.5, 0.5 - _TOE)
    return values - excess * np.abs(excess) / (4 * _TOE) + 0.5
