"""An endless random field that varies at every scale, as real ground does.

Each octave is a grid of hashed numbers, smoothed by a cubic B-spline. The octaves are summed from
the coarsest, whose grid is halved and added to the next, so a window costs little more than its
finest grid. All of it is in integers.
"""

import math
from typing import NamedTuple

import numpy as np

from texsynth_gl.engine import hashing
from texsynth_gl.engine.axis import Axes
from texsynth_gl.image.picture import Array

UNIT = 256  # the field's standard deviation
_BYTE_DEVIATION, _OCTAVE_DEVIATION = 73.9, 35.4  # of random bytes, before and after the spline
_BALANCED = 2  # nodes each way from the centre, which mirror each other


class FractalNoise(NamedTuple):
    """Four independent fields. Their coarsest nodes lie `spacing` pixels apart.

    Round the `centre` each node is the negative of the one opposite. So the fields average zero
    over any window round that point, and the first picture that a user sees is a typical one.
    """

    axes: Axes
    spacing: int
    strengths: tuple[int, ...]  # of each octave beside the others, coarsest first
    centre: int
    salt: int

    def at(self, xs: Array, ys: Array, step: int) -> Array:
        """(len(ys), len(xs), 4) values, at ascending positions that lie about `step` pixels apart.

        Octaves that are finer than `step` are left out, as a mipmap would average them away.
        """
        depth = (self.spacing // step).bit_length() - 1
        if depth < 0:
            return np.zeros((len(ys), len(xs), 4), np.int32)
        x, y = (self._in_nodes(axis, places, depth) for axis, places in enumerate((xs, ys)))
        left, top = int(x[0]) >> 6, int(y[0]) >> 6
        columns, rows = range(left - 1, (x[-1] >> 6) + 3), range(top - 1, (y[-1] >> 6) + 3)
        nodes = self._nodes(depth, columns, rows)
        nodes = nodes[:-2] + 4 * nodes[1:-1] + nodes[2:]  # six times the spline at its nodes
        nodes = nodes[:, :-2] + 4 * nodes[:, 1:-1] + nodes[:, 2:] >> 4
        gain = round(1024 / 36 * UNIT / _OCTAVE_DEVIATION / math.sqrt(energy_of(self.strengths)))
        return interpolated(nodes * gain >> 10, x - (left << 6), y - (top << 6))

    def left_out(self, xs: Array, ys: Array, step: int) -> Array:
        """(len(ys), len(xs)): white noise that is as strong as the octaves that `at` leaves out.

        Positions so far apart see those octaves as white noise anyway, and this costs far less.
        """
        rest = energy_of(self.strengths[(self.spacing // step).bit_length() :])
        gain = round(256 * UNIT / _BYTE_DEVIATION * math.sqrt(rest / energy_of(self.strengths)))
        hashes = hashing.hash_at(
            self.axes[0].fold(xs), self.axes[1].fold(ys)[:, None], self.salt ^ 63
        )
        return hashes.astype(np.int8).astype(np.int32) * gain >> 8

    def _count(self, axis: int) -> int:
        """The coarsest nodes in a period, or 0 without one."""
        period = self.axes[axis].period
        return max(2, round(period / self.spacing)) if period else 0

    def _in_nodes(self, axis: int, places: Array, depth: int) -> Array:
        """Positions in 64ths of the nodes of the grid that is `depth` halvings down."""
        length, count = self.axes[axis].period or self.spacing, self._count(axis) or 1
        repeats, rest = np.divmod(places.astype(np.int64) - self.centre, length)
        return (repeats * count << depth + 6) + (rest * count << depth + 6) // length

    def _nodes(self, depth: int, columns: range, rows: range) -> Array:
        """The spline's nodes on the grid that is `depth` halvings down, in sixteenths: the sum of
        that grid's octave and all coarser ones."""
        total = np.zeros((len(rows), len(columns), 4), np.int32)
        if depth:
            above = (range((one.start >> 1) - 1, (one[-1] >> 1) + 2) for one in (columns, rows))
            finer = _halved(self._nodes(depth - 1, *above))[rows.start & 1 :][: len(rows)]
            total += _halved(finer.swapaxes(0, 1))[columns.start & 1 :][: len(columns)].swapaxes(
                0, 1
            )
        if depth < len(self.strengths):
            total += 16 * self.strengths[depth] * self._octave(depth, columns, rows)
        return total

    def _octave(self, depth: int, columns: range, rows: range) -> Array:
        """Four random signed bytes for each node."""
        x, y = (np.arange(one.start, one.stop) for one in (columns, rows))
        x, y = (
            (index + count // 2) % count - count // 2 if count else index
            for index, count in (
                (x, self._count(0) << depth),
                (y[:, None], self._count(1) << depth),
            )
        )
        sign: Array | int = 1
        if np.abs(x).min() <= _BALANCED and np.abs(y).min() <= _BALANCED:
            near = np.maximum(np.abs(x), np.abs(y)) <= _BALANCED
            sign = np.where(near, np.sign((2 * _BALANCED + 1) * y + x), 1)
        hashes = hashing.hash_at(x * sign, y * sign, self.salt ^ depth)[..., None]
        return hashes.view(np.int8) * np.asarray(sign, np.int32)[..., None]


def energy_of(strengths: tuple[int, ...]) -> int:
    return sum(strength * strength for strength in strengths)


def _halved(nodes: Array) -> Array:
    """A cubic B-spline's nodes at half the spacing down the rows, from the second node on."""
    finer = np.empty((2 * len(nodes) - 4, *nodes.shape[1:]), np.int32)
    finer[0::2] = nodes[:-2] + 6 * nodes[1:-1] + nodes[2:] + 4 >> 3
    finer[1::2] = nodes[1:-1] + nodes[2:] >> 1
    return finer


def interpolated(nodes: Array, x: Array, y: Array) -> Array:
    """A bilinear filter of (H, W, C) `nodes`, at columns `x` and rows `y` that count 64ths."""
    for axis, places in (1, x), (0, y):
        share = (places & 63).astype(np.int32).reshape((-1, 1) if axis else (-1, 1, 1))
        before = nodes.take(places >> 6, axis)
        nodes = before + ((nodes.take((places >> 6) + 1, axis) - before) * share + 32 >> 6)
    return nodes
