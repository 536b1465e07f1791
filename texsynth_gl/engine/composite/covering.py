"""The numbers by which an overlay covers, found from samples of its heights and the base's.

The overlay rises through the base like water. To cover a given share, its water level must be that
quantile of the levels that the samples need. passes/cover.py applies the result to each pixel.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from texsynth_gl.engine.composite.noise import Patches
from texsynth_gl.engine.passes.cover import BURIALS, TOP, CoverParameters
from texsynth_gl.image.picture import Array

SAMPLES = 96  # a material's heights are sampled at this number of places, squared

_FLATTEST = 512  # the least spread of 16-bit heights, so that a flat base still gives a soft edge
_RELIEF = 3  # the overlay's heights are given this much less spread than the base's
_MOST_GAIN = 0.6  # so that a flat overlay's noise is not magnified into relief
# The spread of the noise beside that of the base, at a `patchiness` of 1. More could overflow.
_PATCHIEST = 6


class Relief(NamedTuple):
    """Heights from all over a material, as 16-bit `words`. They are bytes so as to be hashable."""

    words: bytes
    step: float  # the mean difference between neighbouring pixels of the output

    @property
    def samples(self) -> Array:
        return np.frombuffer(self.words, np.uint16).astype(np.int32)

    @property
    def mean(self) -> int:
        return int(self.samples.sum(dtype=np.int64)) // len(self.samples)

    @property
    def deviation(self) -> int:
        """5/4 of the mean absolute deviation: about the standard deviation, but in exact
        integers.
        """
        total = int(np.abs(self.samples - self.mean).sum(dtype=np.int64))
        return 5 * total // (4 * len(self.samples))

    @property
    def spread(self) -> int:
        return max(self.deviation, _FLATTEST)

    def noise_for(self, patchiness: float) -> int:
        """The spread of the noise that gives an overlay on this base that `patchiness`.

        A flat base has no low parts to choose by, so noise makes up the spread that it lacks.
        """
        return max(round(self.spread * _PATCHIEST * patchiness**2), _FLATTEST - self.deviation)


@lru_cache(64)
def covering_of(
    base: Relief,
    over: Relief,
    noise: Patches,
    waves: int,
    under: tuple[CoverParameters, Relief] | None,
    thickness: float,
    high_first: bool,
) -> CoverParameters:
    """The numbers by which the overlay with the heights `over` covers the `base`.

    `waves` is the spread of the `noise`, in units of height. `under` is the last overlay below this
    one that buries the base. The last two are `Overlay`'s.
    """
    mean, spread = base.mean, base.spread
    # The gain leaves room for the overlay's tallest and deepest parts.
    above, beneath = int(over.samples.max()) - over.mean, over.mean - int(over.samples.min())
    room = min((TOP - mean) / max(above, 1), mean / max(beneath, 1))
    gain = round(4096 * min(spread / _RELIEF / over.spread, _MOST_GAIN, room))
    # An overlay that takes the high parts first is like paint, and so a quarter as thick.
    lift = round(thickness * (128 if high_first else 512))
    result = CoverParameters(mean, over.mean, gain, spread, waves, lift, high_first, np.empty(0))
    # The table has a row for the bare base, and one for each depth that `under` may bury it to.
    grounds = [base.samples]
    if under:
        lower, gap = under[0], under[0].gap(base.samples, under[1].samples)
        levels = (np.arange(1, BURIALS) * 2 + 1 - BURIALS) * spread // (BURIALS // 2)
        grounds += [lower.height(base.samples, gap, int(level)) for level in levels]
    wave = result.wave(noise.samples(SAMPLES))
    rows = [_levels(-result.gap(ground, over.samples) - wave, spread) for ground in grounds]
    return replace(result, levels=np.stack(rows).astype(np.int32))


def _levels(needed: Array, spread: int) -> Array:
    """(256, 2) water levels, by the mask's byte, from the level `needed` to cover each sample.

    The first decides the overlay's edge. The second changes more gently, and decides its height.
    """
    shares = np.arange(256)
    edge = np.sort(needed)[shares * (len(needed) - 1) // 255]
    # A rare pit or peak must not be levelled all at once, by one step of the mask.
    step = spread // 6
    gentle = np.minimum(edge, edge[0] + shares * step)
    gentle = np.where(shares < 128, gentle, np.maximum(edge, edge[-1] - shares[::-1] * step))
    # Eased, where those limits would meet with a jump in the middle.
    limited = np.clip(gentle, *(edge[127] + way * np.abs(shares - 127) * step for way in (-1, 1)))
    return np.stack([edge, limited], -1)
