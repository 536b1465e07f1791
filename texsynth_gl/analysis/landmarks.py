"""What the eye picks out from afar.

Landmarks are the few things that it remembers, such as a stain, a bolt or one pale plank, so the
layout keeps their copies apart. Between unlike regions or exemplars no cut can hide, so the layout
makes the cut wind.
"""

from typing import NamedTuple

import numpy as np

from texsynth_gl.image.filters import Wrap, blur, extend, shrink, smooth, spread
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array
from texsynth_gl.material.material import Material

# Landmarks are sought this many levels above the working image; nothing smaller is seen from afar.
_SHRINK = 2
# Standard deviations by which a landmark's colour is odd. Plain noise reaches about 3.5.
_STRIKING = 4.2
# The most landmarks. If there are more, they are the texture.
_MOST = 4
# A spot is compared with rings around it: octaves of blur, and the radius in shrunken texels.
_RINGS = (1, 3), (2, 5), (2, 7)
# Spots are added up to this many landmarks in all. With more, too few patches would be free of
# them.
_WITH_SPOTS = 3
# Standard deviations of its ring by which a spot must differ from the ring.
_ISOLATED = 3
# The least distance between landmarks in shrunken texels, about a tenth of the picture.
_APART = 6

# The share of the variance that lies between unlike regions. A blotchy surface stays under 0.25.
_REGIONAL = 0.4


class Standouts(NamedTuple):
    """What stands out in an atlas. The default is nothing."""

    landmarks: tuple[Pair, ...] = ()  # their middles, in pixels
    regions: Array | None = None  # from `unlike_regions`
    unlikeness: float = 0  # of the regions or exemplars, from 0 to 1


def find(channels: Array, working: int, wrap: Wrap, with_spots: bool) -> tuple[Pair, ...]:
    """The middles of the landmarks, in pixels of the atlas, the most striking in colour first.

    `with_spots` adds spots that only differ from their surroundings. That suits plain grain, but
    among stones or bricks every one would be such a spot.
    """
    small = shrink(channels[..., :3], 1 << _SHRINK)
    found = _peaks(_oddness(smooth(small, 2, wrap), wrap), _STRIKING, wrap)[:_MOST]
    if with_spots:
        alone = [_isolation(smooth(small, n, wrap), radius, wrap) for n, radius in _RINGS]
        for spot in _peaks(np.max(alone, 0), _ISOLATED, wrap):
            is_new = all(np.abs(spot - other).max() > _APART for other in found)
            if is_new and len(found) < _WITH_SPOTS:
                found.append(spot)
    level = working + _SHRINK
    return tuple((int(x) << level, int(y) << level) for y, x in found)


def _peaks(plane: Array, least: float, wrap: Wrap) -> list[Array]:
    """The row and column of each local maximum above `least`, the highest first."""
    peaks = (plane > least) & (plane == spread(plane, _APART, np.maximum, wrap))
    return list(np.argwhere(peaks[..., 0])[np.argsort(-plane[peaks], kind="stable")])


def _oddness(blobs: Array, wrap: Wrap) -> Array:
    """By how many standard deviations each texel's colour differs from its wide surroundings."""
    blobs = blobs - smooth(blobs, 5, wrap)
    # 1.48 medians estimate a standard deviation that the landmarks themselves don't raise. The
    # constant keeps a nearly empty channel from counting.
    blobs /= 1.48 * np.median(np.abs(blobs), (0, 1)) + 0.03
    return np.linalg.norm(blobs, axis=2, keepdims=True)


def _isolation(blobs: Array, radius: int, wrap: Wrap) -> Array:
    """How far each texel differs from a ring around it, relative to how much the ring varies.

    So a boulder on a lawn counts, even where there is rock of its colour elsewhere.
    """
    (height, width, _), wide = blobs.shape, extend(blobs, radius, radius, wrap)
    angles = np.arange(12) * np.pi / 6
    moves = np.rint(radius * np.column_stack([np.cos(angles), np.sin(angles)])).astype(int)
    ring = np.stack([wide[y : y + height, x : x + width] for x, y in moves + radius])
    varies = np.sqrt(ring.var(0).sum(2, keepdims=True))
    differs = np.linalg.norm(blobs - ring.mean(0), axis=2, keepdims=True)
    for axis, wraps in enumerate(wrap[::-1]):  # a mirrored ring is too even
        lines = differs.swapaxes(0, axis)
        lines[:radius] *= wraps
        lines[-radius:] *= wraps
    return differs / (varies + np.median(varies) / 4 + 0.01)


def exemplar_unlikeness(material: Material, channels: Array, working: int) -> float:
    """How much the exemplars differ in colour, contrast and grain.

    The result runs from 0, for photos of one surface, to 1, for different materials.
    """
    looks, detail = {}, channels - blur(channels, 2)
    for piece in material.layout.pieces:
        area = piece.place.grid_cells(1 << working).within()
        own, fine = channels[area], detail[area]
        looks[piece.source] = [own.mean((0, 1)), own.std((0, 1)), 2 * fine.std((0, 1))]
    return float(np.clip(4 * np.linalg.norm(np.ptp(list(looks.values()), 0)) - 2, 0, 1))


def unlike_regions(channels: Array, wrap: Wrap) -> Array | None:
    """(rows, columns, 1): a region from 0 to 2 for each texel, by its broad tone, or None.

    A picture has regions if much of its contrast lies between its ninths, as where paint gives way
    to rust.
    """
    height, width = (side // 3 for side in channels.shape[:2])
    ninths = channels[: 3 * height, : 3 * width].reshape(3, height, 3, width, -1).mean((1, 3))
    if ninths.var((0, 1)).sum() <= _REGIONAL * channels.var((0, 1)).sum():
        return None
    tone = smooth(channels[..., :1], min(height, width).bit_length() - 1, wrap)
    return np.digitize(tone, np.quantile(tone, (1 / 3, 2 / 3)))
