"""Lengths on the command line that have units, such as 3m or 50cm.

How many pixels a metre holds is known only once the material is read. Until then a flag's value
with a unit is kept as text, in a `Measured`. `in_pixels` then writes each length as a number of
pixels, and parses the text as if the user had typed that.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import click
from msgspec import structs

from texsynth_gl.material.overlays import Decal, Overlay
from texsynth_gl.settings import Length
from texsynth_gl.sources.definition import Definition
from texsynth_gl.spelling import METRES

_NUMBER, _UNIT = r"(?<![\d.])(?:\d{1,15}\.?\d*|\.\d+)", "|".join([*METRES, "px"])
_LENGTH = re.compile(rf"({_NUMBER})\s*({_UNIT})", re.IGNORECASE)
_SHARED_UNIT = re.compile(rf"({_NUMBER})(\s*[x×*]\s*{_NUMBER}\s*({_UNIT}))", re.IGNORECASE)
# In 1,5m the 1 could be a pixel, a metre, or the start of a decimal number.
_AMBIGUOUS = re.compile(rf"[1-9][\d.]*\s*,\s*[-−–]?{_NUMBER}\s*({'|'.join(METRES)})", re.IGNORECASE)


@dataclass(frozen=True)
class Measured:
    """The `text` of the option `name`. `parse` reads such a text once it holds only pixels."""

    name: str
    text: str
    length: Length
    parse: Callable[[str], Any] = field(repr=False, compare=False)

    def value(self, densities: Mapping[str, float]) -> Any:
        """`densities` are the pixels in a metre of the output, and of the exemplar."""
        first, colon, rest = self.text.partition(":")
        pixels = self.length.split(":")
        parts = _replaced(first, densities[pixels[0]]), _replaced(rest, densities[pixels[-1]])
        return self.parse(colon.join(parts))


def _replaced(text: str, density: float) -> str:
    def pixels(length: re.Match[str]) -> str:
        unit = length[2].lower()
        return str(round(float(length[1]) * (METRES[unit] * density if unit in METRES else 1)))

    return _LENGTH.sub(pixels, text)


class LengthType(click.ParamType):
    """Click's type for a flag of the type `inner` whose numbers may have units."""

    def __init__(self, inner: Any, option: str, length: Length) -> None:
        self._inner, self._option, self._length = click.types.convert_type(inner), option, length
        self.name = "length" if inner is int else self._inner.name

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str | None:
        return self._inner.get_metavar(param, ctx)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        text = _SHARED_UNIT.sub(r"\1\3\2", str(value))  # 3x2m is 3m by 2m
        if _AMBIGUOUS.search(text):
            self.fail(f"{value!r} needs a unit on each number; px is pixels", param, ctx)
        measured = Measured(
            self._option, text, self._length, lambda plain: self._inner.convert(plain, param, ctx)
        )
        pixels = measured.value({"output": 1, "exemplar": 1})  # which checks the syntax now
        return (
            measured if any(unit.lower() in METRES for _, unit in _LENGTH.findall(text)) else pixels
        )


def in_pixels(options: Mapping[str, Any], definition: Definition, level: int = 0) -> dict[str, Any]:
    """The `options` with all lengths in pixels, at the real width and scale of `definition`.

    `size` and `origin` count the pixels of the mipmap `level`.
    """

    def converted(value: Any) -> Any:
        if isinstance(value, Overlay | Decal):
            return structs.replace(value, **in_pixels(structs.asdict(value), definition))
        if type(value) is tuple:  # of a flag that repeats
            return tuple(map(converted, value))
        if not isinstance(value, Measured):
            return value
        exemplar = definition.known_density(f"`{value.name}` {value.text}")
        shrunk = 2**level if value.name in ("size", "origin") else 1
        return value.value(
            {"output": exemplar * definition.settings.scale / shrunk, "exemplar": exemplar}
        )

    return {name: converted(value) for name, value in options.items()}
