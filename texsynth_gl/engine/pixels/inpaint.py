"""A photo's own pixels wherever it has them, and synthesized ones joined on everywhere else."""

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.pixels.lookup import PixelStage, Ratio
from texsynth_gl.engine.pixels.offsets import Sheet
from texsynth_gl.engine.pixels.taps import Blend, period_at
from texsynth_gl.image.filters import blur, spread
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array, from_unit, to_unit

_OVERLAP = 2  # samples by which synthesized patches are carried on under the known pixels
_FADE_OCTAVES = 4  # the join fades out over 2**this times the width of the ring


class Photo:
    """The `pixels` of a photo, of which the `known` ones stay. A tile repeats them after
    `period`."""

    def __init__(self, pixels: Array, known: Array, period: tuple[int, int]) -> None:
        self._pixels, self._known, self._period = pixels, known, period

    def _places(self, rect: Rect) -> tuple[Array, Array]:
        across, down = self._period
        return rect.xs % across if across else rect.xs, rect.ys % down if down else rect.ys

    def _take(self, image: Array, rect: Rect) -> Array:
        """`rect` of an image of the photo's size, with its edges carried on beyond it."""
        if not any(self._period) and Rect(0, 0, *image.shape[1::-1]).holds(rect):
            return image[rect.within()].copy()
        xs, ys = self._places(rect)
        return image.take(ys, 0, mode="clip").take(xs, 1, mode="clip")

    def pixels(self, rect: Rect) -> Array:
        return self._take(self._pixels, rect)

    def known(self, rect: Rect) -> Array:
        (xs, ys), (height, width) = self._places(rect), self._known.shape
        inside = ((ys >= 0) & (ys < height))[:, None] & (xs >= 0) & (xs < width)
        return self._take(self._known, rect) & inside


class InpaintStage(PixelStage):
    """A photo with its holes filled from `image`.

    `pixels` and `known` are the photo and its mask, at the resolution of the result. Only the
    box around a window's unknown pixels is synthesized.
    """

    def __init__(
        self,
        sheet: Sheet,
        image: Array,
        ratio: Ratio,
        blend: Blend,
        pixels: Array,
        known: Array,
    ) -> None:
        super().__init__(sheet, image, ratio, blend)
        across, down = (period_at(a, r) for a, r in zip(self.level.axes, ratio, strict=True))
        self.photo = Photo(pixels, known, (across, down))
        self._ring = max(1, round(self.level.spacing * min(ratio)))
        # A map whose values must stay exact is not shifted.
        mixes = blend.feather and (blend.salience is None or blend.sharpness is not None)
        self._octaves = _FADE_OCTAVES + self._ring.bit_length() if mixes else 0

    def _unknown(self, rect: Rect) -> Rect:
        """The box around the pixels of `rect` that the photo lacks."""
        return Rect.around(~self.photo.known(rect)).moved(rect.x, rect.y)

    def _context(self, unknown: Rect) -> Rect:
        """The pixels that joining the `unknown` ones on depends on."""
        return unknown.grown((1 << self._octaves) + self._ring)

    def needs(self, rect: Rect) -> tuple[Rect]:
        if not (unknown := self._unknown(rect)).area:
            return (unknown,)
        return (super().needs(self._context(unknown))[0].grown(_OVERLAP),)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        result, unknown = self.photo.pixels(rect), self._unknown(rect)
        if unknown.area:
            (area,), context = self.needs(rect), self._context(unknown)
            sheet = Buffer(self._carried_on(backend.read(inputs[0], area), area), area, area)
            made = backend.read(self.look_up(backend, context, sheet), context)
            known = self.photo.known(context)[..., None]
            if self._octaves and known.any():
                made = self._joined(made, self.photo.pixels(context), known)
            inner = unknown.within(context)
            np.copyto(result[unknown.within(rect)], made[inner], where=~known[inner])
        return Buffer(result, rect, rect)

    def _carried_on(self, sheet: Array, area: Rect) -> Array:
        """The sheet, in which each pinned sample beside a free one takes up that neighbour's
        patch.

        Otherwise the feather would carry the photo on into its hole, and draw what was there.
        """
        level = self.level
        sheet = sheet.copy()
        for _ in range(_OVERLAP):
            for axis, index in enumerate((area.xs, area.ys)):
                steps = np.diff(level.axes[axis].position(level.number, index))
                lines = sheet.swapaxes(0, 1) if axis else sheet
                for sign, into, source in (
                    (1, lines[:, 1:], lines[:, :-1]),
                    (-1, lines[:, :-1], lines[:, 1:]),
                ):
                    rows, columns = np.nonzero(into[..., 0] & ~source[..., 0] & packing.PINNED)
                    u = list(packing.unpack(source[rows, columns, 0]))
                    u[axis] = np.clip(u[axis] + sign * steps[columns], 0, level.size[axis] - 1)
                    into[rows, columns] = source[rows, columns]  # for its offsets
                    into[rows, columns, 0] = packing.pack(*u) | packing.SEAM
        return sheet

    def _joined(self, made: Array, photo: Array, known: Array) -> Array:
        """The synthesized pixels, `made`, shifted in colour to meet the photo, as by a healing
        brush.

        Their difference on a ring of known pixels round the hole is spread inwards by ever wider
        blurs.
        """
        ring = known & spread(~known, self._ring, np.maximum)
        if self.blend.opacity:
            ring &= (made[..., -1:] > 0) & (photo[..., -1:] > 0)
        values = to_unit(made)
        edge = np.concatenate([(to_unit(photo) - values) * ring, ring], 2, dtype=np.float32)
        total = np.zeros_like(edge)
        for octave in range(self._octaves):
            edge = blur(edge, 1 << octave)
            total += edge * np.float32(0.4**octave)
        # The constant makes the correction fade out where the widest blur ends.
        fade = np.float32(0.4**self._octaves * self._ring / (1 << self._octaves) / 2)
        shift = total[..., :-1] / (total[..., -1:] + fade)
        if self.blend.opacity:
            shift[..., -1] = 0
        return from_unit(values + shift, made.dtype)
