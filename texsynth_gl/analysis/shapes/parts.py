"""The connected parts of a mask, numbered, and a way to work on all of them at once."""

import numpy as np

from texsynth_gl.image.filters import Wrap
from texsynth_gl.image.geometry import short_way
from texsynth_gl.image.picture import Array


class PartTexels:
    """The texels of an image of numbered parts, sorted by part, for working on all parts at once.

    `x`, `y`, `points` and `part` have an entry for each texel. `starts` has each part's first
    entry.
    """

    def __init__(self, numbers: Array, wrap: Wrap) -> None:
        y, x, _ = np.nonzero(numbers > 0)
        order = np.argsort(numbers[y, x, 0], kind="stable")
        self.y, self.x, self._size, self._wrap = y[order], x[order], numbers.shape[1::-1], wrap
        _, self.starts, self.part = np.unique(
            numbers[self.y, self.x, 0], return_index=True, return_inverse=True
        )
        self.points = np.column_stack([self.x, self.y])

    def moves_to(self, points: Array) -> Array:
        """(texels, 2): the shortest move from each texel to its part's row of `points`."""
        gaps = points[self.part] - self.points
        return np.column_stack(list(map(short_way, gaps.T, self._size, self._wrap)))

    def greatest(self, values: Array) -> Array:
        """For each part, the entry whose one of the integer `values` is the greatest."""
        count = len(values)
        return np.maximum.reduceat(values * count + np.arange(count), self.starts) % count


def connected_parts(mask: Array, wrap: Wrap, largest: int) -> tuple[Array, int]:
    """A number above 0 for each connected part of `mask`, and how many texels the widest spans.

    Parts over `largest` texels across get 0, like the background. The runs of texels along each row
    are numbered, and runs that touch hook their roots together until all agree (Shiloach and
    Vishkin 1982).
    """
    starts = mask.copy()
    starts[:, 1:] &= ~mask[:, :-1]
    runs = starts.cumsum(dtype=np.int32).reshape(mask.shape) * mask
    joined = mask & np.roll(mask, 1, 0) & (starts | np.roll(starts, 1, 0))
    joined[0] &= wrap[1]
    around = mask[:, 0] & mask[:, -1] & wrap[0]
    pairs = [runs[joined], np.roll(runs, 1, 0)[joined]], [runs[:, 0][around], runs[:, -1][around]]
    ends, roots = np.concatenate(pairs, 1), np.arange(runs.max() + 1, dtype=np.int32)
    while (ends := ends[:, ends[0] != ends[1]]).size:
        np.minimum.at(roots, ends.max(0), ends.min(0))
        while (roots != (higher := roots[roots])).any():
            roots = higher
        ends = roots[ends]
    numbers = roots.take(runs)
    if not mask.any():
        return numbers, 0
    members = PartTexels(numbers, wrap)
    moves = members.moves_to(members.points[members.starts])
    low, high = (pick.reduceat(moves, members.starts) for pick in (np.minimum, np.maximum))
    sizes = (high - low).max(1) + 1
    numbers[members.y, members.x, 0] *= sizes[members.part] <= largest
    return numbers, int(sizes[sizes <= largest].max(initial=0))
