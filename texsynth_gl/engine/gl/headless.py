"""One context with no window, shared by all textures of the process.

It lives on a thread of its own, so any thread may render, and a host program's context is never
disturbed.
"""

import ctypes
import os
import queue
import sys
import threading
from collections.abc import Callable
from contextlib import nullcontext
from typing import TypeVar

from texsynth_gl.engine.gl import contexts
from texsynth_gl.engine.gl.device import Device
from texsynth_gl.engine.gl.faults import DriverError
from texsynth_gl.threads import Job

T = TypeVar("T")

if sys.platform == "win32":
    from ctypes import wintypes

    class _Bell:
        """On Windows a context comes with a hidden window. Unless its thread takes messages, any
        program that broadcasts one, as installers and the shell do, waits for ever."""

        _FOR_EVER, _ALL_INPUT, _REMOVE = 0xFFFFFFFF, 0x04FF, 1

        def __init__(self) -> None:
            # Handles of our own, so that these prototypes can't upset a host program's.
            self._kernel, self._user = ctypes.WinDLL("kernel32"), ctypes.WinDLL("user32")
            self._kernel.CreateEventW.restype = wintypes.HANDLE
            self._event = wintypes.HANDLE(self._kernel.CreateEventW(None, False, False, None))

        def ring(self) -> None:
            self._kernel.SetEvent(self._event)

        def wait_until(self, ready: Callable[[], bool]) -> None:
            message, event = ctypes.byref(wintypes.MSG()), ctypes.byref(self._event)
            while True:
                while self._user.PeekMessageW(message, None, 0, 0, self._REMOVE):
                    self._user.DispatchMessageW(message)
                if ready():
                    return
                self._user.MsgWaitForMultipleObjects(
                    1, event, False, wintypes.DWORD(self._FOR_EVER), self._ALL_INPUT
                )

else:

    class _Bell:
        """Elsewhere there are no messages, and the queue's own waiting will do."""

        def ring(self) -> None: ...

        def wait_until(self, ready: Callable[[], bool]) -> None: ...


class Worker:
    """The thread that owns a context, and runs the jobs of every other thread in turn."""

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._bell = _Bell()
        self._thread = threading.Thread(target=self._serve, name="texsynth-gl", daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        while True:
            self._bell.wait_until(lambda: not self._jobs.empty())
            self._jobs.get()()

    def post(self, job: Callable[[], object]) -> None:
        """Queue a job and return at once. This is safe from a finalizer."""
        self._jobs.put(job)
        self._bell.ring()

    def call(self, job: Callable[[], T]) -> T:
        """Run a job on the thread, wait for it, and return its result or raise its error."""
        if threading.current_thread() is self._thread:
            return job()
        posted = Job(job)
        self.post(posted.run)
        return posted.result()


class HeadlessDevice(Device):
    """A device with a new context, which must be made on the `worker`'s thread."""

    def __init__(self, worker: Worker, relay_uniforms: bool = True) -> None:
        super().__init__(contexts.create(), relay_uniforms)
        self._set_aside = nullcontext  # no other program draws here
        self._worker, self._process = worker, os.getpid()

    @property
    def inherited(self) -> bool:
        """A forked child has the context but none of its threads, and would wait for ever."""
        return os.getpid() != self._process

    def run(self, job: Callable[[], T]) -> T:
        if self.inherited:
            raise _forked()
        return self._worker.call(lambda: Device.run(self, job))

    def _forget(self, key: int) -> None:
        super()._forget(key)
        self._worker.post(self.context.gc)


def _forked() -> DriverError:
    return DriverError("OpenGL can't be used after a fork; start processes with the spawn method")


_shared: HeadlessDevice | str | None = None  # the device, or why there is none
_starting = threading.Lock()


def shared_device(relay_uniforms: bool = True) -> HeadlessDevice:
    """The process's device, which the first call makes, with its `relay_uniforms`.

    Raises DriverError, every time, where there is no OpenGL.
    """
    global _shared
    with _starting:
        if _shared is None:
            worker = Worker()
            try:
                _shared = worker.call(lambda: HeadlessDevice(worker, relay_uniforms))
            except DriverError as error:
                _shared = str(error)
    if isinstance(_shared, str):
        raise DriverError(_shared)
    if _shared.inherited:
        raise _forked()
    return _shared
