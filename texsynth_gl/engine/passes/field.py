"""What the passes on one level of the pyramid share: shaders/field.glsl and neighbours.glsl.

A field is a level's samples, packed in blocks of 2×2: see `packing.to_blocks`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from texsynth_gl.analysis.result import FORBIDDEN
from texsynth_gl.engine import packing
from texsynth_gl.engine.axis import Axes, Axis
from texsynth_gl.engine.backend import Buffer
from texsynth_gl.engine.passes.variant import FAR, noise
from texsynth_gl.image.filters import Wrap
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

WALK_CHOICES = 1024  # random moves for each step of correction's walk
# A sample and its neighbours. The order settles ties, so it is part of the result.
DELTA = ((0, 0), (-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1))
HERE, WEST, EAST, NORTH, SOUTH, NW, NE, SW, SE = range(9)
TRIAL_BLOCKS = Rect(*FAR, 22, 13)


@dataclass(frozen=True, eq=False)
class PyramidLevel:
    """All that the passes need at one level of the pyramid. Weights are in sixteenths."""

    number: int  # samples lie 2**number pixels apart
    axes: Axes  # of the output
    size: Pair  # of the atlas, in pixels
    wrap: Wrap  # whether the atlas tiles, across and down
    shift: int  # from pixels of the atlas to texels of the tables here
    descriptors: Array  # each texel's neighbourhood: see shaders/match.glsl
    jumps: Array  # the move from each texel to a similar one far away
    jitter: int  # the largest random move, in sixteenths of a pixel
    jitter_salt: int
    freedom: Array | None  # a byte for each texel, which scales the jitter there
    pass_salts: tuple[int, ...]  # one for each pass of correction
    penalty: int  # added to the cost of a candidate that continues no neighbour
    direct_weight: int  # of a direct neighbour, where the diagonal one has the rest
    walk: Array | None  # (steps, WALK_CHOICES, 2) random moves
    guide: Array | None  # like `descriptors`, of the exemplar's labels
    guide_weight: int
    sketched: bool  # whether the target labels are 0 wherever anything will do
    walks_everywhere: bool  # or else only where a sketch is painted
    mends: bool = True  # or else correction moves only what a mask or a label forbids
    crowded: bool = False  # with a seam near most samples, so that marking seams saves nothing

    @property
    def spacing(self) -> int:
        """The pixels from one sample to the next."""
        return 1 << self.number


def field_uniforms(level: PyramidLevel, samples: Rect) -> dict[str, Any]:
    """The uniforms of shaders/field.glsl, for a texture that holds these `samples`."""
    counts = [axis.count(level.number) for axis in level.axes]
    first = (at % count if count else at for at, count in zip(samples.origin, counts, strict=True))
    return {
        # Only hashed, so its low 32 bits will do.
        "first": [(index + 2**31) % 2**32 - 2**31 for index in first],
        "repeat": counts,
        "end_step": [axis.step_over_end(level.number) for axis in level.axes],
        "spacing": level.spacing,
        "size": level.size,
        "period": (level.size[0] * level.wrap[0], level.size[1] * level.wrap[1]),
    }


class Neighbours:
    """A field's (H, W) `samples`, which fill the blocks of `rect`, as shaders/neighbours.glsl
    sees them.

    A rim of one sample stands in for whatever lies beyond. `words` may be written to.
    """

    def __init__(self, samples: Array, rect: Rect, level: PyramidLevel) -> None:
        self._level = level
        self._rimmed = np.pad(samples, 1, "edge")
        self.words = self._rimmed[1:-1, 1:-1]
        area = Rect(*(2 * value for value in rect)).grown(1)
        self._steps = [
            np.diff(axis.position(level.number, index)).astype(np.int32)
            for axis, index in zip(level.axes, (area.xs, area.ys), strict=True)
        ]

    def coherent(self, rows: slice, columns: slice) -> tuple[Array, Array]:
        """x and y, each (9, rows, columns): where each neighbour would have a sample point."""
        height, width = self.words.shape
        xs, ys = [], []
        for dx, dy in DELTA:
            x, y = packing.unpack(self._rimmed[1 + dy :, 1 + dx :][:height, :width][rows, columns])
            xs.append(x - dx * self._steps[0][int(dx > 0) :][:width][columns])
            ys.append(y - dy * self._steps[1][int(dy > 0) :][:height][rows, None])
        level = self._level
        x, y = (
            packing.wrap_once(np.stack(parts), size * wraps)
            for parts, size, wraps in zip((xs, ys), level.size, level.wrap, strict=True)
        )
        return x, y

    @staticmethod
    def differ(coherent: tuple[Array, Array]) -> Array:
        """Whether the neighbours disagree about each sample, which then lies on a seam."""
        x, y = coherent
        return ((x != x[HERE]) | (y != y[HERE])).any(0)


def noise_level(size: Pair, number: int = 1) -> PyramidLevel:
    """A level for trials. The output tiles down, with an overhang, and the atlas wraps across."""
    # A descriptor's bytes are much alike, or no jump would ever find a better match.
    grey = noise(size, 1, np.uint8) * np.uint32(0x01010101)
    descriptors: Array = grey ^ noise(size, 4, np.uint32, 2) & 0x1F1F1F1F
    descriptors[:14] = descriptors[:14, np.arange(size[0]) % 4]  # a repeat, so that candidates tie
    descriptors &= ~np.uint32(FORBIDDEN)
    descriptors[size[1] // 3 :, size[0] // 4 :] |= FORBIDDEN
    return PyramidLevel(
        number=number,
        axes=(Axis(), Axis(37)),
        size=size,
        wrap=(True, False),
        shift=0,
        descriptors=descriptors,
        jumps=noise(size, 2, np.int16) % 31 - 15,
        jitter=12,
        jitter_salt=7,
        freedom=None,
        pass_salts=(11,),
        penalty=4,
        direct_weight=4,
        walk=None,
        guide=None,
        guide_weight=400,
        sketched=False,
        walks_everywhere=False,
    )


def noise_patches(samples: Pair, size: Pair, spacing: int) -> Array:
    """(H, W) words for trials, in patches so small that a seam is near every sample. A few have
    flags."""
    ys, xs = np.indices(samples[::-1])
    shifts = noise(samples, 2, np.uint16, 4)[ys // 5, (xs + ys // 2) // 5]
    x, y = ((at * spacing + shifts[..., i]) % size[i] for i, at in enumerate((xs, ys)))
    chance = noise(samples, 1, np.uint8, 5)[..., 0]
    return packing.pack(x, y) | (chance < 16) * packing.PINNED | (chance > 240) * packing.EXEMPT


def noise_field(blocks: Rect, size: Pair, spacing: int) -> Buffer:
    """Those words as a field that covers `blocks`."""
    words = noise_patches(blocks.scaled(2, 2).size, size, spacing)
    return Buffer(packing.to_blocks(words), blocks, blocks)
