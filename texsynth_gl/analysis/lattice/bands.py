"""Bands that run a picture's whole length, evenly spaced or not: a trim's, or uneven courses.

A trim is a picture such as a cornice, whose bands differ and must each keep their row. Everything
here takes horizontal bands; transpose a picture to ask about vertical ones.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from texsynth_gl.analysis.lattice.peaks import MIN_CYCLES
from texsynth_gl.image.picture import Array

_PARTS = 4  # of the length, each of which must show the same bands
# How alike the parts' edges must be, as a correlation. Uneven light and soft streaks, which vary
# by row as much as a trim does, reach 0.35.
_SAME_EDGES = 0.45
_UNLIKE = 0.6  # of the edges' energy that the next course doesn't match; planks leave up to 0.4
_UNEVEN = 0.3  # of a course: how far planks may differ and still be brought into line
_JOINT_ROWS = 3  # each way, which holds a joint's gap with its lit and its shaded edge
_FAINT_JOINT = 0.35  # of the strongest; streaks in the grain stay below it
_ORNAMENT = 0.12  # in correlation: a motif on one band of several; grain gives under half that
TRIM_SHARE = 0.3  # of the variance; below that the bands are not what the picture is about


def banding(channels: Array) -> float:
    """The share of the variance that lies in bands with edges, which is 0 if there are none."""
    if min(channels.shape[:2]) < 2 * _PARTS:
        return 0.0
    # (parts, rows, channels)
    profiles = np.stack([part.mean(1) for part in np.array_split(channels, _PARTS, 1)])
    profiles -= profiles.mean(1, keepdims=True)
    edges = _edges(profiles)
    if _shared(edges) <= _SAME_EDGES * (edges**2).sum(2).mean():
        return 0.0
    return _shared(profiles) / float(channels.var((0, 1)).sum())


def are_distinct(channels: Array, course: float) -> bool:
    """Whether the bands differ from each other as a trim's do, and are not courses of one kind.

    `course` is the height of a course in rows, if the bands were courses.
    """
    edges, rows = _edges(channels.mean(1)), max(1, round(course))
    # Each course is compared with those before and after it.
    lags = np.arange(round((1 - _UNEVEN) * rows), round((1 + _UNEVEN) * rows) + 1)
    places = np.arange(len(edges))
    others = places + np.concatenate([lags, -lags])[:, None]
    padded = np.pad(edges, ((0, lags[-1]), (0, 0)))  # nothing matches beyond either end
    errors = np.add.reduceat(((padded[others] - edges) ** 2).sum(2), places[::rows], 1)
    energies = np.add.reduceat((edges**2).sum(1), places[::rows])
    # Also course by course, or one band of bold bricks would speak for the whole of a trim.
    unmatched = errors.min(0) / (energies + 1e-9)
    return bool(
        max(unmatched.clip(0, 1).mean(), np.average(unmatched, weights=energies + 1e-9)) > _UNLIKE
    )


def find_joints(channels: Array) -> Array | None:
    """The rows of the joints, if one kind of joint recurs from top to bottom about evenly.

    A few planks of unequal width have no sharp spectrum, but their joints can be counted.
    """
    edges = np.pad(_edges(channels.mean(1)), ((_JOINT_ROWS, _JOINT_ROWS), (0, 0)))
    around = sliding_window_view(edges, 2 * _JOINT_ROWS + 1, 0).reshape(len(channels) - 2, -1)
    strongest = (around**2).sum(1).argmax()
    likeness = around @ around[strongest]
    nearby = sliding_window_view(np.pad(likeness, 2 * _JOINT_ROWS), 4 * _JOINT_ROWS + 1).max(1)
    joints = 1 + np.flatnonzero((likeness == nearby) & (likeness > _FAINT_JOINT * likeness.max()))
    if len(joints) < 3:
        return None
    course, start = np.polyfit(np.arange(len(joints)), joints, 1)
    astray = np.abs(joints - start - course * np.arange(len(joints))).max()
    margin = max(joints[0], len(channels) - joints[-1])
    return joints if astray < _UNEVEN * course and margin < (1 + _UNEVEN) * course else None


def ornament_period(signal: Array) -> float | None:
    """After how many columns a `pattern_signal` repeats along its bands, or None if it doesn't."""
    width = signal.shape[1]
    spectrum = np.fft.rfft(signal - signal.mean(1, keepdims=True), 2 * width, 1)
    match = np.fft.irfft((np.abs(spectrum) ** 2).sum((0, 2)))[: 2 * width // 3]
    match /= (match[0] + 1e-9) * (1 - np.arange(len(match)) / width)
    # How far each lag's match rises above the lowest before it; two more periods must fit.
    rise = (match - np.minimum.accumulate(match).clip(0))[: int(width / MIN_CYCLES)]
    summits = np.flatnonzero((rise[1:-1] >= rise[:-2]) & (rise[1:-1] > rise[2:])) + 1
    if not len(summits) or rise[summits].max() < _ORNAMENT:
        return None
    # The first that is about as good as the best: a period between texels matches a little less.
    period = float(summits[(rise[summits] > 0.75 * rise[summits].max()).argmax()])
    for count in range(2, int((len(match) - 2) / (period + 1))):
        lags = round(count * period) + np.array([-1, 0, 1])
        period = lags[match[lags].argmax()] / count
    return period


def are_alike(first: Array, second: Array) -> bool:
    """Whether two pictures have the same bands in the same rows."""
    # High, since a trim that is nearly its own mirror image must still not be turned over.
    return len(first) == len(second) and _correlation(first.mean(1), second.mean(1)) > 0.9


def _edges(profiles: Array) -> Array:
    """The vertical slope of (..., rows, channels) profiles, which is two rows shorter."""
    return profiles[..., 2:, :] - profiles[..., :-2, :]


def _shared(parts: Array) -> float:
    """The variance that (parts, rows, channels) profiles have in common.

    That is the mean product of each part with each other one, in which their noise cancels.
    """
    products = (parts.sum(0) ** 2).sum() - (parts**2).sum()
    return float(products / (_PARTS * (_PARTS - 1) * parts.shape[1]))


def _correlation(a: Array, b: Array) -> float:
    a, b = a - a.mean(0), b - b.mean(0)
    return float((a * b).sum() / (np.sqrt((a * a).sum() * (b * b).sum()) + 1e-12))
