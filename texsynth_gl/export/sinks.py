"""Where an export's data goes, besides a plain picture: text files, coordinates and mipmaps."""

import io
import tempfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from texsynth_gl.files.atomic import FileSet, StrPath, atomic_file
from texsynth_gl.files.ownership import BLANK_SEAL, seal
from texsynth_gl.image import cutouts
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array
from texsynth_gl.image.resize import Filtering, halve

# Takes a picture as a series of (rows, width, channels) bands, from top to bottom.
Sink = Callable[[Array], None]

# How each kind of text file takes a comment. Any other is source code in the style of C.
_COMMENTS = dict.fromkeys((".md", ".html", ".mtlx"), "<!-- {} -->")
_COMMENTS |= {".tres": "; {}", ".import": "; {}", ".py": "# {}"}


def write_text(path: Path, text: str, group: FileSet) -> None:
    """Writes a text file with a seal, the checksum by which a later export knows it as unedited.

    The seal goes in a closing comment. JSON has no comments, so its `text` must already hold
    `BLANK_SEAL` as a value.
    """
    if BLANK_SEAL not in text:
        text += f"\n{_COMMENTS.get(path.suffix, '// {}').format(BLANK_SEAL)}\n"
    seal(encoded := io.BytesIO(text.encode()))
    with atomic_file(path, group=group) as file:
        file.write(encoded.getbuffer())


@contextmanager
def coords_file(
    path: StrPath, size: Pair, write_trailer: Callable[[BinaryIO, int], None], group: FileSet
) -> Iterator[Sink]:
    """A sink that writes a (height, width, 2) array of int32 coordinates as a .npy file.

    At the end `write_trailer` is given the file and the CRC of the array, and may append more
    data.
    """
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
        write_trailer(file, crc)


def mip_size(size: Pair, mip: int) -> Pair:
    return max(1, size[0] >> mip), max(1, size[1] >> mip)


@contextmanager
def preserving_coverage(sinks: Sequence[Sink], channel: int) -> Iterator[list[Sink]]:
    """Wraps the sinks of a cut-out's mipmap levels, so that every level covers as much as level 0.

    Averaging thins out the opacity in `channel`, and leaves or wires would vanish in the distance.
    The correction needs each level's whole histogram, so the bands of the smaller levels wait in a
    temporary file until the end.
    """
    histograms, rows_done = np.zeros((len(sinks), 256), np.int64), [0] * len(sinks)
    spooled_levels: list[int] = []

    def receive(level: int, band: Array) -> None:
        histograms[level] += cutouts.histogram(band[..., channel])
        if level:
            np.save(spool, band)
            spooled_levels.append(level)
        else:
            sinks[0](band)

    with tempfile.TemporaryFile() as spool:
        yield [partial(receive, level) for level in range(len(sinks))]
        spool.seek(0)
        for level in spooled_levels:
            band = np.load(spool)
            cutouts.restore(band[..., channel], histograms[level], histograms[0], rows_done[level])
            rows_done[level] += len(band)
            sinks[level](band)


class MipChain:
    """A sink that writes a picture of `size` to `sinks[0]`, and its mipmaps to the others."""

    def __init__(self, sinks: Sequence[Sink], size: Pair, filtering: Filtering) -> None:
        self._sink, self._size, self._filtering = sinks[0], size, filtering
        self._next = MipChain(sinks[1:], mip_size(size, 1), filtering) if sinks[1:] else None
        # A row left over from the last band, which is halved with the first row of the next.
        self._odd_row: Array | None = None

    def __call__(self, band: Array) -> None:
        self._sink(band)
        if self._next is None:
            return
        if self._odd_row is not None:
            band = np.concatenate([self._odd_row, band])
        # Rows are halved in pairs, except in a picture that is only one row high.
        even = len(band) if self._size[1] == 1 else len(band) // 2 * 2
        self._odd_row = band[even:]
        if even:
            self._next(halve(band[:even], self._filtering)[:, : mip_size(self._size, 1)[0]])
