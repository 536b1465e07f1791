"""What a layout is asked for, and what it gives."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Protocol

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine.controls.shuffling import Shuffling
from texsynth_gl.engine.controls.steering import Steering
from texsynth_gl.engine.layout.inputs import Weeding
from texsynth_gl.engine.rerolls.dabs import Dab
from texsynth_gl.engine.rerolls.fitting import DabFit, Spot
from texsynth_gl.engine.stages import Stage
from texsynth_gl.engine.stores import Memo
from texsynth_gl.material.material import Material


@dataclass(frozen=True, eq=False)
class LayoutInputs:
    """`lattice` is the output's, which tiling may have bent a little. With `reshuffle` no cell
    carries on its neighbour's patch."""

    material: Material
    analysis: Analysis
    lattice: Lattice | None
    steering: Steering
    shuffling: Shuffling
    salt: int
    reshuffle: bool
    recipe: Hashable
    memo: Memo


class PatchLayout(Protocol):
    @property
    def stage(self) -> Stage:
        """The blocks of the coarsest level before correction."""

    @property
    def weeding(self) -> Weeding | None:
        """How cut things are taken away, if they are."""

    def fit(self, dab: Dab, spot: Spot) -> DabFit:
        """A patch for a reroll, and a cut like the layout's own."""
