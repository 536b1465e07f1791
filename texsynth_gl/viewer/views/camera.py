"""Which part of the endless texture the canvas shows."""

import math
from typing import NamedTuple

import numpy as np

from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.settings import MAX_POSITION

Point = tuple[float, float]

CLOSEST = 32.0
# Leaves room for the widest view on either side of the centre.
REACH = MAX_POSITION - (1 << 20)


class Camera(NamedTuple):
    """The part of a picture that is in view.

    `zoom` is pixels of the screen for each of the texture. `size` counts those of the screen.
    """

    centre: Point = (0.0, 0.0)
    zoom: float = 1.0
    size: Pair = (1, 1)

    @property
    def corner(self) -> Point:
        """On a whole pixel of the screen, so that at 100% nothing is resampled."""
        x, y = (
            math.floor(middle * self.zoom - side / 2 + 0.5) / self.zoom
            for middle, side in zip(self.centre, self.size, strict=True)
        )
        return x, y

    def to_texture(self, pixel: Point) -> Point:
        x, y = self.corner
        return x + pixel[0] / self.zoom, y + pixel[1] / self.zoom

    def to_screen(self, point: Point) -> Point:
        x, y = self.corner
        return (point[0] - x) * self.zoom, (point[1] - y) * self.zoom

    def visible(self, level: int = 0) -> Rect:
        """In pixels of a mipmap level."""
        low = (math.floor(edge / 2**level) for edge in self.corner)
        high = (math.ceil(edge / 2**level) for edge in self.to_texture(self.size))
        return Rect.between(*low, *high)

    def at(self, centre: Point) -> "Camera":
        x, y = (min(max(value, -REACH), REACH) for value in centre)
        return self._replace(centre=(x, y))

    def dragged(self, x: float, y: float) -> "Camera":
        return self.at((self.centre[0] - x / self.zoom, self.centre[1] - y / self.zoom))

    def zoomed(self, zoom: float, farthest: float, about: Point | None = None) -> "Camera":
        """What lies under the pixel `about` stays there."""
        zoom = min(max(zoom, farthest), CLOSEST)
        power = 2.0 ** round(math.log2(zoom))
        zoom = power if math.isclose(zoom, power, rel_tol=1e-6) else zoom
        if about is None:
            return self._replace(zoom=zoom)
        x, y = (about[axis] - self.size[axis] / 2 for axis in (0, 1))
        return self.dragged(-x, -y)._replace(zoom=zoom).dragged(x, y)


def mesh(rect: Rect, cells: int = 1) -> Array:
    """The x and y of the corners of a grid over a rectangle, of shape (cells + 1, cells + 1, 2)."""
    return np.mgrid[: cells + 1, : cells + 1].T / cells * rect.size + rect.origin
