"""Every form of every pass. One key gives its `#define`s, its trial and its place in the tests."""

import pkgutil
from collections.abc import Sequence
from dataclasses import astuple
from importlib import import_module
from itertools import combinations_with_replacement

from texsynth_gl.engine.passes.variants.variant import Variant


def every() -> list[Variant]:
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return [variant for kind in Variant.__subclasses__() for variant in kind.every()]


def covering(variants: Sequence[Variant]) -> list[Variant]:
    """A few of them, among which any two choices of a pass come together."""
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
