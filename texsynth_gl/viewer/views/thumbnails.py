"""The small pictures of the interface, uploaded once and again only when they change."""

from collections.abc import Mapping, Sequence

import moderngl
import numpy as np

from texsynth_gl.engine.gl import faults
from texsynth_gl.image.colours import colour_part, rgb_bytes
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array, Picture, to_srgb, to_unit
from texsynth_gl.inspection import Inspector
from texsynth_gl.material.images import Group
from texsynth_gl.material.roles import curve_of, kind_of
from texsynth_gl.settings import Stroke
from texsynth_gl.texture import Texture
from texsynth_gl.viewer.tools import paint

_BACKDROP_SIDE = 512


def upload(context: moderngl.Context, pixels: Array) -> moderngl.Texture:
    image = context.texture(pixels.shape[1::-1], pixels.shape[2], np.ascontiguousarray(pixels))
    faults.check(context, "loading a picture")
    return image


def screen_bytes(picture: Picture, rows: slice, columns: slice) -> Array:
    """Part of it as the screen should show it."""
    pixels, kind = picture.pixels[rows, columns], kind_of(picture)
    if kind and not kind.opacity:
        pixels = colour_part(pixels)
    return rgb_bytes(to_srgb(to_unit(pixels)) if curve_of(picture) == "linear" else pixels)


def places(texture: Texture) -> list[Rect]:
    """Of the exemplars laid side by side, which is how source positions are counted."""
    result = [Rect(0, 0, 0, 0)]
    for picture in Inspector(texture).images.exemplars:
        result.append(Rect(result[-1].right, 0, *picture.size))
    return result[1:]


class Detail:
    """Every `step`th pixel of part of a photo, as filtering a large one would take seconds."""

    def __init__(self, context: moderngl.Context) -> None:
        self._context = context
        self._shown: tuple[object, ...] = ()
        self._image: moderngl.Texture | None = None

    def of(self, picture: Picture, part: Rect, step: int) -> moderngl.Texture | None:
        """None once the driver has refused it."""
        if (picture, part, step) != self._shown:
            self._shown, self._image = (picture, part, step), None
            rows, columns = (slice(span.start, span.stop, step) for span in part.within())
            self._image = upload(self._context, screen_bytes(picture, rows, columns))
            self._image.build_mipmaps(max_level=2)
            self._image.repeat_x = self._image.repeat_y = False
        return self._image


class Backdrop:
    """The first exemplar, small and repeating, to stand in for what is not synthesized yet."""

    def __init__(self, context: moderngl.Context) -> None:
        self._context = context
        self._shown: tuple[Picture, moderngl.Texture] | None = None

    def of(self, texture: Texture) -> moderngl.Texture:
        picture = Inspector(texture).framed_images.exemplars[0]
        if not self._shown or self._shown[0] is not picture:
            every = slice(None, None, max(1, max(picture.size) // _BACKDROP_SIDE))
            self._shown = picture, upload(self._context, screen_bytes(picture, every, every))
            self._shown[1].build_mipmaps()
        return self._shown[1]


class Overlay:
    """What is painted on one layer. During a drag only the last stroke is drawn again."""

    def __init__(self, context: moderngl.Context) -> None:
        self._context = context
        self._settled: tuple[object, ...] = ()
        self._last: Sequence[Stroke] = ()
        self._blank = self._values = np.zeros((1, 1, 3), np.uint8)
        self._image: moderngl.Texture | None = None

    def of(
        self,
        roles: Mapping[str, Group],
        layer: str,
        strokes: Sequence[Stroke],
        area: Rect,
        size: Pair,
        period: Pair = (0, 0),
        canvas: Pair | None = None,
    ) -> moderngl.Texture | None:
        """`area` at a resolution of `size`, or None where there is nothing to show."""
        own = [stroke for stroke in strokes if stroke.layer == layer]
        group = roles.get(layer)
        if not own and not group:
            return None
        xs, ys = (
            start + (np.arange(count) + 0.5) * length / count - 0.5
            for start, length, count in zip(area.origin, area.size, size, strict=True)
        )
        settled = layer, group, area, size, period, canvas, own[:-1]
        if settled != self._settled:
            self._settled, self._image = settled, None
            folded = (v % p if p else v for v, p in zip((xs, ys), period, strict=True))
            self._blank = paint.unpainted(roles, layer, next(folded), next(folded), canvas)
            self._values = self._blank.copy()
            for stroke in own[:-1]:
                paint.draw(self._values, self._blank, xs, ys, stroke, period)
        if self._image is None or own[-1:] != self._last:
            values, self._last = self._values.copy(), own[-1:]
            for stroke in self._last:
                paint.draw(values, self._blank, xs, ys, stroke, period)
            self._image = upload(self._context, paint.tinted(values, layer))
            self._image.repeat_x = self._image.repeat_y = False
        return self._image
