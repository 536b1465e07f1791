"""Adjustments: changes to the values of a material's layers that need no new analysis.

They are made once, to the atlases, so no patch moves and no pass knows of them. Every layer of a
base, an overlay or a decal comes through `adjusted`. They grade the colours (grading.py), make the
relief stronger or weaker, and the surface rougher or smoother.

Scenes store maps as they were before this, so it uses only arithmetic that every machine rounds
alike, and what it does for today's settings must not change.
"""

from dataclasses import replace

import numpy as np

from texsynth_gl.image.picture import Array, from_unit, to_unit
from texsynth_gl.material.layers import MapLayer
from texsynth_gl.settings import GRADE, Adjustments, defaults_of

_ROWS = 64  # a few rows at a time stay in the processor's cache


def adjusted(layer: MapLayer, settings: Adjustments, main: bool) -> MapLayer:
    """The layer with `relief` times its slopes, heights and occlusion, and a mean of `roughness`.

    The `main` layer of a material is also graded, if it holds colours.
    If those settings change nothing in it, the result is `layer` itself.
    """
    held = set(layer.kind.channels)
    relief = settings.relief if held & {"x", "height", "depth", "ao"} else 1
    roughness = settings.roughness if held & {"roughness", "gloss"} else None
    grade = {name: getattr(settings, name) for name in GRADE} | {"hue": settings.hue % 360}
    grades = main and layer.kind.role == "color" and grade != defaults_of(*GRADE)
    if relief == 1 and roughness is None and not grades:
        return layer
    key = relief, roughness, grades and tuple(grade.values())
    if (result := layer.adjusted.get(key)) is None:
        result = layer
        if relief != 1 or roughness is not None:
            atlas = _adjust(layer.atlas, layer, relief, roughness)
            first = _adjust(layer.first, layer, relief, roughness)
            result = replace(layer, atlas=atlas, first=first, mipmaps={})
        if grades:
            from texsynth_gl.material.grading import graded

            result = graded(result, settings)
        layer.adjusted[key] = result
    return result


def _adjust(pixels: Array, layer: MapLayer, relief: float, roughness: float | None) -> Array:
    channels, result = layer.kind.channels, pixels.copy()
    step = max(1, min(layer.first.shape[:2]) // 128)  # about 128² pixels give the means
    sample = np.rint(to_unit(layer.first[::step, ::step]).astype(np.float64) * 65535)
    means = (sample.mean((0, 1)) / 65535).tolist()  # of whole numbers, so the sum is exact
    bounded = pixels.dtype.kind != "f" or (layer.atlas.min() >= 0 and layer.atlas.max() <= 1)
    for top in range(0, len(pixels), _ROWS):
        values = to_unit(pixels[top : top + _ROWS])
        for index, held in enumerate(channels):
            plane, mean = values[..., index], means[index]
            if held in ("height", "depth", "ao") and relief != 1:
                pivot = 1.0 if held == "ao" else mean
                plane[:] = pivot + _scaled(plane - pivot, pivot, relief, bounded)
            elif held in ("roughness", "gloss") and roughness is not None:
                wanted = roughness if held == "roughness" else 1 - roughness
                plane[:] = (plane + (wanted - mean)).clip(0, 1)
        if "x" in channels and relief != 1:
            _steepen(values, channels, relief)
        result[top : top + _ROWS] = from_unit(values, pixels.dtype)
    return result


def _scaled(offsets: Array, pivot: float, factor: float, bounded: bool) -> Array:
    """`offsets` from a `pivot` times `factor`. If the values are `bounded` by 0 and 1, a factor
    over 1 eases off towards those ends, so that nothing is clipped.
    """
    if factor <= 1 or not bounded:
        return offsets * factor
    room = np.where(offsets > 0, np.float32(1 - pivot), np.float32(pivot)) + 1e-6
    return offsets * factor / (1 + (factor - 1) * np.abs(offsets) / room)


def _steepen(values: Array, channels: tuple[str, ...], factor: float) -> None:
    """Multiply the slopes of normals by `factor`, in place. `values` run from 0 to 1."""
    x, y = (2 * values[..., channels.index(axis)] - 1 for axis in "xy")
    z = 2 * values[..., 2] - 1 if "z" in channels else np.sqrt(np.maximum(1 - x * x - y * y, 0))
    x, y, z = x * factor, y * factor, np.maximum(z, 1e-3)
    length = np.sqrt(x * x + y * y + z * z)
    for axis, part in zip("xyz", (x, y, z), strict=True):
        if axis in channels:
            values[..., channels.index(axis)] = (part / length + 1) / 2
