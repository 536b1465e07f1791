"""The stages that turn a sheet into pixels or coordinates."""

import numpy as np

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.passes.magnify import MagnifyPass
from texsynth_gl.engine.pixels.offsets import Sheet
from texsynth_gl.engine.pixels.taps import (
    FIXED_POINT,
    Blend,
    Footprint,
    Taps,
    claims,
    first_tap,
    taps,
)
from texsynth_gl.engine.stages import Same, Stage
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.material.material import Material

Ratio = tuple[float, float]  # pixels of an image for each of another's, across and down


class SheetReader(Stage):
    """A stage that reads a sheet, and has `ratio` pixels for each pixel of the canvas."""

    in_pixels = True

    def __init__(self, sheet: Sheet, ratio: Ratio, blend: Blend) -> None:
        self.inputs, self.level = (sheet,), sheet.level
        self.ratio, self.blend = ratio, blend
        self.density = min(ratio) * sheet.level.spacing

    def _taps(self, xs: Array, ys: Array, sheet: Pair) -> tuple[Taps, Taps]:
        """The taps of these columns and rows, in a buffer whose first sample is `sheet`."""
        across, down = (
            taps(axis, self.level.number, pixels, ratio, self.blend)
            for axis, pixels, ratio in zip(self.level.axes, (xs, ys), self.ratio, strict=True)
        )
        left, top = sheet
        return across._replace(first=across.first - left), down._replace(first=down.first - top)

    def needs(self, rect: Rect) -> tuple[Rect]:
        (left, right), (top, bottom) = (
            [
                first_tap(axis, self.level.number, pixel, ratio, self.blend)
                for pixel in (start, start + count - 1)
            ]
            for axis, start, count, ratio in zip(
                self.level.axes, rect.origin, rect.size, self.ratio, strict=True
            )
        )
        return (Rect.between(left, top, right + 3, bottom + 3),)


class PixelStage(SheetReader):
    """The pixels of `image` that a sheet points at."""

    def __init__(self, sheet: Sheet, image: Array, ratio: Ratio, blend: Blend) -> None:
        super().__init__(sheet, ratio, blend)
        self.image = image
        self.bytes_per_texel = image.itemsize * (image.shape[2] + (image.shape[2] == 3))
        self.recipe = sheet.recipe, Same(image), ratio

    def look_up(self, backend: Backend, rect: Rect, sheet: Buffer) -> Buffer:
        across, down = self._taps(rect.xs, rect.ys, sheet.rect.origin)
        return backend.apply(MagnifyPass(rect, sheet, self.image, self.blend, across, down))

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        return self.look_up(backend, rect, *inputs)


class CoordsStage(SheetReader):
    """The position in the exemplars under the middle of each pixel, in the patch that prevails.

    Exemplars count as if they lay side by side, and not as the atlas has them.
    """

    bytes_per_texel = 8

    def __init__(self, sheet: Sheet, ratio: Ratio, blend: Blend, material: Material) -> None:
        super().__init__(sheet, ratio, blend)
        self.recipe, self._material = (sheet.recipe, ratio), material

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        (area,), level = self.needs(rect), self.level
        across, down = self._taps(rect.xs, rect.ys, area.origin)
        # Offsets in pixels of the atlas, whatever the resolution of the output.
        across, down = (
            side._replace(offsets=side.offsets // side.ratio << FIXED_POINT, ratio=1 << FIXED_POINT)
            for side in (across, down)
        )
        footprint = Footprint(
            backend.read(inputs[0], area)[..., 0], level.size, self.blend, across, down
        )
        coords = np.stack(footprint.nearest(), -1)
        if self.blend.salience is not None:
            seam = footprint.on_seams()
            best = claims(seam.x, seam.y, seam.weights, self.blend.salience, level.size).argmax(0)
            coords[seam.pixels] = np.stack([seam.x, seam.y], -1)[best, np.arange(len(best))]
        coords[...] = self._material.layout.to_strip(coords)
        if self._material.known is not None:
            self._restore_known(coords, rect, self._material.known)
        return Buffer(coords, rect, rect)

    def _restore_known(self, coords: Array, rect: Rect, known: Array) -> None:
        """Point each pixel that an inpainted photo already has at itself, in place."""
        step = round(1 / self.ratio[0])
        xs, ys = (
            axis.fold(pixels * step + step // 2)
            for axis, pixels in zip(self.level.axes, (rect.xs, rect.ys), strict=True)
        )
        inside = ((ys >= 0) & (ys < len(known)))[:, None] & (xs >= 0) & (xs < known.shape[1])
        inside &= known.take(ys, 0, mode="clip").take(xs, 1, mode="clip")
        np.copyto(coords, np.stack(np.meshgrid(xs, ys), -1), "unsafe", inside[..., None])
