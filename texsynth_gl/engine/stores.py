"""Stores compute stages, and differ in what they remember from one window to the next.

- `WindowStore` serves one window, and is then dropped. The other two use it to compute.
- `SlidingStore` serves a window that moves: the viewer, and the parts of a large render.
- `TileStore` serves scattered points.

`Memo` is for what isn't a stage: tables that an edited texture takes over from the one before.
"""

from abc import ABC, abstractmethod
from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import reduce
from operator import attrgetter
from typing import TypeVar, cast

import numpy as np

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.passes.copy import CopyPass
from texsynth_gl.engine.stages import NOTHING, Keep, Request, Stage, with_inputs
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

_UNNEEDED = Buffer(None, NOTHING, NOTHING)


class Dependencies:
    """What some requests depend on: the `areas` of each stage, and its number of `readers`.

    With `keep`, the search stops at inputs that are worth keeping to that degree, and lists them in
    `kept` for a longer-lived store to supply.
    """

    def __init__(self, requests: Iterable[Request], keep: Keep | None = None) -> None:
        self.areas: dict[Stage, Rect] = {}
        self.readers: Counter[Stage] = Counter()
        self.kept: list[Request] = []
        waiting: dict[Stage, Rect] = {}

        def want(stage: Stage, rect: Rect) -> None:
            if rect.area:
                waiting[stage] = waiting[stage].union(rect) if stage in waiting else rect
                self.readers[stage] += 1

        for request in requests:
            want(*request)
        asked = set(waiting)
        while waiting:
            # Deepest first, so that all of a stage's readers have added their areas by its turn.
            stage = max(waiting, key=attrgetter("depth"))
            self.areas[stage] = rect = waiting.pop(stage)
            if keep is not None and stage.keep >= keep and stage not in asked:
                self.kept.append((stage, rect))
                continue
            for request in zip(stage.inputs, stage.needs(rect), strict=True):
                want(*request)


class WindowStore:
    """The store for one window. Whatever the window's maps and bands share is computed once.

    `given` has buffers that are known already.
    """

    def __init__(
        self, backend: Backend, dependencies: Dependencies, given: Mapping[Stage, Buffer] = {}
    ) -> None:
        self._backend, self._dependencies, self._held = backend, dependencies, dict(given)

    def get(self, stage: Stage, rect: Rect) -> Buffer:
        """A buffer that is valid over at least `rect`."""
        if not rect.area:
            return _UNNEEDED
        if stage in self._held and self._held[stage].valid.holds(rect):
            return self._held[stage]
        if not stage.in_pixels:  # small enough to compute for the whole window at once
            rect = self._dependencies.areas.get(stage, rect).union(rect)
        inputs = map(self.get, stage.inputs, stage.needs(rect))
        buffer = stage.compute(self._backend, rect, *inputs)
        if self._dependencies.readers[stage] > 1 or (
            stage.keep <= Keep.SAMPLING and not stage.in_pixels
        ):
            self._held[stage] = buffer
        return buffer


def computed(backend: Backend, stage: Stage, rect: Rect) -> Array:
    """A rectangle of one stage as an array, computed without any cache."""
    return backend.read(WindowStore(backend, Dependencies([(stage, rect)])).get(stage, rect), rect)


class KeepingStore(ABC):
    """A store that outlasts a window, and holds the stages that are worth keeping to the degree
    `keep`. `computed` counts the texels that it has computed for them."""

    def __init__(self, backend: Backend, keep: Keep) -> None:
        self.backend, self._keep = backend, keep
        self.computed = 0

    @abstractmethod
    def get(self, stage: Stage, rect: Rect) -> Buffer:
        """A buffer that is valid over at least `rect`, and that is kept."""

    def window(self, requests: Iterable[Request]) -> WindowStore:
        """A store for these requests, which starts with the kept stages that they depend on."""
        dependencies = Dependencies(requests, self._keep)
        return WindowStore(self.backend, dependencies, self._kept_for(dependencies))

    def _kept_for(self, dependencies: Dependencies) -> dict[Stage, Buffer]:
        return {stage: self.get(stage, rect) for stage, rect in dependencies.kept}

    def _joined(self, rect: Rect, parts: Sequence[Buffer]) -> Buffer:
        """The parts as one buffer over `rect`. If all parts are arrays, nothing is uploaded."""
        on_host = all(isinstance(part.data, np.ndarray) for part in parts)
        copy = CopyPass(rect, parts)
        return Buffer(copy.on_numpy(), rect, rect) if on_host else self.backend.apply(copy)


class SlidingStore(KeepingStore):
    """The store for a moving window: each stage keeps its own, and computes only the strips that
    come into view (Lefebvre and Hoppe 2005, section 3.4)."""

    _WIDEST_BORDER = 64  # samples; any wider, and the frame that computes it would stutter

    def __init__(self, backend: Backend, keep: Keep) -> None:
        super().__init__(backend, keep)
        self._kept: dict[Hashable, tuple[Hashable, Buffer]] = {}

    def keep_only(self, stages: Iterable[Stage]) -> None:
        """Drop every window that neither these stages nor their inputs could use."""
        recipes = {stage.recipe for stage in with_inputs(stages)}
        self._kept = {slot: kept for slot, kept in self._kept.items() if kept[0] in recipes}

    def get(self, stage: Stage, rect: Rect, slot: Hashable = None) -> Buffer:
        """One window is kept for each `slot`, which by default is the stage's recipe. Stages
        that are given the same slot replace each other."""
        slot = slot or stage.recipe
        recipe, held = self._kept.get(slot, (None, _UNNEEDED))
        if recipe == stage.recipe and held.valid.holds(rect):
            return held
        # If over half of the rectangle is held, only the strips that are new are computed.
        if recipe == stage.recipe and 2 * held.valid.overlap(rect).area > rect.area:
            if not rect.holds(held.valid):  # it is moving, and not just growing
                border = min(min(rect.size) // 8, self._WIDEST_BORDER // stage.samples_per_texel)
                rect = _with_border(rect, held.valid, max(border, 2))
            parts = [held._replace(valid=held.valid.overlap(rect))]
            strips = rect.without(parts[0].valid)
        else:
            parts, strips = [], [rect]
        if stage.keep == Keep.ALWAYS:  # each strip's margin would cost more than strips save
            parts, strips = [], [rect]
        given = self._kept_for(Dependencies([(stage, rect)], self._keep))
        for strip in strips:
            store = WindowStore(self.backend, Dependencies([(stage, strip)], self._keep), given)
            parts.append(store.get(stage, strip))
            self.computed += strip.area
        buffer = self._joined(rect, parts) if parts[1:] else parts[0]
        self._kept[slot] = stage.recipe, buffer
        return buffer


def _with_border(rect: Rect, held: Rect, border: int) -> Rect:
    """`rect` grown by `border` on the sides where it has moved out of `held`, and on the other
    sides by as much of that as is held already.

    A strip has a fixed cost in padding and draw calls, which the border spreads over many frames.
    """
    widest = rect.grown(border)
    left = widest.x if rect.x < held.x else held.x
    top = widest.y if rect.y < held.y else held.y
    right = widest.right if rect.right > held.right else held.right
    bottom = widest.bottom if rect.bottom > held.bottom else held.bottom
    return Rect.between(left, top, right, bottom).overlap(widest)


class TileStore(KeepingStore):
    """The store for scattered requests: tiles of each stage, of which the least recently used are
    dropped first (Wei and Levoy 2003, section 3.2)."""

    def __init__(self, backend: Backend, budget: int) -> None:
        super().__init__(backend, Keep.SAMPLING)
        self.budget, self.bytes = budget, 0
        self._tiles: OrderedDict[Request, Buffer] = OrderedDict()

    def get(self, stage: Stage, rect: Rect) -> Buffer:
        side = stage.tile_side
        tiles = [cell.scaled(side, side) for cell in rect.grid_cells(side).split(1, 1)]
        held = {tile: self._tiles[stage, tile] for tile in tiles if (stage, tile) in self._tiles}
        if missing := [tile for tile in tiles if tile not in held]:
            held |= self._compute(stage, missing)
        parts = [held[tile] for tile in tiles]
        for tile, part in zip(tiles, parts, strict=True):  # each becomes the most recently used
            if self._tiles.pop((stage, tile), None) is None:
                self.bytes += part.rect.area * stage.bytes_per_texel
            self._tiles[stage, tile] = part
        self.trim()
        return self._joined(rect, parts) if parts[1:] else parts[0]

    def _compute(self, stage: Stage, tiles: list[Rect]) -> dict[Rect, Buffer]:
        """Compute these tiles together. One by one, each would pay for its own padding at every
        coarser level."""
        area = reduce(Rect.union, tiles)
        whole = self.window([(stage, area)]).get(stage, area)
        self.computed += whole.rect.area * stage.samples_per_texel
        if whole.rect == tiles[0]:
            return {area: whole}
        return {tile: self._joined(tile, [whole]) for tile in tiles}

    def trim(self) -> None:
        """Drop the least recently used tiles until the rest fit in the budget."""
        while self.bytes > self.budget:
            (stage, _), buffer = self._tiles.popitem(last=False)
            self.bytes -= buffer.rect.area * stage.bytes_per_texel


T = TypeVar("T")


class Memo:
    """Values that one chain hands on to the next, so that moving a slider redoes little.

    A memo holds only what its own chain asks for, so nothing piles up over many edits.
    """

    def __init__(self, previous: "Memo | None") -> None:
        self.own: dict[Hashable, object] = {}
        self._inherited = previous.own if previous else {}

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        """The value for `key`: this memo's own, the previous memo's, or else a new one from
        `make`."""
        if key not in self.own:
            self.own[key] = self._inherited[key] if key in self._inherited else make()
        return cast(T, self.own[key])

    def drop_unused(self) -> None:
        """Let go of the previous memo's values that have not been asked for."""
        self._inherited = {}
