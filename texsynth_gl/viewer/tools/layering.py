"""What dragging does to layers: painting an overlay's mask, and moving or turning a decal."""

import math

from msgspec.structs import replace

from texsynth_gl.engine.composite.decals import PlacedDecal
from texsynth_gl.image.geometry import Pair
from texsynth_gl.material.overlays import Decal, MaskStroke, Overlay
from texsynth_gl.viewer.document.rerolls import nearest_repeat
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.tools.drags import Editing, pixel
from texsynth_gl.viewer.views.camera import Point

SCALES = 1 / 16, 16


def outline(state: State, decal: Decal, near: Point) -> list[Point]:
    """Its corners, in the repeat of a tile that is nearest."""
    position = nearest_repeat(decal.position, near, state.document["tile"])
    return PlacedDecal.of(replace(decal, position=position), state.document["scale"]).corners


def press(state: State, point: Point, reach: float) -> "Masking | Arranging | None":
    """A selected overlay is painted. Otherwise a decal is taken, by a corner within `reach`."""
    chosen = state.chosen_layer
    if isinstance(chosen, Overlay):
        return Masking(state)
    if chosen and any(
        math.dist(point, corner) <= reach for corner in outline(state, chosen, point)
    ):
        return Arranging(state, chosen, point, by_corner=True)
    for index, decal in reversed([*enumerate(state.document["decals"])]):
        corners = outline(state, decal, point)
        sides = zip(corners, corners[1:] + corners[:1], strict=True)
        x, y = point
        within = all((bx - ax) * (y - ay) >= (by - ay) * (x - ax) for (ax, ay), (bx, by) in sides)
        if within and not decal.hidden:
            state.layer = "decals", index
            return Arranging(state, decal, point, by_corner=False)
    return None


class _Changing(Editing):
    """A drag that changes the selected layer."""

    def __init__(self, state: State) -> None:
        assert state.layer
        super().__init__(state, state.layer[0])
        self._index = state.layer[1]

    def _change(self, focus: Point, **changes: object) -> None:
        layers = list(self._before)
        layers[self._index] = replace(layers[self._index], **changes)
        self._set(tuple(layers), focus)


class Masking(_Changing):
    """One stroke on the selected overlay's mask."""

    _points: tuple[Pair, ...] = ()

    def move(self, point: Point) -> None:
        state, radius = self._state, max(round(self._state.mask_radius), 1)
        if not self._points or math.dist(point, self._points[-1]) >= max(radius / 5, 2):
            self._points += (pixel(point),)
            strength = -state.strength if state.erasing else state.strength
            strokes = *self._before[self._index].strokes, MaskStroke(self._points, radius, strength)
            self._change(point, strokes=strokes, hidden=False)


class Arranging(_Changing):
    """Moves a decal, or turns and scales it about its centre by a corner."""

    def __init__(self, state: State, decal: Decal, start: Point, by_corner: bool) -> None:
        super().__init__(state)
        self._decal, self._start, self._by_corner = decal, start, by_corner

    def move(self, point: Point) -> None:
        decal, start = self._decal, self._start
        if not self._by_corner:
            x, y = (round(decal.position[i] + point[i] - start[i]) for i in (0, 1))
            self._change(point, position=(x, y))
        elif point != start:
            centre = complex(*nearest_repeat(decal.position, start, self._state.document["tile"]))
            change = (complex(*point) - centre) / (complex(*start) - centre or 1)
            scale = min(max(decal.scale * abs(change), SCALES[0]), SCALES[1])
            angle = decal.angle - math.degrees(math.atan2(change.imag, change.real))
            self._change(point, scale=round(scale, 3), angle=float(round(angle) % 360))
