"""Heaps: round things that lie on and against one another, with no ground between them.

Those on top show all of their outline. They are found as ellipses along which the edges all run
the right way, whatever the colours on either side, and are then traced to the texel.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from texsynth_gl.image.filters import Wrap, extend, shrink, smooth, spread
from texsynth_gl.image.picture import Array

_RADII = 8 * 1.15 ** np.arange(11)  # texels
_FORMS = [(1.0, 0.0)] + [
    (aspect, k * np.pi / n) for aspect, n in ((1.25, 4), (1.55, 8)) for k in range(n)
]
_SHAPES = [(radius, *form) for radius in _RADII for form in _FORMS]
_PROBES, _DIRECTIONS = 24, 12
# Of an outline's fit, where 1 is a clean edge all round. Grain comes to 0.27 by chance.
_LIKELY, _SURE = 0.24, 0.3
_SHARED = 0.15  # of a thing, which a better one may cover
_SPOKES, _STRAY = 48, 4  # an outline has so many, and may lie so many texels off its ellipse
_BEND, _CLEAR = 0.25, 0.2  # of an edge: what a texel's bend must gain, and a stretch must have
_GROW, _GAP = 1.5, 3  # texels: of a thing's shadow, and between things, which a sample must find
_REACH = 48  # texels: beyond the longest outline


class Heap(NamedTuple):
    """The texels `inside` whole things, which never touch, and those of them `in_front`: behind a
    clear stretch of the thing's own outline. Things that are beyond doubt cover a `share`."""

    inside: Array
    in_front: Array
    share: float


def find(channels: Array, wrap: Wrap) -> Heap:
    edges, (height, width) = (
        extend(_edges(channels, wrap), _REACH, _REACH, wrap),
        channels.shape[:2],
    )
    fits, shapes = _ellipses(edges)
    peaks = (fits == spread(fits[..., None], 1, np.maximum)[..., 0]) & (fits > _LIKELY)
    steps = np.arange(-_REACH, _REACH) + 0.5
    around = np.add.outer(1j * steps, steps)
    distance, spokes = np.abs(around), np.angle(around) / (2 * np.pi) * _SPOKES % _SPOKES
    nearest = np.rint(spokes).astype(int) % _SPOKES
    (covered, shaded, inside, in_front), share = np.zeros((4, height, width), bool), 0.0
    for row, column in np.argwhere(peaks)[np.argsort(-fits[peaks], kind="stable")]:
        y, x, radii = 2 * row + 1, 2 * column + 1, _radii(*_SHAPES[shapes[row, column]])
        rows, columns = (np.arange(at - _REACH, at + _REACH) for at in (y, x))
        seen = (wrap[1] | (rows == rows % height))[:, None] & (
            wrap[0] | (columns == columns % width)
        )

        def texels(
            mask: Array, rows: Array = rows, columns: Array = columns
        ) -> tuple[Array, Array]:
            down, across = np.nonzero(mask)
            return rows[down] % height, columns[across] % width

        if inside[texels(seen & (distance < radii[nearest]))].mean() > _SHARED:
            continue
        radii, clear = _traced(edges, complex(x, y) + _REACH * (1 + 1j), radii)
        depth = np.interp(spokes, range(_SPOKES), radii, period=_SPOKES) - distance + _GROW
        own = texels(seen & (depth > 0))
        inside[own] |= ~covered[own]
        bitten = shaded[np.ix_(rows % height, columns % width)] & (depth > _GAP)
        front = texels(seen & (depth > 0) & clear[nearest] & ~bitten)
        in_front[front] |= ~covered[front]
        covered[texels(seen & (depth > -_GAP))] = shaded[texels(seen & (depth > -2 * _GAP))] = True
        share += len(own[0]) / inside.size * (fits[row, column] > _SURE)
    return Heap(inside[..., None], in_front[..., None], share)


def _edges(channels: Array, wrap: Wrap) -> Array:
    """Twice each edge's angle as a complex number, whose length tends to 1 for a clear edge."""
    dy, dx = np.gradient(smooth(channels, 1, wrap), axis=(0, 1))
    energy = (dx * dx + dy * dy).sum(2, keepdims=True)
    return np.square(dx + 1j * dy).sum(2, keepdims=True) / (energy + 1.5 * np.median(energy) + 1e-9)


def _radii(radius: float, aspect: float, turn: float) -> Array:
    angles = np.arange(_SPOKES) * 2 * np.pi / _SPOKES - turn
    return radius / np.sqrt(np.cos(angles) ** 2 / aspect + np.sin(angles) ** 2 * aspect)


def _ellipses(edges: Array) -> tuple[Array, Array]:
    """For every second texel, the best fit of an ellipse around it, and its place in _SHAPES."""
    halved, rim = shrink(np.concatenate([edges.real, edges.imag], 2), 2), _REACH // 2
    angles = np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS
    facing = [halved @ np.array([np.cos(angle), np.sin(angle)], np.float32) for angle in angles]
    height, width = len(halved) - 2 * rim, halved.shape[1] - 2 * rim
    best, which = np.zeros((height, width), np.float32), np.zeros((height, width), np.intp)
    circle = np.exp(2j * np.pi * np.arange(_PROBES) / _PROBES)
    for number, (radius, aspect, turn) in enumerate(_SHAPES):
        points, normals = (
            np.exp(1j * turn) * (circle.real * aspect**power + 1j * circle.imag / aspect**power)
            for power in (0.5, -0.5)
        )
        xs, ys = (
            np.rint(part * radius / 2).astype(int) + rim for part in (points.real, points.imag)
        )
        ways = np.rint(np.angle(normals) / np.pi * _DIRECTIONS).astype(int) % _DIRECTIONS
        quarters = np.zeros((4, height, width), np.float32)
        for probe, (x, y, way) in enumerate(zip(xs, ys, ways, strict=True)):
            quarters[4 * probe // _PROBES] += facing[way][y : y + height, x : x + width]
        # The worst quarter counts for half. Small ones fit by chance more often.
        fit = (quarters.mean(0) + quarters.min(0)) * np.float32(2 / _PROBES * (radius / 16) ** 0.25)
        which[fit > best] = number
        np.maximum(best, fit, out=best)
    return best, which


def _traced(edges: Array, centre: complex, radii: Array) -> tuple[Array, Array]:
    """The radii of the closed line near these that best keeps to the edges, and where it does."""
    ways, strays = (
        np.exp(2j * np.pi * np.arange(_SPOKES) / _SPOKES),
        np.arange(-_STRAY, _STRAY + 0.1, 0.5),
    )
    points = centre + ways[:, None] * (radii[:, None] + strays)
    tangents = np.roll(ways * radii, -1) - np.roll(ways * radii, 1)
    seen = edges[points.imag.astype(int), points.real.astype(int), 0]
    gains = -(seen * (tangents / np.abs(tangents))[:, None] ** -2).real - 0.01 * strays**2
    bends = _BEND * np.subtract.outer(strays, strays) ** 2

    def sums(rows: Array) -> Iterator[Array]:
        total = np.zeros(len(strays))
        for row in np.concatenate([rows[-_SPOKES // 4 :], rows]):
            total = (total - bends).max(1) + row
            yield total

    ahead, behind = (np.array(list(sums(rows))[_SPOKES // 4 :]) for rows in (gains, gains[::-1]))
    best = (ahead + behind[::-1] - gains).argmax(1)
    moves, support = (
        np.convolve(np.pad(values, 2, "wrap"), [0.1, 0.25, 0.3, 0.25, 0.1], "valid")
        for values in (strays[best], gains[range(_SPOKES), best])
    )
    return radii + moves, support > _CLEAR
