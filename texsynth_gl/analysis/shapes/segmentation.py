"""A picture divided into shapes and what lies between them, which decides where a cut may go.

A cut does no harm on the ground between things, or along the joints between stones. Both are called
passable here.
"""

from typing import NamedTuple

import numpy as np

from texsynth_gl.analysis.shapes.parts import connected_parts
from texsynth_gl.image.filters import Wrap, blur
from texsynth_gl.image.picture import Array
from texsynth_gl.rules import Kind, Planks

# The share of the variance that lies in the finest detail. Photos have 0.02 or more, and a picture
# with less than this is a blur.
_BLURRED = 0.01


class Picture(NamedTuple):
    """What shapes are sought in. Images are (rows, columns, channels), and lengths are texels."""

    channels: Array  # as in `analysis.channels`
    height: Array | None  # the height map, if there is one
    wrap: Wrap
    patch: int  # the length of a patch's shorter side

    def sharpness(self) -> float:
        """1 if the picture's shapes have outlines, and less if they only fade into each other."""
        grey = self.channels[..., :1]
        return min(float((grey - blur(grey, 1, self.wrap)).var()) / _BLURRED, 1)


class Lanes(NamedTuple):
    """Which way the lines run, as in `rules.Ribbons`."""

    horizontal: bool  # nearer to horizontal than to vertical
    slope: int  # how far they lean for each 2**SLOPE_BITS along


class Segmentation(NamedTuple):
    """The kind of shapes that a picture has, and where. Images are (rows, columns, 1)."""

    kind: Kind
    evidence: float = 0  # how far the shapes stand out from grain, scaled so that 1 is doubtful
    passable: Array | None = None  # from 0 to 1, and over 0.5 on the ground or the joints
    in_front: Array | None = None  # in a heap, over 0.5 where a thing's own outline shows
    soft: bool = False  # whether the shapes only fade into what lies between them
    lanes: Lanes | None = None  # for lines and planks
    planks: Planks | None = None

    def ids(self, wrap: Wrap, largest: int) -> Array:
        """A number above 0 for each shape that is at most `largest` texels across, and else 0."""
        assert self.passable is not None
        return connected_parts(self.passable < 0.5, wrap, largest)[0]


def upper_class(plane: Array) -> Array:
    """How far each texel belongs to the upper of two classes of values, from 0 to 1 (Otsu 1979)."""
    values = np.sort(plane[::2, ::2], None).astype(np.float64)
    below, sums = np.arange(1, len(values)), np.cumsum(values - values.mean())[:-1]
    at = int((sums * sums / (below * (len(values) - below))).argmax())
    gap = values[at + 1 :].mean() - values[: at + 1].mean()
    return np.clip(0.5 + (plane - values[at]) / max(gap, 1e-6), 0, 1).astype(np.float32)


def mean_over(image: Array, mask: Array) -> Array:
    """The mean of each channel where `mask` is true, or zeros if it is true nowhere."""
    return mask.ravel().astype(np.float32) @ image.reshape(mask.size, -1) / max(int(mask.sum()), 1)


def dot(one: Array, other: Array) -> Array:
    """(rows, columns, 1): the dot product of two images' channels at each texel."""
    return np.einsum("yxc,yxc->yx", one, other)[..., None]
