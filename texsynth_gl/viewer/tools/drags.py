"""What dragging does with each tool: placing, moving and resizing features, and painting."""

import math
from typing import Any

import numpy as np
from msgspec.structs import replace

from texsynth_gl.image.geometry import Pair
from texsynth_gl.settings import MAX_RADIUS, OUTPUT_LAYERS, Feature, Layer, Stroke
from texsynth_gl.viewer.document import rerolls
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.tools import paint
from texsynth_gl.viewer.views.camera import Point


def pixel(point: Point) -> Pair:
    return math.floor(point[0]), math.floor(point[1])


def resized(feature: Feature, radius: float) -> Feature:
    inner = min(max(round(radius), 1), MAX_RADIUS)
    outer = feature.outer and min(round(feature.outer * inner / feature.radius), MAX_RADIUS)
    return replace(feature, radius=inner, outer=outer)


class Editing:
    """A drag that changes one setting, as one step of the history."""

    on_exemplar = False

    def __init__(self, state: State, setting: str) -> None:
        self._state, self._setting = state, setting
        self._before = state.document[setting]
        self._edited = False

    def _set(self, value: tuple[Any, ...], focus: Point | None) -> None:
        if value != self._state.document[self._setting]:
            self._state.document.edit(self, **{self._setting: value})
            self._state.focus, self._edited = focus, True

    def finish(self) -> None:
        self._state.wet = self._state.focus = None

    def cancel(self) -> None:
        Editing.finish(self)
        if self._edited:
            self._state.document.undo()


class Placing(Editing):
    """A new feature. One taken from the canvas at `start` appears only once it is pulled away."""

    def __init__(self, state: State, source: Pair, start: Point | None = None) -> None:
        super().__init__(state, "features")
        self.source, self._start = source, start

    def move(self, point: Point) -> None:
        if point != self._start:
            radius = min(round(self._state.feature_radius), MAX_RADIUS)
            self._set((*self._before, Feature(self.source, pixel(point), radius)), point)
            self._state.selected, self._start = len(self._before), None


class Reshaping(Editing):
    """Moves a feature, or resizes it by its rim."""

    def __init__(self, state: State, index: int, start: Point, by_rim: bool) -> None:
        super().__init__(state, "features")
        self._index, self._start, self._by_rim = index, start, by_rim
        state.selected = index

    def move(self, point: Point) -> None:
        features = list(self._before)
        feature = features[self._index]
        if self._by_rim:
            growth = math.dist(point, feature.position) - math.dist(self._start, feature.position)
            feature = resized(feature, feature.radius + growth)
        else:
            x, y = (round(feature.position[i] + point[i] - self._start[i]) for i in (0, 1))
            feature = replace(feature, position=(x, y))
        features[self._index] = feature
        self._set(tuple(features), feature.position)


class Redoing(Editing):
    """A dab where it is pressed, and more along the way, each just clear of the last."""

    def __init__(self, state: State) -> None:
        super().__init__(state, "rerolls")
        self._radius = min(round(state.redo_radius), MAX_RADIUS)
        self._last: Pair | None = None

    def move(self, point: Point) -> None:
        document, here = self._state.document, pixel(point)
        if self._state.erasing:
            self._set(rerolls.erased(document["rerolls"], here, document["tile"]), point)
        elif self._last is None or math.dist(here, self._last) >= self._radius:
            self._set(
                rerolls.dabbed(document["rerolls"], here, self._radius, document["tile"]), point
            )
            self._last = here


class Painting(Editing):
    def __init__(self, state: State, layer: Layer, on_exemplar: bool) -> None:
        super().__init__(state, "strokes")
        self.on_exemplar, self._layer = on_exemplar, layer
        self._radius = round(state.brush_radius(layer))
        self._points: list[Pair] = []
        self._last: Pair | None = None
        self._value: float | paint.Colour | None = float(state.erasing)
        if paint.is_labels(layer):
            self._value = None if state.erasing else state.label
        elif layer.endswith("randomness") and not state.erasing:
            self._value = state.randomness

    def move(self, point: Point) -> None:
        self._last = pixel(point)
        if not self.on_exemplar and self._layer not in OUTPUT_LAYERS:  # the canvas shows the photo
            width, height = self._state.framing.size
            x, y = min(max(self._last[0], 0), width - 1), min(max(self._last[1], 0), height - 1)
            self._last = self._state.framing.source_of((x, y))
        # Every point costs time whenever the stroke is drawn, and closer ones wouldn't show.
        if not self._points or math.dist(self._last, self._points[-1]) >= max(self._radius / 4, 1):
            self._add(self._last)

    def _add(self, point: Pair) -> None:
        self._points.append(point)
        stroke = Stroke(self._layer, tuple(self._points), self._radius, self._value)
        if self._layer in OUTPUT_LAYERS:
            self._set((*self._before, stroke), point)
        else:
            self._state.wet = stroke

    def finish(self) -> None:
        if self._last and self._last != self._points[-1]:
            self._add(self._last)
        if wet := self._state.wet:
            self._set((*self._before, wet), None)
            if wet.layer == "inpaint" and self.on_exemplar:
                middle = np.array(wet.points[len(wet.points) // 2])
                x, y = np.nan_to_num(self._state.framing.from_photo(middle)).tolist()
                self._state.camera = self._state.camera.at((x, y))
        super().finish()
