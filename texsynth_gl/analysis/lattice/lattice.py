"""The lattice of a near-regular texture (Lefebvre and Hoppe 2005, section 4.5)."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

Frequency = Annotated[float, Meta(ge=-1, le=1)]
Wave = tuple[Frequency, Frequency]


class Lattice(Struct, frozen=True, forbid_unknown_fields=True):
    """A regular pattern as plane waves: one for courses or planks, two for a grid.

    Each wave is a frequency in turns per pixel along x and y, where a turn is one period. Two
    places that have the same phase in every wave can stand in for each other.
    """

    waves: Annotated[tuple[Wave, ...], Meta(min_length=1, max_length=2)]

    def __post_init__(self) -> None:
        if abs(self._determinant()) < 1e-10:
            raise ValueError("the lattice has no area")

    def _determinant(self) -> float:
        (ax, ay), (bx, by) = self.waves[0], self.waves[-1]
        return ax * by - ay * bx if len(self.waves) == 2 else ax * ax + ay * ay

    @property
    def steps(self) -> tuple[tuple[float, float], ...]:
        """For each wave, the shortest (x, y) move that advances only that wave, by one turn."""
        (ax, ay), (bx, by), det = self.waves[0], self.waves[-1], self._determinant()
        if len(self.waves) == 1:
            return ((ax / det, ay / det),)
        return (by / det, -bx / det), (-ay / det, ax / det)

    @property
    def period(self) -> float:
        """The length of the longest step, in pixels."""
        return max(math.sqrt(x * x + y * y) for x, y in self.steps)

    def comes_once(self, size: Pair) -> tuple[bool, bool]:
        """Along which axes the lattice makes exactly one turn in `size` pixels.

        Such a wave keeps every row, or column, in its own place, as a trim needs.
        """
        x, y = (abs(max(abs(w[i]) for w in self.waves) * size[i] - 1) < 1e-6 for i in (0, 1))
        return x, y

    def phase(self, points: Array) -> Array:
        """(..., 2) positions to (..., 2) turns. A missing second wave stays at 0."""
        # Element-wise, since a matrix product may round differently on another machine.
        x, y = points[..., 0], points[..., 1]
        waves = (*self.waves, (0.0, 0.0))[:2]
        return np.stack([fx * x + fy * y for fx, fy in waves], -1)

    def fixed_waves(self) -> Array:
        """The waves as (2, 2) integers, in 2**32ths of a turn per pixel. A missing wave is zero."""
        return np.rint(np.array((*self.waves, (0, 0))[:2]) * 2.0**32).astype(np.int64)

    def snap(self, points: Array, error: Array) -> Array:
        """Move (..., 2) `points` the least that takes `error` turns out of their phase."""
        error = error - np.rint(error)
        move = sum(error[..., i, None] * np.array(step) for i, step in enumerate(self.steps))
        return points - np.rint(move).astype(points.dtype)

    def repeating(self, period: Pair) -> "Lattice":
        """The nearest lattice that fits a whole number of times into a tile of size `period`.

        A period of 0 leaves that axis as it is.
        """

        def fit(frequency: float, length: int) -> float:
            return round(frequency * length) / length if length else frequency

        try:
            return Lattice(tuple((fit(x, period[0]), fit(y, period[1])) for x, y in self.waves))
        except ValueError:  # the tile is smaller than the pattern
            return self

    def misfit(self, period: Pair) -> float:
        """By how many turns, at worst, a wave fails to fit a tile of size `period`."""
        turns = [f * length for wave in self.waves for f, length in zip(wave, period, strict=True)]
        return max(abs(turn - round(turn)) for turn in turns)
