"""The notes, warnings and errors that are shown over the canvas. Any thread may add one."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

import moderngl

from texsynth_gl.engine.gl.faults import LOST
from texsynth_gl.errors import TexsynthError
from texsynth_gl.files.atomic import reason
from texsynth_gl.material.images import ROLES
from texsynth_gl.settings import NAMES

Severity = Literal["note", "warning", "error"]

_SECONDS = {"note": 4.0, "warning": 12.0, "error": float("inf")}
_LETTERS_A_SECOND = 15  # a long message stays until it can have been read
_MOST_SHOWN = 3


@dataclass(frozen=True)
class Message:
    """One message. It disappears when `time.monotonic` reaches `until`."""

    kind: Severity
    text: str
    until: float


class Messages:
    """The messages on show.

    `fallback` says why NumPy is doing the driver's work, if it is. The status bar keeps showing
    that after the warning has gone.
    """

    def __init__(self) -> None:
        self.shown: list[Message] = []
        self.fallback: str | None = None
        self._faults: set[str] = set()

    def add(self, kind: Severity, text: str) -> None:
        """Shows a message, in place of an earlier one with the same text."""
        text = in_words(text)
        others = [message for message in self.shown if message.text != text]
        until = time.monotonic() + max(_SECONDS[kind], len(text) / _LETTERS_A_SECOND)
        self.shown = [*others, Message(kind, text, until)][-_MOST_SHOWN:]
        if "the NumPy back end" in text:
            self.fallback = text

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turns errors in drawing into messages. Each is shown once, however often it recurs.

        A lost OpenGL context is raised again, since no message could be drawn.
        """
        try:
            yield
        except (TexsynthError, moderngl.Error) as error:
            if str(error).startswith(LOST):
                raise
            words = str(error) if isinstance(error, TexsynthError) else f"OpenGL failed: {error}"
            if words not in self._faults:
                self._faults.add(words)
                self.add("error", words)

    def dismiss(self, message: Message) -> None:
        self.shown = [other for other in self.shown if other is not message]

    def forget_errors(self) -> None:
        """Removes the errors, and lets drawing faults be reported anew."""
        self._faults.clear()
        self.shown = [message for message in self.shown if message.kind != "error"]

    def expire(self) -> None:
        """Removes the messages whose time is up."""
        old = [message for message in self.shown if message.until < time.monotonic()]
        for message in old:
            self.dismiss(message)


def in_words(text: str) -> str:
    """Rewrites a message of the library for the interface: capitalised, with options in quotes."""
    text = re.sub(r"`([a-z_]+)`", _quoted, text)
    return re.sub(r"^(cannot|the|an?|out) ", lambda word: word[0].capitalize(), text)


def _quoted(option: re.Match[str]) -> str:
    known = option[1] in (*NAMES, *ROLES, "size", "origin", "maps", "roles", "preset")
    return f"“{option[1].replace('_', ' ')}”" if known else option[0]


def explain(error: BaseException) -> str:
    """What to tell the user about an error from background work."""
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller picture"
    return reason(error) if isinstance(error, OSError) else str(error) or type(error).__name__
