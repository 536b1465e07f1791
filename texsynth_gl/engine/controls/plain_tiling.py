"""Plain tiling: copies of the exemplar side by side, which is the output at zero randomness.

A cell's or a sample's place in plain tiling is called its "home".
"""

from typing import Any

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine.axis import Axes
from texsynth_gl.engine.hashing import hash_at, unit
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array


class PlainTiling:
    """Copies of one `area` of the atlas. Whatever has zero source randomness is "protected": it
    appears once in each copy, even where the patches around it are shuffled."""

    def __init__(
        self, analysis: Analysis, area: Rect, axes: Axes, randomness: float, salt: int
    ) -> None:
        summary = analysis.summary
        self._area, self._axes, self._salt = area, axes, salt
        self._lattice = summary.lattice
        self._seamless = all(summary.wrap)
        self._protected = Rect(0, 0, 0, 0)
        if summary.modulated:
            texel = 1 << summary.working
            held = Rect.around(analysis.tables["freedom"][..., 0] == 0).scaled(texel, texel)
            self._protected = held.overlap(area).moved(-area.x, -area.y)
        # The protected parts would form a visible grid, so each copy slides at random: `back` or
        # `forth`, as far as leaves its protected part inside its own place.
        margin = (2 << summary.coarsest) + int(self._lattice.period if self._lattice else 0)
        room = self._protected.grown(margin)
        slides = randomness if self._protected.area else 0
        self._back = slides * np.maximum(room.origin, 0)
        self._forth = slides * np.maximum(np.subtract(area.size, (room.right, room.bottom)), 0)

    def _corner(self, points: Array) -> Array:
        """The top left corner, in the output, of the copy under each of (..., 2) points."""
        copy = points // self._area.size
        bits = np.stack(
            [unit(hash_at(copy[..., 0], copy[..., 1], self._salt ^ n)) for n in (0, 99)], -1
        )
        slide = np.rint(bits * (self._back + self._forth) - self._back).astype(np.int64)
        if not self._lattice:
            return copy * self._area.size + slide
        if self._seamless:
            return copy * self._area.size + self._lattice.snap(slide, self._lattice.phase(slide))
        corner = copy * self._area.size + slide
        return self._lattice.snap(corner, self._lattice.phase(corner))

    def at(self, points: Array) -> Array:
        """The atlas position of (..., 2) output positions. It may overhang the area a little."""
        return points - self._corner(points) + self._area.origin

    def complete(self, points: Array) -> Array:
        """Whether each point's copy shows its protected part whole, uncut by a tile's edge."""
        corner = self._corner(points)
        within = ((points >= corner) & (points < corner + self._area.size)).all(-1)
        inside: Any = within | self._seamless
        ends = self._protected.right, self._protected.bottom
        for direction, axis in enumerate(self._axes):
            if axis.period >= self._area.size[direction]:
                inside &= corner[..., direction] + ends[direction] <= axis.period
        return inside
