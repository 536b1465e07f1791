"""For quilting.py: the candidate patches, and tables that cost them all at once.

Each cost is one matrix product of small integers. Every partial sum stays below 2**24, so float32
is exact, and the order in which a BLAS library adds doesn't matter.
"""

import math
from functools import cached_property, reduce

import numpy as np

from texsynth_gl.analysis.result import Analysis, Summary
from texsynth_gl.engine.layout.cells import CellAxis
from texsynth_gl.image.geometry import Rect, short_way
from texsynth_gl.image.picture import Array
from texsynth_gl.rules import Quilting
from texsynth_gl.scene.frozen.quilt_order import SIGHT, Cells

GRADES = 16  # the steps in which two patches' overlap along one axis is measured
_MAX_SAMPLES = 16  # along a side: 18 × 18 samples × 4 channels × 3 × 63² is under 2**24
_PHASE_CLASSES = 64
# A plain sum of squares favours bland patches, so a quarter of their own contrast is forgiven.
_OWN_CONTRAST = 0.75


def rules_of(summary: Summary) -> Quilting:
    assert isinstance(summary.rules.layout, Quilting)
    return summary.rules.layout


def for_placing(analysis: Analysis) -> Analysis:
    """The analysis without its small painted exclusions, which must move no patch or cut."""
    usable = analysis.tables["placeable" if analysis.summary.excluding else "usable"]
    return Analysis(analysis.summary, {**analysis.tables, "usable": usable})


class Catalogue:
    """About `wanted` candidate patches, whose centres in the atlas form the grid `xs` by `ys`.

    A patch is described by a grid of samples, at the offsets `across` by `down` from its centre.
    The outermost ring of samples lies in the neighbouring cells. `pieces` are the places in the
    atlas of each exemplar, flip and turn.
    """

    def __init__(self, analysis: Analysis, pieces: list[Rect], wanted: int) -> None:
        self._analysis = for_placing(analysis)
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
        values = analysis.usable(x, y) if name == "usable" else analysis.at(name, x, y)
        return values.reshape(len(rows), len(self.points), -1)

    def _matrix(self, name: str, chosen: Array, pooled: bool) -> Array:
        """A column for each candidate: its samples times -2, then their squared lengths, which
        may be `pooled` in one row."""
        samples = _in_look_range(self._sampled(name, chosen))
        matrix = np.empty((len(samples) * 5, len(self.points)), np.float32)
        # In place, since fresh memory costs more here than the arithmetic does.
        known, squares = np.split(matrix, [len(samples) * 4])
        known = known.reshape(len(samples), 4, -1)
        known[...] = samples.transpose(0, 2, 1)
        np.einsum("scm,scm->sm", known, known, out=squares)
        known *= -2
        if name == "look" and rules_of(self._analysis.summary).spaced:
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
        asked = _in_look_range(values.reshape(len(values), -1, 4).take(samples, 1))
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
        """How much each candidate overlaps the others: 1 in the middle of a photo, less at its
        edges."""
        summary, profiles = self._analysis.summary, []
        for axis, centres in enumerate((self.xs, self.ys)):
            gaps = (centres[:, None] - centres) * (not summary.wrap[axis])
            shared = _tent(gaps, summary.patch[axis]).sum(1)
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
            np.pad(_tent(short_way(np.arange(-size, size + 1), size, wraps), side), 1)
            for size, wraps, side in zip(summary.size, summary.wrap, summary.patch, strict=True)
        ]

    def off_lattice(self, phases: Array) -> Array:
        """(cells, candidates): how far a candidate must move to have a cell's lattice `phases`,
        in strides of the candidates' grid. Half a stride is free."""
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


def _in_look_range(values: Array) -> Array:
    """Guide bytes brought into the range of the `look` table."""
    return values if values.dtype == np.int8 else (values >> 2).astype(np.int8)


def _sample_offsets(side: int, spacing: int) -> Array:
    """Evenly spaced offsets from a patch's centre, with one more beyond each end."""
    count = min(side // spacing, _MAX_SAMPLES)
    return (2 * np.arange(-1, count + 1) + 1) * side // (2 * count) - side // 2


def _centres(size: int, room: int, stride: int, wraps: bool) -> Array:
    """Candidate centres along one axis, spread over the `room` in which a patch fits."""
    if wraps:
        return np.arange(0, size, stride)
    count = -(-(room - 1) // stride) + 1
    return (size - room + 1) // 2 + np.arange(count) * (room - 1) // max(count - 1, 1)


def _tent(gaps: Array, side: int) -> Array:
    """How much two patches this far apart overlap along one axis, in sixteenths."""
    return (np.maximum(side - np.abs(gaps), 0) * GRADES // side).astype(np.float32)


# In units of the cost of a patch that the group has already. Quarters keep the sums exact.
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
    """The costs of showing the same thing in two nearby cells.

    Every term is a product of a factor for x and one for y, so the sum over a cell's peers is one
    exact matrix product. With `reshuffle`, continuing a neighbour's patch costs as well.
    """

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

        patch = max(summary.patch) if rules_of(summary).planks else min(summary.patch)

        def near(apart: Array, close: float, clear: float) -> Array:
            return np.clip((clear - np.abs(apart) / patch) / (clear - close), 0, 1)

        between = short_way(peers - centres, size, wraps)
        terms = [(_TWIN, np.rint(near(gaps - between, *_TWIN_RANGE) * _tent(between, side)))]
        if self._reshuffle:
            carries_on = np.abs(short_way(gaps - between, size, wraps)) < side // 4
            terms.append((_UNCHANGED, GRADES * carries_on))
        if rules_of(summary).landmarks:
            # One term serves them all, though it may then take one's column with another's row.
            shared = np.zeros((len(moves), _BINS, len(centres)))
            for mark in rules_of(summary).landmarks:
                theirs, own = (short_way(mark[axis] - at, size, wraps) for at in (peers, centres))
                shown = 2 * np.maximum(np.abs(theirs), np.abs(own)) < _SWING * side
                shared = np.maximum(shared, shown * near(gaps + theirs - own, *_LANDMARK_RANGE))
            terms.append((_LANDMARK, np.rint(GRADES * shared)))
        return terms
