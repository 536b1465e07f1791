"""One context with no window, shared by all textures of the process.

It lives on a thread of its own, so any thread may render, and a host program's context is never
disturbed.
"""

import os
import queue
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import moderngl

from texsynth_gl.backends.gl.passes import GLBackend
from texsynth_gl.errors import TexsynthError

T = TypeVar("T")

INSTALL = (
    "install a graphics driver, or on Debian and Ubuntu: "
    "apt-get install libegl1 libgl1 libgl1-mesa-dri"
)


def _create_context() -> moderngl.Context:
    attempts: list[dict[str, Any]] = [{}]
    if sys.platform == "linux":
        # moderngl alone would try only X11, and by names that only -dev packages provide.
        attempts = [{"backend": "egl", "libgl": "libGL.so.1", "libegl": "libEGL.so.1"}]
        if os.environ.get("DISPLAY"):
            attempts.append({"libgl": "libGL.so.1", "libx11": "libX11.so.6"})
    reasons = []
    for options in attempts:
        try:
            return moderngl.create_context(330, standalone=True, **options)
        except Exception as error:  # glcontext raises plain Exception
            reasons.append(" ".join(str(error).split()))
    raise TexsynthError(f"OpenGL 3.3 is not available ({reasons[0]}); {INSTALL}")


class _Worker:
    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="texsynth-gl", daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        while True:
            self._jobs.get()()

    def post(self, job: Callable[[], object]) -> None:
        """Safe from a finalizer."""
        self._jobs.put(job)

    def call(self, job: Callable[[], T]) -> T:
        if threading.current_thread() is self._thread:
            return job()
        results: list[T] = []
        errors: list[BaseException] = []
        done = threading.Event()

        def attempt() -> None:
            try:
                results.append(job())
            except BaseException as error:
                errors.append(error)
            done.set()

        self.post(attempt)
        done.wait()
        if errors:
            raise errors.pop()
        return results.pop()


class HeadlessBackend(GLBackend):
    def __init__(self, worker: _Worker) -> None:
        super().__init__(_create_context())
        self._worker, self._process = worker, os.getpid()

    @property
    def inherited(self) -> bool:
        """A forked child has the context but none of its threads, and would wait for ever."""
        return os.getpid() != self._process

    def run(self, job: Callable[[], T]) -> T:
        if self.inherited:
            raise _forked()
        return self._worker.call(lambda: GLBackend.run(self, job))

    def _forget(self, key: int) -> None:
        super()._forget(key)
        self._worker.post(self.context.gc)


def _forked() -> TexsynthError:
    return TexsynthError("OpenGL can't be used after a fork; start processes with the spawn method")


_shared: HeadlessBackend | str | None = None
_starting = threading.Lock()


def backend() -> HeadlessBackend:
    """Raises TexsynthError, every time, where there is no OpenGL."""
    global _shared
    with _starting:
        if _shared is None:
            worker = _Worker()
            try:
                _shared = worker.call(lambda: HeadlessBackend(worker))
            except TexsynthError as error:
                _shared = str(error)
    if isinstance(_shared, str):
        raise TexsynthError(_shared)
    if _shared.inherited:
        raise _forked()
    return _shared
