"""Choosing a patch for each cell. This module prepares the tables, and shaders/place.frag compares.

Cells form groups of 3×3, and all groups are filled at once in nine turns, one cell of each group a
turn. A cell sees its own group and the eight cells around it, so it depends on a bounded area and
not on the window.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.controls.variation import VariationField
from texsynth_gl.engine.hashing import GOLDEN, salt_of
from texsynth_gl.engine.layout.constraints import CellConstraints
from texsynth_gl.engine.layout.grid import ACROSS, ALONG, RibbonGrid
from texsynth_gl.engine.passes.atlas import AtlasGeometry, table
from texsynth_gl.engine.passes.place import NO_CONTENT, PlaceParameters, PlacePass
from texsynth_gl.engine.stages import Keep, Stage
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.rules import SLOPE_BITS

# Across and along: how many groups before and after its own a cell can depend on.
_MARGINS = (1, 2), (0, 1)


class PlacementStage(Stage):
    """A texel for each cell, which holds the offset from the output to the cell's patch in the
    atlas. The stage's x counts ribbons, and its y counts courses.

    A `variant` of a tile avoids the patches that up to four `rivals` have in the same cells.
    """

    keep = Keep.ALWAYS
    bytes_per_texel, tile_side = 16, 12

    def __init__(
        self,
        analysis: Analysis,
        grid: RibbonGrid,
        salt: int,
        reshuffle: bool,
        recipe: Hashable,
        constraints: CellConstraints | None = None,
        variation: VariationField | None = None,
        variant: int = 0,
        rivals: Sequence[Stage] = (),
    ) -> None:
        self._grid, self._constraints, self.recipe = grid, constraints, recipe
        self._variation = variation = variation if variation and variation.steering else None
        self.inputs = tuple(rivals)
        self._lane_salt = salt  # the same in all variants of a tile, so that their lines join
        summary, rules = analysis.summary, grid.rules
        # Where patches' centres may lie in the atlas, across and along.
        self._corner, self._room = (grid.swapped(pair) for pair in _room(analysis))
        sides = [cells.mean_size << grid.level for cells in grid.cells]
        width, length = self._room
        lean = length * rules.slope >> SLOPE_BITS  # pixels across, over the room's length
        costs = rules.costs
        self.placing = PlaceParameters(
            AtlasGeometry.of(analysis),
            analysis.tables["sites"],
            analysis.tables["borders"],
            summary.site_level,
            room=(
                *grid.swapped((0 if grid.lanes else width, 0)),
                *grid.swapped((lean if grid.lanes else 0, length)),
            ),
            halves=(
                *grid.swapped((sides[ACROSS] // 2, 0)),
                *grid.swapped((sides[ALONG] * grid.slope >> SLOPE_BITS + 1, sides[ALONG] // 2)),
            ),
            per_side=((1 << 16) // summary.patch[0], (1 << 16) // summary.patch[1]),
            first_onward=2 * grid.lanes,
            salt=salt_of(salt, 0, variant) if variant else salt,
            repeats=(costs.twin, costs.landmark, costs.reuse, costs.same_piece),
            penalties=(costs.unchanged * reshuffle, costs.central, costs.unusable),
            twin_reach=costs.twin_reach,
            tries=rules.tries,
            draws=rules.draws,
            offers=constraints.table if constraints else None,
            offered=(summary.working, summary.shape(summary.working)[0]),
            quarters=variation.quarters if variation else NO_CONTENT,
            steering=variation.steering if variation else 0,
        )

    def _tables(self, rect: Rect) -> tuple[Rect, Array, Array]:
        """The cells that those of `rect` depend on, and the tables of their ribbons and courses."""
        (left, right, ribbons), (top, bottom, courses) = (
            self._cell_table(direction, rect.origin[direction], rect.size[direction])
            for direction in (ACROSS, ALONG)
        )
        return Rect.between(left, top, right, bottom), ribbons, courses

    def needs(self, rect: Rect) -> tuple[Rect, ...]:
        return (self._tables(rect)[0],) * len(self.inputs) if self.inputs else ()

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        area, ribbons, courses = self._tables(rect)
        centres = ribbons[0, : area.width, :2], courses[0, : area.height, :2]
        constraints = self._constraints.listed(*centres) if self._constraints else None
        work = PlacePass(area, self.placing, ribbons, courses, constraints, self._wanted(area))
        if inputs:
            work = work._replace(
                rivals=np.dstack([backend.read(one, area)[..., 2] for one in inputs])
            )
        return backend.apply(work)._replace(valid=rect)

    def _wanted(self, cells: Rect) -> Array | None:
        """(courses, ribbons, 4): the content that the variation asks of these cells' quarters."""
        if not self._variation:
            return None
        grid = self._grid
        across, along = (
            grid.axes[direction].position(grid.level, grid.cells[direction].centre(indices))
            for direction, indices in ((ACROSS, cells.xs), (ALONG, cells.ys))
        )
        if grid.rules.horizontal:
            return self._variation.wanted_quarters(along, across).swapaxes(0, 1)
        return self._variation.wanted_quarters(across, along)

    def _cell_table(self, direction: int, start: int, count: int) -> tuple[int, int, Array]:
        """The table that shaders/cells.glsl describes, for `count` cells from `start` in one
        direction. It covers whole groups, with margins; the first two results are that range of
        cells."""
        grid, axis = self._grid, self._grid.cells[direction]
        before, after = _MARGINS[direction]
        first, last = axis.group(np.array([start, start + count - 1])).tolist()
        starts = axis.first_of(np.arange(first - before, last + after + 2))
        cells = np.arange(starts[0], starts[-1])
        middles, numbers = axis.centre(cells), axis.wrapped(cells)
        centres = grid.positions(direction, middles)
        phases = grid.phases(centres)
        corners = np.zeros_like(centres)
        if direction == ACROSS and grid.lanes:
            lanes = numbers % (axis.count // axis.parts) if axis.period else numbers
            corners += self._lane_starts(lanes, phases)
        elif direction == ACROSS:
            corners += self._corner
        elif grid.slope:  # a ribbon leans in whole samples; its lane makes up the rounding
            leaning, shear = grid.leaning, grid.shear(middles)
            exact = leaning.share((leaning.rise << grid.level) + leaning.shear, middles)
            corners[:, ACROSS] = (grid.lean(middles) << grid.level) + shear - exact
            centres[:, int(grid.rules.horizontal)] += shear
        group_and_rank = 4 * (axis.group(cells) - first + before) + axis.rank(cells)
        rows = (
            np.column_stack([centres, phases]),
            np.column_stack([grid.swapped_columns(corners), numbers, group_and_rank]),
            np.column_stack([starts[:-1] - starts[0], np.diff(starts)]),
            grid.ribbon_shift(cells)[:, None] if direction == ALONG else np.array([[axis.count]]),
        )
        return int(starts[0]), int(starts[-1]), table(*rows)

    def _lane_starts(self, numbers: Array, phases: Array) -> Array:
        """(N, 2), across and along: where the lane of each of these ribbons starts in the atlas.

        A cut between two different planks or lines would show, so a ribbon takes all its patches
        from one lane. Steps of the golden ratio use all lanes evenly, and never put the same ones
        side by side.
        """
        grid, (width, length) = self._grid, self._room
        lanes = np.empty((len(numbers), 2), np.int64)
        fraction = (numbers * GOLDEN + self._lane_salt) % (1 << 32)
        # A slanting lane is worth using even if only half its length lies in the room.
        lean = length * grid.rules.slope >> SLOPE_BITS + 1  # from a lane's middle to its end
        span = width + abs(lean)
        # Only the outermost lanes show a photo's outer boards, so those lanes come up more often.
        extra = (grid.swapped(grid.summary.size)[ACROSS] - span) * bool(grid.lattice)
        across = ((fraction * (span + extra) >> 32) - extra // 2).clip(0, span)
        lanes[:, ACROSS], lanes[:, ALONG] = across - abs(lean) // 2, length // 2
        lanes += self._corner
        if lattice := grid.summary.lattice:
            atlas, points = self.placing.atlas, grid.swapped_columns(lanes)
            points[...] = atlas.snapped(points, atlas.error(points, phases))
            if not grid.swapped(grid.summary.wrap)[ACROSS]:
                # A lane that snapping has moved out of the room goes one period back in.
                inward = self._corner[ACROSS] + width // 2 - lanes[:, ACROSS]
                outside = 2 * np.abs(inward) > width
                lanes[:, ACROSS] += round(lattice.period) * np.sign(inward) * outside
        return lanes - (lean, length // 2)


def _room(analysis: Analysis) -> tuple[Pair, Pair]:
    """The corner and size of the area in which a patch's centre must lie for the whole patch to
    be inside the atlas. Along an axis that wraps, that is anywhere."""
    summary = analysis.summary
    (x, width), (y, height) = (
        (0, size) if wraps else (min(half, size // 2), max(size - 2 * half, 0))
        for size, wraps, half in zip(summary.size, summary.wrap, summary.patch_reach, strict=True)
    )
    return (x, y), (width, height)
