"""Painting brush strokes onto any grid of points. No picture of the strokes is kept, so a painted
field has no edges, and any window of it can be made by itself.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, product

import numpy as np

from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array
from texsynth_gl.settings import Stroke

# An index into a grid, and the (1, columns) x and (rows, 1) y of the points that it selects.
GridPart = tuple[tuple[Array, ...], Array, Array]


def near(
    xs: Array, ys: Array, low: tuple[float, float], high: tuple[float, float], period: Pair
) -> Iterator[GridPart]:
    """The points of the grid `xs` by `ys` that lie in the box from `low` to `high`.

    With a tile's `period` the box repeats. Each repeat is yielded by itself, with the points'
    positions moved back into the box.
    """
    found: list[list[tuple[Array, Array]]] = [[], []]
    for axis, places in enumerate((xs, ys)):
        shifts = [0]
        if step := period[axis]:
            places = places % step
            middle = int((low[axis] + high[axis]) // 2 // step)
            shifts = [step * (middle + copy) for copy in (-1, 0, 1)]
        for shift in shifts:
            moved = places + shift
            inside = np.flatnonzero((moved >= low[axis]) & (moved <= high[axis]))
            if len(inside):
                found[axis].append((inside, moved[inside]))
        if not found[axis]:
            return
    for (columns, x), (rows, y) in product(*found):
        yield np.ix_(rows, columns), x[None, :], y[:, None]


def colour(stroke: Stroke) -> Array:
    """The stroke's value as three bytes. It must not be an eraser, which has no value."""
    value = stroke.value
    assert value is not None
    return np.array(value if isinstance(value, tuple) else [round(255 * value)] * 3, np.uint8)


def paint_all(
    values: Array,
    xs: Array,
    ys: Array,
    strokes: Sequence[Stroke],
    encode: Callable[[Array], Array],
    softness: float = 0,
    period: Pair = (0, 0),
) -> None:
    """Paint each stroke in turn, in place. `encode` turns RGB bytes into a pixel of `values`.

    An erasing stroke restores what was there before any stroke.
    """
    unpainted = values.copy() if any(stroke.value is None for stroke in strokes) else values
    for stroke in strokes:
        value = unpainted if stroke.value is None else encode(colour(stroke))
        paint(values, xs, ys, stroke, value, softness, period)


def paint(
    values: Array,
    xs: Array,
    ys: Array,
    stroke: Stroke,
    value: Array,
    softness: float = 0,
    period: Pair = (0, 0),
) -> None:
    """Draw on `values`, bytes sampled at `xs` by `ys`, with an edge `softness` pixels wide.

    `value` is one pixel, or a picture like `values`.
    """
    reach = stroke.radius + softness / 2
    points = np.array(stroke.points)
    if next(near(xs, ys, points.min(0) - reach, points.max(0) + reach, period), None) is None:
        return
    cover = np.zeros(values.shape[:2], np.float32)
    for (ax, ay), (bx, by) in pairwise((stroke.points[0], *stroke.points)):
        low = min(ax, bx) - reach, min(ay, by) - reach
        high = max(ax, bx) + reach, max(ay, by) + reach
        dx, dy = float(bx - ax), float(by - ay)
        for index, x, y in near(xs, ys, low, high, period):
            # The distance to the segment is that to its nearest point, `along` the way from a to b.
            along = np.clip(((x - ax) * dx + (y - ay) * dy) / max(dx * dx + dy * dy, 1), 0, 1)
            across_x, across_y = x - ax - along * dx, y - ay - along * dy
            depth = reach - np.sqrt(across_x * across_x + across_y * across_y)
            inside = np.clip(depth / softness, 0, 1) if softness else depth >= 0
            cover[index] = np.maximum(cover[index], inside)
    touched = cover > 0
    share = cover[touched][:, None]
    values[touched] = np.rint(
        values[touched] * (1 - share) + np.broadcast_to(value, values.shape)[touched] * share
    )
