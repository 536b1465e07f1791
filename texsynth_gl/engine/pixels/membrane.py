"""The stage that evens a sheet for one map. passes/even.py says how."""

from functools import lru_cache, partial

import numpy as np

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.levels import SheetStage
from texsynth_gl.engine.passes import even_spread
from texsynth_gl.engine.passes.even import EvenPass, HeldSamples
from texsynth_gl.engine.passes.even_mismatch import SeamMismatch
from texsynth_gl.engine.stages import Same, Stage
from texsynth_gl.image.geometry import Rect


def _holding(sheet: SheetStage, reach: int, rect: Rect) -> HeldSamples | None:
    """Held samples near `rect` sway its offsets, by what their own would have been."""
    near = rect.grown(even_spread.margin(reach) + 1)
    held = sheet.held(area := near.grown(reach))
    if held is None and not sheet.rerolled(near):
        return None
    held = np.zeros(area.size[::-1], bool) if held is None else held
    return HeldSamples(area, held, sheet.redone(area))


class MembraneStage(Stage):
    """An `evened` sheet."""

    bytes_per_texel = 16
    tile_side = 32

    def __init__(self, sheet: SheetStage, mismatch: SeamMismatch, reach: int) -> None:
        self.inputs, self.level = (sheet,), sheet.level
        self._sheet, self._mismatch, self._reach = sheet, mismatch, reach
        self._margin = even_spread.margin(reach)
        self._holding = lru_cache(2)(partial(_holding, sheet, reach))
        self.recipe = sheet.recipe, Same(mismatch.image), reach

    def needs(self, rect: Rect) -> tuple[Rect]:
        holding = self._holding(rect)
        return (holding.area if holding else rect.grown(self._margin + 1),)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        holding = self._holding(rect)
        return backend.apply(EvenPass(rect, inputs[0], self._mismatch, self._reach, holding))
