"""What target labels, or the known pixels round a hole, require of each cell's patch.

A constraint says: at this offset from the cell's centre, the patch should have these four bytes.
The host lists the constraints of each cell, and shaders/place.frag adds up how far each candidate
patch misses them.
"""

from dataclasses import dataclass

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine import packing
from texsynth_gl.engine.controls.fields import OutputField
from texsynth_gl.engine.controls.pins import Original
from texsynth_gl.engine.layout.grid import RibbonGrid
from texsynth_gl.engine.passes.place import ROW
from texsynth_gl.image.filters import spread
from texsynth_gl.image.picture import Array

_LABELS, _LOOKS = 8, 16  # the most samples along a cell's side: of labels, and of a photo's look
_BORDER = 4096  # the mismatch of two unrelated patches along one border
_ALL_SIDES = 0b1111

ArrayPair = tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class CellConstraints:
    """Lists the constraints on cells. Constrained ribbons never lean, so cells form a plain
    grid."""

    analysis: Analysis
    grid: RibbonGrid
    table: Array  # from `table_of`
    target: OutputField | None  # the labels that the output should have
    guide_weight: float
    photo: Original | None  # the known pixels round a hole

    @staticmethod
    def table_of(analysis: Analysis) -> Array:
        """The texture that candidates are checked in: the atlas's look, and below it any labels,
        scaled to the same range."""
        look = analysis.tables["look"].view(np.uint8) ^ 128
        labels = [analysis.tables["look_guide"] >> 2] if analysis.summary.guided else []
        return np.concatenate([look, *labels])

    def listed(self, ribbons: Array, courses: Array) -> Array:
        """The constraints on a block of cells, as an int32 texture.

        `ribbons` and `courses` are (N, 2) contributions to the cells' centres in the output. The
        list starts with a texel for each cell: where its constraints start, how many it has, and a
        bit for each side whose neighbour matters. A texel for each constraint follows.
        """
        across, down = (courses, ribbons) if self.grid.rules.horizontal else (ribbons, courses)
        centres = across[:, 0], down[:, 1]
        sides, found = np.full(len(ribbons) * len(courses), _ALL_SIDES), []
        if self.target:
            found.append(self._from_labels(centres, self.target))
        if self.photo:
            sides, ring = self._from_photo(centres, self.photo)
            found.append(ring)
        cells, entries = (np.concatenate(parts) for parts in zip(*found, strict=True))
        counts = np.bincount(cells, minlength=len(sides))
        starts = len(sides) + counts.cumsum() - counts
        heads = np.column_stack([starts, counts, sides, 0 * sides])
        texels = np.concatenate([heads, entries[cells.argsort(kind="stable")]]).astype(np.int32)
        rows = np.pad(texels, ((0, -len(texels) % ROW), (0, 0))).reshape(-1, ROW, 4)
        # Neither side may be a power of two: see `table` in grid.py.
        return np.pad(rows, ((0, (len(rows) | 3) - len(rows)), (0, 3), (0, 0)))

    def _from_labels(self, centres: ArrayPair, target: OutputField) -> ArrayPair:
        """A constraint for each sample of each cell that has a target label. See `_entries`."""
        moves, places = self._sample_places(centres, _LABELS, 0)
        wanted = self._by_cell(target.sample(self.grid.level, *places), moves)
        counted = (wanted[..., 0] != 0) | (not self.analysis.summary.sketched)
        # Labels count over a cell's area, so in a larger patch they outweigh a border by more.
        weight = self.guide_weight * np.prod(np.add(self._samples(_LOOKS), 2)) / counted[0].size
        return self._entries(moves, wanted >> 2, counted, weight, labels=True)

    def _from_photo(self, centres: ArrayPair, photo: Original) -> tuple[Array, ArrayPair]:
        """For each cell, a bit for each side that runs through the hole, since only there does the
        neighbouring patch show. Then a constraint for each known sample that is near the hole."""
        rim = max(self._samples(_LOOKS)) * max(self.grid.rules.swing) // 32 + 1  # half the swing
        moves, places = self._sample_places(centres, _LOOKS, rim)
        pins = np.zeros((len(places[1]), len(places[0])), np.uint32)
        photo.pin(pins, self.grid.level, *places)
        pins = self._by_cell(pins, moves)
        unknown = pins == 0
        near_hole = spread(unknown.transpose(1, 2, 0), 2, np.maximum).transpose(2, 0, 1)
        wanted = self.analysis.at("look", *packing.unpack(pins)).view(np.uint8) ^ 128

        hole = unknown.swapaxes(1, 2) if self.grid.rules.horizontal else unknown  # along, across
        inner = np.s_[rim:-rim]
        # The two lines of samples beside a cell's first border, and beside its last.
        first, last = np.s_[rim - 1 : rim + 1], np.s_[-rim - 1 : 1 - rim or None]
        borders = (inner, first), (inner, last), (first, inner), (last, inner)
        sides = [hole[:, along, across].any((1, 2)) for along, across in borders]
        bits = np.sum([side << n for n, side in enumerate(sides)], 0)
        return bits, self._entries(moves, wanted, near_hole & ~unknown, 1, labels=False)

    def _samples(self, most: int) -> list[int]:
        """How many samples a cell is given in x and in y."""
        return [min(side >> self.grid.level, most) for side in self.analysis.summary.patch]

    def _sample_places(
        self, centres: ArrayPair, most: int, rim: int
    ) -> tuple[list[Array], list[Array]]:
        """For x and y: the offsets from a cell's centre to its samples, with `rim` more beyond
        each side, and the positions in the output of all cells' samples."""
        moves = [
            (2 * np.arange(-rim, count + rim) + 1 - count) * side // (2 * count)
            for count, side in zip(self._samples(most), self.analysis.summary.patch, strict=True)
        ]
        parts = zip(self.grid.output, centres, moves, strict=True)
        return moves, [axis.fold((at[:, None] + move).ravel()) for axis, at, move in parts]

    def _by_cell(self, values: Array, moves: list[Array]) -> Array:
        """Regroup values taken at `_sample_places` as (cells, down, across, ...), course by
        course."""
        across, down, rest = len(moves[0]), len(moves[1]), values.shape[2:]
        cells = values.reshape(len(values) // down, down, -1, across, *rest).swapaxes(1, 2)
        cells = cells.swapaxes(0, 1) if self.grid.rules.horizontal else cells
        return cells.reshape(-1, down, across, *rest)

    def _entries(
        self, moves: list[Array], wanted: Array, counted: Array, weight: float, labels: bool
    ) -> ArrayPair:
        """For each `counted` sample, the index of its cell, and its texel in the list: its x and
        y offset, the four wanted bytes, and twice its weight in sixteenths, plus 1 for labels."""
        look = self.analysis.tables["look"][::3, ::3].astype(np.int64)
        variance = max(1, int((look * look).sum()) // (look.shape[0] * look.shape[1]))
        unrelated = 2 * variance * sum(self._samples(_LOOKS))  # their mismatch along one border
        sixteenths = min(round(16 * _BORDER * weight / unrelated), 4096)
        cells, down, across = np.nonzero(counted)
        words = np.ascontiguousarray(wanted[counted]).view("<i4")[:, 0]
        weights = np.full(len(cells), 2 * sixteenths + labels)
        return cells, np.column_stack([moves[0][across], moves[1][down], words, weights])
