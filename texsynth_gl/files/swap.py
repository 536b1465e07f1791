"""Moving finished files onto their names: all of them, or none.

Each old file is kept under a hidden name until every new one is in place, so that an error can be
undone. A kill can't be undone, so the renames are first listed in a journal, from which the next
run finishes them. `atomic` is the interface to this module.
"""

import errno
import json
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

# The suffixes of a new file that is not yet in place, of the old file meanwhile, and of a journal.
PART, _OLD, _JOURNAL = ".texsynth-part", ".texsynth-old", ".texsynth-set"
# Virus scanners, indexers and thumbnailers let go of a file within about a second.
PATIENCE_SECONDS = 2.0
_RETRIES = 20
# Windows can't delete a second link to a file that is open, so there the old file moves aside.
KEEPS_BY_LINK = os.name == "posix"


class Swap(NamedTuple):
    """One rename: `finished` is to become `target`, which messages call `name`."""

    name: str
    finished: Path
    target: Path

    @property
    def kept(self) -> Path:
        """Where the old file waits until every new one is in place."""
        return self.finished.with_suffix(_OLD)


class SwapError(Exception):
    """The rename `swap` failed because of `cause`, and the others were undone.

    `stranded` lists the renames whose old files could not be put back.
    """

    def __init__(self, swap: Swap, cause: OSError, stranded: Sequence[Swap]) -> None:
        self.swap, self.cause, self.stranded = swap, cause, stranded


def discard(path: Path) -> None:
    """Delete a hidden file of ours if that is possible. A virus scanner may have it open."""
    with suppress(OSError):
        path.unlink()


def is_held(error: BaseException) -> bool:
    """Whether this is how Windows, or a share that it serves, refuses to move an open file."""
    return isinstance(error, PermissionError) or getattr(error, "errno", None) == errno.EBUSY


def wait_until_free(target: Path) -> None:
    """Wait briefly for other programs to let go of `target`, and raise OSError if they don't.

    Renaming a file to its own name changes nothing, but fails wherever replacing it would.
    """
    _patiently(partial(target.replace, target))


def swap_all(swaps: Sequence[Swap]) -> None:
    """Put every file in place, or else leave every name as it was and raise."""
    if len(swaps) == 1:
        with suppress(OSError):  # One rename needs no way back. If it fails, go the long way.
            swaps[0].finished.replace(swaps[0].target)
            return
    if not swaps:
        return
    begun: list[Swap] = []
    journal = ExitStack()
    try:
        journal.enter_context(recording(swaps))
        for swap in swaps:
            swap.finished.stat()  # Fail now if it is gone, or `_undo` would think it moved.
            begun.append(swap)
            _keep_old(swap)
            _patiently(partial(swap.finished.replace, swap.target))
    except BaseException as error:
        journal.close()
        stranded = [each for each in reversed(begun) if not _undo(each)]
        if isinstance(error, OSError):
            raise SwapError(swap, error, stranded) from error
        raise
    with journal:
        for swap in swaps:
            discard(swap.kept)


def _keep_old(swap: Swap) -> None:
    """Save the file that `swap` will replace, if there is one, as `swap.kept`."""
    if not swap.target.is_file():
        return
    if KEEPS_BY_LINK:  # With a link, the name is never without a file.
        with suppress(OSError):  # FAT and some network shares have none.
            os.link(swap.target, swap.kept)
            return
    _patiently(partial(swap.target.replace, swap.kept))


def _undo(swap: Swap) -> bool:
    """Put back what was there before `swap`, and say whether that worked.

    This goes by what is on disk, since Ctrl-C can come between any two steps.
    """
    moved = not swap.finished.exists()
    try:
        if not swap.kept.exists():
            if moved:
                _patiently(swap.target.unlink)
        elif moved or not swap.target.exists():
            _patiently(partial(swap.kept.replace, swap.target))
        else:
            discard(swap.kept)
    except OSError:
        return False
    return True


def _patiently(step: Callable[[], object]) -> None:
    """Run `step`, and try again for `PATIENCE_SECONDS` while another program holds its file."""
    for _ in range(_RETRIES):
        try:
            step()
            return
        except OSError as error:
            if not is_held(error):
                raise
        time.sleep(PATIENCE_SECONDS / _RETRIES)
    step()


@contextmanager
def recording(swaps: Sequence[Swap]) -> Iterator[None]:
    """Keep a locked journal of `swaps` on disk during the block.

    Each row holds the finished file, the name of its target, which lies beside it, and the target's
    `_stamp`. Files in the journal's own folder are listed by name, so the folder may be moved.
    """
    path = swaps[0].finished.with_suffix(_JOURNAL)
    with ExitStack() as stack:
        with suppress(OSError):  # Better a set with no journal than no set.
            stack.callback(discard, path)
            file = stack.enter_context(path.open("x"))
            _lock(file)
            rows = [
                (str(new if new.parent != path.parent else new.name), target.name, _stamp(target))
                for _, new, target in swaps
            ]
            print(json.dumps(rows), file=file, flush=True)
        yield


def finish_interrupted(folder: Path) -> None:
    """Finish the renames of every journal in `folder` whose writer was killed.

    A target that has been changed since the kill is the user's, and is left as it is.
    """
    for path in folder.glob(f".*{_JOURNAL}"):
        with suppress(OSError, ValueError, TypeError):
            path.replace(path)  # Windows refuses while its writer still runs.
            with path.open() as file:
                _lock(file)
                rows = json.load(file)
            for name, target_name, stamp in rows:
                new = folder / name
                target = new.with_name(target_name)
                if new.suffix != PART:
                    continue
                if new.exists() and _stamp(target) in (None, stamp):
                    new.replace(target)
                new.unlink(missing_ok=True)
                if target.exists():
                    new.with_suffix(_OLD).unlink(missing_ok=True)
            path.unlink()


def _stamp(path: Path) -> list[int] | None:
    """A file's size and time, by which a later change shows; None if there is no file."""
    return [path.stat().st_size, path.stat().st_mtime_ns] if path.exists() else None


def _lock(file: IO[str]) -> None:
    """Lock a journal until it is closed. Raises OSError if a running process holds the lock."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
