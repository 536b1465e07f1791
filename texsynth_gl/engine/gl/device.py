"""Programs, tables and read-back, in one context."""

import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, TypeVar, cast

import moderngl
import numpy as np

from texsynth_gl.engine.backend import Backend, Buffer, Level
from texsynth_gl.engine.gl import faults, surfaces, trust
from texsynth_gl.engine.gl.calls import Calls
from texsynth_gl.engine.gl.faults import DriverError
from texsynth_gl.engine.gl.shaders import Shader, is_llvmpipe
from texsynth_gl.engine.gl.state import HostState
from texsynth_gl.engine.gl.surfaces import Runs, Spares, Surface
from texsynth_gl.engine.passes.variants.pixels import Copy
from texsynth_gl.engine.passes.variants.variant import Variant
from texsynth_gl.image.geometry import Pair, Rect, size_text
from texsynth_gl.image.picture import Array

_INTEGERS = np.dtype(np.int32)
_LOGIC_OPERATION = 0x0BF2
_ALL_FAR = object()  # noted on a target whose depths need no clearing
_SMALL = 80 * 80  # fragments, which take as long as a draw call does

T = TypeVar("T")
# A rearrangement of a table, given whether its rows wrap.
Form = tuple[Callable[[Array, bool], Array], bool]


class Device:
    """A context to draw in, which must be current on the thread that calls it.

    Each upload, draw and read raises DriverError if it fails, so nothing wrong is ever kept.
    """

    name = "gl"

    def __init__(self, context: moderngl.Context) -> None:
        self.context, self._calls = context, Calls(context)
        self._set_aside: Callable[[], AbstractContextManager[None]] = HostState(context).set_aside
        # Dropped objects queue up until `run` frees them, on the thread that owns the context.
        context.gc_mode = "context_gc"
        self._shaders: dict[tuple[object, ...], Shader] = {}
        self._tables: dict[int, tuple[dict[Form | None, moderngl.Texture], object]] = {}
        self._trusted: dict[Variant, list[Shader]] = {}
        self._trying = False
        self._spares = Spares()
        self._pulse: faults.Pulse | None = None
        self.max_side: int = min(
            context.info["GL_MAX_TEXTURE_SIZE"], *context.info["GL_MAX_VIEWPORT_DIMS"]
        )
        self.software = is_llvmpipe(context)
        self.driver = f"{context.info['GL_RENDERER']}, OpenGL {context.info['GL_VERSION']}"

    def run(self, job: Callable[[], T]) -> T:
        previous = self.context.fbo
        self.context.enable_only(moderngl.NOTHING)
        try:
            with self._set_aside():
                # Neither a host program's errors nor a refused query of its state fails the job.
                faults.take_flags(self.context)
                result = job()
                faults.check(self.context, "rendering")
            return result
        except moderngl.Error as error:
            raise DriverError(f"OpenGL failed: {' '.join(str(error).split())}") from error
        finally:
            if previous is not None:
                previous.use()
            self.context.gc()

    def on_trial(self, variant: Variant, size: Pair) -> Array:
        self._trying = True
        try:
            return variant.trial(cast(Backend, self), size)
        finally:
            self._trying = False

    def _programs(self, variant: Variant, like: Pair = (1, 1)) -> list[Shader]:
        """The only way to a pass's shaders, so none is used untried. See `trust.compare`."""
        if variant in self._trusted:
            return self._trusted[variant]
        programs = [self._shader(name, **defines) for name, defines in variant.programs()]
        if not self._trying:
            trust.confirm(self, variant, like)
            self._trusted[variant] = programs
        return programs

    def _shader(self, name: str, **defines: int) -> Shader:
        key = name, *defines.items()
        if key not in self._shaders:
            self._shaders[key] = Shader(self.context, name, defines)
        return self._shaders[key]

    def _surface(self, size: Pair, channels: int, dtype: np.dtype) -> Surface:
        """It is used again once it is dropped, so its texture must not outlive it."""
        return self._spares.take(self.context, size, channels, dtype)

    def _scratch(self, size: Pair, dtype: np.dtype = _INTEGERS) -> Surface:
        """With sides that are never a power of two, for which llvmpipe would compile again."""
        return self._surface((size[0] | 3, size[1] | 3), 4, dtype)

    @contextmanager
    def _compiling_once(self) -> Iterator[None]:
        """For small draws. llvmpipe compiles a shader a second time for blocks that it covers
        wholly, unless something reads the target: here a logic operation that changes nothing."""
        if self.software:
            self.context.enable_direct(_LOGIC_OPERATION)
        try:
            yield
        finally:
            self.context.disable_direct(_LOGIC_OPERATION)

    def _draw(
        self,
        target: moderngl.Framebuffer,
        uniforms: dict[str, Any],
        everywhere: Shader,
        on_seams: Shader | None = None,
        *,
        crowded: bool = False,
    ) -> None:
        """The second shader runs only where the first has left a far depth. On a small target, or
        a `crowded` one, marking would cost more than it saves, and the second does it all.

        A pass with no second one comes here too: without a depth test llvmpipe compiles it twice.
        """
        self.context.enable(moderngl.DEPTH_TEST)
        try:
            self.context.depth_func, target.depth_mask = "1", True
            if on_seams and (
                crowded or (target.width * target.height < _SMALL and not self._trying)
            ):
                if target.extra is not _ALL_FAR:
                    target.use()
                    self._calls.clear_depth()
                    target.extra = _ALL_FAR
            else:
                target.extra = None
                everywhere.draw(target, **uniforms)
                if on_seams and self._trying:  # in the left half the second shader does it all
                    target.scissor = 0, 0, target.width // 2, target.height
                    self._calls.clear_depth()
                    target.scissor = None  # type: ignore[assignment]
            if on_seams:
                self.context.depth_func, target.depth_mask = "<", False
                on_seams.draw(target, **uniforms)
        finally:
            self.context.depth_func = "<"
            self.context.disable(moderngl.DEPTH_TEST)

    def _upload(self, array: Array) -> moderngl.Texture:
        height, width, channels = np.atleast_3d(array).shape
        what = f"an image of {size_text((width, height))}"
        if max(width, height) > self.max_side:
            raise DriverError(f"{what} is over this driver's limit of {self.max_side} a side")
        data = np.ascontiguousarray(array)
        texture = surfaces.texture(self.context, (width, height), channels, array.dtype, data)
        faults.check(self.context, f"loading {what}")
        return texture

    def _table(self, array: Array | None, form: Form | None = None) -> moderngl.Texture | None:
        """An array that never changes is uploaded once, and freed when the array is."""
        if array is None:
            return None
        key = id(array)
        if key not in self._tables:
            self._tables[key] = {}, weakref.ref(array, lambda _: self._forget(key))
        forms = self._tables[key][0]
        if form not in forms:
            forms[form] = self._upload(form[0](array, form[1]) if form else array)
        return forms[form]

    def _forget(self, key: int) -> None:
        self._tables.pop(key, None)

    def release(self, arrays: Sequence[Array]) -> None:
        def free() -> None:
            self._spares.clear()
            for array in arrays:
                self._forget(id(array))

        with suppress(DriverError):  # a context that is gone has taken them with it
            self.run(free)

    def _texture_of(self, data: Surface | Runs | Array) -> moderngl.Texture:
        return self._upload(data) if isinstance(data, np.ndarray) else data.texture

    def assemble(self, rect: Rect, parts: Sequence[Buffer]) -> Surface:
        first = parts[0].data
        channels = first.shape[2] if isinstance(first, np.ndarray) else first.channels
        whole = Surface(self.context, rect.size, channels, first.dtype)
        for part in parts:
            variant, across = Copy(), rect.x - part.rect.x
            if isinstance(part.data, Runs):
                variant = Copy(channels, 8 * first.dtype.itemsize)
                across += part.data.skip
            whole.target.viewport = part.valid.overlap(rect).moved(-rect.x, -rect.y)
            self._programs(variant)[0].draw(
                whole.target,
                image=self._texture_of(part.data),
                offset=(across, rect.y - part.rect.y),
            )
        return whole

    def surface_of(self, buffer: Buffer) -> Surface:
        """With a pixel to each texel. An array needs no shader, so any driver will do."""
        data = buffer.data
        if not isinstance(data, np.ndarray):
            return data if isinstance(data, Surface) else self.assemble(buffer.rect, [buffer])
        surface = Surface(self.context, buffer.rect.size, data.shape[2], data.dtype)
        if data.shape[2] == 3:
            data = np.pad(data, ((0, 0), (0, 0), (0, 1)), constant_values=1)
        surface.texture.write(np.ascontiguousarray(data))
        return surface

    def read(self, buffer: Buffer, rect: Rect, out: Array | None = None) -> Array:
        if isinstance(buffer.data, np.ndarray):
            pixels = buffer.data[rect.within(buffer.rect)]
        else:
            self._calls.finish()
            pixels = buffer.data.read(rect.moved(-buffer.rect.x, -buffer.rect.y), out)
            faults.check(self.context, "reading pixels back")
            self._pulse = self._pulse or faults.Pulse(self.context)
            self._pulse.check()
            self.context.gc()  # so that the next band can have the last one's memory
        if out is not None and out is not pixels:
            out[...] = pixels
        return pixels


def field_uniforms(level: Level, samples: Rect) -> dict[str, Any]:
    """For shaders/field.glsl."""
    counts = [axis.count(level.number) for axis in level.axes]
    first = (at % count if count else at for at, count in zip(samples.origin, counts, strict=True))
    return {
        # Only hashed, so its low 32 bits will do.
        "first": [(index + 2**31) % 2**32 - 2**31 for index in first],
        "repeat": counts,
        "end_step": [axis.step_over_end(level.number) for axis in level.axes],
        "spacing": level.spacing,
        "size": level.size,
        "period": (level.size[0] * level.wrap[0], level.size[1] * level.wrap[1]),
    }
