"""The mask of an overlay that ends in whole stones, as a paved path does."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from texsynth_gl.engine.composite.covering import SAMPLES
from texsynth_gl.engine.composite.masks import Mask, PixelGrid
from texsynth_gl.engine.composite.noise import Patches
from texsynth_gl.engine.composite.stones import Stones
from texsynth_gl.engine.stages import NOTHING
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array


@dataclass(frozen=True)
class Paving:
    """Turns an overlay's `mask` into one that lays each of its `stones` whole or not at all.

    A stone reads the mask and the noise at its centre alone. As the mask brightens, more stones are
    laid, and then the joints fill. The noise is `scatter`, which differs from stone to stone, plus
    `patchy` 256ths of the overlay's `patches`. `scale` is the overlay's, and `level` the mipmap's.
    """

    mask: Mask
    stones: Stones
    scatter: Patches
    patches: Patches
    patchy: int
    scale: tuple[float, float]
    level: int

    @property
    def reach(self) -> int:
        """How far from a pixel its stone may read the mask, in pixels of the output."""
        return math.ceil((self.stones.reach + 2 * self.stones.texel) * max(self.scale))

    def bounds(self, grid: PixelGrid, rect: Rect) -> Rect:
        """`rect` if a stone may reach into it, and else nothing."""
        return rect if self.mask.bounds(self._grid, self._around(grid, rect)).area else NOTHING

    def values(self, grid: PixelGrid, rect: Rect, stones: Array) -> Array:
        """As `Mask.values`. `stones` is `rect` of the map that `Stones.layer` gives."""
        around, places = self._around(grid, rect), []
        for axis, pixels in enumerate((rect.xs, rect.ys[:, None])):
            # Moves count the texels of the stones' map, so they start from the texel that is shown.
            # All pixels of a stone then arrive at the very same place.
            zoom = self.scale[axis] / 2**self.level
            if period := grid.period(axis):
                zoom = period / max(1, round(period / zoom))
            centres = np.floor((pixels + 0.5) / zoom) + 0.5 + stones[..., axis].astype(np.int16)
            at = np.floor(centres * (zoom * self._ratio(grid, axis))).astype(np.int64)
            places.append((at - around.origin[axis]).clip(0, around.size[axis] - 1))
        share = self.mask.values(self._grid, around)[..., 0]
        scatter, patches = (
            one.over(self._grid, around).values() for one in (self.scatter, self.patches)
        )
        limits, joints = self._tables
        laid = scatter + (patches * self.patchy >> 8) < limits[share]
        at_centres = places[1], places[0]
        result = np.maximum(stones[..., 2] * laid[at_centres], joints[share[at_centres]])
        return result.astype(np.uint8)[..., None].repeat(2, 2)

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        """By the mask's byte: the noise below which a stone is laid, and its joints' share."""
        noise = self.scatter.samples(SAMPLES) + (self.patches.samples(SAMPLES) * self.patchy >> 8)
        shares, full = np.arange(256), min(max(int(self.stones.body.mean()), 1), 254)
        limits = np.sort(noise)[np.minimum(shares, full) * (len(noise) - 1) // full]
        limits[0], limits[full:] = np.iinfo(np.int32).min, np.iinfo(np.int32).max
        return limits, ((shares - full).clip(0) * 255 // (255 - full)).astype(np.uint8)

    @cached_property
    def _grid(self) -> PixelGrid:
        """Where the mask is read. All maps share this grid, so all lay the same stones."""
        x, y = (1 / max(2**self.level, self.stones.texel * scale) for scale in self.scale)
        return PixelGrid((x, y), self.mask.tile)

    def _ratio(self, grid: PixelGrid, axis: int) -> float:
        """The pixels of `_grid` for each pixel of `grid`."""
        own = self._grid
        return (own.period(axis) or own.density[axis]) / (grid.period(axis) or grid.density[axis])

    def _around(self, grid: PixelGrid, rect: Rect) -> Rect:
        """The part of `_grid` that holds the centres of all stones that reach into `rect`."""
        reach = math.ceil(self.reach * max(self._grid.density)) + 4
        return rect.scaled(self._ratio(grid, 0), self._ratio(grid, 1)).grown(reach)
