"""The package's two ways to start threads, and the limit on the threads of NumPy's BLAS.

Use `thread_pool` for work that a block waits for, and `in_background` for work that may be
abandoned. Two more threads serve a queue, and belong to the objects that they serve: the owner of
an OpenGL context in `engine/gl`, and the encoder of a file in `files/write.py`.

A thread that clean-up waits for may share only `threading.Lock` and `queue.SimpleQueue` with the
main thread, since those are written in C. `Queue`, `Event`, `Future` and `ThreadPoolExecutor` take
their locks in Python, where Ctrl-C can leave one held, and the clean-up would hang.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from functools import cache, partial
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, Generic, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future

T = TypeVar("T")

# Held to print on standard error, and to mute it, so that no thread mutes another's messages.
standard_error = threading.RLock()

_limiting = threading.Lock()
_limit = ExitStack()
_holders = 0  # how many blocks, on any thread, are under the limit


@cache
def _controller() -> Any:
    """Made once and only when needed, since finding the loaded BLAS libraries is slow."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep matrix products on one thread, in a `with` block or as a decorator.

    BLAS rounds a product differently on several threads, so all work whose result reaches the
    pixels must run under this limit. It is also quicker: our products are small, and a BLAS thread
    that spins while it waits takes a core from the rasteriser, which on a busy two-core machine
    makes analysis ten times slower.

    The limit holds for the whole process, so it is lifted only when the last block has ended.
    """
    global _holders
    with _limiting:
        if not _holders and os.environ.get("OPENBLAS_NUM_THREADS") != "1":
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _limiting:
            _holders -= 1
            if not _holders:
                _limit.close()


class Job(Generic[T]):
    """Work that one thread runs, and whose result one other thread takes, once."""

    def __init__(self, work: Callable[[], T]) -> None:
        self._work = work
        # Lists, so that `result` can let go of what it hands over. An error that stayed here
        # would form a cycle through its traceback, and keep its frames' arrays alive.
        self._results: list[T] = []
        self._errors: list[BaseException] = []
        self._unfinished = threading.Lock()
        self._unfinished.acquire()

    def run(self) -> None:
        try:
            self._results.append(self._work())
        except BaseException as error:
            self._errors.append(error)
        self._unfinished.release()

    def wait(self, seconds: float = -1) -> bool:
        """Wait for the job to end, by default for ever, and say whether it has."""
        return bool(self._results or self._errors) or self._unfinished.acquire(timeout=seconds)

    def raise_failure(self) -> None:
        """Raise the job's error if it has failed by now."""
        if self._errors:
            raise self._errors.pop()

    def result(self) -> T:
        self.wait()
        self.raise_failure()
        return self._results.pop()


class ThreadPool:
    """Runs jobs on up to `size` threads, which start only as jobs arrive. See `thread_pool`."""

    def __init__(self, size: int) -> None:
        self._size, self._closed = size, False
        self._threads: list[threading.Thread] = []
        self._jobs: SimpleQueue[Job[Any] | None] = SimpleQueue()  # None ends a thread

    def submit(self, work: Callable[..., T], *arguments: Any) -> Job[T]:
        if len(self._threads) < self._size:
            thread = threading.Thread(target=self._serve, name="texsynth-pool", daemon=True)
            thread.start()
            self._threads.append(thread)
        self._jobs.put(job := Job(partial(work, *arguments)))
        return job

    def close(self) -> None:
        """Wait for the jobs that are running, and drop those that have not begun."""
        self._closed = True
        for _ in range(self._size):
            self._jobs.put(None)
        for thread in self._threads:
            thread.join()

    def _serve(self) -> None:
        while (job := self._jobs.get()) and not self._closed:
            job.run()


def thread_pool(threads: int = 1) -> AbstractContextManager[ThreadPool]:
    """A pool for one `with` block. One that was kept would have lost its threads after a fork."""
    return closing(ThreadPool(threads))


def in_background(work: Callable[[], T]) -> "Future[T]":
    """Start `work` on a thread of its own, which the program doesn't wait for when it ends.

    So a closed viewer doesn't wait for an analysis. Since nothing joins the thread, a `Future` is
    safe here.
    """
    from concurrent.futures import Future

    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="texsynth-background", daemon=True).start()
    return future
