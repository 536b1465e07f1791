"""Lines that run right across a picture: stripes, stems, the grain of a board.

A lane is a straight path along the lines. Each ribbon of the layout keeps to one lane of the
exemplar, so the lines carry on from patch to patch.
"""

from typing import NamedTuple

import numpy as np

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.analysis.result import DRIFT_SHIFT
from texsynth_gl.image.filters import blur, shrink, smooth
from texsynth_gl.image.picture import Array
from texsynth_gl.rules import SLOPE_BITS

_SLOPE_TRIES = np.arange(-6, 7) * 16  # slopes around the first guess
_STRAY = 7  # texels that a line may lie from its lane
# How often `wobble` refines its answer, and how hard each round is pulled towards the last one's
# answer, which decides where there are no lines.
_ROUNDS = 3
_PULL = 0.3

# A board has a look of its own if, far along, it differs from itself by less than this share of
# what it differs from its neighbour.
_OWN_LOOK = 0.85
# A board has a grain if the usual squared step across it is this many times that along it.
_GRAINED = 4


class Lanes(NamedTuple):
    """Which way the lines run, as in `rules.Ribbons`."""

    horizontal: bool  # nearer to horizontal than to vertical
    slope: int  # how far they lean for each 2**SLOPE_BITS along


def find_lanes(channels: Array) -> tuple[Lanes, float]:
    """The likeliest direction of lines, and the share of the detail that stays the same along it.

    The structure tensor gives a first guess. Slopes around it are tried, and so are both axes.
    """
    grey = smooth(channels[..., :1], 2)
    detail = (grey - smooth(grey, 6))[..., 0]
    dy, dx = np.gradient(blur(channels[..., :1], 1)[..., 0])
    xx, yy, xy = (float(np.vdot(a, b)) for a, b in ((dx, dx), (dy, dy), (dx, dy)))
    # The direction of the gradients, which lies across the lines.
    angle = np.arctan2(2 * xy, xx - yy) / 2
    horizontal = bool(abs(angle) > np.pi / 4)
    guess = -np.tan(np.pi / 2 - angle if horizontal else angle) * (1 << SLOPE_BITS)
    slopes = np.clip(
        round(guess / 16) * 16 + _SLOPE_TRIES, -1 << SLOPE_BITS, 1 << SLOPE_BITS
    ).tolist()
    tried = [Lanes(False, 0), Lanes(True, 0), *(Lanes(horizontal, slope) for slope in slopes)]
    shares = [_share_along(detail, lanes) for lanes in tried]
    return tried[int(np.argmax(shares))], max(shares)


def _share_along(detail: Array, lanes: Lanes) -> float:
    """The share of the energy of a `detail` plane that its mean along each lane explains."""
    detail = (detail.T if lanes.horizontal else detail)[::2]
    leans = 2 * np.arange(len(detail)) * lanes.slope + (1 << SLOPE_BITS >> 1) >> SLOPE_BITS
    lane = (np.arange(detail.shape[1]) + (leans.max() - leans)[:, None]).ravel()
    sums, counts = np.bincount(lane, detail.ravel()), np.maximum(np.bincount(lane), 1)
    long = counts > len(detail) // 2
    energy = np.bincount(lane, detail.ravel() ** 2)[long].sum()
    return float((sums * sums / counts)[long].sum() / max(energy, 1e-6))


def wobble(channels: Array, lanes: Lanes, working: int) -> Array:
    """A drift table of how far the lines have strayed from straight, in halves of a pixel.

    The profile is the mean of each lane. Each neighbourhood is matched to the profile, which grows
    sharper with every round as the neighbourhoods come into line.
    """
    grey = smooth(channels[..., :1], 1)
    detail = (grey - smooth(grey, 5))[..., 0]
    detail = detail.T if lanes.horizontal else detail
    rows, columns = np.indices(detail.shape)
    lane = columns - rows * lanes.slope / (1 << SLOPE_BITS)
    lane, side = lane - lane.min() + 2 * _STRAY, 1 << DRIFT_SHIFT
    moves = np.arange(-_STRAY, _STRAY + 1)
    strayed = np.zeros_like(shrink(detail[..., None], side))
    for _ in range(_ROUNDS):
        own = np.rint(lane + strayed[rows // side, columns // side, 0]).astype(np.intp).ravel()
        count = int(lane.max()) + 2 * _STRAY
        profile = np.bincount(own, detail.ravel(), count) / np.bincount(own, None, count).clip(1)
        seen = profile.astype(np.float32)[np.rint(lane).astype(np.intp)[..., None] + moves]
        errors = smooth(shrink(np.square(seen - detail[..., None]), side), 1)
        errors += errors.mean() * _PULL * np.square(moves - strayed) / _STRAY**2 + 1e-9
        weights = (errors.min(2, keepdims=True) / errors) ** 8
        strayed = blur((weights @ moves / weights.sum(2))[..., None], 1)
    halves = np.rint(strayed * (2 << working)).clip(-127, 127).astype(np.int8)
    return np.pad(halves.swapaxes(0, 1) if lanes.horizontal else halves, ((0, 0), (0, 0), (0, 1)))


def straightened(drift: Array, lanes: Lanes) -> Array:
    """`drift` with one value all along each lane, for boards that tile along their length.

    Such boards are straight, so any drift measured along them is noise, and would only add steps.
    """
    first = drift.take([0], int(lanes.horizontal))
    usual = np.median(drift - first, int(lanes.horizontal), keepdims=True)  # whole turns fall away
    return np.broadcast_to(first + usual.astype(np.int8), drift.shape).copy()


def has_boards(channels: Array, working: int, lattice: Lattice | None) -> bool:
    """Whether the lattice's courses are boards: with a grain, or a look of their own, all along.

    Only horizontal and vertical courses count.
    """
    if not lattice or len(lattice.waves) > 1 or all(lattice.waves[0]):
        return False
    rows = channels.swapaxes(0, 1) if lattice.waves[0][0] else channels
    steps = [np.median(np.square(np.diff(rows[..., 0], axis=axis))) for axis in (0, 1)]
    rows = smooth(rows, 2)
    width, far = round(lattice.period) >> working, rows.shape[1] // 3
    if not 0 < 2 * width <= len(rows):
        return False
    here = rows[:-width, :-far]
    along = np.square(here - rows[:-width, far:]).mean()
    across = np.square(here - rows[width:, far:]).mean()
    return bool(along < _OWN_LOOK * across or steps[0] > _GRAINED * steps[1])
