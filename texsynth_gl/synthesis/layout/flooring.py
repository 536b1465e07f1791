"""Laying whole planks: each cell of a course takes one from the list, from its own joint on."""

from collections.abc import Hashable

import numpy as np

from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.rules import Planks
from texsynth_gl.synthesis.backend import Backend, Buffer
from texsynth_gl.synthesis.hashing import GOLDEN, hash_at
from texsynth_gl.synthesis.layout.frame import ACROSS, ALONG, Frame
from texsynth_gl.synthesis.layout.inputs import RING, Atlas
from texsynth_gl.synthesis.stages import Keep, Stage

_DRAWS = 5  # for a plank that no neighbour has
_CHOICE = 8  # the fewest to choose from, if so many are long enough


class FloorStage(Stage):
    """A texel for each cell: what leads from the output to its plank, and its crosscut's place.

    That takes only a hash or two for each plank, so the host does it.
    """

    keep = Keep.ALWAYS
    bytes_per_texel, tile_side = 16, 12

    def __init__(
        self, atlas: Atlas, frame: Frame, planks: Planks, salt: int, recipe: Hashable
    ) -> None:
        self._atlas, self._frame, self._salt, self.recipe = atlas, frame, salt, recipe
        self._listed, self._bond = np.array(planks.listed), planks.bond
        lengths, cells = self._listed[:, 2] >> frame.level, frame.cells[ALONG]
        self.swing = (cells.mean_size - 1) // 2
        spare = min(lengths[-1] - cells.size, cells.size - lengths[0], self.swing)
        self._stray = 0 if planks.bond is not None else int(spare) // 2

    def _ends(self, courses: Array, cells: Array) -> Array:
        """How many samples past its border each plank begins."""
        across, along = self._frame.cells
        courses, room = across.wrapped(courses), 2 * (self.swing - self._stray) + 1
        # Without a bond, ends keep a fifth of a plank or more from those of the next course.
        turns = courses * GOLDEN + hash_at(courses, np.array([-1]), self._salt) // 5
        if self._bond is not None:
            turns = (courses * self._bond + 64) << 24
            room = min(room + 1, along.mean_size)
        strays = hash_at(courses, along.wrapped(cells)[:, None], ~self._salt & 0xFFFFFFFF)
        shifts = ((turns & 0xFFFFFFFF) * room >> 32) - self.swing
        return np.minimum(shifts + strays % (2 * self._stray + 1), self.swing + 1)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        frame, (across, along), area = self._frame, self._frame.cells, rect.grown(1)
        cells = np.arange(area.y, area.bottom + 1)
        ends = self._ends(area.xs, cells)
        starts = along.edge(cells)[:, None] + ends
        # Planks as long as their places, or a little longer.
        lengths, count = self._listed[:, 2], len(self._listed)
        first = np.searchsorted(
            lengths, np.minimum(np.diff(starts, axis=0) << frame.level, lengths[-1])
        )
        last = np.searchsorted(lengths, lengths[np.minimum(first + _CHOICE, count) - 1], "right")
        numbers = across.wrapped(area.xs), along.wrapped(area.ys)[:, None]
        drawn = [first + hash_at(*numbers, self._salt ^ n) % (last - first) for n in range(_DRAWS)]

        def taken(plank: Array, ring: tuple[tuple[int, int], ...]) -> Array:
            return np.any([plank == np.roll(drawn[0], (-dy, -dx), (0, 1)) for dx, dy in ring], 0)

        chosen, again = drawn[0], taken(drawn[0], tuple(one for one in RING if one < (0, 0)))
        for other in drawn[1:]:
            chosen = np.where(again, other, chosen)
            again &= taken(other, RING)

        middles = frame.positions(ACROSS, across.centre(area.xs))
        begins = frame.positions(ALONG, starts[:-1].ravel()).reshape(*chosen.shape, 2)
        begins[..., frame.turned((1, 0))[0]] -= 1 << frame.level >> 1
        sources = self._listed[chosen, :2] + frame.turned((across.mean_size << frame.level >> 1, 0))
        sources = self._atlas.snapped(sources, self._atlas.error(sources, frame.phases(middles)))
        texels = np.zeros((area.height | 3, area.width | 3, 4), np.int32)
        texels[: area.height, : area.width, :3] = np.dstack(
            [sources - middles - begins, ends[:-1] + self.swing]
        )
        return Buffer(texels, area, rect)
