"""Heaps: round things that lie on and against one another, with no ground between them.

Those on top show all of their outline. They are found as ellipses along which the edges all run
the right way, whatever the colours on either side, and are then traced to the texel.
"""

from collections.abc import Iterator

import numpy as np

from texsynth_gl.analysis.shapes.segmentation import Picture, Segmentation, dot
from texsynth_gl.image.filters import Wrap, extend, shrink, smooth, spread
from texsynth_gl.image.picture import Array

# The ellipses that are tried: radii from 8 to 32 texels, each round or in two aspects at several
# turns.
_RADII = 8 * 1.15 ** np.arange(11)
_ASPECTS_AND_TURNS = [(1.0, 0.0)] + [
    (aspect, k * np.pi / n) for aspect, n in ((1.25, 4), (1.55, 8)) for k in range(n)
]
_ELLIPSES = [(radius, *form) for radius in _RADII for form in _ASPECTS_AND_TURNS]
# An ellipse is tested at so many points, against edges sorted into so many directions.
_PROBES, _DIRECTIONS = 24, 12
_UNIT = 1024  # a clean edge as an integer, such that the probes' sum fits 16 bits
# The least fit of an ellipse, where 1 is a clean edge all round. Grain comes to 0.27 by chance.
_LIKELY = 0.24
# The evidence for a heap is the length of its outlines for each texel of the picture, weighed by
# how far their fits exceed the least. Rough walls come to 0.002, and fruit to 0.005 or more.
_DOUBTFUL = 0.003
# An ellipse is dropped if better ones cover more than this share of it.
_SHARED = 0.15
# An outline is a radius along each of so many spokes, and may lie so many texels off its ellipse.
_SPOKES, _STRAY = 48, 4
# As shares of a clean edge: what a bend of one texel costs, and what a clear stretch must have.
_BEND, _CLEAR = 0.25, 0.2
# Texels by which a thing is grown to take in its shadow, and texels of gap kept between things, so
# that a sample can fall there.
_GROW, _GAP = 1.5, 3
# Texels from a thing's centre that are looked at, which is beyond the longest outline.
_REACH = 48


def propose(picture: Picture) -> Iterator[Segmentation]:
    """The round things, with a gap around each. The best fits come first, and hide later ones."""
    channels, wrap = picture.channels, picture.wrap
    height, width = channels.shape[:2]
    edges = extend(_edges(channels, wrap), _REACH, _REACH, wrap)
    fits, ellipses = _best_ellipses(edges)
    peaks = (fits == spread(fits[..., None], 1, np.maximum)[..., 0]) & (fits > _LIKELY)

    # Polar coordinates in the square around a centre, with the angle counted in spokes.
    steps = np.arange(-_REACH, _REACH) + 0.5
    around = np.add.outer(1j * steps, steps)
    distance, spokes = np.abs(around), np.angle(around) / (2 * np.pi) * _SPOKES % _SPOKES
    nearest = np.rint(spokes).astype(int) % _SPOKES

    # `covered` holds the things so far with a gap around each, and `shaded` with twice that gap.
    covered, shaded, inside, in_front = np.zeros((4, height * width), bool)
    outlines = 0.0
    for row, column in np.argwhere(peaks)[np.argsort(-fits[peaks], kind="stable")]:
        if covered[2 * row * width + 2 * column]:  # quicker than the full test below
            continue
        y, x, radii = 2 * row + 1, 2 * column + 1, _radii(*_ELLIPSES[ellipses[row, column]])
        rows, columns = np.ogrid[y - _REACH : y + _REACH, x - _REACH : x + _REACH]
        texels = rows % height * width + columns % width
        seen = (wrap[1] | (rows == rows % height)) & (wrap[0] | (columns == columns % width))
        if inside[texels[seen & (distance < radii[nearest])]].mean() > _SHARED:
            continue
        radii, clear = _traced(edges, complex(x, y) + _REACH * (1 + 1j), radii)
        # How many texels within the thing's outline each texel lies.
        depth = np.interp(spokes, range(_SPOKES + 1), [*radii, radii[0]]) - distance + _GROW
        own = texels[seen & (depth > 0)]
        inside[own] |= ~covered[own]
        overlapped = shaded[texels] & (depth > _GAP)
        front = texels[seen & (depth > 0) & clear[nearest] & ~overlapped]
        in_front[front] |= ~covered[front]
        covered[texels[seen & (depth > -_GAP)]] = True
        shaded[texels[seen & (depth > -2 * _GAP)]] = True
        outlines += np.sqrt(4 * np.pi * len(own)) * (fits[row, column] - _LIKELY) / inside.size
    masks = np.array([~inside, in_front], np.float32).reshape(2, height, width, 1)
    # In a blur, no thing has an outline to lay over another.
    yield Segmentation("heap", picture.sharpness() * outlines / _DOUBTFUL, *masks)


def _edges(channels: Array, wrap: Wrap) -> Array:
    """(rows, columns, 1) complex numbers whose angle is twice that of the gradient.

    Doubling makes dark-to-light and light-to-dark the same. The length tends to 1 on a clear edge.
    """
    dy, dx = np.gradient(smooth(channels, 1, wrap), axis=(0, 1))
    xx, yy = dot(dx, dx), dot(dy, dy)
    return (xx - yy + 2j * dot(dx, dy)) / (xx + yy + 1.5 * np.median((xx + yy)[::2, ::2]) + 1e-9)


def _radii(radius: float, aspect: float, turn: float) -> Array:
    """An ellipse's radius along each spoke. `turn` is in radians."""
    angles = np.arange(_SPOKES) * 2 * np.pi / _SPOKES - turn
    return radius / np.sqrt(np.cos(angles) ** 2 / aspect + np.sin(angles) ** 2 * aspect)


def _best_ellipses(edges: Array) -> tuple[Array, Array]:
    """For every second texel, the best fit of an ellipse around it, and its index in _ELLIPSES.

    `edges` has a margin of _REACH texels, which the results lack.
    """
    halved, rim = shrink(np.concatenate([edges.real, edges.imag], 2), 2), _REACH // 2
    angles = np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS
    height, width = len(halved) - 2 * rim, halved.shape[1]
    # Rows are laid end to end, margins included, and hold small integers: both make sums quicker.
    facing = halved.reshape(-1, 2) @ np.array([np.cos(angles), np.sin(angles)], np.float32)
    facing, count = np.rint(facing.T * _UNIT).astype(np.int16, order="C"), height * width - 2 * rim
    best = np.zeros(height * width, np.int32)  # a fit, with its ellipse in the low byte
    circle = np.exp(2j * np.pi * np.arange(_PROBES) / _PROBES)
    for number, (radius, aspect, turn) in enumerate(_ELLIPSES):
        points, normals = (
            np.exp(1j * turn) * (circle.real * aspect**power + 1j * circle.imag / aspect**power)
            for power in (0.5, -0.5)
        )
        xs = np.rint(points.real * radius / 2).astype(int) + rim
        ys = np.rint(points.imag * radius / 2).astype(int) + rim
        ways = np.rint(np.angle(normals) / np.pi * _DIRECTIONS).astype(int) % _DIRECTIONS
        quarters = np.zeros((4, height * width), np.int16)
        for probe, (start, way) in enumerate(zip(ys * width + xs, ways, strict=True)):
            quarters[4 * probe // _PROBES, :count] += facing[way, start : start + count]
        # The worst quarter counts for half. Small ones fit by chance more often.
        fit = (quarters.sum(0, np.int16) >> 2) + quarters.min(0)
        np.maximum(best, fit * np.int32(256 * round(64 * (radius / 16) ** 0.25)) + number, out=best)
    fits, which = np.divmod(best.reshape(height, width)[:, : -2 * rim], 256)
    return fits * (2 / _PROBES / _UNIT / 64), which


def _traced(edges: Array, centre: complex, radii: Array) -> tuple[Array, Array]:
    """The closed outline near an ellipse's `radii` that best keeps to the edges.

    Returns its radius along each spoke, and whether it lies on a clear edge there. It is found by
    dynamic programming in both directions, each with a quarter turn's run-up to close the loop.
    """
    ways = np.exp(2j * np.pi * np.arange(_SPOKES) / _SPOKES)
    strays = np.arange(-_STRAY, _STRAY + 0.1, 0.5)
    points = centre + ways[:, None] * (radii[:, None] + strays)
    tangents = np.roll(ways * radii, -1) - np.roll(ways * radii, 1)
    seen = edges[points.imag.astype(int), points.real.astype(int), 0]
    gains = -(seen * (tangents / np.abs(tangents))[:, None] ** -2).real - 0.01 * strays**2
    bends = _BEND * np.subtract.outer(strays, strays) ** 2

    sums = [np.zeros((2, len(strays)))]
    for rows in np.stack([gains, gains[::-1]], 1)[np.arange(-_SPOKES // 4, _SPOKES)]:
        sums.append((sums[-1][:, None] - bends).max(2) + rows)
    ahead, behind = np.stack(sums[-_SPOKES:], 1)
    best = (ahead + behind[::-1] - gains).argmax(1)
    taps = [0.1, 0.25, 0.3, 0.25, 0.1]  # a blur along the outline
    moves = np.convolve(np.pad(strays[best], 2, "wrap"), taps, "valid")
    support = np.convolve(np.pad(gains[range(_SPOKES), best], 2, "wrap"), taps, "valid")
    return radii + moves, support > _CLEAR
