"""Flag values as people type them. Their ranges are the library's to check."""

import re
from collections.abc import Callable
from typing import Any

import click

from texsynth_gl.base.geometry import Pair
from texsynth_gl.settings import Feature

_BY = r"\s*[xX×*]\s*"


class Typed(click.ParamType):
    """`form` is shown in help and in the error for text that `parse` can't read."""

    def __init__(self, form: str, example: str, parse: Callable[[str], object]) -> None:
        self.name, self._example, self._parse = form, example, parse

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            # Documents and chat programs turn a hyphen into a minus sign or a dash.
            return self._parse(re.sub("[−–]", "-", str(value).strip()))
        except ValueError:
            self.fail(f"{value!r} is not {self.name}; for example {self._example}", param, ctx)


def _size(text: str) -> Pair:
    sides = [int(side) for side in re.split(_BY, text)]
    width, height = sides * 2 if len(sides) == 1 else sides
    return width, height


def _point(text: str) -> Pair:
    x, y = map(int, text.split(","))
    return x, y


def _randomness(text: str) -> float | tuple[float, ...]:
    return tuple(map(float, text.removesuffix(",").split(","))) if "," in text else float(text)


def _lattice(text: str) -> str | tuple[float, float]:
    if text.lower() in ("auto", "off"):
        return text.lower()
    across, down = map(float, re.split(_BY, text))
    return across, down


def _tile(text: str) -> str | Pair:
    return text.lower() if text.lower() in ("both", "x", "y", "off") else _size(text)


def _feature(text: str) -> Feature:
    source, position, radii, *free = text.split(":")
    inner, *outer = map(int, radii.split(","))
    if outer[1:] or free[1:]:
        raise ValueError(text)
    freed = int(free[0]) if free else 0
    return Feature(_point(source), _point(position), inner, outer[0] if outer else None, freed)


SIZE = Typed("N|WxH", "1024 or 1024x768", _size)
POINT = Typed("X,Y", "-300,40", _point)
RANDOMNESS = Typed("R|R0,R1,...", "0.5 or 1,0.2,0", _randomness)
LATTICE = Typed("auto|off|NXxNY", "4x10, or 0x10 for rows only", _lattice)
TILE = Typed("both|x|y|off|WxH", "both", _tile)
FEATURE = Typed("UX,UY:PX,PY:R[,OUTER][:FREE]", "120,80:500,300:24", _feature)
