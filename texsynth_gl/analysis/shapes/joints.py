"""Joints: a thin, connected net between stones, such as mortar, cracks or a print of lines."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from texsynth_gl.analysis.shapes.parts import connected_parts
from texsynth_gl.analysis.shapes.segmentation import (
    Picture,
    Segmentation,
    dot,
    mean_over,
    upper_class,
)
from texsynth_gl.image.filters import Wrap, blur, spread, valley_depth
from texsynth_gl.image.picture import Array

# The evidence for joints is their depth, in deviations of the stones' own colour. Wider valleys are
# deeper in grain too, so each radius that is tried, in texels, has its own doubtful depth. Rough
# rock and the gaps in a heap come to 0.9 of that, and joints to 1.2 or more.
_DOUBTFUL = {3: 1.4, 10: 2.3}
# Any rough surface has deep hollows, but only between stones do they connect while the tops lie
# apart. So the evidence in a height map is how many times more of the tops than of the hollows are
# specks. Rock and soil come to 1.5, and paving to 4 or more.
_HOLLOW_RADIUS, _DOUBTFUL_HOLLOWS = 7, 2.8
_SPECK = 24  # a valley that spans no more texels is a mark on a stone, and no joint


def propose(picture: Picture) -> Iterator[Segmentation]:
    """Dark and pale joints, narrow and wide, and the hollows of the height map."""
    channels, height, wrap, _ = picture
    squares, grey = dot(channels, channels), blur(channels[..., :1], 1, wrap)
    for plane, (radius, doubtful) in product((grey, -grey), _DOUBTFUL.items()):
        depths = valley_depth(plane, radius, wrap)
        joints = _without_specks(depths, wrap)[0]
        stones = joints == 0
        variance = mean_over(squares, stones)[0] - np.square(mean_over(channels, stones)).sum()
        depth = mean_over(depths, joints > 0.5)[0] / max(variance, 1e-6) ** 0.5
        # Joints are thin. Valleys that take up much of a picture leave even stones by selection.
        yield Segmentation("joints", float(depth * (joints < 0.5).mean() ** 0.5) / doubtful, joints)
    if height is not None:
        plane = blur(height, 1, wrap)
        hollows, lone_hollows = _without_specks(valley_depth(plane, _HOLLOW_RADIUS, wrap), wrap)
        lone_tops = _without_specks(valley_depth(-plane, _HOLLOW_RADIUS, wrap), wrap)[1]
        yield Segmentation("joints", lone_tops / (lone_hollows + 0.01) / _DOUBTFUL_HOLLOWS, hollows)


def _without_specks(depths: Array, wrap: Wrap) -> tuple[Array, float]:
    """From 0 to 1, the deep valleys that are long; and the share of deep valleys that are not."""
    deep = upper_class(depths)
    specks = connected_parts(deep > 0.5, wrap, _SPECK)[0] > 0
    share = float(specks.sum() / max((deep > 0.5).sum(), 1))
    return deep * spread((deep > 0.5) & ~specks, 1, np.maximum, wrap), share
