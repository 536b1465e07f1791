"""Choosing a patch for each cell. shaders/place.frag has the costs.

Cells form groups of 3×3, and all groups are filled at once in nine turns. A cell sees its own group
and the eight cells around it, so it depends on a bounded area and not on the window.
"""

from collections.abc import Hashable

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.hashing import GOLDEN
from texsynth_gl.engine.layout.constraints import CellConstraints
from texsynth_gl.engine.layout.grid import ACROSS, ALONG, RibbonGrid, table
from texsynth_gl.engine.layout.inputs import Atlas, Placing
from texsynth_gl.engine.stages import Keep, Stage
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.rules import SLOPE_BITS

_MARGINS = (1, 2), (0, 1)  # the groups before and after that a cell can depend on, each way


class PlacementStage(Stage):
    """A texel for each cell, which says what leads from the output to its patch of the atlas."""

    keep = Keep.ALWAYS
    bytes_per_texel, tile_side = 16, 12

    def __init__(
        self,
        analysis: Analysis,
        frame: RibbonGrid,
        salt: int,
        reshuffle: bool,
        recipe: Hashable,
        wishes: CellConstraints | None = None,
    ) -> None:
        self._analysis, self._frame, self.recipe = analysis, frame, recipe
        self._wishes = wishes
        summary, rules = analysis.summary, frame.rules
        self._corner, self._room = (frame.turned(pair) for pair in _room(analysis))
        sides = [cells.mean_size << frame.level for cells in frame.cells]
        width, length = self._room
        lean = length * rules.slope >> SLOPE_BITS
        costs = rules.costs
        self.placing = Placing(
            Atlas.of(analysis),
            analysis.tables["sites"],
            analysis.tables["borders"],
            summary.site_level,
            room=(
                *frame.turned((0 if frame.lanes else width, 0)),
                *frame.turned((lean if frame.lanes else 0, length)),
            ),
            halves=(
                *frame.turned((sides[ACROSS] // 2, 0)),
                *frame.turned((sides[ALONG] * frame.slope >> SLOPE_BITS + 1, sides[ALONG] // 2)),
            ),
            per_side=((1 << 16) // summary.patch[0], (1 << 16) // summary.patch[1]),
            first_onward=2 * frame.lanes,
            salt=salt,
            repeats=(costs.twin, costs.landmark, costs.reuse, costs.same_piece),
            penalties=(costs.unchanged * reshuffle, costs.central, costs.unusable),
            tries=rules.tries,
            draws=rules.draws,
            offers=wishes.table if wishes else None,
            offered=(summary.working, summary.shape(summary.working)[0]),
        )

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        (left, right, ribbons), (top, bottom, courses) = (
            self._tabulated(direction, rect.origin[direction], rect.size[direction])
            for direction in (ACROSS, ALONG)
        )
        area = Rect.between(left, top, right, bottom)
        centres = ribbons[0, : area.width, :2], courses[0, : area.height, :2]
        wishes = self._wishes.listed(*centres) if self._wishes else None
        return Buffer(backend.place(self.placing, ribbons, courses, area.size, wishes), area, rect)

    def _tabulated(self, direction: int, start: int, count: int) -> tuple[int, int, Array]:
        """The first and last cell of whole groups around these, and shaders/cells.glsl's table."""
        frame, axis = self._frame, self._frame.cells[direction]
        before, after = _MARGINS[direction]
        first, last = axis.group(np.array([start, start + count - 1])).tolist()
        starts = axis.first_of(np.arange(first - before, last + after + 2))
        cells = np.arange(starts[0], starts[-1])
        middles, numbers = axis.centre(cells), axis.wrapped(cells)
        centres = frame.positions(direction, middles)
        phases = frame.phases(centres)
        corners = np.zeros_like(centres)
        if direction == ACROSS:
            corners += (
                self._lanes(
                    numbers % (axis.count // axis.parts) if axis.period else numbers, phases
                )
                if frame.lanes
                else self._corner
            )
        elif frame.slope:  # a ribbon leans in whole samples, and a lane not
            leaning, shear = frame.leaning, frame.shear(middles)
            exact = leaning.aside((leaning.rise << frame.level) + leaning.shear, middles)
            corners[:, ACROSS] = (frame.lean(middles) << frame.level) + shear - exact
            centres[:, int(frame.rules.horizontal)] += shear
        places = 4 * (axis.group(cells) - first + before) + axis.rank(cells)
        rows = (
            np.column_stack([centres, phases]),
            np.column_stack([corners[:, :: -1 if frame.rules.horizontal else 1], numbers, places]),
            np.column_stack([starts[:-1] - starts[0], np.diff(starts)]),
            frame.twist(cells)[:, None] if direction == ALONG else np.array([[axis.count]]),
        )
        return int(starts[0]), int(starts[-1]), table(*rows)

    def _lanes(self, numbers: Array, phases: Array) -> Array:
        """(N, 2), across and along: where each ribbon's lane starts in the atlas.

        Any cut across two different planks or lines would show, so a ribbon keeps to the same ones.
        Steps of the golden ratio use all lanes evenly, and never the same ones side by side.
        """
        frame, (width, length) = self._frame, self._room
        lanes = np.empty((len(numbers), 2), np.int64)
        turn = (numbers * GOLDEN + self.placing.salt) % (1 << 32)
        # Outer lanes that lean are in the room for only a part of their length.
        lean = length * frame.rules.slope >> SLOPE_BITS + 1
        width += abs(lean)
        # Only the outermost show a photo's outer boards, so those come up more often.
        outer = (frame.turned(frame.summary.size)[ACROSS] - width) * bool(frame.lattice)
        lanes[:, ACROSS] = ((turn * (width + outer) >> 32) - outer // 2).clip(0, width)
        lanes[:, ACROSS] -= abs(lean) // 2
        width -= abs(lean)
        lanes[:, ALONG] = length // 2
        lanes += self._corner
        if lattice := self._analysis.summary.lattice:
            points = lanes[:, :: -1 if frame.rules.horizontal else 1]
            points[...] = self.placing.atlas.snapped(
                points, self.placing.atlas.error(points, phases)
            )
            if not frame.turned(self._analysis.summary.wrap)[ACROSS]:
                inward = np.sign(self._corner[ACROSS] + width // 2 - lanes[:, ACROSS])
                outside = 2 * np.abs(self._corner[ACROSS] + width // 2 - lanes[:, ACROSS]) > width
                lanes[:, ACROSS] += round(lattice.period) * inward * outside
        return lanes - (lean, length // 2)


def _room(analysis: Analysis) -> tuple[Pair, Pair]:
    """The corner and size of the area in which a patch's centre leaves all of it in the atlas."""
    summary = analysis.summary
    (x, width), (y, height) = (
        (0, size) if wraps else (min(half, size // 2), max(size - 2 * half, 0))
        for size, wraps, half in zip(summary.size, summary.wrap, summary.patch_reach, strict=True)
    )
    return (x, y), (width, height)
