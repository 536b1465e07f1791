"""Checking the windows and points that callers ask for, before any work is done on them.

Each `checked_` function takes whatever the caller passed, and returns plain integers or raises
`InputError` with the argument's name and bounds.
"""

import operator
from typing import Any

import numpy as np

from texsynth_gl.errors import InputError
from texsynth_gl.image.geometry import Pair, Rect, size_text
from texsynth_gl.image.picture import Array
from texsynth_gl.settings import MAX_PERIOD, MAX_POSITION

MAX_SIDE = MAX_PERIOD
MAX_LEVEL = 8
MAX_ARRAY_PIXELS = 1 << 30

Size = int | Pair


def _pair(name: str, value: Any, low: int, high: int) -> Pair:
    try:
        x, y = map(operator.index, value)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must be two whole numbers, not {value!r:.60}") from None
    if min(x, y) < low or max(x, y) > high:
        raise InputError(f"`{name}` must be from {low} to {high} each way, not {x},{y}")
    return x, y


def checked_size(size: Any) -> Pair:
    """A width and a height. One number stands for a square."""
    return _pair("size", (size, size) if isinstance(size, int | np.integer) else size, 1, MAX_SIDE)


def checked_origin(origin: Any) -> Pair:
    return _pair("origin", origin, -MAX_POSITION, MAX_POSITION)


def checked_level(level: Any) -> int:
    """A mipmap level, at which 0 is full size and each step halves it."""
    if not isinstance(level, int | np.integer) or not 0 <= level <= MAX_LEVEL:
        raise InputError(f"`level` must be a whole number from 0 to {MAX_LEVEL}, not {level!r}")
    return int(level)


def check_fits_in_memory(window: Rect) -> None:
    """Refuse a window that is too large to return as one array. An export may be larger."""
    if window.area > MAX_ARRAY_PIXELS:
        raise InputError(
            f"`size` {size_text(window.size)} is too large for one array; use export or to_dask"
        )


def checked_points(points: Any) -> Array:
    """The pixel that each (x, y) position falls in, as an (N, 2) array of int64."""
    try:
        values = np.asarray(points, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError("points must be an (N, 2) array of x and y") from None
    values = values.reshape(0, 2) if not values.size else values
    if values.ndim != 2 or values.shape[1] != 2:
        raise InputError(f"points must be an (N, 2) array of x and y, not of shape {values.shape}")
    if not (np.abs(values) <= MAX_POSITION + MAX_SIDE).all():
        raise InputError(f"points must be finite, and at most {MAX_POSITION} from the origin")
    return np.floor(values).astype(np.int64)
