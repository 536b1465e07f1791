"""One context with no window, shared by all textures of the process.

It lives on a thread of its own, so any thread may render, and a host program's context is never
disturbed.
"""

import os
import threading
from collections.abc import Callable
from contextlib import nullcontext
from typing import TypeVar

from texsynth_gl.engine.gl import contexts
from texsynth_gl.engine.gl.faults import DriverError
from texsynth_gl.engine.gl.passes import GLBackend
from texsynth_gl.engine.gl.worker import Worker

T = TypeVar("T")


class HeadlessBackend(GLBackend):
    def __init__(self, worker: Worker) -> None:
        super().__init__(contexts.create())
        self._set_aside = nullcontext  # no other program draws here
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


def _forked() -> DriverError:
    return DriverError("OpenGL can't be used after a fork; start processes with the spawn method")


_shared: HeadlessBackend | str | None = None
_starting = threading.Lock()


def backend() -> HeadlessBackend:
    """Raises DriverError, every time, where there is no OpenGL."""
    global _shared
    with _starting:
        if _shared is None:
            worker = Worker()
            try:
                _shared = worker.call(lambda: HeadlessBackend(worker))
            except DriverError as error:
                _shared = str(error)
    if isinstance(_shared, str):
        raise DriverError(_shared)
    if _shared.inherited:
        raise _forked()
    return _shared
