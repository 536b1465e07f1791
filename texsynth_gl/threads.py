"""The package's two ways to start threads, and the limit on the threads of NumPy's BLAS.

Use `thread_pool` for work that a block waits for, and `in_background` for work that may be
abandoned. Two threads are no jobs but serve a queue, and belong to the objects that they serve: the
owner of an OpenGL context in `engine/gl`, and the encoder of a file in `files/write.py`.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

T = TypeVar("T")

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


@contextmanager
def thread_pool(threads: int = 1) -> Iterator["ThreadPoolExecutor"]:
    """A pool for one `with` block, at whose end running jobs are awaited and the rest cancelled.

    No thread starts before the first job. A pool that was kept for longer would have lost its
    threads after a fork.
    """
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads, "texsynth")
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def in_background(work: Callable[[], T]) -> "Future[T]":
    """Start `work` on a thread of its own, which the program doesn't wait for when it ends.

    Python joins a pool's threads at exit, which would keep a closed viewer waiting for an analysis.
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
