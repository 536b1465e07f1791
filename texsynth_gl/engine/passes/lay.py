"""Laying the dabs of rerolls over a sheet. rerolls/ chooses and fits the dabs."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Backend
from texsynth_gl.engine.gl.targets import WORDS, RenderTarget
from texsynth_gl.engine.passes.variant import FAR, Variant, noise, result_of
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device


class LayPass(NamedTuple):
    """Two words for each sample of `rect`: with the dabs, and as the sheet had it."""

    rect: Rect
    sheet: Any
    dabs: Array  # (H, W) words: PINNED where a dab lies; any other word may only mark a seam

    def on_gl(self, device: "Device") -> RenderTarget:
        (shader,), words = device.programs(LayVariant()), device.borrow(self.rect.size, 2, WORDS)
        sheet, dabs = device.texture_of(self.sheet), device.upload(self.dabs)
        shader.draw(words.framebuffer, sheet=sheet, dabs=dabs)
        return words

    def on_numpy(self) -> Array:
        return np.dstack([laid(self.sheet[..., 0], self.dabs), self.sheet])


def laid(sheet: Array, dabs: Array) -> Array:
    """The words of a sheet with the dabs over them. The sheet's pinned samples stay."""
    covered = dabs & ~sheet & packing.PINNED
    return np.where(covered, dabs & ~packing.PINNED, sheet | dabs & packing.SEAM)


class LayVariant(Variant):
    def trial(self, backend: Backend, size: Pair) -> Array:
        rect = Rect(*FAR, 22, 13)
        sheet, dabs = (noise(rect.size, 1, np.uint32, salt) for salt in (1, 2))
        return result_of(backend, LayPass(rect, sheet, dabs[..., 0]))
