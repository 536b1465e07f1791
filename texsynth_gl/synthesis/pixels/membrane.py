"""Evening the level across seams: an offset for each sample of a sheet, for one map.

The offsets jump at a seam by as much as its two patches differ there, and fade into both sides.
That is Poisson's equation (Pérez et al. 2003), solved only as far out as `reach` samples.
"""

import numpy as np

from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.synthesis import packing
from texsynth_gl.synthesis.backend import Backend, Buffer
from texsynth_gl.synthesis.levels import SheetStage
from texsynth_gl.synthesis.pixels import spreading
from texsynth_gl.synthesis.pixels.mismatch import SeamMismatch
from texsynth_gl.synthesis.stages import Same, Stage


def solved(sources: Array, reach: int) -> list[Array]:
    """The outermost sources lack a neighbour, so they are left out with the margin."""
    return [spreading.potential(plane, reach)[1:-1, 1:-1] for plane in sources]


def evened(words: Array, offsets: list[Array]) -> Array:
    """A sheet's words, each with a 16-bit offset for every channel in the next two."""
    result = np.zeros((*words.shape[:2], 4), np.uint32)
    result[..., 0] = words[..., 0]
    for channel, plane in enumerate(offsets, 2):
        result.view(np.int16)[..., channel] = plane.clip(-packing.FULL_SCALE, packing.FULL_SCALE)
    return result


class MembraneStage(Stage):
    """An `evened` sheet."""

    bytes_per_texel = 16
    tile_side = 32

    def __init__(self, sheet: SheetStage, mismatch: SeamMismatch, reach: int) -> None:
        self.inputs, self.level = (sheet,), sheet.level
        self._sheet, self._mismatch, self._reach = sheet, mismatch, reach
        self._margin = spreading.margin(reach)
        self.recipe = sheet.recipe, Same(mismatch.image), reach

    def needs(self, rect: Rect) -> tuple[Rect]:
        """Held samples near `rect` sway its offsets, by what their own would have been."""
        wider = rect.grown(self._reach)
        free = self._sheet.held(wider) is None and self._sheet.redone(rect) is None
        return ((rect if free else wider).grown(self._margin + 1),)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        (area,) = self.needs(rect)
        held = self._sheet.held(area)
        plain = area.width == rect.width + 2 * self._margin + 2 and held is None
        if plain and not self._sheet.rerolled(area):
            return Buffer(backend.even(inputs[0], rect, self._mismatch, self._reach), rect, rect)
        # Around features and rerolls, which are rare, the host does it.
        words = backend.read(inputs[0], area)
        return Buffer(
            evened(words[rect.within(area)], self._offsets(words, area, rect, held)), rect, rect
        )

    def _offsets(self, words: Array, area: Rect, rect: Rect, held: Array | None) -> list[Array]:
        """A plane over `rect` for each channel, from the words of an `area` around it."""
        inner = area.grown(-1 - self._margin)
        # The last word is what there was before any reroll, whose offsets must stay as they were.
        sources = self._mismatch.divergence(words[..., -1], area, held)
        if inner == rect:
            return solved(sources, self._reach)
        fixed = np.zeros(inner.size[::-1], bool) if held is None else held[inner.within(area)]
        offsets = self._released(solved(sources, self._reach), fixed)
        if (redone := self._sheet.redone(inner)) is None:
            return offsets
        change = self._mismatch.divergence(words[..., 0], area, held) - sources
        changes = self._released(solved(change, self._reach), fixed | ~redone)
        return list(map(np.add, offsets, changes))

    def _released(self, offsets: list[Array], held: Array) -> list[Array]:
        if held.any():
            return list(spreading.released(np.stack(offsets), held, self._reach))
        return [plane[self._reach : -self._reach, self._reach : -self._reach] for plane in offsets]
