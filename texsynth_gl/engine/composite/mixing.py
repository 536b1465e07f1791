"""Mixing one map of an overlay into the same map below it: shaders/mix.frag."""

from dataclasses import dataclass

import numpy as np

from texsynth_gl.engine.composite.covering import DEEPEST, EDGE, TOP
from texsynth_gl.image.picture import Array

NONE = -1
_UNIT = 1 << 14  # the length of a normal
_STEEPEST = _UNIT // 2  # the most that an edge leans it
_RIM = 256  # of depth, over which an overlay's edge rises to its full thickness


@dataclass(frozen=True)
class Mixing:
    """How one map is mixed.

    The overlay's weight rises by `sharpness` 256ths for each 256 of depth. The channel `height` is
    taken from the cover, as floats between two `limits`. The channel `ao` is darkened beside the
    edge by up to `shade` 256ths. `normals` lean at the edge by `tilt` in x and y, and with `draped`
    keep the slopes below them. If the last channel is `opacity`, it weighs the colours below.
    """

    sharpness: int
    height: int = NONE
    limits: tuple[float, float] = (0, 1)
    ao: int = NONE
    shade: int = 0
    normals: bool = False
    tilt: tuple[int, int] = (0, 0)
    draped: bool = False
    upside_down: bool = False  # the height is kept as a depth
    opacity: bool = False

    def mixed(self, below: Array, over: Array, cover: Array) -> Array:
        """The `cover` has a border of one pixel."""
        depths = (cover[..., 1] & DEEPEST).astype(np.int32)
        depth, result = depths[1:-1, 1:-1], np.array(below)
        touched = depth > 0
        depth, below, over = depth[touched], below[touched], over[touched]
        weight = np.clip(128 + ((2 * (depth - EDGE) + 1) * self.sharpness >> 9), 0, 256)
        pixels = _between(below, over, weight[:, None])
        if self.opacity:
            solid = _bytes(below[:, -1])
            share = weight * 255 * 256 // np.maximum(weight * 255 + (256 - weight) * solid, 1)
            pixels[:, :-1] = _between(below, over, share[:, None])[:, :-1]
        if self.normals:
            rim = np.clip(depths - EDGE + _RIM // 4, 0, _RIM)
            slopes = rim[1:-1, 2:] - rim[1:-1, :-2], rim[2:, 1:-1] - rim[:-2, 1:-1]
            lean = [
                slope[touched] * tilt >> 4 for slope, tilt in zip(slopes, self.tilt, strict=True)
            ]
            self._lean(pixels, below, np.stack(lean, -1).clip(-_STEEPEST, _STEEPEST), weight)
        if self.ao != NONE:
            light = 256 - (self.shade * (256 - weight) * (depth * depth >> 10).clip(0, 256) >> 16)
            pixels[:, self.ao] = _between(np.zeros(1, below.dtype), pixels[:, self.ao], light)
        if self.height != NONE:
            height, (low, high) = cover[1:-1, 1:-1, 0][touched], self.limits
            height = TOP - height if self.upside_down else height
            if below.dtype.kind == "f":
                pixels[:, self.height] = low + height * np.float32((high - low) / TOP)
            else:
                pixels[:, self.height] = _from_words(height.astype(np.int32), below.dtype)
        result[touched] = pixels
        return result

    def _lean(self, pixels: Array, below: Array, lean: Array, weight: Array) -> None:
        if self.draped:
            lean += _vectors(below)[:, :2] * weight[:, None] >> 8
        changed = lean.any(1) | (weight & 255 > 0)
        vectors = _vectors(pixels[changed])
        vectors[:, :2] = np.clip(vectors[:, :2] + lean[changed], -_UNIT, _UNIT)
        vectors[:, 2] = np.maximum(vectors[:, 2], _UNIT // 16)  # or it could have no direction
        length = np.sqrt((vectors * vectors).sum(1, keepdims=True)).astype(np.int32)
        words = np.minimum(32768 + (vectors * ((1 << 28) // length) >> 13), TOP)
        pixels[changed, :3] = _from_words(words, pixels.dtype)


def _between(below: Array, over: Array, weight: Array) -> Array:
    if below.dtype.kind == "f":
        share = (weight / 256).astype(np.float32)
        return below * (1 - share) + over * share
    return (below * (256 - weight) + over * weight + 128 >> 8).astype(below.dtype)


def _bytes(values: Array) -> Array:
    if values.dtype.kind == "f":
        return (values.clip(0, 1) * np.float32(255)).astype(np.int32)
    return values.astype(np.int32) >> 8 * values.itemsize - 8


def _vectors(normals: Array) -> Array:
    words = normals[:, :3]
    if words.dtype.kind == "f":
        words = words.clip(0, 1) * np.float32(TOP)
    return (words.astype(np.int32) * (257 if words.itemsize == 1 else 1) >> 1) - _UNIT


def _from_words(words: Array, dtype: np.dtype) -> Array:
    """From 16 bits."""
    if dtype.kind == "f":
        return words.astype(np.float32) / np.float32(TOP)
    return words * 255 + 32895 >> 16 if dtype.itemsize == 1 else words
