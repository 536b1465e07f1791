"""What all decoders share: their result, their limits, and the steps from samples to pixels."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from texsynth_gl.errors import warn
from texsynth_gl.image.filters import fill
from texsynth_gl.image.picture import Alpha, Array, Picture, from_unit, has_alpha, to_unit

MAX_SIDE = 16384
LEFT_OUT = "has channels that are neither colour nor alpha; they are left out"

# Terrain files mark missing data with values beyond these. Even the sun in an HDR lies within.
_LOW_MARK, _HIGH_MARK = -999, 1e18
_MOST_GAPS = 0.05  # of the picture; a larger smooth patch would show all over the texture
_LARGEST = 2.0**100  # a whole picture of such values can still be summed in 32-bit floats


class Decoded(NamedTuple):
    """What a codec's `decode` returns: the stored channels, and what the file says about them.

    `read_picture` makes a `Picture` of this, which explains the fields that the two share.
    """

    pixels: Array
    icc: bytes | None = None
    linear: bool = False
    """Whether the format's colour is linear light by convention. A profile overrules this."""
    alpha: Alpha = "straight"
    note: str = ""
    """What was passed over or assumed, as the rest of a warning that begins with the name."""
    dpi: tuple[float, float] | None = None
    palette: bytes | None = None
    gap: float | None = None
    """The value that the file says stands for no data."""
    lens: float | None = None


class UnreadableError(Exception):
    """A picture can't be read. The message gives the cause and the fix, and `read_picture` adds the
    file's name."""


def check_size(width: int, height: int) -> None:
    """Refuse an empty or oversized picture. Decoders call this before they allocate anything."""
    if max(width, height) > MAX_SIDE:
        raise UnreadableError(
            f"it is {width}×{height} pixels and the limit is {MAX_SIDE} a side; crop or shrink it"
        )
    if min(width, height) < 1:
        raise UnreadableError(f"it is {width}×{height} pixels, so there is nothing in it")


def standardise(samples: Array) -> Array:
    """An (H, W) or (H, W, C) array of real numbers in the shape and types that `Picture` holds.

    Numbers keep their values: other integers go to the narrowest of our types that has room.
    """
    if samples.ndim == 2:
        samples = samples[..., None]
    if samples.ndim != 3 or not 1 <= samples.shape[2] <= 4:
        raise UnreadableError(
            f"its shape is {samples.shape}; give (height, width) or (height, width, 1 to 4)"
        )
    check_size(samples.shape[1], samples.shape[0])
    kind, width = samples.dtype.kind, samples.dtype.itemsize
    if kind == "b":
        return np.where(samples, np.uint8(255), np.uint8(0))
    if kind == "u" and width <= 2:
        return samples.astype(f"u{width}", copy=False)
    if kind in "iu":
        if samples.min() < 0 or samples.max() > 65535:
            return samples.astype(np.float32)
        return samples.astype(np.uint16 if width == 2 or samples.max() > 255 else np.uint8)
    if kind != "f":
        raise UnreadableError(f"its values are {samples.dtype}; give uint8, uint16 or float32")
    with np.errstate(over="ignore", invalid="ignore"):
        pixels = samples.astype(np.float32, copy=False)
    finite = np.isfinite(pixels)
    if not finite.all():
        y, x, _ = np.unravel_index(finite.argmin(), finite.shape)
        raise UnreadableError(
            f"it holds NaN or infinite values, the first at x={x}, y={y}; replace them with numbers"
        )
    return pixels


def full_range(samples: Array, bits: int) -> Array:
    """Stretch integers of a depth such as 4, 10 or 12 `bits` to fill the type that holds them."""
    return from_unit(samples / np.float32(2**bits - 1), samples.dtype)


def upright(pixels: Array, orientation: object) -> Array:
    """Undo an EXIF or TIFF orientation. Values outside 2 to 8 leave the pixels as they are."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    return pixels


def profile_fits(icc: bytes, channels: int) -> bool:
    """Whether the colour space in the profile's header is that of the pixels."""
    return icc[16:20] == (b"RGB " if channels >= 3 else b"GRAY")


def as_opacity(picture: Picture) -> Picture:
    """Take the last channel of a picture that was read `untouched` as opacity.

    Premultiplied colour is divided by its alpha. A channel that the file doesn't mark as opacity is
    dropped, with a warning.
    """
    pixels = picture.pixels
    if picture.alpha == "straight" or not has_alpha(pixels):
        return picture
    if picture.alpha == "premultiplied":
        pixels = _unpremultiply(pixels)
    else:
        if pixels[..., -1].any():
            warn(f"{picture.name} {LEFT_OUT}")
        else:
            warn(f"{picture.name} has a last channel that is zero everywhere; it is left out")
        pixels = pixels[..., :-1].copy()
    return replace(picture, pixels=pixels, alpha="straight")


def resolution(dpi: Any) -> tuple[float, float] | None:
    """The dots per inch (x, y) that a file gives, or None if they are missing or placeholders.

    They are rounded, since PNG and BMP count whole pixels a metre. TIFF writes 1 for "unknown".
    """
    x, y = (round(float(value), 1) for value in dpi or (0, 0))
    return (x, y) if 3 < x < 1e6 and 3 < y < 1e6 else None


def doubting_alpha(decoded: Decoded) -> Decoded:
    """Mark an alpha channel that is zero everywhere as "extra", rather than as opacity.

    This is for the formats whose writers often declare alpha and never fill it in.
    """
    blank = has_alpha(decoded.pixels) and not decoded.pixels[..., -1].any()
    return decoded._replace(alpha="extra") if blank else decoded


def _unpremultiply(pixels: Array) -> Array:
    """Divide colour by alpha, wherever there is any alpha to divide by."""
    values = to_unit(pixels)
    colour, alpha = values[..., :-1], values[..., -1:]
    with np.errstate(over="ignore"):
        straight = colour / np.where(alpha > 0, alpha, 1)
    np.copyto(colour, straight, where=np.isfinite(straight))
    return from_unit(values, pixels.dtype)


def without_gaps(pixels: Array, declared: float | None, name: str) -> Array:
    """Fill the places that have no data from around them, with a warning; or refuse, if many.

    Terrain files mark such places with one value far outside their heights. `declared` is that
    value if the file names it; otherwise it is looked for.
    """
    mark = _gap_mark(pixels) if declared is None else declared
    huge = pixels.dtype.kind == "f" and max(-pixels.min(), pixels.max()) > _LARGEST
    if huge and (mark is None or np.abs(pixels[pixels != mark]).max(initial=0) > _LARGEST):
        raise UnreadableError(
            "it holds values beyond 1e30, which are too large to blend; scale or replace them"
        )
    if mark is None or not (pixels == mark).any():
        return pixels
    missing = np.max(pixels == mark, 2, keepdims=True)
    what = f"no data ({mark:g}) in {missing.mean():.2%} of its pixels"
    if missing.mean() > _MOST_GAPS:
        raise UnreadableError(f"it has {what}; crop or fill them in another program")
    warn(f"{name} has {what}; they are filled from around them")
    filled = fill(np.where(missing, 0, pixels).astype(np.float32), ~missing)
    return (filled if pixels.dtype.kind == "f" else np.rint(filled)).astype(pixels.dtype)


def _gap_mark(pixels: Array) -> float | None:
    """The value that seems to stand for "no data", if any.

    That is an extreme value which lies farther from all the others than those spread.
    """
    if pixels.dtype.kind != "f":
        return None
    low, high = float(pixels.min()), float(pixels.max())
    if low > _LOW_MARK and high < _HIGH_MARK:
        return None
    mark = low if -low > high or high < _HIGH_MARK else high
    others = pixels != np.float32(mark)
    least = float(pixels.min(where=others, initial=high))
    most = float(pixels.max(where=others, initial=low))
    return mark if max(least - mark, mark - most) > most - least > 0 else None
