"""Costs that keep copies of the same thing apart. Each is (cells, candidates) of float32.

Every term is a product of a whole number for x and one for y, so a sum over a cell's peers is one
exact matrix product.
"""

from functools import cached_property

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.base.picture import Array
from texsynth_gl.synthesis.placement.catalogue import Catalogue, short_way, tent
from texsynth_gl.synthesis.placement.cells import CellAxis
from texsynth_gl.synthesis.placement.grid import SIGHT, Peers

# Beside the mismatch along one side between unrelated patches.
_TWIN = 7  # for a whole patch shown twice; a tenth of one is then worth a poorer match
_LANDMARK = 1
_UNCHANGED = 4  # more than a new seam on every side

# In patches: a copy costs in full up to the first distance, and nothing from the second. Landmarks
# that were kept any farther apart would come out rarer than they are in the exemplar.
_TWIN_RANGE = 0.85, 1.15
_LANDMARK_RANGE = 1.15, 1.55
_SWING = 1.25  # of a patch: what it may come to show once its borders have moved
_GRADES = 16
_BINS = 256  # of a peer's position, along each side of the atlas


class Spacing:
    """With `reshuffle` a cell may not carry on a neighbour's patch."""

    def __init__(
        self,
        analysis: Analysis,
        catalogue: Catalogue,
        axes: tuple[CellAxis, CellAxis],
        reshuffle: bool,
    ) -> None:
        self._summary, self._catalogue, self._axes = analysis.summary, catalogue, axes
        self._reshuffle = reshuffle

    def costs(self, peers: Peers) -> Array:
        count = len(peers.placed)
        bins: Array = peers.centres % self._summary.size * _BINS // self._summary.size
        # Each is (cells, peers, terms, candidates along its axis).
        x, y = (
            table[peers.moves[:, axis] + SIGHT, bins[..., axis]]
            for axis, table in enumerate(self._tables)
        )
        y *= peers.placed[..., None, None]
        x, y = (
            factor.reshape(count, factor.shape[1] * factor.shape[2], factor.shape[3])
            for factor in (x, y)
        )
        return (y.transpose(0, 2, 1) @ x).reshape(count, -1) * np.float32(_GRADES**-2)

    @cached_property
    def _tables(self) -> list[Array]:
        """For x and y, (moves, bins, terms, candidates). Those of x carry the terms' weights."""
        across, down = (self._terms(axis) for axis in (0, 1))
        tables = [weight * term for weight, term in across], [term for _, term in down]
        return [np.stack(terms, 2).astype(np.float32) for terms in tables]

    def _terms(self, axis: int) -> list[tuple[int, Array]]:
        """Weights, and (moves, bins, candidates) factors from 0 to _GRADES.

        Two patches show the same content wherever their sources overlap, and the copies lie as far
        apart as the patches' shifts differ.
        """
        summary, cells = self._summary, self._axes[axis]
        size, wraps, side = summary.size[axis], summary.wrap[axis], summary.patch[axis]
        centres = (self._catalogue.xs, self._catalogue.ys)[axis]
        moves = np.arange(-SIGHT, SIGHT + 1)[:, None, None]
        gaps = moves * cells.period // cells.count if cells.period else moves * side
        peers = (2 * np.arange(_BINS)[:, None] + 1) * size // (2 * _BINS)

        patch = max(summary.patch) if summary.seams.planks else min(summary.patch)

        def near(apart: Array, close: float, clear: float) -> Array:
            return np.clip((clear - np.abs(apart) / patch) / (clear - close), 0, 1)

        between = short_way(peers - centres, size, wraps)
        terms = [(_TWIN, np.rint(near(gaps - between, *_TWIN_RANGE) * tent(between, side)))]
        if self._reshuffle:
            carries_on = np.abs(short_way(gaps - between, size, wraps)) < side // 4
            terms.append((_UNCHANGED, _GRADES * carries_on))
        if summary.seams.landmarks:
            # One term serves them all, though it may then take one's column with another's row.
            shared = np.zeros((len(moves), _BINS, len(centres)))
            for mark in summary.seams.landmarks:
                theirs, own = (short_way(mark[axis] - at, size, wraps) for at in (peers, centres))
                shown = 2 * np.maximum(np.abs(theirs), np.abs(own)) < _SWING * side
                shared = np.maximum(shared, shown * near(gaps + theirs - own, *_LANDMARK_RANGE))
            terms.append((_LANDMARK, np.rint(_GRADES * shared)))
        return terms
