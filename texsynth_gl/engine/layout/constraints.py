"""What a guide, or a photo's own pixels, ask of each cell's patch. See shaders/wishes.glsl."""

from dataclasses import dataclass

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine import packing
from texsynth_gl.engine.controls.fields import OutputField
from texsynth_gl.engine.controls.pins import Original
from texsynth_gl.engine.layout.grid import RibbonGrid
from texsynth_gl.image.filters import spread
from texsynth_gl.image.picture import Array

ROW = 1024  # texels of the list
_LABELS, _LOOKS = 8, 16  # the most samples along a cell's side
_BORDER = 4096  # by how much unrelated patches differ along one


@dataclass(frozen=True, eq=False)
class CellConstraints:
    """Ribbons that are given these don't lean."""

    analysis: Analysis
    frame: RibbonGrid
    table: Array
    target: OutputField | None
    guide_weight: float
    photo: Original | None

    @staticmethod
    def table_of(analysis: Analysis) -> Array:
        """What patches offer: their look, and below it any labels, in the same range."""
        look = analysis.tables["look"].view(np.uint8) ^ 128
        labels = [analysis.tables["look_guide"] >> 2] if analysis.summary.guided else []
        return np.concatenate([look, *labels])

    def listed(self, ribbons: Array, courses: Array) -> Array:
        """For the cells whose centres these (N, 2) shares add up to."""
        across, down = (courses, ribbons) if self.frame.rules.horizontal else (ribbons, courses)
        centres = across[:, 0], down[:, 1]
        sides, found = np.full(len(ribbons) * len(courses), 15), []
        if self.target:
            found.append(self._labels(centres, self.target))
        if self.photo:
            sides, ring = self._photo(centres, self.photo)
            found.append(ring)
        cells, wishes = (np.concatenate(parts) for parts in zip(*found, strict=True))
        counts = np.bincount(cells, minlength=len(sides))
        heads = np.column_stack([len(sides) + counts.cumsum() - counts, counts, sides, 0 * sides])
        texels = np.concatenate([heads, wishes[cells.argsort(kind="stable")]]).astype(np.int32)
        rows = np.pad(texels, ((0, -len(texels) % ROW), (0, 0))).reshape(-1, ROW, 4)
        return np.pad(rows, ((0, (len(rows) | 3) - len(rows)), (0, 3), (0, 0)))

    def _labels(self, centres: tuple[Array, Array], target: OutputField) -> tuple[Array, Array]:
        moves, places = self._grid(centres, _LABELS, 0)
        wanted = self._by_cell(target.sample(self.frame.level, *places), moves)
        counted = (wanted[..., 0] != 0) | (not self.analysis.summary.sketched)
        # Labels count for a cell's area, and so for more than a border in a larger patch.
        weight = self.guide_weight * np.prod(np.add(self._samples(_LOOKS), 2)) / counted[0].size
        return self._wishes(moves, wanted >> 2, counted, weight, True)

    def _photo(
        self, centres: tuple[Array, Array], photo: Original
    ) -> tuple[Array, tuple[Array, Array]]:
        """Which of each cell's borders have unknown samples, and its known ones next to any."""
        rim = max(self._samples(_LOOKS)) * max(self.frame.rules.swing) // 32 + 1
        moves, places = self._grid(centres, _LOOKS, rim)
        pins = np.zeros((len(places[1]), len(places[0])), np.uint32)
        photo.pin(pins, self.frame.level, *places)
        pins = self._by_cell(pins, moves)
        unknown = pins == 0
        counted = spread(unknown.transpose(1, 2, 0), 2, np.maximum).transpose(2, 0, 1) & ~unknown
        wanted = self.analysis.at("look", *packing.unpack(pins)).view(np.uint8) ^ 128
        turned = unknown.swapaxes(1, 2) if self.frame.rules.horizontal else unknown
        lines = np.s_[rim - 1 : rim + 1], np.s_[-rim - 1 : 1 - rim or None]
        borders = [turned[:, rim:-rim, one] for one in lines] + [
            turned[:, one, rim:-rim] for one in lines
        ]
        sides = np.sum([border.any((1, 2)) << n for n, border in enumerate(borders)], 0)
        return sides, self._wishes(moves, wanted, counted, 1, False)

    def _samples(self, most: int) -> list[int]:
        return [min(side >> self.frame.level, most) for side in self.analysis.summary.patch]

    def _grid(
        self, centres: tuple[Array, Array], most: int, rim: int
    ) -> tuple[list[Array], list[Array]]:
        """For x and y: the moves from a cell's centre to its samples, and where all samples lie."""
        moves = [
            (2 * np.arange(-rim, count + rim) + 1 - count) * side // (2 * count)
            for count, side in zip(self._samples(most), self.analysis.summary.patch, strict=True)
        ]
        parts = zip(self.frame.output, centres, moves, strict=True)
        return moves, [axis.fold((at[:, None] + move).ravel()) for axis, at, move in parts]

    def _by_cell(self, values: Array, moves: list[Array]) -> Array:
        """(cells, down, across, ...), course by course."""
        across, down, rest = len(moves[0]), len(moves[1]), values.shape[2:]
        cells = values.reshape(len(values) // down, down, -1, across, *rest).swapaxes(1, 2)
        cells = cells.swapaxes(0, 1) if self.frame.rules.horizontal else cells
        return cells.reshape(-1, down, across, *rest)

    def _wishes(
        self, moves: list[Array], wanted: Array, counted: Array, weight: float, labels: bool
    ) -> tuple[Array, Array]:
        """The cell of each, and its texel."""
        look = self.analysis.tables["look"][::3, ::3].astype(np.int64)
        variance = max(1, int((look * look).sum()) // (look.shape[0] * look.shape[1]))
        sixteenths = min(
            round(16 * _BORDER * weight / (2 * variance * sum(self._samples(_LOOKS)))), 4096
        )
        cells, down, across = np.nonzero(counted)
        words = np.ascontiguousarray(wanted[counted]).view("<i4")[:, 0]
        last = np.full(len(cells), 2 * sixteenths + labels)
        return cells, np.column_stack([moves[0][across], moves[1][down], words, last])
