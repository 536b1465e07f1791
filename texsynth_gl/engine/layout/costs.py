"""What a step of a cut costs, as in shaders/seam.frag and steps.frag."""

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.layout.inputs import Cutting, Four
from texsynth_gl.image.picture import Array

_DEAREST, _BESIDE, _SHOWN = 1000, 1004, 1012


def judged(cutting: Cutting, one: Array, other: Array, weights: Four) -> Array:
    """(3, ...): the cost of a cut beside two (..., 2) positions in the atlas, and the harm to
    each."""
    (width, height), period, harm = cutting.atlas.size, cutting.atlas.period, cutting.harm
    seen = []
    for points in one, other:
        x, y = (packing.wrap_once(points[..., axis], period[axis]) for axis in (0, 1))
        index = (y >> cutting.shift) * harm.shape[1] + (x >> cutting.shift)
        texels = harm.reshape(-1, 4).take(index, 0, mode="clip")
        texels[(x < 0) | (x >= width) | (y < 0) | (y >= height)] = 255
        seen.append(np.moveaxis(texels, -1, 0).astype(np.int32))
    (a, b), (difference, length, alone, both) = seen, weights
    cost = np.square(a[:3] - b[:3]).sum(0, np.int32) * difference + 16 * length
    cost += np.abs(a[3] - b[3]) * alone + np.minimum(a[3], b[3]) * both
    return np.stack([cost >> 4, a[3], b[3]])


def step_costs(
    cutting: Cutting, samples: Array, below: Array, off_centre: Array | int = 0
) -> Array:
    """(3, ...): down between `judged` samples along the last axis, and then rightwards and
    leftwards between them and those `below`."""
    here, below = samples[..., :-1], below[..., :-1]
    pairs = (here, samples[..., 1:]), (below, here), (here, below)
    steps = np.stack([_between(cutting, *pair, off_centre) for pair in pairs])
    return steps + (np.maximum(steps - _DEAREST, 0) << 10)


def _between(cutting: Cutting, first: Array, second: Array, off_centre: Array | int) -> Array:
    """Of a cut between samples that the first patch keeps and those that the second does."""

    def open_by(own: Array, beyond: Array, before: Array, after: Array) -> Array:
        sliver = np.minimum(4 * after, 255 - after) * (after < before)
        torn = np.maximum(255 - 16 * beyond, 0) * np.minimum(16 * after, 255) >> 8
        unclosed, slivered, tearing, _ = cutting.closing
        return np.minimum(4 * own, 255) * unclosed + sliver * slivered + torn * tearing

    cost = first[0] + second[0]
    if any(cutting.closing[:3]):
        one = open_by(first[1], second[1], first[2], second[2])
        cost += np.minimum(one, open_by(second[2], first[2], second[1], first[1])) >> 4
    if on_top := cutting.closing[3]:
        cost = np.where(np.maximum(first[1] - second[1], second[2] - first[2]) >= 128, on_top, cost)
    cost = np.minimum(cost + (cost * off_centre >> 7) >> 4, _DEAREST)
    cost = np.where(np.maximum(first[2], second[1]) == 255, _BESIDE, cost)
    shown = _SHOWN + np.minimum(off_centre >> 1, 11, dtype=np.int32)
    return np.where(np.maximum(first[1], second[2]) == 255, shown, cost)
