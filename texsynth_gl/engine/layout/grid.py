"""Where the ribbons and their cells lie in the output.

The layout's passes know nothing of x and y. They count samples across the ribbons and along them,
and learn where those lie from small tables. So the same shaders serve ribbons that are horizontal
or vertical, that lean, or that wrap round a tile. Positions are taken modulo 2**32.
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

ACROSS, ALONG = 0, 1  # indices of the two directions, relative to the ribbons

_MOST_REPEATS = 5  # of the lanes in a tile's width; any more would look repetitive
_MOST_SHEAR = 0.13  # about seven degrees


class Leaning(NamedTuple):
    """How ribbons follow slanting lines.

    Over `run` samples along, a ribbon moves `rise` samples sideways, and its patches are sheared by
    `shear` pixels more. The same lanes come round `repeats` times in a tile's width.
    """

    run: int = 1
    rise: int = 0
    shear: int = 0
    repeats: int = 1

    def share(self, amount: int, along: Array) -> Array:
        """How much of an `amount` per run has built up at these samples, to the nearest."""
        return (along * amount + self.run // 2) // self.run


def leaning_of(rules: Ribbons, axes: Axes, level: int) -> Leaning | None:
    """How ribbons lean on this canvas, or None if they can't follow the exemplar's lines.

    On an endless canvas they simply take the lines' slope. In a tile, a ribbon that leaves at the
    bottom must come back in at the top as a ribbon of the same lane. So ribbons lean by a simple
    fraction of the tile's width, and patches are sheared to make up the rest of the slope.
    """
    across, along = axes[::-1] if rules.horizontal else axes
    width, run, slope = across.count(level), along.count(level), rules.slope / (1 << SLOPE_BITS)
    # Leaning slides ribbons over a tile's side, so all samples across must be spaced alike.
    may_lean = not across.overhang(level) and not (rules.winding and width)
    if may_lean and not run:
        return Leaning(1 << SLOPE_BITS, rules.slope)
    run = run or 1 << SLOPE_BITS
    wanted, rises = slope * run, [0]
    if may_lean and width:
        steps = (width // parts for parts in range(1, _MOST_REPEATS + 1) if not width % parts)
        rises += [round(wanted / step) * step for step in steps]
    rise = min(rises, key=lambda rise: abs(wanted - rise))
    if abs(slope - rise / run) > _MOST_SHEAR:
        return None
    repeats = width // math.gcd(width, rise) if rise else 1
    return Leaning(run, rise, round((wanted - rise) * (1 << level)), repeats)


@dataclass(frozen=True, eq=False)
class RibbonGrid:
    """The geometry of one texture's ribbons.

    `output` has the canvas's x and y axes, `lattice` is the output's, and `hole` is the largest
    hole of a photo that is being filled.
    """

    summary: Summary
    rules: Ribbons
    output: Axes
    lattice: Lattice | None
    hole: Rect | None = None

    @property
    def level(self) -> int:
        """The pyramid level at which patches are placed and cut."""
        return self.summary.coarsest

    def swapped(self, pair: tuple[int, int]) -> Pair:
        """Convert (x, y) to (across, along), or back."""
        return (pair[1], pair[0]) if self.rules.horizontal else pair

    def swapped_columns(self, pairs: Array) -> Array:
        """The same for an (N, 2) array, as a view."""
        return pairs[:, ::-1] if self.rules.horizontal else pairs

    @cached_property
    def axes(self) -> Axes:
        """The canvas's axes across and along the ribbons."""
        return (self.output[1], self.output[0]) if self.rules.horizontal else self.output

    @cached_property
    def leaning(self) -> Leaning:
        return leaning_of(self.rules, self.output, self.level) or Leaning()

    @cached_property
    def lanes(self) -> bool:
        """Whether ribbons keep to lanes: the rules ask for it, and this canvas allows it."""
        return self.rules.lanes and bool(leaning_of(self.rules, self.output, self.level))

    @property
    def slope(self) -> int:
        """The slope of the lanes in the atlas, as in `Ribbons.slope`, or 0 without lanes."""
        return self.rules.slope * self.lanes

    @cached_property
    def cells(self) -> tuple[CellAxis, CellAxis]:
        """The cells across and along the ribbons, in samples."""
        if self.rules.planks:
            return self._floor(self.rules.planks)
        x, y = self._cells_along(0), self._cells_along(1)
        across, along = (y, x) if self.rules.horizontal else (x, y)
        return across.in_parts(self.leaning.repeats), along

    def _cells_along(self, axis: int) -> CellAxis:
        """Patch-sized cells along the output's x (0) or y (1)."""
        level, hole = self.level, self.hole
        span = (hole.origin[axis] >> level, -(-hole.size[axis] >> level)) if hole else None
        return CellAxis.over(
            self.summary.patch[axis] >> level, self.output[axis].count(level), span
        )

    def _floor(self, planks: Planks) -> tuple[CellAxis, CellAxis]:
        """A ribbon for each course of planks, and cells of the planks' median length."""
        assert self.lattice
        (across, along), spacing = self.axes, 1 << self.level
        pitch, median = self.lattice.period / spacing, planks.listed[len(planks.listed) // 2][2]
        cells = CellAxis.over(median // spacing, along.count(self.level))
        if along.period:  # lengths are rounded, so a pixel more must not cost another plank
            cells = replace(cells, count=-(-along.period // (median + 1)))
        return CellAxis.courses(pitch, planks.joint / 256 * pitch, across.count(self.level)), cells

    def lean(self, along: Array) -> Array:
        """How many samples the ribbons have moved sideways, at these samples along them."""
        return self.leaning.share(self.leaning.rise, along)

    def shear(self, along: Array) -> Array:
        """How many pixels patches are shifted across in the atlas, at these samples along."""
        return self.leaning.share(self.leaning.shear, along)

    def ribbon_shift(self, courses: Array) -> Array:
        """What is added to a ribbon's number in each of these courses. A leaning ribbon that has
        gone once round a tile comes back in as another ribbon of it."""
        across, along = self.cells
        if not across.period or not along.period:
            return 0 * courses
        per_period = self.leaning.rise * across.count // across.period
        return courses // along.count * per_period % across.count

    def positions(self, direction: int, samples: Array) -> Array:
        """(N, 2): what these samples, across or along, contribute to x and y in the output.

        A sample's position is the sum of its two contributions, so a table for each direction is
        enough.
        """
        result = np.zeros((len(samples), 2), np.int64)
        result[:, direction] = self.axes[direction].position(self.level, samples)
        if direction == ALONG and self.leaning.rise:
            result[:, ACROSS] = self.lean(samples) << self.level
        return self.swapped_columns(result)

    def phases(self, positions: Array) -> Array:
        """(N, 2): what contributions from `positions` add to the phases of the lattice's two
        waves, in 2**32ths of a period."""
        if not self.lattice:
            return np.zeros_like(positions)
        x, y = (axis.fold(at) for axis, at in zip(self.output, positions.T, strict=True))
        return np.stack([x, y], 1) @ self.lattice.fixed_waves().T
