"""The texture from so far off that a pixel covers most of a patch, or many.

Placing and mending every patch would cost as much as the full-size picture, and none of that work
would show. So each pixel takes a patch by chance, or the likeliest of a few under a guide.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from texsynth_gl.base.picture import Array
from texsynth_gl.synthesis import hashing, packing
from texsynth_gl.synthesis.controls import pins
from texsynth_gl.synthesis.placement.ownership import OwnershipStage

_TRIES = 24  # enough to find a label that covers a tenth of the exemplar, nine times in ten
_UNUSABLE = 1 << 12  # more than any difference of four bytes


@dataclass(eq=False)
class Distance:
    start: OwnershipStage
    pinners: Sequence[pins.Pinner]

    def words(self, level: int, xs: Array, ys: Array) -> Array:
        """For samples at `xs` by `ys` within the first repeat."""
        start, summary = self.start, self.start.analysis.summary
        bits = hashing.hash_at(xs, ys[:, None], start.salt)
        chance = np.full(bits.shape, start.shuffle, np.float32)
        if start.randomness:
            chance *= start.randomness.sample(level, xs, ys)[..., 0] / np.float32(255)
        home = start.home.at(np.stack(np.meshgrid(xs, ys), -1)) % summary.size
        moves = hashing.unit(bits) < chance
        x, y = np.where(moves, self._drawn(level, xs, ys, bits), np.moveaxis(home, -1, 0))
        return packing.pinned(
            packing.pack(x, y), pins.gather(self.pinners, summary.coarsest, xs, ys)
        )

    def _drawn(self, level: int, xs: Array, ys: Array, bits: Array) -> Array:
        """(2, H, W) positions in the atlas."""
        analysis, placement = self.start.analysis, self.start.sketched or self.start.placement
        wanted = placement.target.sample(level, xs, ys) if placement.target else None
        tries = _TRIES if wanted is not None or analysis.summary.restricted else 1
        best, least = np.zeros((2, *bits.shape), np.int64), np.full(bits.shape, 2 * _UNUSABLE)
        for attempt in range(tries):
            drawn = hashing.hash_at(bits, np.array([attempt]), placement.salt)
            sides = zip((drawn & 0xFFFF, drawn >> 16), analysis.summary.size, strict=True)
            x, y = ((half * side >> 16).astype(np.int64) for half, side in sides)
            cost = _UNUSABLE * ~analysis.usable(x, y)
            if wanted is not None:
                gaps = np.abs(analysis.at("look_guide", x, y).astype(np.int16) - wanted).sum(-1)
                cost += gaps * (wanted.any(-1) | (not analysis.summary.sketched))
            best, least = np.where(cost < least, (x, y), best), np.minimum(cost, least)
        return best
