"""Where the samples of each level lie along one direction of the output.

Sample i of level n stands for 2**n pixels and lies in their middle. On a tiled axis each period
holds an even number of samples, so that the subpasses line up from one repeat to the next. The last
ones may overhang the period, and the step from there into the next repeat is shorter than the rest.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from texsynth_gl.image.picture import Array

_RAMP_SAMPLES = 4  # at each end of a period, over which its overhang is taken up


@dataclass(frozen=True)
class Axis:
    """One direction of the canvas, which repeats after `period` pixels, or never if that is 0.

    Methods take the pyramid `level`, and arrays of sample indices or of positions in pixels.
    """

    period: int = 0

    def count(self, level: int) -> int:
        """Samples in one period, or 0 without one."""
        return 2 * -(-self.period >> (level + 1))

    def _split(self, level: int, index: Any) -> tuple[Any, Any]:
        """Which repeat of the period a sample lies in, and its index within that repeat."""
        return divmod(index, self.count(level)) if self.period else (0, index)

    def wrapped(self, level: int, index: Array) -> Array:
        """The index of the same sample in the first repeat."""
        return self._split(level, index)[1]

    def position(self, level: int, index: Array) -> Array:
        """The pixel in the middle of each sample."""
        repeat, index = self._split(level, index)
        return (index << level) + (repeat * self.period + (1 << level >> 1))

    def nearest(self, level: int, position: Array) -> Array:
        """The index of the sample that stands for each position."""
        if not self.period:
            return position >> level
        repeat, position = np.divmod(position, self.period)
        return repeat * self.count(level) + (position >> level)

    def local(self, level: int, index: Array) -> Array:
        """The pixel in the middle of each sample, folded into the first repeat."""
        return self.fold(self.position(level, index))

    def fold(self, position: Array) -> Array:
        """The same pixel in the first repeat."""
        return position % self.period if self.period else position

    def overhang(self, level: int) -> int:
        """By how many pixels the samples of one period are longer than the period."""
        return (self.count(level) << level) - self.period

    def stretched(self, level: int, position: Array) -> Array:
        """Positions within a period, in 256ths, eased apart at both ends to take up the overhang.

        The samples then pass by evenly, so a blend between them has no step at the period's end.
        """
        end = self.period << 8
        ramp = min(_RAMP_SAMPLES << (level + 8), end // 2)
        depth = np.maximum(position - (end - ramp), 0) - np.maximum(ramp - position, 0)
        return position + depth * (self.overhang(level) << 7) // ramp

    def parent(self, level: int, index: Any) -> Any:
        """The index of the sample of the next coarser level that covers this one."""
        repeat, index = self._split(level, index)
        return repeat * self.count(level + 1) + (index >> 1)

    def step_over_end(self, level: int) -> int:
        """The pixels from the last sample of a period to the first of the next."""
        return self.period - ((self.count(level) - 1) << level) if self.period else 1 << level


Axes = tuple[Axis, Axis]
