"""Noticing that OpenGL has failed. A driver only sets a flag, and moderngl never looks at it."""

from typing import TYPE_CHECKING

from texsynth_gl.errors import TexsynthError

if TYPE_CHECKING:
    import moderngl

LOST = "the OpenGL context was lost, as when the driver restarts"

_MOST_FLAGS = 16  # a driver may hold several, and a lost context may report itself for ever


class DriverError(TexsynthError):
    """OpenGL is missing, has failed or can't be trusted. NumPy could do the same work."""


def check(context: "moderngl.Context", doing: str) -> None:
    """Raise for any error since the last call. `doing` completes "failed while ..."."""
    flags = take_flags(context)
    if "GL_OUT_OF_MEMORY" in flags:
        raise DriverError(f"OpenGL ran out of memory while {doing}")
    if flags:
        raise DriverError(f"OpenGL failed while {doing} ({flags[0]})")


def take_flags(context: "moderngl.Context") -> list[str]:
    """Clear the driver's errors and return them. A lost context can't be cleared, so it raises."""
    flags: list[str] = []
    while len(flags) < _MOST_FLAGS and (flag := context.error) != "GL_NO_ERROR":
        flags.append(flag)
    if "GL_CONTEXT_LOST" in flags:
        raise DriverError(LOST)
    return flags


class Pulse:
    """Checks that a context is still alive, by writing a pixel and reading it back.

    Most drivers don't report a reset: they ignore every call, and a read writes nothing.
    """

    def __init__(self, context: "moderngl.Context") -> None:
        self._target = context.framebuffer(context.texture((1, 1), 4))
        self._beat = 0

    def check(self) -> None:
        """Raise if the context is lost. This waits for the driver, so call it just after a read."""
        self._beat = self._beat % 255 + 1
        self._target.clear(self._beat / 255)
        seen = bytearray(4)
        self._target.read_into(seen, components=4)
        if seen[0] != self._beat:
            raise DriverError(LOST)
