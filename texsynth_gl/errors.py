"""What texsynth raises and warns of. Every message is one line that names the cause and the fix."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# What `about` puts before each warning. As a context variable, it is separate for each thread.
_subject = ContextVar("subject", default="")


class TexsynthError(Exception):
    """Something could not be done: no OpenGL, a full disk, a lost cluster."""


class InputError(TexsynthError, ValueError):
    """A file, flag or argument is wrong."""


class TexsynthWarning(UserWarning):
    """The work goes on, but the result may not be what was meant."""


def warn(message: str) -> None:
    """Issue a `TexsynthWarning`, with the subject of any `about` block in front."""
    warnings.warn(_subject.get() + message, TexsynthWarning, stacklevel=3)


def has_subject() -> bool:
    """Whether this code runs in an `about` block, for an overlay or a decal.

    A message must not then suggest an option that would apply only to the base material.
    """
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
