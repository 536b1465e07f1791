"""Finishing a level: its field becomes a sheet, one word to a sample, with the seams marked."""

from typing import TYPE_CHECKING, NamedTuple

from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.gl.targets import WORDS, RenderTarget
from texsynth_gl.engine.passes.field import (
    TRIAL_BLOCKS,
    Neighbours,
    PyramidLevel,
    field_uniforms,
    noise_field,
    noise_level,
)
from texsynth_gl.engine.passes.variant import Variant, result_of
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device


class FinishPass(NamedTuple):
    """The samples of `rect`. The `field` must hold their neighbours too."""

    rect: Rect
    field: Buffer
    level: PyramidLevel

    def on_gl(self, device: "Device") -> RenderTarget:
        rect, field, level = self
        sheet = device.borrow(rect.size, 1, WORDS)
        uniforms = field_uniforms(level, field.rect.scaled(2, 2)) | {
            "field": device.texture_of(field.data),
            "corner": (rect.x - 2 * field.rect.x, rect.y - 2 * field.rect.y),
        }
        device.draw(sheet, uniforms, *device.programs(FinishVariant(), level.size))
        return sheet

    def on_numpy(self) -> Array:
        rect, field, level = self
        neighbours = Neighbours(packing.from_blocks(field.data), field.rect, level)
        rows, columns = rect.within(field.rect.scaled(2, 2))
        seam = neighbours.differ(neighbours.coherent(rows, columns))
        return (neighbours.words[rows, columns] & ~packing.EXEMPT | seam * packing.SEAM)[..., None]


class FinishVariant(Variant):
    def trial(self, backend: Backend, size: Pair) -> Array:
        inner, field = TRIAL_BLOCKS.scaled(2, 2).grown(-1), noise_field(TRIAL_BLOCKS, size, 2)
        return result_of(backend, FinishPass(inner, field, noise_level(size)))
