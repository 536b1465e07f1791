"""Layers of an overlay or a decal that has opacity, made so that no filter shows what is hidden."""

from dataclasses import dataclass, field

import numpy as np

from texsynth_gl.image.colours import colour_part
from texsynth_gl.image.filters import Wrap, fold, stretch
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array, from_unit, has_alpha, to_unit
from texsynth_gl.image.resize import Filtering, halve
from texsynth_gl.material.layers import MapLayer

_CLEAR = -1  # in place of a pixel's index


def padded(pixels: Array, opacity: Array) -> Array:
    """`pixels` with each clear one replaced by a visible one nearby, so that any filter may read
    it.

    Pixels are only copied, which suits ID maps and pixel art too.
    """
    height, width, channels = pixels.shape
    visible = stretch(opacity, (width, height))[..., 0] > 0
    if visible.all() or not visible.any():
        return pixels
    indices = np.arange(visible.size, dtype=np.int32).reshape(height, width)
    return pixels.reshape(-1, channels).take(_spread(np.where(visible, indices, _CLEAR)), 0)


def _spread(indices: Array) -> Array:
    """Each clear pixel takes a neighbour's index, or else what it gets at half the resolution."""
    height, width = indices.shape
    around = np.pad(indices, 1, constant_values=_CLEAR)
    around = np.maximum(np.maximum(around[:-2], around[2:]), around[1:-1])
    around = np.maximum(np.maximum(around[:, :-2], around[:, 2:]), around[:, 1:-1])
    indices = np.where(indices == _CLEAR, around, indices)
    if indices.min() > _CLEAR:
        return indices
    coarse = _spread(fold(indices, 2, np.maximum)).repeat(2, 0).repeat(2, 1)
    return np.where(indices == _CLEAR, coarse[:height, :width], indices)


@dataclass(frozen=True, eq=False)
class Stencil(MapLayer):
    """A material's opacity as a layer. Its mipmaps are plain means, so that outlines don't ring."""

    def resized(self, pixels: Array, size: Pair, wrap: Wrap) -> Array:
        return halve(_twice(pixels, size))


@dataclass(frozen=True, eq=False)
class StencilledLayer(MapLayer):
    """A layer whose opacity is another layer, its `stencil`, of the same resolution.

    In the mipmaps the stencil weighs each pixel, as a picture's own alpha would.
    """

    stencil: MapLayer = field(kw_only=True)

    def mipmap(self, level: int, wrap: Wrap) -> Array:
        if level and level not in self.mipmaps:
            pixels, opacity = (one.mipmap(level - 1, wrap) for one in (self, self.stencil))
            opacity = from_unit(to_unit(opacity), pixels.dtype)
            height, width, _ = self.stencil.mipmap(level, wrap).shape
            # A filter takes four channels at most, so a last one that is no colour goes by itself.
            parts = [(colour_part(pixels), self.filtering._replace(opacity=True))]
            if has_alpha(pixels):
                parts.append((pixels[..., -1:], Filtering()))
            halves = (
                halve(_twice(np.dstack([part, opacity]), (width, height)), filtering)
                for part, filtering in parts
            )
            self.mipmaps[level] = np.dstack([half[..., :-1] for half in halves])
        return super().mipmap(level, wrap)


def _twice(pixels: Array, size: Pair) -> Array:
    """`pixels` at exactly twice `size`. An odd side gains or loses a row in its middle."""
    return stretch(pixels, (2 * size[0], 2 * size[1]))
