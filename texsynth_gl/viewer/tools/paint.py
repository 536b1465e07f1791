"""Brushwork as a translucent picture, to lay over the exemplar or the canvas."""

from collections.abc import Mapping, Sequence

import numpy as np

from texsynth_gl.image.colours import grey_bytes, mask_bytes, rgb_bytes
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array, Picture
from texsynth_gl.inspection import Inspector
from texsynth_gl.material import brush
from texsynth_gl.material.images import Group
from texsynth_gl.material.labels import MAX_LABELS, cluster, learn_coding
from texsynth_gl.settings import OUTPUT_LAYERS, Stroke
from texsynth_gl.texture import Texture

Colour = tuple[int, ...]

NO_LABEL = 0, 0, 0
_STOCK_LABELS = (
    *((235, 87, 87), (66, 153, 245), (250, 204, 60), (76, 200, 120)),
    *((180, 110, 240), (70, 220, 230), (250, 140, 30), (250, 150, 210)),
)
MOST_FOUND = len(_STOCK_LABELS)
_TINTS = {"sample_mask": (240, 70, 70), "inpaint": (230, 80, 220)}
_CALM = 70, 160, 255
_THUMBNAIL = 256


def is_labels(layer: str) -> bool:
    return layer.endswith("labels")


def exemplar_labels(texture: Texture, strokes: Sequence[Stroke]) -> list[Colour]:
    """The labels of the exemplar's label map, commonest first, and those painted on it."""
    found: list[Colour] = []
    for picture in Inspector(texture).images.roles.get("labels", ()):
        colours = rgb_bytes(_thumbnail(picture))
        found += learn_coding(colours).palette or _along_gradient(colours)
    painted = [s.value for s in strokes if s.layer == "labels" and isinstance(s.value, tuple)]
    return list(dict.fromkeys(found + painted + [NO_LABEL] * (bool(painted) and not found)))


def _thumbnail(picture: Picture) -> Array:
    step = max(1, max(picture.size) // _THUMBNAIL)
    return picture.pixels[::step, ::step]


def _along_gradient(colours: Array) -> list[Colour]:
    listed = colours.reshape(-1, 3)
    order = np.argsort(listed.sum(1))[np.linspace(0, len(listed) - 1, 6).astype(int)]
    return [tuple(colour) for colour in listed[order].tolist()]


def palette(texture: Texture, held: Sequence[Colour]) -> list[Colour]:
    """The labels that are `held`, and some to paint new ones with, in an order that stays put."""
    if "labels" in Inspector(texture).images.roles:
        spare = [colour for colour in _STOCK_LABELS if colour not in held]
        return [*held, *spare[:2]][:MAX_LABELS]
    return list(dict.fromkeys([*_STOCK_LABELS[:-1], NO_LABEL, *held]))[:MAX_LABELS]


def find_labels(count: int, texture: Texture) -> dict[str, list[Picture]]:
    """By colour. The library paints each label as its mean, which wouldn't show on the photo."""
    pictures = cluster(Inspector(texture).images.exemplars, count)
    keys = [picture.pixels @ np.array([1, 1 << 8, 1 << 16], np.int32) for picture in pictures]
    means = np.unique(np.concatenate([np.unique(key) for key in keys]))
    stock = np.array(_STOCK_LABELS, np.uint8)
    labels = [
        Picture(stock[np.searchsorted(means, key)], picture.name)
        for key, picture in zip(keys, pictures, strict=True)
    ]
    return {"labels": labels}


def unpainted(
    roles: Mapping[str, Group], layer: str, xs: Array, ys: Array, canvas: Pair | None
) -> Array:
    """The layer's image on the grid `xs` by `ys`, as three bytes."""
    values = np.full((len(ys), len(xs), 3), 0 if is_labels(layer) else 255, np.uint8)
    left = 0
    read = rgb_bytes if is_labels(layer) else grey_bytes if "random" in layer else mask_bytes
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


def draw(values: Array, blank: Array, xs: Array, ys: Array, stroke: Stroke, period: Pair) -> None:
    """An eraser brings `blank` back."""
    softness = 1.5 * float(xs[1] - xs[0]) if len(xs) > 1 else 0
    value = blank if stroke.value is None else brush.colour(stroke)
    brush.paint(values, xs, ys, stroke, value, softness, period)


def tinted(values: Array, layer: str) -> Array:
    """RGBA, with a line along every border so that a tint shows on any texture."""
    result = np.pad(values, ((0, 0), (0, 0), (0, 1)))
    if is_labels(layer):
        result[..., 3] = values.any(2) * (24 if layer in OUTPUT_LAYERS else 120)
    else:
        result[..., :3] = _TINTS.get(layer, _CALM)
        result[..., 3] = (255 - values[..., 0]) // (4 if layer in OUTPUT_LAYERS else 2)
    level = values.astype(np.float32) @ np.array([1, 2, 3], np.float32)
    level = np.pad(level, 1, "edge")
    slope = np.hypot(level[2:, 1:-1] - level[:-2, 1:-1], level[1:-1, 2:] - level[1:-1, :-2])
    # Beside the steepest border, so that faint paint is outlined as clearly as strong.
    border = slope > 24
    line = np.minimum(slope[border] / max(0.8 * slope.max(), 96), 1)[:, None]
    result[border] = result[border] * (1 - line) + np.array([255, 255, 255, 170]) * line
    return result
