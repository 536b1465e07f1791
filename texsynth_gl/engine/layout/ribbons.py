"""The stages of the layout, put together."""

import math
from dataclasses import replace
from functools import partial

import msgspec
import numpy as np

from texsynth_gl.engine.hashing import GOLDEN
from texsynth_gl.engine.layout.constraints import CellConstraints
from texsynth_gl.engine.layout.cutting import OwnershipStage, Sketched
from texsynth_gl.engine.layout.flooring import FloorStage
from texsynth_gl.engine.layout.grid import ALONG, RibbonGrid
from texsynth_gl.engine.layout.inputs import Atlas, Weeding
from texsynth_gl.engine.layout.interface import LayoutInputs
from texsynth_gl.engine.layout.placing import PlacementStage
from texsynth_gl.engine.layout.weeding import WeedingStage
from texsynth_gl.engine.rerolls import fitting
from texsynth_gl.engine.rerolls.dabs import Dab
from texsynth_gl.engine.stages import Stage

_STOCK = 3000  # patches of each exemplar that a reroll chooses from, for up to three
_SHORTLIST, _STRETCHES = 6, 4  # patches, or stretches of its ribbons, whose cuts it compares
_FAR = 1000  # cells, within which those lie
_MIDDLE = np.zeros((1, 2), np.int64)


class RibbonLayout:
    def __init__(self, brief: LayoutInputs) -> None:
        rules = brief.analysis.summary.rules.ribbons
        assert rules
        summary, steering, holes = brief.analysis.summary, brief.steering, brief.material.holes
        self._brief = brief
        self._frame = RibbonGrid(
            summary, rules, steering.axes, brief.lattice, holes[0] if holes else None
        )
        sketch = None
        if summary.sketched and steering.target:
            # Labels may be anywhere in the exemplar, and say themselves how common each thing is.
            costs = msgspec.structs.replace(rules.costs, twin=0, landmark=0, reuse=0, central=0)
            free = msgspec.structs.replace(rules, lanes=False, slope=0, planks=None, costs=costs)
            sketch = Sketched(steering.target, self._stage(replace(self._frame, rules=free), True))
        owned, shuffling = self._stage(self._frame, not sketch, sketch), brief.shuffling
        self._cutting = owned.cutting
        self.stage: Stage = owned
        self.weeding: Weeding | None = None
        # Plain tiling must stay exact, and jitter is meant to tear things.
        if rules.weeding and shuffling.share and not shuffling.jitters:
            sparing = [owned.painted] * bool(sketch) + [shuffling.still] * bool(
                shuffling.randomness
            )
            things, level = brief.analysis.tables["things"], summary.coarsest
            self.weeding = Weeding(things, summary.working, summary.size, level, rules.weeding)
            self.stage = WeedingStage(self.weeding, owned, sparing)

    def _stage(
        self, frame: RibbonGrid, steered: bool, sketch: Sketched | None = None
    ) -> OwnershipStage:
        brief, steering, wishes = self._brief, self._brief.steering, None
        if steered and (steering.target or steering.original):
            table = brief.memo.get("wished", lambda: CellConstraints.table_of(brief.analysis))
            target = steering.target, steering.guide_weight
            wishes = CellConstraints(brief.analysis, frame, table, *target, steering.original)
        recipe = brief.recipe, "ribbons", steered
        placed = (
            FloorStage(Atlas.of(brief.analysis), frame, frame.rules.planks, brief.salt, recipe)
            if frame.rules.planks
            else PlacementStage(brief.analysis, frame, brief.salt, brief.reshuffle, recipe, wishes)
        )
        return OwnershipStage(brief.analysis, frame, placed, brief.shuffling, sketch)

    def fit(self, dab: Dab, spot: fitting.Spot) -> fitting.DabFit:
        frame = self._frame
        slides = frame.lanes and not dab.source and not frame.summary.guided
        offers = (slides and self._further_on(dab, spot)) or self._patches(dab, spot.beneath)
        return fitting.fit(dab, offers, self._cutting, spot.beneath, 1 << frame.level)

    def _patches(self, dab: Dab, beneath: fitting.Beneath) -> list[fitting.Beneath]:
        brief, (width, height) = self._brief, self._frame.summary.size
        count = _STOCK * min(len(brief.material.layout.pieces), 3)
        stride = math.isqrt(width * height // count) + 1
        sides = (np.arange(min(stride, side) // 2, side, stride) for side in (width, height))
        centres = np.stack(np.meshgrid(*sides), -1).reshape(-1, 2)
        if brief.lattice:
            atlas, wanted = self._cutting.atlas, self._frame.phases(np.array([dab.centre]))
            for _ in range(2):  # the drift is a little different there
                centres = atlas.snapped(centres, atlas.error(centres, wanted))
        stock = fitting.DabCandidates(brief.analysis, centres, stride, brief.salt)
        return [partial(np.add, centre) for centre in stock.patches(dab, beneath, _SHORTLIST)]

    def _further_on(self, dab: Dab, spot: fitting.Spot) -> list[fitting.Beneath]:
        """Lines go on only in their own ribbons, so these are shown as they are further along."""
        frame, found = self._frame, []
        period = frame.axes[ALONG].count(frame.level) or _FAR * frame.cells[ALONG].size
        here = spot.beneath(_MIDDLE)
        for number in range(dab.number * _STRETCHES, (dab.number + 1) * _STRETCHES):
            along = period * ((number + 1) * GOLDEN % (1 << 32)) >> 32
            there = spot.elsewhere(frame.turned((int(frame.lean(np.array(along))), along)))
            if there and np.abs(frame.summary.shortest(there(_MIDDLE) - here)).max() > dab.inner:
                found.append(there)
        return found
