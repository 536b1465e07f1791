"""Pixels of any depth and channels as colours, greys or a mask; and tables of the sRGB curve.

All arrays are (height, width, channels), as in `Picture`.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from texsynth_gl.image.picture import (
    BYTE,
    Array,
    from_unit,
    has_alpha,
    to_linear,
    to_srgb,
    to_unit,
    with_depth,
)

_ENTRIES_A_CODE = 16  # in the table from light to sRGB, so that its error is far below one code


def colour_part(pixels: Array) -> Array:
    """A view of the pixels without their alpha."""
    return pixels[..., :-1] if has_alpha(pixels) else pixels


def luminance(colours: Array) -> Array:
    """One float32 channel of brightness, in the units of the grey or RGB `colours`."""
    values = colours.astype(np.float32)
    if values.shape[-1] == 1:
        return values
    return (values[..., :1] + 2 * values[..., 1:2] + values[..., 2:]) / 4


def rgb_bytes(pixels: Array) -> Array:
    """Three bytes a pixel. Transparent parts are black, whatever is hidden under them."""
    if has_alpha(pixels):
        values = to_unit(pixels)
        pixels = values[..., :-1] * values[..., -1:]
    return np.broadcast_to(with_depth(pixels, BYTE), (*pixels.shape[:2], 3)).copy()


def grey_bytes(pixels: Array) -> Array:
    """One byte a pixel.

    Paint on a transparent layer is laid on black if it is mostly light, and on white otherwise, so
    that a mask shows whichever colour it was painted in.
    """
    if pixels.shape[2] == 1:
        return with_depth(pixels, BYTE).copy()
    grey = luminance(colour_part(to_unit(pixels)))
    if has_alpha(pixels):
        alpha = to_unit(pixels[..., -1:])
        shown = alpha > 0.5
        mostly_light = 2 * np.count_nonzero(shown & (grey > 0.5)) > np.count_nonzero(shown)
        grey = grey * alpha + (0 if mostly_light else 1 - alpha)
    return from_unit(grey, BYTE)


def mask_bytes(pixels: Array) -> Array:
    """255 where a mask is nearer white than black, and 0 elsewhere.

    In a mask of integers that holds only 0 and 1, the 1 counts as white.
    """
    if pixels.dtype.kind == "u" and pixels.shape[2] == 1 and pixels.max() == 1:
        return (pixels > 0) * np.uint8(255)
    return (grey_bytes(pixels) > 127) * np.uint8(255)


def common_format(images: Sequence[Array]) -> list[Array]:
    """The images at the greatest depth among them, with colour and alpha if any has them."""
    dtype = max((image.dtype for image in images), key=lambda kind: kind.itemsize)
    colours = max(colour_part(image).shape[2] for image in images)
    alpha = any(map(has_alpha, images))
    result = []
    for image in images:
        if image.dtype != dtype or image.shape[2] != colours + alpha:
            values = to_unit(image)
            parts = [np.broadcast_to(colour_part(values), (*image.shape[:2], colours))]
            if alpha:
                last = values[..., -1:]
                parts.append(last if has_alpha(image) else np.ones_like(last))
            image = from_unit(np.concatenate(parts, 2), dtype)
        result.append(image)
    return result


# Resampling reads the sRGB curve from tables, because a power's last bit differs between
# processors. There are two pairs: float32 for `resize.resample`, and integers for the scale pass,
# where every driver must agree. They round differently, and saved scenes pin both.


@cache
def _srgb_float_tables(dtype: np.dtype) -> tuple[Array, Array]:
    """The linear light of each sRGB code, and the sRGB value for each square root of light.

    Going by the root spreads the entries about evenly over the codes.
    """
    count = np.iinfo(dtype).max + 1
    light = to_linear(np.linspace(0, 1, count))
    encoded = to_srgb(np.linspace(0, 1, count * _ENTRIES_A_CODE + 1) ** 2)
    return light.astype(np.float32), encoded.astype(np.float32)


def srgb_to_light(colours: Array) -> Array:
    """Linear light as float32, from sRGB pixels of any depth."""
    if colours.dtype.kind == "f":
        return to_linear(colours)
    return _srgb_float_tables(colours.dtype)[0][colours]


def light_to_srgb(light: Array, dtype: np.dtype) -> Array:
    """sRGB as float32 with white at 1, exact enough to be stored as `dtype`."""
    if dtype.kind == "f":
        return to_srgb(light)
    table = _srgb_float_tables(dtype)[1]
    return table[np.rint(np.sqrt(light.clip(0, 1)) * np.float32(len(table) - 1)).astype(np.int32)]


@cache
def srgb_integer_tables(bits: int, wide: bool) -> tuple[Array, Array]:
    """The linear light of each sRGB code of `bits` bits, and the nearest code for each light.

    Light has 16 bits, or 20 if `wide`. Both tables are (rows, up to 1024, 1), to fit in a texture.
    """
    count, top = 1 << bits, 65535 << 4 * wide
    light = np.rint(to_linear(np.arange(count) / (count - 1)) * top).astype(np.uint32)
    midpoints = (light[1:] + light[:-1]) // 2 + 1
    spans = np.diff(midpoints, prepend=0, append=65536 << 4 * wide)
    codes = np.arange(count, dtype=f"uint{bits}").repeat(spans)
    return light.reshape(-1, min(count, 1024), 1), codes.reshape(-1, 1024, 1)
