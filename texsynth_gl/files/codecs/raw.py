"""Heights with no header, as terrain tools exchange them: a square, top row first."""

from collections.abc import Iterator
from typing import IO

import numpy as np

from texsynth_gl.files.formats import FileLayout, raw_shape
from texsynth_gl.files.pixels import Decoded, check_size, standardise
from texsynth_gl.image.picture import Array

_TYPES = {1: "u1", 2: "<u2", 4: "<f4"}
# Real ground read in the wrong byte order is noise, and tens of times rougher.
_CLEARLY_SMOOTHER = 4


def decode(file: IO[bytes], format: str) -> Decoded:
    shape = raw_shape(format, file.seek(0, 2))
    assert shape
    side, size = shape
    check_size(side, side)
    file.seek(0)
    heights = np.frombuffer(file.read(), _TYPES[size]).reshape(side, side)
    if format == "RAW" and size == 2 and _is_big_endian(heights):
        heights = heights.view(">u2")
    return Decoded(standardise(heights))


def encode(file: IO[bytes], blocks: Iterator[Array], layout: FileLayout) -> None:
    for block in blocks:
        file.write(block.astype("<u2", copy=False).data)


def _is_big_endian(heights: Array) -> bool:
    """Whether 16-bit heights are clearly smoother with their bytes swapped.

    Unity and Photoshop write .raw in either byte order, and nothing in the file says which.
    """
    rows = heights[:: max(1, len(heights) // 256)]
    # 8-bit heights in the high byte would seem smoother swapped, only by being 256 times lower.
    if not np.ptp(rows & 255):
        return False
    little, big = (abs(np.diff(r.astype(np.int64))).sum() for r in (rows, rows.view(">u2")))
    return bool(big * _CLEARLY_SMOOTHER < little)
