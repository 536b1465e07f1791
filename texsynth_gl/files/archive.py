"""A ZIP file of one JSON document and some NumPy arrays: the container of scenes and cache entries.

Scenes are passed around, so nothing in one is trusted: sizes are checked before memory is taken,
and nothing is unpickled.
"""

import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from texsynth_gl.files.atomic import StrPath, reason
from texsynth_gl.image.picture import Array

DOCUMENT = "document.json"
MAX_DOCUMENT_BYTES = 16 << 20
MAX_BYTES = 8 << 30

_LIMIT = f"{MAX_BYTES >> 30} GiB of images and {MAX_DOCUMENT_BYTES >> 20} MiB of settings"
_METHODS = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED
_TYPES = ("|b1", "|u1", "|i1", "<u2", "<i2", "<u4", "<f4")


class DamagedError(Exception):
    """An archive is damaged or too large. The caller adds the file's name to the message."""


def write_archive(
    file: BinaryIO, document: bytes, arrays: Mapping[str, Array], compress: bool
) -> None:
    """Write the JSON `document` and the `arrays`, unless they are too large to be read back."""
    if len(document) > MAX_DOCUMENT_BYTES or sum(a.nbytes for a in arrays.values()) > MAX_BYTES:
        raise DamagedError(f"it is over the limit of {_LIMIT}")
    method = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    with zipfile.ZipFile(file, "w", method, compresslevel=1) as archive:
        with archive.open(DOCUMENT, "w") as member:
            member.write(document)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=array.nbytes > 1 << 30) as member:
                npy.write_array(member, np.ascontiguousarray(array), (1, 0), allow_pickle=False)


class Archive:
    """An archive that `open_archive` has opened. `document` holds the bytes of its JSON."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._zip = archive
        total = sum(member.file_size for member in archive.infolist())
        if total > MAX_BYTES or archive.getinfo(DOCUMENT).file_size > MAX_DOCUMENT_BYTES:
            raise DamagedError(f"it is over the limit of {_LIMIT}")
        # The other methods are unpacked with no bound on memory, whatever size a member claims.
        if any(member.compress_type not in _METHODS for member in archive.infolist()):
            raise DamagedError(
                f"its compression can't be held to the limit of {_LIMIT}; zip it with Deflate"
            )
        with archive.open(DOCUMENT) as member:
            self.document = member.read(MAX_DOCUMENT_BYTES + 1)

    def array(self, name: str, max_side: int) -> Array:
        """The (height, width, channels) array `name`, whose sides may be up to `max_side` long."""
        info = self._zip.getinfo(f"{name}.npy")
        with self._zip.open(info) as member:
            npy.read_magic(member)
            shape, _, dtype = npy.read_array_header_1_0(member)
            if len(shape) != 3 or dtype.str not in _TYPES or min(shape) < 1 or shape[2] > 4:
                raise DamagedError(f"its array {name} is not an image")
            if max(shape) > max_side:
                raise DamagedError(f"its array {name} is over the limit of {max_side} a side")
            if member.tell() + math.prod(shape) * dtype.itemsize != info.file_size:
                raise DamagedError(f"its array {name} is cut short")
            member.seek(0)
            return np.ascontiguousarray(npy.read_array(member, allow_pickle=False))


@contextmanager
def open_archive(path: StrPath | BinaryIO) -> Iterator[Archive]:
    """Open an archive. Faults in its content become `DamagedError`, even inside the block.

    The block is covered so that errors in decoding the document are reported alike.
    """
    # NumPy's header parser lets the errors of Python's own tokenizer through.
    from tokenize import TokenError

    try:
        with zipfile.ZipFile(path) as archive:
            yield Archive(archive)
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise DamagedError("it is cut short, damaged or of another kind") from error
    except (KeyError, ValueError, RuntimeError, SyntaxError, TypeError, TokenError) as error:
        if "unknown field" in str(error):
            raise DamagedError(
                f"it is from a later release, or was edited ({reason(error)}); upgrade texsynth"
            ) from error
        raise DamagedError(f"it is damaged ({reason(error)})") from error
