"""Pieces of a window on a Dask cluster. Workers unpickle what they are sent: trust is mutual."""

import logging
import os
import pickle
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from itertools import islice
from typing import Any

from texsynth_gl.errors import InputError, TexsynthError
from texsynth_gl.files.atomic import reason
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.material.keys import Key
from texsynth_gl.sources.source import Compute, Source

try:
    import dask
    import distributed
except ImportError as error:
    raise InputError(
        'Dask is not installed; run pip install ".[distributed]" in a clone, '
        'or else pip install "dask[array,distributed]"'
    ) from error

CONNECT_SECONDS = 10
WORKER_SECONDS = 60
_PIECES_PER_WORKER = 3


class _Resident(distributed.WorkerPlugin):
    """The source as a plugin, which every worker is sent once, even if it joins later."""

    def __init__(self, source: Source) -> None:
        self._pickled = pickle.dumps(source)

    @cached_property
    def source(self) -> Source:
        return pickle.loads(self._pickled)


def _piece(plugin: str, names: Sequence[Key], part: tuple[int, ...], level: int) -> list[Array]:
    resident: Any = distributed.get_worker().plugins[plugin]
    return resident.source.render(names, Rect(*part), level)


def _client(address: str, stack: ExitStack) -> Any:
    if address == "local":
        cluster = distributed.LocalCluster(
            n_workers=min(os.cpu_count() or 1, 8),
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        )
        return stack.enter_context(
            distributed.Client(stack.enter_context(cluster), set_as_default=False)
        )
    try:
        distributed.comm.get_address_host_port(address)
    except (ValueError, NotImplementedError) as error:
        raise InputError(
            f"`scheduler` {address!r} is not an address; give tcp://HOST:PORT or local"
        ) from error
    try:
        return stack.enter_context(
            distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        )
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at `scheduler` {address}; start one, or give local"
        ) from error


@contextmanager
def connect(address: str, source: Source, level: int) -> Iterator[Compute]:
    with ExitStack() as stack:
        client = _client(address, stack)
        plugin = f"texsynth-{os.urandom(8).hex()}"

        def forget() -> None:
            if client.status == "running":
                with suppress(OSError):
                    client.unregister_worker_plugin(plugin)

        def compute(names: Sequence[Key], parts: Iterable[Rect]) -> Iterator[list[Array]]:
            """In order, with only a few pieces under way, so that memory stays flat."""
            waiting, futures = iter(parts), deque[Any]()
            while True:
                with _naming(address):
                    wanted = _PIECES_PER_WORKER * max(1, len(client.nthreads()))
                    for part in islice(waiting, max(0, wanted - len(futures))):
                        futures.append(
                            client.submit(_piece, plugin, names, tuple(part), level, pure=False)
                        )
                    if not futures:
                        return
                    result = _result(client, futures.popleft())
                yield result

        with _naming(address):
            client.register_plugin(_Resident(source), name=plugin)
        stack.callback(forget)
        yield compute


def _result(client: Any, future: Any) -> list[Array]:
    """A lost worker's pieces are redone by the others, as long as there are any."""
    while True:
        try:
            return future.result(timeout=WORKER_SECONDS)
        except TimeoutError:
            if not client.nthreads():
                raise TexsynthError(
                    f"it has had no worker for {WORKER_SECONDS} s; start one"
                ) from None


@contextmanager
def _naming(address: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a worker may raise anything, such as a missing texsynth
        raise TexsynthError(f"the cluster at {address} failed: {reason(error)}") from error


def _chunk(
    source: Source, name: Key, window: tuple[int, ...], size: Pair, block_id: tuple[int, ...]
) -> Array:
    whole, (row, column, _) = Rect(*window), block_id
    part = Rect(whole.x + column * size[0], whole.y + row * size[1], *size).overlap(whole)
    return source.render([name], part)[0]


def lazy_array(source: Source, name: Key, window: Rect, chunk: Pair) -> Any:
    import dask.array as da

    material = source.material
    channels, dtype = material.format_of(name)
    columns = Rect(window.x, 0, window.width, 1).split(chunk[0], 1)
    rows = Rect(0, window.y, 1, window.height).split(1, chunk[1])
    chunks = (
        tuple(material.window_of(name, row).height for row in rows),
        tuple(material.window_of(name, column).width for column in columns),
        (channels,),
    )

    # One key for the source, so that it travels to each worker once.
    resident = dask.delayed(source, name=f"texsynth-{source.fingerprint()}", traverse=False)
    return da.map_blocks(
        _chunk,
        resident,
        name,
        tuple(window),
        chunk,
        chunks=chunks,
        dtype=dtype,
        meta=material.blank(name, Rect(0, 0, 0, 0)),
    )
