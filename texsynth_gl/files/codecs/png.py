"""Writing PNG a block of rows at a time, which neither Pillow nor imagecodecs offers."""

import struct
from collections.abc import Iterator
from itertools import chain
from typing import IO

import numpy as np
import xxhash
from isal import isal_zlib

from texsynth_gl.files.formats import FileLayout
from texsynth_gl.files.ownership import BLANK_SEAL, seal_of
from texsynth_gl.files.profiles import meaning
from texsynth_gl.image.picture import Array

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # by the number of channels
_INDEXED = 3
_AVERAGE_FILTER = 3
_METRES_PER_INCH = 0.0254
_DEFLATE_LEVEL = 1  # the next is slower, and no smaller on textures


def encode(file: IO[bytes], blocks: Iterator[Array], layout: FileLayout) -> None:
    """Write a PNG. Its seal comes last, so the file is never read back and may be a pipe."""
    digest = xxhash.xxh3_64()
    for part in chain(_description(layout), _picture(blocks, layout)):
        digest.update(part)
        file.write(part)
    keyword, end = b"Software\0", _chunk(b"IEND", b"")
    # The checksum leaves out only the seal and its chunk's CRC, so it takes in what is yet to come.
    chunk_start = struct.pack(">I4s", len(keyword) + len(BLANK_SEAL), b"tEXt")
    digest.update(chunk_start + keyword + end)
    file.write(_chunk(b"tEXt", keyword + seal_of(digest)) + end)


def _description(layout: FileLayout) -> Iterator[bytes]:
    """The signature, and the chunks that come before the pixels."""
    depth, colour_type = 8 * layout.dtype.itemsize, _COLOUR_TYPES[layout.channels]
    colour_type = _INDEXED if layout.palette else colour_type
    yield _SIGNATURE
    yield _chunk(b"IHDR", struct.pack(">IIBB3x", layout.width, layout.height, depth, colour_type))
    if layout.icc:
        if meaning(layout.icc).linear:  # for programs that read no profiles
            yield _chunk(b"gAMA", struct.pack(">I", 100_000))
        yield _chunk(b"iCCP", b"ICC profile\0\0" + isal_zlib.compress(layout.icc))
    if layout.dpi:
        per_metre = (round(dpi / _METRES_PER_INCH) for dpi in layout.dpi)
        yield _chunk(b"pHYs", struct.pack(">IIB", *per_metre, 1))
    if layout.palette:
        colours = np.frombuffer(layout.palette, np.uint8).reshape(-1, 4)
        yield _chunk(b"PLTE", colours[:, :3].tobytes())
        if alphas := colours[:, 3].tobytes().rstrip(b"\xff"):
            yield _chunk(b"tRNS", alphas)


def _picture(blocks: Iterator[Array], layout: FileLayout) -> Iterator[bytes]:
    """The chunks of compressed pixels."""
    deflate = isal_zlib.compressobj(_DEFLATE_LEVEL)
    above = np.zeros((1, layout.row_bytes), np.uint8)
    for block in blocks:
        big_endian = block.astype(block.dtype.newbyteorder(">"), copy=False)
        rows = big_endian.reshape(len(block), -1).view(np.uint8)
        filtered = _filter(rows, above, layout.row_bytes // layout.width)
        if data := deflate.compress(filtered.data):
            yield _chunk(b"IDAT", data)
        above = rows[-1:]
    yield _chunk(b"IDAT", deflate.flush())


def _filter(rows: Array, above: Array, pixel_bytes: int) -> Array:
    """Subtract from each byte the mean of its left and upper neighbours.

    On photographs this one filter comes close to choosing the best for each row.
    """
    mean = np.concatenate([above, rows[:-1]])
    left, up = rows[:, :-pixel_bytes], mean[:, pixel_bytes:]
    up[:] = (left & up) + ((left ^ up) >> 1)  # floor((left + up) / 2) without leaving 8 bits
    mean[:, :pixel_bytes] >>= 1
    filtered = np.empty((len(rows), 1 + rows.shape[1]), np.uint8)
    filtered[:, 0] = _AVERAGE_FILTER
    np.subtract(rows, mean, out=filtered[:, 1:])
    return filtered


def _chunk(kind: bytes, data: bytes) -> bytes:
    crc = isal_zlib.crc32(data, isal_zlib.crc32(kind))
    return b"".join([struct.pack(">I4s", len(data), kind), data, struct.pack(">I", crc)])
