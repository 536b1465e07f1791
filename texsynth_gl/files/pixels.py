"""What all decoders share: the size limit, and the steps from stored samples to our pixels."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from texsynth_gl.errors import warn
from texsynth_gl.image.picture import Alpha, Array, Picture, from_unit, has_alpha, to_unit

MAX_SIDE = 16384
LEFT_OUT = "has channels that are neither colour nor alpha; they are left out"


class Decoded(NamedTuple):
    """The stored channels, and what the file says about them. See `Picture`."""

    pixels: Array
    icc: bytes | None = None
    linear: bool = False
    """The format's convention, which a profile overrules."""
    alpha: Alpha = "straight"
    note: str = ""
    """What was passed over or assumed, as the rest of a warning that begins with the name."""
    dpi: tuple[float, float] | None = None
    palette: bytes | None = None
    gap: float | None = None
    """The value that the file says stands for no data."""
    lens: float | None = None


class UnreadableError(Exception):
    """The cause and the fix. `read_picture` adds the file's name."""


def check_size(width: int, height: int) -> None:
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
    """A picture that was read untouched, with straight alpha or, if it had no opacity, none."""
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
    """Rounded, since PNG and BMP count whole pixels a metre. TIFF's 1 means that none was given."""
    x, y = (round(float(value), 1) for value in dpi or (0, 0))
    return (x, y) if 3 < x < 1e6 and 3 < y < 1e6 else None


def doubting_alpha(decoded: Decoded) -> Decoded:
    """For formats whose writers often declare alpha and leave it at zero."""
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
