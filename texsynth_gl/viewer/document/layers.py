"""Overlays and decals as the viewer edits them: reading one in, and where an edit shows."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import zip_longest
from pathlib import Path

from msgspec.structs import replace

from texsynth_gl.engine.composite.decals import PlacedDecal
from texsynth_gl.engine.composite.masks import PixelGrid, repeats, stroke_box
from texsynth_gl.export.outputs import transparency
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.inspection import Inspector
from texsynth_gl.material.overlays import Decal, Overlay
from texsynth_gl.scene.format import is_scene
from texsynth_gl.sources.layered import read_decal, read_overlay
from texsynth_gl.texture import Texture
from texsynth_gl.viewer.document import materials

_MARGIN = 4  # for slopes and filtering


def read_layer(paths: Sequence[Path], position: Pair, decal: bool | None) -> Overlay | Decal:
    """Unless it is told which to make, what is transparent anywhere becomes a `decal`."""
    source = paths[0] if is_scene(paths[0]) else list(paths)
    if isinstance(source, list) and not paths[1:]:  # one map of a material stands for all of it
        source = materials.siblings(paths[0]) or source
    if decal is None and not is_scene(source):
        decal = transparency(read_decal(Decal(source, position)).material) != "none"
    return read_decal(Decal(source, position)) if decal else read_overlay(Overlay(source))


def painted_area(before: Texture, after: Texture, seen: Rect) -> Rect | None:
    """Where in `seen` two textures differ, if it is only by strokes on masks and by decals."""
    old, new = map(Inspector, (before, after))
    if _unpainted(before) != _unpainted(after) or (old.overlays, old.decals) == (
        new.overlays,
        new.decals,
    ):
        return None
    boxes = [
        box for pair in zip(old.overlays, new.overlays, strict=True) for box in _strokes(*pair)
    ]
    for first, second in zip_longest(old.decals, new.decals):
        moved = filter(None, (first, second)) if first != second else ()
        boxes += [PlacedDecal.of(decal, new.settings.scale).box((1, 1)) for decal in moved]
    grid = PixelGrid((1, 1), new.settings.tile)
    parts = [part for box in boxes for part, _ in repeats(box.grown(_MARGIN), grid, seen)]
    return reduce(Rect.union, parts) if parts else None


def _unpainted(texture: Texture) -> tuple[object, ...]:
    held = Inspector(texture)
    overlays = [replace(overlay, strokes=()) for overlay in held.overlays]
    return held.settings, held.images.roles, held.images.maps, texture.maps, overlays


def _strokes(before: Overlay, after: Overlay) -> Iterator[Rect]:
    for old, new in zip_longest(before.strokes, after.strokes):
        if old and new and old != new and replace(new, points=new.points[: len(old.points)]) == old:
            yield stroke_box(replace(new, points=new.points[len(old.points) - 1 :]))  # it has grown
        elif old != new:
            yield from map(stroke_box, filter(None, (old, new)))
