"""What texsynth raises and warns of. Every message is one line that names the cause and the fix."""

import warnings


class TexsynthError(Exception):
    """Something could not be done: no OpenGL, a full disk, a lost cluster."""


class InputError(TexsynthError, ValueError):
    """A file, flag or argument is wrong."""


class TexsynthWarning(UserWarning):
    """The work goes on, but the result may not be what was meant."""


def warn(message: str) -> None:
    warnings.warn(message, TexsynthWarning, stacklevel=3)
