"""Textures, programs and read-back. Textures hold integers; floats travel as their bits."""

import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import moderngl
import numpy as np

from texsynth_gl.backends.gl import faults
from texsynth_gl.backends.gl.faults import DriverError
from texsynth_gl.backends.gl.shaders import Shader
from texsynth_gl.base.geometry import Pair, Rect, size_text
from texsynth_gl.base.picture import Array
from texsynth_gl.synthesis.backend import Patch

T = TypeVar("T")


class Surface:
    """A texture that can be drawn to, and the array type that it stands for."""

    def __init__(
        self, context: moderngl.Context, size: Pair, channels: int, dtype: np.dtype[Any]
    ) -> None:
        self.channels, self.dtype = channels, dtype
        # Drivers need not draw to three-channel textures.
        self.texture = context.texture(size, channels + (channels == 3), dtype=_code(dtype))
        self.texture.filter = moderngl.NEAREST, moderngl.NEAREST
        faults.check(context, f"making room for {size_text(size)} pixels")
        self.target = context.framebuffer(self.texture)


def _code(dtype: np.dtype[Any]) -> str:
    return f"{'i' if dtype.kind == 'i' else 'u'}{dtype.itemsize}"


class Device:
    """Draws in `context`, which must be current on the thread that calls it.

    Each upload, draw and read raises DriverError if it fails, so nothing wrong is ever kept.
    """

    name = "gl"

    def __init__(self, context: moderngl.Context) -> None:
        self.context = context
        # Dropped objects queue up until `run` frees them, on the thread that owns the context.
        context.gc_mode = "context_gc"
        self._shaders: dict[tuple[object, ...], Shader] = {}
        self._tables: dict[int, tuple[moderngl.Texture, object]] = {}
        self._pulse: faults.Pulse | None = None
        self.max_side: int = min(
            context.info["GL_MAX_TEXTURE_SIZE"], *context.info["GL_MAX_VIEWPORT_DIMS"]
        )
        self.driver = f"{context.info['GL_RENDERER']}, OpenGL {context.info['GL_VERSION']}"

    def run(self, job: Callable[[], T]) -> T:
        faults.take_flags(self.context)  # what a host program left is no failure of ours
        previous = self.context.fbo
        self.context.enable_only(moderngl.NOTHING)
        try:
            result = job()
            faults.check(self.context, "rendering")
            return result
        except moderngl.Error as error:
            raise DriverError(f"OpenGL failed: {' '.join(str(error).split())}") from error
        finally:
            if previous is not None:
                previous.use()
            self.context.gc()

    def _shader(self, name: str, **defines: int) -> Shader:
        key = name, *defines.items()
        if key not in self._shaders:
            self._shaders[key] = Shader(self.context, name, defines)
        return self._shaders[key]

    def _upload(self, array: Array) -> moderngl.Texture:
        height, width, channels = np.atleast_3d(array).shape
        what = f"an image of {size_text((width, height))}"
        if max(width, height) > self.max_side:
            raise DriverError(f"{what} is over this driver's limit of {self.max_side} a side")
        data = np.ascontiguousarray(array)
        texture = self.context.texture((width, height), channels, data, dtype=_code(array.dtype))
        texture.filter = moderngl.NEAREST, moderngl.NEAREST
        faults.check(self.context, f"loading {what}")
        return texture

    def _table(self, array: Array | None) -> moderngl.Texture | None:
        """An array that never changes is uploaded once, and freed when the array is."""
        if array is None:
            return None
        key = id(array)
        if key not in self._tables:
            watch = weakref.ref(array, lambda _: self._forget(key))
            self._tables[key] = self._upload(array), watch
        return self._tables[key][0]

    def _forget(self, key: int) -> None:
        self._tables.pop(key, None)

    def release(self, arrays: Sequence[Array]) -> None:
        with suppress(DriverError):  # a context that is gone has taken them with it
            self.run(lambda: [self._tables.pop(id(array), None) is None for array in arrays])

    def _texture_of(self, data: Surface | Array) -> moderngl.Texture:
        return data.texture if isinstance(data, Surface) else self._upload(data)

    def assemble(self, rect: Rect, parts: Sequence[Patch]) -> Surface:
        first = parts[0].data
        channels = first.channels if isinstance(first, Surface) else first.shape[2]
        whole = Surface(self.context, rect.size, channels, first.dtype)
        for part in parts:
            whole.target.viewport = part.valid.overlap(rect).moved(-rect.x, -rect.y)
            self._shader("copy").draw(
                whole.target,
                source=self._texture_of(part.data),
                offset=(rect.x - part.rect.x, rect.y - part.rect.y),
            )
        return whole

    def read(self, patch: Patch, rect: Rect, out: Array | None = None) -> Array:
        surface = patch.data
        if isinstance(surface, Surface):
            pixels = (
                np.empty((rect.height, rect.width, surface.channels), surface.dtype)
                if out is None or not out.flags.c_contiguous
                else out
            )
            viewport = rect.moved(-patch.rect.x, -patch.rect.y)
            surface.target.read_into(pixels, viewport, surface.channels, dtype=_code(surface.dtype))
            faults.check(self.context, "reading pixels back")
            self._pulse = self._pulse or faults.Pulse(self.context)
            self._pulse.check()
        else:
            pixels = surface[rect.within(patch.rect)]
        if out is not None and out is not pixels:
            out[...] = pixels
        return pixels
