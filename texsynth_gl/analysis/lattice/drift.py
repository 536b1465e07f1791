"""How far each part of a photo strays from its lattice.

The pattern is a sum of harmonics of the basis. Each is measured in the whole reference and in a
window around every place; the drift there is the phase that brings the two into line.
"""

import numpy as np

from texsynth_gl.analysis.lattice.basis import orders_of
from texsynth_gl.analysis.lattice.peaks import Peak, amplitudes
from texsynth_gl.image.filters import Wrap
from texsynth_gl.image.picture import Array

_MAX_HARMONICS = 16  # of courses: they place a joint to about a hundredth of a course
_OVERALL_STEPS = 48  # a turn, in the search for where another piece's pattern starts
# How far a place may stray from its piece, in turns, and the phases tried, for courses and grids.
_REACH = {1: (0.35, 181), 2: (0.15, 25)}
_BROAD = 0.11  # of the picture: a window's least deviation, which averages out odd bricks
_ONE_JOINT = 0.3  # of a course: a window's deviation in which the nearest joint outweighs the rest


def measure_drift(
    reference: Array,
    signal: Array,
    basis: Array,
    measured: tuple[Array, Array],
    shape: tuple[int, int],
    wrap: Wrap,
) -> tuple[Array, float]:
    """(*shape, 2): the turns to add at each place in `signal` to line it up with `reference`.

    Both images come from `pattern_signal`, and may be the same one. The places are an even grid of
    `shape` (rows, columns). `measured` comes from `harmonics`.

    Also returns how strong the pattern is in `signal`, where 1 is as strong as in `reference`.
    """
    drift = np.zeros((shape[0] * shape[1], 2))
    orders, channels = measured
    cycles, spread = orders @ basis, _window_spread(basis)
    stretch = np.array(signal.shape[1::-1]) / reference.shape[1::-1]
    local = amplitudes(signal, cycles * stretch, channels, shape, spread / stretch, wrap)
    if len(basis) == 1 and signal is reference:
        pattern = _mean_course(local, orders)
    elif len(basis) == 1:
        pattern = _mean_course(amplitudes(reference, cycles, channels, shape, spread), orders)
    else:
        pattern = amplitudes(reference, cycles, channels, (1, 1), np.full(2, np.inf))[0]

    agreement, expected = local * pattern.conj(), float((np.abs(pattern) ** 2).sum())
    anywhere = _phase_grid(np.arange(_OVERALL_STEPS) / _OVERALL_STEPS - 0.5, len(basis))
    # Of phases that fit alike, the one nearest zero.
    overall = _scores(agreement.mean(0), orders, anywhere)
    start = anywhere[(overall - 0.02 * expected * np.abs(anywhere).sum(1)).argmax()]
    shifts = _best_shifts(agreement, orders, start, expected)
    drift[:, : len(basis)] = shifts
    # Courses match only once each is in line, but a grid has the freedom to match noise that way.
    aligned = (agreement * _phase_factors(orders, shifts)).real.sum(1).mean()
    strength = aligned if len(basis) == 1 else overall.max()
    return drift.reshape(*shape, 2), float(strength / (expected + 1e-12))


def harmonics(
    basis: Array, peaks: list[Peak], shape: tuple[int, ...], banded: bool
) -> tuple[Array, Array]:
    """The (N, waves) orders at which the pattern is measured, and the channel for each.

    `shape` is that of the signal. N is 0 if no peak lies on `basis`, unless the picture is
    `banded`.
    """
    orders, on = orders_of(basis, np.reshape([peak.cycles for peak in peaks], (-1, 2)))
    if len(basis) != 1 or not (banded or on.any()):
        return orders[on], np.array([peak.channel for peak in peaks], int)[on]
    # Uneven planks blur their higher peaks away, yet those are what places a joint.
    count = int(np.clip(0.4 / np.abs(basis[0] / shape[1::-1]).max(), 1, _MAX_HARMONICS))
    multiples, channels = np.mgrid[1 : count + 1, : shape[2]].reshape(2, -1)
    return multiples[:, None], channels


def _window_spread(basis: Array) -> Array:
    """The deviation of the window across and down, as shares of the picture."""
    period = 1 / np.hypot(*basis.T).min()
    # Wide enough to see a whole period, so that harmonics don't disturb each other.
    spread = np.full(2, max(period / 2, _BROAD))
    if len(basis) == 1:
        # The window's axes are the picture's, so it can follow only courses that lie near one.
        crossing = np.abs(basis[0]) * period > 0.9
        spread = np.where(crossing, _ONE_JOINT * period, _BROAD if crossing.any() else spread)
    return spread


def _mean_course(local: Array, orders: Array) -> Array:
    """The harmonics of the mean course, from the (places, harmonics) amplitudes `local`.

    Each place is moved into line first, so that the mean's joint isn't smeared.
    """
    pattern = local.mean(0)
    for _ in range(3):
        expected = float((np.abs(pattern) ** 2).sum())
        shifts = _best_shifts(local * pattern.conj(), orders, np.zeros(1), expected)
        pattern = (local * _phase_factors(orders, shifts - shifts.mean())).mean(0)
    return pattern


def _best_shifts(agreement: Array, orders: Array, start: Array, expected: float) -> Array:
    """(places, waves): the phase near `start` at which each place agrees best with the pattern.

    `agreement` is each place's harmonics times the pattern's conjugates. `expected` is the score of
    a perfect match.
    """
    reach, count = _REACH[len(start)]
    nearby = _phase_grid(np.linspace(-reach, reach, count), len(start))
    # Where the pattern is faint, the phase of the whole is the better guess.
    fit = _scores(agreement, orders, start + nearby) - expected * (nearby**2).sum(1)
    return start + nearby[fit.argmax(1)]


def _phase_factors(orders: Array, shifts: Array) -> Array:
    """(shifts, harmonics): the factor by which each shift of phase turns each harmonic."""
    return np.exp(-2j * np.pi * (shifts @ orders.T).astype(np.float32))


def _scores(agreement: Array, orders: Array, shifts: Array) -> Array:
    """(places, shifts): the correlation of each place with the pattern, after each shift."""
    return (agreement @ _phase_factors(orders, shifts).T).real


def _phase_grid(turns: Array, dimensions: int) -> Array:
    """(N, dimensions): every combination of these `turns`, one for each wave."""
    return np.stack(np.meshgrid(*[turns] * dimensions), -1).reshape(-1, dimensions)
