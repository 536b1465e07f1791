"""What a step of a cut costs: the twin of shaders/cut_samples.frag and cut_steps.frag.

cut.py cuts the layout by these costs, and rerolls/ cuts its dabs by them.
"""

from typing import NamedTuple

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.passes.atlas import AtlasGeometry, Four
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

# A step's cost has ten bits. Those above DEAREST count 1024 times as much: they are for a cut
# beside an unusable texel, and for one that shows such a texel.
DEAREST, BESIDE, SHOWN = 1000, 1004, 1012


class CutParameters(NamedTuple):
    """The inputs of the cut's shaders that are the same for every window."""

    atlas: AtlasGeometry
    # By texel: three components of its look, and what a cut there would break (255: unusable).
    damage: Array
    freedom: Array | None  # a byte for each texel, which scales the jitter there
    shift: int  # from pixels to texels of those two
    weights: Four  # of the patches' difference, of length, of damage to just one, and to both
    crosswise: Four  # the same for crosscuts
    closing: Four  # see cut_steps.frag
    winding: int  # how hard a cut between two exemplars is drawn to a winding line
    swing: Pair  # the samples that a cut between ribbons, and a crosscut, may move from its border
    span: int  # the samples of one crosscut
    bend: int  # the most that a course is bent into line, in 4096ths of a turn
    easing: int  # the 256ths of that which are given up for each sample away from the crosscuts
    sideways: Pair  # a pixel across the ribbons, in the atlas
    whole_planks: (
        bool  # whether nothing is cut: planks end where `chosen` says, and ribbons at their borders
    )


def judged(cutting: CutParameters, one: Array, other: Array, weights: Four) -> Array:
    """Compare two patches at (..., 2) positions in the atlas.

    The result is (3, ...): the cost of a cut beside each sample, and the damage to either patch.
    """
    (width, height), period, damage = cutting.atlas.size, cutting.atlas.period, cutting.damage
    seen = []
    for points in one, other:
        x, y = (packing.wrap_once(points[..., axis], period[axis]) for axis in (0, 1))
        index = (y >> cutting.shift) * damage.shape[1] + (x >> cutting.shift)
        texels = damage.reshape(-1, 4).take(index, 0, mode="clip")
        texels[(x < 0) | (x >= width) | (y < 0) | (y >= height)] = 255
        seen.append(np.moveaxis(texels, -1, 0).astype(np.int32))
    (a, b), (difference, length, alone, both) = seen, weights
    cost = np.square(a[:3] - b[:3]).sum(0, np.int32) * difference + 16 * length
    cost += np.abs(a[3] - b[3]) * alone + np.minimum(a[3], b[3]) * both
    return np.stack([cost >> 4, a[3], b[3]])


def step_costs(
    cutting: CutParameters, samples: Array, below: Array, off_centre: Array | int = 0
) -> Array:
    """(3, ...): the costs of a cut's steps down, rightwards and leftwards.

    A step down passes between `judged` samples along the last axis. The others pass between
    those samples and the ones `below`. Lying `off_centre` adds so many 128ths to a cost.
    """
    here, below = samples[..., :-1], below[..., :-1]
    pairs = (here, samples[..., 1:]), (below, here), (here, below)
    steps = np.stack([_between(cutting, *pair, off_centre) for pair in pairs])
    return steps + (np.maximum(steps - DEAREST, 0) << 10)


def _between(cutting: CutParameters, first: Array, second: Array, off_centre: Array | int) -> Array:
    """The cost of a cut between samples that the first patch keeps and those that the second
    does.

    cut_steps.frag explains each term.
    """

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
    cost = np.minimum(cost + (cost * off_centre >> 7) >> 4, DEAREST)
    cost = np.where(np.maximum(first[2], second[1]) == 255, BESIDE, cost)
    shown = SHOWN + np.minimum(off_centre >> 1, 11, dtype=np.int32)
    return np.where(np.maximum(first[1], second[2]) == 255, shown, cost)
