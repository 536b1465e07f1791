"""Writing pictures to files, a band of rows at a time, while a second thread encodes.

`open_writer` streams a picture that may be larger than memory, and `write_picture` writes an array.
Both go through `atomic`, so a failure leaves no half file.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import import_module
from pathlib import Path
from queue import SimpleQueue
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import DTypeLike

from texsynth_gl.errors import InputError, TexsynthError
from texsynth_gl.files.atomic import (
    STANDARD_STREAM,
    FileSet,
    StrPath,
    atomic_file,
    naming_write_errors,
    reason,
    staged,
    start_saving,
)
from texsynth_gl.files.fit import Colour, Conversion, FileOptions
from texsynth_gl.files.formats import FORMATS, Format
from texsynth_gl.image.picture import Array

_QUEUE_BYTES = 16 << 20  # how far the renderer may run ahead of the encoder
_BLOCKS_UNSAVED = 8  # how many blocks are encoded between two nudges to the disk


def check_format(path: StrPath, size: tuple[int, int], format: str | None = None) -> Format:
    """The format that `path` will get. Raises `InputError` if there is none that can hold `size`.

    `format` is a suffix that overrules the path's own. Standard output gets PNG by default.
    """
    name = _name(path)
    default = "png" if os.fspath(path) == STANDARD_STREAM else Path(path).suffix
    suffix = (format or default).lower().lstrip(".")
    found = next((known for known in FORMATS if suffix in known.suffixes), None)
    if found is None:
        problem = f".{suffix} is not an output format" if suffix else "it has no suffix"
        choices = ", ".join(f".{known.suffixes[0]}" for known in FORMATS)
        raise InputError(f"cannot write {name}: {problem}; use one of {choices}")
    width, height = (int(side) for side in size)
    asked = f"cannot write {name} at {width}×{height}"
    if min(width, height) < 1:
        raise InputError(f"{asked}: each side must be at least 1")
    instead = "a folder of tiles" if found.max_pixels is None else "PNG or a folder of tiles"
    if width > found.max_size[0] or height > found.max_size[1]:
        limit = "×".join(map(str, found.max_size))
        raise InputError(f"{asked}: the limit for {found.name} is {limit}; write {instead}")
    if found.max_pixels is not None and width * height > found.max_pixels:
        limit = f"{found.max_pixels // 10**6} megapixels"
        raise InputError(f"{asked}: the limit for {found.name} is {limit}; write {instead}")
    if found.name == "EXR":
        from texsynth_gl.files.codecs import exr

        if exr.package() is None:
            raise InputError(f"cannot write {name}: {exr.NOT_INSTALLED}")
    return found


class _AbandonedError(Exception):
    """Raised inside the encoder to stop it, when the picture ends before its last row."""


class Writer:
    """A file that takes the bands of one picture from top to bottom. Made by `open_writer`."""

    def __init__(self, file: BinaryIO, conversion: Conversion) -> None:
        layout = conversion.layout
        self._file, self._conversion = file, conversion
        self._name, self._layout = conversion.name, layout
        self._rows_done = 0
        self._block = np.empty(0)
        self._closed = False
        self._failure: BaseException | None = None
        self._block_count = -(-layout.height // layout.block_rows)
        # Full blocks for the encoder, and then None as the end mark. A bounded `Queue` is not safe
        # from Ctrl-C (see `threads`), so each block takes a token from `_room` instead.
        self._blocks: SimpleQueue[Array | None] = SimpleQueue()
        self._room: SimpleQueue[None] = SimpleQueue()
        depth = max(1, _QUEUE_BYTES // (layout.block_rows * layout.row_bytes))
        for _ in range(min(depth, self._block_count)):
            self._room.put(None)
        # A daemon, so that a program which quits during an export doesn't wait for more rows.
        self._thread = threading.Thread(target=self._encode, name="texsynth-encode", daemon=True)

    def write(self, band: Array) -> None:
        """Add full-width rows. They are copied, so the caller may reuse `band` at once."""
        layout, channels, dtype = self._layout, self._conversion.channels, self._conversion.dtype
        band = band[..., None] if band.ndim == 2 else band
        if self._closed or self._rows_done + len(band) > layout.height:
            raise InputError(f"cannot write {self._name}: it has only {layout.height} rows")
        if band.shape[1:] != (layout.width, channels) or band.dtype != dtype:
            raise InputError(
                f"cannot write {self._name}: bands must be {dtype} of shape (rows, "
                f"{layout.width}, {channels}), not {band.dtype} of shape {band.shape}"
            )
        # Blocks of a fixed height make the file's bytes independent of how the bands were cut.
        while len(band):
            self._raise_failure()
            filled = self._rows_done % layout.block_rows
            if filled == 0:
                rows = min(layout.block_rows, layout.height - self._rows_done)
                self._block = np.empty((rows, layout.width, layout.channels), layout.dtype)
            piece, band = np.split(band, [len(self._block) - filled])
            self._block[filled : filled + len(piece)] = self._conversion.convert(piece)
            self._rows_done += len(piece)
            if filled + len(piece) == len(self._block):
                self._room.get()
                self._blocks.put(self._block)

    def _encode(self) -> None:
        """The encoder's thread. A failure is kept for `_raise_failure` to raise on the caller's."""
        try:
            codec = import_module(f"texsynth_gl.files.codecs.{self._layout.format.codec}")
            codec.encode(self._file, self._take_blocks(), self._layout)
        except _AbandonedError:
            return
        except BaseException as error:
            self._failure = error
            self._room.put(None)  # Wake `write`, which raises the failure at its next block.

    def _take_blocks(self) -> Iterator[Array]:
        """The picture's blocks, each as soon as `write` has filled it."""
        for number in range(self._block_count):
            if number and number % _BLOCKS_UNSAVED == 0:
                start_saving(self._file)
            block = self._blocks.get()
            if block is None:
                raise _AbandonedError
            self._room.put(None)
            yield block

    def _raise_failure(self) -> None:
        if self._failure is not None:
            message = f"cannot write {self._name}: {reason(self._failure)}"
            raise TexsynthError(message) from self._failure

    @contextmanager
    def running(self) -> Iterator["Writer"]:
        """Run the encoder during the block, and check at its end that the picture is whole."""
        self._thread.start()
        try:
            yield self
        finally:
            self._closed = True
            self._blocks.put(None)
            self._thread.join()
        self._raise_failure()
        if self._rows_done < self._layout.height:
            raise TexsynthError(
                f"cannot write {self._name}: got {self._rows_done} of {self._layout.height} rows"
            )


@contextmanager
def open_writer(
    path: StrPath,
    size: tuple[int, int],
    channels: int,
    dtype: DTypeLike,
    icc: bytes | None = None,
    *,
    format: str | None = None,
    colour: Colour = None,
    alpha_is_data: bool = False,
    options: FileOptions | None = None,
    group: FileSet | None = None,
) -> Iterator[Writer]:
    """Write a picture of `size` (width, height). The file appears when the block ends well.

    The bands have `channels` channels of `dtype`, under the profile `icc`. `format` overrules the
    suffix of `path`, and "-" is standard output. Pixels that are `colour` are converted to the
    format's convention. With `alpha_is_data`, the last channel is not marked as opacity, and
    nothing is multiplied by it. A file in a `group` appears only when the whole group does.
    """
    found = check_format(path, size, format)
    name, options = _name(path), options or FileOptions()
    conversion = Conversion(name, found, size, channels, dtype, icc, colour, alpha_is_data, options)
    destination: AbstractContextManager[BinaryIO]
    if os.fspath(path) == STANDARD_STREAM:
        destination = _standard_output(seekable=found.name == "TIFF")
    else:
        destination = atomic_file(path, group=group)
    with destination as file, Writer(file, conversion).running() as writer:
        yield writer


def write_picture(path: StrPath, pixels: Array, icc: bytes | None = None, **arguments: Any) -> None:
    """Write an (H, W) or (H, W, C) array of uint8, uint16 or float32. See `open_writer`."""
    if pixels.ndim not in (2, 3):
        raise InputError(f"cannot write {_name(path)}: shape {pixels.shape} is not a picture's")
    height, width, channels = np.atleast_3d(pixels).shape
    with open_writer(path, (width, height), channels, pixels.dtype, icc, **arguments) as writer:
        writer.write(pixels)


def _name(path: StrPath) -> str:
    return "standard output" if os.fspath(path) == STANDARD_STREAM else os.fspath(path)


@contextmanager
def _standard_output(seekable: bool) -> Iterator[BinaryIO]:
    """Standard output as a binary file. An encoder that must seek gets a temporary copy."""
    if sys.stdout is None or sys.stdout.isatty():
        raise InputError("cannot write a picture to a terminal; redirect it or name a file")
    with naming_write_errors("standard output"):
        sink = sys.stdout.buffer
        with staged(sink) if seekable else nullcontext(sink) as file:
            yield file
        sink.flush()
