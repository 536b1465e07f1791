"""Pages: the pictures that hold a shader's maps.

A page has up to four channels, of one map or several, so that the shader needs few samplers. It
holds two parts side by side, so that one fetch serves for either:

- The atlas, which the index points into.
- The far picture: the whole period at a small size, which stands in for a baked tile's coarser
  mipmaps. Once a screen pixel covers many samples, one look-up in the index can't represent them
  all, and the atlas's own mipmaps run its pieces together.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from texsynth_gl.export.shader.description import PageSpec
from texsynth_gl.export.shader.index import BORDER, NO_OFFSET, PeriodSamples, SampleGrid
from texsynth_gl.export.shader.maps import ShaderMap
from texsynth_gl.image.filters import fold
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

# Both parts of a page lie on multiples of this, so that five mipmaps keep to the parts' own grids.
_ALIGNMENT = 32
_FINEST_FAR_TEXEL = 8  # pixels; a far picture then costs a 64th of a baked tile
_AMPLE_FAR_SIDE = 2048  # a far picture gets coarser texels rather than grow beyond this
_TEXELS_IN_PATCH = 8  # with fewer, seams would flicker before the far picture took over
_REPEATING_FAR = 224, 4  # both of those, for a layer that repeats in order to save memory
_SURE_SIDE = 4096
_ROWS = 32  # a few rows of a far picture at a time stay in the processor's cache

# The channels of one page: for each, a map and the number of a channel in that map.
_Channels = list[tuple[ShaderMap, int]]


class Page(NamedTuple):
    """The layout of one page of `size` pixels, with the places of its `atlas` and `far` parts."""

    channels: _Channels
    size: Pair
    atlas: Rect
    far: Rect

    @property
    def first(self) -> ShaderMap:
        """The map in the first channel, after which the page is named."""
        return self.channels[0][0]

    @property
    def spec(self) -> PageSpec:
        names = [one.name for one, _ in self.channels]
        prefiltered = self.first.density / max(self.first.scale)
        return PageSpec(self.atlas, self.far, self.first.exact, names, prefiltered)


def pages_of(grid: SampleGrid, maps: list[ShaderMap], powers_of_two: bool) -> list[Page]:
    """Lays out the pages for `maps`, with sides that are `powers_of_two` if the engine needs so."""
    return [_laid_out(grid, channels, powers_of_two) for channels in _grouped_channels(maps)]


def _grouped_channels(maps: list[ShaderMap]) -> list[_Channels]:
    """The channels of each page. Colours and vectors stay together; scalars fill the gaps."""
    loose = [one for one in maps if one.name == "orm" or one.pixels.shape[2] == 1]
    pages = [[(one, n) for n in one.stored] for one in maps if one not in loose and one.stored]
    for one in loose:
        alike = (one.size, one.exact)
        # Maps share a page only if they have one size, and are filtered alike.
        fitting = [page for page in pages if (page[0][0].size, page[0][0].exact) == alike]
        own: _Channels = []
        for channel in one.stored:
            # Alpha must never be 0 (see `page_picture`), a value that an exact map may need.
            with_room = (page for page in fitting if len(page) < 4 - one.exact)
            next(with_room, own).append((one, channel))
        pages += [own] if own else []
    return pages


def _laid_out(grid: SampleGrid, channels: _Channels, powers_of_two: bool) -> Page:
    """The most compact page for `channels`, with a gutter around each part for filtering."""
    map = channels[0][0]
    # The atlas is in use until a screen pixel is as wide as a far texel. Anisotropic filtering
    # makes that pixel up to eight texels long, so it reaches four beyond the atlas.
    # A layer that repeats to save memory lets the ends of its longest pixels stray instead.
    reach = 4 * (_FINEST_FAR_TEXEL if grid.repeating else far_texel(grid))
    gutter = _aligned(max(reach, *grid.margin) * max(map.ratio) * max(map.density, 1))
    atlas = Rect(gutter, gutter, *map.size)
    far = Rect(_ALIGNMENT, _ALIGNMENT, *_far_size(grid))
    width, height = _aligned(atlas.right + gutter), _aligned(atlas.bottom + gutter)
    # Two candidates: the far picture to the right of the atlas, or below it.
    pages = []
    for place in (far.moved(width, 0), far.moved(0, height)):
        right, bottom = (_aligned(edge + _ALIGNMENT) for edge in (place.right, place.bottom))
        pages.append(Page(channels, (max(width, right), max(height, bottom)), atlas, place))
    if map.blend.wrap[0] and atlas.width.bit_count() == 1:
        # A third: a part that spans the picture has the picture's own wrapping as its gutter.
        below = pages[1].far._replace(x=0) if far.width == atlas.width else pages[1].far
        if below.right + below.x <= atlas.width:
            size = atlas.width, pages[1].size[1]
            pages.append(Page(channels, size, atlas._replace(x=0), below))
    if powers_of_two:
        pages = [page._replace(size=_powers_of_two(*page.size)) for page in pages]
    # The least memory, among those that every engine can load.
    return min(pages, key=lambda page: (max(*page.size, _SURE_SIDE), math.prod(page.size)))


def _powers_of_two(width: int, height: int) -> Pair:
    return 1 << (width - 1).bit_length(), 1 << (height - 1).bit_length()


def _aligned(length: float) -> int:
    return math.ceil(length / _ALIGNMENT) * _ALIGNMENT


def page_picture(page: Page, far_pictures: Mapping[ShaderMap, Array]) -> Array:
    """A page's (H, W, channels) pixels, given each map's far picture.

    Unused room gets the mean colour, since the smallest mipmaps average the whole page.
    """
    # Engines unpack a picture of two channels in different ways.
    channels = page.channels + page.channels[-1:] * (len(page.channels) == 2)
    atlas = np.dstack([one.shown[..., n] for one, n in channels])
    far = np.dstack([far_pictures[one][..., n] for one, n in channels])
    result = np.empty((*page.size[::-1], len(channels)), np.uint8)
    result[0] = np.rint(far[::3, ::3].mean((0, 1)))
    result[1:] = result[0]
    for pixels, place, gutter, wrap in (
        (atlas, page.atlas, page.atlas.y, page.first.blend.wrap),
        (far, page.far, _ALIGNMENT, (True, True)),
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


def far_texel(grid: SampleGrid) -> int:
    """How many pixels of the period one texel of a far picture covers each way."""
    ample, in_patch = _REPEATING_FAR if grid.repeating else (_AMPLE_FAR_SIDE, _TEXELS_IN_PATCH)
    texel, coarsest = _FINEST_FAR_TEXEL, min(grid.chain.summary.patch) // in_patch
    while math.prod(grid.period) > (texel * ample) ** 2 and 2 * texel <= coarsest:
        texel *= 2
    return texel


def _far_size(grid: SampleGrid) -> Pair:
    width, height = (max(1, round(side / far_texel(grid))) for side in grid.period)
    return width, height


def far_picture(samples: PeriodSamples, map: ShaderMap) -> Array:
    """One map over the whole period, at one texel for `far_texel` pixels, as (H, W, channels).

    Rendering the period and shrinking it would take too long. Instead each texel is the mean of a
    few probes, and each probe reads a blurred copy of the atlas through the shift of the sample
    under it.
    """
    grid, level, offsets = samples.grid, samples.grid.sheet.level, samples.offsets.get(map)
    size, channels = _far_size(grid), map.pixels.shape[2]
    # Probes along each side of a texel: as many as the picture's size leaves affordable.
    probes = next((n for n in (8, 4, 2) if math.prod(size) * n * n <= _AMPLE_FAR_SIDE**2), 1)
    # `boxes` is flat, so a pixel's index is the sum of an entry of `across` and one of `down`.
    boxes = _box_means(map, far_texel(grid) // probes).reshape(-1, channels)
    xs, ys = (
        (start + (np.arange(n * probes) + 0.5) * period / (n * probes)).astype(np.int32) % period
        for n, start, period in zip(size, grid.origin, grid.period, strict=True)
    )
    columns, rows = ((places >> level.number) + BORDER for places in (xs, ys))
    across, down = (_map_positions(grid, map, axis) for axis in (0, 1))
    down *= map.pixels.shape[1]

    result = np.empty((*size[::-1], channels), np.uint8)
    for top in range(0, size[1], _ROWS):
        band = slice(top * probes, (top + _ROWS) * probes)
        x, y = (shift[rows[band]].take(columns, 1) for shift in samples.shifts)
        values = boxes.take(across.take(x + xs) + down.take(y + ys[band, None]), 0).astype(np.int16)
        if offsets is not None:
            offset = offsets[rows[band]].take(columns, 1).astype(np.int16) - NO_OFFSET
            _add_offsets(values[..., : offset.shape[2]], offset, map.blend.offset_limit)
        result[top : top + _ROWS] = (fold(values, probes, np.add) + probes**2 // 2) // probes**2
    return result


def _map_positions(grid: SampleGrid, map: ShaderMap, axis: int) -> Array:
    """A table from a place in the period plus a shift, to the map's column (axis 0) or row."""
    places = np.arange(grid.period[axis] + grid.modulus[axis]) % grid.modulus[axis]
    pixels = np.rint((places - grid.margin[axis]) * map.ratio[axis]).astype(np.int32)
    return np.clip(pixels, 0, map.pixels.shape[1 - axis] - 1)


def _box_means(map: ShaderMap, side: int) -> Array:
    """The map under a box blur that is `side` pixels of the exemplar wide.

    Each box is centred on its pixel's top left corner, but a box of one pixel is that pixel.
    """
    # Seven bits of fraction, and one bit of room for the sum of two. Each octave doubles the box.
    values = map.pixels.astype(np.uint16) << 7
    for axis, ratio, wraps in zip((1, 0), map.ratio, map.blend.wrap, strict=True):
        octaves, length = max(0, round(math.log2(side * ratio))), values.shape[axis]
        reached = np.arange(length + (1 << octaves) - 1) - (side > 1) * (1 << octaves >> 1)
        lines = values.take(reached, axis, mode="wrap" if wraps else "clip").swapaxes(0, axis)
        for octave in range(octaves):
            lines = (lines[: -(1 << octave)] + lines[1 << octave :]) >> 1
        values = lines.swapaxes(0, axis)
    return ((values + 64) >> 7).astype(np.uint8, "C")


def _add_offsets(values: Array, offset: Array, lift: int) -> None:
    """Adds the evening's offsets to `values` in place, as far as shaders/offsets.glsl would."""
    room = 255 - values
    lift = min(lift, NO_OFFSET)  # more would change nothing, and overflow
    least, most = np.minimum(values >> 1, lift * room), np.minimum(room >> 1, lift * values)
    values += np.clip(offset, -least, most)
