"""The formats that are read, and what each output format can hold."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

# Streamed formats hold a few full-width blocks of rows, so their width is what bounds memory.
# A million is the most that libpng reads unless it is told otherwise.
_STREAMED_SIZE = (1 << 18, 1_000_000)
_BLOCK_BYTES = 1 << 19
TIFF_TILE = 256

READ_SUFFIXES = frozenset(
    {"png", "jpg", "jpeg", "tif", "tiff", "webp", "bmp", "tga", "gif", "exr", "hdr", "dds"}
    | {"psd", "psb", "avif", "heic", "heif", "r16", "r32", "r8", "raw"}
)
"""For picking pictures out of a folder. The reader itself goes by content."""


@dataclass(frozen=True)
class Format:
    """An output format, and what it can hold."""

    name: str
    suffixes: tuple[str, ...]
    codec: str
    """The module of `codecs` whose `encode` writes it."""
    max_size: tuple[int, int]
    max_pixels: int | None = None
    """The limit of a format that is encoded whole in memory; None for one that streams."""
    depths: tuple[str, ...] = ("uint8",)
    """The sample types it holds, the deepest last."""
    alpha: bool = True
    grey: bool = True
    rgb: bool = True
    profile: bool = True
    dpi: bool = False
    indexed: bool = False
    colour: Literal["srgb", "linear"] | None = "srgb"
    """How other programs take its colour when no profile says. None for a format of data."""


FORMATS = (
    Format(
        "PNG", ("png",), "png", _STREAMED_SIZE, depths=("uint8", "uint16"), dpi=True, indexed=True
    ),
    Format(
        "TIFF",
        ("tif", "tiff"),
        "tiff",
        _STREAMED_SIZE,
        depths=("uint8", "uint16", "float32"),
        dpi=True,
    ),
    Format("JPEG", ("jpg", "jpeg"), "pillow", (65500, 65500), 1 << 27, alpha=False, dpi=True),
    Format("WebP", ("webp",), "pillow", (16383, 16383), 1 << 26, grey=False),
    Format(
        "BMP",
        ("bmp",),
        "pillow",
        (65535, 65535),
        1 << 27,
        alpha=False,
        profile=False,
        dpi=True,
        indexed=True,
    ),
    Format("TGA", ("tga",), "pillow", (65535, 65535), 1 << 27, profile=False, indexed=True),
    Format(
        "EXR",
        ("exr",),
        "exr",
        (65535, 65535),
        1 << 26,
        depths=("float32",),
        profile=False,
        colour="linear",
    ),
    Format(
        "R16",
        ("r16", "raw"),
        "raw",
        _STREAMED_SIZE,
        depths=("uint16",),
        alpha=False,
        rgb=False,
        profile=False,
        colour=None,
    ),
)


@dataclass(frozen=True)
class Layout:
    """A picture as one file will store it. With a `palette`, its one channel holds indices."""

    format: Format
    width: int
    height: int
    channels: int
    dtype: np.dtype[Any]
    icc: bytes | None
    alpha_is_data: bool
    dpi: tuple[float, float] | None = None
    palette: bytes | None = None

    @property
    def row_bytes(self) -> int:
        return self.width * self.channels * self.dtype.itemsize

    @property
    def block_rows(self) -> int:
        """How many rows the encoder takes at a time."""
        if self.format.max_pixels is not None:
            return self.height
        if self.format.name == "TIFF":
            return TIFF_TILE
        return max(1, _BLOCK_BYTES // self.row_bytes)
