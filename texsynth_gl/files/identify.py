"""Which format a file is in."""

import re
from math import isqrt

from texsynth_gl.files.pixels import UnreadableError

HEAD_BYTES = 64
RAW_FORMATS = {"r16": "R16", "r32": "R32", "r8": "R8", "raw": "RAW"}
"""These have no header, so their suffix tells them."""

_SAMPLE_BYTES = {"R16": (2,), "R32": (4,), "R8": (1,), "RAW": (2, 1)}
_SIGNATURES = {
    "PNG": (b"\x89PNG",),
    "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "GIF": (b"GIF87a", b"GIF89a"),
    "EXR": (b"v/1\x01",),
    "DDS": (b"DDS ",),
    "PSD": (b"8BPS",),
    "HDR": (b"#?RADIANCE", b"#?RGBE"),
    "JPEG": (b"\xff\xd8\xff",),
    "BMP": (b"BM",),
}
# Flat ground at the right height begins like one of these.
_WEAKLY_MARKED = (None, "JPEG", "BMP", "TGA")
_BRANDS = {"AVIF": (b"avif", b"avis"), "HEIC": (b"heic", b"heix", b"hevc", b"mif1", b"msf1")}
_TGA_TYPES = (1, 2, 3, 9, 10, 11)
_TGA_DEPTHS = (1, 8, 15, 16, 24, 32)
_TGA_PALETTE_DEPTHS = (15, 16, 24, 32)
_SUPPORTED = "PNG, JPEG, TIFF, WebP, BMP, TGA, GIF, EXR, HDR, DDS, PSD, AVIF, HEIC or a .r16 file"
CAMERA_RAW = "it is a camera RAW file; develop it in a photo editor, and save it as TIFF or JPEG"
# Many of these are TIFFs whose first page is a small preview.
_CAMERA_SUFFIXES = ("dng", "nef", "nrw", "arw", "sr2", "cr2", "cr3", "pef", "srw", "3fr", "iiq")
_CAMERA_MARKS = rb"II\*\0....CR\x02|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|FOVb|....ftypcrx "
_EXPORT, _UNPACK = "open it in its own program, and export a PNG", "unpack it first"
# What each is, and the way round.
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
    """The format of a file that starts with `head`. The `length` of a pipe is not yet known."""
    if not head:
        raise UnreadableError("it is empty; save or copy it again")
    format = _by_content(head)
    if suffix in RAW_FORMATS and format in _WEAKLY_MARKED:
        raw = RAW_FORMATS[suffix]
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
    for mark, (kind, way_round) in _UNSUPPORTED.items():
        if re.match(mark, head, re.S):
            raise UnreadableError(f"it is {kind}, which is not supported; {way_round}")
    raise UnreadableError(f"it is not an image in a supported format; use {_SUPPORTED}")


def raw_shape(format: str, length: int) -> tuple[int, int] | None:
    """The side and the bytes a sample that fill `length`. Twice a square is never a square."""
    for size in _SAMPLE_BYTES[format]:
        side = isqrt(length // size)
        if side * side * size == length:
            return side, size
    return None


def _by_content(head: bytes) -> str | None:
    for format, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return format
    if head[:4] == b"RIFF" and head[8:12] == b"WEBP":
        return "WebP"
    if head[4:8] == b"ftyp":
        end = min(len(head), int.from_bytes(head[:4]))
        brands = {head[at : at + 4] for at in range(8, end, 4)}
        return next((format for format, own in _BRANDS.items() if brands & set(own)), None)
    return "TGA" if _is_tga(head) else None


def _is_tga(head: bytes) -> bool:
    """TGA has no signature, only a header with few valid palette flags, types and depths."""
    if len(head) < 18 or head[2] not in _TGA_TYPES or head[16] not in _TGA_DEPTHS:
        return False
    return head[1] == 0 or (head[1] == 1 and head[7] in _TGA_PALETTE_DEPTHS)
