"""shaders/cover.frag, mix.frag and stamp.frag, whose arithmetic is in engine/composite/."""

import numpy as np

from texsynth_gl.engine.backend import ALL_KEPT, Buffer
from texsynth_gl.engine.composite.covering import Covering
from texsynth_gl.engine.composite.mixing import Mixing
from texsynth_gl.engine.composite.noise import Noise
from texsynth_gl.engine.passes.cpu.magnify import lengthen
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

_BAND_PIXELS = 1 << 16  # what stays in the processor's cache


def cover(rect: Rect, covering: Covering, mask: Array, noise: Noise, *inputs: Buffer) -> Array:
    result = np.empty((rect.height, rect.width, 2), np.uint16)
    for band in rect.split(rect.width, max(1, _BAND_PIXELS // rect.width)):
        rows = band.within(rect)[0]
        ground, over, *opacity = (_part(one, band).astype(np.int32) for one in inputs)
        heights = ground[..., 0] * (257 if inputs[0].data.itemsize == 1 else 1)
        buried = ground[..., -1] >> 10 if ground.shape[2] == 2 else np.zeros_like(heights)
        shares = mask[rows] * (opacity[0] + 1) >> 16 if opacity else mask[rows]
        result[rows] = covering.cover(heights, buried, over[..., 0], shares, noise.values(rows))
    return result


def mix(rect: Rect, mixing: Mixing, cover: Buffer, below: Buffer, over: Buffer) -> Array:
    return np.concatenate(
        [
            mixing.mixed(_part(below, band), _part(over, band), _part(cover, band.grown(1)))
            for band in rect.split(rect.width, max(1, _BAND_PIXELS // rect.width))
        ]
    )


def stamp(
    ground: Buffer, part: Rect, kept: Array, added: Array, normals: bool, opacity: bool
) -> None:
    pixels, unit = ground.data[part.within(ground.rect)], 1
    shown = kept[..., 0] < ALL_KEPT
    below = pixels[shown]
    if pixels.dtype.kind == "f":
        pixels[:] = pixels * (kept / np.float32(ALL_KEPT)) + added
    else:
        pixels[:] = (pixels * kept.astype(np.uint32) + added + ALL_KEPT // 2) // ALL_KEPT
        unit = np.iinfo(pixels.dtype).max << 14 >> 8 * pixels.itemsize
    if opacity:
        pixels[shown, :-1] = _over_clear(below, kept[shown, :1], added[shown, :-1])
    if normals:
        lengthen(vectors := pixels[shown], np.array(unit * 4096))
        pixels[shown] = vectors


def _over_clear(below: Array, kept: Array, added: Array) -> Array:
    """The colours of a decal on a ground that counts only as far as it is opaque."""
    colours, opacity = below[:, :-1], below[:, -1:]
    if below.dtype.kind == "f":
        weight = kept / np.float32(ALL_KEPT)
        seen = weight * opacity.clip(0, 1)
        return (colours * seen + added) / (seen + (1 - weight))
    seen = kept.astype(np.uint32) * opacity // np.iinfo(below.dtype).max
    total = seen + ALL_KEPT - kept
    return (colours * seen + added + total // 2) // total


def _part(buffer: Buffer, rect: Rect) -> Array:
    """An overlay is missing where its mask is black, and any value will do there."""
    if buffer.rect.holds(rect):
        return buffer.data[rect.within(buffer.rect)]
    part = np.zeros((rect.height, rect.width, buffer.data.shape[2]), buffer.data.dtype)
    if (shared := buffer.rect.overlap(rect)).area:
        part[shared.within(rect)] = buffer.data[shared.within(buffer.rect)]
    return part
