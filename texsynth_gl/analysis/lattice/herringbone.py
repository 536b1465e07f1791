"""Grids whose steps are longer than their peaks say.

The peaks of a herringbone tell of the planks' width and hardly of their length. They give a grid of
small squares, most of whose steps would turn a plank through a right angle. Steps and moves here
are (x, y) in widths and heights of the picture.
"""

import numpy as np

from texsynth_gl.analysis.lattice.basis import orders_of, refitted
from texsynth_gl.analysis.lattice.peaks import Peak, amplitudes
from texsynth_gl.image.picture import Array

_LONGEST_PLANK = 8  # in widths
_FARTHEST = 0.6  # after a longer move, too little of the picture overlaps to judge by
_NEARLY_AS_WELL = 0.93  # a herringbone matches up to 0.9 as well after a wrong step
_CLEAR_MATCH = 0.35  # in a fainter pattern, steps differ by that much by chance
_ALONE = 0.9  # of a place's power in one direction of joints; a grid has at most about 0.8
_CLOSE_UP_STEP = 0.8  # leaves the rest of the picture as overlap in which to cut


def widened(basis: Array, peaks: list[Peak], signal: Array) -> Array:
    """`basis`, or the part of its grid that keeps each plank's direction."""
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
    return refitted(np.linalg.inv(moves[[spine, across]]).T, peaks)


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
