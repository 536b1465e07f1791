"""The texture from so far off that a pixel covers most of a patch, or many.

Placing and mending every patch would cost as much as the full-size picture, and none of that work
would show. So each pixel takes a patch by chance, or the likeliest of a few under a guide.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from texsynth_gl.engine import hashing, packing
from texsynth_gl.engine.controls import pins
from texsynth_gl.engine.controls.fields import OutputField
from texsynth_gl.engine.controls.shuffling import Shuffling
from texsynth_gl.engine.passes.scatter import ScatterParameters, drawn
from texsynth_gl.image.picture import Array

_TRIES = 24  # enough to find a label that covers a tenth of the exemplar, nine times in ten


@dataclass(eq=False)
class FarPatches:
    """Patches drawn by chance, under the `target` labels if there are any."""

    shuffling: Shuffling
    target: OutputField | None
    salt: int

    @cached_property
    def scattering(self) -> ScatterParameters:
        analysis = self.shuffling.analysis
        summary, usable = analysis.summary, analysis.tables["usable"].view(np.uint8)
        tries = _TRIES if self.target or summary.restricted else 1
        return ScatterParameters(
            (self.shuffling.salt, self.salt), summary.size, usable, summary.working, tries
        )

    @property
    def plain(self) -> bool:
        """Whether no control is in use, so that `scattering` says it all."""
        controls = self.shuffling
        return controls.share == 1 and not (controls.randomness or controls.pinners or self.target)

    def words(self, level: int, xs: Array, ys: Array) -> Array:
        """(H, W) words for the samples at `xs` by `ys` of a tile's first repeat, under all
        controls."""
        controls, summary = self.shuffling, self.shuffling.analysis.summary
        bits = hashing.hash_at(xs, ys[:, None], controls.salt)
        chance = np.full(bits.shape, controls.share, np.float32)
        if controls.randomness:
            chance *= controls.randomness.sample(level, xs, ys)[..., 0] / np.float32(255)
        home = controls.home.at(np.stack(np.meshgrid(xs, ys), -1)) % summary.size
        moves = hashing.unit(bits) < chance
        x, y = np.where(
            moves,
            drawn(self.scattering, bits, self._misfit(level, xs, ys)),
            np.moveaxis(home, -1, 0),
        )
        return packing.pinned(
            packing.pack(x, y), pins.gather(controls.pinners, summary.coarsest, xs, ys)
        )

    def _misfit(self, level: int, xs: Array, ys: Array) -> Callable[[Array, Array], Array] | None:
        """A function that says how far the atlas's labels at x, y are from each sample's wanted
        ones."""
        if not self.target:
            return None
        analysis, wanted = self.shuffling.analysis, self.target.sample(level, xs, ys)
        counts = wanted.any(-1) | (not analysis.summary.sketched)
        return lambda x, y: (
            np.abs(analysis.at("look_guide", x, y).astype(np.int16) - wanted).sum(-1) * counts
        )
