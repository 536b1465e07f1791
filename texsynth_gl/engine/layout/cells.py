"""The division of one direction of the output into patch-sized cells, and of those into groups."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

GROUP = 3  # cells along each side of a group, within which the exemplar is used evenly
_ENDLESS = 1 << 29  # more courses than any canvas has, so such a period never comes round


@dataclass(frozen=True)
class CellAxis:
    """Converts between positions and cell numbers along one direction.

    Cells are numbered over the whole endless line. Lengths are in the caller's unit: samples for
    ribbons, and pixels for the frozen quilting. The methods take arrays of cells or positions.
    """

    size: int  # of a cell; with a period, the largest that a cell may be
    start: int  # where cell 0 begins
    period: int  # after which the cells repeat, or 0 for never
    count: int  # the cells that share a period out evenly
    bias: int = 0  # edges lie `bias` / `count` further on, before they are rounded down
    parts: int = 1  # a period has this many equal parts, each with the same cells and groups

    @classmethod
    def over(cls, size: int, period: int, hole: Pair | None = None) -> Self:
        """Cells of about this `size`, for a tile's `period` or for 0.

        A tile's edge runs through the middle of a cell, so that no seam lies on it. Without a tile,
        the cells are aligned so that as few as possible cover a `hole`, given as (start, length).
        """
        if period or not hole:
            return cls(size, -(min(size, period) // 2), period, -(-period // size))
        return cls(size, hole[0] + -(-hole[1] % size) // 2, 0, 0)

    @classmethod
    def courses(cls, pitch: float, start: float, period: int) -> Self:
        """One cell for each course of a floor, with edges nearest to `start` + n × `pitch`."""
        count = max(round(period / pitch), 1) if period else _ENDLESS
        period = period or round(pitch * count)
        whole, fraction = divmod(start + 0.5, 1)
        return cls(math.ceil(pitch), int(whole), period, count, int(fraction * count))

    def in_parts(self, parts: int) -> Self:
        """The same axis, with its count rounded up so that a period has `parts` equal parts."""
        return replace(self, count=-(-self.count // parts) * parts, parts=parts)

    @property
    def mean_size(self) -> int:
        return self.period // self.count if self.period else self.size

    @property
    def _groups(self) -> int:
        """The number of groups in a period. Some are short if the count is no multiple of GROUP."""
        return -(-self.count // (GROUP * self.parts)) * self.parts

    def edge(self, cell: Array) -> Array:
        """The position at which each cell begins."""
        if not self.period:
            return self.start + cell * self.size
        return self.start + (cell * self.period + self.bias) // self.count

    def centre(self, cell: Array) -> Array:
        return (self.edge(cell) + self.edge(cell + 1)) >> 1

    def at(self, position: Array) -> Array:
        """The cell that holds each position."""
        along = position - self.start
        if not self.period:
            return along // self.size
        return ((along + 1) * self.count - 1 - self.bias) // self.period

    def nearest_edge(self, position: Array) -> Array:
        """For each position, the cell whose beginning is the nearest border."""
        cell = self.at(position)
        return cell + (position >= self.centre(cell))

    def wrapped(self, cell: Array) -> Array:
        """The number of the same cell in the first period."""
        return cell % self.count if self.period else cell

    def group(self, cell: Array) -> Array:
        """The group that each cell belongs to."""
        return ((cell + 1) * self._groups - 1) // self.count if self.period else cell // GROUP

    def first_of(self, group: Array) -> Array:
        """The first cell of each group."""
        return group * self.count // self._groups if self.period else group * GROUP

    def rank(self, cell: Array) -> Array:
        """A cell's place in its group. The last is always GROUP - 1, even in a short group."""
        group = self.group(cell)
        is_last = cell + 1 == self.first_of(group + 1)
        return np.where(is_last, GROUP - 1, cell - self.first_of(group))
