"""The nearest that a format comes to a picture, with a warning for each thing lost."""

from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from texsynth_gl.base.picture import Array, from_unit, has_alpha, to_linear, to_srgb, to_unit
from texsynth_gl.errors import InputError, warn
from texsynth_gl.files.formats import Format, Layout
from texsynth_gl.files.pixels import profile_fits
from texsynth_gl.files.profiles import linear_profile, meaning

Colour = Literal["srgb", "linear"] | None
"""What the pixels are. None is data, which never gets a curve."""

_DEPTH_NAMES = {"uint8": "8-bit", "uint16": "16-bit", "float32": "float"}


class Fit:
    """Chooses the `layout` of one file, and converts pixels to it."""

    def __init__(
        self,
        name: str,
        format: Format,
        size: tuple[int, int],
        channels: int,
        dtype: DTypeLike,
        icc: bytes | None,
        colour: Colour,
        alpha_is_data: bool,
    ) -> None:
        self.name, self.channels, self.dtype = name, channels, np.dtype(dtype)
        self._warned: set[str] = set()
        if self.dtype.name not in _DEPTH_NAMES or not 1 <= channels <= 4:
            raise InputError(
                f"cannot write {name}: a picture has 1 to 4 channels of uint8, uint16 or float32, "
                f"not {channels} of {self.dtype.name}"
            )
        stored, kept = self._fit_depth(format), self._fit_channels(format)
        icc = self._fit_colour(format, stored, kept, icc or None, colour)
        width, height = int(size[0]), int(size[1])
        if format.name == "R16" and width != height:
            self._warn(f"R16 doesn't store its size, so note that it is {width}×{height}")
        self.layout = Layout(format, width, height, kept, stored, icc, alpha_is_data)

    def convert(self, pixels: Array) -> Array:
        layout = self.layout
        if layout.channels == 1 and self.channels >= 3 and np.ptp(pixels[..., :3], axis=2).any():
            self._warn(f"{layout.format.name} holds one channel, so only red is written")
        pixels = pixels[..., : layout.channels]
        if pixels.dtype == layout.dtype and self._curve is None:
            return pixels
        values = to_unit(pixels)
        clips = pixels.dtype.kind == "f" and layout.dtype.kind != "f"
        if clips and not (values.min() >= 0 and values.max() <= 1):
            values = np.nan_to_num(values)
            self._warn("values outside 0 to 1 are clipped; use .tif to keep them")
        if self._curve is not None:
            colours = values[..., :-1] if has_alpha(values) else values
            colours[:] = self._curve(colours)
        return from_unit(values, layout.dtype)

    def _fit_depth(self, format: Format) -> np.dtype[np.generic]:
        depth = self.dtype.name
        stored = np.dtype(depth if depth in format.depths else format.depths[-1])
        if stored.itemsize < self.dtype.itemsize:
            self._warn(
                f"{format.name} can't hold {_DEPTH_NAMES[depth]} values, so they are rounded "
                f"to {_DEPTH_NAMES[stored.name]}; use .tif to keep them"
            )
        return stored

    def _fit_channels(self, format: Format) -> int:
        channels = self.channels
        if channels in (2, 4) and not format.alpha:
            self._warn(f"{format.name} can't hold alpha, so it is dropped; use .png to keep it")
            channels -= 1
        return channels if format.rgb else 1

    def _fit_colour(
        self,
        format: Format,
        stored: np.dtype[np.generic],
        channels: int,
        icc: bytes | None,
        colour: Colour,
    ) -> bytes | None:
        """Chooses the curve, and returns the profile to store."""
        holds = icc and format.profile and profile_fits(icc, channels if format.grey else 3)
        self._curve = None
        if colour == "srgb" and format.colour == "linear":
            self._curve = to_linear
        elif colour == "linear" and format.colour == "srgb":
            says_so = bool(icc and holds and meaning(icc).linear)
            if stored.kind == "f" and not says_so:
                return linear_profile(channels)
            # Linear light that is cut to fewer bits would band in the darks.
            if stored != self.dtype or not says_so:
                self._curve = to_srgb
        if not icc or (holds and self._curve is None):
            return icc
        converted = self._curve is not None or (colour is not None and format.colour == "linear")
        if not (converted and meaning(icc).plain):
            keeper = ".tif" if self.dtype.kind == "f" else ".png"
            fix = f"; use {keeper} to keep it" if profile_fits(icc, channels) else ""
            self._warn(f"this {format.name} can't hold the ICC profile, so it is dropped{fix}")
        return None

    def _warn(self, loss: str) -> None:
        if loss not in self._warned:
            self._warned.add(loss)
            warn(f"{self.name}: {loss}")
