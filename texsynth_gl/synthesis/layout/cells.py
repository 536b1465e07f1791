"""The grid of patch-sized cells along one direction of the output."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from texsynth_gl.base.geometry import Pair
from texsynth_gl.base.picture import Array

GROUP = 3  # cells along each side of a group, within which the exemplar is used evenly


@dataclass(frozen=True)
class CellAxis:
    """Cells of this `size`, of which 0 begins at `start`. A period is shared out evenly among a
    whole number of them."""

    size: int
    start: int
    period: int

    @classmethod
    def over(cls, size: int, period: int, hole: Pair | None = None) -> Self:
        """A tile's edge runs through the middle of cells, where there is no seam to mend. Else as
        few as can be cover a `hole`, which is given by its start and length."""
        if period or not hole:
            return cls(size, -(min(size, period) // 2), period)
        return cls(size, hole[0] + -(-hole[1] % size) // 2, 0)

    @property
    def count(self) -> int:
        return -(-self.period // self.size)

    @property
    def mean_size(self) -> int:
        return self.period // self.count if self.period else self.size

    @property
    def _groups(self) -> int:
        return -(-self.count // GROUP)

    def edge(self, cell: Array) -> Array:
        return self.start + (cell * self.period // self.count if self.period else cell * self.size)

    def centre(self, cell: Array) -> Array:
        return (self.edge(cell) + self.edge(cell + 1)) >> 1

    def at(self, position: Array) -> Array:
        along = position - self.start
        return ((along + 1) * self.count - 1) // self.period if self.period else along // self.size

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
