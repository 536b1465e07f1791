"""All that the command says on standard error: one-line errors and warnings, and progress."""

import re
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from texsynth_gl import spelling
from texsynth_gl.errors import InputError, TexsynthError, TexsynthWarning

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 5.0


def say(message: str) -> None:
    # A file's name may hold line breaks or a terminal's escape codes.
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)
    click.echo(f"texsynth: {text}", err=True)


def _with_flags(message: object, group: click.Group, arguments: Sequence[str]) -> str:
    """The library names its options in backticks; here they are flags. What was typed is kept.

    A message about a layer names that layer's own flag, such as --overlay-role, if it has one.
    """
    layer = re.search(r"(?:^|: )(overlay|decal) \d+\b", str(message))
    flags = {flag for one in group.commands.values() for each in one.params for flag in each.opts}

    def as_flag(match: re.Match[str]) -> str:
        own = layer and spelling.flag(f"{layer[1]}_{match[1]}")
        flag = own if own and own in flags else spelling.flag(match[1])
        typed = any(match[0] in word for word in arguments)
        return flag if flag in flags and not typed else match[0]

    return re.sub(r"`([a-z_]+)`", as_flag, str(message))


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt


def run(command: click.Group, arguments: Sequence[str]) -> int:
    """The exit status: 0, 2 for bad usage or input, 1 for anything else."""
    if threading.current_thread() is threading.main_thread():
        # So that a kill unwinds like Ctrl-C does, and takes unfinished files with it.
        for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
            if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
                signal.signal(getattr(signal, name), _interrupt)
    said = set()

    def show(message: Warning | str, *_: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            say(f"warning: {_with_flags(message, command, arguments)}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", TexsynthWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        try:
            return command.main(list(arguments), "texsynth", standalone_mode=False) or 0
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            return 2
        except click.ClickException as error:
            say(" ".join(error.format_message().split()))
            return 2
        except TexsynthError as error:
            say(_with_flags(error, command, arguments))
            return 2 if isinstance(error, InputError) else 1
        except MemoryError:
            say("out of memory; use smaller images, or write PNG or a folder of tiles")
        except (click.Abort, KeyboardInterrupt):
            say("interrupted; no unfinished file was kept")
        return 1


@contextmanager
def progress_bar(label: str, quiet: bool = False) -> Iterator[Callable[[float], None]]:
    """Appears only once the work has proved long. In a log it is a line every few seconds."""
    started = time.monotonic()
    next_line = started + _QUIET_SECONDS
    first: float | None = None
    bar: Any = None

    def update(share: float) -> None:
        nonlocal bar, first, next_line
        now = time.monotonic()
        first = share if first is None else first  # a resumed export starts part of the way
        if bar:
            bar.update(bar.task_ids[0], completed=share)
        elif quiet or now < next_line or not first < share < 1:
            return
        elif sys.stderr.isatty():
            from rich import console, progress

            # No markup: the label is a file's name.
            title = progress.TextColumn("{task.description}", markup=False)
            columns = (
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TimeRemainingColumn(),
            )
            stderr = console.Console(stderr=True)
            bar = progress.Progress(
                title, *columns, console=stderr, transient=True, redirect_stdout=False
            )
            stack.enter_context(bar).add_task(label, total=1, completed=share)
        else:
            left = (now - started) * (1 - share) / (share - first)
            say(f"{label}: {share:.0%}, {left:.0f} s left")
            next_line = now + _LOG_SECONDS

    with ExitStack() as stack:
        yield update
