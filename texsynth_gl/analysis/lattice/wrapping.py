"""Whether a picture tiles: whether its last column leads into its first as any other two do.

The step across the border is seldom exactly like its neighbours: JPEG blocks and resampling stop
there, and a scan is often cut along a joint. So the step may be larger, the better the fine
detail on one side predicts that on the other, which in a crop it does only by chance.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from texsynth_gl.analysis.detectors import fitted
from texsynth_gl.image.filters import Wrap, shrink
from texsynth_gl.image.picture import Array, has_alpha, to_unit

_SCALES = (1, 2, 4, 8)  # grain hides a break in the shapes, so it is also averaged out
_SIDE = 4  # columns looked at on each side of the border, at each scale
_MAX_ROWS = 1024  # enough to measure a correlation of 0.1
# A precedent is a place inside the picture that looks like the border, such as another joint, and
# so shows how large a step is normal there. So many are sought.
_PRECEDENTS = 3
# How many times busier than the border's surroundings a precedent's may be.
_BUSIER = 1.5

# The most that the other axis's likeness and excess count. What tiles one way mostly tiles both
# ways, but a trim doesn't.
_OTHER_AXIS = 8, 1
# A plain wall has no detail to go by. It tiles if neither border's step stands out by more than
# this, once steps are counted from the faintest that shows, as a share of the brightness.
_UNSEEN = 1.18
_FAINT = 0.022
# A cap on values, as multiples of the mean brightness, that keeps their squares finite. That mean
# is zero if the sampled rows miss all that is lit.
_BRIGHTEST = 1e9


class _ColumnSteps(NamedTuple):
    """How each column of a strip leads into the next, as (scales, columns - 1) arrays."""

    steps: Array  # root mean square differences
    likeness: Array  # correlations of detail, in standard errors


class Border(NamedTuple):
    """How one side of a picture leads into the opposite one."""

    likeness: float  # of the detail on the two sides, beyond chance, in standard errors
    excess: float  # the log of the step across the border, over the usual step
    unseen: bool  # whether that step is too faint to show


def tiling_axes(pixels: Array, beyond_doubt: bool = False) -> Wrap:
    """Whether a picture tiles across, and whether it tiles down.

    With `beyond_doubt`, only strong evidence from each border's own detail counts.
    """
    views = pixels, pixels.transpose(1, 0, 2)
    borders, weights = list(map(judge_border, views)), fitted()
    if beyond_doubt:
        across, down = clues(*borders)[:, :2] @ weights.wrap[:2] > weights.beyond_doubt
        return bool(across), bool(down)
    if all(border.unseen for border in borders):
        return True, True
    across, down = clues(*borders) @ weights.wrap > 0
    return bool(across) or _edge_recurs(views[0]), bool(down) or _edge_recurs(views[1])


def clues(across: Border, down: Border) -> Array:
    """A row for each axis: its border's likeness and excess, the other border's, and a 1."""
    own = np.array([across[:2], down[:2]])
    return np.column_stack([own, np.minimum(own[::-1], _OTHER_AXIS), (1, 1)])


def judge_border(pixels: Array) -> Border:
    """How the right side leads into the left."""
    width = pixels.shape[1]
    pixels = pixels[:: -(-len(pixels) // _MAX_ROWS)]
    scales = [scale for scale in _SCALES if scale == 1 or 16 * scale <= min(pixels.shape[:2])]
    middle = _SIDE - 1
    rows = _visible(pixels[:: max(1, len(pixels) // 64)])
    brightness = np.abs(rows).mean() + 1e-30

    # What runs right across the picture, such as a bed joint, would drown the detail.
    throughout = np.median(_visible(pixels[:, :: max(1, width // 24)]), 1, keepdims=True)

    def measure_join(
        left: int, right: int, side: int, less: Array | float = throughout
    ) -> _ColumnSteps:
        """Measure a strip of the `side` columns before `left` and the `side` from `right` on.

        `less` is subtracted first. With `left` and `right` at 0, the join is the picture's border.
        """
        reach = np.arange(-side * scales[-1], side * scales[-1])
        columns = (reach + np.where(reach < 0, left, right)) % width
        strip = (_visible(pixels[:, columns]) - less) / brightness
        return _measure(strip.clip(-_BRIGHTEST, _BRIGHTEST), scales)

    border = measure_join(0, 0, _SIDE)
    # What is left of such bands makes even distant columns alike, which is no evidence.
    apart = (0, width // 5), (-width // 3, 0), (0, width // 2), (-width // 7, 0)
    chance = np.mean([measure_join(left, right, 1).likeness[:, 0] for left, right in apart], 0)
    # Nor is it evidence if two blank margins are alike only because the same was subtracted from
    # both.
    likeness = np.minimum(
        border.likeness[:, middle] - chance, measure_join(0, 0, 1, 0).likeness[:, 0]
    )
    evidence = max(0, likeness.sum() / np.sqrt(len(scales)))

    usual = beside = np.delete(border.steps, middle, 1).max(1)
    for steps in (measure_join(x, x, 2).steps for x in _precedents(rows)):
        # A busy place is no precedent for a step between two quiet ones, but another joint is.
        most = _BUSIER * (beside + 2e-3) * steps.max(1) / (steps.min(1) + 2e-3)
        usual = np.maximum(usual, np.minimum(steps.max(1), most))
    step = border.steps[:, middle]
    excess = np.log((step + 2e-4) / (usual + 2e-4)).max()
    unseen = bool((step + _FAINT <= _UNSEEN * (usual + _FAINT)).all())
    return Border(float(evidence), float(excess), unseen)


def _visible(pixels: Array) -> Array:
    """Pixels as float64, with their colour multiplied by their alpha."""
    values = to_unit(pixels).astype(np.float64)
    if has_alpha(values):
        values[..., :-1] *= values[..., -1:]
    return values


def _measure(strip: Array, scales: list[int]) -> _ColumnSteps:
    """The steps and likeness between the columns in the middle of a strip, at each scale."""
    middle = strip.shape[1] // 2
    side = middle // scales[-1]
    steps, likeness = [], []
    for scale in scales:
        part = shrink(strip[:, middle - side * scale : middle + side * scale], scale)
        steps.append(np.sqrt((np.diff(part, axis=1) ** 2).mean((0, 2))))
        detail = np.diff(part, axis=0).transpose(1, 0, 2).reshape(2 * side, -1)
        # Compressed, so that two joints that meet by chance don't outvote the grain.
        detail /= np.sqrt(np.abs(detail) + np.abs(detail).mean() + 1e-9)
        detail /= np.linalg.norm(detail, axis=1, keepdims=True) + 1e-9
        likeness.append((detail[:-1] * detail[1:]).sum(1) * np.sqrt(len(part)))
    return _ColumnSteps(np.array(steps), np.array(likeness))


def _precedents(rows: Array) -> list[int]:
    """The columns whose surroundings are most like the border's: other joints, if it is one."""
    width = rows.shape[1]
    reach = max(2, width // 64)
    profile = rows.mean((0, 2))
    around = sliding_window_view(np.pad(profile, reach, "wrap"), 2 * reach)[:width]
    difference = around - around[0]
    # Shape counts for more than brightness, since one joint is darker than another.
    distance = difference.var(1) + 0.25 * difference.mean(1) ** 2
    distance[: 2 * reach] = distance[width - 2 * reach :] = np.inf
    places: list[int] = []
    while len(places) < _PRECEDENTS and np.isfinite(distance).any():
        places.append(int(distance.argmin()))
        distance[max(0, places[-1] - reach) : places[-1] + reach] = np.inf
    return places


def _edge_recurs(pixels: Array) -> bool:
    """Whether the last and first columns also occur side by side within the picture.

    In a drawn pattern that tiles, a hard edge may lie right on the border.
    """
    alike = np.ones(pixels.shape[1] - 1, bool)
    for row in map(_visible, pixels[:: max(1, len(pixels) // 32)]):
        alike &= ((row[:-1] == row[-1]) & (row[1:] == row[0])).all(1)
        if not alike.any():
            return False
    return True
