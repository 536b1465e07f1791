"""Laying whole planks: each cell of a course takes one from the list, from its own joint on."""

from collections.abc import Hashable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.hashing import GOLDEN, hash_at
from texsynth_gl.engine.layout.grid import ACROSS, ALONG, RibbonGrid
from texsynth_gl.engine.layout.inputs import Atlas
from texsynth_gl.engine.stages import Keep, Stage
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.rules import Planks

_ROUNDS, _DRAWS = 3, 6  # in which a plank that a neighbour has is changed, and its tries in each
_MOST_COURSES = 6  # to either side that count as neighbours
_CHOICE = 8  # the fewest to choose from, if so many are long enough


class FloorStage(Stage):
    """A texel for each cell: what leads from the output to its plank, and its crosscut's place.

    That takes only a few hashes for each plank, so the host does it.
    """

    keep = Keep.ALWAYS
    bytes_per_texel, tile_side = 16, 12

    def __init__(
        self, atlas: Atlas, frame: RibbonGrid, planks: Planks, salt: int, recipe: Hashable
    ) -> None:
        self._atlas, self._frame, self._salt, self.recipe = atlas, frame, salt, recipe
        self._listed, self._bond = np.array(planks.listed), planks.bond
        lengths, cells = self._listed[:, 2] >> frame.level, frame.cells[ALONG]
        self.swing = (cells.mean_size - 1) // 2
        spare = min(lengths[-1] - cells.size, cells.size - lengths[0], self.swing)
        self._stray = 0 if planks.bond is not None else int(spare) // 2
        # A copy within a third of the exemplar is noticed. Few planks must recur sooner.
        self._near = min(frame.summary.size) // 3 >> frame.level
        courses = min(self._near // frame.cells[ACROSS].mean_size, len(lengths) // 3)
        self._courses = min(max(courses, 1), _MOST_COURSES)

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

    def _apart(self, drawn: Array, starts: Array) -> Array:
        """One of each cell's `drawn` planks that no neighbour has, as far as can be. Each round
        spoils the outermost neighbourhood of the area."""

        def around(values: Array) -> Array:
            """Course by course, so those before the middle one come earlier."""
            padded = np.pad(values, [(1, 1), (self._courses,) * 2], "edge")
            windows = sliding_window_view(padded, (3, 2 * self._courses + 1)).swapaxes(2, 3)
            return windows.reshape(*values.shape, -1)

        near = np.abs(around(starts) - starts[..., None]) < self._near
        own, chosen = near.shape[2] // 2, drawn[..., 0]
        near[..., own - 1 : own + 2] = True, False, True
        for tries in np.split(drawn[..., 1:], _ROUNDS, 2):
            theirs = np.where(near, around(chosen), -1)
            free = (tries[..., None] != theirs[..., None, :]).all(3)
            other = np.take_along_axis(tries, free.argmax(2)[..., None], 2)[..., 0]
            chosen = np.where((theirs[..., :own] == chosen[..., None]).any(2), other, chosen)
        return chosen

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        frame, (across, along) = self._frame, self._frame.cells
        aside = _ROUNDS * self._courses
        area = Rect(
            rect.x - aside, rect.y - _ROUNDS, rect.width + 2 * aside, rect.height + 2 * _ROUNDS
        )
        cells = np.arange(area.y, area.bottom + 1)
        ends = self._ends(area.xs, cells)
        starts = along.edge(cells)[:, None] + ends
        # Planks as long as their places, or a little longer.
        lengths, count = self._listed[:, 2], len(self._listed)
        first = np.searchsorted(
            lengths, np.minimum(np.diff(starts, axis=0) << frame.level, lengths[-1])
        )
        last = np.searchsorted(lengths, lengths[np.minimum(first + _CHOICE, count) - 1], "right")
        bits = hash_at(across.wrapped(area.xs), along.wrapped(area.ys)[:, None], self._salt)
        luck = hash_at(bits[..., None], np.arange(1 + _ROUNDS * _DRAWS), self._salt)
        chosen = self._apart(first[..., None] + luck % (last - first)[..., None], starts[:-1])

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
