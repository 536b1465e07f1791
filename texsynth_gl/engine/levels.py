"""The stages that make coordinates: one for each level of the pyramid, then the finished sheet."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.controls import pins
from texsynth_gl.engine.controls.fields import OutputField
from texsynth_gl.engine.layout.distance import FarPatches
from texsynth_gl.engine.passes.copy import CopyPass
from texsynth_gl.engine.passes.correct import SUBPASSES, CorrectPass
from texsynth_gl.engine.passes.field import PyramidLevel
from texsynth_gl.engine.passes.finish import FinishPass
from texsynth_gl.engine.passes.lay import LayPass
from texsynth_gl.engine.passes.scatter import ScatterPass
from texsynth_gl.engine.passes.upsample import UpsamplePass
from texsynth_gl.engine.rerolls.laying import Rerolls
from texsynth_gl.engine.stages import Keep, Stage
from texsynth_gl.engine.stores import computed
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array


@cache
def padding(passes: int) -> tuple[int, int, int, int]:
    """How many blocks a change can travel in so many passes of correction: left, up, right and
    down.

    A subpass carries it one sample further only if the outermost sample so far is one that the
    subpass corrects.
    """
    low, high = [0, 0], [1, 1]
    for phase in reversed(SUBPASSES * passes):
        for axis in (0, 1):
            low[axis] -= low[axis] % 2 == phase[axis]
            high[axis] += high[axis] % 2 == phase[axis]
    return -(low[0] // 2), -(low[1] // 2), high[0] // 2, high[1] // 2


class LevelStage(Stage):
    """One level of the pyramid, in blocks: the `source` level, upsampled, jittered and
    corrected.

    At the coarsest level the source is the layout, which is only corrected. `pinners` fix
    samples, `randomness` scales the jitter over the output, and `target` holds the wanted
    labels.
    """

    keep = Keep.PANNING
    samples_per_texel = 4
    bytes_per_texel = 16
    tile_side = 16  # blocks; much smaller and the padding would cost more than the tile

    def __init__(
        self,
        level: PyramidLevel,
        source: Stage,
        recipe: Hashable,
        pinners: Sequence[pins.Pinner],
        randomness: OutputField | None,
        target: OutputField | None,
    ) -> None:
        self.inputs, self.level, self.recipe = (source,), level, recipe
        self._coarsest, self._pinners = not isinstance(source, LevelStage), pinners
        self._randomness, self._target = randomness, target

    def _padded(self, rect: Rect) -> Rect:
        """The blocks that must be corrected for those of `rect` to come out right."""
        left, top, right, bottom = padding(len(self.level.pass_salts))
        return Rect.between(rect.x - left, rect.y - top, rect.right + right, rect.bottom + bottom)

    def needs(self, rect: Rect) -> tuple[Rect]:
        rect = self._padded(rect)
        if self._coarsest:
            return (rect,)
        (left, right), (top, bottom) = (
            [axis.parent(self.level.number, 2 * end) >> 1 for end in (start, start + length - 1)]
            for axis, start, length in zip(self.level.axes, rect.origin, rect.size, strict=True)
        )
        return (Rect.between(left, top, right + 1, bottom + 1),)

    def _places(self, samples: Rect) -> tuple[Array, Array]:
        """The output's x for each column of samples and y for each row, within a tile's first
        repeat."""
        (across, down), number = self.level.axes, self.level.number
        return across.local(number, samples.xs), down.local(number, samples.ys)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        level, padded = self.level, self._padded(rect)
        samples = padded.scaled(2, 2)
        if self._coarsest:
            (field,) = inputs
            if field.rect != padded:
                field = backend.apply(CopyPass(padded, inputs))
        else:
            pinned = randomness = None
            if self._pinners:
                pinned = pins.gather(self._pinners, level.number, *self._places(samples))
            if self._randomness and level.jitter:
                randomness = self._randomness.sample(level.number, *self._places(samples))
            field = backend.apply(UpsamplePass(padded, inputs[0], level, pinned, randomness))
        if level.pass_salts:
            field = backend.apply(CorrectPass(padded, field.data, level, self._corners(samples)))
        return field._replace(valid=rect)

    def held(self, samples: Rect) -> Array | None:
        """Which samples must keep their exact values: features and plain tiling. None if none
        must."""
        pinners = [pinner for pinner in self._pinners if not isinstance(pinner, pins.Original)]
        if not pinners and not self._randomness:
            return None
        number, places = self.level.number, self._places(samples)
        held = np.zeros(samples.size[::-1], bool)
        if (pinned := pins.gather(pinners, number, *places)) is not None:
            held |= pinned & packing.PINNED != 0
        if self._randomness:
            held |= self._randomness.sample(number, *places)[..., 0] == 0
        return held if held.any() else None

    def _corners(self, samples: Rect) -> Array | None:
        """The wanted labels, averaged at each corner between samples, as a word of four bytes."""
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
    """A finished level, with one word a sample and its seams marked.

    Near `rerolls`, a second word says what each sample was before them.
    """

    keep = Keep.NEVER  # it is cheaper to finish a field again

    def __init__(self, field: LevelStage, rerolls: Rerolls | None = None) -> None:
        self.inputs, self.level, self._rerolls = (field,), field.level, rerolls
        self.held = field.held
        self.recipe = field.recipe, rerolls and rerolls.recipe

    def needs(self, rect: Rect) -> tuple[Rect]:
        return (rect.grown(1).grid_cells(2),)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        sheet = backend.apply(FinishPass(rect, inputs[0], self.level))
        if not self._rerolls or not self.rerolled(rect):
            return sheet
        dabs = self._rerolls.words(backend, self.level.number, rect)
        return backend.apply(LayPass(rect, sheet.data, dabs))

    def rerolled(self, samples: Rect) -> bool:
        """Whether any reroll may touch these samples."""
        return bool(self._rerolls and self._rerolls.near(self.level.number, samples))

    def redone(self, samples: Rect) -> Array | None:
        """Which samples lie near enough to a reroll to have their offsets changed, if any."""
        return self._rerolls.free(self.level.number, samples) if self._rerolls else None

    def words(self, backend: Backend, samples: Rect) -> Array:
        """The (H, W) words of these samples, computed afresh."""
        return computed(backend, self, samples)[..., 0]


class DistantStage(Stage):
    """A sheet coarser than any level of the pyramid, for far mipmaps. It has no inputs and no
    seams."""

    keep = Keep.NEVER

    def __init__(self, coarsest: LevelStage, number: int, distance: FarPatches) -> None:
        self.level, self._distance = replace(coarsest.level, number=number), distance
        self.recipe = coarsest.recipe, number

    def held(self, samples: Rect) -> Array | None:
        """Which samples lie in plain tiling, and so keep their exact values."""
        if not (randomness := self._distance.shuffling.randomness):
            return None
        number, (across, down) = self.level.number, self.level.axes
        xs, ys = across.local(number, samples.xs), down.local(number, samples.ys)
        return randomness.sample(number, xs, ys)[..., 0] == 0

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        number, (across, down) = self.level.number, self.level.axes
        xs, ys = across.local(number, rect.xs), down.local(number, rect.ys)
        if self._distance.plain:
            return backend.apply(ScatterPass(rect, self._distance.scattering, xs, ys))
        return Buffer((self._distance.words(number, xs, ys) & ~packing.SEAM)[..., None], rect, rect)
