"""The grid of patch-sized cells along one direction of the output."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

GROUP = 3  # cells along each side of a group, within which the exemplar is used evenly
_ENDLESS = 1 << 29  # more courses than any canvas has


@dataclass(frozen=True)
class CellAxis:
    """Cells of this `size`, of which 0 begins at `start`. A period is shared out evenly among
    `count` of them, whose edges lie `bias` / `count` further on before they are rounded down."""

    size: int
    start: int
    period: int
    count: int
    bias: int = 0
    parts: int = 1  # of a period, which have their cells and groups alike

    @classmethod
    def over(cls, size: int, period: int, hole: Pair | None = None) -> Self:
        """A tile's edge runs through the middle of cells, where there is no seam to mend. Else as
        few as can be cover a `hole`, which is given by its start and length."""
        if period or not hole:
            return cls(size, -(min(size, period) // 2), period, -(-period // size))
        return cls(size, hole[0] + -(-hole[1] % size) // 2, 0, 0)

    @classmethod
    def courses(cls, pitch: float, start: float, period: int) -> Self:
        """Each edge as near as can be to a multiple of `pitch` from `start`."""
        count = max(round(period / pitch), 1) if period else _ENDLESS
        whole, rest = divmod(start + 0.5, 1)
        return cls(
            math.ceil(pitch), int(whole), period or round(pitch * count), count, int(rest * count)
        )

    def in_parts(self, parts: int) -> Self:
        return replace(self, count=-(-self.count // parts) * parts, parts=parts)

    @property
    def mean_size(self) -> int:
        return self.period // self.count if self.period else self.size

    @property
    def _groups(self) -> int:
        return -(-self.count // (GROUP * self.parts)) * self.parts

    def edge(self, cell: Array) -> Array:
        if not self.period:
            return self.start + cell * self.size
        return self.start + (cell * self.period + self.bias) // self.count

    def centre(self, cell: Array) -> Array:
        return (self.edge(cell) + self.edge(cell + 1)) >> 1

    def at(self, position: Array) -> Array:
        along = position - self.start
        if not self.period:
            return along // self.size
        return ((along + 1) * self.count - 1 - self.bias) // self.period

    def nearest_edge(self, position: Array) -> Array:
        cell = self.at(position)
        return cell + (position >= self.centre(cell))

    def wrapped(self, cell: Array) -> Array:
        return cell % self.count if self.period else cell

    def group(self, cell: Array) -> Array:
        return ((cell + 1) * self._groups - 1) // self.count if self.period else cell // GROUP

    def first_of(self, group: Array) -> Array:
        return group * self.count // self._groups if self.period else group * GROUP

    def rank(self, cell: Array) -> Array:
        """A cell's place in its group. The last is always GROUP - 1, even in a short group."""
        group = self.group(cell)
        return np.where(
            cell + 1 == self.first_of(group + 1), GROUP - 1, cell - self.first_of(group)
        )
