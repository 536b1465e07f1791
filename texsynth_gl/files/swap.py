"""Moving finished files onto their names, all of them or none."""

import errno
import os
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from texsynth_gl.files import journal

# Virus scanners, indexers and thumbnailers let go of a file within about a second.
PATIENCE_SECONDS = 2.0
_RETRIES = 20
# Windows can't delete a second link to a file that is open, so there the old file moves aside.
KEEPS_BY_LINK = os.name == "posix"


@dataclass(frozen=True)
class Swap:
    """One rename: `finished` is to become `target`, which messages call `name`."""

    name: str
    finished: Path
    target: Path

    @property
    def kept(self) -> Path:
        """Where the old file waits until every new one is in place."""
        return self.finished.with_suffix(journal.OLD)


class SwapError(Exception):
    """A `swap` that failed for `cause`. The old files of `stranded` could not be put back."""

    def __init__(self, swap: Swap, cause: OSError, stranded: Sequence[Swap]) -> None:
        self.swap, self.cause, self.stranded = swap, cause, stranded


def is_held(error: BaseException) -> bool:
    """Whether this is how Windows, or a share that it serves, refuses to move an open file."""
    return isinstance(error, PermissionError) or getattr(error, "errno", None) == errno.EBUSY


def wait_until_free(target: Path) -> None:
    """Renaming a file to its own name changes nothing, but fails where replacing it would."""
    _patiently(partial(target.replace, target))


def swap_all(swaps: Sequence[Swap]) -> None:
    """Put every file in place, or else leave every name as it was and raise."""
    if len(swaps) == 1:
        with suppress(OSError):  # One rename needs no way back. If it fails, go the long way.
            swaps[0].finished.replace(swaps[0].target)
            return
    begun: list[Swap] = []
    listed = ExitStack()
    try:
        if swaps:
            listed.enter_context(journal.recording([(one.finished, one.target) for one in swaps]))
        for swap in swaps:
            swap.finished.stat()  # `_undo` takes its absence to mean that it has been moved.
            begun.append(swap)
            _keep_old(swap)
            _patiently(partial(swap.finished.replace, swap.target))
    except BaseException as error:
        listed.close()
        stranded = [each for each in reversed(begun) if not _undo(each)]
        if isinstance(error, OSError):
            raise SwapError(swap, error, stranded) from error
        raise
    with listed:
        for swap in swaps:
            with suppress(OSError):
                swap.kept.unlink()


def _keep_old(swap: Swap) -> None:
    if not swap.target.is_file():
        return
    if KEEPS_BY_LINK:  # With a link, the name is never without a file.
        with suppress(OSError):  # FAT and some network shares have none.
            os.link(swap.target, swap.kept)
            return
    _patiently(partial(swap.target.replace, swap.kept))


def _undo(swap: Swap) -> bool:
    """Goes by what is on disk, since Ctrl-C can come between any two steps."""
    moved = not swap.finished.exists()
    try:
        if not swap.kept.exists():
            if moved:
                _patiently(swap.target.unlink)
        elif moved or not swap.target.exists():
            _patiently(partial(swap.kept.replace, swap.target))
        else:
            with suppress(OSError):
                swap.kept.unlink()
    except OSError:
        return False
    return True


def _patiently(step: Callable[[], object]) -> None:
    for _ in range(_RETRIES):
        try:
            step()
            return
        except OSError as error:
            if not is_held(error):
                raise
        time.sleep(PATIENCE_SECONDS / _RETRIES)
    step()
