"""The passes that even a sheet, as draw calls."""

import numpy as np

from texsynth_gl.backends.gl.device import Device, field_uniforms
from texsynth_gl.backends.gl.surfaces import WORDS, Surface
from texsynth_gl.backends.variants.evening import Even
from texsynth_gl.base.geometry import Rect
from texsynth_gl.synthesis.backend import FIXED_POINT, Buffer
from texsynth_gl.synthesis.pixels import spreading
from texsynth_gl.synthesis.pixels.mismatch import SeamMismatch

_NO_OUTLINE = np.zeros((1, 1, 1), np.uint8)


class EveningPasses(Device):
    def even(self, sheet: Buffer, rect: Rect, mismatch: SeamMismatch, reach: int) -> Surface:
        image, blend, tables = mismatch.image, mismatch.blend, mismatch.analysis.tables
        size = image.shape[1], image.shape[0]
        marker, prober, *steps = self._programs(Even.of(mismatch), size)
        border = spreading.margin(reach) + 1
        area = rect.grown(border)
        uniforms = field_uniforms(mismatch.level, area) | {
            "sheet": self._texture_of(sheet.data),
            "corner": (area.x - sheet.rect.x, area.y - sheet.rect.y),
            "image": self._table(image),
            "ratio": tuple(round(ratio * (1 << FIXED_POINT)) for ratio in mismatch.ratio),
            "image_size": size,
            "channels": image.shape[2] - blend.opacity,
            "scale": (mismatch.scale, sum(blend.limits) / 2),
            "outline": self._table(tables.get("outline", _NO_OUTLINE)),
            "labels": self._table(tables.get("look_guide")),
            "shift": mismatch.analysis.summary.working,
            "sharpness": mismatch.sharpness,
        }
        rises = self._scratch(area.size, WORDS)
        self._draw(rises.marked, uniforms, marker, prober)

        sources, across, total = (self._scratch(area.size) for _ in range(3))
        steps[0].draw(sources.target, rises=rises.texture)
        latest = sources
        for stride in spreading.strides(reach):
            steps[1].draw(across.target, total=latest.texture, stride=stride)
            steps[2].draw(
                total.target, total=across.texture, stride=stride, sources=sources.texture
            )
            latest = total
        steps[3].draw(across.target, total=latest.texture, sources=sources.texture)
        evened = self._surface(rect.size, 4, WORDS)
        uniforms |= {"total": across.texture, "sources": sources.texture, "border": border}
        steps[4].draw(evened.target, **uniforms)
        return evened
