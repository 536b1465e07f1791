"""How much the two patches on either side of a seam differ in level, in one map."""

from dataclasses import dataclass

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.synthesis import packing
from texsynth_gl.synthesis.backend import FIXED_POINT, SHARPEST, Blend, Level

# Where a border is probed, in sixteenths of the spacing across it and along it. Each probe has a
# row and a column of its own, so that eight of them see as much of the grain as eight can.
_PROBES = np.array([(-5, -7), (3, -5), (-1, -3), (7, -1), (-7, 1), (1, 3), (-3, 5), (5, 7)])
_OTHER_LABEL = 96  # summed over a guide's four bytes; two flat labels are at least 160 apart


@dataclass(frozen=True, eq=False)
class Gauge:
    """`image` has `ratio` pixels for each of the atlas."""

    analysis: Analysis
    level: Level
    image: Array
    ratio: tuple[float, float]
    blend: Blend

    def divergence(self, words: Array, area: Rect, held: Array | None) -> Array:
        """(channels, H, W): by how much each sample lies below its four neighbours, summed."""
        level = self.level
        channels = self.image.shape[2] - self.blend.opacity
        total = np.zeros((channels, words.size), np.int32)
        seams = np.flatnonzero(words & packing.SEAM)
        places = np.divmod(seams, area.width)[::-1]
        flat = np.ravel(words)
        # The known pixels of a photo are joined on by InpaintStage, and hold a hole's old content.
        ignored = flat & packing.PINNED != 0
        if held is not None:
            ignored &= ~held.ravel()
        for axis, (index, stride) in enumerate(((area.xs, 1), (area.ys, area.width))):
            steps = np.diff(level.axes[axis].position(level.number, index)).astype(np.int32)
            inside = places[axis] < len(steps)
            first, gaps = seams[inside], steps[places[axis][inside]]
            # Most marked samples carry on their neighbour on this side, which the words show.
            onward = flat[first] + (gaps << 16 * axis).astype(np.uint32)
            cut = ((onward ^ flat[first + stride]) & packing.POSITION != 0) & ~ignored[first]
            cut &= ~ignored[first + stride]
            first, gaps = first[cut], gaps[cut]
            second = first + stride
            # (2, N): where each of the two patches has the middle of their border.
            before, after = (np.stack(packing.unpack(flat[side])) for side in (first, second))
            before[axis] += gaps // 2
            after[axis] -= gaps - gaps // 2
            rise = self._difference(before, after, axis)
            if self.analysis.summary.guided_throughout:
                rise *= self._same_label(before, after)
            if self.blend.salience is not None and self.blend.sharpness:
                rise = rise * self._share(before, after, self.blend.sharpness) >> 8
            for plane, part in zip(total, rise, strict=True):
                plane[first] += part
                plane[second] -= part
        return total.reshape(channels, *words.shape)

    def _share(self, before: Array, after: Array, sharpness: int) -> Array:
        """In 256ths. On an outline a step is natural, and evening it would bleed one thing's colour
        into the next. A smooth map has no steps anywhere, so all of its differences count."""
        one, other = (self.analysis.at("outline", *side)[:, 0] for side in (before, after))
        return 256 - np.maximum(one, other).astype(np.int32) * sharpness // SHARPEST

    def _same_label(self, before: Array, after: Array) -> Array:
        """The border between two labels is meant to show."""
        one, other = (self.analysis.at("look_guide", *side) for side in (before, after))
        return np.abs(one.astype(np.int16) - other).sum(1) < _OTHER_LABEL

    def _difference(self, before: Array, after: Array, axis: int) -> Array:
        """(channels, N): the mean of `after` less that of `before`, in a sheet's units."""
        one, other = self._probe(before, axis), self._probe(after, axis)
        difference = other - one
        if self.blend.opacity:  # colour hidden under transparent pixels must not bleed out
            shown = np.minimum(one[..., -1:], other[..., -1:]) > packing.FULL_SCALE // 2
            difference = difference[..., :-1] * shown
        return (difference.sum(0).T + len(_PROBES) // 2) // len(_PROBES)

    def _probe(self, middles: Array, axis: int) -> Array:
        """(probes, N, channels) of the image, from 0 to FULL_SCALE."""
        height, width, channels = self.image.shape
        moves = _PROBES[:, :: -1 if axis else 1] * self.level.spacing
        pixels = []
        for i, size in enumerate((width, height)):
            ratio = round(self.ratio[i] * (1 << FIXED_POINT))
            place = (middles[i] * np.int64(ratio) >> FIXED_POINT).astype(np.int32)
            place = place + (moves[:, i, None] * ratio >> (FIXED_POINT + 4)).astype(np.int32)
            pixels.append(packing.wrap_once(place, size * self.level.wrap[i]).clip(0, size - 1))
        values = self.image.reshape(-1, channels).take(pixels[1] * width + pixels[0], 0)
        low, high = self.blend.limits
        return ((values - np.float32(low)) * np.float32(packing.FULL_SCALE / (high - low))).astype(
            np.int32
        )
