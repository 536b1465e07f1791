"""Copies of unsaved work, for after a crash.

Each viewer locks a file beside its copy. The system drops the lock when the process dies, which
tells an abandoned copy from that of a viewer that is still open.
"""

import json
import os
import sys
import time
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import platformdirs

from texsynth_gl.errors import warn
from texsynth_gl.files.atomic import atomic_file
from texsynth_gl.texture import Texture
from texsynth_gl.threads import in_background
from texsynth_gl.viewer.messages import explain

_PAUSE_SECONDS = 2.0  # the least time between two copies


class Work(NamedTuple):
    """Unsaved work. `path` is the scene file that it belongs to, if it has one."""

    texture: Texture
    name: str
    path: Path | None


def folder() -> Path:
    """Where the copies are: NAME.texsynth, its origin in NAME.json, and NAME.lock."""
    return platformdirs.user_state_path("texsynth", appauthor=False) / "recovery"


def _lock(scene: Path) -> BinaryIO | None:
    """Locks a copy and returns the open lock file, or None if another viewer holds the lock."""
    file = scene.with_suffix(".lock").open("ab")
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        file.close()
        return None
    return file


def abandoned() -> list[Path]:
    """The copies that no running viewer holds, newest first."""
    found = []
    for scene in folder().glob("*.texsynth"):
        with suppress(OSError):
            if lock := _lock(scene):
                lock.close()
                found.append((scene.stat().st_mtime, scene))
    return [scene for _, scene in sorted(found, reverse=True)]


def origin(scene: Path) -> tuple[str | None, Path | None]:
    """The name of the work in a copy, and its scene file; None for what is unknown."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        note = json.loads(scene.with_suffix(".json").read_bytes())
        return str(note["name"]), Path(note["path"]) if note["path"] else None
    return None, None


def discard(scene: Path) -> None:
    """Deletes a copy and the files beside it."""
    for file in (scene, scene.with_suffix(".json"), scene.with_suffix(".lock")):
        with suppress(OSError):
            file.unlink()


class Recovery:
    """Keeps this viewer's own copy, at `path`, up to date in the background."""

    def __init__(self) -> None:
        self.path = folder() / f"{os.urandom(8).hex()}.texsynth"
        self._lock: BinaryIO | None = None
        self._kept: Work | None = None
        self._writing: Future[None] | None = None
        self._note: object = None
        self._next_write = 0.0
        self._superseded: list[Path] = []
        self._warned = self._failed = False

    def supersede(self, scene: Path) -> None:
        """Notes an abandoned copy that was restored, to delete once this viewer has its own."""
        self._superseded.append(scene)

    def keep(self, unsaved: Work | None) -> None:
        """Updates the copy when that is due. Call it often, with None when nothing is unsaved."""
        if unsaved == self._kept or (self._writing and not self._writing.done()):
            return
        if unsaved is None:
            self._remove()
        elif time.monotonic() >= self._next_write:
            self._kept, self._writing = unsaved, in_background(lambda: self._write(unsaved))

    def close(self, unsaved: Work | None) -> bool:
        """Writes a last copy of unsaved work, or removes the copy. Returns whether one is left."""
        if self._writing:
            wait([self._writing])
        if unsaved is None:
            self._remove()
        elif unsaved != self._kept or self._failed:
            self._write(unsaved)
        if self._lock:
            self._lock.close()
        return unsaved is not None and not self._failed

    def _write(self, work: Work) -> None:
        """Writes the copy and its origin. Only the first failure warns."""
        started = time.monotonic()
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._lock = self._lock or _lock(self.path)
            # The old origin goes first. After a crash between the two writes, new work with the
            # old origin would be restored, and Save would overwrite an unrelated scene.
            note = {"name": work.name, "path": work.path and str(work.path.absolute())}
            if note != self._note:
                self.path.with_suffix(".json").unlink(missing_ok=True)
            work.texture.save(self.path)
            if note != self._note:
                with atomic_file(self.path.with_suffix(".json")) as file:
                    file.write(json.dumps(note).encode())
            self._note = note
        except Exception as error:
            if not self._warned:
                warn(f"cannot keep a copy against crashes, so save often: {explain(error)}")
            self._warned = self._failed = True
        else:
            self._failed = False
            while self._superseded:
                discard(self._superseded.pop())
        # A large photo takes seconds to write, and must not keep a core busy all the time.
        self._next_write = time.monotonic() + max(_PAUSE_SECONDS, 5 * (time.monotonic() - started))

    def _remove(self) -> None:
        if self._lock:
            self._lock.close()
        discard(self.path)
        self._lock = self._kept = self._note = None
