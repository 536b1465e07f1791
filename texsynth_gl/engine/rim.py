"""Variants of a tile that join: each has a layout of its own inside the plain tile's rim.

The rim's inner edge is the cheapest cut between the two layouts near each side of the tile. The
cut is found once, on the host, at the costs that the layout's own cuts have. Evening treats the
inside as one large reroll, so every map keeps the plain tile's values along the border.
"""

import math

import numpy as np

from texsynth_gl.analysis.result import Summary
from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.layout.interface import PatchLayout
from texsynth_gl.engine.levels import SheetStage
from texsynth_gl.engine.passes import even_spread
from texsynth_gl.engine.passes.cut import cheapest
from texsynth_gl.engine.passes.cut_steps import judged, step_costs
from texsynth_gl.engine.passes.weed import laid_whole
from texsynth_gl.engine.tuning import evening_reach
from texsynth_gl.errors import InputError
from texsynth_gl.image.filters import spread
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

# Shares of the tile's side. The least depth of a cut keeps the border of all but the smallest
# mipmaps equal. Its mean depth leaves three quarters of the area to differ. The most is room to go
# round a shape.
_LEAST_DEPTH, _MEAN_DEPTH, _MOST_DEPTH = 1 / 64, 0.065, 0.18
# Costs for each sample that a cut lies further in. The least that keeps to _MEAN_DEPTH is taken.
_PULLS = np.array([0, 1, 2, 4, 8, 16, 32, 64, 128, 1024], np.int32)
_STRETCH, _LOOKAHEAD = 256, 24  # samples of a side that are cut at once, and that are seen beyond
_LEAST_RIM = 2  # samples that the pixels of the border are blended from
_TONE_REACH = 12  # samples, within which the sheet sways the drift of tone


class Rim:
    """Where a variant's layout gives way to the plain tile's.

    `plain` and `own` are the finest sheets of the two. No cut comes within `margin` pixels of the
    border.
    """

    def __init__(
        self,
        summary: Summary,
        layout: PatchLayout,
        plain: SheetStage,
        own: SheetStage,
        margin: float,
    ) -> None:
        if layout.cutting is None:
            raise InputError("this scene is too old for `variant`; make it anew from its pictures")
        self.summary, self.weeding, self._cutting = summary, layout.weeding, layout.cutting
        self._sheets, self._axes = (plain, own), own.level.axes
        spacing, side = own.level.spacing, min(axis.period for axis in self._axes if axis.period)
        margin = max(margin, min(side * _LEAST_DEPTH, *summary.patch) + spacing)
        self._least = math.ceil(margin / spacing - 0.5)
        self._cuts: dict[tuple[int, int], Array] = {}

    def deepest(self, axis: int) -> int:
        """The most samples of the finest sheet between a cut and its end of `axis`."""
        count = self._axes[axis].count(self.summary.finest)
        patch = self.summary.patch[axis] >> self.summary.finest
        return max(min(round(count * _MOST_DEPTH), patch + self._least), self._least)

    def depths(self, level: int, samples: Rect) -> Array:
        """(H, W): how many samples lie between each of these and the part of the rim that no cut
        may enter. It is negative within that part."""
        found = []
        for axis, index in zip(self._axes, (samples.xs, samples.ys), strict=True):
            count, own = axis.count(level), axis.wrapped(level, index)
            overhanging = _LEAST_RIM + -(-axis.overhang(level) >> level)
            least = max(-(-self._least >> level - self.summary.finest), overhanging)
            found.append(np.minimum(own, count - 1 - own) - least if count else 0 * own + (1 << 20))
        return np.minimum(found[0], found[1][:, None])

    def inside(self, backend: Backend, level: int, samples: Rect) -> Array:
        """Which of these samples lie within all the cuts."""
        finest, inside = self.summary.finest, self.depths(level, samples) >= 0
        places = [
            axis.nearest(finest, axis.local(level, index))
            for axis, index in zip(self._axes, (samples.xs, samples.ys), strict=True)
        ]
        for axis in (0, 1):
            count, across, along = self._axes[axis].count(finest), places[axis], places[1 - axis]
            if count and np.minimum(across, count - 1 - across).min() < self.deepest(axis):
                stretches, which = np.unique(along // _STRETCH, return_inverse=True)
                cuts = np.stack([self._cut(backend, axis, int(one)) for one in stretches])
                near, far = cuts[which, along % _STRETCH].T[..., None]
                between = (across >= near) & (across < count - far)
                inside &= between.T if axis else between
        return inside

    def _cut(self, backend: Backend, axis: int, stretch: int) -> Array:
        """(_STRETCH, 2): how many samples the rim has at the start of `axis` and at its end, along
        one stretch of those two sides."""
        if (axis, stretch) not in self._cuts:
            self._cuts[axis, stretch] = self._cheapest_cut(backend, axis, stretch * _STRETCH)
        return self._cuts[axis, stretch]

    def _cheapest_cut(self, backend: Backend, axis: int, start: int) -> Array:
        cutting, least, deepest = self._cutting, self._least, self.deepest(axis)
        count, length = (self._axes[one].count(self.summary.finest) for one in (axis, 1 - axis))
        length = min(length - start, _STRETCH) if length else _STRETCH
        # Both sides at once, since they meet where the tile repeats.
        rows = length + 2 * _LOOKAHEAD
        band = Rect(-deepest - 1, start - _LOOKAHEAD, 2 * deepest + 2, rows)
        band = Rect(*band.origin[::-1], *band.size[::-1]) if axis else band
        inwards = np.arange(least - 1, deepest + 1)
        strips = np.stack([deepest + 1 + inwards, deepest - inwards])
        words = (sheet.words(backend, band) for sheet in self._sheets)
        plain, own = (np.stack(packing.unpack((w.T if axis else w)[:, strips]), -1) for w in words)

        weights = cutting.weights if cutting.sideways[axis] else cutting.crosswise
        samples = judged(cutting, plain, own, weights)
        steps = step_costs(cutting, samples, np.concatenate([samples[:, 1:], samples[:, -1:]], 1))
        steps = steps.repeat(len(_PULLS), 2)
        steps[0] += np.tile(_PULLS, 2)[:, None] * np.arange(steps.shape[3], dtype=np.int32)
        wanted = np.arange(length) + _LOOKAHEAD
        stretches = np.column_stack([wanted, np.tile((0, rows - 1, -1), (length, 1))])
        cuts = least + cheapest(steps, stretches).reshape(length, 2, -1)
        shallow = cuts.sum(0) <= length * count * _MEAN_DEPTH
        shallow[:, -1] = True
        return np.pad(cuts[:, (0, 1), shallow.argmax(1)], [(0, _STRETCH - length), (0, 0)])


class VariantSheet(SheetStage):
    """A variant's `own` sheet within the `rim`, and the `plain` tile's outside it.

    As near rerolls, each sample has a second word, from which the offsets that must not change are
    worked out. That is the plain tile's word wherever it sways the offsets at the border.
    """

    def __init__(self, own: SheetStage, plain: SheetStage, rim: Rim) -> None:
        self.inputs, self.level, self.held = (own, plain), own.level, own.held
        self.recipe, self._sheets, self._rim = (own.recipe, plain.recipe), (own, plain), rim
        weeding, reach = rim.weeding, evening_reach(rim.summary, own.level.number)
        self._weeding = weeding if weeding and weeding.level == own.level.number else None
        self._padding = 1 + (2 * self._weeding.reach if self._weeding else 0)
        self._sway = max(even_spread.margin(reach) + 1 + reach, _TONE_REACH)

    def needs(self, rect: Rect) -> tuple[Rect, Rect]:  # type: ignore[override]
        return rect.grown(self._padding), rect.grown(self._padding)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        area, number = rect.grown(self._padding), self.level.number
        own, plain = (backend.read(sheet, area) for sheet in inputs)
        inside = self._rim.inside(backend, number, area)
        words = np.where(inside, own[..., 0], plain[..., 0])
        if self._weeding:
            whole = laid_whole(self._weeding, plain[..., 0], words, inside, np.zeros_like(inside))
            words = whole | words & ~packing.POSITION
        # A sample is on a new seam unless it and its neighbours all come from one of the sheets.
        foreign = np.dstack([(words ^ one[..., 0]) & packing.POSITION != 0 for one in (own, plain)])
        words |= spread(foreign, 1, np.maximum).all(2) * packing.SEAM
        words |= np.where(foreign[..., 0], plain[..., 0], own[..., 0]) & packing.SEAM
        deep = self._rim.depths(number, area) >= self._sway
        sheet = np.dstack([words, np.where(deep, own[..., -1], plain[..., -1])])
        return Buffer(np.ascontiguousarray(sheet[rect.within(area)]), rect, rect)

    def rerolled(self, samples: Rect) -> bool:
        return True

    def redone(self, samples: Rect) -> Array | None:
        """The samples near the cuts, and those near either sheet's rerolls."""
        depths = self._rim.depths(self.level.number, samples)
        cuts = max(map(self._rim.deepest, (0, 1))) + self._padding
        redone = (depths >= 0) & (depths < max(cuts, self._sway) + self._sway)
        rerolled = self._sheets[0].redone(samples)
        return redone if rerolled is None else redone | rerolled
