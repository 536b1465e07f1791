"""Safe output: files appear under their names whole or not at all, and replace nobody's work.

An export first calls `check_set`, which refuses a bad name before any long work. It then opens a
`file_set` and writes each file through `atomic_file`, under a hidden name. At the end `swap`
renames them all. `ownership` tells our own earlier output from the user's files.
"""

import os
import re
import stat
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, BinaryIO

from texsynth_gl.errors import InputError, TexsynthError
from texsynth_gl.files.formats import READ_SUFFIXES
from texsynth_gl.files.ownership import is_untouched, loose_seal, seal_beside
from texsynth_gl.files.swap import (
    PART,
    Swap,
    SwapError,
    discard,
    finish_interrupted,
    is_held,
    swap_all,
    wait_until_free,
)

StrPath = str | os.PathLike[str]

STANDARD_STREAM = "-"

_TEMPORARY_NAME = re.compile(r"\..*\.[0-9a-f]{12}\.texsynth-part")
_HELD = "another program has it open, or it is protected; close it there or choose another name"


class FileSet:
    """Finished files that wait under hidden names. Made by `file_set`."""

    def __init__(self) -> None:
        self.swaps: list[Swap] = []


@contextmanager
def file_set(unnamed: Collection[StrPath] = ()) -> Iterator[FileSet]:
    """Yield a group for `atomic_file`, whose files all get their names when the block ends well.

    After any error, none does. `unnamed` is what `check_set` returned. Those files are checked once
    more at the end, since the user may have saved one during a long export.
    """
    group, guarded = FileSet(), set(map(Path, unnamed))
    try:
        yield group
        for swap in [swap for swap in group.swaps if Path(swap.name) in guarded]:
            with naming_write_errors(swap.name):
                _refuse_if_the_users(swap.name)
                # The next export must know this file as ours, even if it has no room for a seal.
                if loose := loose_seal(swap.finished):
                    with atomic_file(seal_beside(swap.target), group=group) as file:
                        file.write(loose)
        swap_all(group.swaps)
    except SwapError as failure:
        raise TexsynthError(_swap_message(failure, len(group.swaps))) from failure.cause
    finally:
        for swap in group.swaps:
            discard(swap.finished)


@contextmanager
def atomic_file(
    path: StrPath, *, sync: bool = True, group: FileSet | None = None
) -> Iterator[BinaryIO]:
    """A seekable file that replaces `path` when the block, and that of any `group`, ends well.

    `sync=False` doesn't wait for the disk, which suits data that can be rebuilt after a power cut.
    """
    name = os.fspath(path)
    with naming_write_errors(name), nullcontext(group) if group else file_set() as joined:
        mode = _mode(Path(path))
        if mode is None or stat.S_ISREG(mode):
            yield from _write_hidden(name, mode, sync, joined)
        else:
            # A device or a pipe must not be replaced, so it gets a copy of the finished file.
            with Path(path).open("wb") as sink, staged(sink) as file:
                yield file


@contextmanager
def staged(sink: BinaryIO) -> Iterator[BinaryIO]:
    """A seekable file that is copied to `sink`, which may be a pipe, when the block ends well."""
    import shutil
    import tempfile

    with tempfile.TemporaryFile() as file:
        handle: Any = file  # On Windows it is a wrapper, which only acts like a file.
        yield handle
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


def check_set(
    files: Sequence[StrPath], inputs: Sequence[StrPath], named: Collection[StrPath] = ()
) -> list[StrPath]:
    """Refuse the `files` of one export if any can't be written, or would replace what it mustn't.

    Only a file that the user `named` may replace one of the user's own. The rest, such as the maps
    beside a picture, are returned for `file_set` to check again. Before all this, any set that a
    kill cut short in the same folders is finished.
    """
    with suppress(OSError, ValueError):
        paths = [Path(os.path.realpath(name)) for name in (*files, *inputs)]
        for folder in {path if path.is_dir() else path.parent for path in paths}:
            finish_interrupted(folder)
    seen = set()
    unnamed = [file for file in files if Path(file) not in map(Path, named)]
    for file in files:
        check_writable(file, inputs)
        # Ignoring case, as the file systems of Windows and macOS do.
        if (real := os.path.realpath(file).casefold()) in seen:
            raise InputError(f"two outputs would both be written to {file}; rename one")
        seen.add(real)
    for file in unnamed:
        _refuse_if_the_users(file)
    return unnamed


def is_the_users(path: Path) -> bool:
    """Whether replacing this would lose a file that texsynth didn't write, or someone's edit."""
    return path.is_file() and path.stat().st_size > 0 and not is_untouched(path)


def _refuse_if_the_users(name: StrPath) -> None:
    if is_the_users(Path(name)):
        raise InputError(
            f"cannot write {name}: it would replace a file that was edited, or that this release "
            "of texsynth didn't write; move that away, or choose another name"
        )


def is_temporary(name: str) -> bool:
    """Whether this is the name of an unfinished file, as a killed process leaves behind."""
    return _TEMPORARY_NAME.fullmatch(name) is not None


def reason(error: BaseException) -> str:
    """What an exception says, fit to go inside a one-line message."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror[0].lower() + error.strerror[1:]
    return " ".join(str(error).split())[:160].rstrip(".") or type(error).__name__


def _obstacle(name: str, inputs: Iterable[StrPath]) -> str | None:
    """Why the file `name` can't be written, with the fix; or None if it can."""
    target = Path(os.path.realpath(name))
    if name.endswith(("/", os.sep)) or target.is_dir():
        return "it is a folder; give a file name"
    # No later test would catch these, and a colon would write a hidden stream of another file.
    if os.name == "nt" and re.search(r'[<>:"|?*]|.{256}', target.name):
        return 'Windows takes no name with < > : " | ? * or over 255 characters; choose another'
    mode = _mode(Path(name))
    if mode is not None:
        # An input folder stands for all the pictures under it, even those that were not used.
        # The output's folders are taken both with and without following symbolic links.
        picture = Path(name).suffix[1:].lower() in READ_SUFFIXES
        folders = {*target.parents, *Path(os.path.abspath(name)).parents} if picture else ()  # noqa: PTH100
        for source in inputs:
            inside = os.path.isdir(source) and any(_same_file(one, source) for one in folders)  # noqa: PTH112
            if _same_file(name, source) or (inside and is_the_users(target)):
                return f"it would overwrite the input {_shortened(source)}; choose another name"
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
    discard(probe)
    try:
        if mode is not None:
            wait_until_free(target)
    except OSError as error:
        return _HELD if is_held(error) else None
    return None


def _shortened(path: StrPath) -> str:
    """The path for a message: relative to the working folder, if it lies there."""
    return os.fspath(path).removeprefix(f"{Path.cwd()}{os.sep}")


def _swap_message(failure: SwapError, count: int) -> str:
    """What to tell the user when one of `count` renames failed, and where any old file now is."""
    cause = _HELD if is_held(failure.cause) else reason(failure.cause)
    message = f"cannot write {failure.swap.name}: {cause}"
    for swap in failure.stranded:
        old = f", and the old one is {swap.kept}" if swap.kept.exists() else ""
        message += f"; {swap.name} could not be put back as it was{old}"
    return f"{message} (no file was changed)" if count > 1 and not failure.stranded else message


def _same_file(name: StrPath, source: StrPath) -> bool:
    try:
        if os.fspath(source) == STANDARD_STREAM:
            return os.path.samestat(os.fstat(0), Path(name).stat())
        return Path(name).samefile(source)
    except OSError:
        return False


def _mode(path: Path) -> int | None:
    """The file's type and permissions, or None if there is no such file."""
    try:
        return path.stat().st_mode
    except FileNotFoundError:
        return None


def start_saving(file: BinaryIO) -> None:
    """Have the disk begin on what is written so far, so that the closing sync has less to wait for.

    This is only a hint. The sync reports any failure.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _temporary_beside(target: Path) -> Path:
    # Cut short, so that the longest name a file system allows still has room for our additions.
    return target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}{PART}")


def _write_hidden(name: str, mode: int | None, sync: bool, group: FileSet) -> Iterator[BinaryIO]:
    """Yield a hidden file beside `name`, and add it to `group` once it is finished.

    The file gets the permissions in `mode`, which are those of the file that it will replace.
    """
    target = Path(os.path.realpath(name))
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
        group.swaps.append(Swap(name, temporary, target))
    except BaseException:
        discard(temporary)
        raise
