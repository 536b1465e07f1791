"""How much the two patches at a seam differ in one map: the twin of shaders/even_mismatch.frag."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine import packing
from texsynth_gl.engine.passes.field import PyramidLevel, field_uniforms
from texsynth_gl.engine.pixels.taps import FIXED_POINT, SHARPEST, Blend
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device

# Where a border is probed, in sixteenths of the spacing across it and along it. Each probe has a
# row and a column of its own, so that eight of them see as much of the grain as eight can.
PROBES = np.array([(-5, -7), (3, -5), (-1, -3), (7, -1), (-7, 1), (1, 3), (-3, 5), (5, 7)])
OTHER_LABEL = 96  # summed over a guide's four bytes; two flat labels are at least 160 apart
_NO_OUTLINE = np.zeros((1, 1, 1), np.uint8)


@dataclass(frozen=True, eq=False)
class SeamMismatch:
    """The steps in value that seams leave in `image`, which has `ratio` pixels to each of the
    atlas."""

    analysis: Analysis
    level: PyramidLevel
    image: Array
    ratio: tuple[float, float]
    blend: Blend

    @property
    def scale(self) -> float:
        """From a sum over the probes to a sheet's units."""
        low, high = self.blend.limits
        return packing.FULL_SCALE / (high - low) / len(PROBES)

    @property
    def sharpness(self) -> int:
        """Of the map's seams, from 0 to SHARPEST."""
        return 0 if self.blend.salience is None else self.blend.sharpness or 0

    def divergence(self, words: Array, area: Rect, held: Array | None) -> Array:
        """(channels, H, W): by how much each sample lies below its four neighbours, summed."""
        level, channels = self.level, self.image.shape[2] - self.blend.opacity
        total = np.zeros((channels, words.size), np.int32)
        flat = np.ravel(words)
        positions = words & packing.POSITION
        for axis, (index, stride) in enumerate(((area.xs, 1), (area.ys, area.width))):
            steps = np.diff(level.axes[axis].position(level.number, index)).astype(np.int32)
            onward = (steps << 16 * axis).astype(np.uint32)
            cut = np.zeros(words.shape, bool)
            if axis:
                np.not_equal(positions[:-1] + onward[:, None], positions[1:], out=cut[:-1])
            else:
                np.not_equal(positions[:, :-1] + onward, positions[:, 1:], out=cut[:, :-1])
            first = np.flatnonzero(cut)
            first = first[_counts(flat, first, held) & _counts(flat, first + stride, held)]
            second, gaps = first + stride, steps[first // stride if axis else first % area.width]
            # (2, N): where each of the two patches has the middle of their border.
            before, after = (np.stack(packing.unpack(flat[side])) for side in (first, second))
            before[axis] += gaps // 2
            after[axis] -= gaps - gaps // 2
            rise = self._difference(before, after, axis)
            if self.analysis.summary.guided_throughout:
                rise *= self._same_label(before, after)
            if self.sharpness:
                rise = rise * self._share(before, after, self.sharpness) >> 8
            for plane, part in zip(total, rise, strict=True):
                np.add.at(plane, first, part)
                np.subtract.at(plane, second, part)
        return total.reshape(channels, *words.shape)

    def _share(self, before: Array, after: Array, sharpness: int) -> Array:
        """The 256ths of each step that are evened.

        On an outline a step is natural, and evening it would bleed one thing's colour into the
        next. A smooth map has no natural steps, so all of its differences count.
        """
        one, other = (self.analysis.at("outline", *side)[:, 0] for side in (before, after))
        return 256 - np.maximum(one, other).astype(np.int32) * sharpness // SHARPEST

    def _same_label(self, before: Array, after: Array) -> Array:
        """Whether both patches show one label. A border between two labels is meant to show."""
        one, other = (self.analysis.at("look_guide", *side) for side in (before, after))
        return np.abs(one.astype(np.int16) - other).sum(1) < OTHER_LABEL

    def _difference(self, before: Array, after: Array, axis: int) -> Array:
        """(channels, N): the mean of `after` less that of `before`, in a sheet's units."""
        one, other = self._probe(before, axis), self._probe(after, axis)
        low, high = self.blend.limits
        if self.blend.opacity:  # colour hidden under transparent pixels must not bleed out
            shown = np.minimum(one[-1], other[-1]) > (low + high) / 2
            one, other = one[:-1] * shown, other[:-1] * shown
        kind = np.float32 if one.dtype.kind == "f" else np.int32
        # Probe by probe, since the order of a sum of floats is part of the result.
        sums = reduce(np.add, np.subtract(other, one, dtype=kind).swapaxes(0, 1))
        return np.rint(sums.astype(np.float32) * np.float32(self.scale)).astype(np.int32)

    def _probe(self, middles: Array, axis: int) -> Array:
        """(channels, probes, N): the image's values around the (2, N) `middles` of borders."""
        columns, rows = self._probed[axis]
        x, y = middles + self.level.spacing
        index = columns.take(x, 0, mode="clip")
        index += rows.take(y, 0, mode="clip")
        index, values = index.T.astype(np.intp, "C"), self.image.reshape(-1)
        return np.stack([values[channel:].take(index) for channel in range(self.image.shape[2])])

    @cached_property
    def _probed(self) -> list[list[Array]]:
        """For each axis of a border, what x and y in the atlas add to each probe's index in the
        image. They start one spacing before the atlas does."""
        level, (height, width, channels) = self.level, self.image.shape
        tables: list[list[Array]] = [[], []]
        for i, (size, stride) in enumerate(((width, channels), (height, width * channels))):
            ratio = round(self.ratio[i] * (1 << FIXED_POINT))
            middles = np.arange(-level.spacing, level.size[i] + level.spacing)[:, None]
            for axis in (0, 1):
                moves = PROBES[:, i ^ axis] * level.spacing * ratio >> (FIXED_POINT + 4)
                place = (middles * ratio >> FIXED_POINT) + moves
                place = packing.wrap_once(place, size * level.wrap[i]).clip(0, size - 1)
                tables[axis].append((place * stride).astype(np.int32))
        return tables

    def uniforms(self, device: "Device", area: Rect) -> dict[str, Any]:
        """The uniforms of even_mismatch.frag for the samples of `area`, apart from the sheet."""
        image, blend, tables = self.image, self.blend, self.analysis.tables
        return field_uniforms(self.level, area) | {
            "image": device.table(image),
            "ratio": tuple(round(ratio * (1 << FIXED_POINT)) for ratio in self.ratio),
            "image_size": (image.shape[1], image.shape[0]),
            "channels": image.shape[2] - blend.opacity,
            "scale": (self.scale, sum(blend.limits) / 2),
            "outline": device.table(tables.get("outline", _NO_OUTLINE)),
            "labels": device.table(tables.get("look_guide")),
            "shift": self.analysis.summary.working,
            "sharpness": self.sharpness,
        }


def _counts(words: Array, samples: Array, held: Array | None) -> Array:
    """Whether these samples lie on a seam that is to be evened.

    A photo's known pixels are pinned and don't count, since InpaintStage joins them on, and
    their neighbours hold what was in the hole. Samples that are `held` count although they are
    pinned.
    """
    flags = words[samples]
    free = flags & packing.PINNED == 0
    return (flags & packing.SEAM != 0) & (free if held is None else free | held.take(samples))
