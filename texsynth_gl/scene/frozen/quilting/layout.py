"""The stages of this layout, and how it fits a reroll."""

from dataclasses import replace
from functools import partial

import numpy as np

from texsynth_gl.engine.layout.cells import CellAxis
from texsynth_gl.engine.layout.interface import LayoutInputs
from texsynth_gl.engine.rerolls import fitting
from texsynth_gl.engine.rerolls.dabs import Dab
from texsynth_gl.engine.stages import Stage
from texsynth_gl.scene.frozen.quilting.catalogue import Catalogue
from texsynth_gl.scene.frozen.quilting.cuts import cheapest_path, seam_error
from texsynth_gl.scene.frozen.quilting.patches import Placement
from texsynth_gl.scene.frozen.quilting.quilt import QuiltStage, SketchStage
from texsynth_gl.scene.frozen.quilting.twins import TwinCosts


class QuiltLayout:
    weeding = None

    def __init__(self, brief: LayoutInputs) -> None:
        self._placement = placement = _placement(brief)
        sketch = brief.steering.target if brief.analysis.summary.sketched else None
        plain = replace(placement, target=None) if sketch else placement
        self.stage: Stage = QuiltStage(plain, brief.shuffling)
        if sketch:
            guided = replace(placement, spacing=None, recipe=(brief.recipe, "sketch"))
            self.stage = SketchStage(self.stage, QuiltStage(guided, brief.shuffling), sketch)

    def fit(self, dab: Dab, spot: fitting.Spot) -> fitting.DabFit:
        placement, (radii, band), beneath = self._placement, fitting.band_of(dab), spot.beneath
        centres = placement.in_line(placement.catalogue.points, dab.centre)
        stock = fitting.DabCandidates(
            placement.analysis, centres, placement.catalogue.stride, placement.salt
        )
        (centre,) = stock.patches(dab, beneath, 1)
        new, old = (np.moveaxis(places, -1, 0) for places in (centre + band, beneath(band)))
        error = seam_error(placement.analysis, new, old)
        # Twice round, since the middle of such a path all but closes.
        path = cheapest_path(np.concatenate([error, error])[..., None])[0]
        half = len(band) // 2
        return fitting.DabFit(partial(np.add, centre), radii[np.roll(path[half : 3 * half], half)])


def _placement(brief: LayoutInputs) -> Placement:
    analysis, steering, rules = (
        brief.analysis,
        brief.steering,
        brief.analysis.summary.rules.quilting,
    )
    places = [piece.place for piece in brief.material.layout.pieces]
    catalogue = brief.memo.get("catalogue", partial(Catalogue, analysis, places, rules.candidates))
    cells, spacing = _cell_axes(brief), None
    if rules.spaced:
        costs = partial(TwinCosts, analysis, catalogue, cells, brief.reshuffle)
        spacing = brief.memo.get(("spacing", cells), costs)
    return Placement(
        analysis,
        catalogue,
        cells,
        brief.salt,
        brief.lattice,
        spacing,
        steering.target,
        steering.guide_weight,
        steering.original,
        (brief.recipe, "placement"),
    )


def _cell_axes(brief: LayoutInputs) -> tuple[CellAxis, CellAxis]:
    holes, sides = brief.material.holes, brief.analysis.summary.patch
    across, down = (
        CellAxis.over(side, axis.period, (holes[0].origin[i], holes[0].size[i]) if holes else None)
        for i, (axis, side) in enumerate(zip(brief.steering.axes, sides, strict=True))
    )
    return across, down
