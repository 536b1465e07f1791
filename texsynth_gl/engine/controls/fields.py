"""Images that lie over the output, with the strokes painted on them: randomness and target
labels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from texsynth_gl.engine.axis import Axes
from texsynth_gl.image.filters import shrink
from texsynth_gl.image.picture import Array
from texsynth_gl.material import brush
from texsynth_gl.settings import Stroke


@dataclass(eq=False)
class OutputField:
    """An image that can be sampled anywhere on the canvas. Its edge pixels go on for ever."""

    image: Array  # (H, W, channels) bytes
    density: tuple[float, float]  # the image's pixels for each pixel of the canvas
    strokes: tuple[Stroke, ...]  # in output pixels
    encode: Callable[[Array], Array]  # from a stroke's colour to the field's bytes
    scale: tuple[float, float]  # output pixels for each pixel of the canvas
    axes: Axes

    def __post_init__(self) -> None:
        self._mipmaps = [self.image]

    def unpainted(self, level: int, xs: Array, ys: Array) -> Array:
        """(len(ys), len(xs), channels): the image's mean over about 2**level pixels round each
        point."""
        mip = max(0, int(min(self.density) * (1 << level)).bit_length() - 1)
        while len(self._mipmaps) <= mip:
            self._mipmaps.append(np.rint(shrink(self._mipmaps[-1], 2)).astype(np.uint8))
        values = self._mipmaps[mip]
        places = [axis.fold(p) for axis, p in zip(self.axes, (xs, ys), strict=True)]
        for direction in (1, 0):
            pixels = np.floor((places[direction] + 0.5) * self.density[direction]).astype(np.int64)
            last = self.image.shape[1 - direction] - 1
            values = values.take(np.clip(pixels, 0, last) >> mip, 1 - direction)
        return values

    def sample(self, level: int, xs: Array, ys: Array) -> Array:
        """Like `unpainted`, with the strokes painted on top."""
        values = self.unpainted(level, xs, ys)
        if self.strokes:
            places = [axis.fold(p) for axis, p in zip(self.axes, (xs, ys), strict=True)]
            x, y = ((p + 0.5) * scale - 0.5 for p, scale in zip(places, self.scale, strict=True))
            across, down = (round(a.period * s) for a, s in zip(self.axes, self.scale, strict=True))
            softness = (1 << level) * self.scale[0]
            brush.paint_all(values, x, y, self.strokes, self._bytes_of, softness, (across, down))
        return values

    def _bytes_of(self, colour: Array) -> Array:
        return self.encode(colour[None])[0]


class Sketch(OutputField):
    """Target labels that consist only of strokes. Where nothing is painted all four bytes are 0,
    which means that any content will do. A fifth channel tracks the strokes' cover."""

    @classmethod
    def of(
        cls,
        strokes: tuple[Stroke, ...],
        encode: Callable[[Array], Array],
        scale: tuple[float, float],
        axes: Axes,
    ) -> "Sketch":
        def with_cover(colours: Array) -> Array:
            return np.pad(encode(colours), ((0, 0), (0, 1)), constant_values=255)

        return cls(np.zeros((1, 1, 5), np.uint8), (1, 1), strokes, with_cover, scale, axes)

    def sample(self, level: int, xs: Array, ys: Array) -> Array:
        values = super().sample(level, xs, ys).astype(np.uint16)
        cover = values[..., 4:]
        # A soft edge has mixed the labels with 0. That is undone, and 0 is kept for "unpainted".
        codes = np.clip(values[..., :4] * 255 // np.maximum(cover, 1), 1, 255)
        return (codes * (cover > 127)).astype(np.uint8)
