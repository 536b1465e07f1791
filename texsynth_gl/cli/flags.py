"""The flags that the commands share, and their translation into the library's options.

A setting's flag is generated from its declaration in settings.py, and a layer's from the field of
`Overlay` or `Decal`, so a new field needs nothing here.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

import click
from msgspec import Struct

from texsynth_gl.cli.units import LengthType, Measured
from texsynth_gl.engine.selection import CHOICES
from texsynth_gl.errors import InputError
from texsynth_gl.material.images import OUTPUT_ROLES, SOURCE_ROLES
from texsynth_gl.material.masks import split_channel
from texsynth_gl.material.overlays import READING, Decal, Overlay
from texsynth_gl.material.sets.overrides import ALPHAS
from texsynth_gl.settings import FAMILY, NAMES, Length, Palette, Settings, choices_of, declarations
from texsynth_gl.spelling import REPEATED, SYNTAXES, Syntax, flag, negated

F = TypeVar("F", bound=Callable[..., Any])

# Settings with no generated flag: --match takes files, --extend a margin, and strokes have none.
_NOT_FLAGS = ("match", "extend", "strokes")
# Help that differs from a setting's own description, which {} stands for.
_SETTING_HELP = {
    "tile": "Makes the output tile at its own size, or repeat after WxH.",
    "features": "{} UX,UY of the exemplar lands on PX,PY, exactly within radius R. Repeatable.",
    "rerolls": "{} The disc of radius R around X,Y; each N gives another. Repeatable.",
    "randomness": "{} [default: 0.5]",
}
# The flags that name pictures, with their help.
_IMAGE_FLAGS = {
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

backend_option = click.option(
    "--backend",
    type=click.Choice(CHOICES),
    default="auto",
    help="gl is OpenGL and cpu is NumPy. auto, the default, falls back to NumPy if OpenGL fails.",
)
output_option = click.option(
    "-o", "--output", required=True, metavar="OUT", help="The picture to write; - for a pipe."
)
format_option = click.option(
    "--format", metavar="SUFFIX", help="Stands in for OUT's suffix; - and tiles are otherwise PNG."
)
alpha_option = click.option(
    "--alpha",
    type=click.Choice(ALPHAS, case_sensitive=False),
    help="What a fourth channel is; straight and premultiplied are opacity too. "
    "[default: told from its pixels]",
)


class _SyntaxType(click.ParamType):
    """Click's type for a flag whose value has a `Syntax`."""

    def __init__(self, syntax: Syntax) -> None:
        self.name, self._syntax = syntax.pattern, syntax

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        # Documents and chat programs turn a hyphen into a minus sign or a dash. NAME=ROLE may hold
        # a file's name, and is left as it is.
        text = value if "=" in self.name else re.sub("[−–]", "-", str(value).strip())
        try:
            return self._syntax.read(text)
        except ValueError:
            example = self._syntax.example
            self.fail(f"{value!r} is not {self.name}; for example {example}", param, ctx)


def _base_type(annotation: Any) -> Any:
    """The plain type, such as int, inside a setting's bounds, choices and None."""
    while arguments := get_args(annotation):
        annotation = arguments[0]
    return annotation if isinstance(annotation, type) else type(annotation)


def _option(name: str, text: str, length: Length | None = None, **details: Any) -> Callable[[F], F]:
    """The flag for the library's option `name`, with the help `text`.

    spelling.py decides the flag's spelling, the syntax of its value, and whether it repeats. With a
    `length` it takes units. `details` are further arguments of `click.option`.
    """
    if syntax := SYNTAXES.get(re.sub("^(overlay|decal)_", "", name)):
        details["type"] = _SyntaxType(syntax)
    if length:
        details["type"] = LengthType(details["type"], name, length)
    details.setdefault("multiple", name in REPEATED)
    return click.option(flag(name), name, help=text, **details)


def _declared_option(field: str, owner: type[Struct] = Settings) -> Callable[[F], F]:
    """The flag for a setting or a layer's field, with the type and help of its declaration."""
    annotation = declarations(owner)[field]
    declared, kind = annotation.__metadata__[-1], _base_type(annotation)
    name, text, length = field, declared.description, (declared.extra or {}).get("length")
    details: dict[str, Any] = {}
    if owner is Settings:
        text = _SETTING_HELP.get(field, "{}").format(text)
    else:
        # Help lists the family once, under the base's flags.
        name = f"{owner.__name__.lower()}_{field}"
        details = {"multiple": True, "hidden": field in FAMILY}
        length = None if length == "exemplar" else length  # the base's width doesn't tell these
    if kind is bool:
        return click.option(f"{flag(name)}/{negated(name)}", default=None, help=text, **details)
    if kind is Palette:
        return _option(name, text, metavar="MATERIAL", **details)
    default = getattr(_DEFAULTS[owner], field)
    if kind in (int, float) and field not in SYNTAXES and default is not None:
        text += f" [default: {default:g}]"
    choices = choices_of(field, owner) if kind is str else ()
    kind = click.Choice(choices, case_sensitive=False) if choices else kind
    return _option(name, text, length, type=kind, **details)


def texture_options(command: F) -> F:
    """Adds all the flags that describe a texture to a command, which must be a `LayeredCommand`."""
    size = (
        "The output's size in pixels, or as in 3m. [default: twice the exemplar, from 1024 to 4096]"
    )
    extend = "Keeps the first exemplar intact at 0,0 and grows the texture this far around it."
    roles = "What a map or file holds, such as normal-dx, gloss, orm or skip. Repeatable."
    options: list[Any] = [
        _option("size", size, "output"),
        _option("origin", "The window's top left corner on the endless canvas.", "output"),
        *(_declared_option(name) for name in NAMES if name not in _NOT_FLAGS),
        _option("extend", extend, "output", type=click.IntRange(0), metavar="MARGIN"),
    ]
    for name, text in _IMAGE_FLAGS.items():
        repeatable = name in ("map", "match", *SOURCE_ROLES)
        options.append(_option(name, text, metavar=_METAVARS.get(name, "IMG"), multiple=repeatable))
    options += [_option("roles", roles), alpha_option, *_LAYER_FLAGS.values()]
    for option in reversed(options):
        command = option(command)
    return command


def input_files(exemplars: Sequence[str], flags: Mapping[str, Any]) -> list[str]:
    """Every file that the arguments name for reading, so that no output replaces one."""
    files = [*exemplars, *(one.material for one in (*flags["overlays"], *flags["decals"]))]
    files += [overlay.mask for overlay in flags["overlays"] if overlay.mask]
    files += [one.color_from for one in (*flags["overlays"], *flags["decals"]) if one.color_from]
    for name in (*_IMAGE_FLAGS, "color_from"):
        files += [flags[name]] if isinstance(flags[name], str) else flags[name] or ()
    files = [split_channel(file)[0] for file in files]
    if files.count("-") > 1:
        raise InputError("standard input holds one picture; name a file for the others")
    return files


def named_maps(flags: Mapping[str, Any], exemplars: int) -> dict[str, list[str]]:
    """The files of --map and --match, by the map's name, which is its first file's stem.

    With N `exemplars`, N files in a row make one map.
    """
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
    """The keyword arguments of `Texture` for the flags that were given.

    `tile` may still be a direction such as "both", which `open_texture` turns into a period.
    """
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


_DEFAULTS: dict[type[Struct], Any] = {
    Settings: Settings(),
    Overlay: Overlay(""),
    Decal: Decal("", (0, 0)),
}


def _layer_options(owner: type[Struct], text: str, mask: str = "") -> dict[str, Any]:
    """The flags of overlays or of decals, by name. `text` and `mask` are the help of two.

    --overlay or --decal adds a layer, and each other flag sets a field of the last such layer.
    """
    kind = owner.__name__.lower()
    alphas = click.Choice(ALPHAS, case_sensitive=False)
    options: dict[str, Any] = {kind: _option(kind, text, metavar="MATERIAL", multiple=True)}
    for field, annotation in declarations(owner).items():
        name, last = f"{kind}_{field}", getattr(annotation, "__metadata__", [None])[-1]
        if field == "mask":
            options[name] = _option(name, mask, metavar="IMG", multiple=True)
        elif field in READING:
            same = f"As {flag(field)}, for the last {kind}."
            options[name] = _option(name, same, type=alphas, multiple=True)  # roles have a syntax
        elif last and last.description:
            options[name] = _declared_option(field, owner)
    return options


_LAYER_FLAGS = _layer_options(
    Overlay,
    "Another material or scene, laid over the low parts first. Repeatable.",
    "Over the output: its grey is the share that the last overlay covers.",
) | _layer_options(Decal, "A picture with alpha, or a material with opacity, on top. Repeatable.")
LAYER_FLAG_NAMES = " ".join(map(flag, _LAYER_FLAGS))


class LayeredCommand(click.Command):
    """A command that gathers the layer flags into the parameters `overlays` and `decals`.

    A flag whose whole value has units is left None, and its value goes to the parameter `measured`
    until `open_texture` can turn it into pixels.
    """

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # Click keeps each flag's values apart. Only its parser knows how the flags interleaved.
        order = [param.name for param in self.make_parser(ctx).parse_args(list(args))[2]]
        rest = super().parse_args(ctx, args)
        values = {name: iter(ctx.params.pop(name, None) or ()) for name in _LAYER_FLAGS}
        given = [(name, next(values[name])) for name in order if name in values]
        decals = _layer_fields("decal", given)
        for decal in decals:
            if "position" not in decal:
                raise InputError(
                    f"the decal {decal['material']} needs --decal-position X,Y after it"
                )
        ctx.params["overlays"] = tuple(Overlay(**one) for one in _layer_fields("overlay", given))
        ctx.params["decals"] = tuple(Decal(**one) for one in decals)
        measured = [one for one in ctx.params.values() if isinstance(one, Measured)]
        ctx.params |= {one.name: None for one in measured} | {"measured": tuple(measured)}
        return rest


def _layer_fields(kind: str, given: list[tuple[str, Any]]) -> list[dict[str, Any]]:
    """The fields of each overlay or each decal, from the layer flags `given`, in their order."""
    layers: list[dict[str, Any]] = []
    for name, value in given:
        flag_kind, _, field = name.partition("_")
        if name == kind:
            layers.append({"material": value})
        elif flag_kind == kind:
            repeatable = field == "roles"
            if not layers or (field in layers[-1] and not repeatable):
                once = "" if repeatable else " once,"
                raise InputError(f"give {flag(name)}{once} after the {flag(kind)} that it is for")
            layers[-1][field] = layers[-1].get(field, {}) | dict([value]) if repeatable else value
    return layers
