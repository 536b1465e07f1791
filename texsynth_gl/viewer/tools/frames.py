"""Dragging the frame of the photo: a crop's edges, or one of four corners."""

import math
from contextlib import suppress
from typing import Any

from texsynth_gl.errors import InputError
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.material.photo.framing import Framing, framing_of
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.views.camera import Point

Edges = tuple[bool, bool, bool, bool]  # left, top, right, bottom


def set_frame(state: State, framing: Framing) -> None:
    crop = tuple(framing.bounds) if framing.upright and not framing.whole else None
    corners = None if framing.upright else framing.corners
    if (crop, corners) != (state.document["crop"], state.document["corners"]):
        state.document.supersede(crop=crop, corners=corners)


def grasped_edges(framing: Framing, point: Point, reach: float) -> Edges:
    """All of them inside a crop, and none where a drag would draw a new one."""
    box, (x, y) = framing.bounds, point
    within = box.x - reach <= x <= box.right + reach and box.y - reach <= y <= box.bottom + reach
    if not (within and framing.upright):
        return False, False, False, False
    left, top = x <= box.x + reach, y <= box.y + reach
    edges = left, top, not left and x >= box.right - reach, not top and y >= box.bottom - reach
    return edges if any(edges) or framing.whole else (True, True, True, True)


class _Reframing:
    """The texture follows as a draft, and the edit is made on release."""

    on_exemplar = True

    def __init__(self, state: State, start: Point) -> None:
        self._state, self._start, self._before = state, start, state.framing

    def _within_photo(self, x: float, y: float) -> Pair:
        width, height = self._before.photo
        return min(max(round(x), 0), width), min(max(round(y), 0), height)

    def _try(self, crop: Any, corners: Any) -> None:
        with suppress(InputError):  # too small or folded over, so it stays where it last was
            framing = framing_of(self._before.photo, crop, corners, self._before.lens)
            if framing != self._state.framing:
                self._state.wet_framing = framing

    def finish(self) -> None:
        if self._state.wet_framing:
            set_frame(self._state, self._state.wet_framing)
        self.cancel()

    def cancel(self) -> None:
        self._state.wet_framing = None


class Cropping(_Reframing):
    def __init__(self, state: State, start: Point, reach: float) -> None:
        super().__init__(state, start)
        self._edges = grasped_edges(self._before, start, reach)

    def move(self, point: Point) -> None:
        box, (width, height) = self._before.bounds, self._before.photo
        x, y = round(point[0] - self._start[0]), round(point[1] - self._start[1])
        if all(self._edges):
            x, y = min(max(x, -box.x), width - box.right), min(max(y, -box.y), height - box.bottom)
        left, top, right, bottom = self._edges
        ends = [
            (box.x + x * left, box.y + y * top),
            (box.right + x * right, box.bottom + y * bottom),
        ]
        given = ends if any(self._edges) else [self._start, point]
        xs, ys = zip(*(self._within_photo(*end) for end in given), strict=True)
        self._try(tuple(Rect.between(min(xs), min(ys), max(xs), max(ys))), None)


class Cornering(_Reframing):
    """The nearest corner follows. One that is out of reach comes to the pointer."""

    def __init__(self, state: State, start: Point, reach: float) -> None:
        super().__init__(state, start)
        corners = self._before.corners
        self._index = min(range(4), key=lambda index: math.dist(corners[index], start))
        if math.dist(corners[self._index], start) > reach:
            self._start = corners[self._index]

    def move(self, point: Point) -> None:
        corners = list(self._before.corners)
        x, y = (corners[self._index][axis] + point[axis] - self._start[axis] for axis in (0, 1))
        corners[self._index] = self._within_photo(x, y)
        self._try(None, tuple(corners))
