"""Places with no data, which terrain files mark with a value far outside their heights."""

import numpy as np

from texsynth_gl.base.filters import fill
from texsynth_gl.base.picture import Array
from texsynth_gl.errors import warn
from texsynth_gl.files.pixels import UnreadableError

_HUGE = 1e18  # its square is about the most that float32 holds
_LOW = -999  # the highest of the usual marks
_MOST = 0.05  # of the picture; a larger smooth patch would show all over the texture


def without_gaps(pixels: Array, declared: float | None, name: str) -> Array:
    """Small gaps are filled from around them, with a warning."""
    gaps = _gaps(pixels, declared)
    if gaps is None or not gaps.any():
        return pixels
    missing = np.max(gaps, 2, keepdims=True)
    what = f"no data ({pixels.flat[gaps.argmax()]:g}) in {missing.mean():.2%} of its pixels"
    if missing.mean() > _MOST:
        raise UnreadableError(f"it has {what}; crop or fill them in another program")
    warn(f"{name} has {what}; they are filled from around them")
    filled = fill(np.where(missing, 0, pixels).astype(np.float32), ~missing)
    return (filled if pixels.dtype.kind == "f" else np.rint(filled)).astype(pixels.dtype)


def _gaps(pixels: Array, declared: float | None) -> Array | None:
    gaps = None if declared is None else pixels == declared
    if pixels.dtype.kind != "f":
        return gaps
    low, high = float(pixels.min()), float(pixels.max())
    if max(-low, high) > _HUGE:
        return np.abs(pixels) > _HUGE
    if gaps is None and low <= _LOW and low < high:
        # A mark lies farther below the other values than those spread.
        lowest = float(pixels.min(where=pixels > low, initial=high))
        return pixels == low if lowest - low > high - lowest > 0 else None
    return gaps
