"""Destinations that take a picture's bands from top to bottom."""

import tempfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from texsynth_gl.files.atomic import FileSet, StrPath, atomic_file
from texsynth_gl.image import cutouts
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array
from texsynth_gl.image.resize import Filtering, halve

Sink = Callable[[Array], None]


@contextmanager
def coords_file(
    path: StrPath, size: Pair, trailer: Callable[[BinaryIO, int], None], group: FileSet
) -> Iterator[Sink]:
    """A .npy file. `trailer` is given the file and the array's CRC, and may add to its end."""
    crc = 0
    with atomic_file(path, group=group) as file:
        header = {"descr": "<i4", "fortran_order": False, "shape": (size[1], size[0], 2)}
        npy.write_array_header_1_0(file, header)

        def write(band: Array) -> None:
            nonlocal crc
            data = np.ascontiguousarray(band, "<i4").data
            crc = zlib.crc32(data, crc)
            file.write(data)

        yield write
        trailer(file, crc)


def mip_size(size: Pair, mip: int) -> Pair:
    return max(1, size[0] >> mip), max(1, size[1] >> mip)


@contextmanager
def keeping_cover(sinks: Sequence[Sink], channel: int) -> Iterator[list[Sink]]:
    """Sinks for the levels of a cut-out. Its mipmaps wait on disk until their cover is known."""
    counts, tops = np.zeros((len(sinks), 256), np.int64), [0] * len(sinks)
    levels: list[int] = []

    def take(level: int, band: Array) -> None:
        counts[level] += cutouts.histogram(band[..., channel])
        if level:
            np.save(waiting, band)
            levels.append(level)
        else:
            sinks[0](band)

    with tempfile.TemporaryFile() as waiting:
        yield [partial(take, level) for level in range(len(sinks))]
        waiting.seek(0)
        for level in levels:
            band = np.load(waiting)
            cutouts.restore(band[..., channel], counts[level], counts[0], tops[level])
            tops[level] += len(band)
            sinks[level](band)


class MipChain:
    """A sink that feeds the first of `sinks`, and at half the size a chain of the rest."""

    def __init__(self, sinks: Sequence[Sink], size: Pair, filtering: Filtering) -> None:
        self._sink, self._size, self._filtering = sinks[0], size, filtering
        self._next = MipChain(sinks[1:], mip_size(size, 1), filtering) if sinks[1:] else None
        self._odd_row: Array | None = None

    def __call__(self, band: Array) -> None:
        self._sink(band)
        if self._next is None:
            return
        if self._odd_row is not None:
            band = np.concatenate([self._odd_row, band])
        even = len(band) if self._size[1] == 1 else len(band) // 2 * 2
        self._odd_row = band[even:]
        if even:
            self._next(halve(band[:even], self._filtering)[:, : mip_size(self._size, 1)[0]])
