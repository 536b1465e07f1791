"""Images that lie over the output, with the strokes painted on them: randomness and guides."""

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
    """Bytes at any position of the canvas. Beyond the image its edge pixels go on for ever.

    `density` is the image's pixels for each pixel of the canvas, and `scale` the user's.
    """

    image: Array
    density: tuple[float, float]
    strokes: tuple[Stroke, ...]
    encode: Callable[[Array], Array]
    scale: tuple[float, float]
    axes: Axes

    def __post_init__(self) -> None:
        self._mipmaps = [self.image]

    def unpainted(self, level: int, xs: Array, ys: Array) -> Array:
        """The mean over about 2**level pixels around each point of the grid `xs` by `ys`."""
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
        """The same, under the strokes."""
        values = self.unpainted(level, xs, ys)
        if self.strokes:
            places = [axis.fold(p) for axis, p in zip(self.axes, (xs, ys), strict=True)]
            x, y = ((p + 0.5) * scale - 0.5 for p, scale in zip(places, self.scale, strict=True))
            across, down = (round(a.period * s) for a, s in zip(self.axes, self.scale, strict=True))
            softness = (1 << level) * self.scale[0]
            brush.paint_all(
                values,
                x,
                y,
                self.strokes,
                lambda colour: self.encode(colour[None])[0],
                softness,
                (across, down),
            )
        return values


class Sketch(OutputField):
    """Labels that are only painted. Where they aren't, all four bytes are 0: anything will do."""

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
        codes = np.clip(values[..., :4] * 255 // np.maximum(cover, 1), 1, 255)
        return (codes * (cover > 127)).astype(np.uint8)
