"""Which parts of a large photo are needed to fill its holes."""

import numpy as np

from texsynth_gl.image.filters import fold
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

_MIN_SURROUND = 160
_MAX_CROPS = 16


def find(known: Array) -> list[Rect]:
    """A box around each hole of a 2-D mask, largest first. Close holes share one."""
    bounds = Rect.around(~known)
    if not bounds.area:
        return []
    missing = ~known[bounds.within()]
    cell = max(8, max(bounds.size) // 48)
    rows, columns = np.nonzero(fold(missing, cell, np.maximum))
    touching = _merged([Rect(int(x), int(y), 2, 2) for x, y in zip(columns, rows, strict=True)])
    boxes = []
    for cells in touching:
        area = Rect.between(cells.x, cells.y, cells.right - 1, cells.bottom - 1).scaled(cell, cell)
        boxes.append(
            Rect.around(missing[area.within()]).moved(bounds.x + area.x, bounds.y + area.y)
        )
    return sorted(boxes, key=lambda box: -box.area)


def surroundings(holes: list[Rect], image: Rect) -> list[Rect]:
    """Crops with enough around each hole to fill it from, or all of `image` if that is as good."""
    crops = _merged(
        [hole.grown(max(_MIN_SURROUND, 3 * max(hole.size) // 2)).overlap(image) for hole in holes]
    )
    if not 0 < len(crops) <= _MAX_CROPS or 2 * sum(crop.area for crop in crops) > image.area:
        return [image]
    return crops


def _merged(boxes: list[Rect]) -> list[Rect]:
    apart: list[Rect] = []
    for box in boxes:
        while other := next((other for other in apart if other.overlap(box).area), None):
            apart.remove(other)
            box = box.union(other)
        apart.append(box)
    return apart
