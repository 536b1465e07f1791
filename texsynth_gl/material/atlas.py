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
_MIN_SURROUND = 160  # pixels kept on each side of even the smallest hole
_MAX_CROPS = 16  # with more holes than this, the whole photo is used


class Piece(NamedTuple):
    """The part `crop` of exemplar number `source`, as it lies at `place` in the atlas.

    It is first `mirrored` in x, and then given some quarter `turns` anticlockwise.
    """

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
    """The plan of an atlas of this `size`. `sizes` are the exemplars'.

    A `gutter` of mirrored pixels surrounds each piece. Users never see the atlas: they count
    positions in the strip, which is the exemplars side by side with their tops in line.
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
        """Where exemplar number `source` lies in the strip."""
        return Rect(sum(width for width, _ in self.sizes[:source]), 0, *self.sizes[source])

    def pack(
        self,
        images: Sequence[Array],
        ratio: tuple[float, float] = (1, 1),
        reorient: Callable[[Array, bool, int], Array] | None = None,
    ) -> Array:
        """The atlas of one image for each exemplar, `ratio` times the exemplar's size.

        `reorient` corrects the values of a piece that is mirrored or turned, as normals need.
        """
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
        """The positions in the strip that these (..., 2) positions in the atlas show."""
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
        """A point of the strip as a position in an upright piece, and that piece's place.

        None if the point was cropped away.
        """
        for piece in self.pieces:
            area = piece.crop.moved(self.in_strip(piece.source).x, 0)
            if piece.upright and area.holds(Rect(*point, 1, 1)):
                x, y = point[0] - area.x + piece.place.x, point[1] - area.y + piece.place.y
                return (x, y), piece.place
        return None


def lay_out_trim(size: Pair, axis: int) -> AtlasLayout:
    """The atlas of a trim sheet whose bands are stacked along `axis`.

    Beside the trim lies the only mirror image of it that keeps each band in its place.
    """
    crop, gutter = Rect(0, 0, *size), _gutter(size[0] * size[1])
    step = size[1 - axis] + 2 * gutter
    first, second = (crop.moved(*(at, 0)[:: 1 if axis else -1]) for at in (gutter, gutter + step))
    pieces = Piece(0, crop, False, 0, first), Piece(0, crop, True, 0 if axis else 2, second)
    return AtlasLayout(
        (size,), pieces, (2 * step, size[1]) if axis else (size[0], 2 * step), gutter
    )


def _gutter(area: int) -> int:
    """The width of the gutter round a piece of `area` pixels, which covers the analysis's
    filters.
    """
    return max(2, math.isqrt(area) // 32)


def lay_out(sizes: Sequence[Pair], crops: Sequence[Rect], flips: bool, turns: bool) -> AtlasLayout:
    """The atlas of exemplars of these `sizes`, in each orientation that `flips` and `turns` allow.

    `crops` are the parts of the first exemplar to use; the others are used whole.
    """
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
    row_width = min(math.isqrt(sum(cell.area for cell in cells)) + widest // 2, MAX_ATLAS_SIDE)
    # The pieces fill rows of that width from the left, which makes the atlas about square.
    x = y = width = height = 0
    for index, cell in enumerate(cells):
        if x and x + cell.width > row_width:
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
    """A box around each hole, where `known` is False, largest first. Close holes share a box."""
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
    """The parts of a large photo that are enough to fill its holes from.

    All of `image`, if cropping would save less than half of it.
    """
    crops = _merged(
        [hole.grown(max(_MIN_SURROUND, 3 * max(hole.size) // 2)).overlap(image) for hole in holes]
    )
    if not 0 < len(crops) <= _MAX_CROPS or 2 * sum(crop.area for crop in crops) > image.area:
        return [image]
    return crops


def _merged(boxes: list[Rect]) -> list[Rect]:
    """The boxes, with any that overlap replaced by their union."""
    apart: list[Rect] = []
    for box in boxes:
        while other := next((other for other in apart if other.overlap(box).area), None):
            apart.remove(other)
            box = box.union(other)
        apart.append(box)
    return apart
