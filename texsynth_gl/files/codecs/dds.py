"""The first surface of a DDS file. Compressed blocks go through imagecodecs.

Pillow's reader lacks the sRGB, float and 16-bit formats, and cuts BC6H to 8 bits.
"""

import struct
from typing import IO, NamedTuple

import numpy as np

from texsynth_gl.files.codecs import pillow
from texsynth_gl.files.pixels import (
    Decoded,
    UnreadableError,
    check_size,
    doubting_alpha,
    standardise,
)
from texsynth_gl.image.picture import Alpha, Array, from_unit, has_alpha, white

# Height, width, the pixel format's flags, its four letters, its bits, and masks for R, G, B and A.
_HEADER = struct.Struct("<12xII60xI4sI4I20x")
_DX10_HEADER = struct.Struct("<I12xI")  # the DXGI_FORMAT and the alpha mode
# The pixel format's flags.
_HAS_ALPHA, _ALPHA_ONLY, _FOURCC, _RGB, _LUMINANCE, _SIGNED = 1, 2, 4, 0x40, 0x20000, 0x80000
_PALETTE = 0x20
# Alpha modes, in the low three bits of their field.
_OPAQUE_MODE = 3
_ALPHA_MODES: dict[int, Alpha] = {2: "premultiplied", 4: "extra"}


class _Blocks(NamedTuple):
    """Pixels compressed in 4×4 blocks, by BC1 to BC7 as `number` says."""

    number: int
    signed: bool = False

    def read(self, file: IO[bytes], width: int, height: int) -> Array:
        from imagecodecs import bcn_decode

        rows, columns = -(-height // 4), -(-width // 4)
        data = _take(file, rows * columns * (8 if self.number in (1, 4) else 16), "u1")
        if self.signed and self.number != 6:
            # Moving both end points of a block up by 128 moves all that lies between them.
            data = data.reshape(-1, 8) ^ np.array([128, 128, 0, 0, 0, 0, 0, 0], np.uint8)
        channels = {4: (), 5: (2,), 6: (3,)}.get(self.number, (4,))
        number = -6 if self.signed and self.number == 6 else self.number
        pixels = bcn_decode(data.tobytes(), number, shape=(4 * rows, 4 * columns, *channels))
        return np.asarray(pixels)[:height, :width]


class _Samples(NamedTuple):
    """Channels of one type, in the order R, G, B, A. Signed ones are read with zero at mid grey."""

    dtype: str
    channels: int

    def read(self, file: IO[bytes], width: int, height: int) -> Array:
        samples = _take(file, width * height * self.channels, self.dtype).reshape(height, width, -1)
        if samples.dtype.kind != "i":
            return samples
        unit = samples / np.float32(2 * white(samples.dtype)) + np.float32(0.5)
        return from_unit(unit, np.dtype(f"u{samples.itemsize}"))


class _Masks(NamedTuple):
    """Channels packed into one number of `bits` bits, with a mask for each channel."""

    bits: int
    masks: tuple[int, ...]

    def read(self, file: IO[bytes], width: int, height: int) -> Array:
        size = self.bits // 8
        padded = np.zeros((height, width, 4), np.uint8)
        padded[..., :size] = _take(file, width * height * size, "u1").reshape(height, width, size)
        packed = padded.view("<u4")[..., 0]
        dtype = np.dtype(np.uint16 if max(map(int.bit_count, self.masks)) > 8 else np.uint8)
        pixels = np.zeros((height, width, len(self.masks)), dtype)
        for index, mask in enumerate(self.masks):
            if mask:
                pixels[..., index] = from_unit((packed & mask) / mask, dtype)
        return pixels


_Storage = _Blocks | _Samples | _Masks

# By DXGI_FORMAT. The typeless, plain and sRGB forms of a format are stored alike.
_DXGI_GROUPS: dict[tuple[int, ...], _Storage] = {
    (2,): _Samples("<f4", 4),
    (6,): _Samples("<f4", 3),
    (10,): _Samples("<f2", 4),
    (11,): _Samples("<u2", 4),
    (13,): _Samples("<i2", 4),
    (16,): _Samples("<f4", 2),
    (23, 24): _Masks(32, (0x3FF, 0xFFC00, 0x3FF00000, 0xC0000000)),
    (27, 28, 29): _Samples("u1", 4),
    (31,): _Samples("i1", 4),
    (34,): _Samples("<f2", 2),
    (35,): _Samples("<u2", 2),
    (37,): _Samples("<i2", 2),
    (41,): _Samples("<f4", 1),
    (48, 49): _Samples("u1", 2),
    (51,): _Samples("i1", 2),
    (54,): _Samples("<f2", 1),
    (56, 57): _Samples("<u2", 1),
    (58,): _Samples("<i2", 1),
    (60, 61, 62, 65): _Samples("u1", 1),
    (63,): _Samples("i1", 1),
    (70, 71, 72): _Blocks(1),
    (73, 74, 75): _Blocks(2),
    (76, 77, 78): _Blocks(3),
    (79, 80): _Blocks(4),
    (81,): _Blocks(4, signed=True),
    (82, 83): _Blocks(5),
    (84,): _Blocks(5, signed=True),
    (85,): _Masks(16, (0xF800, 0x7E0, 0x1F)),
    (86,): _Masks(16, (0x7C00, 0x3E0, 0x1F, 0x8000)),
    (87, 90, 91): _Masks(32, (0xFF0000, 0xFF00, 0xFF, 0xFF000000)),
    (88, 92, 93): _Masks(32, (0xFF0000, 0xFF00, 0xFF)),
    (94, 95): _Blocks(6),
    (96,): _Blocks(6, signed=True),
    (97, 98, 99): _Blocks(7),
    (115,): _Masks(16, (0xF00, 0xF0, 0xF, 0xF000)),
}
_DXGI = {code: storage for codes, storage in _DXGI_GROUPS.items() for code in codes}
# The header from before DirectX 10 names a format by four letters, or by a D3DFORMAT number in
# their place. These give the same format's DXGI_FORMAT.
_FOURCC_GROUPS = {
    (b"DXT1",): 71,
    (b"DXT2", b"DXT3"): 74,
    (b"DXT4", b"DXT5"): 77,
    (b"ATI1", b"BC4U"): 80,
    (b"BC4S",): 81,
    (b"ATI2", b"BC5U"): 83,
    (b"BC5S",): 84,
}
_D3D_NUMBERS = {36: 11, 110: 13, 111: 54, 112: 34, 113: 10, 114: 41, 115: 16, 116: 2}
_OLDER_NAMES = {name: code for names, code in _FOURCC_GROUPS.items() for name in names}
_OLDER_NAMES |= {number.to_bytes(4, "little"): code for number, code in _D3D_NUMBERS.items()}


def decode(file: IO[bytes], format: str) -> Decoded:
    height, width, flags, fourcc, bits, *masks = _HEADER.unpack(file.read(_HEADER.size))
    check_size(width, height)
    if flags & _PALETTE:
        file.seek(0)
        return doubting_alpha(pillow.decode(file, format))
    mode = 0
    if not flags & _FOURCC:
        storage, kind = _by_masks(flags, bits, masks), f"{bits}-bit pixels of kind {flags:#x}"
    elif fourcc == b"DX10":
        code, mode = _DX10_HEADER.unpack(file.read(_DX10_HEADER.size))
        storage, kind = _DXGI.get(code), f"DXGI format {code}"
    else:
        storage, kind = _DXGI.get(_OLDER_NAMES.get(fourcc, 0)), f"format {repr(fourcc)[1:]}"
        mode = 2 if fourcc in (b"DXT2", b"DXT4") else 0
    if storage is None:
        raise UnreadableError(f"DDS with {kind} is not supported; save it as BC1 to BC7 or RGBA")
    pixels = standardise(storage.read(file, width, height))
    if pixels.shape[2] == 2 and not isinstance(storage, _Masks):  # Red and green, not alpha.
        pixels = np.dstack([pixels, np.zeros_like(pixels[..., 0])])
    linear = pixels.dtype.kind == "f"
    if not has_alpha(pixels):
        return Decoded(pixels, linear=linear)
    # Most formats have alpha whether the picture needs it or not.
    if mode & 7 == _OPAQUE_MODE or (pixels[..., -1] == white(pixels.dtype)).all():
        return Decoded(pixels[..., :-1], linear=linear)
    return doubting_alpha(Decoded(pixels, None, linear, _ALPHA_MODES.get(mode & 7, "straight")))


def _by_masks(flags: int, bits: int, masks: list[int]) -> _Storage | None:
    """The storage of a file that has no named format, or None if it is not supported."""
    if bits not in (8, 16, 24, 32):
        return None
    if flags & _SIGNED:
        width = masks[0].bit_count()
        return _Samples(f"<i{width // 8}", bits // width) if width in (8, 16) else None
    if flags & _LUMINANCE and (masks[0] | masks[3]) >> bits:  # Pillow writes masks that don't fit.
        masks = [0xFF, 0, 0, 0xFF00]
    alpha = masks[3:] if flags & _HAS_ALPHA and masks[3] else []
    if flags & (_RGB | _LUMINANCE):
        return _Masks(bits, (*(masks[:3] if flags & _RGB and masks[1] else masks[:1]), *alpha))
    return _Masks(bits, (masks[3],)) if flags & _ALPHA_ONLY else None


def _take(file: IO[bytes], count: int, dtype: str) -> Array:
    """The next `count` values. The file's length is checked first, since a header may lie."""
    size, start = count * np.dtype(dtype).itemsize, file.tell()
    if file.seek(0, 2) - start < size:
        raise ValueError("the file ends before its pixels do")
    file.seek(start)
    return np.frombuffer(file.read(size), dtype)
