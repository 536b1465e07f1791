"""How NumPy's work is spread over threads.

Matrix products stay on one. Ours are small, and a BLAS thread that spins while it waits takes a
core from the rasteriser: on a busy two-core machine that makes analysis ten times slower.
BLAS also rounds a product differently on several threads, so work whose result reaches the pixels
must always run under `one_blas_thread`.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Self, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

A = TypeVar("A")
T = TypeVar("T")

_limiting = threading.Lock()
_limit = ExitStack()
_holders = 0  # how many blocks, on any thread, are under the limit


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Also a decorator. The limit is process-wide, so it lasts until the last holder leaves."""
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


class Helper:
    """Other threads for NumPy's work, which lets Python run meanwhile. They last for one `with`
    block, since a pool that was kept would have lost its threads after a fork."""

    def __init__(self, threads: int = 1) -> None:
        self._threads = threads
        self._pool: ThreadPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def start(self, work: Callable[[], T], worthwhile: bool = True) -> Callable[[], T]:
        """Returns what gives the result. Work that isn't `worthwhile` is left until then."""
        if not worthwhile:
            return work
        if self._pool is None:
            from concurrent.futures import ThreadPoolExecutor

            self._pool = ThreadPoolExecutor(self._threads)
        return self._pool.submit(work).result


def side_by_side(work: Callable[[A], T], items: Sequence[A]) -> list[T]:
    """Like `map`, with a thread for each item."""
    with Helper(len(items)) as helper:
        results = [
            helper.start(partial(work, item), worthwhile=number > 0)
            for number, item in enumerate(items)
        ]
        return [result() for result in results]
