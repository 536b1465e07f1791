"""From a spectrum's peaks to the lattice that they lie on.

A basis is a (1, 2) or (2, 2) array, one frequency a row: one for courses, two for a grid. A peak's
orders are the whole multiples of those rows that add up to it.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from texsynth_gl.analysis.lattice.peaks import MIN_CYCLES, SHARP, Peak
from texsynth_gl.image.picture import Array

_MIN_POWER = 0.035  # in sharp peaks; stones and leaves have up to 0.02 by chance
# A lattice is believed for one peak this sharp, for a fairly sharp one with a peak to spare, or
# for this many blunt ones: each direction of a herringbone fills only half of the picture.
_CERTAIN, _LIKELY, _MANY = 0.7, 1.1 * SHARP, 5
_MAX_ORDER = 8  # thin joints put their strongest peak at up to this multiple of the courses
_DIVISORS = 2, 3, 5  # applied up to three times, which reaches every likely multiple
_NEARLY_ALL = 0.88  # uneven courses and odd bricks add stray peaks, which needn't be explained
_DOMINANT = 0.55  # a peak with this share of all the squared weights is no high harmonic


class _Fit(NamedTuple):
    basis: Array
    on: Array  # (peaks,): whether each lies on the lattice
    explained: float  # the weight of those that do


def find_basis(peaks: list[Peak]) -> Array | None:
    """The basis whose multiples are the peaks, if the texture is regular."""
    sharpness = np.array([peak.sharpness for peak in peaks])
    power = np.array([peak.power for peak in peaks])
    sharp_power = power * (sharpness > SHARP)
    if sharp_power.sum() < _MIN_POWER and (len(peaks) < _MANY or power.sum() < 2 * _MIN_POWER):
        return None
    cycles, weights = _weighed(peaks)

    lines = [c[None] / order for c in cycles[:3] for order in range(1, _MAX_ORDER + 1)]
    fit = _finest(_fits(lines, cycles, weights))
    off_line = ~fit.on if fit else np.ones(len(peaks), bool)
    if sharp_power[off_line].sum() >= _MIN_POWER / 2 or power[off_line].sum() >= _MIN_POWER:
        # Courses may own all the first peaks, so the best two off their line are tried too.
        grid = _finest(_grids([*cycles[:4], *cycles[4:][off_line[4:]][:2]], cycles, weights))
        if grid and (not fit or grid.explained > fit.explained):
            fit = grid
    if not fit:
        return None
    sharpest, count = sharpness[fit.on].max(), fit.on.sum()
    if sharpest < (_LIKELY if count > len(fit.basis) else _CERTAIN) and count < _MANY:
        return None
    return _polished(fit.basis, cycles[fit.on], weights[fit.on])


def orders_of(basis: Array, cycles: Array) -> tuple[Array, Array]:
    """The orders nearest each of (N, 2) frequencies, and whether it really lies there."""
    orders = np.rint(cycles @ np.linalg.pinv(basis))
    return orders, np.hypot(*(cycles - orders @ basis).T) < _tolerance(cycles)


def _weighed(peaks: list[Peak]) -> tuple[Array, Array]:
    """(N, 2) frequencies, and how much each counts."""
    # Power counts for little, or the courses would outvote the faint peaks of the head joints.
    weights = [peak.power**0.25 * peak.sharpness**2 for peak in peaks]
    return np.array([peak.cycles for peak in peaks]), np.array(weights)


def _tolerance(cycles: Array) -> Array:
    """A peak is placed to a third of a cycle, and slight perspective moves high ones further."""
    return 0.3 + 0.008 * np.hypot(*cycles.T)


def _fits(bases: list[Array], cycles: Array, weights: Array) -> list[_Fit]:
    """Each basis, adjusted by least squares to the peaks that lie on it."""
    fits, dominant = [], weights**2 > _DOMINANT * (weights**2).sum()
    for basis in bases:
        if np.hypot(*basis.T).min() < MIN_CYCLES:
            continue
        orders, on = orders_of(basis, cycles)
        if not on[dominant].all() or np.abs(orders[dominant]).sum() > 3:
            continue
        if np.linalg.matrix_rank(orders[on]) == len(basis):
            weight = weights[on, None]
            basis = np.linalg.lstsq(orders[on] * weight, cycles[on] * weight)[0]
            if (on := orders_of(basis, cycles)[1]).any():
                fits.append(_Fit(basis, on, weights[on].sum()))
    return fits


def _polished(basis: Array, cycles: Array, weights: Array) -> Array:
    """Fitted again with less weight on peaks that only just lie on it, which may be strays."""
    orders = orders_of(basis, cycles)[0]
    for _ in range(3):
        errors = np.hypot(*(cycles - orders @ basis).T)
        weight = (weights / (0.05 + errors))[:, None]  # the peaks' own precision, in cycles
        basis = np.linalg.lstsq(orders * weight, cycles * weight)[0]
    return basis


def _grids(seeds: list[Array], cycles: Array, weights: Array) -> list[_Fit]:
    """The grids that pairs of peaks span, and denser ones for as long as they explain more."""
    pairs = (np.array(pair) for pair in combinations(seeds, 2))
    bases = [_reduced(*pair) for pair in pairs if abs(np.linalg.det(pair)) > MIN_CYCLES**2]
    fits, most = _fits(bases, cycles, weights), 0.0
    # Strong peaks often span only every second or third point of the true lattice.
    for _ in range(3):
        best = max(fits, key=lambda fit: (fit.explained, _fineness(fit)), default=None)
        if not best or best.explained <= most or best.on.all():
            break
        denser = [
            _reduced((a + k * b) / n, b)
            for a, b in (best.basis, best.basis[::-1])
            for n in _DIVISORS
            for k in range(n)
        ]
        fits, most = fits + _fits(denser, cycles, weights), best.explained
    return fits


def _fineness(fit: _Fit) -> float:
    return float(np.linalg.det(fit.basis @ fit.basis.T))


def _finest(fits: list[_Fit]) -> _Fit | None:
    """Of the fits that explain nearly as much as any does, the one with the finest pattern."""
    most = max((fit.explained for fit in fits), default=0)
    good = [fit for fit in fits if fit.explained >= _NEARLY_ALL * most]
    return max(good, key=_fineness, default=None)


def _reduced(a: Array, b: Array) -> Array:
    """The shortest basis of the same lattice (Lagrange's reduction)."""
    while True:
        a, b = (a, b) if a @ a <= b @ b else (b, a)
        steps = round(a @ b / (a @ a)) if a @ a > 1 else 0
        # A little over a half, or rounding could swap two equally short vectors for ever.
        if not steps or abs(a @ b) <= 0.501 * (a @ a):
            return np.array([a, b])
        b = b - steps * a


def refitted(basis: Array, peaks: list[Peak]) -> Array:
    """The same lattice by its shortest basis, adjusted to the peaks that lie on it."""
    basis = _reduced(*basis)
    cycles, weights = _weighed(peaks)
    orders, on = orders_of(basis, cycles)
    enough = on.sum() > 1 and np.linalg.matrix_rank(orders[on]) == 2
    return _polished(basis, cycles[on], weights[on]) if enough else basis
