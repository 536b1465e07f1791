"""Where an overlay lies, as a small picture and the numbers that blend by it.

A render finds an overlay's level at each pixel from its mask and its noise. That is a smooth field,
so it is baked, and the shader sets it against both materials' heights, as shaders/cover.frag does.
"""

import numpy as np

from texsynth_gl.engine.composite.covering import TOP, Covering
from texsynth_gl.engine.composite.maps import CompositeMaps
from texsynth_gl.engine.composite.masks import PixelGrid
from texsynth_gl.export.shader.description import Cover, Floats
from texsynth_gl.export.shader.maps import sources_of
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

_NOISE_TEXEL = 8  # pixels
_LONGEST_SIDE = 2048
_SHAPES_ACROSS = 128  # an exemplar's shapes blur away once a pixel is its side over this


class Covers:
    """The covers of a composite's overlays, which are made from the lowest up."""

    def __init__(self, composite: CompositeMaps, period: Pair, origin: Floats) -> None:
        self._composite, self._period = composite, period
        masks = [composite.mask(n) for n in composite.coverings]
        texel = 1 if any(mask.picture or mask.strokes for mask in masks) else _NOISE_TEXEL
        # Any engine makes mipmaps for powers of two.
        sides = (min(1 << ((side - 1) // texel).bit_length(), _LONGEST_SIDE) for side in period)
        self._rect = Rect(0, 0, *sides)
        # A texel's middle is to lie on its first pixel, which is where the noise is taken.
        x, y = ((origin[n] - 0.5) / period[n] + 0.5 / self._rect.size[n] for n in (0, 1))
        self._start = x, y
        self._buried = np.zeros(self._rect.size[::-1], np.int32)

    def next(self, number: int, name: str) -> tuple[Cover, Array]:
        """Red is the level for the edge, green that for the height, and blue the share covered."""
        composite, rect = self._composite, self._rect
        covering, mixing = composite.coverings[number], composite.mixing(number, None)
        grid = PixelGrid(
            (rect.width / self._period[0], rect.height / self._period[1]), self._period
        )
        mask = composite.mask(number).values(grid, rect)
        noise = composite.noise(number).over(grid, rect).values()
        wave, row = covering.wave(noise), np.minimum(self._buried, len(covering.levels) - 1)
        flat = np.full(self._buried.shape, covering.mean, np.int32)
        self._buried = covering.cover(flat, self._buried, flat, mask, noise)[..., 1] >> 10
        # Beyond this, no two heights give another result.
        heights = (composite.coats[n].relief.samples for n in (0, number))
        reach = int(np.abs(covering.gap(*heights)).max()) + covering.spread
        planes = []
        for channel in (0, 1):
            level = (covering.levels[row, mask[..., channel], channel] + wave) / reach
            planes.append(np.where(mask[..., channel], level.clip(-1, 1) * 127.5 + 127.5, 0))
        planes.append(_expected_share(covering, mask[..., 0], wave))
        spread, sources = covering.spread / TOP, sources_of(composite.material)
        cover = Cover(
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


def _expected_share(covering: Covering, share: Array, wave: Array) -> Array:
    """What the noise makes of the mask, if heights are spread logistically. Its ends stay."""
    inner = share.clip(1, 254).astype(np.float32)
    odds = np.log(inner / (255 - inner)) * np.hypot(1, covering.noise / covering.spread)
    moved = 127.5 + 127.5 * np.tanh((odds + 1.7 * wave / covering.spread) / 2)
    return np.where(share == inner, moved.clip(1, 254), share)
