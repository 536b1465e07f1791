"""`Tool`: what a tool can do, and the pieces that tools are built from.

A tool works in two places: on the canvas, where points are pixels of the texture, and on the photo,
where they are pixels of the exemplars as opened, laid side by side. The panels forward presses and
drawing to the tool in hand without knowing which tool it is.
"""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from imgui_bundle import ImVec2, ImVec4, imgui

from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.settings import Layer
from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.state import Brush, Drag, State
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.views.camera import Point

PAINT_OR_ERASE = {False: ("Paint", ""), True: ("Erase", "Takes paint away again.")}

_LEAST_RADIUS, _MOST_RADIUS = 1, 2048


class Viewport(NamedTuple):
    """The canvas or the photo as a panel shows it in this frame, for a tool to draw on."""

    to_window: Callable[[Point], ImVec2]
    zoom: float  # window units for each pixel of the picture
    visible: Rect
    pointer: Point | None  # None while the pointer is elsewhere
    panning: bool = False
    thumbnail: bool = False  # the small photo above the tools, which can't be panned

    def ring(self, centre: Point, radius: float, colour: ImVec4) -> None:
        """Draws a circle whose centre and radius count pixels of the picture."""
        widgets.ring(self.to_window(centre), radius * self.zoom, colour)

    def brush_ring(self, radius: float) -> None:
        """Draws a circle round the pointer, if the pointer is here."""
        if self.pointer:
            widgets.ring(imgui.get_mouse_pos(), radius * self.zoom, theme.TEXT)

    def corners(self, rect: Rect) -> tuple[ImVec2, ImVec2]:
        """The top left and bottom right of a rectangle of the picture, in the window."""
        return self.to_window(rect.origin), self.to_window((rect.right, rect.bottom))

    def spotlight(self, rect: Rect) -> None:
        """Outlines a rectangle, and dims all that lies outside it."""
        # Clipped to just beyond the view, since ImGui's floats can't reach far positions.
        near, draw_list = self.visible.grown(256), imgui.get_window_draw_list()
        inside = rect.overlap(near)
        for strip in near.without(inside) if inside.area else [near]:
            draw_list.add_rect_filled(*self.corners(strip), widgets.packed(theme.SHADE))
        if inside.area:
            draw_list.add_rect(*self.corners(inside), widgets.packed(theme.TEXT), thickness=px(1))


class Tool:
    """One tool: its button, options, drags and drawing. By default it does nothing.

    To add a tool, subclass this and list the class in `Toolbox`.
    """

    button = ""  # an icon and a word
    hint = ""  # shown under the buttons, and as the button's tooltip
    works_on: Literal["photo", "canvas", "both"] = "both"  # picking the tool brings that view up

    def __init__(self, state: State) -> None:
        self.state = state

    @property
    def brushes(self) -> tuple[Brush, ...]:
        """Which of `State.radii` the keys [ and ] change."""
        return ("feature",)

    @property
    def photo_layer(self) -> Layer | None:
        """The layer whose paint stands out on the photo."""
        return None

    @property
    def canvas_layer(self) -> Layer | None:
        """The layer whose paint is shown on the canvas."""
        return None

    @property
    def selection(self) -> object:
        """What `delete` would remove, or None."""
        return self.state.feature

    def delete(self) -> None:
        self.state.change_feature(None)

    def reset(self) -> None:
        """Forgets what belonged to the last document, when another is opened."""

    def draw_options(self) -> None:
        """Draws the tool's controls in the left panel."""

    def press_canvas(self, point: Point, view: Viewport) -> Drag | None:
        """The drag that a press of the left button starts. With None the press pans."""
        return None

    def press_photo(self, point: Point, view: Viewport) -> Drag | None:
        """As `press_canvas`. With None, a press on the thumbnail opens the large photo."""
        return None

    def draw_on_canvas(self, view: Viewport) -> None:
        """Draws outlines and handles over the texture."""

    def draw_on_photo(self, view: Viewport) -> None:
        """Draws over the photo: by default, a ring where the selected feature comes from."""
        if feature := self.state.feature:
            self._ring_source(view, feature.source, feature.radius)

    def resize_brushes(self, factor: float) -> None:
        radii = self.state.radii
        for brush in self.brushes:
            radii[brush] = min(max(radii[brush] * factor, _LEAST_RADIUS), _MOST_RADIUS)

    def _brush_slider(self, brush: Brush, label: str, explanation: str) -> None:
        self.state.radii[brush] = width_slider(label, self.state.radii[brush], explanation)

    def _ring_source(self, view: Viewport, source: Pair, radius: float) -> None:
        """Rings a feature's source on the photo. `radius` counts output pixels."""
        if self.state.photo_area.holds(Rect(*source, 1, 1)):
            centre = source[0] + 0.5, source[1] + 0.5
            view.ring(centre, radius / self.state.document["scale"], theme.BRIGHT)


class EditDrag:
    """The base of drags that change one list of the texture, such as its features or strokes.

    The drag is the gesture of all its edits, so the whole drag is one step to undo.
    """

    on_exemplar = False

    def __init__(self, state: State, option: str) -> None:
        self._state, self._option = state, option
        self._before = state.document[option]
        self._edited = False

    def _set(self, value: tuple[Any, ...], focus: Point | None) -> None:
        """Edits the list. The canvas is brought up to date around `focus` first."""
        if value != self._state.document[self._option]:
            self._state.document.edit(self, **{self._option: value})
            self._state.focus, self._edited = focus, True

    def _set_item(self, index: int, item: object, focus: Point) -> None:
        """Replaces one item of the list as it was when the drag began, or appends one."""
        self._set((*self._before[:index], item, *self._before[index + 1 :]), focus)

    def finish(self) -> None:
        self._state.pending_stroke = self._state.focus = None

    def cancel(self) -> None:
        EditDrag.finish(self)  # not a subclass's, which would complete the edit
        if self._edited:
            self._state.document.undo()


def pixel(point: Point) -> Pair:
    """The pixel that a point falls in."""
    return math.floor(point[0]), math.floor(point[1])


def shifted(position: Pair, start: Point, point: Point) -> Pair:
    """A position, moved as far as the pointer has moved from `start` to `point`."""
    return round(position[0] + point[0] - start[0]), round(position[1] + point[1] - start[1])


def width_slider(label: str, radius: float, explanation: str) -> float:
    """A slider that shows a disc's width, as paint programs do, and returns its radius."""
    limits = 2 * _LEAST_RADIUS, 2 * _MOST_RADIUS
    width = widgets.slider(label, 2 * radius, limits, "%.0f px", explanation, True)
    return width / 2 if width else radius
