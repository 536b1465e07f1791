"""Finding a lattice in a photo that need not tile, and how far each part strays from it.

A regular pattern puts its power into sharp spectral peaks; an irregular one spreads it. Frequencies
here are in cycles across and down the image.
"""

from itertools import combinations, compress
from typing import NamedTuple

import numpy as np

from texsynth_gl.base.filters import blur, shrink, smooth
from texsynth_gl.base.picture import Array

_OVERSAMPLE = 2
_MIN_CYCLES = 2.3  # with fewer repeats, chance looks regular too
_SHARP = 0.5  # the share of its surroundings' power that a regular peak holds; noise reaches 0.3
_MIN_POWER = 0.035
_MAX_PEAKS = 40
_DRIFT_STEPS = 48


class Peak(NamedTuple):
    cycles: Array
    channel: int
    power: float
    sharpness: float


def structure(channels: Array) -> Array:
    """Colour and edge strength at half size, levelled so that odd bricks can't hide joints."""
    colour = channels[..., :2]
    variance = colour.var((0, 1))
    colour = colour / np.sqrt(variance + 0.02 * variance.max() + 1e-12)
    edges = [
        np.sqrt(np.sqrt(np.einsum("yxc,yxc->yx", slope, slope)))
        for slope in np.gradient(blur(colour, 1), axis=(0, 1))
    ]
    signal = shrink(np.dstack([colour, *edges]), 2)
    signal -= smooth(signal, 3)
    return np.tanh(signal / (signal.std((0, 1)) + 1e-4))


def _taper(count: int) -> Array:
    edge = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    return np.minimum(1, edge / (0.08 * count)).astype(np.float32)


def _waves(cycles: Array, count: int) -> Array:
    turns = np.multiply.outer(cycles, (np.arange(count) + 0.5) / count)
    return np.exp(-2j * np.pi * turns).astype(np.complex64)


def find_peaks(signal: Array) -> list[Peak]:
    height, width = signal.shape[:2]
    planes = np.moveaxis(signal, 2, 0) * np.outer(_taper(height), _taper(width))
    rows, columns = _OVERSAMPLE * height, _OVERSAMPLE * width
    spectrum = np.fft.rfft2(planes, (rows, columns))
    totals = (planes**2).sum((1, 2)) * (height * width) + 1e-9
    power = (spectrum.real**2 + spectrum.imag**2) / totals[:, None, None]

    reach = 3 * _OVERSAMPLE - 1
    dy, dx = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    fine = np.linspace(-0.3, 0.3, 13)
    found = []
    summits = (power >= np.roll(power, 1, 1)) & (power >= np.roll(power, -1, 1))
    summits[..., 1:] &= power[..., 1:] >= power[..., :-1]
    summits[..., :-1] &= power[..., :-1] >= power[..., 1:]
    for channel, y, x in np.argwhere(summits & (power > 0.0015)):
        cycles = np.array([x, y - rows * (2 * y > rows)]) / _OVERSAMPLE
        # The highest frequencies hold JPEG blocks and the pixel grid of an enlarged image.
        if np.hypot(*cycles) < _MIN_CYCLES or np.abs(cycles / (width, height)).max() > 0.4:
            continue
        mirror = np.where(x + dx < 0, -1, 1)
        around = power[
            channel, mirror * (y + dy) % rows, np.minimum(mirror * (x + dx), columns // 2)
        ]
        total = around.sum() / _OVERSAMPLE**2
        if power[channel, y, x] < max(around.max(), 0.3 * total):
            continue
        close = (
            _waves(cycles[1] + fine, height) @ planes[channel] @ _waves(cycles[0] + fine, width).T
        )
        j, i = np.unravel_index(np.abs(close).argmax(), close.shape)
        top = float(np.abs(close[j, i]) ** 2 / totals[channel])
        if top > 0.85 * _SHARP * total:
            found.append(Peak(cycles + fine[[i, j]], int(channel), 2 * top, top / total))

    peaks: list[Peak] = []
    for peak in sorted(found, key=lambda peak: -peak.power * peak.sharpness**2):
        apart = (
            np.abs([peak.cycles - p.cycles, peak.cycles + p.cycles]).max(1).min() for p in peaks
        )
        if all(distance > 1 for distance in apart):
            peaks.append(peak)
    return peaks[:_MAX_PEAKS]


def _orders(basis: Array, cycles: Array) -> tuple[Array, Array]:
    """The multiples of the basis nearest each peak, and whether the peak really lies there."""
    orders = np.rint(cycles @ np.linalg.pinv(basis))
    error = np.hypot(*(cycles - orders @ basis).T)
    return orders, error < 0.3 + 0.008 * np.hypot(*cycles.T)


def _reduced(a: Array, b: Array) -> Array:
    """The shortest basis of the same lattice (Lagrange's reduction)."""
    while True:
        a, b = (a, b) if a @ a <= b @ b else (b, a)
        steps = round(a @ b / (a @ a)) if a @ a > 1 else 0
        if not steps or abs(a @ b) <= 0.501 * (a @ a):
            return np.array([a, b])
        b = b - steps * a


def _best(bases: list[Array], cycles: Array, weights: Array) -> tuple[Array, Array] | None:
    """Of the bases that explain nearly as much as any does, the one with the finest pattern."""
    scored = []
    for basis in bases:
        if np.hypot(*basis.T).min() < _MIN_CYCLES:
            continue
        orders, on = _orders(basis, cycles)
        if np.linalg.matrix_rank(orders[on]) == len(basis):
            root = weights[on, None]
            basis = np.linalg.lstsq(orders[on] * root, cycles[on] * root)[0]
            scored.append((basis, _orders(basis, cycles)[1]))
    most = max((weights[on].sum() for _, on in scored), default=0)
    good = [(basis, on) for basis, on in scored if weights[on].sum() >= 0.9 * most > 0]
    return max(good, key=lambda found: np.linalg.det(found[0] @ found[0].T), default=None)


def find_basis(peaks: list[Peak]) -> Array | None:
    """One or two rows of cycles whose multiples are the peaks, if the texture is regular."""
    sharp = np.array([peak.sharpness > _SHARP for peak in peaks], bool)
    power = np.array([peak.power for peak in peaks])
    if power[sharp].sum() < _MIN_POWER or max(peak.sharpness for peak in peaks) < 1.1 * _SHARP:
        return None
    cycles, weights = np.array([peak.cycles for peak in peaks]), np.sqrt(power)
    line = _best([c[None] / n for c in cycles[:3] for n in range(1, 9)], cycles, weights)
    if line and power[sharp & ~line[1]].sum() < _MIN_POWER / 2:
        return line[0]
    pairs = combinations([*cycles[:4], *(cycles[~line[1]][:2] if line else cycles[4:6])], 2)
    bases = [_reduced(a, b) for a, b in pairs if abs(a[0] * b[1] - a[1] * b[0]) > _MIN_CYCLES**2]
    grid = _best(bases, cycles, weights)
    # Strong peaks often span only every second or third point of the true lattice.
    for _ in range(3):
        if grid:
            finer = [
                _reduced((a + k * b) / n, b)
                for a, b in (grid[0], grid[0][::-1])
                for n in (2, 3, 5)
                for k in range(n)
            ]
            grid = _best([grid[0], *finer], cycles, weights)
    if grid and (not line or weights[grid[1]].sum() > weights[line[1]].sum()):
        return grid[0]
    return line[0] if line else None


def measure_drift(
    reference: Array, signal: Array, basis: Array, peaks: list[Peak], shape: tuple[int, int]
) -> tuple[Array, float]:
    """The phase to add at each of `shape` places in `signal` to line it up with `reference`.

    Also returns how strong the pattern is in `signal`, where 1 is as strong as in `reference`.
    """
    if not peaks:
        return np.zeros((*shape, 2)), 1.0
    orders, on = _orders(basis, np.array([peak.cycles for peak in peaks]))
    if not on.any():
        return np.zeros((*shape, 2)), 1.0
    height, width = signal.shape[:2]
    stretch = np.array([width, height]) / reference.shape[1::-1]
    # Wide enough to see a whole period, so that harmonics don't disturb each other.
    spread = max(0.5 / np.hypot(*basis.T).min(), 0.11) / stretch

    def window(places: int, count: int, sigma: float) -> Array:
        gaps = np.subtract.outer(
            (np.arange(places) + 0.5) / places, (np.arange(count) + 0.5) / count
        )
        weights = np.exp(-0.5 * (gaps / sigma) ** 2)
        return (weights / weights.sum(1, keepdims=True)).astype(np.float32)

    down, across = window(shape[0], height, spread[1]), window(shape[1], width, spread[0])
    agreement, expected = [], 0.0
    for order, peak in zip(orders[on], compress(peaks, on), strict=True):
        x, y = order @ basis
        plane = reference[..., peak.channel]
        whole = _waves(y, len(plane)) @ plane @ _waves(x, plane.shape[1]) / plane.size
        rows, columns = (
            down * _waves(y * stretch[1], height),
            across * _waves(x * stretch[0], width),
        )
        agreement.append(rows @ signal[..., peak.channel] @ columns.T * np.conj(whole))
        expected += abs(whole) ** 2
    local = np.stack(agreement, -1).reshape(-1, len(agreement))

    def scores(values: Array, shifts: Array) -> Array:
        return (values @ np.exp(-2j * np.pi * orders[on] @ shifts.T).astype(np.complex64)).real

    def square(turns: Array) -> Array:
        return np.stack(np.meshgrid(*[turns] * len(basis)), -1).reshape(-1, len(basis))

    anywhere = square(np.arange(_DRIFT_STEPS) / _DRIFT_STEPS - 0.5)
    overall = scores(local.mean(0), anywhere) - 0.02 * expected * np.abs(anywhere).sum(1)
    nearby = square(np.linspace(-0.15, 0.15, 25 if len(basis) == 2 else 77))
    # Where the pattern is faint, the overall phase is the better guess.
    fit = scores(local, anywhere[overall.argmax()] + nearby) - expected * (nearby**2).sum(1)
    drift = np.zeros((len(local), 2))
    drift[:, : len(basis)] = anywhere[overall.argmax()] + nearby[fit.argmax(1)]
    return drift.reshape(*shape, 2), float(overall.max() / (expected + 1e-12))
