"""How NumPy's work is spread over threads.

Matrix products stay on one. Ours are small, and a BLAS thread that spins while it waits takes a
core from the rasteriser: on a busy two-core machine that makes analysis ten times slower.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_limiting = threading.Lock()


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    # The limit is process-wide, so only the first thread to ask sets and restores it.
    if os.environ.get("OPENBLAS_NUM_THREADS") == "1" or not _limiting.acquire(blocking=False):
        yield
        return
    try:
        with _controller().limit(limits=1, user_api="blas"):
            yield
    finally:
        _limiting.release()


def side_by_side(work: Callable[..., object], *arguments: Any, worthwhile: bool) -> None:
    """Like `map`, with a thread for each call. For NumPy's work, which lets others run."""
    if not worthwhile or len(arguments[0]) < 2:
        for call in zip(*arguments, strict=True):
            work(*call)
        return
    from concurrent.futures import ThreadPoolExecutor

    # Not a pool that is kept: its threads would be missing after a fork.
    with ThreadPoolExecutor(len(arguments[0])) as pool:
        list(pool.map(work, *arguments))
