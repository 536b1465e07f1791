"""Where an overlay lies, by its mask and both heights.

The overlay is a surface that rises through what is below it, like water. Its level at a pixel is
the one at which it would cover the share that the mask names there. composite/ finds the levels.

A cover has two 16-bit numbers a pixel. The first is the height so far. The second holds the depth
of this overlay in its low ten bits, and above them how deeply all overlays so far bury the base.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.composite.masks import PixelGrid
from texsynth_gl.engine.composite.noise import NOISE_BITS, Noise, Patches
from texsynth_gl.engine.gl.targets import RunTarget
from texsynth_gl.engine.passes.copy import pixel_like
from texsynth_gl.engine.passes.rows import (
    BAND_PIXELS,
    TRIAL_BORDERS,
    TRIAL_WINDOW,
    RowInputs,
    format_defines,
    in_fours,
    noise_buffer,
    part_of,
    upload_rows,
)
from texsynth_gl.engine.passes.variant import Program, Variant, noise, result_of, switched
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device

TOP = 65535  # the greatest height
EDGE, DEEPEST = 512, 1023  # depths; 0 is kept for pixels that the overlay leaves untouched
BURIALS = 64  # steps in how deeply the base is buried


@dataclass(frozen=True, eq=False)
class CoverParameters:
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
        """What the noise adds to the overlay's level, in units of height."""
        return noise * self.noise >> NOISE_BITS

    def height(self, below: Array, gap: Array, level: Array | int) -> Array:
        """The height of both surfaces together, with the overlay at this `level`.

        Whichever surface is to give way is lowered, so there is no cliff and none is clipped.
        """
        depth = np.maximum(gap + level, 0)
        height = below if self.high_first else below - np.maximum(level, 0) + depth
        return height + np.minimum(
            np.minimum(depth, self.spread) * self.lift >> 8, TOP - height >> 1
        )

    def cover(self, below: Array, buried: Array, over: Array, mask: Array, noise: Array) -> Array:
        """(H, W, 2): the cover, from int32 planes of heights, burial and noise."""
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


class CoverPass(NamedTuple):
    """The cover of one overlay over `rect`."""

    rect: Rect
    covering: CoverParameters
    mask: Array  # (H, W, 2) bytes: the share to cover, and the same with gentler slopes
    noise: Noise
    # The base's heights or the last cover; the overlay's heights; and its opacity, if it has any.
    inputs: Sequence[Buffer]

    def on_gl(self, device: "Device") -> RunTarget:
        rect, covering, mask, noise, inputs = self
        named = dict(zip(("below", "over", "opacity"), inputs, strict=False))
        rows, below = RowInputs(device, rect, True, **named), pixel_like(inputs[0].data)
        variant = CoverVariant(below.nbytes, covering.high_first, "opacity" in named, rows.aligned)
        (shader,) = device.programs(variant)
        cover = device.runs(rect.size, np.empty((1, 1, 2), np.uint16), rows.skip)
        shader.draw(
            cover.framebuffer,
            **rows.uniforms,
            mask=upload_rows(device, mask, rows.skip),
            corners=device.upload(noise.corners),
            columns=device.upload(in_fours(noise.columns, rows.skip)),
            rows=device.upload(noise.rows),
            levels=device.table(covering.levels),
            means=(covering.mean, covering.over_mean),
            gain=covering.gain,
            spread=covering.spread,
            scale=(EDGE << 16) // covering.spread,
            noise=covering.noise,
            lift=covering.lift,
        )
        return cover

    def on_numpy(self) -> Array:
        rect, covering, mask, noise, inputs = self
        result = np.empty((rect.height, rect.width, 2), np.uint16)
        for band in rect.split(rect.width, max(1, BAND_PIXELS // rect.width)):
            rows = band.within(rect)[0]
            ground, over, *opacity = (part_of(one, band).astype(np.int32) for one in inputs)
            heights = ground[..., 0] * (257 if inputs[0].data.itemsize == 1 else 1)
            buried = ground[..., -1] >> 10 if ground.shape[2] == 2 else np.zeros_like(heights)
            shares = mask[rows] * (opacity[0] + 1) >> 16 if opacity else mask[rows]
            result[rows] = covering.cover(heights, buried, over[..., 0], shares, noise.values(rows))
        return result


@dataclass(frozen=True)
class CoverVariant(Variant):
    """Over heights of 1 or 2 bytes `below`, or over a cover, which has 4. See cover.frag."""

    below: int
    high_first: bool
    cut_out: bool
    aligned: bool

    @classmethod
    def every(cls) -> Iterator[Self]:
        both = False, True
        return (cls(*one) for one in product((1, 2, 4), both, both, both))

    def programs(self) -> list[Program]:
        defines = format_defines(2, 16) | {"BELOW": self.below, "ALIGNED": int(self.aligned)}
        return [("cover", defines | switched(HIGH_FIRST=self.high_first, CUT_OUT=self.cut_out))]

    def trial(self, backend: Backend, size: Pair) -> Array:
        return np.vstack([self._covered(backend, border) for border in TRIAL_BORDERS])

    def _covered(self, backend: Backend, border: int) -> Array:
        levels = noise((256, BURIALS if self.below == 4 else 1), 2, np.int16).astype(np.int32)
        covering = CoverParameters(30000, 35000, 5000, 14000, 6000, 200, self.high_first, levels)
        below = noise_buffer(1 + self.below // 4, np.uint16 if self.below > 1 else np.uint8, border)
        device = None if self.aligned else backend
        own = [noise_buffer(1, np.uint16, 1 + n, device) for n in range(1 + self.cut_out)]
        waves = Patches(50, 1, (0, 0)).over(PixelGrid((1, 1), (0, 0)), TRIAL_WINDOW)
        mask = noise_buffer(2, np.uint8, 0).data
        return result_of(backend, CoverPass(TRIAL_WINDOW, covering, mask, waves, [below, *own]))
