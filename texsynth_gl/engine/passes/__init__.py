"""The passes: each is a fragment shader, with a NumPy twin that gives the same bits.

NAME.py goes with shaders/NAME.frag, and with any NAME_STEP.frag. It holds:

- `NamePass`, the inputs of one run, with the draw calls (`on_gl`) and the twin (`on_numpy`).
  A stage hands it to `Backend.apply`.
- `NameVariant`, the switches that the shader is compiled with, and a trial on made-up inputs, which
  a new driver must pass before the variant is used.

atlas.py, field.py and rows.py go with the .glsl files that several passes include.
Nothing here imports moderngl.
"""

import pkgutil
from collections.abc import Sequence
from dataclasses import astuple
from importlib import import_module
from itertools import combinations_with_replacement

from texsynth_gl.engine.passes.variant import Variant


def every_variant() -> list[Variant]:
    """Every variant of every pass in this folder."""
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return [variant for kind in Variant.__subclasses__() for variant in kind.every()]


def covering(variants: Sequence[Variant]) -> list[Variant]:
    """A few of the variants, among which any two choices of a pass come together.

    Trying these takes a fraction of the time, and few faults need three switches to show.
    """
    pairs = {
        variant: {
            (type(variant), pair)
            for pair in combinations_with_replacement(enumerate((None, *astuple(variant))), 2)
        }
        for variant in variants
    }
    missing, chosen = set().union(*pairs.values()), set()
    while missing:
        chosen.add(best := max(variants, key=lambda variant: len(pairs[variant] & missing)))
        missing -= pairs[best]
    return [variant for variant in variants if variant in chosen]
