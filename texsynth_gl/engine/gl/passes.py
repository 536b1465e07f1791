"""Each pass as draw calls."""

from itertools import product
from typing import Any

import numpy as np

from texsynth_gl.engine.backend import (
    FIXED_POINT,
    RUN,
    SUBPASSES,
    Blend,
    Buffer,
    Level,
    Scaling,
    Taps,
)
from texsynth_gl.engine.gl.composite import Compositing
from texsynth_gl.engine.gl.device import field_uniforms
from texsynth_gl.engine.gl.evening import EveningPasses
from texsynth_gl.engine.gl.layout import LayoutPasses
from texsynth_gl.engine.gl.shaders import Shader
from texsynth_gl.engine.gl.surfaces import (
    NO_CHANGE,
    NO_PINS,
    WORDS,
    Runs,
    Surface,
    as_runs,
    as_windows,
)
from texsynth_gl.engine.passes.variants.coordinates import Correct, Finish, Lay, Upsample
from texsynth_gl.engine.passes.variants.pixels import Magnify, Scale
from texsynth_gl.engine.pixels.weights import salience_scale
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array


class GLBackend(LayoutPasses, EveningPasses, Compositing):
    def upsample(
        self, parent: Buffer, rect: Rect, level: Level, pins: Array | None, randomness: Array | None
    ) -> Surface:
        children = self._surface(rect.size, 4, WORDS)
        number = level.number
        starts = zip(level.axes, rect.origin, parent.rect.origin, strict=True)
        uniforms = field_uniforms(level, rect.scaled(2, 2)) | {
            "field": self._texture_of(parent.data),
            "parent_first": [a.parent(number, 2 * x) - 2 * p for a, x, p in starts],
            "parent_skip": [a.count(number + 1) - a.count(number) // 2 for a in level.axes],
            "amplitude": level.jitter,
            "salt": level.jitter_salt,
            "shift": level.shift,
            "freedom": self._table(NO_CHANGE if level.freedom is None else level.freedom),
            "randomness": self._table(NO_CHANGE if randomness is None else randomness),
            "pins": self._table(NO_PINS if pins is None else pins),
        }
        self._draw(children.marked, uniforms, *self._programs(Upsample(), level.size))
        return children

    def correct(
        self, field: Surface | Array, rect: Rect, level: Level, target: Array | None
    ) -> Surface | Array:
        if not level.pass_salts:
            return field
        variant = Correct(level.walks_everywhere, target is not None, level.sketched)
        marker, searcher = self._programs(variant, level.size)
        uniforms = field_uniforms(level, rect.scaled(2, 2)) | {
            "descriptors": self._table(level.descriptors),
            "jumps": self._table(level.jumps),
            "shift": level.shift,
            "direct_weight": level.direct_weight,
            "mends": int(level.mends),
            "penalty": level.penalty,
            "moves": self._table(level.walk),
            "steps": 0 if level.walk is None else len(level.walk),
            "guide": self._table(level.guide),
            "target": None if target is None else self._upload(target),
            "guide_weight": level.guide_weight,
        }
        source = self._texture_of(field)
        surfaces = [self._surface(rect.size, 4, WORDS) for _ in range(2)]
        targets = [surface.marked for surface in surfaces]
        for number, (salt, quadrant) in enumerate(product(level.pass_salts, SUBPASSES)):
            uniforms |= {"field": source, "quadrant": quadrant, "salt": salt}
            self._draw(targets[number % 2], uniforms, marker, searcher, crowded=level.crowded)
            source = surfaces[number % 2].texture
        return surfaces[1]

    def finish(self, field: Buffer, samples: Rect, level: Level) -> Surface:
        sheet = self._surface(samples.size, 1, WORDS)
        uniforms = field_uniforms(level, field.rect.scaled(2, 2)) | {
            "field": self._texture_of(field.data),
            "corner": (samples.x - 2 * field.rect.x, samples.y - 2 * field.rect.y),
        }
        self._draw(sheet.marked, uniforms, *self._programs(Finish(), level.size))
        return sheet

    def lay(self, sheet: Surface | Array, dabs: Array) -> Surface:
        (program,), words = self._programs(Lay()), self._surface(dabs.shape[::-1], 2, WORDS)
        program.draw(words.target, sheet=self._texture_of(sheet), dabs=self._upload(dabs))
        return words

    def magnify(
        self, sheet: Surface | Array, image: Array, blend: Blend, across: Taps, down: Taps
    ) -> Surface | Runs:
        height, width, channels = image.shape
        variant = Magnify.of(image, blend, across, down)
        programs = self._programs(variant, (width, height))
        size, skip = (len(across.first), len(down.first)), 0
        pixels: Surface | Runs
        if variant.reading == "runs":
            skip = _first_pixel(across) % RUN
            pixels = Runs(self.context, size, image, skip, self._spares)
        else:
            pixels = Surface(self.context, size, channels, image.dtype)
        uniforms: dict[str, Any] = {
            "sheet": sheet.texture if isinstance(sheet, Surface) else self._table(sheet),
            "image": self._table(
                image, (as_runs, blend.wrap[0]) if variant.reading == "runs" else None
            ),
            "ratio": (across.ratio, down.ratio),
            "size": (width, height),
            "period": (width * blend.wrap[0], height * blend.wrap[1]),
            "sharpness": -1 if blend.sharpness is None else blend.sharpness,
            "limits": blend.limits,
            "lift": blend.lift,
        }
        if blend.salience is not None:
            uniforms["salience"] = self._table(blend.salience, (as_windows, blend.wrap[0]))
            uniforms["salience_scale"] = salience_scale(blend.salience, (width, height))
        if variant.reading != "listed":
            uniforms["stride_bits"] = across.stride_bits, down.stride_bits
            uniforms["first_pixel"] = _first_pixel(across) - skip, _first_pixel(down)
        else:
            uniforms["columns"] = self._upload(_tap_texels(across))
            uniforms["rows"] = self._upload(_tap_texels(down))
        self._draw(pixels.marked, uniforms, *programs)
        return pixels

    def scale(self, pixels: Buffer, scaling: Scaling) -> Surface:
        image = self.surface_of(pixels)
        *downwards, across = self._programs(Scale.of(image.channels, image.dtype, scaling))
        curves = scaling.curves or (None, None)

        def draw(shader: Shader, target: Surface, kernel: Array, **textures: Any) -> None:
            colours = [int(channel < scaling.colours) for channel in range(4)]
            textures |= {"kernel": self._upload(kernel), "taps": kernel.shape[1]}
            shader.draw(target.target, colours=colours, **textures)

        talls = [self._scratch((pixels.rect.width, len(scaling.down)), WORDS) for _ in downwards]
        for shader, tall in zip(downwards, talls, strict=True):
            draw(shader, tall, scaling.down, image=image.texture, curve=self._table(curves[0]))
        size = len(scaling.across), len(scaling.down)
        result = Surface(self.context, size, image.channels, image.dtype)
        halfway = {"image": talls[0].texture, "lengths": talls[-1].texture}
        if scaling.opacity:
            columns, rows = (self._upload(texels[None]) for texels in scaling.nearest())
            halfway |= {"unfiltered": image.texture, "columns": columns, "rows": rows}
        draw(across, result, scaling.across, curve=self._table(curves[1]), **halfway)
        return result


def _first_pixel(taps: Taps) -> int:
    """Of regular taps: how far the first pixel lies from the middle of the first sample."""
    stride = 1 << taps.stride_bits
    return int(taps.first[0] + 1) * stride + (int(taps.offsets[0, 1]) >> FIXED_POINT)


def _tap_texels(taps: Taps) -> Array:
    head = taps.first | taps.weights[:, 0] << 16 | taps.weights[:, 2] << 24
    return np.column_stack([head, taps.offsets]).astype(np.int32)[None]
