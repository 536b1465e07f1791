"""Evening the level across seams: an offset for each sample of a sheet, for one map.

The offsets jump at a seam by as much as its two patches differ there, and fade into both sides.
That is Poisson's equation (Pérez et al. 2003), solved only as far out as `reach` samples.
"""

from functools import lru_cache, partial

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Backend, Buffer, Holding
from texsynth_gl.engine.levels import SheetStage
from texsynth_gl.engine.pixels import spreading
from texsynth_gl.engine.pixels.mismatch import SeamMismatch
from texsynth_gl.engine.stages import Same, Stage
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array


def solved(sources: Array, reach: int) -> list[Array]:
    """The outermost sources lack a neighbour, so they are left out with the margin."""
    return [spreading.potential(plane, reach)[1:-1, 1:-1] for plane in sources]


def held_offsets(words: Array, mismatch: SeamMismatch, reach: int, holding: Holding) -> list[Array]:
    """A plane for each channel, less a border of `reach` as well as the margin."""
    area, held, redone = holding
    inner = area.grown(-1 - spreading.margin(reach)).within(area)
    # The last word is what there was before any reroll, whose offsets must stay as they were.
    sources = mismatch.divergence(words[..., -1], area, held)
    offsets = spreading.released(np.stack(solved(sources, reach)), held[inner], reach)
    if redone is not None:
        change = solved(mismatch.divergence(words[..., 0], area, held) - sources, reach)
        offsets = offsets + spreading.released(np.stack(change), (held | ~redone)[inner], reach)
    return list(offsets)


def evened(words: Array, offsets: list[Array]) -> Array:
    """A sheet's words, each with a 16-bit offset for every channel in the next two."""
    result = np.zeros((*words.shape[:2], 4), np.uint32)
    result[..., 0] = words[..., 0]
    for channel, plane in enumerate(offsets, 2):
        result.view(np.int16)[..., channel] = plane.clip(-packing.FULL_SCALE, packing.FULL_SCALE)
    return result


def _holding(sheet: SheetStage, reach: int, rect: Rect) -> Holding | None:
    """Held samples near `rect` sway its offsets, by what their own would have been."""
    near = rect.grown(spreading.margin(reach) + 1)
    held = sheet.held(area := near.grown(reach))
    if held is None and not sheet.rerolled(near):
        return None
    held = np.zeros(area.size[::-1], bool) if held is None else held
    return Holding(area, held, sheet.redone(area))


class MembraneStage(Stage):
    """An `evened` sheet."""

    bytes_per_texel = 16
    tile_side = 32

    def __init__(self, sheet: SheetStage, mismatch: SeamMismatch, reach: int) -> None:
        self.inputs, self.level = (sheet,), sheet.level
        self._sheet, self._mismatch, self._reach = sheet, mismatch, reach
        self._margin = spreading.margin(reach)
        self._holding = lru_cache(2)(partial(_holding, sheet, reach))
        self.recipe = sheet.recipe, Same(mismatch.image), reach

    def needs(self, rect: Rect) -> tuple[Rect]:
        holding = self._holding(rect)
        return (holding.area if holding else rect.grown(self._margin + 1),)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        sheet = backend.even(inputs[0], rect, self._mismatch, self._reach, self._holding(rect))
        return Buffer(sheet, rect, rect)
