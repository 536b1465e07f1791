"""A list of the renames that a set of files needs, for the next run to finish after a kill."""

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

PART, OLD, _LIST = ".texsynth-part", ".texsynth-old", ".texsynth-set"


@contextmanager
def recording(renames: Sequence[tuple[Path, Path]]) -> Iterator[None]:
    """Each rename is of a finished file to its target, which lies beside it."""
    path = renames[0][0].with_suffix(_LIST)
    with ExitStack() as stack:
        with suppress(OSError):  # The set matters more than its list.
            stack.callback(_remove, path)
            file = stack.enter_context(path.open("x"))
            _lock(file)
            rows = [
                (str(new if new.parent != path.parent else new.name), target.name, _stamp(target))
                for new, target in renames
            ]
            print(json.dumps(rows), file=file, flush=True)
        yield


def finish_interrupted(folder: Path) -> None:
    """A target that has been changed since then is left as it is."""
    for path in folder.glob(f".*{_LIST}"):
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
                    new.with_suffix(OLD).unlink(missing_ok=True)
            path.unlink()


def _stamp(path: Path) -> list[int] | None:
    return [path.stat().st_size, path.stat().st_mtime_ns] if path.exists() else None


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _lock(file: IO[str]) -> None:
    """Raises OSError if a running process holds it."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
