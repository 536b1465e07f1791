"""`Panner`: a moving window of a texture, kept on the GPU of a program's own context."""

import copy
from typing import NamedTuple

import moderngl
import numpy as np

from texsynth_gl import windows
from texsynth_gl.errors import InputError
from texsynth_gl.geometry import Pair, Rect
from texsynth_gl.gl.passes import GLBackend, Surface
from texsynth_gl.synthesis.stages import Sliding, Stage
from texsynth_gl.texture import Texture
from texsynth_gl.windows import Size


class View(NamedTuple):
    """`image` is an unsigned integer texture whose texel 0,0 is the pixel at `origin`.

    It holds at least the window that was asked for, top row first. Floats are stored as their bits.
    """

    image: moderngl.Texture
    origin: Pair
    channels: int
    dtype: np.dtype


class Panner:
    """Computes only what a window adds to the one before, and after a change of randomness only
    the levels that it affects. Call it with `context` current; it sets the context's `gc_mode`."""

    def __init__(self, context: moderngl.Context) -> None:
        self._backend = GLBackend(context)
        self._store = Sliding(self._backend)

    @property
    def computed(self) -> int:
        """Texels computed so far, over all levels."""
        return sum(self._store.computed.values())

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
        """What `Texture.render` gives, without leaving the GPU. A map counts its own pixels.

        `spacing` stops synthesis at that level of the pyramid. `patches` shows where each pixel
        comes from, in false colour.
        """
        stage = copy.copy(_stage(texture, level, map, spacing, patches))
        # A role for each map, or two maps shown together would keep evicting each other.
        stage.role = stage.role, map, patches
        rect = Rect(*windows.checked_origin(origin), *windows.checked_size(size))

        # Far out, a border of so many texels would be a vast area to place patches in.
        self._store._BORDER = max(Sliding._BORDER >> level, 2)

        def compute() -> View:
            patch = self._store.get(stage, rect)
            if not isinstance(patch.data, Surface):
                patch = self._store.keep(stage, self._backend.assemble(patch.rect, [patch]))
            return View(
                patch.data.texture, patch.rect.origin, patch.data.channels, patch.data.dtype
            )

        return self._backend.run(compute)


def _stage(
    texture: Texture, level: int, name: str | None, spacing: int | None, patches: bool
) -> Stage:
    renderer, stop = texture._renderer, None
    if spacing is not None:
        spacings = {1 << number: number for number in renderer.program.summary.levels}
        if spacing not in spacings:
            raise InputError(f"spacing must be one of {list(spacings)}, not {spacing!r}")
        stop = spacings[spacing]
    level = windows.checked_level(level)
    return (
        renderer.patch_stage(level, stop)
        if patches
        else renderer.stage(texture._map(name), level, stop)
    )
