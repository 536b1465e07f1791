"""Fitting a picture to what an output format can hold, with a warning for each loss."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from texsynth_gl.errors import InputError, warn
from texsynth_gl.files.formats import FileLayout, Format
from texsynth_gl.files.pixels import profile_fits
from texsynth_gl.files.profiles import linear_profile, meaning, to_standard
from texsynth_gl.image import palettes
from texsynth_gl.image.picture import Array, from_unit, to_unit

Colour = Literal["srgb", "linear"] | None
"""The curve of pixels that are colour. None stands for data, which is never converted."""

_DEPTH_NAMES = {"uint8": "8-bit", "uint16": "16-bit", "float32": "float"}
_SLACK = 1 / 512  # clipping so little loses nothing that shows
_SCREEN_DPI = 96  # programs write this much or less when nobody chose one


class FileOptions(NamedTuple):
    """What an export asks of a file besides its pixels.

    `dpi` is the printed resolution, and `palette` holds the RGBA bytes of an indexed picture. The
    other two describe the program that will read the file: advice in warnings suggests only its
    `suffixes`, and if it is `shallow`, integers are cut to 8 bits.
    """

    dpi: tuple[float, float] | None = None
    palette: bytes | None = None
    suffixes: tuple[str, ...] = ("tif",)
    shallow: bool = False


class Conversion:
    """Decides how one file stores a picture (`layout`), and converts the pixels to that.

    `name` is what warnings call the file, and `channels` and `dtype` describe the pixels that
    `convert` will be given. `write.open_writer` explains the other arguments.
    """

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
        options: FileOptions,
    ) -> None:
        self.name, self.channels, self.dtype = name, channels, np.dtype(dtype)
        self._warned: set[str] = set()
        self._recolour: Callable[[Array], Array] | None = None
        deep = [suffix for suffix in ("tif", "exr") if suffix in options.suffixes]
        self._advice = f"; use .{deep[0]} to keep them" if deep else ""
        if self.dtype.name not in _DEPTH_NAMES or not 1 <= channels <= 4:
            raise InputError(
                f"cannot write {name}: a picture has 1 to 4 channels of uint8, uint16 or float32, "
                f"not {channels} of {self.dtype.name}"
            )
        stored, kept = self._fit_depth(format, options.shallow), self._fit_channels(format)
        icc = self._fit_colour(format, stored, kept, icc or None, colour)
        width, height = int(size[0]), int(size[1])
        if format.name == "R16" and width != height:
            self._warn(f"R16 doesn't store its size, so note that it is {width}×{height}")
        if options.dpi and options.dpi[0] > _SCREEN_DPI and "dpi" not in format.holds:
            self._warn(f"{format.name} doesn't store {options.dpi[0]:g} dpi; use .tif to keep it")
        # Only PNG has transparency in its palette, and a palette's colours can't be converted.
        indexed = "palette" in format.holds and (channels % 2 or format.name == "PNG")
        same_colours = not self._recolour and (not icc or profile_fits(icc, 3))
        palette = options.palette if indexed and same_colours else None
        kept = 1 if palette else kept
        self.layout = FileLayout(
            format, width, height, kept, stored, icc, alpha_is_data, options.dpi, palette
        )

    def convert(self, pixels: Array) -> Array:
        """Any (rows, width, channels) band of the picture, as the file stores it."""
        layout = self.layout
        if layout.palette:
            return palettes.nearest(pixels, layout.palette)
        if layout.channels == 1 and self.channels >= 3 and np.ptp(pixels[..., :3], axis=2).any():
            self._warn(f"{layout.format.name} holds one channel, so only red is written")
        pixels = pixels[..., : layout.channels]
        if pixels.dtype == layout.dtype and self._recolour is None:
            return pixels
        clips = pixels.dtype.kind == "f" and layout.dtype.kind != "f"
        if clips and not (pixels.min() >= -_SLACK and pixels.max() <= 1 + _SLACK):
            pixels = np.nan_to_num(pixels)
            self._warn(f"values outside 0 to 1 are clipped{self._advice}")
        return from_unit((self._recolour or to_unit)(pixels), layout.dtype)

    def _fit_depth(self, format: Format, shallow: bool) -> np.dtype:
        """The sample type to store: the picture's own if the format has it, or else its deepest."""
        depth = self.dtype.name
        stored = np.dtype(depth if depth in format.depths else format.depths[-1])
        if shallow and stored.kind != "f":
            return np.dtype(np.uint8)
        if stored.itemsize < self.dtype.itemsize:
            self._warn(
                f"{format.name} can't hold {_DEPTH_NAMES[depth]} values, so they are rounded "
                f"to {_DEPTH_NAMES[stored.name]}{self._advice}"
            )
        return stored

    def _fit_channels(self, format: Format) -> int:
        """How many of the picture's channels are stored."""
        channels = self.channels
        if channels in (2, 4) and "alpha" not in format.holds:
            self._warn(f"{format.name} can't hold alpha, so it is dropped; use .png to keep it")
            channels -= 1
        return channels if "rgb" in format.holds else 1

    def _fit_colour(
        self, format: Format, stored: np.dtype, channels: int, icc: bytes | None, colour: Colour
    ) -> bytes | None:
        """The ICC profile to store, if any.

        Where the file can't describe the picture's colours, this sets `_recolour` to convert them
        to what readers assume of the format.
        """
        plain = meaning(icc).plain
        profiled = "profile" in format.holds
        holds = icc and profiled and profile_fits(icc, channels if "grey" in format.holds else 3)
        if not colour or not format.colour:
            if not holds and not plain:
                self._warn(f"this {format.name} can't hold the ICC profile; use .tif to keep it")
            return icc if holds else None
        linear = colour == "linear"
        # Linear light that is cut to fewer bits would band in the darks.
        if icc and holds and (not linear or (meaning(icc).linear and stored == self.dtype)):
            return icc
        if linear and stored.kind == "f" and profiled:
            return linear_profile(channels)
        if colour != format.colour or not plain:
            as_linear = format.colour == "linear"
            self._recolour = partial(to_standard, icc=icc, linear=linear, as_linear=as_linear)
        return None

    def _warn(self, loss: str) -> None:
        """Warn of each loss once, however many bands show it."""
        if loss not in self._warned:
            self._warned.add(loss)
            warn(f"{self.name}: {loss}")
