"""The passes that even a sheet, as draw calls."""

from typing import Any

import numpy as np

from texsynth_gl.engine.backend import FIXED_POINT, Buffer, Holding
from texsynth_gl.engine.gl.device import Device, field_uniforms
from texsynth_gl.engine.gl.shaders import Shader
from texsynth_gl.engine.gl.surfaces import WORDS, Surface
from texsynth_gl.engine.passes.variants.evening import Even, Release
from texsynth_gl.engine.pixels import spreading
from texsynth_gl.engine.pixels.mismatch import SeamMismatch
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

_NO_OUTLINE = np.zeros((1, 1, 1), np.uint8)
_NO_MORE = np.uint16(0xFFFF)
_ALL_HELD = np.full((1, 1, 4), _NO_MORE)


class EveningPasses(Device):
    def even(
        self,
        sheet: Buffer,
        rect: Rect,
        mismatch: SeamMismatch,
        reach: int,
        holding: Holding | None = None,
    ) -> Surface:
        image = mismatch.image
        marker, prober, *steps = self._programs(Even.of(mismatch), (image.shape[1], image.shape[0]))
        area = holding.area if holding else rect.grown(spreading.margin(reach) + 1)
        probing, words = self._probing(mismatch, area), self._texture_of(sheet.data)
        place = {"sheet": words, "corner": area.moved(-sheet.rect.x, -sheet.rect.y).origin}

        def drawn(shader: Shader, **uniforms: Any) -> Surface:
            result = self._scratch(area.size)
            shader.draw(result.target, **uniforms)
            return result

        def sources_of(**place: Any) -> Surface:
            rises = self._scratch(area.size, WORDS)
            self._draw(rises.marked, probing | place, marker, prober)
            return drawn(steps[0], rises=rises.texture)

        def spread(sources: Surface, relaxations: int) -> Surface:
            total = sources
            for stride in spreading.strides(reach):
                total = drawn(steps[1], total=total.texture, stride=stride)
                total = drawn(steps[2], total=total.texture, stride=stride, sources=sources.texture)
            for _ in range(relaxations):
                total = drawn(steps[3], total=total.texture, sources=sources.texture)
            return total

        evened, last = self._surface(rect.size, 4, WORDS), place | {"border": rect.x - area.x}
        if not holding:
            total = spread(sources := sources_of(**place), 1)
            steps[4].draw(evened.target, total=total.texture, sources=sources.texture, **last)
            return evened

        picker, subtracter, releaser = self._programs(Release())
        held, picked = self._upload(holding.held.view(np.uint8)), self._scratch(area.size, WORDS)

        def sources_in(channel: int) -> Surface:
            picker.draw(picked.target, held=held, channel=channel, **place)
            return sources_of(sheet=picked.texture, corner=(0, 0))

        inner, sources = rect.grown(reach).within(area), sources_in(words.components - 1)
        before = change = spread(sources, 2)
        spared = self._table(_ALL_HELD)
        if holding.redone is not None:
            after = sources_in(0)
            change = spread(drawn(subtracter, before=sources.texture, after=after.texture), 2)
            spared = self._upload(rim_table((holding.held | ~holding.redone)[inner], reach))
        releaser.draw(
            evened.target,
            before=before.texture,
            after=change.texture,
            fixed_rim=self._upload(rim_table(holding.held[inner], reach)),
            spared_rim=spared,
            nearness=self._table(spreading.nearness(reach)),
            reach=reach,
            **last,
        )
        return evened

    def _probing(self, mismatch: SeamMismatch, area: Rect) -> dict[str, Any]:
        image, blend, tables = mismatch.image, mismatch.blend, mismatch.analysis.tables
        return field_uniforms(mismatch.level, area) | {
            "image": self._table(image),
            "ratio": tuple(round(ratio * (1 << FIXED_POINT)) for ratio in mismatch.ratio),
            "image_size": (image.shape[1], image.shape[0]),
            "channels": image.shape[2] - blend.opacity,
            "scale": (mismatch.scale, sum(blend.limits) / 2),
            "outline": self._table(tables.get("outline", _NO_OUTLINE)),
            "labels": self._table(tables.get("look_guide")),
            "shift": mismatch.analysis.summary.working,
            "sharpness": mismatch.sharpness,
        }


def rim_table(held: Array, reach: int) -> Array:
    """For each sample: the next column with a sample of the rim in this row, the next row with one
    in the columns that a kernel spans from here, and whether it is held. So a fragment visits
    the rim alone."""
    rows, columns = (np.arange(side, dtype=np.uint16) for side in held.shape)
    table = np.zeros((*held.shape, 4), np.uint16)
    ahead = np.where(spreading.rim_of(held), columns, _NO_MORE)
    np.minimum.accumulate(ahead[:, ::-1], 1, out=table[:, ::-1, 0])
    below = np.where(table[..., 0] < columns + (2 * reach - 1), rows[:, None], _NO_MORE)
    np.minimum.accumulate(below[::-1], 0, out=table[::-1, :, 1])
    table[..., 2] = held
    return table
