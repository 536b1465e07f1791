"""The sharp peaks of a photo's spectrum: a regular pattern has them, an irregular one doesn't.

Until they become a `Lattice`, frequencies in this folder are (x, y) pairs of cycles across and down
the whole picture.
"""

from typing import NamedTuple

import numpy as np

from texsynth_gl.image.filters import NO_WRAP, Wrap, blur, shrink, smooth
from texsynth_gl.image.picture import Array

MIN_CYCLES = 2.3  # with fewer repeats, chance looks regular too
SHARP = 0.5  # the share of its surroundings' power that a regular peak holds; noise reaches 0.3

NEARLY_SHARP = 0.85 * SHARP  # too blunt to prove a lattice, but good for choosing among them

_BLUNT = 0.3  # no sharper than noise, yet several of them on one grid are no chance
_OVERSAMPLE = 2  # bins a cycle, so that a peak between two bins keeps two thirds of its power
_SURROUNDINGS = 3 * _OVERSAMPLE - 1  # bins each way: short of the next peak at three repeats
_FAINTEST = 0.0015  # of a channel's power: below that, noise makes summits by the hundred
_HIGHEST = 0.4  # cycles a texel: beyond lie JPEG blocks and the pixel grid of an enlarged image
_TAPER = 0.08  # of each side is faded out, or the borders would draw a cross on the spectrum
_FINE_STEPS = np.linspace(-0.3, 0.3, 13)  # cycles: a little over half a bin each way
_MAX_PEAKS = 40  # enough for a tread plate's harmonics; more only slow the search


class Peak(NamedTuple):
    """One peak of the spectrum."""

    cycles: Array  # its (x, y) frequency
    channel: int  # of the `pattern_signal`
    power: float  # its share of the channel's variance
    sharpness: float  # its share of the power around it


def pattern_signal(channels: Array, factor: int = 2) -> Array:
    """The image that patterns are sought in: (height / factor, width / factor, 4).

    Two channels hold colour, and two the strength of edges, down and across. Each loses its broad
    shading and has its extremes squashed, so that odd bricks and bright spots can't hide the
    joints.
    """
    colour = channels[..., :2]
    variance = colour.var((0, 1))
    # The second component counts as much as the first, unless it is so weak as to be noise.
    colour = colour / np.sqrt(variance + 0.02 * variance.max() + 1e-12)
    # The root of the slope, so that a faint joint counts nearly as much as a strong one.
    edges = [
        np.sqrt(np.sqrt(np.einsum("yxc,yxc->yx", slope, slope)))
        for slope in np.gradient(blur(colour, 1), axis=(0, 1))
    ]
    signal = shrink(np.dstack([colour, *edges]), factor)
    signal -= smooth(signal, 3)
    return np.tanh(signal / (signal.std((0, 1)) + 1e-4))


def _fourier_rows(cycles: Array, count: int) -> Array:
    """(..., count): rows of the Fourier transform for any frequencies, whole or not."""
    turns = np.multiply.outer(cycles, (np.arange(count) + 0.5) / count)
    return np.exp(-2j * np.pi * turns).astype(np.complex64)


def find_peaks(signal: Array) -> list[Peak]:
    """The peaks of a `pattern_signal`, the strongest and sharpest first."""
    height, width = signal.shape[:2]
    planes = np.moveaxis(signal, 2, 0) * np.outer(_taper(height), _taper(width))
    rows, columns = _OVERSAMPLE * height, _OVERSAMPLE * width
    spectrum = np.fft.rfft2(planes, (rows, columns))
    totals = (planes**2).sum((1, 2)) * (height * width) + 1e-9
    # (channel, rows, columns / 2 + 1); the left half would only mirror it.
    power = (spectrum.real**2 + spectrum.imag**2) / totals[:, None, None]

    found = []
    for channel, y, x in _summits(power):
        cycles = np.array([x, y - rows * (2 * y > rows)]) / _OVERSAMPLE
        if np.hypot(*cycles) < MIN_CYCLES or np.abs(cycles / (width, height)).max() > _HIGHEST:
            continue
        around = _surroundings(power[channel], x, y)
        nearby = around.sum() / _OVERSAMPLE**2
        # Refining is the slow step, and lifts a summit only a little.
        if power[channel, y, x] < max(around.max(), _BLUNT * nearby):
            continue
        cycles, top = _refined(planes[channel], cycles)
        top /= totals[channel]
        if top > _BLUNT * nearby:
            # Its mirror image holds as much power again.
            found.append(Peak(cycles, int(channel), float(2 * top), float(top / nearby)))
    return _distinct(found)[:_MAX_PEAKS]


def _taper(count: int) -> Array:
    """`count` weights that fade to zero at both ends."""
    from_edge = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    return np.minimum(1, from_edge / (_TAPER * count)).astype(np.float32)


def _summits(power: Array) -> Array:
    """(N, 3): the channel, row and column of each bin that is no lower than its four neighbours."""
    summits = (power >= np.roll(power, 1, 1)) & (power >= np.roll(power, -1, 1))
    summits[..., 1:] &= power[..., 1:] >= power[..., :-1]
    summits[..., :-1] &= power[..., :-1] >= power[..., 1:]
    return np.argwhere(summits & (power > _FAINTEST))


def _surroundings(power: Array, x: int, y: int) -> Array:
    """The square of bins around one, reaching into the half of the spectrum that isn't stored."""
    reach = np.arange(-_SURROUNDINGS, _SURROUNDINGS + 1)
    mirror = np.where(x + reach < 0, -1, 1)
    columns = np.minimum(mirror * (x + reach), power.shape[1] - 1)
    return power[mirror * (y + reach[:, None]) % len(power), columns]


def _refined(plane: Array, cycles: Array) -> tuple[Array, float]:
    """The exact frequency of the peak near `cycles`, and its power."""
    down = _fourier_rows(cycles[1] + _FINE_STEPS, plane.shape[0])
    across = _fourier_rows(cycles[0] + _FINE_STEPS, plane.shape[1])
    amplitude = np.abs(down @ plane @ across.T)
    row, column = np.unravel_index(amplitude.argmax(), amplitude.shape)
    return cycles + _FINE_STEPS[[column, row]], float(amplitude.max()) ** 2


def _distinct(found: list[Peak]) -> list[Peak]:
    """The best of each group of peaks that lie within a cycle of each other.

    One peak shows in several channels, and on an axis also as its own mirror image.
    """
    peaks: list[Peak] = []
    for peak in sorted(found, key=lambda peak: -peak.power * peak.sharpness**2):
        gaps = (np.abs([peak.cycles - kept.cycles, peak.cycles + kept.cycles]) for kept in peaks)
        if all(gap.max(1).min() > 1 for gap in gaps):
            peaks.append(peak)
    return peaks


def amplitudes(
    signal: Array,
    cycles: Array,
    channels: Array,
    shape: tuple[int, int],
    spread: Array,
    wrap: Wrap = NO_WRAP,
) -> Array:
    """(places, N): the local complex amplitude of N frequencies `cycles`, each in its channel.

    The places are an even grid of `shape` (rows, columns) over `signal`. Each has a Gaussian
    window, whose standard deviations are the two shares `spread` of the width and the height.
    """
    height, width = signal.shape[:2]
    down = _windows(shape[0], height, spread[1], wrap[1])
    across = _windows(shape[1], width, spread[0], wrap[0])
    planes = np.moveaxis(signal, 2, 0).astype(np.complex64, order="C")
    found = [
        (down * _fourier_rows(y, height)) @ planes[channel] @ (across * _fourier_rows(x, width)).T
        for (x, y), channel in zip(cycles, channels, strict=True)
    ]
    return np.stack(found, -1).reshape(-1, len(found))


def _windows(places: int, count: int, spread: float, wraps: bool) -> Array:
    """(places, count) weights along one axis, each row adding up to one."""
    gaps = np.subtract.outer((np.arange(places) + 0.5) / places, (np.arange(count) + 0.5) / count)
    gaps -= np.rint(gaps) * wraps
    # The floor keeps clear of denormal numbers, which are very slow to multiply.
    weights = np.exp(-0.5 * (gaps / spread) ** 2) + 1e-12
    return (weights / weights.sum(1, keepdims=True)).astype(np.float32)
