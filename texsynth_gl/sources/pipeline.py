"""The default method as a `Source`: a chain of stages, and the back end that runs it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import msgspec

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine.backend import Backend
from texsynth_gl.engine.chain import Chain
from texsynth_gl.engine.maps import Maps, MaterialMaps
from texsynth_gl.engine.renderer import Renderer, SampleStats, TileSampler
from texsynth_gl.engine.selection import Selection
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.material.images import Group
from texsynth_gl.material.keys import COORDS, Key
from texsynth_gl.material.material import Material
from texsynth_gl.material.overlays import hint_at_decals
from texsynth_gl.scene.layouts import layout_for
from texsynth_gl.sources import strategies
from texsynth_gl.sources.definition import Definition
from texsynth_gl.sources.source import Progress, Reader, Source, refusal

if TYPE_CHECKING:
    from texsynth_gl.scene.format import Scene


class Pipeline(Source):
    """The source of the default method. `previous` lends the parts of its chain that still hold."""

    piecewise = True
    _renderer: Renderer | None = None

    def __init__(
        self,
        definition: Definition,
        material: Material,
        analysis: Analysis,
        previous: Chain | None = None,
    ) -> None:
        super().__init__(definition, material)
        layout = layout_for(analysis.summary.rules)
        self.chain = Chain(material, analysis, definition.framed[1], layout, previous)
        # As an overlay: itself at the seeds, scales and tiles that were last asked for.
        self.fitted: dict[object, Pipeline] = {}

    @cached_property
    def _selection(self) -> Selection:
        return Selection(self.definition.backend)

    @property
    def backend(self) -> Backend:
        return self._selection.backend

    @cached_property
    def maps(self) -> Maps:
        return MaterialMaps(self.chain)

    def _renderer_on(self, backend: Backend) -> Renderer:
        if not (renderer := self._renderer) or renderer.backend is not backend:
            renderer = self._renderer = Renderer(self.maps, backend)
        return renderer

    @property
    def backend_name(self) -> str:
        return self.backend.name

    def reader(self, window: Rect, level: int, progress: Progress | None = None) -> Reader:
        prepared = max(window.size) <= self.piece_side([COORDS], level)

        def read(names: Sequence[Key], part: Rect) -> list[Array]:
            def work(backend: Backend) -> list[Array]:
                nonlocal prepared
                renderer = self._renderer_on(backend)
                if not prepared:
                    renderer.prepare(names, window, level)
                    prepared = True
                return renderer.render(names, part, level)

            return self._selection.do(work, self.maps.tables)

        return read

    def piece_side(self, names: Sequence[Key], level: int) -> int:
        return self.maps.tile_side(names, level)

    def scene(self) -> "Scene":
        from texsynth_gl.scene.format import Scene

        held, analysis = self.definition, self.chain.analysis
        derived = self.chain.material.derivation.maps or {}
        return Scene(held.images, held.settings, analysis, held.size, held.origin, derived)

    def close(self) -> None:
        super().close()
        if "_selection" in self.__dict__:
            self.backend.release(self.maps.tables())
        self.__dict__.pop("maps", None)
        self._renderer = None

    def __reduce__(self) -> tuple[Any, ...]:
        # With its analysis, as another processor might round a new one differently.
        material = self.chain.material
        derived = material.derivation.maps, bool(material.derived)
        return _unpickled, (self.definition, self.chain.analysis, *derived)

    def _new_sampler(self) -> "_SelectedSampler":
        return _SelectedSampler(self.maps, self._selection)

    def _identity(self) -> tuple[bytes, list[tuple[str, Array]]]:
        analysis = self.chain.analysis
        description = msgspec.msgpack.encode([self.definition.settings, analysis.summary])
        return description, sorted(analysis.tables.items())


class _SelectedSampler:
    """A sampler that starts anew when the back end changes, since its tiles live on one."""

    def __init__(self, maps: Maps, selection: Selection) -> None:
        self._maps, self._selection = maps, selection
        self._current = selection.backend, TileSampler(maps, selection.backend)

    @property
    def stats(self) -> SampleStats:
        return self._current[1].stats

    def sample(self, name: Key, pixels: Array, level: int, budget: int) -> Array:
        def work(backend: Backend) -> Array:
            held, sampler = self._current
            if held is not backend:
                sampler = TileSampler(self._maps, backend)
                self._current = backend, sampler
            return sampler.sample(name, pixels, level, budget)

        return self._selection.do(work, self._maps.tables)


def _unpickled(
    definition: Definition, analysis: Analysis, derived: Mapping[str, Group] | None, complete: bool
) -> Pipeline:
    material = strategies.material_of(*definition.framed, analysis.summary.rules.treatment)
    material = material.finished(material.images, definition.settings, derived)
    material = material.completed(analysis.summary.wrap) if complete else material
    return pipeline_of(definition, material, analysis)


def pipeline_of(
    definition: Definition, material: Material, analysis: Analysis, previous: Chain | None = None
) -> Pipeline:
    """With the definition's overlays and decals, if it has any."""
    hint_at_decals(definition.framed[1].features, material.images.exemplars)
    if not definition.overlays and not definition.decals:
        return Pipeline(definition, material, analysis, previous)
    from texsynth_gl.sources.layered import Layered

    return Layered(definition, material, analysis, previous)


def pipeline_for(what: str, source: Source) -> Pipeline:
    """For work that only the default method can do. The error names it as `what`."""
    if not isinstance(source, Pipeline):
        raise refusal(what)
    return source
