"""index.png: the small picture that tells a shader which part of the exemplar lies where.

For each sample of one period it holds a shift, and an offset for each channel whose seams are
evened. A shift is the sample's place in the atlas less its place in the period, so it is constant
over a patch. An offset is added to the colour, and is smooth away from seams.

Both therefore compress well. Only every `BLOCK`th sample is kept each way; these are the coarse
samples. A block between four of them gets a slot with all its samples only if it needs one, and a
directory gives each block's slot.

    shifts     | offsets  | more offsets ...    Planes of three channels, side by side. In each,
    -----------+----------+-----------------    the coarse samples lie top left, and the slots
    directory  | salience | more tables         fill the rest.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import accumulate, product

import numpy as np
from msgspec.structs import replace
from numpy.lib.stride_tricks import sliding_window_view

from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Backend
from texsynth_gl.engine.chain import Chain
from texsynth_gl.engine.levels import SheetStage
from texsynth_gl.engine.pixels.offsets import Offsets
from texsynth_gl.engine.selection import Selection
from texsynth_gl.engine.stores import Dependencies, WindowStore
from texsynth_gl.errors import TexsynthWarning
from texsynth_gl.export.shader.description import FloatPair, IndexLayout
from texsynth_gl.export.shader.maps import ShaderMap
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.scene.layouts import layout_for

NO_OFFSET = 128  # the byte that stands for an offset of 0
BLOCK = 4  # samples along a block's side
# Samples of the neighbouring repeats that surround the period, so that no shader has to wrap. Two
# would do. A whole block puts the blocks' corners on the nodes between which the tone is filtered,
# so that blocks need no slot for it.
BORDER = BLOCK
_SLOT = BLOCK + 1  # a block keeps the samples on all its sides, so a look-up never leaves it
_TOLERANCE = 3  # 8-bit steps by which an offset may differ from what its block's corners give
_RGB_NUMBERS = 1 << 12  # numbers from here up need the alpha channel too
_TILE = 512  # samples along the side of one step of the work


@dataclass(frozen=True, eq=False)
class SampleGrid:
    """The finest level's samples over one period of a tiling texture.

    `origin` is the pixel of the period at which UVs start. The period fits `repeats` times into the
    whole surface's.
    """

    chain: Chain
    origin: FloatPair
    repeats: Pair = (1, 1)

    @property
    def repeating(self) -> bool:
        return self.repeats != (1, 1)

    def repeats_of(self, longest: float) -> Pair:
        """How often a period of at most `longest` pixels must repeat to fill this one."""
        return math.ceil(self.period[0] / longest), math.ceil(self.period[1] / longest)

    def repeated(self, repeats: Pair) -> "SampleGrid":
        """The same texture with a period that fits so many times into this one."""
        chain, block = self.chain, BLOCK * self.sheet.level.spacing
        # Whole blocks stretch the texture by a fraction of a percent, and spare the shader the
        # work of an overhang.
        width, height = (
            side if count == 1 else max(round(side / count / block), 1) * block
            for side, count in zip(self.period, repeats, strict=True)
        )
        size, scale = chain.settings.variation_size, chain.settings.scale
        size = size and max(round(size / scale), 1)
        settings = replace(chain.settings, tile=(width, height), scale=1.0, variation_size=size)
        with warnings.catch_warnings():  # they would advise on a size that the user didn't choose
            warnings.simplefilter("ignore", TexsynthWarning)
            tiled = Chain(chain.material, chain.analysis, settings, layout_for(chain.summary.rules))
        return SampleGrid(tiled, (self.origin[0] % width, self.origin[1] % height), repeats)

    @property
    def sheet(self) -> SheetStage:
        """The stage that gives each sample's place in the atlas."""
        return self.chain.sheets[self.chain.summary.finest]

    @property
    def period(self) -> Pair:
        """In pixels of the exemplar."""
        return self.chain.axes[0].period, self.chain.axes[1].period

    @property
    def samples(self) -> Rect:
        """The period, counted in samples."""
        across, down = (axis.count(self.sheet.level.number) for axis in self.chain.axes)
        return Rect(0, 0, across, down)

    @cached_property
    def margin(self) -> Pair:
        """How far a feather may reach past an edge of the atlas that doesn't wrap."""
        level = self.sheet.level
        x, y = (0 if wraps else 2 * level.spacing for wraps in level.wrap)
        return x, y

    @property
    def modulus(self) -> Pair:
        """The atlas's size with both margins. Shifts are stored modulo this, from the margin on."""
        (width, height), (x, y) = self.sheet.level.size, self.margin
        return width + 2 * x, height + 2 * y

    def tiles(self) -> list[Rect]:
        """`samples` in nearly equal parts, each of which is one step of progress."""
        sides = (math.ceil(side / math.ceil(side / _TILE)) for side in self.samples.size)
        return list(self.samples.split(*sides))


class PeriodSamples:
    """Synthesizes all samples of one period, and gives their shifts and the offsets of `maps`.

    `backend` is the name of a back end. `tile_done` is called after each of the grid's tiles.
    `offsets` has, for each map with evened seams, (rows, columns, channels) 8-bit steps plus
    `NO_OFFSET`, with `BORDER` all round.
    """

    def __init__(
        self, grid: SampleGrid, maps: list[ShaderMap], backend: str, tile_done: Callable[[], None]
    ) -> None:
        self.grid, shape = grid, grid.samples.size[::-1]
        self._words = np.empty(shape, np.uint32)
        atlases = {one: _evened_part(one) for one in maps if one.evened}
        offsets = Offsets(grid.chain)
        self._stages = {
            one: offsets.added(grid.sheet, pixels, pixels, one.ratio, one.blend)[0]
            for one, pixels in atlases.items()
        }
        self._planes = {
            one: np.full((*shape, one.evened_channels), NO_OFFSET, np.uint8) for one in atlases
        }
        selection = Selection(backend)
        try:
            for tile in grid.tiles():
                selection.do(partial(self._make, tile), grid.chain.tables)
                tile_done()
        finally:
            selection.backend.release(list(atlases.values()))
        border = (BORDER, BORDER), (BORDER, BORDER), (0, 0)
        self.offsets = {one: np.pad(self._planes.pop(one), border, "wrap") for one in atlases}

    def _make(self, tile: Rect, backend: Backend) -> None:
        """Fills in one tile. All the maps share its samples, which stay on the back end."""
        sheet = self.grid.sheet
        stages = {one: stage for one, stage in self._stages.items() if stage is not sheet}

        def job() -> list[Array]:
            requests = [(stage, tile) for stage in (sheet, *stages.values())]
            store = WindowStore(backend, Dependencies(requests))
            return [backend.read(store.get(*request), tile) for request in requests]

        words, *evened = backend.run(job)
        self._words[tile.within()] = words[..., 0]
        for map, samples in zip(stages, evened, strict=True):
            offsets = packing.offsets_of(samples)[..., : map.evened_channels]
            levels = offsets * np.float32(255 / packing.FULL_SCALE) + np.float32(NO_OFFSET + 0.5)
            self._planes[map][tile.within()] = np.clip(levels, 0, 255)

    def _around(self, rect: Rect) -> Array:
        """The packed samples of `rect`, which may reach into the neighbouring repeats."""
        return self._words.take(rect.ys, 0, mode="wrap").take(rect.xs, 1, mode="wrap")

    @property
    def channels(self) -> list[Array]:
        """The planes of offsets that an index holds, in its order."""
        return [planes[..., n] for one, planes in self.offsets.items() for n in one.evened]

    @cached_property
    def shifts(self) -> tuple[Array, Array]:
        """The x and the y shifts, each as (rows, columns) uint16 with `BORDER` all round."""
        grid, level = self.grid, self.grid.sheet.level
        area = grid.samples.grown(BORDER)
        # A render shrinks a small overlay from a mipmap, and moves patches by whole pixels of that.
        step = 1 << max(math.floor(-math.log2(max(grid.chain.scale))) - 1, 0)
        result = np.empty((2, area.height, area.width), np.uint16)
        for band in area.split(area.width, 64):
            sources = packing.unpack(self._around(band))
            for axis, index in enumerate((band.xs, band.ys[:, None])):
                place = level.axes[axis].position(level.number, index).astype(np.int32)
                shifts = (sources[axis] - place + step // 2) // step * step
                result[axis][band.within(area)] = (shifts + grid.margin[axis]) % grid.modulus[axis]
        return result[0], result[1]


def _evened_part(map: ShaderMap) -> Array:
    """The map's atlas, without any channel that neither is evened nor weights the others."""
    return np.ascontiguousarray(
        map.pixels if map.blend.opacity else map.pixels[..., : map.evened_channels]
    )


def index_picture(
    shifts: tuple[Array, Array],
    offsets: list[Array],
    salience: Array | None = None,
    drift: Array | None = None,
    waterlines: Array | None = None,
) -> tuple[Array, IndexLayout]:
    """The pixels of index.png, and where its parts lie.

    `shifts` and each channel of `offsets` are planes with a value for every sample. `salience` is
    the table by which seams favour what stands out, if they use one. The last two are the tables of
    drift.py and covers.py.
    """
    padding = [(0, -(side - 1) % BLOCK) for side in shifts[0].shape]
    x, y, *offsets = (np.pad(plane, padding, "edge") for plane in (*shifts, *offsets))
    # Which blocks can't be rebuilt from their corners, and so need a slot.
    detailed = np.logical_or.reduce([_varies(x), _varies(y), *map(_deviates, offsets)])
    planes = [_encoded(x, y), *(np.dstack(offsets[n : n + 3]) for n in range(0, len(offsets), 3))]

    # The tables lie in a row below the planes, after the directory.
    thirds = None
    if salience is not None:
        thirds = np.dstack(np.split(np.pad(salience[..., 0], ((0, -len(salience) % 3), (0, 0))), 3))
    tables = [one for one in (thirds, drift, waterlines) if one is not None]
    *lefts, right = accumulate((one.shape[1] for one in tables), initial=detailed.shape[1])

    # The coarse samples take the first slots, so slot 0, 0 can stand for no slot.
    rows, columns = (-(-(side + 1) // _SLOT) for side in detailed.shape)
    needed = rows * columns + int(detailed.sum())
    # Slots across one plane: the picture is roughly square, unless the tables make it wider.
    across = max(columns, math.isqrt(needed // len(planes)), right // (_SLOT * len(planes)))
    free = np.ones((max(rows, -(-needed // across)), across), bool)
    free[:rows, :columns] = False
    slot_y, slot_x = (places[: detailed.sum()] for places in np.nonzero(free))
    directory = np.zeros((2, *detailed.shape), np.uint16)
    directory[:, detailed] = slot_x, slot_y

    top = len(free) * _SLOT
    parts = [
        ((n * across * _SLOT, 0), _plane_with_slots(plane, detailed, free.shape, slot_x, slot_y))
        for n, plane in enumerate(planes)
    ]
    parts.append(((0, top), _encoded(*directory)))
    parts += [((left, top), one) for left, one in zip(lefts, tables, strict=True)]
    starts = iter(lefts)
    places = [
        None if one is None else Rect(next(starts), top, *one.shape[1::-1])
        for one in (thirds, drift, waterlines)
    ]
    size = (0, 0) if salience is None else salience.shape[1::-1]
    layout = IndexLayout(across * _SLOT, (0, top), places[0], size, places[1], places[2])
    return _assembled(parts), layout


def _blocks(plane: Array) -> Array:
    """A view whose first two axes count blocks, and whose last two the samples in one."""
    return sliding_window_view(plane, (_SLOT, _SLOT), (0, 1))[::BLOCK, ::BLOCK]


def _varies(plane: Array) -> Array:
    """For each block, whether its samples differ at all."""
    blocks = _blocks(plane)
    places = product(range(_SLOT), repeat=2)
    return np.logical_or.reduce([blocks[..., y, x] != blocks[..., 0, 0] for y, x in places])


def _deviates(plane: Array) -> Array:
    """For each block, whether a bilinear filter between its corners would miss its samples."""
    coarse, blocks = plane[::BLOCK, ::BLOCK].astype(np.int16), _blocks(plane)
    result = np.zeros(blocks.shape[:2], bool)
    for y, x in product(range(_SLOT), repeat=2):
        row = coarse[:-1] * (BLOCK - y) + coarse[1:] * y
        error = row[:, :-1] * (BLOCK - x) + row[:, 1:] * x - blocks[..., y, x] * np.int16(BLOCK**2)
        result |= np.abs(error) > _TOLERANCE * BLOCK**2
    return result


def _encoded(x: Array, y: Array) -> Array:
    """Two planes of numbers below 2**15 as one 8-bit picture.

    Red and green are the low bytes of x and y, and blue has the next four bits of each. Importers
    tamper with transparent pixels, so there is an alpha only if a number needs the last three bits,
    and it counts down from opaque.
    """
    planes = [x, y, x >> 8 & 15 | y >> 8 << 4]
    if max(x.max(), y.max()) >= _RGB_NUMBERS:
        planes.append(255 - (x >> 12 | y >> 12 << 3))
    return np.stack(planes, 2, dtype=np.uint8, casting="unsafe")


def _plane_with_slots(
    plane: Array, detailed: Array, slots: Pair, slot_x: Array, slot_y: Array
) -> Array:
    """A plane's coarse samples, and its `detailed` blocks in a grid of (rows, columns) `slots`."""
    result = np.full((slots[0], _SLOT, slots[1], _SLOT, plane.shape[2]), 255, np.uint8)
    result[slot_y, :, slot_x] = np.moveaxis(_blocks(plane)[detailed], 1, 3)
    result, coarse = result.reshape(slots[0] * _SLOT, slots[1] * _SLOT, -1), plane[::BLOCK, ::BLOCK]
    result[: coarse.shape[0], : coarse.shape[1]] = coarse
    return result


def _assembled(parts: list[tuple[Pair, Array]]) -> Array:
    """One picture, white where unused, from `parts` and the (x, y) of each."""
    ends = [np.add((y, x, 0), pixels.shape) for (x, y), pixels in parts]
    result = np.full(np.max(ends, 0), 255, np.uint8)
    for ((x, y), pixels), (bottom, right, channels) in zip(parts, ends, strict=True):
        result[y:bottom, x:right, :channels] = pixels
    return result
