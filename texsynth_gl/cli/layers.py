"""The flags of overlays and decals. Each says something of the --overlay or --decal before it."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import click

from texsynth_gl.errors import InputError
from texsynth_gl.material.overlays import Decal, Overlay
from texsynth_gl.material.sets.overrides import ALPHAS
from texsynth_gl.spelling import FORMS, Form, flag

F = TypeVar("F", bound=Callable[..., Any])

# Options of the base that each layer has too, with what they take.
_SHARED = {"roles": FORMS["roles"].pattern, "alpha": "|".join(ALPHAS)}


def _shared(kind: str) -> dict[str, tuple[str, str]]:
    return {
        f"{kind}_{name}": (takes, f"As {flag(name)}, for the last {kind}.")
        for name, takes in _SHARED.items()
    }


# Each flag's name, what it takes, and its help.
_FLAGS = {
    "overlay": (
        "MATERIAL",
        "Another material or scene, laid over the low parts first. Repeatable.",
    ),
    "overlay_mask": ("IMG", "Over the output: its grey is the share that the last overlay covers."),
    "overlay_amount": ("0..1", "The share covered, in patches; or scales a mask. [default: 0.5]"),
    "overlay_scale": ("FLOAT", "Its size beside the base's. [default: 1]"),
    "overlay_softness": ("0..1", "Blurs its edge. [default: 0.15]"),
    "overlay_thickness": ("0..1", "Raises it above what it covers. [default: 0.25]"),
    "overlay_high_first": (None, "It takes the high parts first, as wear and paint do."),
    **_shared("overlay"),
    "decal": ("MATERIAL", "A picture with alpha, or a material with opacity, on top. Repeatable."),
    "decal_position": ("X,Y", "Where the last decal's centre lies."),
    "decal_scale": ("FLOAT", "Its size beside the base's. [default: 1]"),
    "decal_angle": ("DEGREES", "Turns it anticlockwise."),
    **_shared("decal"),
}
LAYER_FLAGS = " ".join(map(flag, _FLAGS))


def layer_options(typed: Callable[[Form], click.ParamType]) -> list[Callable[[F], F]]:
    types: dict[str | None, Any] = {form.pattern: typed(form) for form in FORMS.values()}
    types |= {"MATERIAL": str, "IMG": str}
    types[_SHARED["alpha"]] = click.Choice(ALPHAS, case_sensitive=False)
    return [
        click.option(
            flag(name), name, type=types.get(takes, float), metavar=takes, multiple=True, help=text
        )
        if takes
        else click.option(flag(name), is_flag=True, multiple=True, help=text)
        for name, (takes, text) in _FLAGS.items()
    ]


class Layering(click.Command):
    """A command that gathers those flags, in their order, into `overlays` and `decals`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        order = [param.name for param in self.make_parser(ctx).parse_args(list(args))[2]]
        rest = super().parse_args(ctx, args)
        values = {name: iter(ctx.params.pop(name, None) or ()) for name in _FLAGS}
        given = [(name, next(values[name])) for name in order if name in values]
        decals = _grouped("decal", given)
        for decal in decals:
            if "position" not in decal:
                raise InputError(
                    f"the decal {decal['material']} needs --decal-position X,Y after it"
                )
        ctx.params["overlays"] = tuple(Overlay(**one) for one in _grouped("overlay", given))
        ctx.params["decals"] = tuple(Decal(**one) for one in decals)
        return rest


def _grouped(kind: str, given: list[tuple[str, Any]]) -> list[dict[str, Any]]:
    layers: list[dict[str, Any]] = []
    for name, value in given:
        own, _, field = name.partition("_")
        if own == kind and not field:
            layers.append({"material": value})
        elif own == kind:
            once = "" if field == "roles" else " once,"
            if not layers or (once and field in layers[-1]):
                raise InputError(f"give {flag(name)}{once} after the {flag(kind)} that it is for")
            layers[-1][field] = value if once else dict([*layers[-1].get(field, {}).items(), value])
    return layers


def layer_files(flags: Mapping[str, Any]) -> list[str]:
    materials = [one.material for one in (*flags["overlays"], *flags["decals"])]
    return materials + [one.mask for one in flags["overlays"] if one.mask]
