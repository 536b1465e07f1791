"""Choosing between OpenGL and NumPy."""

from functools import cache

from texsynth_gl.errors import InputError, TexsynthError, warn
from texsynth_gl.synthesis.backend import Backend

CHOICES = ("auto", "gl", "cpu")


def check(choice: object) -> None:
    if choice not in CHOICES:
        raise InputError(f"`backend` can't be {choice!r}: choose from {', '.join(CHOICES)}")


def resolve(choice: str) -> Backend:
    if choice != "cpu":
        try:
            return opengl()
        except TexsynthError as error:
            if choice == "gl":
                raise
            _say_once(f"using the NumPy back end, with the same result: {error}")
    from texsynth_gl.backends.cpu.passes import CPUBackend

    return CPUBackend()


def opengl() -> Backend:
    try:
        from texsynth_gl.backends.gl import headless
    except ImportError as error:
        raise TexsynthError(f"OpenGL is not available ({error}); pip install moderngl") from error
    return headless.backend()


@cache
def _say_once(message: str) -> None:
    warn(message)
