"""Files that appear under their name whole or not at all."""

import os
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from texsynth_gl.errors import InputError, TexsynthError

StrPath = str | os.PathLike[str]

STANDARD_STREAM = "-"

_TEMPORARY_NAME = re.compile(r"\..*\.[0-9a-f]{12}\.texsynth-part")


@contextmanager
def atomic_file(path: StrPath, *, sync: bool = True) -> Iterator[BinaryIO]:
    """A seekable file that replaces `path` when the block ends without an exception.

    `sync=False` doesn't wait for the disk, which suits data that can be rebuilt after a power cut.
    """
    with naming_write_errors(os.fspath(path)):
        mode = _mode(Path(path))
        if mode is None or stat.S_ISREG(mode):
            yield from _replace(Path(os.path.realpath(path)), mode, sync)
        else:
            yield from _pour(Path(path))


@contextmanager
def staged(sink: BinaryIO) -> Iterator[BinaryIO]:
    """A seekable file that is copied to `sink`, which may be a pipe, when the block ends well."""
    import shutil
    import tempfile

    with tempfile.TemporaryFile() as file:
        yield file
        file.seek(0)
        shutil.copyfileobj(file, sink)


@contextmanager
def naming_write_errors(name: str) -> Iterator[None]:
    """Turn a failure of the system, such as a full disk, into one line about `name`."""
    try:
        yield
    except OSError as error:
        raise TexsynthError(f"cannot write {name}: {reason(error)}") from error


def check_writable(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Refuse an output that can't be written, or that is one of `inputs`, before any long work."""
    name = os.fspath(path)
    if name == STANDARD_STREAM:
        return
    try:
        problem = _obstacle(name, inputs)
    except (OSError, ValueError) as error:
        problem = f"{reason(error)}; choose another place"
    if problem:
        raise InputError(f"cannot write {name or repr(name)}: {problem}")


def is_temporary(name: str) -> bool:
    """Whether this is the name of an unfinished file, as a killed process leaves behind."""
    return _TEMPORARY_NAME.fullmatch(name) is not None


def reason(error: BaseException) -> str:
    """What an exception says, fit to go inside a one-line message."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror[0].lower() + error.strerror[1:]
    return " ".join(str(error).split())[:160].rstrip(".") or type(error).__name__


def _obstacle(name: str, inputs: Iterable[StrPath]) -> str | None:
    target = Path(os.path.realpath(name))
    if name.endswith(("/", os.sep)) or target.is_dir():
        return "it is a folder; give a file name"
    mode = _mode(Path(name))
    if mode is not None:
        for source in inputs:
            if _same_file(name, source):
                return f"it would overwrite the input {os.fspath(source)}; choose another name"
        if not os.access(name, os.W_OK):
            return "it is read-only; choose another name"
        if not stat.S_ISREG(mode):
            return None
    if not target.parent.is_dir():
        return f"the folder {target.parent} does not exist; create it first"
    # Permission bits say nothing of root, network shares or /proc. Only trying does.
    probe = _temporary_beside(target)
    try:
        probe.touch(exist_ok=False)
    except OSError as error:
        return f"the folder {target.parent} takes no new files ({reason(error)}); choose another"
    probe.unlink()
    return None


def _same_file(name: str, source: StrPath) -> bool:
    try:
        if os.fspath(source) == STANDARD_STREAM:
            return os.path.samestat(os.fstat(0), Path(name).stat())
        return Path(name).samefile(source)
    except OSError:
        return False


def _mode(path: Path) -> int | None:
    try:
        return path.stat().st_mode
    except FileNotFoundError:
        return None


def _temporary_beside(target: Path) -> Path:
    # Cut short, so that the longest name a file system allows still has room for our additions.
    return target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.texsynth-part")


def _replace(target: Path, mode: int | None, sync: bool) -> Iterator[BinaryIO]:
    temporary = _temporary_beside(target)
    try:
        with temporary.open("x+b") as file:
            if mode is not None:
                with suppress(OSError):  # FAT and some network shares have no permissions.
                    temporary.chmod(stat.S_IMODE(mode))
            yield file
            file.flush()
            if sync:
                os.fsync(file.fileno())
        temporary.replace(target)
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        raise


def _pour(device: Path) -> Iterator[BinaryIO]:
    """A device or pipe must not be replaced, so it gets a finished copy."""
    with device.open("wb") as sink, staged(sink) as file:
        yield file
