"""Any picture a user may hand over: a file, standard input, an array or a PIL image."""

import logging
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, TypeAlias

import numpy as np

from texsynth_gl.base.picture import Array, Picture
from texsynth_gl.errors import InputError, TexsynthError, TexsynthWarning
from texsynth_gl.files.atomic import STANDARD_STREAM, StrPath, reason
from texsynth_gl.files.pixels import Decoded, UnreadableError, profile_fits, standardise

if TYPE_CHECKING:
    from PIL.Image import Image

Source: TypeAlias = "StrPath | Array | Image | Picture"

_HEAD_BYTES = 32
_SIGNATURES = {
    "PNG": (b"\x89PNG",),
    "JPEG": (b"\xff\xd8\xff",),
    "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "GIF": (b"GIF87a", b"GIF89a"),
    "BMP": (b"BM",),
    "EXR": (b"v/1\x01",),
}
_TGA_TYPES = (1, 2, 3, 9, 10, 11)
_TGA_DEPTHS = (1, 8, 15, 16, 24, 32)
_LOOKALIKES = {
    b"ftypavi": "an AVIF image",
    b"ftyphei": "a HEIC image",
    b"ftypmif1": "a HEIF image",
    b"8BPS": "a Photoshop document",
    b"gimp xcf": "a GIMP document",
    b"#?RADIANCE": "a Radiance HDR image",
    b"DDS ": "a DDS texture",
    b"%PDF": "a PDF document",
    b"<svg": "an SVG drawing",
    b"<!DOCTYPE html": "a web page",
    b"version https://git-lfs": "a Git LFS pointer",
}
_decoding = threading.Lock()


def read_picture(source: Source, name: str | None = None) -> Picture:
    """The picture in `source`, upright and at its own depth. `name` is what messages call it."""
    if isinstance(source, Picture):
        return source
    if isinstance(source, str | os.PathLike):
        path = os.fspath(source)
        name = name or ("standard input" if path == STANDARD_STREAM else path or "''")
        with _naming_errors(name), _open(path) as file:
            pixels, icc = _decode(file, name)
    elif isinstance(source, np.ndarray):
        name = name or "the array"
        with _naming_errors(name):
            pixels, icc = standardise(np.asarray(source)), None
        if np.may_share_memory(pixels, source):
            pixels = pixels.copy()
    else:
        from texsynth_gl.files import pillow

        if not pillow.is_image(source):
            raise InputError(
                f"{name or 'a picture'} must be a path, an array or a PIL image, "
                f"not {type(source).__name__}"
            )
        name = name or "the PIL image"
        with _naming_errors(name), _guarded("image"):
            pixels, icc = pillow.from_image(source)
    if not isinstance(icc, bytes) or not profile_fits(icc, pixels.shape[2]):
        icc = None
    return Picture(np.require(pixels, requirements=["C", "W"]), name, icc)


def _identify(head: bytes) -> str:
    """The format of a file that starts with `head`."""
    if not head:
        raise UnreadableError("it is empty; save or copy it again")
    for format, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return format
    if head[:4] == b"RIFF" and head[8:12] == b"WEBP":
        return "WebP"
    # TGA has no signature, only a header with few valid palette flags, types and depths.
    if len(head) >= 18 and head[1] < 2 and head[2] in _TGA_TYPES and head[16] in _TGA_DEPTHS:
        return "TGA"
    formats = "PNG, JPEG, TIFF, WebP, BMP, TGA, GIF or EXR"
    for mark, kind in _LOOKALIKES.items():
        if mark in head:
            raise UnreadableError(f"it is {kind}, which is not supported; use {formats}")
    raise UnreadableError(f"it is not an image in a supported format; use {formats}")


def _decode(file: IO[bytes], name: str) -> Decoded:
    format = _identify(file.read(_HEAD_BYTES))
    file.seek(0)
    with _guarded(format):
        if format == "TIFF":
            from texsynth_gl.files import tiff

            return tiff.decode(file, name)
        if format == "EXR":
            from texsynth_gl.files import exr

            return exr.decode(file)
        from texsynth_gl.files import pillow

        return pillow.decode(file, format)


@contextmanager
def _open(path: str) -> Iterator[IO[bytes]]:
    if path == STANDARD_STREAM:
        if sys.stdin is None or sys.stdin.isatty():
            raise UnreadableError("nothing is piped in; pipe an image in or name a file")
        yield from _spool(sys.stdin.buffer)
    elif "\0" in path or not Path(path).exists():
        raise UnreadableError("there is no such file; check the path")
    elif Path(path).is_dir():
        raise UnreadableError("it is a folder; name an image file")
    else:
        with Path(path).open("rb") as file:
            if file.seekable():
                yield file
            else:
                yield from _spool(file)


def _spool(pipe: IO[bytes]) -> Iterator[IO[bytes]]:
    """A seekable copy of a pipe, on disk if it is large."""
    import shutil
    import tempfile

    head = pipe.read(_HEAD_BYTES)
    _identify(head)  # Before copying, since a pipe of something else may never end.
    with tempfile.SpooledTemporaryFile(max_size=64 << 20) as file:
        file.write(head)
        shutil.copyfileobj(pipe, file)
        file.seek(0)
        yield file


@contextmanager
def _naming_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (UnreadableError, OSError) as error:
        cause = reason(error) if isinstance(error, OSError) else error
        raise InputError(f"cannot read {name}: {cause}") from error
    except MemoryError as error:
        raise TexsynthError(f"cannot read {name}: out of memory; crop or shrink it") from error


@contextmanager
def _guarded(format: str) -> Iterator[None]:
    """Run a codec. On damaged data they raise nearly anything, and grumble about metadata."""
    loggers = [logging.getLogger(codec) for codec in ("tifffile", "imagecodecs")]
    silence = logging.NullHandler()
    # Warning filters are global, so two threads must not save and restore them at once.
    with _decoding, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"PIL\.|tifffile")
        for logger in loggers:
            logger.addHandler(silence)
        try:
            yield
        except (UnreadableError, TexsynthError, TexsynthWarning, MemoryError):
            raise
        except Exception as error:
            raise UnreadableError(
                f"the {format} data is truncated or damaged ({reason(error)}); "
                "save or copy it again"
            ) from error
        finally:
            for logger in loggers:
                logger.removeHandler(silence)
