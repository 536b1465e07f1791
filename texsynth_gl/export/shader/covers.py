"""Bakes where an overlay lies: a small picture, its cover, and a table of waterlines.

An overlay rises through the base like water. The cover holds the share that is to be covered, and
the noise that breaks the overlay into patches. The shader looks up the waterline for that share,
adds the noise, and compares the sum with both materials' heights, as shaders/cover.frag does. So
the share can just as well be an input of the shader.
"""

import math

import numpy as np

from texsynth_gl.engine.composite.maps import CompositeMaps
from texsynth_gl.engine.composite.masks import PixelGrid
from texsynth_gl.engine.composite.noise import Patches
from texsynth_gl.engine.controls.noise import interpolated
from texsynth_gl.engine.passes.cover import TOP, CoverParameters
from texsynth_gl.export.shader.description import CoverSpec, FloatPair
from texsynth_gl.export.shader.maps import first_layers
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

_NOISE_STEP = 8  # pixels between the nodes at which a render works the noise out
_LONGEST_SIDE = 2048
LONGEST_REPEATING_SIDE = 1024  # where the layers repeat in order to save memory
_NODES_IN_PATCH = 24  # across the largest patch of a noise that repeats; its finest is a ninth
_REGIONS = 16  # how many times as wide as an overlay's patches its broad regions are, at most
_SHAPES_ACROSS = 128  # an exemplar's shapes blur away once a pixel is its side over this


def waterline_table(covering: CoverParameters) -> Array:
    """The overlay's waterlines, from minus to plus their reach, as 16 bits in red and green.

    There is a column for each share, and a row for each depth to which lower overlays bury the
    base. The rows for the overlay's edge come first, and then the gentler ones for its height.
    """
    levels = np.concatenate([covering.levels[..., 0], covering.levels[..., 1]]) / _reach(covering)
    high, low = np.divmod(np.rint((levels + 1) * (TOP / 2)), 256)
    return np.dstack([high, low, 0 * low]).astype(np.uint8)


def _reach(covering: CoverParameters) -> int:
    return int(np.abs(covering.levels).max()) + 1


class CoverBaker:
    """Bakes the covers of a surface with this `period`, whose UVs start at the pixel `origin`.

    If the surface's layers are `repeating` within the period, so is the noise.
    """

    def __init__(
        self,
        composite: CompositeMaps,
        period: Pair,
        origin: FloatPair,
        repeating: bool,
        powers_of_two: bool,
    ) -> None:
        self._composite, self._period, self._origin = composite, period, origin
        self._repeating, self._powers_of_two = repeating, powers_of_two
        self._longest = LONGEST_REPEATING_SIDE if repeating else _LONGEST_SIDE

    def bake(self, number: int, tag: str) -> tuple[CoverSpec, Array]:
        """The numbers and the (H, W, 3) picture of overlay `number`, whose names start with `tag`.

        Red is the share that is covered, green the same with gentler slopes, and blue the noise.
        """
        composite, period = self._composite, self._period
        covering, mixing = composite.coverings[number], composite.mixing(number, None)
        mask, patches = composite.mask(number), composite.noise(number)
        # A layer that repeats within the period has other stones than the render's.
        whole = not self._repeating and composite.is_whole(number)
        masked = bool(mask.picture or mask.strokes or whole)
        width, height = size = self._side(period[0], masked), self._side(period[1], masked)
        shares = composite.paved(number, size) if whole else None
        if shares is None:
            shares = mask.values(_grid(size, period), Rect(0, 0, width, height))

        waves = [(1, 1)]
        if self._repeating:
            longest = self._longest * patches.size / _NODES_IN_PATCH
            across, down = (math.ceil(side / longest) for side in period)
            patches = patches._replace(tile=(period[0] // across, period[1] // down))
            if across * down > 1:
                # The sum of the noise and its mirror image, a little smaller, never repeats.
                waves = [(across, down), (-across - (across > 1), -down - (down > 1))]
                # Layers that lie in small patches average out from afar, each hiding the others'
                # drift. So the same noise, enlarged, gives regions with more and less of this one.
                if (
                    composite.overlays[number - 1].patchy
                    and composite.stack[number].chain.variation
                ):
                    waves.append((-(-across // _REGIONS), -(-down // _REGIONS)))
        wave = covering.wave(self._noise(patches, size))
        peak = max(int(np.abs(wave).max()), 1)
        picture = np.dstack([shares, np.rint(wave * (127 / peak) + 128).astype(np.uint8)])

        start = self._origin[0] / period[0], self._origin[1] / period[1]
        # The centre of the noise's first texel lies on the centre of the period's first pixel.
        x, y = (start[n] + 0.5 / size[n] - 0.5 / period[n] for n in (0, 1))
        sources = first_layers(composite.material)
        # The divisors turn the engine's fixed-point numbers into fractions.
        cover = CoverSpec(
            picture=f"{tag}cover",
            start=start,
            masked=masked,
            share=1.0 if masked else int(shares[0, 0, 0]) / 255,
            live=f"{tag}share" if composite.overlays[number - 1].live else None,
            waves=waves,
            noise_start=(x, y),
            noise=peak / TOP * 255 / 127 / math.sqrt(len(waves)),
            noise_spread=covering.noise / TOP,
            noise_size=patches.size,
            mean=covering.mean / TOP,
            over_mean=covering.over_mean / TOP,
            gain=covering.gain / 4096,
            spread=covering.spread / TOP,
            reach=_reach(covering) / TOP,
            lift=covering.lift / 256,
            high_first=covering.high_first,
            sharpness=mixing.sharpness / 128,
            shade=mixing.shade / 256,
            blurred=min(composite.material.layout.sizes[0]) / _SHAPES_ACROSS,
            unblended=[name for name, key in sources.items() if composite.unblended(number, key)],
        )
        return cover, picture

    def _nodes(self, period: int) -> int:
        return min(max(period // _NOISE_STEP, 1), self._longest)

    def _side(self, period: int, masked: bool) -> int:
        """The cover's texels along a side: one for each pixel, or else the same number for each
        node of the noise. Either way, the engine's filter draws the noise that a render has."""
        nodes = self._nodes(period)
        if self._powers_of_two and nodes.bit_count() > 1:
            return min(1 << (period - 1).bit_length(), self._longest)
        if not masked:
            return nodes
        side = period if period <= self._longest else self._longest // nodes * nodes
        return 1 << (side - 1).bit_length() if self._powers_of_two else side

    def _noise(self, patches: Patches, size: Pair) -> Array:
        """One repeat of the noise as a plane of this `size`, filtered between its nodes."""
        counts = self._nodes(patches.tile[0]), self._nodes(patches.tile[1])
        nodes = patches.over(_grid(counts, patches.tile), Rect(0, 0, *counts)).values()
        x, y = (np.arange(n) * (count << 6) // n for n, count in zip(size, counts, strict=True))
        return interpolated(np.pad(nodes, (0, 1), "wrap")[..., None], x, y)[..., 0]


def _grid(size: Pair, period: Pair) -> PixelGrid:
    """The texels of a picture of this `size` that is stretched over the `period`."""
    return PixelGrid((size[0] / period[0], size[1] / period[1]), period)
