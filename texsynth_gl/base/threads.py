"""Keeping NumPy's matrix products on one thread.

Ours are small, and a BLAS thread that spins while it waits takes a core from the rasteriser: on a
busy two-core machine that makes analysis ten times slower.
"""

import os
import threading
from collections.abc import Iterator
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
