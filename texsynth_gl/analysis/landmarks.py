"""The few things that an eye picks out and remembers: a stain, a bolt, one pale plank."""

import numpy as np

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.image.filters import Wrap, extend, shrink, smooth, spread
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

_SHRINK = 2  # octaves; nothing smaller is seen from afar
_STRIKING = 4.2  # deviations; the extreme of plain noise over a picture is about 3.5
_MOST = 4  # with more of them, they are the texture
_RINGS = (1, 3), (2, 5), (2, 7)  # octaves of blur, and radii in shrunken texels
_WITH_SPOTS = 3  # in all: with more, too few patches would be free of them
_ALONE = 3  # deviations of the ring
_APART = 6  # shrunken texels: a tenth of the picture
_OWN_LOOK = 0.85  # a plank differs from itself, far along, by less than this share of its fellows
_GRAINED = 4  # the usual step across a board, squared, beside that along it


def find(channels: Array, working: int, wrap: Wrap, plain: bool) -> tuple[Pair, ...]:
    """Their middles in the atlas: the most striking in colour, and then, if the picture is `plain`
    grain, spots that stand alone. Among stones or bricks every one would be such a spot."""
    small = shrink(channels[..., :3], 1 << _SHRINK)
    found = _peaks(_oddness(smooth(small, 2, wrap), wrap), _STRIKING, wrap)[:_MOST]
    if plain:
        alone = [_isolation(smooth(small, n, wrap), radius, wrap) for n, radius in _RINGS]
        for spot in _peaks(np.max(alone, 0), _ALONE, wrap):
            if len(found) < _WITH_SPOTS and all(
                np.abs(spot - other).max() > _APART for other in found
            ):
                found.append(spot)
    level = working + _SHRINK
    return tuple((int(x) << level, int(y) << level) for y, x in found)


def _peaks(plane: Array, least: float, wrap: Wrap) -> list[Array]:
    """Their rows and columns, the highest first."""
    peaks = (plane > least) & (plane == spread(plane, _APART, np.maximum, wrap))
    return list(np.argwhere(peaks[..., 0])[np.argsort(-plane[peaks], kind="stable")])


def _oddness(blobs: Array, wrap: Wrap) -> Array:
    blobs = blobs - smooth(blobs, 5, wrap)
    # The median is deaf to the landmarks themselves, and the constant to a nearly empty channel.
    blobs /= 1.48 * np.median(np.abs(blobs), (0, 1)) + 0.03
    return np.linalg.norm(blobs, axis=2, keepdims=True)


def _isolation(blobs: Array, radius: int, wrap: Wrap) -> Array:
    """How far each texel differs from a ring around it, over how much the ring varies. So a boulder
    on a lawn counts, even where there is rock of its colour elsewhere."""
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


def has_boards(channels: Array, working: int, lattice: Lattice | None) -> bool:
    """Whether level or upright bands have a grain, or a look of their own, all along them."""
    if not lattice or len(lattice.waves) > 1 or all(lattice.waves[0]):
        return False
    rows = channels.swapaxes(0, 1) if lattice.waves[0][0] else channels
    steps = [np.median(np.square(np.diff(rows[..., 0], axis=axis))) for axis in (0, 1)]
    rows = smooth(rows, 2)
    width, far = round(lattice.period) >> working, rows.shape[1] // 3
    if not 0 < 2 * width <= len(rows):
        return False
    here = rows[:-width, :-far]
    along, across = (
        np.square(here - there).mean() for there in (rows[:-width, far:], rows[width:, far:])
    )
    return bool(along < _OWN_LOOK * across or steps[0] > _GRAINED * steps[1])
