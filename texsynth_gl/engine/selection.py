"""Choosing between OpenGL and NumPy, at the start and again if OpenGL fails."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, cached_property
from typing import TYPE_CHECKING, TypeVar

from texsynth_gl.engine.backend import Backend, Level
from texsynth_gl.engine.gl import trust
from texsynth_gl.engine.gl.faults import DriverError
from texsynth_gl.errors import InputError, TexsynthError, warn
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.passes import GLBackend

T = TypeVar("T")

CHOICES = ("auto", "gl", "cpu")


def check(choice: object) -> None:
    if choice not in CHOICES:
        raise InputError(f"`backend` can't be {choice!r}: choose from {', '.join(CHOICES)}")


def opengl() -> "GLBackend":
    try:
        from texsynth_gl.engine.gl import headless
    except ImportError as error:
        raise DriverError(f"OpenGL is not available ({error}); pip install moderngl") from error
    return headless.backend()


def prepare(size: Pair | None = None, levels: Sequence[Level] = ()) -> None:
    """Start OpenGL while another thread has other work. Given an exemplar's `size`, and later its
    `levels`, also try a new driver at the passes to come, which compiles them. Any fault is left
    for the render to report."""
    with suppress(TexsynthError):
        gl = opengl()
        if size:
            from texsynth_gl.engine.gl.warming import warm

            warm(gl, size, levels)


class Selection:
    """The back end of one texture. Under "auto" it is OpenGL until that fails, and then NumPy.

    `gl` stands in for the process's own context.
    """

    def __init__(self, choice: str, gl: "GLBackend | None" = None) -> None:
        self._choice = choice
        self._switching = threading.Lock()
        self._gl: GLBackend | None = None
        self.met_wrong_variant = False
        if choice != "cpu":
            try:
                self._gl = gl or opengl()
            except DriverError as error:
                _warn_once(self._excuse(error))

    @property
    def backend(self) -> Backend:
        return self._gl or self._numpy

    @cached_property
    def _numpy(self) -> Backend:
        from texsynth_gl.engine.passes.cpu.passes import CPUBackend

        return CPUBackend()

    def do(self, work: Callable[[Backend], T], tables: Callable[[], Sequence[Array]]) -> T:
        """After a failure the `tables` that `work` may have loaded are freed, and it starts
        anew."""
        if (gl := self._gl) is not None:
            try:
                return work(gl)
            except DriverError as error:
                gl.release(tables())
                excuse = self._excuse(error)
                with self._switching:  # several threads may fail at once
                    first, self._gl = self._gl is not None, None
                if first:
                    self.met_wrong_variant = isinstance(error, trust.WrongPixels)
                    (_warn_once if self.met_wrong_variant else warn)(excuse)
        return work(self._numpy)

    def _excuse(self, error: DriverError) -> str:
        """The warning that goes with falling back, if that is allowed."""
        if self._choice == "gl":
            raise DriverError(f"{error}; with `backend` auto, NumPy takes over") from error
        return f"using the NumPy back end, with the same result: {error}"


@cache
def _warn_once(message: str) -> None:
    """For a fault of the driver itself, which many textures of the process will meet."""
    warn(message)
