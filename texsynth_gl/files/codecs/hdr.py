"""Radiance HDR. imagecodecs decodes the pixels, but knows only the commonest header."""

import re
from typing import IO

from imagecodecs import rgbe_decode

from texsynth_gl.files.pixels import Decoded, UnreadableError, check_size, standardise

# The blank line that ends the header, and then the direction and length of each axis: -Y 9 +X 16.
_RESOLUTION = re.compile(rb"\n\r?\n([-+])([XY]) +(\d+) +([-+])[XY] +(\d+) *\r?\n")
_MOST_HEADER_BYTES = 1 << 20


def decode(file: IO[bytes], format: str) -> Decoded:
    data = file.read(_MOST_HEADER_BYTES)
    found = _RESOLUTION.search(data)
    if found is None:
        raise ValueError("its header gives no size")
    if b"FORMAT=32-bit_rle_xyze" in data[: found.start()]:
        raise UnreadableError("HDR in XYZ colour is not supported; save it as RGB")
    slow_sign, slow_axis, lines, fast_sign, length = found.groups()
    by_columns = slow_axis == b"X"
    check_size(*map(int, (lines, length) if by_columns else (length, lines)))
    # Decode under the one header that imagecodecs knows, and then turn the pixels upright.
    header = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y %d +X %d\n" % (int(lines), int(length))
    pixels = rgbe_decode(header + data[found.end() :] + file.read())
    y_sign, x_sign = slow_sign, fast_sign
    if by_columns:
        pixels, y_sign, x_sign = pixels.swapaxes(0, 1), fast_sign, slow_sign
    pixels = pixels[:: 1 if y_sign == b"-" else -1, :: 1 if x_sign == b"+" else -1]
    return Decoded(standardise(pixels), linear=True)
