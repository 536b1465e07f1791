"""Costs that keep copies of the same thing apart.

Every term is a product of a small number for x and one for y, so a sum over a cell's peers is one
exact matrix product.
"""

from functools import cached_property

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine.layout.cells import CellAxis
from texsynth_gl.image.geometry import short_way
from texsynth_gl.image.picture import Array
from texsynth_gl.scene.frozen.quilting.catalogue import GRADES, Catalogue, tent
from texsynth_gl.scene.frozen.quilting.grid import SIGHT, Cells

# Beside the cost of a patch that the group has already. In quarters, which keep the sums exact.
_TWIN = 8.75  # for a whole patch shown twice; a tenth of one is then worth a poorer match
_LANDMARK = 1.25
_UNCHANGED = 5.0  # more than a new seam on every side

# In patches: a copy costs in full up to the first distance, and nothing from the second. Landmarks
# that were kept any farther apart would come out rarer than they are in the exemplar.
_TWIN_RANGE = 0.85, 1.15
_LANDMARK_RANGE = 1.15, 1.55
_SWING = 1.25  # of a patch: what it may come to show once its borders have moved
_BINS = 256  # of a peer's position, along each side of the atlas


class TwinCosts:
    """The costs of showing a thing twice. With `reshuffle` a cell may not carry on a neighbour's
    patch."""

    def __init__(
        self,
        analysis: Analysis,
        catalogue: Catalogue,
        axes: tuple[CellAxis, CellAxis],
        reshuffle: bool,
    ) -> None:
        self._summary, self._catalogue, self._axes = analysis.summary, catalogue, axes
        self._reshuffle = reshuffle

    def factors(self, cells: Cells, centres: Array) -> list[Array]:
        """For x and y, (cells, terms, candidates along that axis). `centres` are the peers'."""
        factors = []
        for axis, (table, size) in enumerate(zip(self._tables, self._summary.size, strict=True)):
            rows = (cells.moves[:, axis] + SIGHT) * _BINS + centres[
                ..., axis
            ] % size * _BINS // size
            factor = table.take((rows + 1) * cells.placed, 0)
            factors.append(factor.reshape(len(rows), -1, table.shape[2]))
        return factors

    @cached_property
    def _tables(self) -> list[Array]:
        """For x and y, (terms, candidates) for no peer and then for each move and bin. Those of x
        carry the terms' weights."""
        across, down = (self._terms(axis) for axis in (0, 1))
        tables = []
        for terms in ([weight * term for weight, term in across], [term for _, term in down]):
            rows = np.concatenate(np.stack(terms, 2), dtype=np.float32)
            tables.append(np.concatenate([np.zeros_like(rows[:1]), rows]))
        return tables

    def _terms(self, axis: int) -> list[tuple[float, Array]]:
        """Weights, and (moves, bins, candidates) factors from 0 to GRADES.

        Two patches show the same content wherever their sources overlap, and the copies lie as far
        apart as the patches' shifts differ.
        """
        summary, cells = self._summary, self._axes[axis]
        size, wraps, side = summary.size[axis], summary.wrap[axis], summary.patch[axis]
        centres = (self._catalogue.xs, self._catalogue.ys)[axis]
        moves = np.arange(-SIGHT, SIGHT + 1)[:, None, None]
        gaps = moves * cells.period // cells.count if cells.period else moves * side
        peers = (2 * np.arange(_BINS)[:, None] + 1) * size // (2 * _BINS)

        patch = max(summary.patch) if summary.rules.quilting.planks else min(summary.patch)

        def near(apart: Array, close: float, clear: float) -> Array:
            return np.clip((clear - np.abs(apart) / patch) / (clear - close), 0, 1)

        between = short_way(peers - centres, size, wraps)
        terms = [(_TWIN, np.rint(near(gaps - between, *_TWIN_RANGE) * tent(between, side)))]
        if self._reshuffle:
            carries_on = np.abs(short_way(gaps - between, size, wraps)) < side // 4
            terms.append((_UNCHANGED, GRADES * carries_on))
        if summary.rules.quilting.landmarks:
            # One term serves them all, though it may then take one's column with another's row.
            shared = np.zeros((len(moves), _BINS, len(centres)))
            for mark in summary.rules.quilting.landmarks:
                theirs, own = (short_way(mark[axis] - at, size, wraps) for at in (peers, centres))
                shown = 2 * np.maximum(np.abs(theirs), np.abs(own)) < _SWING * side
                shared = np.maximum(shared, shown * near(gaps + theirs - own, *_LANDMARK_RANGE))
            terms.append((_LANDMARK, np.rint(GRADES * shared)))
        return terms
