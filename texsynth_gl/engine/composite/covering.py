"""Where an overlay lies, by its mask and both heights: shaders/cover.frag, and its table.

The overlay is a surface that rises through what is below it, like water. Its level at a pixel is
the one at which it would cover the share that the mask names there.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from texsynth_gl.engine.composite.noise import NOISE_BITS, Patches
from texsynth_gl.image.picture import Array

TOP = 65535
# A cover has two numbers a pixel. The first is the height so far. The second holds the depth of
# this overlay in its low ten bits, and above them how deeply the base is buried by all so far.
EDGE, DEEPEST = 512, 1023  # depth 0 is kept for pixels that the overlay leaves untouched
BURIALS = 64
SAMPLES = 96

_FLATTEST = 512
_RELIEF = 3  # the overlay's heights are given this much less spread than the base's
_MOST_GAIN = 0.6
_PATCHY, _MASKED = 1.9, 0.35  # the spread of the noise beside that of the base


@dataclass(frozen=True, eq=False)
class Covering:
    """The numbers by which one overlay covers. Heights run from 0 to TOP.

    The overlay's own heights are moved from `over_mean` to the base's `mean`, and multiplied by
    `gain` 4096ths. `spread` is that of the base's, and `noise` that of the noise. The overlay
    stands `lift` 256ths of its depth proud. `levels` is by burial and by the mask's byte, and has
    one level for the edge and a gentler one for the height.
    """

    mean: int
    over_mean: int
    gain: int
    spread: int
    noise: int
    lift: int
    high_first: bool
    levels: Array

    def gap(self, below: Array, over: Array) -> Array:
        """How far the overlay would stand above what is below it, at level 0."""
        own = np.clip(self.mean + ((over - self.over_mean) * self.gain >> 12), 0, TOP)
        return own + below - 2 * self.mean if self.high_first else own - below

    def wave(self, noise: Array) -> Array:
        return noise * self.noise >> NOISE_BITS

    def height(self, below: Array, gap: Array, level: Array | int) -> Array:
        """Whichever surface is to give way is lowered, so there is no cliff and none is clipped."""
        depth = np.maximum(gap + level, 0)
        height = below if self.high_first else below - np.maximum(level, 0) + depth
        return height + np.minimum(
            np.minimum(depth, self.spread) * self.lift >> 8, TOP - height >> 1
        )

    def cover(self, below: Array, buried: Array, over: Array, mask: Array, noise: Array) -> Array:
        """(H, W, 2), from int32 planes. `mask` has the share, and the same with gentler slopes."""
        share, gentle = mask[..., 0], mask[..., 1]
        gap, wave = self.gap(below, over), self.wave(noise)
        row, scale = np.minimum(buried, len(self.levels) - 1), (EDGE << 16) // self.spread
        level = self.levels[row, share, 0] + wave
        depth = EDGE + (np.clip(gap + level, -self.spread, self.spread) * scale >> 16)
        depth = np.where(share == 255, DEEPEST, np.clip(depth, 1, DEEPEST)) * (share > 0)
        level = self.levels[row, gentle, 1] + wave
        height = np.where(gentle > 0, self.height(below, gap, level), below)
        if not self.high_first:
            burial = np.clip(level, -2 * self.spread, 2 * self.spread - 1) * scale >> 21
            buried = np.maximum(buried, (burial + BURIALS // 2).clip(0, BURIALS - 1) * (gentle > 0))
        return np.stack([height, depth | buried << 10], -1).astype(np.uint16)


class Relief(NamedTuple):
    """SAMPLES squared heights from all over a material, as 16-bit `words` in no order."""

    words: bytes
    step: float  # the mean difference between neighbouring pixels of the output

    @property
    def samples(self) -> Array:
        return np.frombuffer(self.words, np.uint16).astype(np.int32)

    @property
    def mean(self) -> int:
        return int(self.samples.sum(dtype=np.int64)) // len(self.samples)

    @property
    def spread(self) -> int:
        """Much like a standard deviation, in whole numbers."""
        total = int(np.abs(self.samples - self.mean).sum(dtype=np.int64))
        return max(5 * total // (4 * len(self.samples)), _FLATTEST)


@lru_cache(64)
def covering_of(
    base: Relief,
    over: Relief,
    noise: Patches,
    under: tuple[Covering, Relief] | None,
    thickness: float,
    high_first: bool,
    patchy: bool,
) -> Covering:
    """`under` is the last overlay below this one that buries the base."""
    mean, spread = base.mean, base.spread
    # Room is left for its tallest and deepest parts.
    above, beneath = int(over.samples.max()) - over.mean, over.mean - int(over.samples.min())
    room = min((TOP - mean) / max(above, 1), mean / max(beneath, 1))
    gain = round(4096 * min(spread / _RELIEF / over.spread, _MOST_GAIN, room))
    # What keeps the shape below it is only a coat.
    lift = round(thickness * (128 if high_first else 512))
    waves = round(spread * (_PATCHY if patchy else _MASKED))
    result = Covering(mean, over.mean, gain, spread, waves, lift, high_first, np.empty(0))
    grounds = [base.samples]
    if under:
        lower, gap = under[0], under[0].gap(base.samples, under[1].samples)
        levels = (np.arange(1, BURIALS) * 2 + 1 - BURIALS) * spread // (BURIALS // 2)
        grounds += [lower.height(base.samples, gap, int(level)) for level in levels]
    wave = result.wave(noise.samples(SAMPLES))
    rows = [_levels(-result.gap(ground, over.samples) - wave, spread) for ground in grounds]
    return replace(result, levels=np.stack(rows).astype(np.int32))


def _levels(needed: Array, spread: int) -> Array:
    """(256, 2): the quantiles of the level that each sample needs to be covered."""
    shares = np.arange(256)
    edge = np.sort(needed)[shares * (len(needed) - 1) // 255]
    # A rare pit or peak must not be levelled all at once, by one step of the mask.
    step = spread // 6
    gentle = np.minimum(edge, edge[0] + shares * step)
    gentle = np.where(shares < 128, gentle, np.maximum(edge, edge[-1] - shares[::-1] * step))
    # Eased, where those limits would meet with a jump in the middle.
    limited = np.clip(gentle, *(edge[127] + way * np.abs(shares - 127) * step for way in (-1, 1)))
    return np.stack([edge, limited], -1)
