"""Lines that run right across a picture: stripes, stems, the grain of a board.

A lane is a straight path along the lines. Each ribbon of the layout keeps to one lane of the
exemplar, so the lines carry on from patch to patch.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.analysis.result import DRIFT_SHIFT
from texsynth_gl.analysis.shapes.segmentation import Lanes, Picture, Segmentation
from texsynth_gl.image.filters import blur, shrink, smooth
from texsynth_gl.image.picture import Array
from texsynth_gl.rules import SLOPE_BITS

_SLOPE_TRIES = np.arange(-6, 7) * 16  # slopes around the first guess
# Lines show in one of three ways. Each has a measure, which is doubtful at the value given here.
# Fibres: how many times steeper the picture is across than along. Wood has 3.5, a rough wall 1.8.
# Bands: the share of the detail that stays the same along lanes. Stripes have 0.6, clouds 0.3.
# Stems: the mean edge along the best lanes, in deviations. Bamboo has 1.3, a rough wall 0.9.
_FIBRES, _BANDS, _STEMS = 2.6, 0.45, 1.2
_LONG_LANE = 160  # texels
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


def propose(picture: Picture) -> Iterator[Segmentation]:
    """Lines in the direction along which most of the detail stays the same.

    The structure tensor gives a first guess. Slopes around it and around its axis are tried, and so
    is the other axis.
    """
    grey = blur(picture.channels[..., :1], 1)
    detail = (blur(grey, 2) - smooth(grey, 6))[::2, ::2, 0]
    dy, dx = np.gradient(grey[..., 0])
    gradient = dx + 1j * dy
    angle = np.angle(np.square(gradient).sum()) / 2  # of the gradients, which lie across the lines
    horizontal = bool(abs(angle) > np.pi / 4)
    guess = -np.tan(np.pi / 2 - angle if horizontal else angle) * (1 << SLOPE_BITS)
    slopes = np.add.outer([0, round(guess / 16) * 16], _SLOPE_TRIES)
    slopes = np.unique(slopes.clip(-1 << SLOPE_BITS, 1 << SLOPE_BITS)).tolist()
    tried = [Lanes(False, 0), Lanes(True, 0), *(Lanes(horizontal, slope) for slope in slopes)]
    energies = [means**2 @ lengths for means, lengths in map(partial(_lane_means, detail), tried)]
    lanes, bands = tried[int(np.argmax(energies))], max(energies) / (np.sum(detail**2) + 1e-9)

    # Turn the gradients so that the real part lies across the lanes.
    gradient = dy + 1j * dx if lanes.horizontal else gradient
    gradient = gradient * np.exp(1j * np.arctan(lanes.slope / (1 << SLOPE_BITS)))
    fibres = np.abs(gradient.real).mean() / (np.abs(gradient.imag).mean() + 1e-6)
    edges = gradient.real / (np.abs(gradient) + np.median(np.abs(gradient)) + 1e-6)
    stems = np.quantile(np.abs(_lane_means(edges, lanes)[0]), 0.98) / (edges.std() + 1e-6)
    # Short lanes look alike by chance.
    length = min(grey.shape[lanes.horizontal] / _LONG_LANE, 1)
    evidence = max(fibres / _FIBRES, length * bands / _BANDS, length**0.5 * stems / _STEMS)
    yield Segmentation("lines", float(evidence), lanes=lanes)


def lane_numbers(shape: tuple[int, ...], lanes: Lanes) -> Array:
    """(rows, columns): the number, from 0, of the lane that each texel of an image lies in."""
    y, x = np.ogrid[: shape[0], : shape[1]]
    along, across = (x, y) if lanes.horizontal else (y, x)
    leans = along * lanes.slope + (1 << SLOPE_BITS >> 1) >> SLOPE_BITS
    return across + (leans.max() - leans)


def _lane_means(plane: Array, lanes: Lanes) -> tuple[Array, Array]:
    """The mean of `plane` along each lane, and its length. Short lanes in corners are left out."""
    lane = lane_numbers(plane.shape, lanes).ravel()
    sums, lengths = np.bincount(lane, plane.ravel()), np.bincount(lane)
    long = lengths > lengths.max() // 2
    return sums[long] / lengths[long], lengths[long]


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


def find_boards(channels: Array, working: int, lattice: Lattice | None) -> Segmentation | None:
    """Lines along the courses, if those are boards: with a grain, or a look of their own."""
    if not lattice or len(lattice.waves) > 1:
        return None
    horizontal = abs(lattice.waves[0][1]) > abs(lattice.waves[0][0])
    lean = -lattice.waves[0][not horizontal] / lattice.waves[0][horizontal]
    rows = channels if horizontal else channels.swapaxes(0, 1)
    y, x = np.ogrid[: len(rows), : rows.shape[1]]
    rows = rows[(y + np.rint(lean * x).astype(int)) % len(rows), x]  # sheared until they lie level
    steps = [np.median(np.square(np.diff(rows[..., 0], axis=axis))) for axis in (0, 1)]
    rows = smooth(rows, 2)
    width, far = round(lattice.period * np.hypot(1, lean)) >> working, rows.shape[1] // 3
    if not 0 < 2 * width <= len(rows):
        return None
    here = rows[:-width, :-far]
    along = np.square(here - rows[:-width, far:]).mean()
    across = np.square(here - rows[width:, far:]).mean()
    boards = Segmentation("lines", lanes=Lanes(horizontal, round(lean * (1 << SLOPE_BITS))))
    return boards if along < _OWN_LOOK * across or steps[0] > _GRAINED * steps[1] else None
