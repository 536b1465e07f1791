"""`Panner`: a moving window of a texture, kept on the GPU of a program's own context."""

from collections.abc import Hashable
from typing import NamedTuple

import moderngl
import numpy as np

from texsynth_gl import arguments
from texsynth_gl.arguments import Size
from texsynth_gl.backends.gl.passes import GLBackend
from texsynth_gl.backends.gl.surfaces import Surface
from texsynth_gl.backends.selection import Selection
from texsynth_gl.base.geometry import Pair, Rect, size_text
from texsynth_gl.errors import InputError
from texsynth_gl.sources.pipeline import pipeline_for
from texsynth_gl.synthesis.backend import Backend, Patch
from texsynth_gl.synthesis.program import Program
from texsynth_gl.synthesis.renderer import Renderer
from texsynth_gl.synthesis.stages import Sliding, Stage
from texsynth_gl.texture import Texture, source_of


class View(NamedTuple):
    """`image` is an unsigned integer texture whose texel 0,0 is the pixel at `origin`.

    It holds at least the window that was asked for, top row first. Floats are stored as their bits.
    """

    image: moderngl.Texture
    origin: Pair
    channels: int
    dtype: np.dtype


class Panner:
    """Follows one texture at a time. It computes only what a window adds to the one before, and
    after a change of randomness only the levels that it affects.

    Call it with `context` current. It sets the context's `gc_mode` to "context_gc", turns off
    blending, depth testing and culling, and binds textures and programs of its own, and it
    clears the context's error flags. If the driver fails or disagrees with NumPy, it warns and
    has NumPy compute the views, or with a texture whose `backend` is "gl" raises TexsynthError.
    """

    def __init__(self, context: moderngl.Context) -> None:
        self._backend = GLBackend(context)
        self._store = Sliding(self._backend)
        self._program: Program | None = None
        self._selected: tuple[object, str, Selection] | None = None

    @property
    def computed(self) -> int:
        """Texels computed so far, over all levels."""
        return self._store.computed

    def view(
        self,
        texture: Texture,
        size: Size,
        origin: Pair = (0, 0),
        *,
        level: int = 0,
        map: str | None = None,
        spacing: int | None = None,
        patches: bool = False,
    ) -> View:
        """What `Texture.render` gives, as a texture of the context. A map counts its own pixels.

        `spacing` stops synthesis at that level of the pyramid. `patches` shows where each pixel
        comes from, in false colour.
        """
        source = pipeline_for("a Panner", source_of(texture))
        program = source.program
        rect = Rect(*arguments.checked_origin(origin), *arguments.checked_size(size))
        if max(rect.size) > (limit := self._backend.max_side // 2):  # leaves room for borders
            raise InputError(
                f"`size` {size_text(rect.size)} is over this driver's limit of {limit} for a Panner"
            )
        level, stop = arguments.checked_level(level), _level_of(spacing, program)
        source.material.layer(map)  # refuses an unknown one
        picture = _Picture(source.renderer, map, level, stop, patches)
        if program is not self._program:
            self._follow(program)

        def work(backend: Backend) -> Patch:
            self._store = self._store_on(backend)
            return backend.run(lambda: self._store.get(picture, rect))

        selection = self._selection(program.analysis, source.definition.backend)
        patch = selection.do(program, [picture.last], work)
        surface = patch.data
        if not isinstance(surface, Surface):
            surface = self._backend.run(lambda: self._backend.assemble(patch.rect, [patch]))
        return View(surface.texture, patch.rect.origin, surface.channels, surface.dtype)

    def close(self) -> None:
        """Free the GL memory that it holds, apart from views that you still refer to."""
        self._follow(None)
        self._selected = None

    def _selection(self, analysis: object, choice: str) -> Selection:
        """After a failure the driver gets another chance with other images, not at every edit."""
        choice = "gl" if choice == "gl" else "auto"
        if not self._selected or self._selected[0] is not analysis or self._selected[1] != choice:
            self._selected = analysis, choice, Selection(choice, self._backend)
        return self._selected[2]

    def _store_on(self, backend: Backend) -> Sliding:
        if self._store.backend is backend:
            return self._store
        store = Sliding(backend)
        store.computed = self._store.computed
        return store

    def _follow(self, program: Program | None) -> None:
        """Drop all that the last texture doesn't share with this one."""
        sheets = program.sheets.values() if program else ()
        self._store.keep_only(sheet.parent for sheet in sheets if sheet.parent)
        shared = {id(table) for table in program.tables()} if program else set()
        tables = self._program.tables() if self._program else []
        self._backend.release([table for table in tables if id(table) not in shared])
        self._program = program


def _level_of(spacing: int | None, program: Program) -> int | None:
    if spacing is None:
        return None
    spacings = [1 << number for number in program.summary.levels]
    if spacing not in spacings:
        raise InputError(f"`spacing` must be one of {spacings}, not {spacing!r}")
    return program.summary.levels[spacings.index(spacing)]


class _Picture(Stage):
    """All the stages from a corrected level to a map's pixels, as one that ends on the GPU.

    Those in between are cheap, and each would need a window and a border for every map.
    """

    def __init__(
        self, renderer: Renderer, name: str | None, level: int, stop: int | None, patches: bool
    ) -> None:
        last = renderer.patch_stage(level, stop) if patches else renderer.stage(name, level, stop)
        self.last = last
        self._steps = [last]
        while not last.is_sheet and last.parent:
            self._steps.append(last := last.parent)
        self.parent = last.parent
        self.role: Hashable = "picture", name
        self.recipe = self.last.recipe, level
        self._renderer, self._name, self._level = renderer, name, level
        self._normal = not patches and renderer.renormalises(name, level)

    def _rects(self, rect: Rect) -> list[Rect]:
        """What each step must cover, from the last back, and then the parent. A photo's own
        pixels need nothing, so the list may end early, in an empty rectangle."""
        rects = [rect]
        for step in self._steps:
            if rects[-1].area:
                rects.append(step.needs(rects[-1]))
        return rects

    def needs(self, rect: Rect) -> Rect:
        return self._rects(rect)[-1]

    def compute(self, backend: Backend, rect: Rect, parent: Patch | None) -> Patch:
        patch = parent
        for step, area in reversed(list(zip(self._steps, self._rects(rect)[:-1], strict=False))):
            patch = step.compute(backend, area, patch)
        assert patch
        if self._normal:
            patch = Patch(backend.read(patch, rect), rect, rect)
            self._renderer.polish(self._name, patch.data, rect, self._level)
        if isinstance(patch.data, Surface):
            return patch
        return Patch(backend.assemble(rect, [patch]), rect, rect)
