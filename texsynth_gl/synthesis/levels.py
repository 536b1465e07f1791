"""The stages that make coordinates: one for each corrected level, then the finished sheet."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.synthesis import packing
from texsynth_gl.synthesis.backend import SUBPASSES, Backend, Level, Patch
from texsynth_gl.synthesis.controls import pins
from texsynth_gl.synthesis.controls.fields import OutputField
from texsynth_gl.synthesis.placement.distance import Distance
from texsynth_gl.synthesis.placement.start import Start
from texsynth_gl.synthesis.rerolls.overlay import Overlay
from texsynth_gl.synthesis.stages import Once, Stage


@cache
def padding(passes: int) -> tuple[int, int, int, int]:
    """The blocks to the left, top, right and bottom that these passes can carry a change across.

    A subpass reaches one sample further only if the outermost sample so far is one of its own.
    """
    low, high = [0, 0], [1, 1]
    for phase in reversed(SUBPASSES * passes):
        for axis in (0, 1):
            low[axis] -= low[axis] % 2 == phase[axis]
            high[axis] += high[axis] % 2 == phase[axis]
    return -(low[0] // 2), -(low[1] // 2), high[0] // 2, high[1] // 2


class LevelStage(Stage):
    """Upsample, jitter and correct. The coarsest level takes its samples from `source` instead."""

    samples_per_texel = 4
    bytes_per_texel = 16
    tile_side = 16  # blocks; much smaller and the padding would cost more than the tile

    def __init__(
        self,
        level: Level,
        source: "LevelStage | Start",
        recipe: tuple[object, ...],
        pinners: Sequence[pins.Pinner],
        randomness: OutputField | None,
        target: OutputField | None,
    ) -> None:
        self.level, self.role, self.recipe = level, level.number, recipe
        self._source, self._pinners = source, pinners
        self._randomness, self._target = randomness, target
        self.parent = source if isinstance(source, LevelStage) else None

    def _padded(self, rect: Rect) -> Rect:
        left, top, right, bottom = padding(len(self.level.pass_salts))
        return Rect.between(rect.x - left, rect.y - top, rect.right + right, rect.bottom + bottom)

    def needs(self, rect: Rect) -> Rect:
        rect = self._padded(rect)
        (left, right), (top, bottom) = (
            axis.parent(self.level.number, 2 * np.array([start, start + length - 1])) >> 1
            for axis, start, length in zip(self.level.axes, rect.origin, rect.size, strict=True)
        )
        return Rect.between(left, top, right + 1, bottom + 1)

    def _places(self, samples: Rect) -> tuple[Array, Array]:
        across, down = self.level.axes
        return across.local(self.level.number, samples.xs), down.local(
            self.level.number, samples.ys
        )

    def compute(self, backend: Backend, rect: Rect, parent: Patch | None) -> Patch:
        level, padded = self.level, self._padded(rect)
        samples = Rect(*(2 * value for value in padded))
        places = self._places(samples)
        pinned = pins.gather(self._pinners, level.number, *places)
        if isinstance(self._source, Start):
            field = packing.to_blocks(packing.pinned(self._source.words(samples), pinned))
        else:
            assert parent
            randomness = None
            if self._randomness and level.jitter:
                randomness = self._randomness.sample(level.number, *places)
            field = backend.upsample(parent, padded, level, pinned, randomness)
        return Patch(backend.correct(field, padded, level, self._corners(samples)), padded, rect)

    def anticipate(self, rect: Rect) -> None:
        """Place the patches of a rectangle that will be computed in parts: once, and not with a
        margin around each part."""
        if isinstance(self._source, Start):
            self._source.anticipate(Rect(*(2 * value for value in self._padded(rect))))
        else:
            self._source.anticipate(self.needs(rect))

    def held(self, samples: Rect) -> Array | None:
        """Which samples must keep their exact values, if any: features and plain tiling."""
        number, places = self.level.number, self._places(samples)
        pinners = [pinner for pinner in self._pinners if not isinstance(pinner, pins.Original)]
        held = np.zeros(samples.size[::-1], bool)
        if (pinned := pins.gather(pinners, number, *places)) is not None:
            held |= pinned & packing.PINNED != 0
        if self._randomness:
            held |= self._randomness.sample(number, *places)[..., 0] == 0
        return held if held.any() else None

    def _corners(self, samples: Rect) -> Array | None:
        """The target guide, averaged at each corner between samples, as words."""
        if not self._target:
            return None
        values = self._target.sample(self.level.number, *self._places(samples.grown(1)))
        total = values[:-1].astype(np.uint16) + values[1:]
        corners = ((total[:, :-1] + total[:, 1:] + 2) >> 2).astype(np.uint8, "C").view("<u4")
        if self.level.sketched:
            painted = values[:-1, :, :1].astype(bool) & values[1:, :, :1].astype(bool)
            corners *= painted[:, :-1] & painted[:, 1:]
        return corners


class SheetStage(Stage):
    """One word a sample. Under an `overlay`'s dabs a second word says what was there before."""

    is_sheet = True
    parent: LevelStage

    def __init__(self, parent: LevelStage, overlay: Overlay | None = None) -> None:
        self.parent, self.level, self._overlay = parent, parent.level, overlay
        self.role, self.held = ("sheet", parent.role), parent.held
        self.recipe = parent.recipe, overlay and overlay.dabs

    def needs(self, rect: Rect) -> Rect:
        return rect.grown(1).grid_cells(2)

    def compute(self, backend: Backend, rect: Rect, parent: Patch | None) -> Patch:
        assert parent
        sheet = Patch(backend.finish(parent, rect, self.level), rect, rect)
        if not self._overlay or not self._overlay.near(self.level.number, rect):
            return sheet
        before = backend.read(sheet, rect)[..., 0]
        after = self._overlay.laid_over(backend, before, self.level.number, rect)
        return Patch(np.stack([after, before], -1), rect, rect)

    def redone(self, samples: Rect) -> Array | None:
        """Which samples lie near enough to a reroll to have their offsets changed, if any."""
        return self._overlay.free(self.level.number, samples) if self._overlay else None

    def words(self, backend: Backend, samples: Rect) -> Array:
        return backend.read(Once(backend).get(self, samples), samples)[..., 0]


class DistantStage(Stage):
    """A sheet coarser than any corrected level. It has no seams, and is made from nothing."""

    is_sheet = True

    def __init__(self, coarsest: LevelStage, number: int, distance: Distance) -> None:
        self.level, self._distance = replace(coarsest.level, number=number), distance
        self.role, self.recipe = ("sheet", number), (coarsest.recipe, number)

    def compute(self, backend: Backend, rect: Rect, parent: Patch | None) -> Patch:
        number, (across, down) = self.level.number, self.level.axes
        words = self._distance.words(
            number, across.local(number, rect.xs), down.local(number, rect.ys)
        )
        return Patch((words & ~packing.SEAM)[..., None], rect, rect)
