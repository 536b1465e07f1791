"""The Crop and Corners tools, which choose the frame: the part of the first photo that is used."""

import math
from contextlib import suppress
from typing import Any

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from texsynth_gl.errors import InputError
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.material.photo.framing import Framing, framing_of
from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.state import Drag, State
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.tools.tool import Tool, Viewport
from texsynth_gl.viewer.views.camera import Point, mesh

Edges = tuple[bool, bool, bool, bool]  # left, top, right, bottom

_GRASP = 12  # how near a handle must be pressed, in interface units


class FrameDrag:
    """The base of drags that change the frame.

    A new frame takes an analysis, so the edit is made on release. Until then the frame is
    `State.pending_framing`, and the canvas shows rough drafts of it. `reach` is how near a handle
    must be pressed, in pixels of the photo.
    """

    on_exemplar = True

    def __init__(self, state: State, start: Point, reach: float) -> None:
        self._state, self._start, self._reach, self._before = state, start, reach, state.framing

    def _within_photo(self, x: float, y: float) -> Pair:
        width, height = self._before.photo
        return min(max(round(x), 0), width), min(max(round(y), 0), height)

    def _try(self, crop: Any, corners: Any) -> None:
        with suppress(InputError):  # too small or folded over, so the frame stays where it was
            framing = framing_of(self._before.photo, crop, corners, self._before.lens)
            if framing != self._state.framing:
                self._state.pending_framing = framing

    def move(self, point: Point) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        if self._state.pending_framing:
            _set_frame(self._state, self._state.pending_framing)
        self.cancel()

    def cancel(self) -> None:
        self._state.pending_framing = None


class CropDrag(FrameDrag):
    """Moves the grasped edges of the crop, or if none is grasped draws a new crop."""

    def move(self, point: Point) -> None:
        box, (width, height) = self._before.bounds, self._before.photo
        left, top, right, bottom = edges = _grasped_edges(self._before, self._start, self._reach)
        x, y = round(point[0] - self._start[0]), round(point[1] - self._start[1])
        if all(edges):  # the box moves whole, and stops at the photo's rim
            x, y = min(max(x, -box.x), width - box.right), min(max(y, -box.y), height - box.bottom)
        moved = (
            (box.x + x * left, box.y + y * top),
            (box.right + x * right, box.bottom + y * bottom),
        )
        ends = moved if any(edges) else (self._start, point)
        xs, ys = zip(*(self._within_photo(*end) for end in ends), strict=True)
        self._try(tuple(Rect.between(min(xs), min(ys), max(xs), max(ys))), None)


class CornerDrag(FrameDrag):
    """Moves the corner nearest to the press. A corner out of reach jumps to the pointer."""

    def move(self, point: Point) -> None:
        corners, start = list(self._before.corners), self._start
        index = min(range(4), key=lambda index: math.dist(corners[index], start))
        if math.dist(corners[index], start) > self._reach:
            start = corners[index]
        x, y = (corners[index][axis] + point[axis] - start[axis] for axis in (0, 1))
        corners[index] = self._within_photo(x, y)
        self._try(None, tuple(corners))


class FramingTool(Tool):
    """What Crop and Corners share: the frame with its handles and grid, on the large photo."""

    works_on = "photo"
    drag: type[FrameDrag]
    grid_cells: int  # along each side of the frame

    def draw_options(self) -> None:
        state, framing = self.state, self.state.framing
        imgui.spacing()
        self._draw_numbers()
        words, explanation = f"{icons.ICON_FA_EXPAND}  Whole photo", "Takes the frame off again."
        width = widgets.share_of_row(2)
        if widgets.button(words, explanation, width=width, enabled=not framing.whole):
            _set_frame(state, framing_of(framing.photo, None, None))
        imgui.same_line()
        words = f"{icons.ICON_FA_CHECK}  Done"
        if widgets.button(words, "Back to the texture.", width=-1, lit=True):
            state.show_source(False)

    def _draw_numbers(self) -> None:
        """Fields for typing the frame in, if the tool has any."""

    def press_photo(self, point: Point, view: Viewport) -> Drag | None:
        if view.thumbnail:
            return None
        if self.state.exemplar:
            words = "Only the first exemplar can be cropped or straightened."
            self.state.messages.add("warning", words)
            return None
        return self.drag(self.state, point, px(_GRASP) / view.zoom)

    def draw_on_photo(self, view: Viewport) -> None:
        if not view.thumbnail and not self.state.exemplar:
            framing, draw_list = self.state.framing, imgui.get_window_draw_list()
            grid = framing.to_photo(mesh(Rect(0, 0, *framing.size), self.grid_cells))
            # Each column from its top to its bottom, then each row from its left to its right.
            starts, ends = [*grid[0], *grid[:, 0]], [*grid[-1], *grid[:, -1]]
            for colour, width in ((theme.SHADE, 2.5), (theme.TEXT, 1)):
                for start, end in zip(starts, ends, strict=True):
                    line = view.to_window(tuple(start)), view.to_window(tuple(end))
                    draw_list.add_line(*line, widgets.packed(colour), px(1) * width)
            for corner in map(view.to_window, framing.corners):
                draw_list.add_circle_filled(corner, px(8), widgets.packed(theme.SHADE))
                draw_list.add_circle_filled(corner, px(6), widgets.packed(theme.BRIGHT))
        super().draw_on_photo(view)


class CropTool(FramingTool):
    """Frames an upright rectangle."""

    button = f"{icons.ICON_FA_CROP_SIMPLE}  Crop"
    hint = "Drag a box round the part of the photo to use. The photo itself is kept."
    drag, grid_cells = CropDrag, 3

    def _draw_numbers(self) -> None:
        framing, settled = self.state.framing, self.state.typing.settled
        if framing.upright:
            box = framing.bounds
            origin = settled("origin", widgets.numbers("Top left", box.origin, "In the photo."))
            size = settled("size", widgets.numbers("Size", box.size, "In pixels of the photo."))
            if origin or size:
                x, y = origin or box.origin
                room = framing.photo[0] - x, framing.photo[1] - y
                crop = x, y, *map(min, size or box.size, room)
                self.state.document.edit(crop=crop, corners=None)

    def draw_on_photo(self, view: Viewport) -> None:
        """Also shapes the cursor after the edges that a press would grasp."""
        super().draw_on_photo(view)
        if view.thumbnail or not view.pointer or self.state.drag:
            return
        edges = _grasped_edges(self.state.framing, view.pointer, px(_GRASP) / view.zoom)
        (left, top, right, bottom), cursors = edges, imgui.MouseCursor_
        if all(edges):
            imgui.set_mouse_cursor(cursors.resize_all)
        elif (left or right) and (top or bottom):
            imgui.set_mouse_cursor(cursors.resize_nwse if left == top else cursors.resize_nesw)
        elif any(edges):
            imgui.set_mouse_cursor(cursors.resize_ew if left or right else cursors.resize_ns)


class CornersTool(FramingTool):
    """Frames any quadrilateral, which the library straightens into a rectangle."""

    button = f"{icons.ICON_FA_VECTOR_SQUARE}  Corners"
    hint = "Undoes tilt and perspective. Drag the corners until the grid follows the surface."
    drag, grid_cells = CornerDrag, 8


def _set_frame(state: State, framing: Framing) -> None:
    """Edits `crop` or `corners`, whichever says this frame more simply, and unsets the other."""
    crop = tuple(framing.bounds) if framing.upright and not framing.whole else None
    corners = None if framing.upright else framing.corners
    if (crop, corners) != (state.document["crop"], state.document["corners"]):
        state.document.supersede(crop=crop, corners=corners)


def _grasped_edges(framing: Framing, point: Point, reach: float) -> Edges:
    """The edges that a press at `point` grasps: all four inside a crop, and none outside it."""
    box, (x, y) = framing.bounds, point
    within = box.x - reach <= x <= box.right + reach and box.y - reach <= y <= box.bottom + reach
    if not (within and framing.upright):
        return False, False, False, False
    left, top = x <= box.x + reach, y <= box.y + reach
    edges = left, top, not left and x >= box.right - reach, not top and y >= box.bottom - reach
    return edges if any(edges) or framing.whole else (True, True, True, True)
