"""What the viewer has to tell the user. Any thread may add to it."""

import re
import time
from dataclasses import dataclass
from typing import Literal

from texsynth_gl.material.images import ROLES
from texsynth_gl.settings import NAMES

Kind = Literal["note", "warning", "error"]

_SECONDS = {"note": 4.0, "warning": 12.0, "error": float("inf")}
_MOST = 3


@dataclass(frozen=True)
class Message:
    kind: Kind
    text: str
    until: float


class Messages:
    def __init__(self) -> None:
        self.shown: list[Message] = []

    def add(self, kind: Kind, text: str) -> None:
        text = re.sub(r"`([a-z_]+)`", _in_words, text)
        text = re.sub(r"^(cannot|the|an?|out) ", lambda word: word[0].capitalize(), text)
        others = [message for message in self.shown if message.text != text]
        self.shown = [*others, Message(kind, text, time.monotonic() + _SECONDS[kind])][-_MOST:]

    def dismiss(self, message: Message) -> None:
        self.shown = [other for other in self.shown if other is not message]

    def forget_errors(self) -> None:
        self.shown = [message for message in self.shown if message.kind != "error"]

    def expire(self) -> None:
        old = [message for message in self.shown if message.until < time.monotonic()]
        for message in old:
            self.dismiss(message)


def _in_words(option: re.Match[str]) -> str:
    known = option[1] in (*NAMES, *ROLES, "size", "origin", "maps")
    return f"“{option[1].replace('_', ' ')}”" if known else option[0]
