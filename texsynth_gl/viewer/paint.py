"""Brushwork as a translucent picture, to lay over the exemplar or the canvas."""

from collections.abc import Sequence

import numpy as np

from texsynth_gl import painting
from texsynth_gl.geometry import Pair
from texsynth_gl.material.colours import grey_bytes, mask_bytes, rgb_bytes
from texsynth_gl.material.labels import MAX_LABELS, learn_coding
from texsynth_gl.picture import Array
from texsynth_gl.settings import OUTPUT_LAYERS, Stroke
from texsynth_gl.texture import Texture
from texsynth_gl.viewer import library

Colour = tuple[int, ...]

_STOCK_LABELS = (235, 87, 87), (66, 153, 245), (250, 204, 60), (76, 200, 120), (180, 110, 240)
_TINTS = {"sample_mask": (240, 70, 70), "inpaint": (230, 80, 220)}
_CALM = 70, 160, 255
_THUMBNAIL = 256


def is_labels(layer: str) -> bool:
    return layer.endswith("labels")


def palette(texture: Texture, strokes: Sequence[Stroke]) -> list[Colour]:
    """The labels that the exemplar's label map holds, and then some to paint new ones with."""
    found: list[Colour] = []
    for picture in library.roles(texture).get("labels", ()):
        step = max(1, max(picture.size) // _THUMBNAIL)
        coding = learn_coding(rgb_bytes(picture.pixels[::step, ::step]))
        found += coding.palette or [coding.commonest]
    found += _STOCK_LABELS[: 2 if found else None]
    found += [s.value for s in strokes if isinstance(s.value, tuple)]
    return list(dict.fromkeys(found))[:MAX_LABELS]


def unpainted(texture: Texture, layer: str, xs: Array, ys: Array) -> Array:
    """The layer's image on the grid `xs` by `ys`, as three bytes and one for "is anything here"."""
    values = np.zeros((len(ys), len(xs), 4), np.uint8)
    values[..., :3] = 0 if is_labels(layer) else 255
    roles, left = library.roles(texture), 0
    read = rgb_bytes if is_labels(layer) else grey_bytes if "random" in layer else mask_bytes
    for picture, exemplar in zip(roles.get(layer, ()), roles["exemplar"], strict=False):
        columns = np.ones(len(xs), bool)
        if layer in OUTPUT_LAYERS:
            width, height = texture.settings.get("canvas", picture.size)
        else:
            width, height = exemplar.size
            columns = (xs >= left) & (xs < left + width)
        x = ((xs[columns] - left) * picture.size[0] / width).astype(int)
        y = (ys * picture.size[1] / height).astype(int)
        if len(x):
            part = picture.pixels.take(y, 0, mode="clip").take(x, 1, mode="clip")
            values[:, columns, :3], values[:, columns, 3] = read(part), 255
        left += width
    return values


def draw(values: Array, xs: Array, ys: Array, stroke: Stroke, period: Pair) -> None:
    value = np.append(painting.colour(stroke), np.uint8(255))
    softness = 1.5 * float(xs[1] - xs[0]) if len(xs) > 1 else 0
    painting.paint(values, xs, ys, stroke, value, softness, period)


def tinted(values: Array, layer: str) -> Array:
    """RGBA, with a line along every border so that a tint shows on any texture."""
    result = values.copy()
    if is_labels(layer):
        result[..., 3] = values[..., 3] // (5 if layer in OUTPUT_LAYERS else 2)
    else:
        result[..., :3] = _TINTS.get(layer, _CALM)
        result[..., 3] = (255 - values[..., 0]) // (4 if layer in OUTPUT_LAYERS else 2)
    level = values.astype(np.float32) @ np.array([1, 2, 3, is_labels(layer)], np.float32)
    level = np.pad(level, 1, "edge")
    slope = np.hypot(level[2:, 1:-1] - level[:-2, 1:-1], level[1:-1, 2:] - level[1:-1, :-2])
    # Beside the steepest border, so that faint paint is outlined as clearly as strong.
    border = slope > 24
    line = np.minimum(slope[border] / max(0.8 * slope.max(), 96), 1)[:, None]
    result[border] = result[border] * (1 - line) + np.array([255, 255, 255, 170]) * line
    return result
