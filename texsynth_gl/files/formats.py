"""The file formats: how those that are read are recognised, and what those that are written hold.

The work on each format is in `codecs/`. Nothing here loads a codec, so these tables cost no time.
"""

import re
from dataclasses import dataclass
from math import isqrt
from typing import Any, Literal, NamedTuple

import numpy as np

from texsynth_gl.files.pixels import UnreadableError

HEAD_BYTES = 64
"""How much of a file's start `identify` needs."""


class InputFormat(NamedTuple):
    """A format that is read, by `decode` in the module `codec` of `codecs/`."""

    codec: str
    suffixes: tuple[str, ...]
    signature: bytes | None = None
    """A regular expression for the first bytes. Formats that have none are told in other ways."""


INPUT_FORMATS = {
    "PNG": InputFormat("pillow", ("png",), rb"\x89PNG"),
    "JPEG": InputFormat("pillow", ("jpg", "jpeg"), rb"\xff\xd8\xff"),
    "WebP": InputFormat("pillow", ("webp",), rb"RIFF....WEBP"),
    "BMP": InputFormat("pillow", ("bmp",), rb"BM"),
    "GIF": InputFormat("pillow", ("gif",), rb"GIF8[79]a"),
    "TIFF": InputFormat("tiff", ("tif", "tiff"), rb"II[*+]\0|MM\0[*+]"),
    "EXR": InputFormat("exr", ("exr",), rb"v/1\x01"),
    "HDR": InputFormat("hdr", ("hdr",), rb"#\?(RADIANCE|RGBE)"),
    "DDS": InputFormat("dds", ("dds",), rb"DDS "),
    "PSD": InputFormat("psd", ("psd", "psb"), rb"8BPS"),
    "TGA": InputFormat("tga", ("tga",)),
    "AVIF": InputFormat("heif", ("avif",)),
    "HEIC": InputFormat("heif", ("heic", "heif")),
    **{name: InputFormat("raw", (name.lower(),)) for name in ("R16", "R32", "R8", "RAW")},
}
READ_SUFFIXES = frozenset(suffix for one in INPUT_FORMATS.values() for suffix in one.suffixes)
"""For picking pictures out of a folder. The reader itself goes by content."""

# Raw heights have no header, so their suffix names the format. These are its bytes a sample.
_SAMPLE_BYTES = {"R16": (2,), "R32": (4,), "R8": (1,), "RAW": (2, 1)}
# These signatures are so short that raw heights of flat ground may begin with one by chance.
_WEAKLY_MARKED = (None, "JPEG", "BMP", "TGA")
# AVIF and HEIC share a container, whose first box lists "brands".
_BRANDS = {"AVIF": (b"avif", b"avis"), "HEIC": (b"heic", b"heix", b"hevc", b"mif1", b"msf1")}
_TGA_TYPES = (1, 2, 3, 9, 10, 11)
_TGA_DEPTHS = (1, 8, 15, 16, 24, 32)
_TGA_PALETTE_DEPTHS = (15, 16, 24, 32)
_SUPPORTED = "PNG, JPEG, TIFF, WebP, BMP, TGA, GIF, EXR, HDR, DDS, PSD, AVIF, HEIC or a .r16 file"
CAMERA_RAW = "it is a camera RAW file; develop it in a photo editor, and save it as TIFF or JPEG"
# Many camera files are TIFFs whose first page is a small preview.
_CAMERA_SUFFIXES = ("dng", "nef", "nrw", "arw", "sr2", "cr2", "cr3", "pef", "srw", "3fr", "iiq")
_CAMERA_MARKS = rb"II\*\0....CR\x02|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|FOVb|....ftypcrx "
_EXPORT, _UNPACK = "open it in its own program, and export a PNG", "unpack it first"
# Signatures of files that users may take for pictures: what each is, and what to do about it.
_UNSUPPORTED = {
    rb"gimp xcf": ("a GIMP document", _EXPORT),
    rb"PK.{28}mimetype": ("a Krita or OpenRaster document", _EXPORT),
    rb"\0\xffKA": ("an Affinity document", _EXPORT),
    rb"%PDF": ("a PDF document", _EXPORT),
    rb".*<svg": ("an SVG drawing", _EXPORT),
    rb"\xabKTX": ("a KTX texture", "convert it with `ktx extract`, or to PNG in an editor"),
    rb"VTF\0": ("a Valve texture", _EXPORT),
    rb"\xc1\x83\x2a\x9e": ("an Unreal asset", _EXPORT),
    rb"\xff\x0a|....JXL ": ("JPEG XL", "convert it to PNG"),
    rb"\xff\x4f\xff\x51|....jP  ": ("JPEG 2000", "convert it to PNG"),
    rb"qoif": ("a QOI picture", "convert it to PNG"),
    rb"P[1-7Ff]\s": ("a Netpbm or PFM picture", "convert it to PNG or TIFF"),
    rb"BLENDER|glTF|Kaydara": ("a 3D scene", "export its textures, and name those"),
    rb"7z\xbc\xaf": ("a 7z or Substance archive", "unpack it, or export its maps from Substance"),
    rb"Rar!|\x1f\x8b": ("a RAR or gzip archive", _UNPACK),
    rb"PK\x03\x04": ("a zip", _UNPACK),
    rb"....ftyp": ("a video", "save one frame as PNG"),
    rb".*<!DOCTYPE html": ("a web page", "download the picture itself"),
    rb"version https://git-lfs": ("a Git LFS pointer", "fetch the picture with `git lfs pull`"),
}


def identify(head: bytes, suffix: str, length: int | None) -> str:
    """The key in `INPUT_FORMATS` of a file that starts with `head` and is `length` bytes long.

    `suffix` is in lower case, with no dot. `length` is None for a pipe that has not been read yet.
    A file of any other format raises `UnreadableError`, which says what the file is if that can be
    told.
    """
    if not head:
        raise UnreadableError("it is empty; save or copy it again")
    format = _by_content(head)
    if (raw := suffix.upper()) in _SAMPLE_BYTES and format in _WEAKLY_MARKED:
        if length is None or raw_shape(raw, length):
            return raw
        if format in (None, "TGA"):
            bits = " or ".join(str(8 * size) for size in _SAMPLE_BYTES[raw])
            raise UnreadableError(
                f"its {length} bytes are no square of {bits}-bit heights, and {raw} doesn't store "
                "a size; save it as PNG or TIFF"
            )
    if re.match(_CAMERA_MARKS, head, re.S) or (format == "TIFF" and suffix in _CAMERA_SUFFIXES):
        raise UnreadableError(CAMERA_RAW)
    if format is not None:
        return format
    for mark, (kind, advice) in _UNSUPPORTED.items():
        if re.match(mark, head, re.S):
            raise UnreadableError(f"it is {kind}, which is not supported; {advice}")
    raise UnreadableError(f"it is not an image in a supported format; use {_SUPPORTED}")


def raw_shape(format: str, length: int) -> tuple[int, int] | None:
    """The side of a raw square that is `length` bytes long, and its bytes a sample; or None.

    RAW may have one byte a sample or two. Only one can fit, as twice a square is never a square.
    """
    for size in _SAMPLE_BYTES[format]:
        side = isqrt(length // size)
        if side * side * size == length:
            return side, size
    return None


def _by_content(head: bytes) -> str | None:
    for format, known in INPUT_FORMATS.items():
        if known.signature and re.match(known.signature, head, re.S):
            return format
    if head[4:8] == b"ftyp":
        end = min(len(head), int.from_bytes(head[:4]))
        brands = {head[at : at + 4] for at in range(8, end, 4)}
        return next((format for format, own in _BRANDS.items() if brands & set(own)), None)
    return "TGA" if _is_tga(head) else None


def _is_tga(head: bytes) -> bool:
    """TGA has no signature, only a header with few valid palette flags, types and depths."""
    if len(head) < 18:
        return False
    has_palette, kind, palette_depth, depth = head[1], head[2], head[7], head[16]
    sound_palette = has_palette == 0 or (has_palette == 1 and palette_depth in _TGA_PALETTE_DEPTHS)
    return sound_palette and kind in _TGA_TYPES and depth in _TGA_DEPTHS


TIFF_TILE = 256
"""The side of the tiles that a TIFF is written in."""

# Streamed formats hold a few full-width blocks of rows, so their width is what bounds memory.
# A million rows is the most that libpng reads unless it is told otherwise.
_STREAMED_SIZE = (1 << 18, 1_000_000)
_BLOCK_BYTES = 1 << 19  # of the rows that a streaming encoder takes at a time
_SHORT_SIZE = (65535, 65535)  # the most that a header with 16-bit sides can say

Ability = Literal["grey", "rgb", "alpha", "profile", "dpi", "palette"]


@dataclass(frozen=True)
class Format:
    """A format that is written, by `encode` in the module `codec` of `codecs/`."""

    name: str
    suffixes: tuple[str, ...]
    codec: str
    holds: tuple[Ability, ...]
    max_size: tuple[int, int] = _STREAMED_SIZE
    max_pixels: int | None = None
    """The limit of a format that is encoded whole in memory; None for one that streams."""
    depths: tuple[str, ...] = ("uint8",)
    """The sample types that the format holds, the deepest last."""
    colour: Literal["srgb", "linear"] | None = "srgb"
    """How other programs take its colour when no profile says. None for a format of data."""


_ANY: tuple[Ability, ...] = ("grey", "rgb", "alpha")
_INTEGERS = ("uint8", "uint16")
FORMATS = (
    Format("PNG", ("png",), "png", (*_ANY, "profile", "dpi", "palette"), depths=_INTEGERS),
    Format(
        "TIFF", ("tif", "tiff"), "tiff", (*_ANY, "profile", "dpi"), depths=(*_INTEGERS, "float32")
    ),
    Format(
        "JPEG", ("jpg", "jpeg"), "pillow", ("grey", "rgb", "profile", "dpi"), (65500,) * 2, 1 << 27
    ),
    Format("WebP", ("webp",), "pillow", ("rgb", "alpha", "profile"), (16383, 16383), 1 << 26),
    Format("BMP", ("bmp",), "pillow", ("grey", "rgb", "dpi", "palette"), _SHORT_SIZE, 1 << 27),
    Format("TGA", ("tga",), "pillow", (*_ANY, "palette"), _SHORT_SIZE, 1 << 27),
    Format("EXR", ("exr",), "exr", _ANY, _SHORT_SIZE, 1 << 26, ("float32",), colour="linear"),
    Format("R16", ("r16", "raw"), "raw", ("grey",), depths=("uint16",), colour=None),
)


@dataclass(frozen=True)
class FileLayout:
    """The shape, type and metadata of a picture as one file stores it: what an encoder is given.

    With a `palette` of RGBA bytes, the one channel holds indices. `alpha_is_data` means that the
    last channel is not opacity.
    """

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
