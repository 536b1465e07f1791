"""The two calls that can take long, made so that other threads run meanwhile.

moderngl holds Python's lock throughout. But a first draw may compile for a third of a second, and
a read waits for every draw before it.
"""

import ctypes
from typing import Any

import moderngl

_DEPTH, _FAR = 0x1801, ctypes.byref(ctypes.c_float(1))


def address(context: moderngl.Context, name: str) -> int:
    """Of an OpenGL function, or 0 where the context doesn't say."""
    loader: Any = getattr(context.mglo, "_context", None)
    return getattr(loader, "load_opengl_function", lambda _: 0)(name)


class Calls:
    def __init__(self, context: moderngl.Context) -> None:
        draw, finish = address(context, "glDrawArrays"), address(context, "glFinish")
        integers = ctypes.c_uint, ctypes.c_int, ctypes.c_int
        self._draw = draw and ctypes.CFUNCTYPE(None, *integers)(draw)
        self._context, clear = context, address(context, "glClearBufferfv")
        self._clear = clear and ctypes.CFUNCTYPE(None, *integers[:2], ctypes.c_void_p)(clear)
        self.finish = ctypes.CFUNCTYPE(None)(finish) if finish else context.finish

    def clear_depth(self) -> None:
        """Of the target in use. moderngl would clear its colours too."""
        if self._clear:
            self._clear(_DEPTH, 0, _FAR)
        else:
            self._context.fbo.clear(depth=1)

    def draw_triangle(self, corners: moderngl.VertexArray) -> None:
        corners.render(moderngl.TRIANGLES, 0 if self._draw else 3)  # with none, it only binds
        if self._draw:
            self._draw(moderngl.TRIANGLES, 0, 3)
