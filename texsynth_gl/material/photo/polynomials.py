"""Low polynomials in x and y, fitted to a picture. Saved scenes depend on this arithmetic."""

import numpy as np

from texsynth_gl.base.filters import shrink
from texsynth_gl.base.picture import Array, has_alpha


def alpha_of(values: Array) -> Array:
    return values[..., -1:] if has_alpha(values) else np.ones_like(values[..., :1])


def cell_means(values: Array, alpha: Array, factor: int) -> tuple[Array, Array]:
    """The mean of what shows in each square, and how much of the square shows."""
    weight = shrink(alpha, factor)
    return shrink(values * alpha, factor) / np.maximum(weight, 1e-6), weight


def powers(count: int, terms: int) -> Array:
    """(count, terms) powers of places that run from -1 to 1."""
    places = (2 * np.arange(count) + 1) / count - 1
    return np.vander(places, terms, increasing=True).astype(np.float32)


def fit(values: Array, weight: Array, degree: int) -> Array:
    """The polynomial nearest each channel, as (power of y, power of x, channel) coefficients."""
    used = np.add.outer(np.arange(degree + 1), np.arange(degree + 1)) <= degree
    down, across = (powers(count, degree + 1) for count in values.shape[:2])
    terms = np.einsum("yi,xj->yxij", down, across)[..., used] * weight
    rows = terms.shape[0] * terms.shape[1]
    coefficients = np.zeros((degree + 1, degree + 1, values.shape[2]), np.float32)
    coefficients[used] = np.linalg.lstsq(
        terms.reshape(rows, -1), (values * weight).reshape(rows, -1)
    )[0]
    return coefficients


def surface(coefficients: Array, shape: tuple[int, ...]) -> Array:
    down, across = (powers(count, len(coefficients)) for count in shape[:2])
    return np.einsum("yi,ijc,xj->yxc", down, coefficients, across, optimize=True)
