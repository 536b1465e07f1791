"""The OpenGL back end: what passes draw with, in one context."""

import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, NamedTuple, TypeVar

import moderngl
import numpy as np

from texsynth_gl.engine.backend import Buffer, Pass
from texsynth_gl.engine.gl import faults, targets, trust
from texsynth_gl.engine.gl.calls import HostState, UnlockedCalls
from texsynth_gl.engine.gl.faults import DriverError
from texsynth_gl.engine.gl.shaders import Shader
from texsynth_gl.engine.gl.targets import WORDS, RenderTarget, RunTarget, TargetPool
from texsynth_gl.engine.passes.variant import Variant
from texsynth_gl.image.geometry import Pair, Rect, size_text
from texsynth_gl.image.picture import Array

_INTEGERS = np.dtype(np.int32)
_LOGIC_OPERATION = 0x0BF2
_ALL_FAR = object()  # noted on a framebuffer whose depths need no clearing
_SMALL = 80 * 80  # fragments, which take as long as a draw call does

T = TypeVar("T")
# A function that rearranges a table for its shader, and whether the table's rows wrap.
Arrangement = tuple[Callable[[Array, bool], Array], bool]


class Device:
    """A `Backend` that draws in a context, which must be current on the thread that calls it.

    Each upload, draw and read raises DriverError if it fails, so nothing wrong is ever kept.
    With `relay_uniforms`, shaders run faster on llvmpipe but are slower to start (see `Shader`), so
    a program that renders only once does better without.
    """

    name = "gl"

    def __init__(self, context: moderngl.Context, relay_uniforms: bool = True) -> None:
        self.context, self._calls = context, UnlockedCalls(context)
        self._set_aside: Callable[[], AbstractContextManager[None]] = HostState(context).set_aside
        # Dropped objects queue up until `run` frees them, on the thread that owns the context.
        context.gc_mode = "context_gc"
        self._shaders: dict[tuple[object, ...], Shader] = {}
        # By an array's id: its textures, and the weak reference that frees them.
        self._tables: dict[int, tuple[dict[Arrangement | None, moderngl.Texture], object]] = {}
        self._trusted: dict[Variant, list[Shader]] = {}
        self._trying = False
        self._pool = TargetPool()
        self._pulse: faults.Pulse | None = None
        info = context.info
        self.max_side: int = min(info["GL_MAX_TEXTURE_SIZE"], *info["GL_MAX_VIEWPORT_DIMS"])
        self.driver = f"{info['GL_RENDERER']}, OpenGL {info['GL_VERSION']}"
        self.software = "llvmpipe" in info["GL_RENDERER"]
        self.relays = relay_uniforms and self.software

    def run(self, job: Callable[[], T]) -> T:
        """Call `job` with a host program's state set aside, and then free what it dropped."""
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

    def apply(self, work: Pass) -> Buffer:
        return Buffer(work.on_gl(self), work.rect, work.rect)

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

    def release(self, arrays: Sequence[Array]) -> None:
        """Free the textures of these arrays, and the spare render targets."""

        def free() -> None:
            self._pool.clear()
            for array in arrays:
                self._forget(id(array))

        with suppress(DriverError):  # a context that is gone has taken them with it
            self.run(free)

    # Shaders

    def programs(self, variant: Variant, like: Pair = (1, 1)) -> list[Shader]:
        """The shaders of a variant, in the order of `variant.programs()`.

        This is the only way to them, so none is used before the driver has passed its trial.
        `like` is the size of the tables that they will read: see `trust.trial_size`.
        """
        if variant in self._trusted:
            return self._trusted[variant]
        programs = [self._shader(name, **defines) for name, defines in variant.programs()]
        if not self._trying:
            trust.confirm(self, variant, like)
            self._trusted[variant] = programs
        return programs

    def on_trial(self, variant: Variant, size: Pair) -> Array:
        """The result of a variant's trial, during which no other trial is started."""
        self._trying = True
        try:
            return variant.trial(self, size)
        finally:
            self._trying = False

    def _shader(self, name: str, **defines: int) -> Shader:
        key = name, *defines.items()
        if key not in self._shaders:
            self._shaders[key] = Shader(self.context, name, defines, self.relays)
        return self._shaders[key]

    # Drawing

    def draw(
        self,
        result: RenderTarget | RunTarget,
        uniforms: dict[str, Any],
        everywhere: Shader,
        on_seams: Shader | None = None,
        *,
        crowded: bool = False,
    ) -> None:
        """Draw one shader, and then a second only where the first has left a far depth.

        On a small target, or one `crowded` with seams, marking them would cost more than it saves,
        so the second shader does it all. A pass with no second shader comes here too, since
        without a depth test llvmpipe compiles it twice.
        """
        target = result.with_depth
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

    @contextmanager
    def compiling_once(self) -> Iterator[None]:
        """For small draws that don't go through `draw`.

        llvmpipe compiles a shader a second time for blocks that it covers wholly, unless
        something reads the target: here a logic operation that changes nothing.
        """
        if self.software:
            self.context.enable_direct(_LOGIC_OPERATION)
        try:
            yield
        finally:
            self.context.disable_direct(_LOGIC_OPERATION)

    # Targets to draw to

    def borrow(self, size: Pair, channels: int, dtype: np.dtype) -> RenderTarget:
        """A target that is lent again once it is dropped, so its texture must not outlive it."""
        return self._pool.take(self.context, size, channels, dtype)

    def scratch(self, size: Pair, dtype: np.dtype = _INTEGERS) -> RenderTarget:
        """A borrowed target of four channels and at least this size, for a step on the way.

        Its sides are never a power of two, for which llvmpipe would compile again.
        """
        return self.borrow((size[0] | 3, size[1] | 3), 4, dtype)

    def runs(self, size: Pair, like: Array, skip: int) -> RunTarget:
        """A borrowed target for pixels of the format of `like`, after `skip` spare ones a row."""
        texels = -(-(skip + size[0]) // targets.RUN), size[1]
        return RunTarget(self.borrow(texels, like[0, 0].nbytes, WORDS), like, skip)

    # Textures to read

    def upload(self, array: Array) -> moderngl.Texture:
        """A new texture, for an array that changes from one window to the next."""
        height, width, channels = np.atleast_3d(array).shape
        what = f"an image of {size_text((width, height))}"
        if max(width, height) > self.max_side:
            raise DriverError(f"{what} is over this driver's limit of {self.max_side} a side")
        data = np.ascontiguousarray(array)
        texture = targets.texture(self.context, (width, height), channels, array.dtype, data)
        faults.check(self.context, f"loading {what}")
        return texture

    def table(
        self, array: Array | None, form: Arrangement | None = None
    ) -> moderngl.Texture | None:
        """The texture of an array that never changes. It is uploaded once, and freed with the
        array."""
        if array is None:
            return None
        key = id(array)
        if key not in self._tables:
            self._tables[key] = {}, weakref.ref(array, lambda _: self._forget(key))
        forms = self._tables[key][0]
        if form not in forms:
            forms[form] = self.upload(form[0](array, form[1]) if form else array)
        return forms[form]

    def _forget(self, key: int) -> None:
        self._tables.pop(key, None)

    def optional(self, array: Array | None, unused: Array) -> moderngl.Texture | None:
        """An upload of the array, or without one the table `unused`, which changes nothing."""
        return self.table(unused) if array is None else self.upload(array)

    def texture_of(self, data: RenderTarget | RunTarget | Array) -> moderngl.Texture:
        """The texture of a buffer's data, which is uploaded if it is an array."""
        return self.upload(data) if isinstance(data, np.ndarray) else data.texture

    def uniforms_of(self, parameters: NamedTuple) -> dict[str, Any]:
        """The fields of a named tuple, and of those within it, with arrays as tables."""
        uniforms: dict[str, Any] = {}
        for name, value in parameters._asdict().items():
            if hasattr(value, "_asdict"):
                uniforms |= self.uniforms_of(value)
            else:
                uniforms[name] = self.table(value) if isinstance(value, np.ndarray) else value
        return uniforms
