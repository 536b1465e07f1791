"""A map's atlas and its far picture side by side in one file, so that one fetch serves for both."""

import math
from typing import NamedTuple

import numpy as np

from texsynth_gl.base.geometry import Pair, Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.export.shader import far
from texsynth_gl.export.shader.index import Grid
from texsynth_gl.export.shader.maps import Map

_BLOCK = 32  # everything lies on multiples of this, so five mipmaps keep to the parts' own grids
_FAR_GUTTER = 2 * _BLOCK


class Page(NamedTuple):
    size: Pair
    atlas: Rect
    far: Rect


def page_of(grid: Grid, map: Map) -> Page:
    # The atlas is drawn until a pixel is as wide as a far texel, and then it is up to eight long.
    gutter = _blocks(max(4 * far.texel_of(grid), *grid.margin) * max(map.ratio))
    atlas = Rect(gutter, gutter, *map.pixels.shape[1::-1])
    small = Rect(_FAR_GUTTER, _FAR_GUTTER, *far.size_of(grid))
    width, height = _blocks(atlas.right + gutter), _blocks(atlas.bottom + gutter)
    pages = []
    for place in (small.moved(width, 0), small.moved(0, height)):
        right, bottom = (_blocks(edge + _FAR_GUTTER) for edge in (place.right, place.bottom))
        pages.append(Page((max(width, right), max(height, bottom)), atlas, place))
    return min(pages, key=lambda page: (max(page.size), math.prod(page.size)))


def _blocks(length: float) -> int:
    return math.ceil(length / _BLOCK) * _BLOCK


def picture(page: Page, map: Map, far_picture: Array) -> Array:
    """What the gutters leave has the mean colour, since the last mipmaps take in everything."""
    result = np.empty((*page.size[::-1], far_picture.shape[2]), np.uint8)
    result[0] = np.rint(far_picture[::3, ::3].mean((0, 1)))
    result[1:] = result[0]
    for pixels, place, gutter, wrap in (
        (map.pixels, page.atlas, page.atlas.x, map.blend.wrap),
        (far_picture, page.far, _FAR_GUTTER, (True, True)),
    ):
        area = place.grown(gutter)
        for axis, lines, wraps in zip(
            (1, 0), (area.xs - place.x, area.ys - place.y), wrap, strict=True
        ):
            pixels = pixels.take(lines, axis, mode="wrap" if wraps else "clip")
        result[area.within()] = pixels
    return result
