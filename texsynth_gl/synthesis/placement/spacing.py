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
_TWIN = 7.0  # for a whole patch shown twice; a tenth of one is then worth a poorer match
_LANDMARK = 1.0
_UNCHANGED = 4.0  # more than a new seam on every side

# A copy within _CLOSE patches is a twin. From _CLEAR on it is no closer than an eye forgives.
_CLOSE, _CLEAR = 0.85, 1.15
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
        bins: Array = peers.centres % self._summary.size * _BINS // self._summary.size
        across, down = (
            table[:, peers.moves[:, axis] + SIGHT, bins[..., axis]]
            for axis, table in enumerate(self._twin_tables)
        )
        down = down * peers.placed[..., None]
        costs = np.zeros((len(bins), len(self._catalogue.points)), np.float32)
        for x, y, weight in zip(across, down, (_TWIN, _UNCHANGED), strict=False):
            shared = (y.transpose(0, 2, 1) @ x).reshape(costs.shape)
            shared *= np.float32(weight / _GRADES**2)
            costs += shared
        if self._summary.seams.landmarks:
            costs += self._landmark_costs(peers)
        return costs

    @cached_property
    def _twin_tables(self) -> list[Array]:
        """For x and y, (terms, moves, bins, candidates) from 0 to _GRADES.

        Two patches show the same content wherever their sources overlap, and the copies lie as far
        apart as the patches' shifts differ.
        """
        summary, tables = self._summary, []
        for axis, centres in enumerate((self._catalogue.xs, self._catalogue.ys)):
            size, wraps, side = summary.size[axis], summary.wrap[axis], summary.patch[axis]
            cells = self._axes[axis]
            moves = np.arange(-SIGHT, SIGHT + 1)[:, None, None]
            gaps = moves * cells.period // cells.count if cells.period else moves * side
            peers = (2 * np.arange(_BINS)[:, None] + 1) * size // (2 * _BINS)
            between = short_way(peers - centres, size, wraps)
            apart = np.abs(gaps - between) / min(summary.patch)
            near = np.clip((_CLEAR - apart) / (_CLEAR - _CLOSE), 0, 1)
            terms = [np.rint(near * tent(between, side))]
            if self._reshuffle:
                terms.append(_GRADES * (np.abs(short_way(gaps - between, size, wraps)) < side // 4))
            tables.append(np.stack(terms).astype(np.float32))
        return tables

    def _landmark_costs(self, peers: Peers) -> Array:
        """For showing a landmark that one of the eight cells around shows too. Keeping them any
        farther apart would make them rarer than they are in the exemplar."""
        say = peers.placed & (np.abs(peers.moves).max(1) == 1)
        shown = (self._showing(peers.centres) * say[..., None]).sum(1).astype(np.float32)
        return shown @ self._candidates_showing * np.float32(_LANDMARK)

    @cached_property
    def _candidates_showing(self) -> Array:
        return self._showing(self._catalogue.points).T.astype(np.float32)

    def _showing(self, centres: Array) -> Array:
        """(..., landmarks): whether the patches at (..., 2) `centres` hold each one."""
        summary = self._summary
        x, y = (
            2 * np.abs(short_way(centres[..., axis, None] - marks, summary.size[axis], wraps))
            < summary.patch[axis]
            for axis, (marks, wraps) in enumerate(
                zip(np.transpose(summary.seams.landmarks), summary.wrap, strict=True)
            )
        )
        return x & y
