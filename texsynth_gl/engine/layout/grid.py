"""How ribbons lie in the output.

The output is cut into ribbons, and each ribbon into cells; the cells at one height make a course.
The passes count samples across the ribbons and along them. They learn where those lie from small
tables, so ribbons may run either way, lean, or wrap round a tile. Positions are taken modulo 2**32.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.analysis.result import Summary
from texsynth_gl.engine.axis import Axes
from texsynth_gl.engine.layout.cells import CellAxis
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.rules import SLOPE_BITS, Planks, Ribbons

ACROSS, ALONG = 0, 1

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
    across, along = axes[::-1] if rules.horizontal else axes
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


@dataclass(frozen=True, eq=False)
class RibbonGrid:
    """The ribbons of one texture, with the output's `lattice` and a photo's largest `hole`."""

    summary: Summary
    rules: Ribbons
    output: Axes
    lattice: Lattice | None
    hole: Rect | None = None

    @property
    def level(self) -> int:
        return self.summary.coarsest

    def turned(self, pair: tuple[int, int]) -> Pair:
        """From x and y to across and along, or back."""
        return (pair[1], pair[0]) if self.rules.horizontal else pair

    @cached_property
    def axes(self) -> Axes:
        return (self.output[1], self.output[0]) if self.rules.horizontal else self.output

    @cached_property
    def leaning(self) -> Leaning:
        return leaning_of(self.rules, self.output, self.level) or Leaning()

    @cached_property
    def lanes(self) -> bool:
        return self.rules.lanes and bool(leaning_of(self.rules, self.output, self.level))

    @property
    def slope(self) -> int:
        """Of a ribbon's way through the atlas."""
        return self.rules.slope * self.lanes

    @cached_property
    def cells(self) -> tuple[CellAxis, CellAxis]:
        """In samples."""
        if self.rules.planks:
            return self._floor(self.rules.planks)
        level, hole, sides = self.level, self.hole, self.summary.patch
        x, y = (
            CellAxis.over(
                sides[i] >> level,
                axis.count(level),
                (hole.origin[i] >> level, -(-hole.size[i] >> level)) if hole else None,
            )
            for i, axis in enumerate(self.output)
        )
        across, along = (y, x) if self.rules.horizontal else (x, y)
        return across.in_parts(self.leaning.turns), along

    def _floor(self, planks: Planks) -> tuple[CellAxis, CellAxis]:
        """A ribbon to each course, and cells of the planks' usual length."""
        assert self.lattice
        (across, along), spacing = self.axes, 1 << self.level
        pitch, usual = self.lattice.period / spacing, planks.listed[len(planks.listed) // 2][2]
        cells = CellAxis.over(usual // spacing, along.count(self.level))
        if along.period:  # lengths are rounded, so a pixel more must not cost another plank
            cells = replace(cells, count=-(-along.period // (usual + 1)))
        return CellAxis.courses(pitch, planks.joint / 256 * pitch, across.count(self.level)), cells

    def lean(self, along: Array) -> Array:
        """The samples by which ribbons have moved sideways at these."""
        return self.leaning.aside(self.leaning.rise, along)

    def shear(self, along: Array) -> Array:
        """The pixels that are added to a placed patch's position across, at these samples."""
        return self.leaning.aside(self.leaning.shear, along)

    def twist(self, courses: Array) -> Array:
        """What is added to a ribbon's number in these courses, by leaning once round a tile."""
        across, along = self.cells
        if not across.period or not along.period:
            return 0 * courses
        return (
            courses
            // along.count
            * (self.leaning.rise * across.count // across.period)
            % across.count
        )

    def positions(self, direction: int, samples: Array) -> Array:
        """(N, 2): what these samples across or along add to x and y in the output."""
        result = np.zeros((len(samples), 2), np.int64)
        result[:, direction] = self.axes[direction].position(self.level, samples)
        if direction == ALONG and self.leaning.rise:
            result[:, ACROSS] = self.lean(samples) << self.level
        return result[:, ::-1] if self.rules.horizontal else result

    def phases(self, positions: Array) -> Array:
        """(N, 2): what such shares of a position add to the lattice's phases."""
        if not self.lattice:
            return np.zeros_like(positions)
        x, y = (axis.fold(at) for axis, at in zip(self.output, positions.T, strict=True))
        return np.stack([x, y], 1) @ self.lattice.fixed_waves().T


def table(*rows: Array) -> Array:
    """Rows of up to four numbers a texel, as one int32 picture that goes on past them in zeros.

    Its width is no power of two, for which llvmpipe would compile each pass again.
    """
    result = np.zeros((len(rows), max(map(len, rows)) | 3, 4), np.int32)
    for line, row in zip(result, rows, strict=True):
        line[: len(row), : row.shape[1]] = row
    return result
