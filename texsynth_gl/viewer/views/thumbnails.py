"""The small pictures of the interface, uploaded once and again only when they change."""

from collections.abc import Sequence

import moderngl
import numpy as np

from texsynth_gl.base.filters import NO_WRAP
from texsynth_gl.base.geometry import Pair, Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.material.colours import rgb_bytes
from texsynth_gl.material.resize import resize
from texsynth_gl.settings import OUTPUT_LAYERS, Stroke
from texsynth_gl.texture import Texture
from texsynth_gl.viewer import texture_parts
from texsynth_gl.viewer.tools import paint

_PREVIEW_SIDE = 1024


def upload(context: moderngl.Context, pixels: Array) -> moderngl.Texture:
    return context.texture(pixels.shape[1::-1], pixels.shape[2], np.ascontiguousarray(pixels))


def places(texture: Texture) -> list[Rect]:
    """Of the exemplars laid side by side, which is how source positions are counted."""
    result = [Rect(0, 0, 0, 0)]
    for picture in texture_parts.roles(texture)["exemplar"]:
        result.append(Rect(result[-1].right, 0, *picture.size))
    return result[1:]


class Previews:
    """Each exemplar by itself, at no more than the size of a panel."""

    def __init__(self, context: moderngl.Context) -> None:
        self._context = context
        self._group: object = None
        self._images: dict[int, moderngl.Texture] = {}

    def of(self, texture: Texture, index: int) -> moderngl.Texture:
        group = texture_parts.roles(texture)["exemplar"]
        if group is not self._group:
            self._group, self._images = group, {}
        if index not in self._images:
            picture = group[index]
            # Thinned first, since filtering all of a large photo would hold up the interface.
            step = max(1, max(picture.size) // _PREVIEW_SIDE)
            pixels = rgb_bytes(picture.pixels[::step, ::step])
            share = min(1, _PREVIEW_SIDE / max(pixels.shape))
            width, height = (max(1, round(side * share)) for side in pixels.shape[1::-1])
            self._images[index] = upload(self._context, resize(pixels, (width, height), NO_WRAP))
            self._images[index].build_mipmaps()
        return self._images[index]


class Overlay:
    """What is painted on one layer. During a drag only the last stroke is drawn again."""

    def __init__(self, context: moderngl.Context) -> None:
        self._context = context
        self._settled: tuple[object, ...] = ()
        self._last: Sequence[Stroke] = ()
        self._values = np.zeros((1, 1, 3), np.uint8)
        self._image: moderngl.Texture | None = None

    def of(
        self, texture: Texture, layer: str, strokes: Sequence[Stroke], area: Rect, size: Pair
    ) -> moderngl.Texture | None:
        """`area` at a resolution of `size`, or None where there is nothing to show."""
        own = [stroke for stroke in strokes if stroke.layer == layer]
        group = texture_parts.roles(texture).get(layer)
        if not own and not group:
            return None
        period = texture.settings.get("tile", (0, 0)) if layer in OUTPUT_LAYERS else (0, 0)
        xs, ys = (
            start + (np.arange(count) + 0.5) * length / count - 0.5
            for start, length, count in zip(area.origin, area.size, size, strict=True)
        )
        settled = layer, group, area, size, period, own[:-1]
        if settled != self._settled:
            self._settled, self._image = settled, None
            folded = (v % p if p else v for v, p in zip((xs, ys), period, strict=True))
            self._values = paint.unpainted(texture, layer, *folded)
            for stroke in own[:-1]:
                paint.draw(self._values, xs, ys, stroke, period)
        if self._image is None or own[-1:] != self._last:
            values, self._last = self._values.copy(), own[-1:]
            for stroke in self._last:
                paint.draw(values, xs, ys, stroke, period)
            self._image = upload(self._context, paint.tinted(values, layer))
            self._image.repeat_x = self._image.repeat_y = False
        return self._image
