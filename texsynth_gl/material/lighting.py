"""Evening out the light across a photo."""

import numpy as np

from texsynth_gl.base.filters import shrink
from texsynth_gl.base.picture import Array, from_unit, has_alpha, to_unit
from texsynth_gl.material.colours import colour_part

# Enough for a slope and a vignette, and too stiff to follow the texture itself.
_BRIGHTNESS_DEGREE = 4
_TINT_DEGREE = 1


def flatten(pixels: Array) -> Array:
    """Divide by a polynomial fitted to the logarithm of the picture."""
    values = to_unit(pixels)
    factor = max(1, min(values.shape[:2]) // 48)
    alpha = values[..., -1:] if has_alpha(values) else np.ones_like(values[..., :1])
    weight = shrink(alpha, factor)
    small = shrink(colour_part(values) * alpha, factor) / np.maximum(weight, 1e-6)
    logs = np.log(np.maximum(small, 0) + 0.01)
    brightness = logs.mean(2, keepdims=True)
    size = values.shape[:2]
    light = _fit(brightness, weight, _BRIGHTNESS_DEGREE, size)
    light = light + _fit(logs - brightness, weight, _TINT_DEGREE, size)
    colour_part(values)[:] *= np.exp(np.clip(light.mean((0, 1)) - light, -2, 2))
    return from_unit(values, pixels.dtype)


def _fit(values: Array, weight: Array, degree: int, size: tuple[int, ...]) -> Array:
    def powers(count: int) -> Array:
        places = (2 * np.arange(count) + 1) / count - 1
        return np.vander(places, degree + 1, increasing=True).astype(np.float32)

    used = np.add.outer(np.arange(degree + 1), np.arange(degree + 1)) <= degree
    terms = np.einsum("yi,xj->yxij", *map(powers, values.shape[:2]))[..., used] * weight
    rows = terms.shape[0] * terms.shape[1]
    coefficients = np.zeros((degree + 1, degree + 1, values.shape[2]), np.float32)
    coefficients[used] = np.linalg.lstsq(
        terms.reshape(rows, -1), (values * weight).reshape(rows, -1)
    )[0]
    down, across = map(powers, size)
    return np.einsum("yi,ijc,xj->yxc", down, coefficients, across, optimize=True)
