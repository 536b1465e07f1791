"""The thread that owns a context, and runs the jobs of every other thread in turn."""

import ctypes
import queue
import sys
import threading
from collections.abc import Callable
from typing import TypeVar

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
        """Safe from a finalizer."""
        self._jobs.put(job)
        self._bell.ring()

    def call(self, job: Callable[[], T]) -> T:
        if threading.current_thread() is self._thread:
            return job()
        posted = Job(job)
        self.post(posted.run)
        return posted.result()
