"""The flags that describe a texture, for three commands, and their way to the library."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

import click

from texsynth_gl.cli.layers import layer_files, layer_options
from texsynth_gl.errors import InputError
from texsynth_gl.material.images import OUTPUT_ROLES, SOURCE_ROLES
from texsynth_gl.material.masks import split_channel
from texsynth_gl.material.sets.overrides import ALPHAS
from texsynth_gl.settings import NAMES, Settings, choices_of, describe
from texsynth_gl.spelling import FORMS, Form, flag, negated

F = TypeVar("F", bound=Callable[..., Any])

# These have flags of another kind than their setting, or none.
_NOT_FLAGS = ("match", "extend", "strokes")
_IMAGES = {
    "map": "Another map of the material, written as <OUT stem>_<IMG stem>. Repeatable.",
    "match": "A map, such as height, that also takes part in matching. Repeatable.",
    "source_randomness": "Over the exemplar: black keeps a region whole.",
    "output_randomness": "Over the output: black leaves it as plain tiling.",
    "sample_mask": "Only its white part is copied. Features can still place the rest.",
    "labels": "What is where in the exemplar; auto or auto:N finds N labels by colour.",
    "target_labels": "What should be where in the output.",
    "transfer": "A picture to redraw in the exemplar's texture.",
    "inpaint": "Fills the mask's black part of the first exemplar; alpha fills its transparent "
    "part; border redoes its edges so that it tiles.",
}
_METAVARS = {"labels": "IMG|auto[:N]", "inpaint": "MASK|alpha|border"}


alpha_option = click.option(
    "--alpha",
    type=click.Choice(ALPHAS, case_sensitive=False),
    help="What a fourth channel is; straight and premultiplied are opacity too. "
    "[default: told from its pixels]",
)


class Typed(click.ParamType):
    """The type of a flag whose value is spelt in a `Form`."""

    def __init__(self, form: Form) -> None:
        self.name, self._form = form.pattern, form

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            # Documents and chat programs turn a hyphen into a minus sign or a dash.
            return self._form.read(
                re.sub("[−–]", "-", str(value).strip()) if "=" not in self.name else value
            )
        except ValueError:
            self.fail(f"{value!r} is not {self.name}; for example {self._form.example}", param, ctx)


def _scalar(annotation: Any) -> Any:
    """The type at the heart of a setting's bounds, choices and None."""
    while arguments := get_args(annotation):
        annotation = arguments[0]
    return annotation if isinstance(annotation, type) else type(annotation)


def _setting_option(name: str) -> Callable[[F], F]:
    """A switch, a number or a choice of words needs no more than its declaration."""
    text, kind = describe(name), _scalar(Settings.__annotations__[name])
    if name == "tile":
        text = "Makes the output tile at its own size, or repeat after WxH."
    if name == "features":
        text += " UX,UY of the exemplar lands on PX,PY, exactly within radius R. Repeatable."
    if name == "rerolls":
        text += " The disc of radius R around X,Y; each N gives another. Repeatable."
    if name == "randomness":
        text += " [default: 0.5]"
    elif kind in (int, float) and name not in FORMS and getattr(Settings(), name) is not None:
        text += f" [default: {getattr(Settings(), name):g}]"
    if name in FORMS:
        kind = Typed(FORMS[name])
    elif kind is bool:
        return click.option(f"{flag(name)}/{negated(name)}", default=None, help=text)
    elif kind is str and choices_of(name):
        kind = click.Choice(choices_of(name), case_sensitive=False)
    repeatable = name in ("features", "rerolls")
    return click.option(flag(name), name, type=kind, multiple=repeatable, help=text)


def texture_options(command: F) -> F:
    options: list[Any] = [
        click.option(
            "--size",
            type=Typed(FORMS["size"]),
            help="The output's size in pixels. [default: twice the exemplar, from 1024 to 4096]",
        ),
        click.option(
            "--origin",
            type=Typed(FORMS["origin"]),
            help="The window's top left corner on the endless canvas.",
        ),
        *(_setting_option(name) for name in NAMES if name not in _NOT_FLAGS),
        click.option(
            "--extend",
            type=click.IntRange(0),
            metavar="MARGIN",
            help="Keeps the first exemplar intact at 0,0 and grows the texture this far around it.",
        ),
    ]
    for name, text in _IMAGES.items():
        repeatable = name in ("map", "match", *SOURCE_ROLES)
        metavar = _METAVARS.get(name, "IMG")
        options.append(click.option(flag(name), metavar=metavar, multiple=repeatable, help=text))
    text = "What a map or file holds, such as normal-dx, gloss, orm or skip. Repeatable."
    options += [
        click.option(flag("roles"), "roles", type=Typed(FORMS["roles"]), multiple=True, help=text),
        alpha_option,
        *layer_options(Typed),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def input_files(exemplars: Sequence[str], flags: Mapping[str, Any]) -> list[str]:
    files = [*exemplars, *layer_files(flags)]
    for name in _IMAGES:
        files += [flags[name]] if isinstance(flags[name], str) else flags[name] or ()
    files = [split_channel(file)[0] for file in files]
    if files.count("-") > 1:
        raise InputError("standard input holds one picture; name a file for the others")
    return files


def named_maps(flags: Mapping[str, Any], exemplars: int) -> dict[str, list[str]]:
    """Maps by the stem of their file. With several exemplars, that many in a row make one map."""
    maps: dict[str, list[str]] = {}
    for kind in ("map", "match"):
        files = flags[kind]
        if len(files) % exemplars:
            raise InputError(f"{exemplars} exemplars need `{kind}` {exemplars} times for each map")
        for start in range(0, len(files), exemplars):
            group, name = list(files[start : start + exemplars]), Path(files[start]).stem or "map"
            if maps.setdefault(name, group) != group:
                raise InputError(
                    f"{maps[name][0]} and {group[0]} would share an output; rename one"
                )
    return maps


def library_options(flags: Mapping[str, Any], exemplars: int) -> dict[str, Any]:
    """What `Texture` takes, for the flags that were given. `tile` may still be a direction."""
    names = (*NAMES, *OUTPUT_ROLES, *SOURCE_ROLES, "inpaint", "roles", "alpha", "size", "origin")
    names += ("overlays", "decals")
    options = {name: flags[name] for name in names if flags.get(name) not in (None, ())}
    if options.get("labels", ("",))[0].partition(":")[0] == "auto":
        options["labels"] = options["labels"][0]
    if maps := named_maps(flags, exemplars):
        options["maps"] = maps
    if "match" in options:
        options["match"] = [Path(file).stem or "map" for file in flags["match"][::exemplars]]
    if "roles" in options:
        options["roles"] = dict(options["roles"])
    if "extend" in options:
        options["extend"] = True
    return options
