"""Recipes such as "ao+roughness+1-metallic", which say what each channel of a picture holds.

The user's `pack` and the tables of presets.py are both written this way. outputs.py follows them.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from texsynth_gl.errors import InputError
from texsynth_gl.material.roles import LIGHT, SCALARS, parse_role

VECTORS = (*LIGHT, "normal")  # the roles that fill three channels
SYNTAX = (
    f"join up to four channels with +, from {', '.join((*SCALARS, *VECTORS))}, normal-dx, "
    "a map's name, one channel as in normal.x, an inverse as in 1-ao, or a number from 0 to 1"
)
_TERM = re.compile(r"(1\s*-\s*)?(.+?)(?:\.([rgbaxyz]))?", re.DOTALL)
_CHANNELS = {"r": 0, "g": 1, "b": 2, "a": 3, "x": 0, "y": 1, "z": 2}


class Term(NamedTuple):
    """One part of a recipe: a role, or else the name of a map.

    `channel` picks one channel of it. `green_up` is false for normals in DirectX's convention.
    """

    word: str
    channel: int | None = None
    inverted: bool = False
    green_up: bool = True

    @property
    def width(self) -> int:
        """The number of channels that the term fills."""
        return 3 if self.word in VECTORS and self.channel is None else 1


def terms_of(recipe: str) -> list[Term | float]:
    """The parts of a recipe, where a number is a constant channel."""
    try:
        terms = [_term(text.strip()) for text in recipe.split("+")]
        if (count := channel_count(terms)) > 4:
            raise ValueError(recipe)
    except ValueError:
        raise InputError(f"`pack` can't be {recipe!r:.60}: {SYNTAX}") from None
    # Files take two channels for grey and alpha, where a shader expects red and green.
    return [*terms, 0.0] if count == 2 else terms


def channel_count(terms: list[Term | float]) -> int:
    return sum(term.width if isinstance(term, Term) else 1 for term in terms)


def _term(text: str) -> Term | float:
    """Raises ValueError if `text` is no term."""
    if re.fullmatch(r"-?[\d.]+", text):
        if not 0 <= float(text) <= 1:
            raise ValueError(text)
        return float(text)
    if not (match := _TERM.fullmatch(text)):
        raise ValueError(text)
    term = Term(match[2], _CHANNELS.get(match[3]), bool(match[1]))
    with suppress(InputError):  # a word that is no role may name a map
        if (claim := parse_role(term.word)).role in (*SCALARS, *VECTORS):
            term = term._replace(word=claim.role, green_up=claim.green_up is not False)
    if term.word in (*SCALARS, *VECTORS) and (term.channel or 0) >= Term(term.word).width:
        raise ValueError(text)
    return term


def checked_packs(packs: object) -> dict[str, str]:
    """The user's recipes, by the names that end their files' names."""
    if not isinstance(packs, Mapping) or not all(isinstance(one, str) for one in packs.values()):
        raise InputError("`pack` takes a recipe for each name, as in {'mask': 'roughness+0+1'}")
    for name, recipe in packs.items():
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w .-]*", name):
            raise InputError(f"`pack` can't name a file {name!r:.60}: use letters and digits")
        terms_of(recipe)
    return dict(packs)
