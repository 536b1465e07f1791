"""From a spectrum's peaks to the lattice that they lie on.

A basis is a (1, 2) or (2, 2) array, one frequency a row: one for courses, two for a grid. A peak's
orders are the whole multiples of those rows that add up to it.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from texsynth_gl.analysis.lattice.peaks import MIN_CYCLES, NEARLY_SHARP, SHARP, Peak, amplitudes
from texsynth_gl.image.picture import Array

# The share of the variance that sharp peaks must hold. Stones and leaves have up to 0.02 by chance.
_MIN_POWER = 0.035
# A lattice is believed for one peak this sharp, for a fairly sharp one with a peak to spare, or
# for this many blunt ones: each direction of a herringbone fills only half of the picture.
_CERTAIN, _LIKELY, _MANY = 0.7, 1.1 * SHARP, 5
_MAX_ORDER = 8  # thin joints put their strongest peak at up to this multiple of the courses
_DIVISORS = 2, 3, 5  # applied up to three times, which reaches every likely multiple
_NEARLY_ALL = 0.88  # uneven courses and odd bricks add stray peaks, which needn't be explained
_DOMINANT = 0.55  # a peak with this share of all the squared weights is no high harmonic

# The rest are for herringbones. The longest plank that is looked for, in plank widths.
_LONGEST_PLANK = 8
_FARTHEST = 0.6  # after a longer move, too little of the picture overlaps to judge by
_NEARLY_AS_WELL = 0.93  # a herringbone matches up to 0.9 as well after a wrong step
_CLEAR_MATCH = 0.35  # in a fainter pattern, steps differ by that much by chance
_ALONE = 0.9  # of a place's power in one direction of joints; a grid has at most about 0.8
_CLOSE_UP_STEP = 0.8  # leaves the rest of the picture as overlap in which to cut


class _BasisFit(NamedTuple):
    """A candidate basis, and how well it accounts for the peaks."""

    basis: Array
    on: Array  # (peaks,): whether each lies on the lattice
    explained: float  # the weight of those that do


def find_pattern(peaks: list[Peak]) -> tuple[list[Peak], Array | None]:
    """The peaks that can be trusted, and their basis if they have one.

    Perspective blunts a grid's peaks, so blunt ones count if the sharp ones make no grid, and most
    of all the peaks lie on one.
    """
    sharp = [peak for peak in peaks if peak.sharpness > NEARLY_SHARP]
    basis = _find_basis(sharp)
    if (basis is None or len(basis) == 1) and len(peaks) > len(sharp):
        grid, cycles = _find_basis(peaks), _cycles_and_weights(peaks)[0]
        if grid is not None and len(grid) == 2 and orders_of(grid, cycles)[1].mean() > 0.5:
            return peaks, grid
    return sharp, basis


def _find_basis(peaks: list[Peak]) -> Array | None:
    """The basis whose multiples are the peaks, or None if the texture is not regular.

    Courses are tried first, and a grid only if strong peaks remain that courses don't explain.
    """
    sharpness = np.array([peak.sharpness for peak in peaks])
    power = np.array([peak.power for peak in peaks])
    sharp_power = power * (sharpness > SHARP)
    if sharp_power.sum() < _MIN_POWER and (len(peaks) < _MANY or power.sum() < 2 * _MIN_POWER):
        return None
    cycles, weights = _cycles_and_weights(peaks)

    courses = [c[None] / order for c in cycles[:3] for order in range(1, _MAX_ORDER + 1)]
    fit = _finest(_fits(courses, cycles, weights))
    off_courses = ~fit.on if fit else np.ones(len(peaks), bool)
    if sharp_power[off_courses].sum() >= _MIN_POWER / 2 or power[off_courses].sum() >= _MIN_POWER:
        # Courses may own all the first peaks, so the best two off their line are tried too.
        grid = _finest(_grids([*cycles[:4], *cycles[4:][off_courses[4:]][:2]], cycles, weights))
        if grid and (not fit or grid.explained > fit.explained):
            fit = grid
    if not fit:
        return None
    sharpest, count = sharpness[fit.on].max(), fit.on.sum()
    if sharpest < (_LIKELY if count > len(fit.basis) else _CERTAIN) and count < _MANY:
        return None
    return _polished(fit.basis, cycles[fit.on], weights[fit.on])


def orders_of(basis: Array, cycles: Array) -> tuple[Array, Array]:
    """The (N, waves) orders nearest each of (N, 2) frequencies, and which really lie on them."""
    orders = np.rint(cycles @ np.linalg.pinv(basis))
    return orders, np.hypot(*(cycles - orders @ basis).T) < _tolerance(cycles)


def _cycles_and_weights(peaks: list[Peak]) -> tuple[Array, Array]:
    """(N, 2) frequencies, and how much each counts."""
    # Power counts for little, or the courses would outvote the faint peaks of the head joints.
    weights = [peak.power**0.25 * peak.sharpness**2 for peak in peaks]
    return np.array([peak.cycles for peak in peaks]), np.array(weights)


def _tolerance(cycles: Array) -> Array:
    """How many cycles each of (N, 2) frequencies may lie from a point of the lattice.

    A peak is measured to a third of a cycle, and slight perspective moves high ones further.
    """
    return 0.3 + 0.008 * np.hypot(*cycles.T)


def _fits(bases: list[Array], cycles: Array, weights: Array) -> list[_BasisFit]:
    """Each plausible one of `bases`, adjusted by least squares to the peaks that lie on it."""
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
                fits.append(_BasisFit(basis, on, weights[on].sum()))
    return fits


def _polished(basis: Array, cycles: Array, weights: Array) -> Array:
    """`basis` fitted again, with less weight on peaks that barely lie on it and may be strays."""
    orders = orders_of(basis, cycles)[0]
    for _ in range(3):
        errors = np.hypot(*(cycles - orders @ basis).T)
        weight = (weights / (0.05 + errors))[:, None]  # the peaks' own precision, in cycles
        basis = np.linalg.lstsq(orders * weight, cycles * weight)[0]
    return basis


def _grids(seeds: list[Array], cycles: Array, weights: Array) -> list[_BasisFit]:
    """Fits of the grids that pairs of `seeds` span, and of denser ones while they explain more."""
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


def _fineness(fit: _BasisFit) -> float:
    """A measure that grows with the basis' frequencies, and so as the pattern's cell shrinks."""
    return float(np.linalg.det(fit.basis @ fit.basis.T))


def _finest(fits: list[_BasisFit]) -> _BasisFit | None:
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


def _refitted(basis: Array, peaks: list[Peak]) -> Array:
    """The same lattice by its shortest basis, adjusted to the peaks that lie on it."""
    basis = _reduced(*basis)
    cycles, weights = _cycles_and_weights(peaks)
    orders, on = orders_of(basis, cycles)
    enough = on.sum() > 1 and np.linalg.matrix_rank(orders[on]) == 2
    return _polished(basis, cycles[on], weights[on]) if enough else basis


def widen_for_herringbone(basis: Array, peaks: list[Peak], signal: Array) -> Array:
    """A grid's `basis`, with longer steps if the grid is a herringbone's.

    A herringbone's peaks tell of the planks' width and hardly of their length. They give a grid of
    small squares, most of whose steps would turn a plank through a right angle. So the
    autocorrelation of `signal` chooses the steps that keep each plank's direction: one along the
    spine where the planks meet, and one across to the next spine.

    Moves here are (x, y) in widths and heights of the picture.
    """
    # (N, 2) moves on the grid, one of each opposite pair, the shortest first.
    reach = _LONGEST_PLANK
    multiples = np.mgrid[: reach + 1, -reach : reach + 1].reshape(2, -1).T[reach + 1 :]
    moves = multiples @ np.linalg.inv(basis).T
    lengths = np.hypot(*(moves * signal.shape[1::-1]).T)
    moves, lengths = moves[lengths.argsort()], np.sort(lengths)
    near = np.abs(moves).max(1) < _FARTHEST
    if near.sum() < 3:
        return basis
    scores = np.zeros(len(moves))
    scores[near] = _self_match(signal, moves[near])
    # One step must be a side or a diagonal, or an exemplar made of copies would be a single cell.
    spine = int((scores * (lengths <= 1.5 * lengths[0])).argmax())
    # How many cells of the fine grid each move spans together with the spine.
    cells = np.abs(np.rint(moves @ (moves[spine, ::-1] * (1, -1)) * np.linalg.det(basis)))

    good = (cells > 0) & (scores > max(_NEARLY_AS_WELL * scores[spine], _CLEAR_MATCH))
    if good.any():
        across = int(good.argmax())
        # Halving the grid takes more evidence: stacked joints match a little less by nature.
        as_it_is = scores[cells == 1].max(initial=0)
        if cells[across] <= 2 and as_it_is > 0.8 * scores[across]:
            return basis
    elif _directions_are_apart(basis, peaks, signal):
        # A close-up shows one spine and no whole plank. Rows of that spine, as far apart as the
        # picture allows and with their joints in step, are the nearest thing to the floor.
        across = int((cells * (np.abs(moves).max(1) < _CLOSE_UP_STEP)).argmax())
    else:
        return basis
    return _refitted(np.linalg.inv(moves[[spine, across]]).T, peaks)


def _directions_are_apart(basis: Array, peaks: list[Peak], signal: Array) -> bool:
    """Whether each of the grid's two directions of joints has a part of the picture to itself."""
    cycles = np.array([peak.cycles for peak in peaks])
    orders, on = orders_of(basis, cycles)
    # (peaks, 2): whether each is a harmonic of the one wave, or of the other.
    family = on[:, None] & (orders[:, ::-1] == 0)
    if family.sum(0).min() < 2:
        return False
    channels = np.array([peak.channel for peak in peaks])
    power = np.abs(amplitudes(signal, cycles, channels, (3, 3), np.full(2, 0.12))) ** 2 @ family
    return bool(((power > _ALONE * power.sum(1, keepdims=True)).sum(0) >= 2).all())


def _self_match(signal: Array, moves: Array) -> Array:
    """The correlation of a signal with itself, at best within a texel of each of (N, 2) moves."""
    shape = 2 * signal.shape[0], 2 * signal.shape[1]  # padded, so that nothing wraps
    spectrum = np.fft.rfft2(np.moveaxis(signal, 2, 0), shape)
    sums = np.fft.irfft2((spectrum.real**2 + spectrum.imag**2).sum(0), shape)
    x, y = np.rint(moves * signal.shape[1::-1]).astype(int).T
    best = np.max([sums[y + j, x + i] for i in (-1, 0, 1) for j in (-1, 0, 1)], 0)
    return best / (1 - np.abs(moves)).prod(1) / (sums[0, 0] + 1e-9)
