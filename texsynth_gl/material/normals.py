"""Tangent-space normal maps, whose pixels are directions and not colours."""

import numpy as np

from texsynth_gl.base.picture import Array, from_unit, to_unit, white

_LENGTH_TOLERANCE = 0.01  # just over what rounding to eight bits does


def _vectors(pixels: Array) -> Array:
    return 2 * to_unit(pixels[..., :3]) - 1


def _squared_length(vectors: Array) -> Array:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return x * x + y * y + z * z


def is_normal_map(pixels: Array) -> bool:
    if pixels.shape[2] < 3:
        return False
    step = max(1, min(pixels.shape[:2]) // 48)
    vectors = 2 * np.clip(to_unit(pixels[::step, ::step, :3]), 0, 1) - 1
    x, y, z = vectors.mean((0, 1))
    unit = np.abs(np.sqrt(_squared_length(vectors)) - 1) < 0.12
    return bool(unit.mean() > 0.9 and z > 0.5 and max(abs(x), abs(y)) < 0.25)


def renormalise(pixels: Array) -> None:
    """Restore unit length, in place, wherever blending or filtering has lost it."""
    for start in range(0, len(pixels), 32):  # a few rows at a time stay in the processor's cache
        rows = pixels[start : start + 32]
        vectors = _vectors(rows)
        squared = _squared_length(vectors)
        wrong = (np.abs(squared - 1) > 2 * _LENGTH_TOLERANCE) & (squared > 1e-6)
        unit = vectors[wrong] / np.sqrt(squared[wrong])[:, None]
        rows[wrong, :3] = from_unit((unit + 1) / 2, pixels.dtype)


def green_is_up(pixels: Array) -> bool:
    """OpenGL's convention or DirectX's: only the right one gives slopes that a surface can have."""
    x, y, _ = np.moveaxis(_vectors(pixels[:1024, :1024]), -1, 0)
    down_x, across_y = x[2:, 1:-1] - x[:-2, 1:-1], y[1:-1, 2:] - y[1:-1, :-2]
    return bool((down_x * across_y).sum() <= 0)


def reorient(pixels: Array, mirrored: bool, turns: int, green_up: bool) -> Array:
    """The directions after a mirror in x and then anticlockwise quarter turns."""
    full = pixels.dtype.type(white(pixels.dtype))
    x, y = pixels[..., 0], pixels[..., 1]
    if mirrored:
        x = full - x
    for _ in range(turns):
        x, y = (full - y, x) if green_up else (y, full - x)
    return np.dstack([x, y, pixels[..., 2:]])
