"""Work that runs beside the interface."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from texsynth_gl.files.atomic import reason

T = TypeVar("T")

# In seconds. Most work takes less, and should show in the frame that asked for it.
PATIENCE = 0.02


def start(work: Callable[[], T]) -> Future[T]:
    """Not an executor, whose threads would keep a closed viewer waiting for an analysis."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="texsynth-viewer", daemon=True).start()
    return future


def explain(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller picture"
    return reason(error) if isinstance(error, OSError) else str(error) or type(error).__name__
