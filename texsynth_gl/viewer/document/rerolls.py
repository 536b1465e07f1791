"""Dabs of the Reroll brush. On a tile, every repeat of a spot is the same spot."""

import math

from msgspec.structs import replace

from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.inspection import Inspector
from texsynth_gl.settings import Reroll
from texsynth_gl.texture import Texture

Rerolls = tuple[Reroll, ...]

_REACH = 1.5  # in radii; nothing changes beyond it
_SAME_SPOT = 0.5  # of a radius: about as far as a hand strays between two clicks
_NUMBERS = 1 << 16


def nearest_repeat(position: Pair, point: tuple[float, float], tile: Pair) -> Pair:
    x, y = (
        own + (round((wanted - own) / period) * period if period else 0)
        for own, wanted, period in zip(position, point, tile, strict=True)
    )
    return x, y


def _distance(reroll: Reroll, point: Pair, tile: Pair) -> float:
    return math.dist(nearest_repeat(reroll.position, point, tile), point)


def dabbed(rerolls: Rerolls, point: Pair, radius: int, tile: Pair) -> Rerolls:
    """With one more; or, where there is one already, with its next number in place of it."""
    for old in reversed(rerolls):
        if _distance(old, point, tile) <= _SAME_SPOT * min(radius, old.radius):
            new = replace(old, radius=radius, number=(old.number + 1) % _NUMBERS)
            return *(other for other in rerolls if other is not old), new
    return *rerolls, Reroll(point, radius)


def erased(rerolls: Rerolls, point: Pair, tile: Pair) -> Rerolls:
    return tuple(one for one in rerolls if _distance(one, point, tile) > one.radius)


def redone_area(before: Texture, after: Texture, seen: Rect) -> Rect:
    """Where in `seen` two textures differ, if it is by rerolls alone. Otherwise it is empty."""
    old, new = dict(before.settings), dict(after.settings)
    changed = set(old.pop("rerolls", ())) ^ set(new.pop("rerolls", ()))
    area = Rect(0, 0, 0, 0)
    if old != new or Inspector(before).images.roles != Inspector(after).images.roles:
        return area
    middle = seen.x + seen.width / 2, seen.y + seen.height / 2
    for reroll in changed:
        position = nearest_repeat(reroll.position, middle, new.get("tile", (0, 0)))
        spot = Rect(*position, 1, 1).grown(math.ceil(_REACH * reroll.radius)).overlap(seen)
        area = spot.union(area) if area.area and spot.area else max(spot, area, key=_size)
    return area


def _size(rect: Rect) -> int:
    return rect.area
