"""The `texsynth` command. This module sets up the process, and imports the rest only afterwards.

- commands.py has the group of commands and the short ones; render.py, shader.py and info.py have
  the others.
- flags.py declares the flags that they share, and help.py lays those out in `--help`.
- opening.py turns arguments into a `Texture`, and reporting.py has all that goes to standard
  error.
"""

import gc
import glob
import io
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as malloc.h numbers them


def main() -> None:
    """The entry point: runs the command line, and exits with its status."""
    # Before NumPy loads: idle BLAS threads cost start-up time and then fight the rasteriser.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Modules live for ever, so searching them for garbage only slows the start and the exit.
    gc.disable()
    from texsynth_gl.cli.commands import texsynth
    from texsynth_gl.cli.reporting import run

    _keep_freed_memory()
    gc.freeze()
    gc.enable()
    _tolerate_any_text()
    arguments = command_line()
    sys.exit(run(texsynth, arguments))


def _keep_freed_memory() -> None:
    """Tells glibc's malloc to keep large freed blocks for reuse.

    By default it hands each band's arrays back to the system, and the next band pays for page
    faults.
    """
    if sys.platform == "linux":
        import ctypes

        if configure := getattr(ctypes.CDLL(None), "mallopt", None):
            configure(_MMAP_THRESHOLD, 32 << 20)
            configure(_TRIM_THRESHOLD, 128 << 20)


def command_line() -> list[str]:
    """The arguments. On Windows, whose shells don't expand patterns, they are expanded here."""
    return expanded(sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:]


def expanded(words: Sequence[str]) -> list[str]:
    """The words with `~`, `*` and `?` expanded, as a Unix shell would.

    Click's own expansion won't do: it takes `rock[1].png` for a pattern, and doesn't sort, though
    the order of exemplars decides the pixels.
    """
    result = []
    for word in words:
        if re.match(r"~($|[/\\])", word):
            word = str(Path.home()) + word[1:]
        matches = []
        if re.search(r"[*?]", word) and not word.startswith("-"):
            matches = glob.glob(word.replace("[", "[[]"), recursive=True)  # noqa: PTH207
        result += sorted(matches, key=lambda name: name.replace(os.sep, "/")) or [word]
    return result


def _tolerate_any_text() -> None:
    """Escapes the characters that a redirected output's code page lacks, instead of failing."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
