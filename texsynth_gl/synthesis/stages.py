"""The pipeline is a chain of stages, each a pure function of a rectangle of the one before.

A store decides what is remembered between windows. Stages keep nothing that depends on a window.
"""

from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Hashable, Iterable
from functools import reduce
from typing import Protocol

from texsynth_gl.base.geometry import Rect
from texsynth_gl.synthesis.backend import Backend, Patch

PIXEL_TILE = 64


class Stage(ABC):
    """`role` says which stage of a chain this is. Stages of equal `recipe` give equal data."""

    role: Hashable
    recipe: tuple[object, ...]
    parent: "Stage | None" = None
    is_sheet = False
    samples_per_texel = 1
    bytes_per_texel = 4
    tile_side = PIXEL_TILE

    def needs(self, rect: Rect) -> Rect:
        """The rectangle of the parent that `rect` depends on."""
        return rect

    @abstractmethod
    def compute(self, backend: Backend, rect: Rect, parent: Patch | None) -> Patch: ...


class Store(Protocol):
    backend: Backend

    def get(self, stage: Stage, rect: Rect) -> Patch:
        """A patch that is valid over at least `rect`."""


def _input(store: Store, stage: Stage, rect: Rect) -> Patch | None:
    needed = stage.needs(rect)
    return store.get(stage.parent, needed) if stage.parent and needed.area else None


class Once:
    """For one window. Several maps of it share the coordinates, which are computed once."""

    _SLACK = 2  # maps at other resolutions round the window a little differently

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self._sheets: dict[Stage, Patch] = {}
        self._held: tuple[Stage, Patch] | None = None

    def hold(self, stage: Stage, rect: Rect) -> None:
        """Compute what is about to be asked for in parts. It is kept until the next call."""
        self._held = stage, self.get(stage, rect)

    def get(self, stage: Stage, rect: Rect) -> Patch:
        if self._held and self._held[0] is stage and self._held[1].valid.holds(rect):
            return self._held[1]
        if not stage.is_sheet:
            return stage.compute(self.backend, rect, _input(self, stage, rect))
        if stage not in self._sheets or not self._sheets[stage].valid.holds(rect):
            rect = rect.grown(self._SLACK)
            self._sheets[stage] = stage.compute(self.backend, rect, _input(self, stage, rect))
        return self._sheets[stage]


class Sliding:
    """For a moving window: each stage keeps its own, and computes only newly exposed strips.

    Lefebvre and Hoppe 2005, section 3.4. `computed` counts the texels of all those strips.
    """

    _WIDEST_BORDER = 64  # any wider, and the frame that computes it would stutter

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.computed = 0
        self._kept: dict[Hashable, tuple[tuple[object, ...], Patch]] = {}

    def keep_only(self, stages: Iterable[Stage]) -> None:
        """Drop every window that none of these stages could use."""
        self._kept = {stage.role: self._kept[stage.role] for stage in stages if self._held(stage)}

    def _held(self, stage: Stage) -> Patch | None:
        recipe, patch = self._kept.get(stage.role, ((), None))
        return patch if recipe == stage.recipe else None

    def get(self, stage: Stage, rect: Rect) -> Patch:
        held = self._held(stage)
        if held and held.valid.holds(rect):
            return held
        if held and 2 * held.valid.overlap(rect).area > rect.area:
            if not rect.holds(held.valid):  # it is moving, and not just growing
                border = min(min(rect.size) // 8, self._WIDEST_BORDER // stage.samples_per_texel)
                rect = _with_border(rect, held.valid, max(border, 2))
            parts = [held._replace(valid=held.valid.overlap(rect))]
            strips = rect.without(parts[0].valid)
        else:
            parts, strips = [], [rect]
        parent = _input(self, stage, rect)
        parts += [stage.compute(self.backend, strip, parent) for strip in strips]
        self.computed += sum(strip.area for strip in strips)
        patch = Patch(self.backend.assemble(rect, parts), rect, rect) if parts[1:] else parts[0]
        self._kept[stage.role] = stage.recipe, patch
        return patch


def _with_border(rect: Rect, held: Rect, border: int) -> Rect:
    """`rect` with a border: new on the sides where it has left `held`, and else as far as is held.

    A strip has a fixed cost in padding and draw calls, which the border spreads over many frames.
    """
    widest = rect.grown(border)
    left = widest.x if rect.x < held.x else held.x
    top = widest.y if rect.y < held.y else held.y
    right = widest.right if rect.right > held.right else held.right
    bottom = widest.bottom if rect.bottom > held.bottom else held.bottom
    return Rect.between(left, top, right, bottom).overlap(widest)


class Tiled:
    """For scattered requests: tiles of every stage, the least recently used dropped first.

    Wei and Levoy 2003, section 3.2.
    """

    def __init__(self, backend: Backend, budget: int) -> None:
        self.backend, self.budget = backend, budget
        self.computed = 0
        self.bytes = 0
        self._tiles: OrderedDict[tuple[Stage, Rect], Patch] = OrderedDict()

    def get(self, stage: Stage, rect: Rect) -> Patch:
        if stage.is_sheet:  # cheaper to redo than to keep
            return stage.compute(self.backend, rect, _input(self, stage, rect))
        side = stage.tile_side
        tiles = [cell.scaled(side, side) for cell in rect.grid_cells(side).split(1, 1)]
        held = {tile: self._tiles[stage, tile] for tile in tiles if (stage, tile) in self._tiles}
        if missing := [tile for tile in tiles if tile not in held]:
            held |= self._compute(stage, missing)
        parts = [held[tile] for tile in tiles]
        for tile, part in zip(tiles, parts, strict=True):
            if self._tiles.pop((stage, tile), None) is None:
                self.bytes += part.rect.area * stage.bytes_per_texel
            self._tiles[stage, tile] = part
        self.trim()
        return Patch(self.backend.assemble(rect, parts), rect, rect) if parts[1:] else parts[0]

    def _compute(self, stage: Stage, tiles: list[Rect]) -> dict[Rect, Patch]:
        """All at once: one by one, each would pay for its own padding at every level above."""
        area = reduce(Rect.union, tiles)
        whole = stage.compute(self.backend, area, _input(self, stage, area))
        self.computed += whole.rect.area * stage.samples_per_texel
        if whole.rect == tiles[0]:
            return {area: whole}
        return {tile: Patch(self.backend.assemble(tile, [whole]), tile, tile) for tile in tiles}

    def trim(self) -> None:
        while self.bytes > self.budget:
            (stage, _), patch = self._tiles.popitem(last=False)
            self.bytes -= patch.rect.area * stage.bytes_per_texel
