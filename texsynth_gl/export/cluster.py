"""Renders the pieces of a window with Dask: on a cluster for an export, or as a lazy array.

Workers unpickle what they are sent, and so does the client, so each must trust the other.
"""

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
from texsynth_gl.material.layers import Key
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
_PIECES_PER_WORKER = 3  # enough that no worker waits while a result travels


class _SourcePlugin(distributed.WorkerPlugin):
    """Carries the source to the workers. Dask sends a plugin once to each, even a late one."""

    def __init__(self, source: Source) -> None:
        self._pickled = pickle.dumps(source)

    @cached_property
    def source(self) -> Source:
        return pickle.loads(self._pickled)


def _render_piece(
    plugin: str, names: Sequence[Key], part: tuple[int, ...], level: int
) -> list[Array]:
    """Runs on a worker: renders the layers `names` over the rectangle `part`."""
    resident: Any = distributed.get_worker().plugins[plugin]
    return resident.source.render(names, Rect(*part), level)


def _client(address: str, stack: ExitStack) -> Any:
    """A client of the scheduler at `address`, or of a new local cluster. `stack` closes it."""
    if address == "local":
        cluster = distributed.LocalCluster(
            n_workers=min(os.cpu_count() or 1, 8),
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        )
        stack.enter_context(cluster)
        return stack.enter_context(distributed.Client(cluster, set_as_default=False))
    try:
        distributed.comm.get_address_host_port(address)
    except (ValueError, NotImplementedError) as error:
        raise InputError(
            f"`scheduler` {address!r} is not an address; give tcp://HOST:PORT or local"
        ) from error
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        return stack.enter_context(client)
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at `scheduler` {address}; start one, or give local"
        ) from error


@contextmanager
def connect(address: str, source: Source, level: int) -> Iterator[Compute]:
    """Sends `source` to a cluster, and gives a function that renders pieces of it there."""
    with ExitStack() as stack:
        client = _client(address, stack)
        plugin = f"texsynth-{os.urandom(8).hex()}"

        def unregister() -> None:
            if client.status == "running":
                with suppress(OSError):
                    client.unregister_worker_plugin(plugin)

        def compute(names: Sequence[Key], parts: Iterable[Rect]) -> Iterator[list[Array]]:
            """Yields the pieces in order. Only a few are under way, so memory stays flat."""
            waiting, futures = iter(parts), deque[Any]()
            while True:
                with _naming_errors(address):
                    wanted = _PIECES_PER_WORKER * max(1, len(client.nthreads()))
                    for part in islice(waiting, max(0, wanted - len(futures))):
                        job = _render_piece, plugin, names, tuple(part), level
                        futures.append(client.submit(*job, pure=False))
                    if not futures:
                        return
                    result = _wait_for(client, futures.popleft())
                yield result

        with _naming_errors(address):
            client.register_plugin(_SourcePlugin(source), name=plugin)
        stack.callback(unregister)
        yield compute


def _wait_for(client: Any, future: Any) -> list[Array]:
    """A piece's result. Others redo a lost worker's pieces, so wait while any worker is left."""
    while True:
        try:
            return future.result(timeout=WORKER_SECONDS)
        except TimeoutError:
            if not client.nthreads():
                raise TexsynthError(
                    f"it has had no worker for {WORKER_SECONDS} s; start one"
                ) from None


@contextmanager
def _naming_errors(address: str) -> Iterator[None]:
    """Turns any failure on the cluster into an error that names the cluster."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a worker may raise anything, such as a missing texsynth
        raise TexsynthError(f"the cluster at {address} failed: {reason(error)}") from error


def _render_chunk(
    source: Source, name: Key, window: tuple[int, ...], size: Pair, block_id: tuple[int, ...]
) -> Array:
    """One chunk of a lazy array. Dask supplies `block_id`, the chunk's row and column."""
    whole, (row, column, _) = Rect(*window), block_id
    part = Rect(whole.x + column * size[0], whole.y + row * size[1], *size).overlap(whole)
    return source.render([name], part)[0]


def lazy_array(source: Source, name: Key, window: Rect, chunk: Pair) -> Any:
    """The layer `name` over `window` as a Dask array, in chunks of `chunk` output pixels."""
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
    empty = material.blank(name, Rect(0, 0, 0, 0))  # tells Dask the type of the chunks
    return da.map_blocks(
        _render_chunk, resident, name, tuple(window), chunk, chunks=chunks, dtype=dtype, meta=empty
    )
