"""OpenGL calls that are made directly, because moderngl lacks them or makes them too slowly."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import moderngl

_DEPTH, _FAR = 0x1801, ctypes.byref(ctypes.c_float(1))
_UNITS = 16  # all that OpenGL 3.3 promises a fragment shader
_TEXTURE0, _ACTIVE_TEXTURE, _SAMPLER_BINDING = 0x84C0, 0x84E0, 0x8919
_POLYGON_MODE, _BOTH_FACES, _LINE, _FILL = 0x0B40, 0x0408, 0x1B01, 0x1B02
_LOGIC_MODE, _COPY = 0x0BF0, 0x1503
_SWITCHES = 0x0BF2, 0x0B41, *range(0x3000, 0x3008)  # logic operations, smoothing, clip distances
_PIXEL_STORE = *range(0x0CF0, 0x0CF5), *range(0x0D00, 0x0D05)  # byte order, row lengths and skips
_PIXEL_BUFFERS = {0x88ED: 0x88EB, 0x88EF: 0x88EC}  # how to ask for each, and its target


def address(context: moderngl.Context, name: str) -> int:
    """The address of an OpenGL function, or 0 where the context doesn't tell."""
    loader: Any = getattr(context.mglo, "_context", None)
    return getattr(loader, "load_opengl_function", lambda _: 0)(name)


class UnlockedCalls:
    """The calls that can take long, made so that other threads run meanwhile.

    moderngl holds Python's lock throughout. But a first draw may compile for a third of a
    second, and `finish` waits for every draw before it.
    """

    def __init__(self, context: moderngl.Context) -> None:
        draw, finish = address(context, "glDrawArrays"), address(context, "glFinish")
        integers = ctypes.c_uint, ctypes.c_int, ctypes.c_int
        self._draw = draw and ctypes.CFUNCTYPE(None, *integers)(draw)
        self._context, clear = context, address(context, "glClearBufferfv")
        self._clear = clear and ctypes.CFUNCTYPE(None, *integers[:2], ctypes.c_void_p)(clear)
        self.finish = ctypes.CFUNCTYPE(None)(finish) if finish else context.finish

    def clear_depth(self) -> None:
        """Set all depths of the framebuffer in use to far. moderngl would clear its colours too."""
        if self._clear:
            self._clear(_DEPTH, 0, _FAR)
        else:
            self._context.fbo.clear(depth=1)

    def draw_triangle(self, corners: moderngl.VertexArray) -> None:
        corners.render(moderngl.TRIANGLES, 0 if self._draw else 3)  # with none, it only binds
        if self._draw:
            self._draw(moderngl.TRIANGLES, 0, 3)


class HostState:
    """What a host program may have set in its context that would change our pixels.

    moderngl leaves this state alone, so `set_aside` resets it while we draw, and then restores
    it.
    """

    def __init__(self, context: moderngl.Context) -> None:
        def function(name: str, *arguments: type) -> Callable[..., None]:
            found = address(context, name)
            return ctypes.CFUNCTYPE(None, *arguments)(found) if found else lambda *_: None

        self._context, word = context, ctypes.c_uint
        self._query = function("glGetIntegerv", word, ctypes.c_void_p)
        self._activate = function("glActiveTexture", word)
        self._bind_sampler = function("glBindSampler", word, word)
        enable, disable = function("glEnable", word), function("glDisable", word)
        store, bind = function("glPixelStorei", word, word), function("glBindBuffer", word, word)
        # By the name that queries a state: the value that we need, and how to set the state.
        self._states: dict[int, tuple[int, Callable[[int], None]]] = {
            _POLYGON_MODE: (_FILL, partial(function("glPolygonMode", word, word), _BOTH_FACES)),
            _LOGIC_MODE: (_COPY, function("glLogicOp", word)),
            **{n: (0, partial(lambda n, on: (enable if on else disable)(n), n)) for n in _SWITCHES},
            **{name: (0, partial(store, name)) for name in _PIXEL_STORE},
            **{name: (0, partial(bind, target)) for name, target in _PIXEL_BUFFERS.items()},
        }

    def _get(self, name: int) -> int:
        values = (ctypes.c_int * 2)()  # the polygon mode may come for both faces
        if name == _POLYGON_MODE:  # some AMD drivers refuse to tell, which leaves moderngl's record
            values[0] = _LINE if self._context.wireframe else _FILL
        self._query(name, values)
        return values[0]

    @contextmanager
    def set_aside(self) -> Iterator[None]:
        with ExitStack() as restore:
            for name, (needed, put) in self._states.items():
                if (found := self._get(name)) not in (needed, 0):
                    put(needed)
                    restore.callback(put, found)
            active = self._get(_ACTIVE_TEXTURE)
            for unit in range(_UNITS):
                self._activate(_TEXTURE0 + unit)
                if sampler := self._get(_SAMPLER_BINDING):
                    self._bind_sampler(unit, 0)
                    restore.callback(self._bind_sampler, unit, sampler)
            self._activate(active)
            yield
