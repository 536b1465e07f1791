"""The few things that an eye picks out and remembers: a stain, a bolt, one pale plank."""

import numpy as np

from texsynth_gl.analysis.repeats.lattice import Lattice
from texsynth_gl.base.filters import Wrap, shrink, smooth, spread
from texsynth_gl.base.geometry import Pair
from texsynth_gl.base.picture import Array

_SHRINK = 2  # octaves; nothing smaller is seen from afar
_STRIKING = 4.2  # deviations; the extreme of plain noise over a picture is about 3.5
_MOST = 4  # with more of them, they are the texture
_APART = 6  # shrunken texels: a tenth of the picture
_OWN_LOOK = 0.85  # a plank differs from itself, far along, by less than this share of its fellows
_GRAINED = 4  # the usual step across a board, squared, beside that along it


def find(channels: Array, working: int, wrap: Wrap) -> tuple[Pair, ...]:
    """Their middles in the atlas, the most striking first."""
    blobs = smooth(shrink(channels[..., :3], 1 << _SHRINK), 2, wrap)
    blobs -= smooth(blobs, 5, wrap)
    # The median is deaf to the landmarks themselves, and the constant to a nearly empty channel.
    blobs /= 1.48 * np.median(np.abs(blobs), (0, 1)) + 0.03
    oddness = np.sqrt((blobs * blobs).sum(2, keepdims=True))
    peaks = (oddness > _STRIKING) & (oddness == spread(oddness, _APART, np.maximum, wrap))
    found = np.argwhere(peaks[..., 0])[np.argsort(-oddness[peaks], kind="stable")][:_MOST]
    level = working + _SHRINK
    return tuple((x << level, y << level) for y, x in found.tolist())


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
