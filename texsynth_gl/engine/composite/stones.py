"""Finding the stones in a material's heights, so that an overlay can end in whole ones.

Scenes don't store the stones, so a change to how they are found needs a rule in rules.py.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from texsynth_gl.analysis.shapes.parts import connected_parts
from texsynth_gl.image.filters import Wrap, blur, shrink, smooth, spread, stretch, valley_depth
from texsynth_gl.image.geometry import Pair, Rect, short_way
from texsynth_gl.image.picture import Array
from texsynth_gl.image.resize import Filtering, resize
from texsynth_gl.material.layers import MapLayer, Ratio
from texsynth_gl.material.roles import Kind

STONES_KIND = Kind("id", ("id",) * 3)  # like an ID map, it is never blended or filtered

_WORKING_SIDE = 512  # stones are sought in a copy of the exemplar that is at most this large
_JOINT = 1.2  # a valley that is this many times the mean depth is a joint
_NECK = 0.6  # a stone is split in two where it narrows to this share of its width


@dataclass(eq=False)
class Stones:
    """The stones of one atlas. Each owns its half of the joints round it.

    The arrays have a texel for every `texel` pixels of the `atlas`. `centres` has the x and y of
    the centre of the texel's stone, or -1 where there is none. `body` is 255 on a stone and falls
    to 0 in its joints. `width` is that of a typical stone, in pixels.
    """

    atlas: Rect
    wrap: Wrap
    texel: int
    centres: Array
    body: Array
    width: int
    _layers: dict[Ratio, MapLayer] = field(default_factory=dict)

    @cached_property
    def reach(self) -> int:
        """The farthest that a pixel lies from its stone's centre in x or y, or a little more."""
        moves = (np.abs(self._moves(self.body.shape[1::-1], axis)).max() for axis in (0, 1))
        return (int(max(moves)) + 1) * self.texel

    def layer(self, ratio: Ratio) -> MapLayer:
        """The stones as a map of three words: the x and y of the move from each pixel to its
        stone's centre, which are signed, and the `body`."""
        if ratio not in self._layers:
            size = width, height = self.atlas.scaled(*ratio).union(Rect(0, 0, 1, 1)).size
            atlas = np.empty((height, width, 3), np.uint16)
            for axis in (0, 1):
                atlas[..., axis] = self._moves(size, axis)
            atlas[..., 2:] = resize(self.body, size, self.wrap, Filtering())
            self._layers[ratio] = MapLayer(atlas, atlas, ratio, Filtering(True), STONES_KIND)
        return self._layers[ratio]

    def _moves(self, size: Pair, axis: int) -> Array:
        """Along one axis, the move from each pixel to its stone's centre, in an atlas of `size`."""
        centres, side = stretch(self.centres[..., axis], size), size[axis]
        places: Array = np.indices(centres.shape, np.int32, sparse=True)[1 - axis]
        moves = (2 * centres + 1) * side // (2 * self.body.shape[1 - axis]) - places
        return short_way(moves, side, self.wrap[axis]) * (centres >= 0)


def stones_in(heights: Array, side: int, wrap: Wrap) -> Stones:
    """The stones in an atlas of 16-bit `heights`, whose exemplar's shorter side is `side`."""
    texel = -(-side // _WORKING_SIDE)
    side //= texel
    widest_joint = max(2, side // 64)
    depth = valley_depth(blur(shrink(heights, texel), 1, wrap), widest_joint, wrap)
    depth /= np.float32(int(_JOINT * depth.mean(dtype=np.float64)) + 1)
    depth[connected_parts(depth > 1, wrap, widest_joint)[0] > 0] = 0  # a pit is no joint
    numbers, radius = _numbered(depth <= 1, side, wrap)
    body = np.rint(255 * (2 - depth).clip(0, 1) * (numbers > 0)).astype(np.uint8)
    bounds = Rect(0, 0, *heights.shape[1::-1])
    return Stones(bounds, wrap, texel, _centres(numbers, wrap), body, 2 * radius * texel)


def _numbered(solid: Array, side: int, wrap: Wrap) -> tuple[Array, int]:
    """A number for each stone of `solid` and the joints nearest to it, and the typical radius.

    This is a watershed of the distance from the joints, so a joint may have gaps. What is over half
    of `side` across is no stone, and gets 0.
    """
    inner: Array = solid.astype(np.float32)
    distance = inner
    for _ in range(side // 8):
        distance = distance + (inner := spread(inner, 1, np.minimum, wrap))
    # The broad blur gives the joints a slope too, towards the nearest stone.
    distance = blur(distance, 1, wrap) + smooth(distance, 3, wrap) / 16
    # Positive floats sort as their bits do, so the greatest key also tells which texel it is from.
    index, flat = np.arange(solid.size).reshape(solid.shape), distance.ravel()
    keys = distance.view(np.int32).astype(np.int64) << 32 | index

    def highest_within(radius: int) -> Array:
        return spread(keys, radius, np.maximum, wrap).astype(np.int32).ravel()

    tops = _followed(highest_within(1))
    radius = int(np.median(flat[tops]))
    # A chip joins the stone beside it.
    tops = _followed(np.where(flat[tops] < radius / 3, highest_within(radius // 2)[tops], tops))
    cores = distance > _NECK * flat[tops].reshape(solid.shape)
    return connected_parts(cores, wrap, side // 2)[0].ravel()[tops].reshape(solid.shape), radius


def _followed(steps: Array) -> Array:
    """Where each chain of indices ends, if `steps` holds the next index for each."""
    while (steps != (further := steps[steps])).any():
        steps = further
    return steps


def _centres(numbers: Array, wrap: Wrap) -> Array:
    """(height, width, 2): the centre of the texels that share each one's number, or -1 for 0."""
    _, firsts, owners, counts = np.unique(numbers.ravel(), True, True, True)
    planes = []
    for places, side, wraps in zip(
        np.indices(numbers.shape[:2])[::-1].reshape(2, -1), numbers.shape[1::-1], wrap, strict=True
    ):
        moves = np.bincount(owners, short_way(places - places[firsts][owners], side, wraps))
        planes.append(((places[firsts] + moves // counts) % side)[owners])
    centres = np.stack(planes, -1).astype(np.int32).reshape(*numbers.shape[:2], 2)
    return np.where(numbers > 0, centres, -1)
