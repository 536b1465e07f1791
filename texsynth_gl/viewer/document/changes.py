"""Where a local edit changes the picture, so that the canvas can redraw that part first or alone.

Rectangles count pixels of the output. `seen` is the part of the output that is in view.
"""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import zip_longest

from msgspec.structs import replace

from texsynth_gl.engine.composite.decals import PlacedDecal
from texsynth_gl.engine.composite.masks import PixelGrid, repeats, stroke_box
from texsynth_gl.image.geometry import Rect
from texsynth_gl.inspection import Inspector
from texsynth_gl.material.overlays import Overlay
from texsynth_gl.texture import Texture
from texsynth_gl.viewer.document.tiles import nearest_repeat

_MARGIN = 4  # in pixels, for slopes and filtering
_REROLL_REACH = 1.5  # in radii; a reroll changes nothing beyond this


def changed_by_layers(before: Texture, after: Texture, seen: Rect) -> Rect | None:
    """Where in `seen` two textures differ, if only by mask strokes and decals; else None."""
    old, new = map(Inspector, (before, after))
    same_layers = (old.overlays, old.decals) == (new.overlays, new.decals)
    if same_layers or _apart_from_paint(before) != _apart_from_paint(after):
        return None
    boxes = [
        box.grown(new.overlay_reach(index))
        for index, pair in enumerate(zip(old.overlays, new.overlays, strict=True))
        for box in _stroke_boxes(*pair)
    ]
    for first, second in zip_longest(old.decals, new.decals):
        moved = filter(None, (first, second)) if first != second else ()
        boxes += [PlacedDecal.of(decal, new.settings.scale).box((1, 1)) for decal in moved]
    grid = PixelGrid((1, 1), new.settings.tile)
    parts = [part for box in boxes for part, _ in repeats(box.grown(_MARGIN), grid, seen)]
    return reduce(Rect.union, parts) if parts else None


def _apart_from_paint(texture: Texture) -> tuple[object, ...]:
    """All that decides a texture's pixels, except its mask strokes and its decals."""
    held = Inspector(texture)
    overlays = [replace(overlay, strokes=()) for overlay in held.overlays]
    return held.settings, held.images.roles, held.images.maps, texture.maps, overlays


def _stroke_boxes(before: Overlay, after: Overlay) -> Iterator[Rect]:
    """Boxes round the mask strokes, or the new ends of strokes, by which two overlays differ."""
    for old, new in zip_longest(before.strokes, after.strokes):
        if old and new and old != new and replace(new, points=new.points[: len(old.points)]) == old:
            yield stroke_box(replace(new, points=new.points[len(old.points) - 1 :]))  # it has grown
        elif old != new:
            yield from map(stroke_box, filter(None, (old, new)))


def changed_by_rerolls(before: Texture, after: Texture, seen: Rect) -> Rect | None:
    """Where in `seen` two textures differ, if only by rerolls; else None."""
    old, new = dict(before.settings), dict(after.settings)
    changed = set(old.pop("rerolls", ())) ^ set(new.pop("rerolls", ()))
    if old != new or Inspector(before).images.roles != Inspector(after).images.roles:
        return None
    middle = seen.x + seen.width / 2, seen.y + seen.height / 2
    spots = []
    for reroll in changed:
        position = nearest_repeat(reroll.position, middle, new.get("tile", (0, 0)))
        spot = Rect(*position, 1, 1).grown(math.ceil(_REROLL_REACH * reroll.radius)).overlap(seen)
        spots += [spot] if spot.area else []
    return reduce(Rect.union, spots) if spots else None
