"""The stages that give each sample of a sheet an offset, which is added to one map's values.

Offsets even out the steps at seams, and make the tone drift over large distances.
"""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.chain import Chain
from texsynth_gl.engine.controls.variation import VariationField
from texsynth_gl.engine.levels import DistantStage, SheetStage
from texsynth_gl.engine.passes import even_spread
from texsynth_gl.engine.passes.even import EvenPass, HeldSamples
from texsynth_gl.engine.passes.even_mismatch import SeamMismatch
from texsynth_gl.engine.passes.tone import ToneNodes, TonePass
from texsynth_gl.engine.pixels.taps import Blend
from texsynth_gl.engine.stages import Keep, Same, Stage
from texsynth_gl.engine.tuning import evening_reach
from texsynth_gl.image.filters import spread
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

_STRIDE = 4  # samples from one node to the next
_FADING = 4  # nodes, over which the tone comes back beside a feature or plain tiling


def _held_near(sheet: SheetStage, reach: int, rect: Rect) -> HeldSamples | None:
    """What evening must leave alone around `rect`, or None if there is no held sample or reroll.

    A held sample sways the offsets up to `reach` away, by what its own offset would have been,
    so the area is that much wider than usual.
    """
    near = rect.grown(even_spread.margin(reach) + 1)
    held = sheet.held(area := near.grown(reach))
    if held is None and not sheet.rerolled(near):
        return None
    held = np.zeros(area.size[::-1], bool) if held is None else held
    return HeldSamples(area, held, sheet.redone(area))


class EvenedStage(Stage):
    """The sheet with an offset for each sample, which hides the steps in one map's values at
    seams.

    Offsets fade out over `reach` samples. passes/even.py says how they are found.
    """

    bytes_per_texel = 16
    tile_side = 32

    def __init__(self, sheet: SheetStage, mismatch: SeamMismatch, reach: int) -> None:
        self.inputs, self.level = (sheet,), sheet.level
        self._sheet, self._mismatch, self._reach = sheet, mismatch, reach
        self._holding = lru_cache(2)(partial(_held_near, sheet, reach))
        self.recipe = sheet.recipe, Same(mismatch.image), reach

    def needs(self, rect: Rect) -> tuple[Rect]:
        holding = self._holding(rect)
        return (holding.area if holding else rect.grown(even_spread.margin(self._reach) + 1),)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        holding = self._holding(rect)
        return backend.apply(EvenPass(rect, inputs[0], self._mismatch, self._reach, holding))


class ToneGrid:
    """The nodes of one sheet. A tile's samples are shared out among a whole number of them."""

    def __init__(self, sheet: SheetStage | DistantStage, field: VariationField) -> None:
        self.sheet, self.field, self.far = sheet, field, isinstance(sheet, DistantStage)
        counts = [axis.count(sheet.level.number) or _STRIDE for axis in sheet.level.axes]
        self._ratios = [(count, max(count // _STRIDE, 1)) for count in counts]  # samples to nodes
        self._last: tuple[Rect, ToneNodes] | None = None

    def _places(self, rect: Rect) -> list[Array]:
        """Where the columns and rows of `rect` lie, in 64ths of a node."""
        pairs = zip((rect.xs, rect.ys), self._ratios, strict=True)
        return [
            (at // samples * nodes << 6) + (at % samples * nodes << 6) // samples
            for at, (samples, nodes) in pairs
        ]

    def samples(self, rect: Rect, margin: int) -> list[Array]:
        """The columns and rows under the nodes around `rect`, with `margin` more at either end."""
        found = []
        for start, length, (samples, nodes) in zip(
            rect.origin, rect.size, self._ratios, strict=True
        ):
            first, last = (at * nodes // samples for at in (start, start + length - 1))
            found.append(-(-np.arange(first - margin, last + margin + 2) * samples // nodes))
        return found

    def nodes(self, rect: Rect) -> ToneNodes:
        """The last result is kept, since every map asks for the same window."""
        last = self._last
        if not last or last[0] != rect:
            self._last = last = rect, self._nodes(rect)
        return last[1]

    def _nodes(self, rect: Rect) -> ToneNodes:
        level, (columns, rows) = self.sheet.level, self.samples(rect, 1)
        xs, ys = (
            axis.position(level.number, at[1:-1])
            for axis, at in zip(level.axes, (columns, rows), strict=True)
        )
        across, down = (at - (at[0] & ~63) for at in self._places(rect))
        tones = self.field.tones(xs, ys, _STRIDE * level.spacing, self.far)
        return ToneNodes((columns, rows), (across, down), tones, self._fades(rect))

    def _fades(self, rect: Rect) -> Array | None:
        """A byte for each node, which is 0 if any sample that it sways is held."""
        columns, rows = self.samples(rect, _FADING + 1)
        area = Rect.between(columns[0], rows[0], columns[-1] + 1, rows[-1] + 1)
        if (held := self.sheet.held(area)) is None:
            return None
        held = np.logical_or.reduceat(held, rows - rows[0], 0)
        held = np.logical_or.reduceat(held, columns - columns[0], 1)[..., None]
        clear = np.zeros(held.shape, np.int32)
        for _ in range(_FADING):
            held = spread(held, 1, np.maximum)
            clear += ~held
        inner = slice(_FADING + 1, -_FADING - 1)
        return (255 * clear[inner, inner] // _FADING).astype(np.uint8)


class ToneStage(Stage):
    """A sheet with offsets for one map: those of `evened`, if any, and the drift of tone."""

    keep = Keep.NEVER  # cheaper to redo

    def __init__(self, grid: ToneGrid, evened: EvenedStage | None, responses: Array) -> None:
        self._grid, self._responses, self.level = grid, responses, grid.sheet.level
        self.inputs = (grid.sheet, evened) if evened else (grid.sheet,)
        self.recipe = self.inputs[-1].recipe, responses.tobytes()

    def needs(self, rect: Rect) -> tuple[Rect, ...]:
        columns, rows = self._grid.samples(rect, 1)
        around = Rect.between(columns[0], rows[0], columns[-1] + 1, rows[-1] + 1)
        return (around, rect)[: len(self.inputs)]

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        grid, field = self._grid, self._grid.field
        evened = inputs[1] if len(inputs) > 1 else None
        levelling = 0 if grid.far else field.levelling  # patches drawn by chance have no blotches
        parameters = field.shades, field.shift, levelling, self._responses
        return backend.apply(TonePass(rect, inputs[0], evened, grid.nodes(rect), *parameters))


Sheet = SheetStage | DistantStage | EvenedStage | ToneStage


class Offsets:
    """Builds the stages that add offsets to the sheets of one chain."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._grids: dict[Stage, ToneGrid] = {}

    def added(
        self,
        sheet: SheetStage | DistantStage,
        atlas: Array,
        mipmap: Array,
        ratio: tuple[float, float],
        blend: Blend,
    ) -> tuple[Sheet, Blend]:
        """The sheet to look a map up through, and the blend that goes with it.

        `mipmap` is the level of the map's `atlas` that is looked up, at `ratio` pixels for each of
        the colours'.
        """
        chain, evened = self._chain, None
        if blend.evened and chain.tuning.even and isinstance(sheet, SheetStage):
            mismatch = SeamMismatch(chain.analysis, sheet.level, mipmap, ratio, blend)
            evened = EvenedStage(sheet, mismatch, evening_reach(chain.summary, sheet.level.number))
        if blend.evened and chain.drifts and chain.variation:
            grid = self._grids.setdefault(sheet, ToneGrid(sheet, chain.variation))
            return ToneStage(grid, evened, chain.variation.responses(atlas, blend)), blend
        return evened or sheet, replace(blend, evened=bool(evened))
