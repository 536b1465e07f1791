"""Any picture a user may hand over: a file, a stream, standard input, an array or a PIL image."""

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
from texsynth_gl.files.gaps import without_gaps
from texsynth_gl.files.identify import HEAD_BYTES, RAW_FORMATS, identify
from texsynth_gl.files.pixels import (
    Decoded,
    UnreadableError,
    as_opacity,
    profile_fits,
    standardise,
)
from texsynth_gl.files.profiles import meaning
from texsynth_gl.image.picture import Array, Picture

if TYPE_CHECKING:
    from PIL.Image import Image

Source: TypeAlias = "StrPath | IO[bytes] | Array | Image | Picture"

_CODECS = {
    **dict.fromkeys(("PNG", "JPEG", "WebP", "BMP", "GIF"), "pillow"),
    **dict.fromkeys(("AVIF", "HEIC"), "heif"),
    **dict.fromkeys(RAW_FORMATS.values(), "raw"),
    **{format: format.lower() for format in ("TIFF", "EXR", "TGA", "DDS", "PSD", "HDR")},
}
_decoding = threading.Lock()


def read_picture(source: Source, name: str | None = None, *, untouched: bool = False) -> Picture:
    """The picture in `source`, upright and at its own depth. `name` is what messages call it.

    `untouched` gives the channels as they are stored, for a last one that may be data.
    """
    if isinstance(source, Picture):
        return source
    if isinstance(source, str | os.PathLike | io.IOBase):
        with _opened(source, name) as (file, format, name), _guarded(format):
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
        with _naming_errors(name), _guarded("image"):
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
    """From the header alone, in the formats that photos come in. The sides may be swapped."""
    with _opened(source, name) as (file, format, _), _guarded(format):
        codec = _codec(format)
        if hasattr(codec, "size"):
            return codec.size(file, format)
        return codec.decode(file, format).pixels.shape[1::-1]


def _codec(format: str) -> ModuleType:
    return import_module(f"texsynth_gl.files.codecs.{_CODECS[format]}")


@contextmanager
def _opened(source: Any, name: str | None) -> Iterator[tuple[IO[bytes], str, str]]:
    """A seekable file, its format and its name. Errors in the block get the name too."""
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
    """A copy, on disk if it is large. Pipes can't seek, and a zip's members do so slowly."""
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
