"""How ribbons that follow slanting lines can meet themselves round a tile.

From its foot they must come back in at the top on a ribbon of the same lane. So they lean by a
simple fraction of the tile's width, and patches are sheared by the little that the lines lean more.
"""

import math
from typing import NamedTuple

from texsynth_gl.engine.axis import Axes
from texsynth_gl.image.picture import Array
from texsynth_gl.rules import SLOPE_BITS, Ribbons

_MOST_TURNS = 5
_MOST_SHEAR = 0.13  # about seven degrees


class Leaning(NamedTuple):
    """In `run` samples along, ribbons move `rise` samples aside and their patches `shear` pixels
    more. The lanes come round so many `turns` in a tile's width."""

    run: int = 1
    rise: int = 0
    shear: int = 0
    turns: int = 1

    def aside(self, amount: int, along: Array) -> Array:
        return (along * amount + self.run // 2) // self.run


def leaning_of(rules: Ribbons, axes: Axes, level: int) -> Leaning | None:
    """None where the lines can't be followed."""
    across, along = axes[::-1] if rules.level else axes
    width, run, slope = across.count(level), along.count(level), rules.slope / (1 << SLOPE_BITS)
    even = not across.overhang(level) and not (rules.winding and width)
    if even and not run:
        return Leaning(1 << SLOPE_BITS, rules.slope)
    run = run or 1 << SLOPE_BITS
    steps = [
        width // parts
        for parts in range(1, _MOST_TURNS + 1)
        if even and width and not width % parts
    ]
    rises = [0, *(round(slope * run / step) * step for step in steps)]
    rise = min(rises, key=lambda rise: abs(slope * run - rise))
    if abs(slope - rise / run) > _MOST_SHEAR:
        return None
    turns = width // math.gcd(width, rise) if rise else 1
    return Leaning(run, rise, round((slope * run - rise) * (1 << level)), turns)
