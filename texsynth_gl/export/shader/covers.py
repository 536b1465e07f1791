"""Bakes where an overlay lies into a small picture, its cover.

An overlay rises through the base like water. A render finds the waterline at each pixel from the
overlay's mask and noise. That field is smooth, so it can be baked at a low resolution. The shader
then compares it with both materials' heights, as shaders/cover.frag does.
"""

import numpy as np

from texsynth_gl.engine.composite.maps import CompositeMaps
from texsynth_gl.engine.composite.masks import PixelGrid
from texsynth_gl.engine.passes.cover import TOP, CoverParameters
from texsynth_gl.export.shader.description import CoverSpec, FloatPair
from texsynth_gl.export.shader.maps import first_layers
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

_NOISE_TEXEL = 8  # pixels to a texel of a cover that has only smooth noise and no mask
_LONGEST_SIDE = 2048
_SHAPES_ACROSS = 128  # an exemplar's shapes blur away once a pixel is its side over this


class CoverBaker:
    """Bakes the covers of one surface. Call `bake` from the lowest overlay up."""

    def __init__(self, composite: CompositeMaps, period: Pair, origin: FloatPair) -> None:
        self._composite, self._period = composite, period
        masks = [composite.mask(n) for n in composite.coverings]
        texel_size = 1 if any(mask.picture or mask.strokes for mask in masks) else _NOISE_TEXEL
        # The sides are powers of two, for which every engine makes mipmaps.
        sides = (1 << ((side - 1) // texel_size).bit_length() for side in period)
        self._rect = Rect(0, 0, *(min(side, _LONGEST_SIDE) for side in sides))
        # Shift the UVs so that a texel's centre lies on its first pixel, where the noise is taken.
        x, y = ((origin[n] - 0.5) / period[n] + 0.5 / self._rect.size[n] for n in (0, 1))
        self._start = x, y
        self._buried = np.zeros(self._rect.size[::-1], np.int32)

    def bake(self, number: int, name: str) -> tuple[CoverSpec, Array]:
        """The numbers and the (H, W, 3) picture, to be called `name`, of overlay `number`.

        Red is the waterline that decides the edge, and green a gentler one that decides the height.
        Blue is the share that is covered, for use where the heights have blurred.
        """
        composite, rect = self._composite, self._rect
        covering, mixing = composite.coverings[number], composite.mixing(number, None)
        ratio = rect.width / self._period[0], rect.height / self._period[1]
        grid = PixelGrid(ratio, self._period)
        mask = composite.mask(number).values(grid, rect)
        noise = composite.noise(number).over(grid, rect).values()
        # The table of waterlines has a row for each depth to which lower overlays bury the base.
        wave, row = covering.wave(noise), np.minimum(self._buried, len(covering.levels) - 1)
        flat = np.full(self._buried.shape, covering.mean, np.int32)
        # Update that depth for the next overlay. It lies above the low ten bits of the result.
        self._buried = covering.cover(flat, self._buried, flat, mask, noise)[..., 1] >> 10
        # A waterline beyond `reach` covers everything or nothing, so the picture need not hold it.
        heights = (composite.stack[n].relief.samples for n in (0, number))
        reach = int(np.abs(covering.gap(*heights)).max()) + covering.spread
        planes = []
        for channel in (0, 1):
            waterline = (covering.levels[row, mask[..., channel], channel] + wave) / reach
            planes.append(np.where(mask[..., channel], waterline.clip(-1, 1) * 127.5 + 127.5, 0))
        planes.append(_expected_share(covering, mask[..., 0], wave))
        spread, sources = covering.spread / TOP, first_layers(composite.material)
        # The divisors turn the engine's fixed-point numbers into fractions.
        cover = CoverSpec(
            picture=name,
            start=self._start,
            mean=covering.mean / TOP,
            over_mean=covering.over_mean / TOP,
            gain=covering.gain / 4096,
            spread=spread,
            reach=reach / TOP,
            lift=covering.lift / 256,
            high_first=covering.high_first,
            sharpness=mixing.sharpness / 128,
            shade=mixing.shade / 256,
            blurred=min(composite.material.layout.sizes[0]) / _SHAPES_ACROSS,
            unblended=[name for name, key in sources.items() if composite.unblended(number, key)],
        )
        return cover, np.rint(np.dstack(planes)).astype(np.uint8)


def _expected_share(covering: CoverParameters, share: Array, wave: Array) -> Array:
    """The share covered, from 0 to 255, once the noise `wave` has moved the mask's `share`.

    It assumes that heights have a logistic distribution. Shares of 0 and 255 stay as they are.
    """
    inner = share.clip(1, 254).astype(np.float32)
    odds = np.log(inner / (255 - inner)) * np.hypot(1, covering.noise / covering.spread)
    # 1.7 scales the logistic curve to fit a normal distribution.
    moved = 127.5 + 127.5 * np.tanh((odds + 1.7 * wave / covering.spread) / 2)
    return np.where(share == inner, moved.clip(1, 254), share)
