"""The typed options, and their spelling as flags, keep up with the settings."""

import operator
from collections.abc import Sequence
from dataclasses import fields
from functools import reduce
from types import UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import pytest

from texsynth_gl import Feature, Reroll, spelling
from texsynth_gl.cli.commands import view
from texsynth_gl.cli.flags import library_options
from texsynth_gl.engine import selection
from texsynth_gl.methods import METHODS
from texsynth_gl.options import Changes, MethodName, SettingOptions
from texsynth_gl.settings import DECLARED, NAMES
from texsynth_gl.sources.definition import IMAGE_OPTIONS, Definition


def for_callers(annotation):
    """Without bounds, with any sequence for a tuple of any length, and any number for a few."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return for_callers(arguments[0])
    if origin in (Union, UnionType):
        return reduce(operator.or_, map(for_callers, arguments))
    if origin is tuple:
        items = tuple(map(for_callers, arguments))
        return Sequence[items[0]] if items[-1] is ... else tuple[items]
    return int if origin is Literal and isinstance(arguments[0], int) else annotation


@pytest.mark.parametrize("name", NAMES)
def test_each_setting_is_an_option_of_its_type(name):
    wanted = for_callers(DECLARED[name]) | None
    assert SettingOptions.__annotations__.get(name) == wanted, "run tools/options.py"


def test_the_options_are_all_that_a_texture_takes():
    others = {field.name for field in fields(Definition)}
    others -= {"images", "settings", "inputs", "asked", "saved", "_framed_pictures"}
    assert set(Changes.__annotations__) == {*NAMES, *IMAGE_OPTIONS, *others}
    assert Changes.__annotations__["backend"] == Literal[selection.CHOICES] | None
    assert get_args(MethodName) == tuple(METHODS)


@pytest.mark.parametrize(
    "options",
    [
        {"seed": 7, "penalty": 0.25, "coarsest": 16, "search": "walk", "origin": (-3, 4)},
        {"flatten": False, "flips": True, "extend": True, "lattice": "off", "randomness": 0.5},
        {"randomness": (0.5,), "lattice": (0.0, 2.5), "tile": (64, 0), "size": (3, 4)},
        {"rerolls": (Reroll((-1, 2), 3), Reroll((1, 2), 3, 4)), "alpha": "data"},
        {"crop": (1, 2, 30, 40), "corners": ((1, 2), (30, 4), (50, 60), (7, 80))},
        {"hue": -20.5, "angle": 30.0, "real_width": 0.5, "density": 200.0},
        {"roles": {"a=b–c.png": "normal-dx", "x": "color+height"}},
        {"features": (Feature((1, 2), (-3, 4), 5), Feature((1, 2), (3, 4), 5, 9, 2))},
    ],
)
def test_the_command_reads_options_as_they_are_written(options):
    flags = view.make_context("view", list(spelling.words(options))).params
    assert library_options(flags, 1) == options
