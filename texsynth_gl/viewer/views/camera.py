"""`Camera`: which part of the endless texture, or of the photo, is in view."""

import math
from typing import NamedTuple

import numpy as np

from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.settings import MAX_POSITION

Point = tuple[float, float]

CLOSEST = 32.0  # the greatest zoom
# How far the centre may be from the origin. It leaves room for the widest view on either side.
REACH = MAX_POSITION - (1 << 20)


class Camera(NamedTuple):
    """The part of a picture that is in view.

    `centre` is a point of the picture. `zoom` is the screen's pixels for each pixel of the picture,
    and `size` counts the screen's pixels. Methods return a new camera.
    """

    centre: Point = (0.0, 0.0)
    zoom: float = 1.0
    size: Pair = (1, 1)

    @property
    def corner(self) -> Point:
        """The point at the top left, snapped to a screen pixel so that 100% resamples nothing."""
        x, y = (
            math.floor(middle * self.zoom - side / 2 + 0.5) / self.zoom
            for middle, side in zip(self.centre, self.size, strict=True)
        )
        return x, y

    def to_texture(self, pixel: Point) -> Point:
        """The point of the picture under a pixel of the view."""
        x, y = self.corner
        return x + pixel[0] / self.zoom, y + pixel[1] / self.zoom

    def to_screen(self, point: Point) -> Point:
        """The pixel of the view that shows a point of the picture."""
        x, y = self.corner
        return (point[0] - x) * self.zoom, (point[1] - y) * self.zoom

    def visible(self, level: int = 0) -> Rect:
        """The rectangle that is in view, in pixels of a mipmap level."""
        low = (math.floor(edge / 2**level) for edge in self.corner)
        high = (math.ceil(edge / 2**level) for edge in self.to_texture(self.size))
        return Rect.between(*low, *high)

    def at(self, centre: Point) -> "Camera":
        """The camera centred on a point, or as near to it as `REACH` allows."""
        x, y = (min(max(value, -REACH), REACH) for value in centre)
        return self._replace(centre=(x, y))

    def dragged(self, x: float, y: float) -> "Camera":
        """The camera after the picture is dragged by this many pixels of the screen."""
        return self.at((self.centre[0] - x / self.zoom, self.centre[1] - y / self.zoom))

    def zoomed(self, zoom: float, farthest: float, about: Point | None = None) -> "Camera":
        """The camera at another zoom, from `farthest` to `CLOSEST`.

        What lies under the view's pixel `about` stays there. A zoom that is all but a power of two
        snaps to it, so that rounding in the wheel's steps doesn't blur the picture.
        """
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
