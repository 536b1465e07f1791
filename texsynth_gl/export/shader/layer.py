"""Bakes one material of a surface, the base or an overlay, into its pictures and numbers."""

import threading
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import CancelledError
from functools import partial
from typing import NamedTuple, TypeVar

from texsynth_gl.engine.composite.maps import OPACITY, weight_name
from texsynth_gl.export.shader.covers import waterline_table
from texsynth_gl.export.shader.description import IndexLayout, LookupSpec, MapSpec, StoredChannel
from texsynth_gl.export.shader.drift import Drift
from texsynth_gl.export.shader.index import BLOCK, BORDER, PeriodSamples, SampleGrid, index_picture
from texsynth_gl.export.shader.maps import ShaderMap, maps_of
from texsynth_gl.export.shader.pages import Page, far_picture, far_texel, page_picture, pages_of
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array
from texsynth_gl.sources.pipeline import Pipeline
from texsynth_gl.sources.source import Progress
from texsynth_gl.threads import ThreadPool

_PROGRESS_SECONDS = 0.1  # between reports, and so the longest wait for a cancellation
# The shader must agree with the engine on these two.
_RAMP_SAMPLES = 4  # how many samples take up a period's overhang, as in `Axis.stretched`
_WIDE_LEVEL = 2  # the coarsest level at which a plain feather is three samples wide
A = TypeVar("A")
T = TypeVar("T")


class StepPool:
    """Runs jobs on a pool of threads, and reports their steps as progress.

    `progress` is the user's function, so only the thread that made this object calls it. If it
    raises, `close` stops the jobs.
    """

    def __init__(self, pool: ThreadPool, steps: int, progress: Progress) -> None:
        self._pool, self._progress = pool, progress
        self._steps = steps + 1  # the last step, writing the files, is the caller's to report
        self._done: list[None] = []  # a counter: unlike +=, appending is safe across threads
        self._stopped = threading.Event()
        self._caller = threading.current_thread()

    def close(self) -> None:
        """Makes the running jobs stop at their next step."""
        self._stopped.set()

    def step(self) -> None:
        """Counts one step as done. Any thread may call it."""
        if self._stopped.is_set():
            raise CancelledError
        self._done.append(None)
        if threading.current_thread() is self._caller:
            self._progress(len(self._done) / self._steps)

    def each(self, work: Callable[[A], T], items: Iterable[A]) -> dict[A, T]:
        """The result of `work` for each item. The first failure ends the wait."""
        jobs = {item: self._pool.submit(work, item) for item in items}
        waiting = list(jobs.values())
        while waiting:
            if waiting[0].wait(_PROGRESS_SECONDS):
                del waiting[0]
            for job in jobs.values():
                job.raise_failure()
            self._progress(len(self._done) / self._steps)
        return {item: job.result() for item, job in jobs.items()}


class ShaderLayer(NamedTuple):
    """One material over one period. The base has `number` 0, and overlays count from 1.

    `period` is the surface's, in this layer's pixels; the `grid` may repeat within it, and the
    layer then has a `drift`. An overlay has a table of `waterlines`.
    """

    number: int
    period: Pair
    grid: SampleGrid
    maps: list[ShaderMap]
    waterlines: Array | None = None
    drift: Drift | None = None

    @property
    def tag(self) -> str:
        """The prefix of the names of the layer's pictures."""
        return f"{weight_name(self.number)}_" if self.number else ""

    def bake(
        self, backend: str, powers_of_two: bool, jobs: StepPool
    ) -> tuple[LookupSpec, dict[str, Array]]:
        """The layer's numbers, and its pictures by name: the index, and then the pages."""
        samples = PeriodSamples(self.grid, self.maps, backend, jobs.step)
        far = jobs.each(partial(far_picture, samples), self.maps)
        drift = self.drift.table if self.drift else None
        tables = self.maps[0].blend.salience, drift, self.waterlines
        index, layout = index_picture(samples.shifts, samples.channels, *tables)
        laid_out = pages_of(self.grid, self.maps, powers_of_two)
        pages = {self.tag + page.first.name: page for page in laid_out}
        lookup = self._lookup(pages, layout)
        pictures = {name: page_picture(page, far) for name, page in pages.items()}
        return lookup, {lookup.index: index, **pictures}

    def _lookup(self, pages: dict[str, Page], layout: IndexLayout) -> LookupSpec:
        grid, chain, level = self.grid, self.grid.chain, self.grid.sheet.level
        evened = [(one, n) for one in self.maps for n in one.evened]  # in the index's order
        drifts = {
            (one, n): self.drift.responses(one)[:, n].round(5).tolist()
            for one, n in evened
            if self.drift
        }
        stored = {
            channel: StoredChannel(
                name, n, evened.index(channel) if channel in evened else None, drifts.get(channel)
            )
            for name, page in pages.items()
            for n, channel in enumerate(page.channels)
        }
        (across, down), (width, height) = chain.axes, grid.period
        ramp = _RAMP_SAMPLES * level.spacing
        return LookupSpec(
            index=f"{self.tag}index",
            layout=layout,
            pages={name: page.spec for name, page in pages.items()},
            maps={one.name: _map_spec(one, stored) for one in self.maps},
            offsets=[one.name for one, _ in evened],
            period=self.period,
            tile=grid.period,
            repeats=grid.repeats,
            drift_repeats=self.drift.repeats if self.drift else (1, 1),
            origin=grid.origin,
            atlas=level.size,
            exemplar=chain.material.layout.pieces[0].place,
            margin=grid.margin,
            modulus=grid.modulus,
            spacing=level.spacing,
            feather=chain.summary.feather,
            wide=chain.summary.feather and not layout.salience and level.number <= _WIDE_LEVEL,
            border=BORDER,
            block=BLOCK,
            overhang=(across.overhang(level.number), down.overhang(level.number)),
            ramp=(min(ramp, width / 2), min(ramp, height / 2)),
            far_texel=far_texel(grid),
        )


def _map_spec(map: ShaderMap, stored: dict[tuple[ShaderMap, int], StoredChannel]) -> MapSpec:
    blend = map.blend
    channels = [stored.get((map, n), int(value) / 255) for n, value in enumerate(map.pixels[0, 0])]
    # Without a table of salience, seams are plainly feathered.
    sharpness = 0 if blend.feather and blend.salience is None else blend.sharpness
    return MapSpec(channels, sharpness, blend.offset_limit, blend.opacity, map.exact)


def shader_layers(
    pipeline: Pipeline, origin: Pair, wanted: Collection[str] | None
) -> list[ShaderLayer]:
    """The base and the visible overlays, each with its `wanted` maps, or all for None.

    `origin` counts the base's pixels. Each layer counts those of its own exemplar, so an overlay's
    scale shows as a different period.
    """
    base = SampleGrid(pipeline.chain, origin)
    if not pipeline.composite:
        return [
            ShaderLayer(0, base.period, base, maps_of(pipeline.chain, pipeline.material, wanted))
        ]
    layers = []
    for stacked, overlay in zip(
        pipeline.composite.stack, (None, *pipeline.composite.overlays), strict=True
    ):
        if not (overlay and overlay.hidden):
            x, y = (origin[n] * stacked.chain.axes[n].period / base.period[n] for n in (0, 1))
            # Overlays are laid by every layer's height, and by their own cut-out if any.
            extra = {"height": stacked.heights}
            extra |= {"solid": OPACITY} if overlay and stacked.cut_out else {}
            maps = maps_of(stacked.chain, stacked.material, wanted, **extra)
            grid = SampleGrid(stacked.chain, (x, y))
            covering = pipeline.composite.coverings.get(stacked.number)
            table = waterline_table(covering) if covering else None
            layers.append(ShaderLayer(stacked.number, grid.period, grid, maps, table))
    return layers
