"""How scene versions 1 and 2 evened out light. Whatever a polynomial of low degree in x and y
can follow is taken for light, and removed."""

import math

import numpy as np

from texsynth_gl.image.colours import colour_part
from texsynth_gl.image.filters import stretch
from texsynth_gl.image.picture import Array, from_unit, to_unit
from texsynth_gl.material.photo.tones import (
    MAX_GAIN,
    STRIP_PIXELS,
    alpha_of,
    cell_means,
    from_tones,
    grey_of,
    relit,
    to_tones,
)

_CONTRAST_DEGREE = 4
_MEAN_DEGREE = 6  # high enough to follow a sheen
_FIT_CELLS = 24  # along the shorter side: the cells whose means the polynomials are fitted to


def even_brightness(pixels: Array) -> Array:
    """Version 1's way: divide by a polynomial that is fitted to the picture's logarithm. It has
    degree 4 for brightness, and degree 1 for hue."""
    values = to_unit(pixels)
    factor = max(1, min(values.shape[:2]) // 48)
    small, weight = cell_means(colour_part(values), alpha_of(values), factor)
    logs = np.log(np.maximum(small, 0) + 0.01)
    brightness = logs.mean(2, keepdims=True)
    light = _evaluated(_fitted(brightness, weight, 4), values.shape)
    light = light + _evaluated(_fitted(logs - brightness, weight, 1), values.shape)
    colour_part(values)[:] *= np.exp(np.clip(light.mean((0, 1)) - light, -2, 2))
    return from_unit(values, pixels.dtype)


def even_tones(pixels: Array) -> Array:
    """Version 2's way: give the picture the same mean colour and contrast everywhere. The work
    is done in tones (material/photo/tones.py), which can't clip."""
    height, width = pixels.shape[:2]
    factor = min(16, min(height, width) // _FIT_CELLS)
    colours = colour_part(pixels)
    bounded = pixels.dtype.kind != "f" or bool(colours.min() >= 0 and colours.max() <= 1)
    if not factor:
        return pixels  # too little to tell light from texture
    cell = min(height, width) / _FIT_CELLS
    across, down = (factor * min(round(side / cell), 4 * _FIT_CELLS) for side in (width, height))
    sample = to_unit(stretch(pixels, (across, down)))
    # Without a white, the toe follows the picture's scale, and clears any values below black.
    shades = colour_part(sample)
    scale = 0.1 * np.abs(shades).mean() - 2 * min(shades.min(), 0) + 1e-9
    toe = None if bounded else np.float32(scale)
    alpha, tones = alpha_of(sample), to_tones(shades, toe)

    means, weight = cell_means(tones, alpha, factor)
    mean_field = _fitted(means, weight, _MEAN_DEGREE)
    detail = grey_of(tones - _evaluated(mean_field, tones.shape))
    spreads = np.log(cell_means(np.abs(detail), alpha, factor)[0] + 0.01)
    contrast = _fitted(spreads, weight, _CONTRAST_DEGREE)
    usual_mean, usual_contrast = (
        (v * weight).sum((0, 1)) / max(weight.sum(), 1e-6) for v in (means, spreads)
    )
    contrast[0, 0] -= usual_contrast[0]

    # Each row of a field is a mix of these (degree + 1, width * channels) rows.
    mean_rows, contrast_rows = (
        np.einsum("ijc,xj->ixc", field, _powers(width, len(field))).reshape(len(field), -1)
        for field in (mean_field, contrast)
    )
    # Clipped, since where nothing shows, the polynomial has no data and runs off.
    lowest, highest = means.min() - 1, means.max() + 1
    mixes, limit = _powers(height, len(mean_field)), math.log(MAX_GAIN)
    result, rows = pixels.copy(), max(1, STRIP_PIXELS // width)
    for top in range(0, height, rows):
        mix, strip = mixes[top : top + rows], colour_part(result[top : top + rows])
        local = (mix @ mean_rows).clip(lowest, highest).reshape(strip.shape)
        gain = np.exp(-(mix[:, : len(contrast)] @ contrast_rows).clip(-limit, limit))[..., None]
        tones = relit(to_tones(to_unit(strip), toe), local, usual_mean, gain)
        strip[:] = from_unit(from_tones(tones, toe), pixels.dtype)
    return result


def _powers(count: int, terms: int) -> Array:
    """(count, terms) powers of places that run from -1 to 1."""
    places = (2 * np.arange(count) + 1) / count - 1
    return np.vander(places, terms, increasing=True).astype(np.float32)


def _fitted(values: Array, weight: Array, degree: int) -> Array:
    """The weighted least-squares polynomial for each channel of (H, W, channels) values, as
    coefficients by (power of y, power of x, channel)."""
    used = np.add.outer(np.arange(degree + 1), np.arange(degree + 1)) <= degree
    down, across = (_powers(count, degree + 1) for count in values.shape[:2])
    terms = np.einsum("yi,xj->yxij", down, across)[..., used] * weight
    rows = terms.shape[0] * terms.shape[1]
    coefficients = np.zeros((degree + 1, degree + 1, values.shape[2]), np.float32)
    coefficients[used] = np.linalg.lstsq(
        terms.reshape(rows, -1), (values * weight).reshape(rows, -1)
    )[0]
    return coefficients


def _evaluated(coefficients: Array, shape: tuple[int, ...]) -> Array:
    """The (H, W, channels) values of such polynomials over a picture of this shape."""
    down, across = (_powers(count, len(coefficients)) for count in shape[:2])
    return np.einsum("yi,ijc,xj->yxc", down, coefficients, across, optimize=True)
