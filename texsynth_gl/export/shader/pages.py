"""The maps' pictures. Each has up to four channels, so that an engine samples few of them, and
holds the atlas beside the far picture, so that one fetch serves for both."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from texsynth_gl.export.shader import far
from texsynth_gl.export.shader.index import Grid
from texsynth_gl.export.shader.maps import Map
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

_BLOCK = 32  # everything lies on multiples of this, so five mipmaps keep to the parts' own grids

Channels = list[tuple[Map, int]]


class Page(NamedTuple):
    """One picture. It is named after the map in its first channel."""

    channels: Channels
    size: Pair
    atlas: Rect
    far: Rect

    @property
    def first(self) -> Map:
        return self.channels[0][0]


def pages_of(grid: Grid, maps: list[Map], powers_of_two: bool) -> list[Page]:
    return [_page(grid, channels, powers_of_two) for channels in _packed(maps)]


def _packed(maps: list[Map]) -> list[Channels]:
    """Colours and vectors stay together. Lone channels fill the room that those leave."""
    lone = [one for one in maps if one.name == "orm" or one.pixels.shape[2] == 1]
    pages = [[(one, n) for n in one.stored] for one in maps if one not in lone and one.stored]
    for one in lone:
        alike = (one.pixels.shape[:2], one.exact)
        # Alpha can't hold a nought, which an exact map may need.
        fitting = [
            page for page in pages if (page[0][0].pixels.shape[:2], page[0][0].exact) == alike
        ]
        own: Channels = []
        for channel in one.stored:
            roomy = (page for page in fitting if len(page) < 4 - one.exact)
            next(roomy, own).append((one, channel))
        pages += [own] if own else []
    return pages


def _page(grid: Grid, channels: Channels, powers_of_two: bool) -> Page:
    # The atlas is drawn until a pixel is as wide as a far texel, and then it is up to eight long.
    map = channels[0][0]
    gutter = _blocks(max(4 * far.texel_of(grid), *grid.margin) * max(map.ratio))
    atlas = Rect(gutter, gutter, *map.pixels.shape[1::-1])
    small = Rect(_BLOCK, _BLOCK, *far.size_of(grid))
    width, height = _blocks(atlas.right + gutter), _blocks(atlas.bottom + gutter)
    pages = []
    for place in (small.moved(width, 0), small.moved(0, height)):
        right, bottom = (_blocks(edge + _BLOCK) for edge in (place.right, place.bottom))
        pages.append(Page(channels, (max(width, right), max(height, bottom)), atlas, place))
    if map.blend.wrap[0] and atlas.width == small.width and atlas.width.bit_count() == 1:
        # Both parts span the picture, whose own wrapping is then their gutter.
        size = atlas.width, pages[1].size[1]
        pages = [Page(channels, size, atlas._replace(x=0), pages[1].far._replace(x=0))]
    if powers_of_two:
        pages = [page._replace(size=_powers_of_two(*page.size)) for page in pages]
    return min(pages, key=lambda page: (max(page.size), math.prod(page.size)))


def _powers_of_two(width: int, height: int) -> Pair:
    return 1 << (width - 1).bit_length(), 1 << (height - 1).bit_length()


def _blocks(length: float) -> int:
    return math.ceil(length / _BLOCK) * _BLOCK


def picture(page: Page, far_pictures: Mapping[Map, Array]) -> Array:
    """What the gutters leave has the mean colour, since the last mipmaps take in everything."""
    # Engines unpack a picture of two channels in different ways.
    channels = page.channels + page.channels[-1:] * (len(page.channels) == 2)
    atlas = np.dstack([one.pixels[..., n] for one, n in channels])
    small = np.dstack([far_pictures[one][..., n] for one, n in channels])
    result = np.empty((*page.size[::-1], len(channels)), np.uint8)
    result[0] = np.rint(small[::3, ::3].mean((0, 1)))
    result[1:] = result[0]
    for pixels, place, gutter, wrap in (
        (atlas, page.atlas, page.atlas.y, page.first.blend.wrap),
        (small, page.far, _BLOCK, (True, True)),
    ):
        area = place.grown(gutter).overlap(Rect(0, 0, *page.size))
        for axis, lines, wraps in zip(
            (1, 0), (area.xs - place.x, area.ys - place.y), wrap, strict=True
        ):
            pixels = pixels.take(lines, axis, mode="wrap" if wraps else "clip")
        result[area.within()] = pixels
    if len(channels) == 4 and channels[3][0] is not page.first:
        np.maximum(result[..., 3], 1, out=result[..., 3])  # importers repaint transparent pixels
    return result
