"""Evening the level across seams: an offset for each sample of a sheet, for one map.

The offsets jump at a seam by as much as its two patches differ there, and fade into both sides.
That is Poisson's equation (Pérez et al. 2003), solved only as far out as `reach` samples.
"""

import numpy as np

from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.base.threads import side_by_side
from texsynth_gl.synthesis import packing
from texsynth_gl.synthesis.backend import Backend, Buffer
from texsynth_gl.synthesis.levels import SheetStage
from texsynth_gl.synthesis.pixels import spreading
from texsynth_gl.synthesis.pixels.mismatch import SeamMismatch
from texsynth_gl.synthesis.stages import Same, Stage

_WORTH_A_THREAD = 200**2  # samples


class MembraneStage(Stage):
    """A sheet whose samples have, in their next two words, a 16-bit offset for each channel."""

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
        words, border = backend.read(inputs[0], area), rect.x - area.x
        result = np.zeros((rect.height, rect.width, 4), np.uint32)

        def fill(part: Rect) -> None:
            around, out = part.grown(border), result[part.within(rect)]
            out[..., 0] = words[part.within(area)][..., 0]
            offsets = self._offsets(words[around.within(area)], around, part)
            for channel, plane in enumerate(offsets, 2):
                clipped = plane.clip(-packing.FULL_SCALE, packing.FULL_SCALE, plane)
                out.view(np.int16)[..., channel] = clipped

        halve = rect.area > _WORTH_A_THREAD and rect.height > 6 * border
        side_by_side(fill, list(rect.split(rect.width, -(-rect.height // (1 + halve)))))
        return Buffer(result, rect, rect)

    def _offsets(self, words: Array, area: Rect, rect: Rect) -> list[Array]:
        """A plane over `rect` for each channel, from the words of an `area` around it."""
        inner, held = area.grown(-1 - self._margin), self._sheet.held(area)
        # The last word is what there was before any reroll, whose offsets must stay as they were.
        sources = self._mismatch.divergence(words[..., -1], area, held)
        if inner == rect:
            return self._solved(sources)
        fixed = np.zeros(inner.size[::-1], bool) if held is None else held[inner.within(area)]
        offsets = self._released(self._solved(sources), fixed)
        if (redone := self._sheet.redone(inner)) is None:
            return offsets
        change = self._mismatch.divergence(words[..., 0], area, held) - sources
        changes = self._released(self._solved(change), fixed | ~redone)
        return list(map(np.add, offsets, changes))

    def _solved(self, sources: Array) -> list[Array]:
        """The outermost sources lack a neighbour, so they are left out with the margin."""
        return [spreading.potential(plane, self._reach)[1:-1, 1:-1] for plane in sources]

    def _released(self, offsets: list[Array], held: Array) -> list[Array]:
        if held.any():
            return list(spreading.released(np.stack(offsets), held, self._reach))
        return [plane[self._reach : -self._reach, self._reach : -self._reach] for plane in offsets]
