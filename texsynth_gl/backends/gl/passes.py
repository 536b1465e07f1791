"""Each pass as draw calls."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import moderngl
import numpy as np

from texsynth_gl.backends.gl.device import Device, Surface
from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.synthesis.backend import FIXED_POINT, SUBPASSES, Blend, Level, Patch, Taps
from texsynth_gl.synthesis.pixels.weights import salience_scale

_WORDS = np.dtype(np.uint32)
_NO_CHANGE = np.full((1, 1, 1), 255, np.uint8)
_NO_PINS = np.zeros((1, 1, 1), np.uint32)


class GLBackend(Device):
    _marks: moderngl.Renderbuffer | None = None  # kept, since most draws are of one size

    def upsample(
        self, parent: Patch, rect: Rect, level: Level, pins: Array | None, randomness: Array | None
    ) -> Surface:
        children = Surface(self.context, rect.size, 4, _WORDS)
        number = level.number
        starts = zip(level.axes, rect.origin, parent.rect.origin, strict=True)
        self._shader("upsample").draw(
            children.target,
            **_field_uniforms(level, rect, parent.rect),
            field=self._texture_of(parent.data),
            parent_first=[int(a.parent(number, np.array(2 * x))) - 2 * px for a, x, px in starts],
            parent_skip=[axis.count(number + 1) - axis.count(number) // 2 for axis in level.axes],
            amplitude=level.jitter,
            salt=level.jitter_salt,
            shift=level.shift,
            freedom=self._table(_NO_CHANGE if level.freedom is None else level.freedom),
            randomness=self._table(_NO_CHANGE) if randomness is None else self._upload(randomness),
            pins=self._table(_NO_PINS) if pins is None else self._upload(pins),
        )
        return children

    def correct(
        self, field: Surface | Array, rect: Rect, level: Level, target: Array | None
    ) -> Surface | Array:
        if not level.pass_salts:
            return field
        variant = {
            "WALK": level.walks_everywhere,
            "GUIDED": target is not None,
            "SKETCHED": level.sketched,
        }
        shader = self._shader("correct", **{name: 1 for name, used in variant.items() if used})
        source = self._texture_of(field)
        wanted = None if target is None else self._upload(target)
        surfaces = [Surface(self.context, rect.size, 4, _WORDS) for _ in range(2)]
        shader.set(
            **_field_uniforms(level, rect, rect),
            descriptors=self._table(level.descriptors),
            jumps=self._table(level.jumps),
            shift=level.shift,
            direct_weight=level.direct_weight,
            penalty=level.penalty,
            moves=self._table(level.walk),
            steps=0 if level.walk is None else len(level.walk),
            guide=self._table(level.guide),
            target=wanted,
            guide_weight=level.guide_weight,
        )
        for salt in level.pass_salts:
            for quadrant in SUBPASSES:
                surfaces.reverse()
                shader.draw(surfaces[0].target, field=source, quadrant=quadrant, salt=salt)
                source = surfaces[0].texture
        return surfaces[0]

    def finish(self, field: Patch, samples: Rect, level: Level) -> Surface:
        sheet = Surface(self.context, samples.size, 1, _WORDS)
        self._shader("finish").draw(
            sheet.target,
            **_field_uniforms(level, field.rect, field.rect),
            field=self._texture_of(field.data),
            corner=(samples.x - 2 * field.rect.x, samples.y - 2 * field.rect.y),
        )
        return sheet

    def magnify(
        self, sheet: Surface | Array, image: Array, blend: Blend, across: Taps, down: Taps
    ) -> Surface:
        height, width, channels = image.shape
        regular = bool(across.stride_bits and down.stride_bits)
        copying = {"SIDE": 3 if across.wide else 2, "BITS": 8 * image.itemsize}
        switches = {"FLOAT": image.dtype.kind == "f", "EVEN": blend.evened, "REGULAR": regular}
        copying |= {name: 1 for name, used in switches.items() if used}
        blending = copying | {"SEAMS": 1} | ({} if blend.salience is None else {"CRISP": 1})
        if blend.opacity:
            blending["ALPHA"] = channels - 1
        pixels = Surface(self.context, (len(across.first), len(down.first)), channels, image.dtype)
        uniforms: dict[str, Any] = {
            "sheet": self._texture_of(sheet),
            "image": self._table(image),
            "ratio": (across.ratio, down.ratio),
            "size": (width, height),
            "period": (width * blend.wrap[0], height * blend.wrap[1]),
            "sharpness": -1 if blend.sharpness is None else blend.sharpness,
            "limits": blend.limits,
            "lift": blend.lift,
        }
        if blend.salience is not None:
            uniforms["salience"] = self._table(blend.salience)
            uniforms["salience_scale"] = salience_scale(blend.salience, (width, height))
        if regular:
            uniforms["stride_bits"] = across.stride_bits, down.stride_bits
            uniforms["first_pixel"] = _first_pixel(across), _first_pixel(down)
        else:
            uniforms["columns"] = self._upload(_tap_texels(across))
            uniforms["rows"] = self._upload(_tap_texels(down))
        with self._marking(pixels) as target:
            self._shader("magnify", **copying).draw(target, **uniforms)
            if blend.feather:
                self.context.depth_func = "<"
                self._shader("magnify", **blending).draw(target, **uniforms)
        return pixels

    @contextmanager
    def _marking(self, surface: Surface) -> Iterator[moderngl.Framebuffer]:
        """A target whose depth is always written, until the test is changed."""
        size = surface.texture.size
        if self._marks is None or self._marks.size != size:
            self._marks = self.context.depth_renderbuffer(size)
        self.context.enable(moderngl.DEPTH_TEST)
        self.context.depth_func = "1"
        try:
            yield self.context.framebuffer(surface.texture, self._marks)
        finally:
            self.context.depth_func = "<"
            self.context.disable(moderngl.DEPTH_TEST)


def _field_uniforms(level: Level, rect: Rect, source: Rect) -> dict[str, Any]:
    axes, number = level.axes, level.number
    first = (
        int(a.wrapped(number, np.array(2 * x))) for a, x in zip(axes, rect.origin, strict=True)
    )
    return {
        "field_last": (2 * source.width - 1, 2 * source.height - 1),
        # Only hashed, so its low 32 bits will do.
        "first": [(index + 2**31) % 2**32 - 2**31 for index in first],
        "repeat": [axis.count(number) for axis in axes],
        "end_step": [axis.step_over_end(number) for axis in axes],
        "spacing": level.spacing,
        "size": level.size,
        "period": (level.size[0] * level.wrap[0], level.size[1] * level.wrap[1]),
    }


def _first_pixel(taps: Taps) -> int:
    """Of regular taps: how far the first pixel lies from the start of the sheet."""
    stride = 1 << taps.stride_bits
    return int(taps.first[0] + 1) * stride + stride // 2 + (int(taps.offsets[0, 1]) >> FIXED_POINT)


def _tap_texels(taps: Taps) -> Array:
    head = taps.first | taps.weights[:, 0] << 16 | taps.weights[:, 2] << 24
    return np.column_stack([head, taps.offsets]).astype(np.int32)[None]
