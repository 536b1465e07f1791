"""The two calls that can take long, made so that other threads run meanwhile.

moderngl holds Python's lock throughout. But a first draw may compile for a third of a second, and
a read waits for every draw before it.
"""

import ctypes
from typing import Any

import moderngl


def address(context: moderngl.Context, name: str) -> int:
    """Of an OpenGL function, or 0 where the context doesn't say."""
    loader: Any = getattr(context.mglo, "_context", None)
    return getattr(loader, "load_opengl_function", lambda _: 0)(name)


class Calls:
    def __init__(self, context: moderngl.Context) -> None:
        draw, finish = address(context, "glDrawArrays"), address(context, "glFinish")
        integers = ctypes.c_uint, ctypes.c_int, ctypes.c_int
        self._draw = draw and ctypes.CFUNCTYPE(None, *integers)(draw)
        self.finish = ctypes.CFUNCTYPE(None)(finish) if finish else context.finish

    def draw_triangle(self, corners: moderngl.VertexArray) -> None:
        corners.render(moderngl.TRIANGLES, 0 if self._draw else 3)  # with none, it only binds
        if self._draw:
            self._draw(moderngl.TRIANGLES, 0, 3)
