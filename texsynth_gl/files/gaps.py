"""Places with no data, which terrain files mark with a value far outside their heights."""

import numpy as np

from texsynth_gl.errors import warn
from texsynth_gl.files.pixels import UnreadableError
from texsynth_gl.image.filters import fill
from texsynth_gl.image.picture import Array

_LOW, _HIGH = -999, 1e18  # the usual marks lie beyond these, and the sun does not
_MOST = 0.05  # of the picture; a larger smooth patch would show all over the texture
_LARGEST = 2.0**100  # a whole picture of such values can still be summed in 32-bit floats


def without_gaps(pixels: Array, declared: float | None, name: str) -> Array:
    """Small gaps are filled from around them, with a warning."""
    mark = _mark(pixels) if declared is None else declared
    huge = pixels.dtype.kind == "f" and max(-pixels.min(), pixels.max()) > _LARGEST
    if huge and (mark is None or np.abs(pixels[pixels != mark]).max(initial=0) > _LARGEST):
        raise UnreadableError(
            "it holds values beyond 1e30, which are too large to blend; scale or replace them"
        )
    if mark is None or not (pixels == mark).any():
        return pixels
    missing = np.max(pixels == mark, 2, keepdims=True)
    what = f"no data ({mark:g}) in {missing.mean():.2%} of its pixels"
    if missing.mean() > _MOST:
        raise UnreadableError(f"it has {what}; crop or fill them in another program")
    warn(f"{name} has {what}; they are filled from around them")
    filled = fill(np.where(missing, 0, pixels).astype(np.float32), ~missing)
    return (filled if pixels.dtype.kind == "f" else np.rint(filled)).astype(pixels.dtype)


def _mark(pixels: Array) -> float | None:
    """An extreme value that lies farther from all the others than those spread."""
    if pixels.dtype.kind != "f":
        return None
    low, high = float(pixels.min()), float(pixels.max())
    if low > _LOW and high < _HIGH:
        return None
    mark = low if -low > high or high < _HIGH else high
    others = pixels != np.float32(mark)
    low, high = (
        float(pixels.min(where=others, initial=high)),
        float(pixels.max(where=others, initial=low)),
    )
    return mark if max(low - mark, mark - high) > high - low > 0 else None
