"""Today's layout: it puts the stages for placing, cutting and weeding together."""

import math
from dataclasses import replace
from functools import partial

import msgspec
import numpy as np

from texsynth_gl.engine.hashing import GOLDEN
from texsynth_gl.engine.layout.constraints import CellConstraints
from texsynth_gl.engine.layout.cutting import OwnershipStage, PaintedLayout
from texsynth_gl.engine.layout.flooring import FloorStage
from texsynth_gl.engine.layout.grid import ALONG, RibbonGrid
from texsynth_gl.engine.layout.interface import LayoutInputs
from texsynth_gl.engine.layout.placing import PlacementStage
from texsynth_gl.engine.passes.atlas import AtlasGeometry
from texsynth_gl.engine.passes.weed import WeedingStage, WeedParameters
from texsynth_gl.engine.rerolls import fitting
from texsynth_gl.engine.rerolls.dabs import Dab
from texsynth_gl.engine.stages import Stage

_CANDIDATES = 3000  # patches that a dab chooses from, for each of up to three exemplars
_SHORTLIST = 6  # the best of those, whose cuts are compared
_STRETCHES = 4  # with lanes, the places along its ribbons that a dab compares instead
_FAR = 1000  # cells, within which those places lie on an endless canvas
_RIVALS = 4  # so many variants in a row avoid each other's patches, and the plain tile's
_MIDDLE = np.zeros((1, 2), np.int64)


class RibbonLayout:
    """The `PatchLayout` of version 1 of the `Ribbons` rules."""

    def __init__(self, inputs: LayoutInputs) -> None:
        summary, steering, holes = inputs.analysis.summary, inputs.steering, inputs.material.holes
        rules, hole = summary.rules.ribbons, holes[0] if holes else None
        assert rules
        self._inputs, shuffling, sketch = inputs, inputs.shuffling, None
        self._grid = grid = RibbonGrid(summary, rules, steering.axes, inputs.lattice, hole)
        if summary.sketched and steering.target:
            # Painted labels get a layout of their own. It has no lanes or planks, since a label may
            # be anywhere in the exemplar, and repeats cost nothing, since labels may ask for them.
            costs = msgspec.structs.replace(rules.costs, twin=0, landmark=0, reuse=0, central=0)
            free = msgspec.structs.replace(rules, lanes=False, slope=0, planks=None, costs=costs)
            sketch = PaintedLayout(steering.target, self._stage(replace(grid, rules=free), True))
        ownership = self._stage(grid, not sketch, sketch)
        self.cutting = ownership.cutting
        self.stage: Stage = ownership
        self.weeding: WeedParameters | None = None
        # Plain tiling must stay exact, and jitter is meant to tear things.
        if rules.weeding and shuffling.share and not shuffling.jitters:
            sparing = [ownership.painted] if sketch else []
            sparing += [shuffling.still] if shuffling.randomness else []
            things, level = inputs.analysis.tables["things"], summary.coarsest
            self.weeding = WeedParameters(
                things, summary.working, summary.size, level, rules.weeding
            )
            self.stage = WeedingStage(self.weeding, ownership, sparing)

    def _stage(
        self, grid: RibbonGrid, steered: bool, sketch: PaintedLayout | None = None
    ) -> OwnershipStage:
        """Patches placed and cut on this grid. If `steered`, labels and a photo's own pixels
        constrain them."""
        inputs, constraints = self._inputs, None
        analysis, steering, salt = inputs.analysis, inputs.steering, inputs.salt
        if steered and (steering.target or steering.original):
            table = inputs.memo.get("constraints", partial(CellConstraints.table_of, analysis))
            target = steering.target, steering.guide_weight
            constraints = CellConstraints(analysis, grid, table, *target, steering.original)
        recipe = inputs.recipe, "ribbons", steered
        variation = None if steered and steering.target else inputs.variation  # labels prevail
        if planks := grid.rules.planks:
            floor = FloorStage(
                AtlasGeometry.of(analysis), grid, planks, salt, recipe, inputs.variant
            )
            return OwnershipStage(analysis, grid, floor, inputs.shuffling, sketch)
        # Lattices and lanes offer few patches, so variants must avoid each other's.
        variants = [inputs.variant]
        if inputs.variant and (grid.lattice or grid.lanes) and not constraints:
            variants = [
                0,
                *range(inputs.variant - (inputs.variant - 1) % _RIVALS, inputs.variant + 1),
            ]
        stages: list[Stage] = []
        for variant in variants:
            steers = variation and variation.of_variant(variant)
            given = inputs.reshuffle, (recipe, variant), constraints, steers, variant, stages
            stages.append(PlacementStage(analysis, grid, salt, *given))
        return OwnershipStage(analysis, grid, stages[-1], inputs.shuffling, sketch)

    def fit(self, dab: Dab, spot: fitting.Spot) -> fitting.DabFit:
        grid = self._grid
        in_lanes = grid.lanes and not dab.source and not grid.summary.guided
        contents = (in_lanes and self._further_on(dab, spot)) or self._patches(dab, spot.beneath)
        return fitting.fit(dab, contents, self.cutting, spot.beneath, 1 << grid.level)

    def _patches(self, dab: Dab, beneath: fitting.Content) -> list[fitting.Content]:
        """The shortlist of patches for a dab, from a grid of candidates over the whole atlas."""
        inputs, (width, height) = self._inputs, self._grid.summary.size
        count = _CANDIDATES * min(len(inputs.material.layout.pieces), 3)
        stride = math.isqrt(width * height // count) + 1
        sides = (np.arange(min(stride, side) // 2, side, stride) for side in (width, height))
        centres = np.stack(np.meshgrid(*sides), -1).reshape(-1, 2)
        if inputs.lattice:
            atlas, wanted = self.cutting.atlas, self._grid.phases(np.array([dab.centre]))
            for _ in range(2):  # twice, since the lattice's drift differs where a centre lands
                centres = atlas.snapped(centres, atlas.error(centres, wanted))
        candidates = fitting.DabCandidates(inputs.analysis, centres, stride, inputs.salt)
        return [partial(np.add, centre) for centre in candidates.patches(dab, beneath, _SHORTLIST)]

    def _further_on(self, dab: Dab, spot: fitting.Spot) -> list[fitting.Content]:
        """What a dab could show among lines: the same ribbons, as they are further along.

        Any other patch would break the lines. Places that show much the same as here are left out.
        """
        grid, found = self._grid, []
        period = grid.axes[ALONG].count(grid.level) or _FAR * grid.cells[ALONG].size
        here = spot.beneath(_MIDDLE)
        for number in range(dab.number * _STRETCHES, (dab.number + 1) * _STRETCHES):
            along = period * ((number + 1) * GOLDEN % (1 << 32)) >> 32
            there = spot.elsewhere(grid.swapped((int(grid.lean(np.array(along))), along)))
            if there and np.abs(grid.summary.shortest(there(_MIDDLE) - here)).max() > dab.inner:
                found.append(there)
        return found
