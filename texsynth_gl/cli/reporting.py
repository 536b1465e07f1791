"""All that the command says on standard error: errors, warnings, progress and notes."""

import re
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import click

from texsynth_gl import spelling
from texsynth_gl.errors import InputError, TexsynthError, TexsynthWarning, warn
from texsynth_gl.export.outputs import palette_of
from texsynth_gl.image.filters import Wrap
from texsynth_gl.image.geometry import size_text
from texsynth_gl.material.images import Images
from texsynth_gl.material.roles import kind_of
from texsynth_gl.settings import GRADE, given
from texsynth_gl.sources import making
from texsynth_gl.sources.pipeline import Pipeline
from texsynth_gl.sources.source import Source
from texsynth_gl.texture import Texture, source_of
from texsynth_gl.threads import standard_error

_QUIET_SECONDS = 1.0  # shorter work shows no progress
_LOG_SECONDS = 5.0  # between lines of progress, where there is no terminal
# What an exemplar may hold and still be a plain photo, whose role isn't worth a line.
_PLAIN = ("color", "color+opacity", "height")


def say(message: str) -> None:
    """Prints one line on standard error."""
    # A file's name may hold line breaks or a terminal's escape codes.
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)
    with standard_error:
        click.echo(f"texsynth: {text}", err=True)


def _with_flags(message: object, group: click.Group, arguments: Sequence[str]) -> str:
    """A message of the library, with the options that it names in backticks turned into flags.

    A message about a layer gets that layer's own flag, such as --overlay-role, if there is one.
    Backticks that the user typed in `arguments`, as in a file's name, are left alone.
    """
    layer = re.search(r"(?:^|: )(overlay|decal) \d+\b", str(message))
    flags = {flag for one in group.commands.values() for each in one.params for flag in each.opts}

    def as_flag(match: re.Match[str]) -> str:
        layer_flag = layer and spelling.flag(f"{layer[1]}_{match[1]}")
        flag = layer_flag if layer_flag and layer_flag in flags else spelling.flag(match[1])
        users_text = any(match[0] in word for word in arguments)
        return flag if flag in flags and not users_text else match[0]

    return re.sub(r"`([a-z_]+)`", as_flag, str(message))


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt


def run(command: click.Group, arguments: Sequence[str]) -> int:
    """Runs a command, and shows each error or warning once, as one line.

    Returns the exit status: 0 for success, 2 for bad usage or input, and 1 for any other
    failure.
    """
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
    """Gives a function that takes the share done, from 0 to 1, and shows it.

    Nothing appears until the work has proved long. A terminal then gets a bar, and a log gets a
    line every few seconds.
    """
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


def report_texture(texture: Texture, flags: dict[str, Any], completed: bool) -> None:
    """Says what was found and decided, before a texture is written.

    If the export will be `completed` with the maps that the material lacks, those are listed too.
    """
    source = source_of(texture)
    if not flags["quiet"]:
        _list_maps(source.definition.images)
        _list_derived(making.completed(source) if completed else source)
    _warn_of_surprises(texture, flags)
    if flags["verbose"]:
        _list_choices(texture)


def _list_maps(images: Images) -> None:
    """Says what each file was taken for, unless the material is only a plain photo."""
    kinds = filter(None, map(kind_of, images.exemplars))
    if images.maps or any(kind.in_set or kind.word not in _PLAIN for kind in kinds):
        for line in images.account():
            say(line)


def _list_derived(source: Source) -> None:
    if derived := source.material.derived:
        hint = "" if source.definition.settings.derive else "; --no-derive leaves them flat"
        say(f"derived the missing maps, which are estimates: {', '.join(derived)}{hint}")


def _warn_of_surprises(texture: Texture, flags: dict[str, Any]) -> None:
    """Points out results that follow the rules, but may not be what the user meant."""
    source = source_of(texture)
    material = source.material
    if flags["flatten"] is None and isinstance(source, Pipeline) and texture.choices["flatten"]:
        say("evened out the uneven light in the photo; --no-flatten keeps it")
    if flags["turns"] is None and material.treatment.turned:
        say("flipped and turned the photo to join its unlike parts; --no-turns keeps it upright")
    settings = source.definition.settings
    if material.known is not None and (settings.extend or any(settings.tile)):
        from texsynth_gl.analysis.treatment import keeps_uneven_light

        if keeps_uneven_light(material):
            say("kept the uneven light in the photo, which may show as blotches; add --flatten")
    if flags["wrap"] is None and isinstance(source, Pipeline):
        _warn_of_breaks(material.images, source.chain.analysis.summary.wrap)
    if material.insides:
        say("left out the frame round the photo; --wrap both keeps it")
    if flags["inpaint"] and not material.holes:
        warn(f"{material.images.roles['inpaint'][0].name} marks nothing to fill; holes are black")
    # A guide or mask covers only its own size, which surprises someone who asked for another.
    if flags["canvas"] or flags["origin"] or not flags["size"]:
        return
    roles = "target_labels", "transfer", "output_randomness"
    masks = [overlay.mask for overlay in source.definition.overlays if flags["overlays"]]
    for picture in [material.images.one(role) for role in roles if flags[role]] + masks:
        if picture and picture.size != texture.size:
            covered, whole = size_text(picture.size), size_text(texture.size)
            warn(f"{picture.name} covers {covered} of an output of {whole}; `canvas` stretches it")


def note_lost_palette(source: Source) -> None:
    """If an indexed exemplar was written in full colour, says which flags keep its palette."""
    material, definition = source.material, source.definition
    first, *others = material.images.exemplars
    graded = set(GRADE) & set(given(definition.settings))  # then other colours were asked for
    alone = not (others or definition.overlays or definition.decals or graded)
    if alone and first.palette and first.pixels.shape[2] > 2 and not palette_of(material, None):
        flags = "--no-feather" + " --no-flatten" * material.flattened
        say(f"{Path(first.name).name} is indexed, and seams add colours; {flags} keeps its palette")


def _warn_of_breaks(images: Images, wrap: Wrap) -> None:
    """Warns of each map that doesn't tile along an axis on which the colours are wrapped."""
    for name, axes in images.breaks.items():
        if any(broken and wrapped for broken, wrapped in zip(axes, wrap, strict=True)):
            file = images.maps[name][0].name
            warn(f"the colours tile but {file} doesn't, so it gets steps; `wrap` off avoids them")


def _list_choices(texture: Texture) -> None:
    """For --verbose: the back end, and what the analysis chose."""
    say(f"back end: {texture.backend}")
    if method := source_of(texture).definition.method:
        say(f"method: {method}")
        return
    choices = dict(texture.choices)
    steps = [f"{x:.1f},{y:.1f}".replace("-0.0", "0.0") for x, y in choices.pop("lattice_steps")]
    choices["lattice"] = f"steps of {' and '.join(steps)} pixels" if steps else "none"
    choices["working_size"] = size_text(choices["working_size"])
    for name, value in choices.items():
        text = ",".join(f"{item:g}" for item in value) if isinstance(value, tuple) else value
        say(f"{name.replace('_', ' ')}: {text}")
