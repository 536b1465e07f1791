"""Rectangles of whole pixels, x to the right and y down."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from texsynth_gl.image.picture import Array

Pair = tuple[int, int]


class Rect(NamedTuple):
    """A rectangle of pixels. `x` and `y` are its first column and row, and may be negative.

    `right` and `bottom` lie just outside it, like the end of a slice.
    """

    x: int
    y: int
    width: int
    height: int

    @classmethod
    def between(cls, left: int, top: int, right: int, bottom: int) -> "Rect":
        """The rectangle with these edges. It is empty if they cross."""
        return cls(int(left), int(top), max(0, int(right - left)), max(0, int(bottom - top)))

    @classmethod
    def around(cls, mask: Array) -> "Rect":
        """The smallest rectangle that holds every true pixel of a 2-D mask."""
        columns, rows = np.flatnonzero(mask.any(0)), np.flatnonzero(mask.any(1))
        if not len(rows):
            return cls(0, 0, 0, 0)
        return cls.between(columns[0], rows[0], columns[-1] + 1, rows[-1] + 1)

    @property
    def right(self) -> int:
        return self.x + self.width

    @property
    def bottom(self) -> int:
        return self.y + self.height

    @property
    def origin(self) -> Pair:
        return self.x, self.y

    @property
    def size(self) -> Pair:
        return self.width, self.height

    @property
    def area(self) -> int:
        return self.width * self.height

    @property
    def xs(self) -> Array:
        """The x of each column."""
        return np.arange(self.x, self.right, dtype=np.int64)

    @property
    def ys(self) -> Array:
        """The y of each row."""
        return np.arange(self.y, self.bottom, dtype=np.int64)

    def within(self, outer: "Rect | None" = None) -> tuple[slice, slice]:
        """The slices of this rectangle's rows and columns, in an array that covers `outer`.

        Without `outer`, the array begins at the origin.
        """
        x, y = (self.x - outer.x, self.y - outer.y) if outer else self.origin
        return slice(y, y + self.height), slice(x, x + self.width)

    def moved(self, x: int, y: int) -> "Rect":
        return Rect(self.x + x, self.y + y, self.width, self.height)

    def grown(self, by: int) -> "Rect":
        """With `by` more pixels on every side."""
        return Rect(self.x - by, self.y - by, self.width + 2 * by, self.height + 2 * by)

    def scaled(self, x: float, y: float) -> "Rect":
        """With its edges multiplied by `x` and `y`.

        Each edge is rounded on its own, so rectangles that touched still touch.
        """
        edges = (self.x * x, self.y * y, self.right * x, self.bottom * y)
        return Rect.between(*(int((edge + 0.5) // 1) for edge in edges))

    def overlap(self, other: "Rect") -> "Rect":
        right, bottom = min(self.right, other.right), min(self.bottom, other.bottom)
        return Rect.between(max(self.x, other.x), max(self.y, other.y), right, bottom)

    def union(self, other: "Rect") -> "Rect":
        """The smallest rectangle that holds both."""
        right, bottom = max(self.right, other.right), max(self.bottom, other.bottom)
        return Rect.between(min(self.x, other.x), min(self.y, other.y), right, bottom)

    def holds(self, other: "Rect") -> bool:
        return self.overlap(other) == other

    def without(self, inner: "Rect") -> list["Rect"]:
        """The strips that remain when `inner`, which lies inside, is taken away."""
        strips = (
            Rect.between(self.x, self.y, self.right, inner.y),
            Rect.between(self.x, inner.bottom, self.right, self.bottom),
            Rect.between(self.x, inner.y, inner.x, inner.bottom),
            Rect.between(inner.right, inner.y, self.right, inner.bottom),
        )
        return [strip for strip in strips if strip.area]

    def split(self, width: int, height: int) -> Iterator["Rect"]:
        """Tiles of at most this size, in reading order."""
        for y in range(self.y, self.bottom, height):
            for x in range(self.x, self.right, width):
                yield Rect(x, y, width, height).overlap(self)

    def grid_cells(self, side: int) -> "Rect":
        """The cells that this touches, in a grid of squares with a corner at the origin."""
        right, bottom = -(-self.right // side), -(-self.bottom // side)
        return Rect.between(self.x // side, self.y // side, right, bottom)


def short_way(gaps: Array, size: int, wraps: bool) -> Array:
    """Differences of position along an axis of `size`, taken the short way round if it `wraps`."""
    return (gaps + size // 2) % size - size // 2 if wraps else gaps


def size_text(size: Pair) -> str:
    return f"{size[0]}×{size[1]}"
