"""The atlas: every exemplar, crop, mirror image and turn as one image for the passes to read."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from texsynth_gl.errors import InputError
from texsynth_gl.image.filters import fold
from texsynth_gl.image.geometry import Pair, Rect, size_text
from texsynth_gl.image.picture import Array

MAX_ATLAS_SIDE = 16384
_MIN_SURROUND = 160
_MAX_CROPS = 16


class Piece(NamedTuple):
    """The part `crop` of an exemplar, mirrored in x and then turned anticlockwise, at `place`."""

    source: int
    crop: Rect
    mirrored: bool
    turns: int
    place: Rect

    @property
    def upright(self) -> bool:
        return not self.mirrored and not self.turns


@dataclass(frozen=True)
class AtlasLayout:
    """The plan of an atlas: where each piece lies.

    Users count positions along the strip, which is the exemplars side by side, tops level.
    """

    sizes: tuple[Pair, ...]
    pieces: tuple[Piece, ...]
    size: Pair
    gutter: int

    @property
    def whole(self) -> bool:
        """Whether the atlas is simply the one exemplar."""
        return len(self.pieces) == 1 and self.size == self.sizes[0]

    def spans(self, axis: int) -> bool:
        """Whether every piece is a whole exemplar that runs from edge to edge of the atlas."""
        return all(
            p.place.size[axis] == self.size[axis] == self.sizes[0][axis] for p in self.pieces
        )

    def in_strip(self, source: int) -> Rect:
        return Rect(sum(width for width, _ in self.sizes[:source]), 0, *self.sizes[source])

    def pack(
        self,
        images: Sequence[Array],
        ratio: tuple[float, float] = (1, 1),
        reorient: Callable[[Array, bool, int], Array] | None = None,
    ) -> Array:
        """The atlas of images that are `ratio` times the size of the exemplars."""
        if self.whole:
            return images[0]
        bounds = Rect(0, 0, *self.size).scaled(*ratio)
        shape = max(1, bounds.height), max(1, bounds.width), images[0].shape[2]
        atlas = np.zeros(shape, images[0].dtype)
        for piece in self.pieces:
            part = images[piece.source][piece.crop.scaled(*ratio).within()]
            part = np.rot90(part[:, ::-1] if piece.mirrored else part, piece.turns)
            if not part.size:
                continue
            if reorient and not piece.upright:
                part = reorient(part, piece.mirrored, piece.turns)
            # Mirrored gutters keep one piece out of the next one's filters.
            inner, outer = piece.place.scaled(*ratio), piece.place.grown(self.gutter).scaled(*ratio)
            outer = outer.overlap(bounds)
            for axis, before, total in (
                (0, inner.y - outer.y, outer.height),
                (1, inner.x - outer.x, outer.width),
            ):
                order = np.pad(np.arange(part.shape[axis]), (before, total), "symmetric")
                part = part.take(order[:total], axis)
            atlas[outer.within()] = part
        return atlas

    def to_strip(self, coords: Array) -> Array:
        """Where in the exemplars these (..., 2) positions in the atlas come from."""
        if self.whole:
            return coords
        result = np.zeros_like(coords)
        for piece in self.pieces:
            cell = piece.place.grown(self.gutter)
            inside = ((coords >= cell.origin) & (coords < (cell.right, cell.bottom))).all(-1)
            width, height = piece.place.size
            x, y = np.clip(coords[inside] - piece.place.origin, 0, (width - 1, height - 1)).T
            for _ in range(piece.turns):
                x, y, width, height = height - 1 - y, x, height, width
            if piece.mirrored:
                x = width - 1 - x
            left = self.in_strip(piece.source).x + piece.crop.x
            result[inside] = np.stack([x + left, y + piece.crop.y], -1)
        return result

    def from_strip(self, point: Pair) -> tuple[Pair, Rect] | None:
        """Where an upright piece holds this point, and that piece's place."""
        for piece in self.pieces:
            area = piece.crop.moved(self.in_strip(piece.source).x, 0)
            if piece.upright and area.holds(Rect(*point, 1, 1)):
                x, y = point[0] - area.x + piece.place.x, point[1] - area.y + piece.place.y
                return (x, y), piece.place
        return None


def lay_out_trim(size: Pair, axis: int) -> AtlasLayout:
    """A trim whose bands are stacked along `axis`, end to end with the one mirror image that
    leaves them in their places."""
    crop, gutter = Rect(0, 0, *size), _gutter(size[0] * size[1])
    step = size[1 - axis] + 2 * gutter
    first, second = (crop.moved(*(at, 0)[:: 1 if axis else -1]) for at in (gutter, gutter + step))
    pieces = Piece(0, crop, False, 0, first), Piece(0, crop, True, 0 if axis else 2, second)
    return AtlasLayout(
        (size,), pieces, (2 * step, size[1]) if axis else (size[0], 2 * step), gutter
    )


def _gutter(area: int) -> int:
    return max(2, math.isqrt(area) // 32)


def lay_out(sizes: Sequence[Pair], crops: Sequence[Rect], flips: bool, turns: bool) -> AtlasLayout:
    """`crops` are the parts of the first exemplar to use; the others are used whole."""
    orientations = [(False, 0)]
    if turns:
        orientations = [(m, t) for m in (False, True)[: 1 + flips] for t in range(4)]
    elif flips:
        orientations = [(False, 0), (True, 0), (True, 2), (False, 2)]
    parts = [(0, crop) for crop in crops]
    parts += [(source, Rect(0, 0, *size)) for source, size in enumerate(sizes) if source]
    pieces = [
        Piece(source, crop, mirrored, turn, Rect(0, 0, *crop.size[:: -1 if turn % 2 else 1]))
        for mirrored, turn in orientations
        for source, crop in parts
    ]
    if len(pieces) == 1:
        return AtlasLayout(tuple(sizes), tuple(pieces), pieces[0].crop.size, 0)

    gutter = _gutter(max(crop.area for _, crop in parts))
    cells = [piece.place.grown(gutter) for piece in pieces]
    widest = max(cell.width for cell in cells)
    shelf = min(math.isqrt(sum(cell.area for cell in cells)) + widest // 2, MAX_ATLAS_SIDE)
    x = y = width = height = 0
    for index, cell in enumerate(cells):
        if x and x + cell.width > shelf:
            x, y = 0, height
        pieces[index] = pieces[index]._replace(
            place=pieces[index].place.moved(x + gutter, y + gutter)
        )
        x += cell.width
        width, height = max(width, x), max(height, y + cell.height)
    if max(width, height) > MAX_ATLAS_SIDE:
        raise InputError(
            f"the exemplars with their flips and turns need {size_text((width, height))} pixels, "
            f"over the limit of {MAX_ATLAS_SIDE} a side; use fewer or smaller ones"
        )
    return AtlasLayout(tuple(sizes), tuple(pieces), (width, height), gutter)


def find_holes(known: Array) -> list[Rect]:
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


def crops_around_holes(holes: list[Rect], image: Rect) -> list[Rect]:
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
