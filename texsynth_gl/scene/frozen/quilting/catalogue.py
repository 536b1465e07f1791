"""The patches of the exemplar that a cell can choose from, ready to be compared all at once.

A comparison is one matrix product of small integers. Every partial sum stays below 2**24, so
float32 is exact and the order in which a BLAS library adds doesn't matter.
"""

import math
from functools import cached_property, reduce

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.image.geometry import Rect, short_way
from texsynth_gl.image.picture import Array

GRADES = 16  # of an overlap along one axis
_MAX_SAMPLES = 16  # along a side: 18 × 18 samples × 4 channels × 3 × 63² is under 2**24
_PHASE_CLASSES = 64
# A plain sum of squares favours bland patches, so a quarter of their own contrast is forgiven.
_OWN_CONTRAST = 0.75


class Catalogue:
    """The candidate patches, whose centres form the grid `xs` by `ys`. Each is described by a grid
    of samples that covers its cell, `across` by `down`, whose outermost ring lies in the
    neighbouring cells."""

    def __init__(self, analysis: Analysis, pieces: list[Rect], wanted: int) -> None:
        self._analysis = analysis
        summary = analysis.summary
        spacing = 1 << summary.coarsest
        self.across, self.down = (_sample_offsets(side, spacing) for side in summary.patch)
        inset = 1 << summary.finest
        rooms = [
            1 + max(0, size - (0 if wraps else side + 2 * inset))
            for size, side, wraps in zip(summary.size, summary.patch, summary.wrap, strict=True)
        ]
        self.stride = max(1, math.ceil(math.sqrt(rooms[0] * rooms[1] / wanted)))
        self.xs, self.ys = (
            _centres(size, room, self.stride, wraps)
            for size, room, wraps in zip(summary.size, rooms, summary.wrap, strict=True)
        )
        self.points = np.stack(np.meshgrid(self.xs, self.ys), -1).reshape(-1, 2)
        self._pieces = pieces
        self._matrices: dict[tuple[str, bytes, bool], Array] = {}

        look = analysis.tables["look"][::3, ::3].astype(np.int64)
        variance = max(1, int((look * look).sum()) // (look.shape[0] * look.shape[1]))
        # The unit of all other costs: how much two unrelated patches differ along one side.
        self.unit = np.float32(2 * variance * (len(self.across) + len(self.down) - 4))

    def _sampled(self, name: str, chosen: Array) -> Array:
        """(samples, candidates, channels) of a table, at the `chosen` samples of the grid."""
        analysis = self._analysis
        rows, columns = np.nonzero(chosen)
        x = (self.across[columns, None] + self.xs)[:, None, :]
        y = (self.down[rows, None] + self.ys)[:, :, None]
        values = (
            analysis.usable(x, y, placing=True) if name == "usable" else analysis.at(name, x, y)
        )
        return values.reshape(len(rows), len(self.points), -1)

    def _matrix(self, name: str, chosen: Array, pooled: bool) -> Array:
        """A column for each candidate: its samples times -2, then their squared lengths, which
        may be `pooled` in one row."""
        samples = small(self._sampled(name, chosen))
        matrix = np.empty((len(samples) * 5, len(self.points)), np.float32)
        # In place, since fresh memory costs more here than the arithmetic does.
        known, squares = np.split(matrix, [len(samples) * 4])
        known = known.reshape(len(samples), 4, -1)
        known[...] = samples.transpose(0, 2, 1)
        np.einsum("scm,scm->sm", known, known, out=squares)
        known *= -2
        if name == "look" and self._analysis.summary.rules.quilting.spaced:
            np.floor(squares * np.float32(_OWN_CONTRAST), out=squares)
        if pooled:
            squares[0] = squares.sum(0)
        return matrix[: len(samples) * 4 + 1] if pooled else matrix

    def comparison(self, name: str, values: Array, weights: Array) -> tuple[Array, Array]:
        """Two matrices whose product is (cells, candidates) sums of squared differences, less a
        constant for each cell. `values` is (cells, down, across, 4), and `weights` says which
        samples count."""
        chosen = np.asarray(weights.any(0))
        if not chosen.any():
            return np.zeros((len(values), 0), np.float32), np.zeros(
                (0, len(self.points)), np.float32
            )
        samples = np.flatnonzero(chosen)
        counted = weights.reshape(len(values), -1).take(samples, 1)
        pooled = bool(counted.all())
        key = name, chosen.tobytes(), pooled
        if (matrix := self._matrices.get(key)) is None:
            matrix = self._matrix(name, chosen, pooled)
            if len(self._matrices) >= 8:
                self._matrices.pop(next(iter(self._matrices)), None)  # or another thread did
            self._matrices[key] = matrix
        asked = small(values.reshape(len(values), -1, 4).take(samples, 1))
        if not pooled:
            asked *= counted[..., None]
        parts = asked.reshape(len(values), -1), counted[:, :1] if pooled else counted
        return np.concatenate(parts, 1, dtype=np.float32), matrix

    @cached_property
    def unusable(self) -> Array:
        """The share of each candidate that may not be copied."""
        if not self._analysis.summary.restricted:
            return np.zeros(len(self.points), np.float32)
        inner = np.zeros((len(self.down), len(self.across)), bool)
        inner[1:-1, 1:-1] = True
        count = (~self._sampled("usable", inner)).sum((0, 2))
        return count.astype(np.float32) / np.float32(inner.sum())

    @cached_property
    def piece(self) -> Array:
        """Which exemplar, flip or turn each candidate lies in."""
        index = np.zeros(len(self.points), np.intp)
        for number, place in enumerate(self._pieces):
            corner = place.right, place.bottom
            index[((self.points >= place.origin) & (self.points < corner)).all(1)] = number
        return index

    @cached_property
    def centrality(self) -> Array:
        """How much of each candidate the others hold too: 1 in the middle of a photo."""
        summary, profiles = self._analysis.summary, []
        for axis, centres in enumerate((self.xs, self.ys)):
            gaps = (centres[:, None] - centres) * (not summary.wrap[axis])
            shared = tent(gaps, summary.patch[axis]).sum(1)
            profiles.append(shared / max(shared.max(), np.float32(1)))
        return (profiles[1][:, None] * profiles[0]).ravel()

    def overlaps(self, centres: Array, present: Array) -> list[Array]:
        """For x and y, (cells, N, candidates along that axis): how many GRADES of a patch each
        shares with those at (cells, N, 2) `centres`."""
        summary, factors = self._analysis.summary, []
        for axis, grid in enumerate((self.xs, self.ys)):
            size, tents = summary.size[axis], self._tents[axis]
            places = centres[..., axis] % size if summary.wrap[axis] else centres[..., axis]
            gaps = (places + len(tents) // 2) * present
            factors.append(tents.take(gaps[..., None] - grid, mode="clip"))
        return factors

    @cached_property
    def _tents(self) -> list[Array]:
        """For x and y, the overlap at every gap. A gap of 0 is in the middle; the ends are 0."""
        summary = self._analysis.summary
        return [
            np.pad(tent(short_way(np.arange(-size, size + 1), size, wraps), side), 1)
            for size, wraps, side in zip(summary.size, summary.wrap, summary.patch, strict=True)
        ]

    def off_lattice(self, phases: Array) -> Array:
        """How far past its share of the grid each candidate must move to have these `phases`."""
        classes = np.rint(phases * _PHASE_CLASSES).astype(np.int64) % _PHASE_CLASSES
        return reduce(np.add, (t[classes[:, wave]] for wave, t in enumerate(self._phase_errors)))

    @cached_property
    def _phase_errors(self) -> list[Array]:
        lattice = self._analysis.summary.lattice
        assert lattice
        own = self._analysis.phase(self.points).astype(np.float32)
        wanted = np.arange(_PHASE_CLASSES, dtype=np.float32)[:, None] / _PHASE_CLASSES
        tables = []
        for wave, (x, y) in enumerate(lattice.waves):
            error = own[:, wave] - wanted
            strides = np.abs(error - np.rint(error)) / np.float32(self.stride * (abs(x) + abs(y)))
            tables.append(np.maximum(strides - np.float32(0.5), 0))
        return tables


def small(values: Array) -> Array:
    """Guide bytes brought into the range of the `look` table."""
    return values if values.dtype == np.int8 else (values >> 2).astype(np.int8)


def _sample_offsets(side: int, spacing: int) -> Array:
    count = min(side // spacing, _MAX_SAMPLES)
    return (2 * np.arange(-1, count + 1) + 1) * side // (2 * count) - side // 2


def _centres(size: int, room: int, stride: int, wraps: bool) -> Array:
    if wraps:
        return np.arange(0, size, stride)
    count = -(-(room - 1) // stride) + 1
    return (size - room + 1) // 2 + np.arange(count) * (room - 1) // max(count - 1, 1)


def tent(gaps: Array, side: int) -> Array:
    """How much two patches this far apart overlap along one axis, in sixteenths."""
    return (np.maximum(side - np.abs(gaps), 0) * GRADES // side).astype(np.float32)
