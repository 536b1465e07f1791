"""`Picture`, an image in memory, and conversions between depths and curves of pixels."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
BYTE = np.dtype(np.uint8)

Alpha = Literal["straight", "premultiplied", "extra"]
"""What a file says of its last channel. An "extra" one is not marked as opacity."""


@dataclass(frozen=True, eq=False)
class Picture:
    """An image, and what its file said of it.

    `pixels` is (height, width, channels) of uint8, uint16 or float32, in native byte order.
    One to four channels mean grey, grey and alpha, RGB and RGBA. `name` is what messages call the
    picture: usually its path. `linear` says that its colour, if it is colour, is linear light.
    `alpha` is straight unless the picture was read untouched. `dpi` is its printed resolution,
    and `palette` holds the RGBA bytes of an indexed file's colours. `lens` is the focal length
    that took the photo, in diagonals of the photo. `real_width` is the width of the surface that it
    shows, in metres.
    """

    pixels: Array
    name: str
    icc: bytes | None = None
    linear: bool = False
    alpha: Alpha = "straight"
    dpi: tuple[float, float] | None = None
    palette: bytes | None = None
    lens: float | None = None
    real_width: float | None = None

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[1], self.pixels.shape[0]


def has_alpha(pixels: Array) -> bool:
    """Whether the last channel is alpha: grey and alpha, or RGBA."""
    return pixels.shape[-1] in (2, 4)


def white(dtype: np.dtype[Any]) -> float:
    """The value of full brightness."""
    return 1.0 if dtype.kind == "f" else float(np.iinfo(dtype).max)


def to_unit(pixels: Array) -> Array:
    """The pixels as float32, with white at 1."""
    return pixels.astype(np.float32) / np.float32(white(pixels.dtype))


def from_unit(values: Array, dtype: np.dtype[Any]) -> Array:
    """The inverse of `to_unit`. Integers are rounded and clipped; floats are left alone."""
    if dtype.kind == "f":
        return values.astype(dtype)
    return np.rint(np.clip(values, 0, 1) * np.float32(white(dtype))).astype(dtype)


def with_depth(pixels: Array, dtype: np.dtype[Any]) -> Array:
    """The same brightness in another sample type. Pixels of that type already are not copied."""
    return pixels if pixels.dtype == dtype else from_unit(to_unit(pixels), dtype)


def to_linear(values: Array) -> Array:
    """Linear light from sRGB, both with white at 1. The curve goes on past both ends."""
    curved = ((np.maximum(values, 0.04045) + 0.055) / 1.055) ** 2.4
    return np.where(values <= 0.04045, values / 12.92, curved)


def to_srgb(values: Array) -> Array:
    """The inverse of `to_linear`."""
    curved = 1.055 * np.maximum(values, 0.0031308) ** (1 / 2.4) - 0.055
    return np.where(values <= 0.0031308, np.minimum(values, 1) * 12.92, curved)
