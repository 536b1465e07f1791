"""Reading any picture that a user may hand over: a file, a stream, an array or a PIL image.

`formats.identify` tells a file's format by its content, and a module of `codecs/` decodes it. Every
failure becomes one line that names the file, the cause and the fix.
"""

import io
import logging
import os
import re
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import IO, TYPE_CHECKING, Any, TypeAlias

import numpy as np

from texsynth_gl.errors import InputError, TexsynthError, TexsynthWarning, warn
from texsynth_gl.files.atomic import STANDARD_STREAM, StrPath, reason
from texsynth_gl.files.formats import HEAD_BYTES, INPUT_FORMATS, identify
from texsynth_gl.files.pixels import (
    Decoded,
    UnreadableError,
    as_opacity,
    profile_fits,
    standardise,
    without_gaps,
)
from texsynth_gl.files.profiles import meaning
from texsynth_gl.image.picture import Array, Picture

if TYPE_CHECKING:
    from PIL.Image import Image

Source: TypeAlias = "StrPath | IO[bytes] | Array | Image | Picture"

_decoding = threading.Lock()


def read_picture(source: Source, name: str | None = None, *, untouched: bool = False) -> Picture:
    """The picture in `source`, upright and at its own depth. `name` is what messages call it.

    The path "-" is standard input. `untouched` leaves the channels as they are stored, for a caller
    that may take the last one as data; `pixels.as_opacity` finishes such a picture.
    """
    if isinstance(source, Picture):
        return source
    if isinstance(source, str | os.PathLike | io.IOBase):
        with _opened(source, name) as (file, format, name), _running_codec(format):
            decoded = _codec(format).decode(file, format)
    elif isinstance(source, np.ndarray):
        name = name or "the array"
        with _naming_errors(name):
            pixels = standardise(np.asarray(source))
        decoded = Decoded(pixels.copy() if np.may_share_memory(pixels, source) else pixels)
    else:
        from texsynth_gl.files.codecs import pillow

        if not pillow.is_image(source):
            raise InputError(
                f"{name or 'a picture'} must be a path, an array or a PIL image, "
                f"not {type(source).__name__}"
            )
        name = name or "the PIL image"
        with _naming_errors(name), _running_codec("image"):
            decoded = pillow.from_image(source)
    pixels, icc, linear, alpha, note, dpi, palette, gap, lens = decoded
    with _naming_errors(name):
        pixels = np.require(without_gaps(pixels, gap, name), requirements=["C", "W"])
    if isinstance(icc, bytes) and profile_fits(icc, pixels.shape[2]):
        linear = meaning(icc).linear
    else:
        icc = None
    if note:
        warn(f"{name} {note}")
    picture = Picture(pixels, name, icc, linear, alpha, dpi, palette, lens)
    return picture if untouched else as_opacity(picture)


def size_of(source: StrPath | IO[bytes], name: str | None = None) -> tuple[int, int]:
    """A picture's width and height, from the header alone if its codec has a `size` function.

    The two may be swapped, since the file's orientation is not applied.
    """
    with _opened(source, name) as (file, format, _), _running_codec(format):
        codec = _codec(format)
        if hasattr(codec, "size"):
            return codec.size(file, format)
        return codec.decode(file, format).pixels.shape[1::-1]


def _codec(format: str) -> ModuleType:
    return import_module(f"texsynth_gl.files.codecs.{INPUT_FORMATS[format].codec}")


@contextmanager
def _opened(source: Any, name: str | None) -> Iterator[tuple[IO[bytes], str, str]]:
    """Yield a path or a stream as a seekable file, with its format and its name for messages.

    Errors that are raised in the block get that name too.
    """
    if isinstance(source, str | os.PathLike):
        path = os.fspath(source)
        name = name or ("standard input" if path == STANDARD_STREAM else path or "''")
        suffix = _suffix(path)
        opening = _open(path, suffix)
    else:
        own = getattr(source, "name", None)
        own = own if isinstance(own, str) else ""
        name = name or own or "the stream"
        suffix = _suffix(own) or _suffix(name)
        opening = _spooled(source, suffix)
    with _naming_errors(name), opening as file:
        head = file.read(HEAD_BYTES)
        format = identify(head, suffix, file.seek(0, os.SEEK_END))
        file.seek(0)
        yield file, format, name


def _suffix(name: str) -> str:
    return Path(name).suffix[1:].lower()


@contextmanager
def _open(path: str, suffix: str) -> Iterator[IO[bytes]]:
    """The file at `path`, or a seekable copy if it is standard input or a named pipe."""
    if path == STANDARD_STREAM:
        if sys.stdin is None or sys.stdin.isatty():
            raise UnreadableError("nothing is piped in; pipe an image in or name a file")
        with _spooled(sys.stdin.buffer, suffix) as copy:
            yield copy
    elif "\0" in path or not Path(path).exists():
        raise UnreadableError("there is no such file; check the path")
    elif Path(path).is_dir():
        raise UnreadableError("it is a folder; name an image file")
    else:
        with (
            Path(path).open("rb") as file,
            nullcontext(file) if file.seekable() else _spooled(file, suffix) as seekable,
        ):
            yield seekable


@contextmanager
def _spooled(stream: IO[bytes], suffix: str) -> Iterator[IO[bytes]]:
    """A seekable copy of `stream`, on disk if it is large.

    Pipes can't seek, and the members of a zip do so slowly.
    """
    import shutil
    import tempfile

    with tempfile.SpooledTemporaryFile(max_size=64 << 20) as file:
        if isinstance(stream, io.TextIOBase):
            raise UnreadableError('it is open as text; open it with "rb"')
        try:
            head = stream.read(HEAD_BYTES)
            identify(head, suffix, None)  # Before copying: a pipe of something else may never end.
            file.write(head)
            shutil.copyfileobj(stream, file)
        except (UnreadableError, OSError, MemoryError):
            raise
        except Exception as error:  # Each kind of compressed stream has errors of its own.
            raise UnreadableError(f"{reason(error)}; save or copy it again") from error
        file.seek(0)
        yield file


@contextmanager
def _naming_errors(name: str) -> Iterator[None]:
    """Turn a failure to read into the package's own error, which begins "cannot read NAME"."""
    try:
        yield
    except (UnreadableError, OSError) as error:
        cause = reason(error) if isinstance(error, OSError) else error
        raise InputError(f"cannot read {name}: {cause}") from error
    except MemoryError as error:
        raise TexsynthError(f"cannot read {name}: out of memory; crop or shrink it") from error


@contextmanager
def _running_codec(format: str) -> Iterator[None]:
    """Run a codec in this block, quietly, and turn whatever it raises into `UnreadableError`.

    The libraries behind the codecs raise nearly anything on damaged data, and warn and log about
    metadata that doesn't matter here.
    """
    loggers = [logging.getLogger(codec) for codec in ("tifffile", "imagecodecs", "psd_tools")]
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
        except ImportError as error:
            raise UnreadableError(
                f"the {format} reader doesn't load ({reason(error)}); install texsynth again"
            ) from error
        except Exception as error:
            if re.search("unsupported|not implemented", str(error), re.IGNORECASE):
                raise UnreadableError(
                    f"this kind of {format} is not supported ({reason(error)}); save it as PNG"
                ) from error
            raise UnreadableError(
                f"the {format} data is truncated or damaged ({reason(error)}); "
                "save or copy it again"
            ) from error
        finally:
            for logger in loggers:
                logger.removeHandler(silence)
