"""The interface's pictures of the exemplar and of paint, uploaded again only when they change."""

from collections.abc import Mapping, Sequence

import moderngl
import numpy as np

from texsynth_gl.engine.gl import faults
from texsynth_gl.image.colours import colour_part, grey_bytes, mask_bytes, rgb_bytes
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array, Picture, to_srgb, to_unit
from texsynth_gl.inspection import Inspector
from texsynth_gl.material import brush
from texsynth_gl.material.images import Group
from texsynth_gl.material.roles import curve_of, kind_of
from texsynth_gl.settings import OUTPUT_LAYERS, Stroke
from texsynth_gl.texture import Texture

_BACKDROP_SIDE = 512
# The colours in which masks and painted randomness are shown.
_TINTS = {"sample_mask": (240, 70, 70), "inpaint": (230, 80, 220)}
_CALM = 70, 160, 255


def upload(context: moderngl.Context, pixels: Array) -> moderngl.Texture:
    """Makes an OpenGL texture of a (height, width, channels) array of bytes."""
    image = context.texture(pixels.shape[1::-1], pixels.shape[2], np.ascontiguousarray(pixels))
    faults.check(context, "loading a picture")
    return image


def _screen_bytes(picture: Picture, rows: slice, columns: slice) -> Array:
    """Part of a picture as sRGB bytes, without an alpha channel that only holds data."""
    pixels, kind = picture.pixels[rows, columns], kind_of(picture)
    if kind and not kind.opacity:
        pixels = colour_part(pixels)
    return rgb_bytes(to_srgb(to_unit(pixels)) if curve_of(picture) == "linear" else pixels)


def small(context: moderngl.Context, picture: Picture, side: int) -> moderngl.Texture:
    """Uploads a picture, thinned to between one and two times this `side`."""
    every = slice(None, None, max(1, max(picture.size) // side))
    return upload(context, _screen_bytes(picture, every, every))


class PhotoDetail:
    """The part of a photo that is in view.

    It is thinned rather than filtered, since filtering a large photo would take seconds.
    """

    def __init__(self, context: moderngl.Context) -> None:
        self._context = context
        self._shown: tuple[object, ...] = ()
        self._image: moderngl.Texture | None = None

    def of(self, picture: Picture, part: Rect, step: int) -> moderngl.Texture | None:
        """Every `step`th pixel of `part`.

        If the driver refuses, it raises once and then gives None.
        """
        if (picture, part, step) != self._shown:
            self._shown, self._image = (picture, part, step), None
            rows, columns = (slice(span.start, span.stop, step) for span in part.within())
            self._image = upload(self._context, _screen_bytes(picture, rows, columns))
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
            self._shown = picture, small(self._context, picture, _BACKDROP_SIDE)
            self._shown[1].build_mipmaps()
        return self._shown[1]


class PaintPreview:
    """A translucent picture of what is painted on one layer, to lay over the photo or canvas.

    All strokes but the last are cached, so a drag draws only its own stroke again.
    """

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
        """The paint over `area`, at a resolution of `size`, or None if the layer is blank.

        `roles` holds the pictures under the strokes. `period` and `canvas` are the settings `tile`
        and `canvas`.
        """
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
            self._blank = _unpainted(roles, layer, next(folded), next(folded), canvas)
            self._values = self._blank.copy()
            for stroke in own[:-1]:
                _draw_stroke(self._values, self._blank, xs, ys, stroke, period)
        if self._image is None or own[-1:] != self._last:
            values, self._last = self._values.copy(), own[-1:]
            for stroke in self._last:
                _draw_stroke(values, self._blank, xs, ys, stroke, period)
            self._image = upload(self._context, _tinted(values, layer))
            self._image.repeat_x = self._image.repeat_y = False
        return self._image


def _is_labels(layer: str) -> bool:
    return layer.endswith("labels")


def _unpainted(
    roles: Mapping[str, Group], layer: str, xs: Array, ys: Array, canvas: Pair | None
) -> Array:
    """The layer's own picture, sampled at columns `xs` and rows `ys`, as (rows, columns, 3) bytes.

    A layer with no picture is black if it holds labels, and else white.
    """
    values = np.full((len(ys), len(xs), 3), 0 if _is_labels(layer) else 255, np.uint8)
    left = 0
    read = rgb_bytes if _is_labels(layer) else grey_bytes if "random" in layer else mask_bytes
    for picture, exemplar in zip(roles.get(layer, ()), roles["exemplar"], strict=False):
        columns = np.ones(len(xs), bool)
        if layer in OUTPUT_LAYERS:
            width, height = canvas or picture.size
        else:
            width, height = exemplar.size
            columns = (xs >= left - 0.5) & (xs < left + width - 0.5)
        x = ((xs[columns] - left) * picture.size[0] / width).astype(int)
        y = (ys * picture.size[1] / height).astype(int)
        if len(x):
            part = picture.pixels.take(y, 0, mode="clip").take(x, 1, mode="clip")
            values[:, columns] = read(part)
        left += width
    return values


def _draw_stroke(
    values: Array, blank: Array, xs: Array, ys: Array, stroke: Stroke, period: Pair
) -> None:
    """Paints a stroke into `values`, in place. Where it erases, the values of `blank` return."""
    softness = 1.5 * float(xs[1] - xs[0]) if len(xs) > 1 else 0
    value = blank if stroke.value is None else brush.colour(stroke)
    brush.paint(values, xs, ys, stroke, value, softness, period)


def _tinted(values: Array, layer: str) -> Array:
    """A layer's values as RGBA bytes: a tint, outlined in white so that it shows on any texture."""
    result = np.pad(values, ((0, 0), (0, 0), (0, 1)))
    if _is_labels(layer):
        result[..., 3] = values.any(2) * (24 if layer in OUTPUT_LAYERS else 120)
    else:
        result[..., :3] = _TINTS.get(layer, _CALM)
        result[..., 3] = (255 - values[..., 0]) // (4 if layer in OUTPUT_LAYERS else 2)
    # Unequal weights, so that two labels of equal brightness still have a border.
    grey = values.astype(np.float32) @ np.array([1, 2, 3], np.float32)
    grey = np.pad(grey, 1, "edge")
    slope = np.hypot(grey[2:, 1:-1] - grey[:-2, 1:-1], grey[1:-1, 2:] - grey[1:-1, :-2])
    # The line's strength is relative to the steepest border, so that faint paint shows as well.
    border = slope > 24
    line = np.minimum(slope[border] / max(0.8 * slope.max(), 96), 1)[:, None]
    result[border] = result[border] * (1 - line) + np.array([255, 255, 255, 170]) * line
    return result
