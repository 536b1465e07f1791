"""An overlay's mask: a picture over the output or one grey, under strokes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from texsynth_gl.engine.axis import Axis
from texsynth_gl.engine.pixels.taps import period_at
from texsynth_gl.engine.stages import NOTHING
from texsynth_gl.image.colours import grey_bytes, mask_bytes
from texsynth_gl.image.filters import shrink
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array, Picture
from texsynth_gl.material import brush
from texsynth_gl.material.masks import MaskPicture
from texsynth_gl.material.overlays import MaskStroke
from texsynth_gl.settings import Stroke

_RAMP = 48  # pixels that the height takes to follow a mask from black to white
_SOFT = 0.8  # the share of a brush's radius over which it fades
_WIDEST_JOIN = 1 / 8  # of a tile, on each side of its border
_SEAM_STEP = 1.5  # a border that steps this much more than any edge inside is seen as a seam


class PixelGrid(NamedTuple):
    """The pixels of one map at one mipmap level.

    `density` is their number for each pixel of the output, in x and y. `tile` is the output's.
    """

    density: tuple[float, float]
    tile: Pair

    def period(self, axis: int) -> int:
        """The pixels in one repeat along `axis`, or 0 if the texture doesn't tile that way."""
        return period_at(Axis(self.tile[axis]), self.density[axis])

    def places(self, rect: Rect) -> list[Array]:
        """Where the columns and the rows of `rect` lie in the output, within a tile's
        first repeat.
        """
        return [
            (pixels % period + 0.5) * (self.tile[axis] / period) - 0.5
            if (period := self.period(axis))
            else (pixels + 0.5) / self.density[axis] - 0.5
            for axis, pixels in enumerate((rect.xs, rect.ys))
        ]


def repeats(box: Rect, grid: PixelGrid, rect: Rect) -> Iterator[tuple[Rect, Pair]]:
    """The parts of `rect` that `box` covers in any repeat of a tile, each with the
    repeat's shift.
    """
    shifts = []
    for axis in (0, 1):
        period, gap = grid.period(axis), rect.origin[axis] - box.origin[axis]
        first = (gap - box.size[axis]) // period * period + period if period else 0
        shifts.append(range(first, gap + rect.size[axis], period) if period else [0])
    for x, y in product(*shifts):
        if (part := box.moved(x, y).overlap(rect)).area:
            yield part, (x, y)


def stroke_box(stroke: MaskStroke) -> Rect:
    xs, ys = zip(*stroke.points, strict=True)
    return Rect.between(min(xs), min(ys), max(xs) + 1, max(ys) + 1).grown(stroke.radius)


@dataclass(frozen=True)
class Mask:
    """The share that an overlay covers, anywhere in the output.

    The `picture` is stretched to `size`, beyond which its edge goes on for ever, and is multiplied
    by `share`. With no picture, `share` holds everywhere. The `strokes` are painted on top. If the
    picture doesn't tile, its opposite edges fade into each other within `join` pixels of a tile's
    border.
    """

    picture: MaskPicture | None
    size: Pair
    share: float
    strokes: tuple[MaskStroke, ...]
    tile: Pair
    join: float

    def bounds(self, grid: PixelGrid, rect: Rect) -> Rect:
        """A part of `rect` outside which the mask is black. It is far quicker than `values`."""
        if self.picture is None and self.share:
            return rect
        xs, ys = grid.places(rect)
        columns, rows = np.zeros(len(xs), bool), np.zeros(len(ys), bool)
        if self.picture and self.share:
            if any(weight.any() for weight in self._seam_weights(xs, ys)):
                return rect
            image, (across, down) = self._taps(grid, xs, ys)
            left, top = min(map(np.min, across[:2])), min(map(np.min, down[:2]))
            part = image[
                top : max(map(np.max, down[:2])) + 1, left : max(map(np.max, across[:2])) + 1
            ]
            # Both bytes of a pixel are tested at once.
            lit = part.view(np.uint16)[..., 0]
            for found, line, taps, start in (
                (columns, lit.max(0), across, left),
                (rows, lit.max(1), down, top),
            ):
                found |= (line[taps[0] - start] | line[taps[1] - start]) > 0
        for stroke, box in self._boxes:
            if stroke.strength > 0:
                for (y, x), _, _ in brush.near(xs, ys, *box, self.tile):
                    columns[x], rows[y] = True, True
        if not columns.any():
            return NOTHING
        (left, right), (top, bottom) = (np.flatnonzero(lit)[[0, -1]] for lit in (columns, rows))
        return Rect.between(left, top, right + 1, bottom + 1).moved(*rect.origin)

    def values(self, grid: PixelGrid, rect: Rect) -> Array:
        """(height, width, 2) bytes: the share, and the share with its steps eased into ramps.

        The first decides what shows, and the second how high it lies.
        """
        xs, ys = grid.places(rect)
        values = np.broadcast_to(np.uint8(round(255 * self.share)), (len(ys), len(xs), 2))
        if self.picture:
            values = self._joined(grid, xs, ys)
            if self.share != 1:
                values = np.rint(np.arange(256) * self.share).astype(np.uint8)[values]
        for stroke, box in self._boxes:
            radius, softness = stroke.radius * (1 - _SOFT / 2), stroke.radius * _SOFT
            drawn = Stroke("output_randomness", stroke.points, radius, 1)  # type: ignore[arg-type]
            for index, x, y in brush.near(xs, ys, *box, self.tile):
                values = values if values.flags.writeable else values.copy()
                part = values[index]
                full = part + abs(stroke.strength) * (255.0 * (stroke.strength > 0) - part)
                brush.paint(part, x[0], y[:, 0], drawn, full, softness)
                values[index] = part
        return values

    @cached_property
    def _boxes(self) -> list[tuple[MaskStroke, tuple[Pair, Pair]]]:
        boxes = zip(self.strokes, map(stroke_box, self.strokes), strict=True)
        return [(stroke, (box.origin, (box.right, box.bottom))) for stroke, box in boxes]

    @cached_property
    def _has_seam(self) -> list[bool]:
        """For each axis, whether the picture would draw a straight seam along the tile's border."""
        if not (self.picture and self.join and any(self.tile)):
            return [False, False]
        known, key = self.picture.cache, ("seams", self.size, self.tile)
        if key not in known:
            sides = zip(self.picture.size, self.tile, self.size, strict=True)
            width, height = (-(-own * (period or side) // side) for own, period, side in sides)
            grey = grey_of(self.picture)[:height, :width, 0]
            known[key] = [
                bool(period) and _breaks_across(rows)
                for period, rows in zip(self.tile, (grey, grey.T), strict=True)
            ]
        return list(known[key])

    def _seam_weights(self, *places: Array) -> list[Array]:
        """For each axis with a seam, the weight at each place of the correction that hides it.

        The correction is the picture's last edge less its first. Its weight is a half just after
        the tile's border and minus a half just before, so that the two sides meet.
        """
        weights = [np.zeros(0), np.zeros(0)]
        for axis in np.flatnonzero(self._has_seam):
            after, period = places[axis] + 0.5, self.tile[axis]
            reach = min(self.join, _WIDEST_JOIN * period)
            weights[axis] = (
                (np.minimum(period - after, reach) - np.minimum(after, reach)) / reach / 2
            )
        return weights

    def _joined(self, grid: PixelGrid, *places: Array) -> Array:
        """The picture's values with any seam faded out. Rows and columns whose ends agree don't
        change.
        """
        weights = self._seam_weights(*places)
        with_edges = (
            np.append(at, (0, period - 1)) if weight.any() else at
            for at, period, weight in zip(places, self.tile, weights, strict=True)
        )
        image, taps = self._taps(grid, *with_edges)
        values = _interpolated(image, *taps)
        for axis, weight in zip((1, 0), weights, strict=True):
            if weight.any():
                inside, first, last = np.split(values.astype(np.int16), [-2, -1], axis)
                moved = inside + np.rint((last - first) * weight.reshape(-1, *[1] * (2 - axis)))
                values = moved.clip(0, 255).astype(np.uint8)
        return values

    def _taps(
        self, grid: PixelGrid, *places: Array
    ) -> tuple[Array, list[tuple[Array, Array, Array]]]:
        """The mipmap to read, and the taps along each axis.

        Taps are three arrays: the two pixels that each place lies between, and how far along it is,
        in 64ths.
        """
        assert self.picture
        stretch = [own / side for own, side in zip(self.picture.size, self.size, strict=True)]
        wraps = [self.tile[axis] == self.size[axis] and not self._has_seam[axis] for axis in (0, 1)]
        chains, key = self.picture.cache, ("mipmaps", self.size, *wraps)
        chain = chains.get(key) or chains.setdefault(key, [_eased(self.picture, stretch, wraps)])
        mip = max(0, int(min(np.divide(stretch, grid.density))).bit_length() - 1)
        while (count := len(chain)) <= mip:  # another thread may be at it too
            chain[count : count + 1] = [np.rint(shrink(chain[count - 1], 2)).astype(np.uint8)]
        taps = []
        for at, ratio, side, wrap in zip(
            places, stretch, chain[mip].shape[1::-1], wraps, strict=True
        ):
            first, share = np.divmod(
                np.rint(((at + 0.5) * ratio / 2**mip - 0.5) * 64).astype(int), 64
            )
            pair = np.stack([first, first + (share > 0)])
            taps.append((*(pair % side if wrap else pair.clip(0, side - 1)), share))
        return chain[mip], taps


def grey_of(picture: Picture) -> Array:
    """The picture as (height, width, 1) bytes. In integer zeros and ones, 1 is white."""
    pixels = picture.pixels
    binary = pixels.dtype.kind == "u" and pixels.max() == 1
    return (mask_bytes if binary else grey_bytes)(pixels)


def _breaks_across(rows: Array) -> bool:
    """Whether the step from the last column to the first stands out among those between others."""
    steps = np.abs(rows.astype(np.int16) - np.roll(rows, 1, 1)).sum(0)
    return bool(steps[0] > _SEAM_STEP * steps[1:].max(initial=0))


def _eased(picture: Picture, stretch: list[float], wraps: list[bool]) -> Array:
    """(height, width, 2) bytes: the picture's grey, and the highest field below it that is nowhere
    steep. `stretch` is the picture's pixels for each pixel of the output.
    """
    grey = grey_of(picture)
    eased = grey[..., 0].astype(np.int16)
    for ratio, wrap in zip(stretch, wraps, strict=True):
        eased, step = eased.T.copy(), 1
        while step < _RAMP * ratio:
            rise = max(1, round(255 * step / (_RAMP * ratio)))
            wide = np.pad(eased, ((step, step), (0, 0)), "wrap" if wrap else "edge")
            np.minimum(eased, np.minimum(wide[: -2 * step], wide[2 * step :]) + rise, out=eased)
            step *= 2
    return np.dstack([grey, eased.astype(np.uint8)])


def _interpolated(image: Array, across: tuple[Array, ...], down: tuple[Array, ...]) -> Array:
    """`image` read bilinearly, in integers, by the taps that `Mask._taps` gives."""
    left, right = min(map(np.min, across[:2])), max(map(np.max, across[:2]))
    image, across = image[:, left : right + 1], (across[0] - left, across[1] - left, across[2])
    if not across[2].any() and not down[2].any():
        return image.view(np.uint16)[down[0]].take(across[0], 1).view(np.uint8)
    for axis, (first, second, share) in enumerate((down, across)):
        weight = share.astype(np.uint16).reshape(-1, *[1] * (2 - axis))
        total = image.take(first, axis) * (64 - weight) + image.take(second, axis) * weight
        image = ((total + 32) // 64).astype(np.uint8)
    return image
