"""Laying a floor of whole planks, in place of placing.py.

Each ribbon is one course of the floor, and each cell takes one plank from the analysis's list.
Planks meet at their own joints, so nothing is compared and no cut is sought.
"""

from collections.abc import Hashable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.hashing import GOLDEN, hash_at
from texsynth_gl.engine.layout.grid import ACROSS, ALONG, RibbonGrid
from texsynth_gl.engine.passes.atlas import AtlasGeometry
from texsynth_gl.engine.stages import Keep, Stage
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.rules import Planks

_ROUNDS = 3  # in each, a plank that a neighbour has too is exchanged
_DRAWS = 6  # the alternatives that it tries in each round
_MOST_COURSES = 6  # to either side, whose planks count as neighbours
_CHOICE = 8  # a cell draws from at least this many planks, if so many are long enough


class FloorStage(Stage):
    """A texel for each cell: the x and y offset from the output to its plank in the atlas, and
    where the plank begins, in samples from the start of its border's swing.

    That takes only a few hashes for each plank, so the host does it.
    """

    keep = Keep.ALWAYS
    bytes_per_texel, tile_side = 16, 12

    def __init__(
        self,
        atlas: AtlasGeometry,
        grid: RibbonGrid,
        planks: Planks,
        salt: int,
        recipe: Hashable,
        variant: int = 0,
    ) -> None:
        self._atlas, self._grid, self._salt, self.recipe = atlas, grid, salt, recipe
        self._variant = variant
        self._planks, self._bond = np.array(planks.listed), planks.bond
        lengths, cells = self._planks[:, 2] >> grid.level, grid.cells[ALONG]
        # How many samples a plank's end may lie from its cell's border.
        self.swing = (cells.mean_size - 1) // 2
        # Without a bond each end also moves by itself, as far as the planks' lengths allow.
        spare = min(lengths[-1] - cells.size, cells.size - lengths[0], self.swing)
        self._jitter = 0 if planks.bond is not None else int(spare) // 2
        # A copy within a third of the exemplar is noticed. Few planks must recur sooner.
        self._near = min(grid.summary.size) // 3 >> grid.level
        courses = min(self._near // grid.cells[ACROSS].mean_size, len(lengths) // 3)
        self._courses = min(max(courses, 1), _MOST_COURSES)

    def _start_offsets(self, courses: Array, cells: Array) -> Array:
        """(cells, courses): how many samples past its cell's border each plank begins."""
        across, along = self._grid.cells
        courses, room = across.wrapped(courses), 2 * (self.swing - self._jitter) + 1
        # Without a bond, ends keep a fifth of a plank or more from those of the next course.
        turns = courses * GOLDEN + hash_at(courses, np.array([-1]), self._salt) // 5
        if self._bond is not None:
            turns = (courses * self._bond + 64) << 24
            room = min(room + 1, along.mean_size)
        jitters = hash_at(courses, along.wrapped(cells)[:, None], ~self._salt & 0xFFFFFFFF)
        shifts = ((turns & 0xFFFFFFFF) * room >> 32) - self.swing
        return np.minimum(shifts + jitters % (2 * self._jitter + 1), self.swing + 1)

    def _unlike_neighbours(self, drawn: Array, starts: Array) -> Array:
        """For each cell, one of its `drawn` planks that no neighbour has, if possible.

        `drawn` is (cells, courses, draws) plank numbers, and `starts` has where each plank begins.
        The cells at the area's edge lack neighbours, so each round leaves a rim of wrong results.
        """

        def around(values: Array) -> Array:
            """Each cell's neighbourhood on a last axis, course by course, with the cell itself
            in the middle."""
            padded = np.pad(values, [(1, 1), (self._courses,) * 2], "edge")
            windows = sliding_window_view(padded, (3, 2 * self._courses + 1)).swapaxes(2, 3)
            return windows.reshape(*values.shape, -1)

        near = np.abs(around(starts) - starts[..., None]) < self._near
        own, chosen = near.shape[2] // 2, drawn[..., 0]
        # A plank's two neighbours in its own course always count, and the plank itself never.
        near[..., own - 1 : own + 2] = True, False, True
        for tries in np.split(drawn[..., 1:], _ROUNDS, 2):
            theirs = np.where(near, around(chosen), -1)
            free = (tries[..., None] != theirs[..., None, :]).all(3)
            other = np.take_along_axis(tries, free.argmax(2)[..., None], 2)[..., 0]
            # Of two equal planks, only the later gives way.
            taken = (theirs[..., :own] == chosen[..., None]).any(2)
            chosen = np.where(taken, other, chosen)
        return chosen

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        grid, (across, along) = self._grid, self._grid.cells
        aside = _ROUNDS * self._courses  # the margin that the rounds use up
        left, right = rect.x - aside, rect.right + aside
        area = Rect.between(left, rect.y - _ROUNDS, right, rect.bottom + _ROUNDS)
        cells = np.arange(area.y, area.bottom + 1)
        offsets = self._start_offsets(area.xs, cells)
        starts = along.edge(cells)[:, None] + offsets
        # Each cell draws from the planks `first` to `last`: as long as its gap, or a little longer.
        lengths, count = self._planks[:, 2], len(self._planks)
        gaps = np.diff(starts, axis=0) << grid.level
        first = np.searchsorted(lengths, np.minimum(gaps, lengths[-1]))
        last = np.searchsorted(lengths, lengths[np.minimum(first + _CHOICE, count) - 1], "right")
        bits = hash_at(across.wrapped(area.xs), along.wrapped(area.ys)[:, None], self._salt)
        luck = hash_at(bits[..., None], np.arange(1 + _ROUNDS * _DRAWS), self._salt)
        luck += np.uint32(self._variant)  # each variant of a tile takes the next plank of the list
        chosen = self._unlike_neighbours(
            first[..., None] + luck % (last - first)[..., None], starts[:-1]
        )

        # Match the middle of each plank's first end, in the output and in the atlas.
        middles = grid.positions(ACROSS, across.centre(area.xs))
        begins = grid.positions(ALONG, starts[:-1].ravel()).reshape(*chosen.shape, 2)
        begins[..., grid.swapped((1, 0))[0]] -= 1 << grid.level >> 1  # to the sample's edge
        sources = self._planks[chosen, :2] + grid.swapped((across.mean_size << grid.level >> 1, 0))
        sources = self._atlas.snapped(sources, self._atlas.error(sources, grid.phases(middles)))
        texels = np.zeros((area.height | 3, area.width | 3, 4), np.int32)
        texels[: area.height, : area.width, :3] = np.dstack(
            [sources - middles - begins, offsets[:-1] + self.swing]
        )
        return Buffer(texels, area, rect)
