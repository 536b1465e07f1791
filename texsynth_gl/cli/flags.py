"""The flags that describe a texture, for `render` and `view`, and their way to the library."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from texsynth_gl.cli import values
from texsynth_gl.errors import InputError
from texsynth_gl.material.images import OUTPUT_ROLES, SOURCE_ROLES
from texsynth_gl.settings import NAMES, choices_of, describe

F = TypeVar("F", bound=Callable[..., Any])

_TYPES: dict[str, Any] = {
    "seed": int,
    "randomness": values.RANDOMNESS,
    "lattice": values.LATTICE,
    "feature_size": int,
    "coarsest": int,
    "finest": int,
    "passes": int,
    "penalty": float,
    "neighbor_weight": float,
    "tile": values.TILE,
    "scale": float,
    "canvas": values.SIZE,
    "guide_weight": float,
}
_SWITCHES = ("feather", "even_seams", "flatten", "flips", "turns")
_CHOICES = ("search", "edges", "wrap")
_IMAGES = {
    "map": "Another map of the material, written as <OUT stem>_<IMG stem>. Repeatable.",
    "match": "A map, such as height, that also takes part in matching. Repeatable.",
    "source_randomness": "Over the exemplar: black keeps a region whole.",
    "output_randomness": "Over the output: black leaves it as plain tiling.",
    "sample_mask": "Only its white part is copied. Features can still place the rest, as decals.",
    "labels": "What is where in the exemplar; auto or auto:N finds N labels by colour.",
    "target_labels": "What should be where in the output.",
    "transfer": "A picture to redraw in the exemplar's texture.",
    "inpaint": "Fills the mask's black part of the first exemplar; alpha fills its transparent "
    "part; border redoes its edges so that it tiles.",
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _setting_option(name: str) -> Callable[[F], F] | None:
    flag, text = _flag(name), describe(name)
    if name in _SWITCHES:
        return click.option(f"{flag}/--no-{flag[2:]}", default=None, help=text)
    if name in _CHOICES:
        return click.option(
            flag, type=click.Choice(choices_of(name), case_sensitive=False), help=text
        )
    if name == "tile":
        text = "Makes the output tile at its own size, or repeat after WxH."
    if name == "features":
        text += " UX,UY of the exemplar lands on PX,PY, exactly within radius R. Repeatable."
        return click.option("--feature", "features", type=values.FEATURE, multiple=True, help=text)
    return click.option(flag, type=_TYPES[name], help=text) if name in _TYPES else None


def texture_options(command: F) -> F:
    options: list[Any] = [
        click.option(
            "--size", type=values.SIZE, help="Of the output, in pixels. [default: 1024 or more]"
        ),
        click.option(
            "--origin",
            type=values.POINT,
            help="The window's top left corner on the endless canvas.",
        ),
        *filter(None, map(_setting_option, NAMES)),
        click.option(
            "--extend",
            type=click.IntRange(0),
            metavar="MARGIN",
            help="Keeps the first exemplar intact at 0,0 and grows the texture this far around it.",
        ),
    ]
    for name, text in _IMAGES.items():
        repeatable = name in ("map", "match", *SOURCE_ROLES)
        options.append(click.option(_flag(name), metavar="IMG", multiple=repeatable, help=text))
    for option in reversed(options):
        command = option(command)
    return command


def input_files(exemplars: Sequence[str], flags: Mapping[str, Any]) -> list[str]:
    files = list(exemplars)
    for name in _IMAGES:
        files += [flags[name]] if isinstance(flags[name], str) else flags[name] or ()
    if files.count("-") > 1:
        raise InputError("standard input holds one picture; name a file for the others")
    return files


def named_maps(flags: Mapping[str, Any], exemplars: int) -> dict[str, list[str]]:
    """Maps by the stem of their file. With several exemplars, that many in a row make one map."""
    maps: dict[str, list[str]] = {}
    for flag in ("map", "match"):
        files = flags[flag]
        if len(files) % exemplars:
            raise InputError(f"{exemplars} exemplars need `{flag}` {exemplars} times for each map")
        for start in range(0, len(files), exemplars):
            group, name = list(files[start : start + exemplars]), Path(files[start]).stem or "map"
            if maps.setdefault(name, group) != group:
                raise InputError(
                    f"{maps[name][0]} and {group[0]} would share an output; rename one"
                )
    return maps


def library_options(flags: Mapping[str, Any], exemplars: int) -> dict[str, Any]:
    """What `Texture` takes, for the flags that were given. `tile` may still be a direction."""
    names = (*NAMES, *OUTPUT_ROLES, *SOURCE_ROLES, "inpaint", "size", "origin")
    options = {name: flags[name] for name in names if flags.get(name) not in (None, ())}
    if options.get("labels", ("",))[0].partition(":")[0] == "auto":
        options["labels"] = options["labels"][0]
    if maps := named_maps(flags, exemplars):
        options["maps"] = maps
    if "match" in options:
        options["match"] = [Path(file).stem or "map" for file in flags["match"][::exemplars]]
    if "extend" in options:
        options["extend"] = True
    return options
