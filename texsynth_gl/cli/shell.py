"""What a Unix shell and a UTF-8 terminal do for a command, where the system doesn't."""

import glob
import io
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path


def arguments() -> list[str]:
    return expanded(sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:]


def expanded(words: Sequence[str]) -> list[str]:
    """`~`, `*` and `?`. Not click's way: that takes `rock[1].png` for a pattern, and doesn't sort,
    and the order of exemplars decides the pixels."""
    result = []
    for word in words:
        if re.match(r"~($|[/\\])", word):
            word = str(Path.home()) + word[1:]
        matches = []
        if re.search(r"[*?]", word) and not word.startswith("-"):
            matches = glob.glob(word.replace("[", "[[]"), recursive=True)  # noqa: PTH207
        result += sorted(matches, key=lambda name: name.replace(os.sep, "/")) or [word]
    return result


def tolerate_any_text() -> None:
    """A redirected stream has the system's code page, which may lack a name's or a help's signs."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
