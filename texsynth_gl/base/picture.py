"""An image in memory, at the depth and with the channels it was saved with."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Picture:
    """`pixels` is (height, width, channels) of uint8, uint16 or float32, in native byte order.

    One to four channels mean grey, grey and alpha, RGB and RGBA. Alpha is not premultiplied.
    `name` is what messages call the picture: usually its path.
    """

    pixels: Array
    name: str
    icc: bytes | None = None

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[1], self.pixels.shape[0]


def has_alpha(pixels: Array) -> bool:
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
