"""One material of a surface, made into the pictures and the numbers that its look-up reads."""

import os
import threading
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple, Self, TypeVar

from texsynth_gl.engine.composite.coats import OPACITY, weight_name
from texsynth_gl.export.shader import pages, tables
from texsynth_gl.export.shader.description import Lookup, lookup_of
from texsynth_gl.export.shader.far import far_picture
from texsynth_gl.export.shader.index import Grid, Index
from texsynth_gl.export.shader.maps import Map, maps_of
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array
from texsynth_gl.sources.layered import Layered
from texsynth_gl.sources.pipeline import Pipeline
from texsynth_gl.sources.source import Progress

_PROGRESS_SECONDS = 0.1
A = TypeVar("A")
T = TypeVar("T")


class Jobs:
    """Work on other threads. Only the caller's thread tells `progress`, which may stop them all."""

    def __init__(self, steps: int, progress: Progress) -> None:
        self._steps, self._progress = steps + 1, progress
        self._done: list[None] = []
        self._stopped = threading.Event()
        self._caller = threading.current_thread()
        self._pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 4), "texsynth-shader")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._pool.shutdown(cancel_futures=True)

    def step(self) -> None:
        if self._stopped.is_set():
            raise CancelledError
        self._done.append(None)
        if threading.current_thread() is self._caller:
            self._progress(len(self._done) / self._steps)

    def each(self, work: Callable[[A], T], items: Iterable[A]) -> dict[A, T]:
        futures = {item: self._pool.submit(work, item) for item in items}
        waiting = set(futures.values())
        while waiting:
            finished, waiting = wait(waiting, _PROGRESS_SECONDS)
            for job in finished:
                job.result()
            self._progress(len(self._done) / self._steps)
        return {item: future.result() for item, future in futures.items()}


class Made(NamedTuple):
    """A picture to write."""

    pixels: Array
    mipmaps: bool


class Layer(NamedTuple):
    """A material over one period. The base is number 0, and overlays count from 1."""

    number: int
    grid: Grid
    maps: list[Map]

    @property
    def tag(self) -> str:
        """What starts the names of its pictures."""
        return f"{weight_name(self.number)}_" if self.number else ""

    @property
    def steps(self) -> int:
        return len(self.grid.tiles()) * (1 + sum(bool(one.evened) for one in self.maps))

    def make(self, backend: str, powers_of_two: bool, jobs: Jobs) -> tuple[Lookup, dict[str, Made]]:
        index = Index(self.grid, backend, jobs.step)
        evened = [one for one in self.maps if one.evened]
        offsets = jobs.each(partial(index.offsets, tile_done=jobs.step), evened)
        far = jobs.each(lambda one: far_picture(index, one, offsets.get(one)), self.maps)
        channels = [offsets[one][..., n] for one in evened for n in one.evened]
        packed = tables.pack(index.shifts, channels, self.maps[0].blend.salience)
        layout = pages.pages_of(self.grid, self.maps, powers_of_two)
        lookup = lookup_of(self.tag, self.grid, self.maps, layout, packed.layout)
        pictures = {lookup.index: Made(packed.pixels, False)}
        for name, page in zip(lookup.pages, layout, strict=True):
            pictures[name] = Made(pages.picture(page, far), True)
        return lookup, pictures


def layers_of(pipeline: Pipeline, origin: Pair, wanted: Collection[str] | None) -> list[Layer]:
    """Those that show. Each counts its own exemplar's pixels, so its scale is in its period."""
    base = Grid(pipeline.chain, origin)
    if not isinstance(pipeline, Layered):
        return [Layer(0, base, maps_of(pipeline.chain, pipeline.material, wanted))]
    layers = []
    for coat, overlay in zip(pipeline.maps.coats, (None, *pipeline.maps.overlays), strict=True):
        if not (overlay and overlay.hidden):
            x, y = (origin[n] * coat.chain.axes[n].period / base.period[n] for n in (0, 1))
            more = {"height": coat.heights} | (
                {"solid": OPACITY} if overlay and coat.cut_out else {}
            )
            maps = maps_of(coat.chain, coat.material, wanted, **more)
            layers.append(Layer(coat.number, Grid(coat.chain, (x, y)), maps))
    return layers
