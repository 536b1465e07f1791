"""`Panner`: a moving window of a texture, kept on the GPU of a program's own context."""

from typing import NamedTuple

import moderngl
import numpy as np

from texsynth_gl import arguments
from texsynth_gl.arguments import Size
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.chain import Chain
from texsynth_gl.engine.gl.device import Device
from texsynth_gl.engine.gl.targets import RenderTarget
from texsynth_gl.engine.maps import Maps
from texsynth_gl.engine.passes.copy import render_target_of
from texsynth_gl.engine.selection import Selection
from texsynth_gl.engine.stages import Keep, Stage
from texsynth_gl.engine.stores import SlidingStore
from texsynth_gl.errors import InputError
from texsynth_gl.image.geometry import Pair, Rect, size_text
from texsynth_gl.sources.pipeline import pipeline_for
from texsynth_gl.texture import Texture, source_of


class View(NamedTuple):
    """What a `Panner` has drawn.

    `image` is an unsigned integer texture whose texel 0,0 is the pixel at `origin`. It holds at
    least the window that was asked for, top row first. Floats are stored as their bits.
    """

    image: moderngl.Texture
    origin: Pair
    channels: int
    dtype: np.dtype


class Panner:
    """A moving window of one texture at a time. It computes only what a window adds to the one
    before, and after a change of randomness only the levels that it affects.

    Call it with `context` current. It sets the context's `gc_mode` to "context_gc", turns off
    blending, depth testing and culling, and binds textures and programs of its own, and it
    clears the context's error flags. If the driver fails or disagrees with NumPy, it warns and
    has NumPy compute the views, or with a texture whose `backend` is "gl" raises TexsynthError.
    """

    def __init__(self, context: moderngl.Context) -> None:
        self._backend = Device(context)
        self._store = SlidingStore(self._backend, Keep.PANNING)
        self._maps: Maps | None = None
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
        chain, maps = source.chain, source.maps
        rect = Rect(*arguments.checked_origin(origin), *arguments.checked_size(size))
        if max(rect.size) > (limit := self._backend.max_side // 2):  # leaves room for borders
            raise InputError(
                f"`size` {size_text(rect.size)} is over this driver's limit of {limit} for a Panner"
            )
        level, stop = arguments.checked_level(level), _level_of(spacing, chain)
        source.material.layer(map)  # refuses an unknown one
        pixels = maps.patches(level, stop) if patches else maps.stage(map, level, stop)
        picture = _OnScreen(pixels, self._backend)
        if maps is not self._maps:
            self._follow(maps)

        def work(backend: Backend) -> Buffer:
            self._store = self._store_on(backend)
            return backend.run(lambda: self._store.get(picture, rect, slot=(_OnScreen, map)))

        selection = self._selection(chain.analysis, source.definition.backend)
        buffer = selection.do(work, maps.tables)
        surface = buffer.data
        if not isinstance(surface, RenderTarget):
            surface = self._backend.run(lambda: render_target_of(self._backend, buffer))
        return View(surface.texture, buffer.rect.origin, surface.channels, surface.dtype)

    def close(self) -> None:
        """Free the GL memory that it holds, apart from views that you still refer to."""
        self._follow(None)
        self._selected = None

    def _selection(self, analysis: object, choice: str) -> Selection:
        """What chooses between the driver and NumPy.

        A new one gives a driver that has failed another chance. That happens for each new analysis,
        not at every edit.
        """
        choice = "gl" if choice == "gl" else "auto"
        if not self._selected or self._selected[0] is not analysis or self._selected[1] != choice:
            self._selected = analysis, choice, Selection(choice, self._backend)
        return self._selected[2]

    def _store_on(self, backend: Backend) -> SlidingStore:
        """The store for `backend`. A change of back end starts an empty one."""
        if self._store.backend is backend:
            return self._store
        store = SlidingStore(backend, Keep.PANNING)
        store.computed = self._store.computed
        return store

    def _follow(self, maps: Maps | None) -> None:
        """Switch to these `maps`, and drop all that the last texture doesn't share with them."""
        self._store.keep_only(maps.sheets() if maps else ())
        shared = {id(table) for table in maps.tables()} if maps else set()
        tables = self._maps.tables() if self._maps else []
        self._backend.release([table for table in tables if id(table) not in shared])
        self._maps = maps
        if self._selected and self._selected[2].met_wrong_variant:
            self._selected = None  # this texture may not need that variant


def _level_of(spacing: int | None, chain: Chain) -> int | None:
    """The pyramid level whose samples lie `spacing` pixels apart."""
    if spacing is None:
        return None
    spacings = [1 << number for number in chain.summary.levels]
    if spacing not in spacings:
        raise InputError(f"`spacing` must be one of {spacings}, not {spacing!r}")
    return chain.summary.levels[spacings.index(spacing)]


class _OnScreen(Stage):
    """Pixels as a texture of the panner's context, a pixel to a texel.

    The strips that a move adds can then be joined on there.
    """

    in_pixels = True

    def __init__(self, pixels: Stage, device: Device) -> None:
        self.inputs, self.recipe, self._device = (pixels,), (pixels.recipe, "shown"), device

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        if backend is not self._device:
            return inputs[0]
        return inputs[0]._replace(data=render_target_of(self._device, inputs[0]))
