"""What texsynth raises and warns of. Every message is one line that names the cause and the fix."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_subject = ContextVar("subject", default="")


class TexsynthError(Exception):
    """Something could not be done: no OpenGL, a full disk, a lost cluster."""


class InputError(TexsynthError, ValueError):
    """A file, flag or argument is wrong."""


class TexsynthWarning(UserWarning):
    """The work goes on, but the result may not be what was meant."""


def warn(message: str) -> None:
    warnings.warn(_subject.get() + message, TexsynthWarning, stacklevel=3)


def has_subject() -> bool:
    """Whether messages are now `about` one layer, so that a command for the base is no remedy."""
    return bool(_subject.get())


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Begin each warning and `InputError` in the block with its subject, such as "overlay 2"."""
    token = _subject.set(f"{subject}: ")
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from error
    finally:
        _subject.reset(token)
