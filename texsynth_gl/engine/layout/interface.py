"""The interface between the chain of stages and a layout, whether today's or a frozen one."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Protocol

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine.controls.shuffling import Shuffling
from texsynth_gl.engine.controls.steering import Steering
from texsynth_gl.engine.controls.variation import VariationField
from texsynth_gl.engine.passes.cut_steps import CutParameters
from texsynth_gl.engine.passes.weed import WeedParameters
from texsynth_gl.engine.rerolls.dabs import Dab
from texsynth_gl.engine.rerolls.fitting import DabFit, Spot
from texsynth_gl.engine.stages import Stage
from texsynth_gl.engine.stores import Memo
from texsynth_gl.material.material import Material


@dataclass(frozen=True, eq=False)
class LayoutInputs:
    """All that a layout is built from."""

    material: Material
    analysis: Analysis
    lattice: Lattice | None  # the output's, which a tile may have stretched a little to fit
    steering: Steering
    shuffling: Shuffling
    variation: VariationField | None
    salt: int  # seeds the choice of patches
    variant: int  # above 0, other patches are chosen, but lanes and planks' ends stay in place
    reshuffle: bool  # whether cells should avoid continuing a neighbour's patch
    recipe: Hashable  # equal in textures that place the same patches: see `Stage.recipe`
    memo: Memo


class PatchLayout(Protocol):
    """What a layout gives to the chain. scene/layouts.py picks the class."""

    @property
    def stage(self) -> Stage:
        """The stage that makes the coarsest level before correction, in blocks of 2×2 samples."""

    @property
    def cutting(self) -> CutParameters | None:
        """The costs of its cuts, or None if it is a frozen layout with costs of another form."""

    @property
    def weeding(self) -> WeedParameters | None:
        """How things that a cut goes through are removed, or None if they are left."""

    def fit(self, dab: Dab, spot: Spot) -> DabFit:
        """Choose a patch for one dab of a reroll, and cut it in at the layout's own costs."""
