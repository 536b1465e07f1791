"""Reading TGA through Pillow, after rewriting the sound files that Pillow refuses or misreads."""

import io
import struct
from typing import IO

import numpy as np

from texsynth_gl.files.codecs import pillow
from texsynth_gl.files.pixels import Decoded, check_size, doubting_alpha
from texsynth_gl.image.picture import has_alpha

_HEADER = struct.Struct("<BBBHHB4xHHBB")
_TYPE_AT, _PALETTE_DEPTH_AT, _DEPTH_AT = 2, 7, 16
_RUN_LENGTH = 8  # the bit of the image type that means compression
_FOOTER_BYTES = 26
_ATTRIBUTES_AT = 494  # in the extension area: the byte that says what alpha means
_IGNORED, _PREMULTIPLIED = (b"\0", b"\1"), b"\4"


def decode(file: IO[bytes], format: str) -> Decoded:
    data = bytearray(file.read(_HEADER.size))
    id_bytes, has_palette, kind, _, colours, colour_bits, width, height, depth, flags = (
        _HEADER.unpack_from(data)
    )
    check_size(width, height)
    data += file.read()
    attributes = _attributes(data)
    start = _HEADER.size + id_bytes + has_palette * colours * -(-colour_bits // 8)
    for at in (_PALETTE_DEPTH_AT, _DEPTH_AT):  # 15 bits are stored in 16.
        data[at] += data[at] == 15
    try:
        decoded = _through_pillow(data)
    except (OSError, ValueError):
        if not kind & _RUN_LENGTH:
            raise
        data[start:] = _unpack_runs(data[start:], width * height, -(-depth // 8))
        data[_TYPE_AT] -= _RUN_LENGTH
        decoded = _through_pillow(data)
    pixels = decoded.pixels
    if not has_alpha(pixels):
        return decoded
    # With five bits a colour, programs disagree on whether the sixteenth means clear or opaque.
    five_bit = kind & 7 == 2 and depth <= 16
    is_uniform, is_declared = not np.ptp(pixels[..., -1]), flags & 15
    # Otherwise some writers store real alpha and declare none, so only a uniform one is padding.
    is_padding = (is_uniform or not is_declared) if five_bit else (is_uniform and not is_declared)
    if attributes in _IGNORED or is_padding:
        return Decoded(pixels[..., :-1])
    if attributes == _PREMULTIPLIED:
        decoded = decoded._replace(alpha="premultiplied")
    return doubting_alpha(decoded)


def _through_pillow(data: bytearray) -> Decoded:
    return pillow.decode(io.BytesIO(data), "TGA")


def _attributes(data: bytearray) -> bytes:
    """What the extension area of version 2, if there is one, says of alpha."""
    if not data.endswith(b"TRUEVISION-XFILE.\0"):
        return b""
    area = int.from_bytes(data[-_FOOTER_BYTES:][:4], "little")
    return bytes(data[area + _ATTRIBUTES_AT : area + _ATTRIBUTES_AT + 1]) if area else b""


def _unpack_runs(packets: bytearray, count: int, pixel_bytes: int) -> bytearray:
    """The first `count` pixels of run-length `packets`, uncompressed.

    Version 1 of the format lets a run go on into the next row, which Pillow takes for damage.
    """
    pixels, at = bytearray(), 0
    while len(pixels) < count * pixel_bytes:
        if at >= len(packets):
            raise ValueError("the file ends before its pixels do")
        is_run, length = divmod(packets[at], 128)
        end = at + 1 + pixel_bytes * (1 if is_run else length + 1)
        pixels += packets[at + 1 : end] * (length + 1 if is_run else 1)
        at = end
    return pixels
