"""Cutting patches to fit: shaders/seam.frag, cut.frag and own.frag."""

import numpy as np

from texsynth_gl.engine import hashing, packing
from texsynth_gl.engine.layout.costs import judged, step_costs
from texsynth_gl.engine.layout.inputs import SKETCHED, Cutting, Four, Window
from texsynth_gl.image.filters import sideways
from texsynth_gl.image.picture import Array

_NEVER = 1 << 28
_SHIFTS, _KEPT = np.array([(0, 0, 0, 8), (-1, -1, 0, 0xF8)], np.int32)  # as in offset_of


def own(chosen: Array, cutting: Cutting, window: Window) -> Array:
    ribbons = _Ribbons(chosen, cutting, window)
    place = (
        window.columns[0, None, : 2 * window.blocks[0]]
        + window.rows[0, : 2 * window.blocks[1], None]
    )
    x, y = place[..., 0], place[..., 1]
    column, row = window.across[0, x], window.along[0, y]
    cut = 0 if cutting.sawn else ribbons.cuts()[y - window.first_row, column[..., 2]]
    offset = ribbons.offsets(column[..., 2] + (column[..., 3] + cutting.swing[0] >= cut), x, row)
    offset = ribbons.sheared(offset, y)
    points, atlas = column[..., :2] + row[..., :2] + offset[..., :2], cutting.atlas
    if cutting.bend:
        error = atlas.error(points, place[..., 2:3]).clip(-cutting.bend, cutting.bend)
        share = np.clip(256 - cutting.easing * (np.abs(row[..., 3:]) - cutting.swing[1]), 0, 256)
        points = atlas.snapped(points, error * share * (1 - offset[..., 2:3]) * (1, 0) >> 8)
    if window.jitter is not None:
        free = np.array(255)
        if cutting.freedom is not None:
            x, y = np.moveaxis(points % atlas.size >> cutting.shift, -1, 0)
            free = cutting.freedom[y, x]
        points = points + (hashing.modulate(window.jitter * 256, free) + 128 >> 8)
    words = packing.pack(*np.moveaxis(points % atlas.size, -1, 0))
    blocks = packing.to_blocks(packing.pinned(words, window.pins))
    if window.sketch is not None and window.pins is not None:
        y, x, child = np.nonzero(packing.to_blocks(window.pins) == SKETCHED)
        blocks[y, x, child] = window.sketch[
            y + window.sketch_corner[1], x + window.sketch_corner[0], child
        ]
    return blocks


class _Ribbons:
    """A window's ribbons with their crosscuts. Arrays of strips are (rows, strips, samples)."""

    def __init__(self, chosen: Array, cutting: Cutting, window: Window) -> None:
        self._cutting, self._window = cutting, window
        (x, y), (ribbons, courses) = window.first_cell, window.cells
        self._offsets = chosen[y : y + courses, x : x + ribbons] >> _SHIFTS & _KEPT
        if window.homes is not None:
            homes = window.homes[:courses, :ribbons]
            self._offsets = np.where(homes[..., 2:3], homes, self._offsets)

        if cutting.sawn:
            ends = chosen[y + 1 : y + courses, x : x + ribbons, 2]
            self._crosscuts = ends.T.repeat(cutting.span, 0)
            return
        ribbon, part = np.divmod(np.arange(ribbons * cutting.span), cutting.span)
        xs = window.across[1, ribbon, 0] - cutting.swing[0] - 1 + part
        ys = self._strips(window.along, courses, cutting.swing[1])
        points = (
            window.across[0].take(xs, 0, mode="clip")[:, None, None, :2] + window.along[0, ys, :2]
        )
        cells = self._offsets[:, ribbon, None].swapaxes(0, 1)
        one, other = (self.sheared(side, ys) for side in (cells[:, :-1], cells[:, 1:]))
        signs, waves = window.along[1, 1:courses], window.across[-1].take(xs, 0, mode="clip")
        steps = self._steps(points, one, other, signs, waves, cutting.crosswise)
        self._crosscuts = _cut(steps, window.crosscuts)

    @staticmethod
    def _strips(table: Array, cells: int, swing: int) -> Array:
        return table[1, 1:cells, :1] + np.arange(-swing - 1, swing + 1)

    def offsets(self, ribbon: Array, x: Array, row: Array) -> Array:
        cutting = self._cutting
        part = ribbon * cutting.span + x - self._window.across[1, ribbon, 0] + cutting.swing[0] + 1
        after = row[..., 3] + cutting.swing[1] >= self._crosscuts[part, row[..., 2]]
        return self._offsets[row[..., 2] + after, ribbon]

    def sheared(self, offsets: Array, ys: Array) -> Array:
        if not (shear := self._window.along[2, :, :1]).any():
            return offsets
        move = np.array((*self._cutting.sideways, 0, 0), np.int32)
        return offsets + shear[ys] * (1 - offsets[..., 2:3]) * move

    def cuts(self) -> Array:
        window = self._window
        xs = self._strips(window.across, window.cells[0], self._cutting.swing[0])
        ys = np.array(window.strips)[:, None, None]
        rows = window.along[0, ys]
        points, ribbons = window.across[0, xs, :2] + rows[..., :2], np.arange(len(xs))[:, None]
        one, other = (self.sheared(self.offsets(ribbons + n, xs, rows), ys) for n in (0, 1))
        signs, waves = window.across[1, 1 : len(xs) + 1], window.along[-1, window.strips]
        steps = self._steps(points, one, other, signs, waves, self._cutting.weights)
        return _cut(steps, window.cuts)

    def _steps(
        self, points: Array, one: Array, other: Array, signs: Array, waves: Array, weights: Four
    ) -> Array:
        """(3, rows, strips, places): down, rightwards and leftwards."""
        samples = judged(self._cutting, points + one[..., :2], points + other[..., :2], weights)
        below, places = np.concatenate([samples[:, 1:], samples[:, -1:]], 1), samples.shape[-1] - 1
        middle, winds = np.array(places // 2, np.int32), np.array(0, np.int32)
        if self._cutting.winding:
            winds = np.broadcast_to(one[..., 3] != other[..., 3], samples.shape[1:])[..., :-1]
            sway = (waves[:, 1:] @ signs[:, 1:].T).clip(-128, 128)[..., None] * middle >> 7
            middle, winds = middle + sway * winds, winds * np.int32(self._cutting.winding)
        off_centre = (2 + winds) * np.abs(np.arange(places, dtype=np.int32) - middle)
        return step_costs(self._cutting, samples, below, off_centre)


def _cut(steps: Array, draws: tuple[Array, ...]) -> Array:
    return _cheapest(steps, draws[-1], _cheapest(steps, draws[0]) if draws[1:] else None)


def _cheapest(steps: Array, stretches: Array, waypoints: Array | None = None) -> Array:
    """(stretches, strips) places. Rows of one stretch share its two runs of dynamic programming."""
    ends, which = np.unique(stretches[:, 1:], axis=0, return_inverse=True)
    rows, which, total = stretches[:, 0], which.ravel(), 0
    for end in (0, 1):
        sums = np.zeros((len(ends), *steps.shape[2:]), np.int32)
        if waypoints is not None:
            sums[np.arange(sums.shape[2]) != waypoints[ends[:, 2] + end, :, None]] = _NEVER
        distances, found = np.abs(rows - ends[which, end]), [sums]
        for taken in range(distances.max()):
            row = ends[:, 1] - 1 - taken if end else ends[:, 0] + taken
            down, right, left = steps.take(row, 1, mode="clip")
            sums = sideways(sums, left, right) + down if end else sideways(sums + down, right, left)
            found.append(sums)
        total += np.stack(found)[distances, which]
    return np.argmin(total, 2)
