"""The default method as a `Source`: a program, and the back end that runs it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import msgspec

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.backends import selection
from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.material.material import Material, Name
from texsynth_gl.sources.definition import Definition
from texsynth_gl.sources.source import Progress, Reader, Source, refusal
from texsynth_gl.synthesis.backend import Backend
from texsynth_gl.synthesis.program import Program
from texsynth_gl.synthesis.renderer import Renderer
from texsynth_gl.synthesis.sampler import Sampler

if TYPE_CHECKING:
    from texsynth_gl.scene import Scene


class Pipeline(Source):
    """`previous` lends the parts of its program that still hold."""

    piecewise = True

    def __init__(
        self,
        definition: Definition,
        material: Material,
        analysis: Analysis,
        previous: Program | None = None,
    ) -> None:
        super().__init__(definition, material)
        self.program = Program(material, analysis, definition.settings, previous)

    @cached_property
    def backend(self) -> Backend:
        return selection.resolve(self.definition.backend)

    @cached_property
    def renderer(self) -> Renderer:
        return Renderer(self.program)

    @property
    def backend_name(self) -> str:
        return self.backend.name

    def reader(self, window: Rect, level: int, progress: Progress | None = None) -> Reader:
        return lambda names, part: self.renderer.render(self.backend, names, part, level)

    def piece_side(self, names: Sequence[Name], level: int) -> int:
        return self.renderer.tile_side(names, level)

    def scene(self) -> "Scene":
        from texsynth_gl.scene import Scene

        held = self.definition
        return Scene(held.images, held.settings, self.program.analysis, held.size, held.origin)

    def close(self) -> None:
        super().close()
        self.__dict__.pop("renderer", None)
        if backend := self.__dict__.get("backend"):
            backend.release(self.program.tables())

    def __reduce__(self) -> tuple[Any, ...]:
        # With its analysis, as another processor might round a new one differently.
        return _unpickled, (replace(self.definition, inputs=()), self.program.analysis)

    def _new_sampler(self) -> Sampler:
        return Sampler(self.renderer, self.backend)

    def _identity(self) -> tuple[bytes, list[tuple[str, Array]]]:
        analysis = self.program.analysis
        # "None" is the method. Folders of tiles hold fingerprints, so the bytes must not change.
        settings = msgspec.msgpack.encode([self.definition.settings, "None"])
        return settings + msgspec.json.encode(analysis.summary), sorted(analysis.tables.items())


def _unpickled(definition: Definition, analysis: Analysis) -> Pipeline:
    return Pipeline(definition, Material(definition.images, definition.settings), analysis)


def pipeline_for(what: str, source: Source) -> Pipeline:
    """For work that only the default method can do. The error names it as `what`."""
    if not isinstance(source, Pipeline):
        raise refusal(what)
    return source
