"""The photo at any zoom, for all work on the source: framing, painting and taking features."""

import moderngl
import numpy as np
from imgui_bundle import ImVec2, imgui

from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.panels.canvas import ZOOM_STEP
from texsynth_gl.viewer.panels.photo import Photo, mesh
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.tools import frames
from texsynth_gl.viewer.tools.kinds import FRAMING_TOOLS, SOURCE_LAYERS
from texsynth_gl.viewer.views.camera import Camera, Point

_MARGIN = 24  # around the fitted photo, so that its corners can be grasped
_GRASP = 12
_GRID = {"crop": 3, "corners": 8}


class SourcePanel:
    """The panel that shows the whole photo.

    `pointer` is the point of the photo under the pointer, if any is.
    """

    def __init__(self, state: State, context: moderngl.Context) -> None:
        self._state, self._photo = state, Photo(state, context)
        self._camera, self._corner, self._density = Camera(), ImVec2(0, 0), 1.0
        self._grab: ImVec2 | None = None
        self.pointer: Point | None = None

    def to_window(self, point: Point) -> ImVec2:
        x, y = self._camera.to_screen(point)
        return self._corner + ImVec2(x, y) / self._density

    def _to_screen(self, points: Array) -> Array:
        offsets = (points - self._camera.corner) * self._camera.zoom / self._density
        return offsets + np.array([self._corner.x, self._corner.y])

    def draw(self) -> None:
        state, area = self._state, self._photo.area
        self._corner, room = imgui.get_cursor_screen_pos(), imgui.get_content_region_avail()
        self._density = imgui.get_io().display_framebuffer_scale.x
        room = ImVec2(max(int(room.x), 1), max(int(room.y), 1))
        size = round(room.x * self._density), round(room.y * self._density)
        spare = (max(side - 2 * px(_MARGIN) * self._density, 1) for side in size)
        fit = min(length / side for length, side in zip(spare, area.size, strict=True))
        camera = state.source_camera or Camera((area.x + area.width / 2, area.height / 2), fit)
        x, y = camera.centre
        camera = camera.at((min(max(x, area.x), area.right), min(max(y, 0), area.height)))
        self._camera = camera._replace(size=size).zoomed(camera.zoom, min(fit / 2, 1))
        imgui.invisible_button("photo", room, imgui.ButtonFlags_.mouse_button_mask_)
        self._follow_pointer(min(fit / 2, 1))
        state.source_camera = camera = self._camera

        sheet = imgui.get_window_draw_list()
        sheet.add_rect_filled(self._corner, self._corner + room, widgets.packed(theme.WELL))
        if (seen := camera.visible().overlap(area)).area:
            whole = state.exemplar or state.framing.whole
            lit = None if whole else np.array(state.framing.corners)[[[0, 1], [3, 2]]]
            self._photo.draw(mesh(seen), self._to_screen, camera.zoom, lit)
        if state.tool in FRAMING_TOOLS and not state.exemplar:
            self._draw_frame(sheet)
        pointed = self.pointer is not None and state.tool in (*SOURCE_LAYERS, "copy")
        self._photo.draw_rings(self._to_screen, camera.zoom / self._density, pointed)

    def _follow_pointer(self, farthest: float) -> None:
        state, io = self._state, imgui.get_io()
        offset = (io.mouse_pos - self._corner) * self._density
        hovered, held = imgui.is_item_hovered(), imgui.is_item_active()
        if hovered and io.mouse_wheel:
            zoom = self._camera.zoom * ZOOM_STEP**io.mouse_wheel
            self._camera = self._camera.zoomed(zoom, farthest, (offset.x, offset.y))
        self.pointer = None
        if (hovered or held) and imgui.is_mouse_pos_valid():
            self.pointer = self._camera.to_texture((offset.x, offset.y))
        if imgui.is_item_activated():
            using = imgui.is_mouse_down(0) and not imgui.is_key_down(imgui.Key.space)
            if not (using and self.pointer and self._use_tool(self.pointer)):
                self._grab = imgui.get_mouse_pos()
        if self._grab is not None and imgui.is_mouse_pos_valid():
            by = (io.mouse_pos - self._grab) * self._density
            self._camera, self._grab = self._camera.dragged(by.x, by.y), imgui.get_mouse_pos()
        if not held:
            self._grab = None
        elif self.pointer:
            self._photo.move(self.pointer)
        if self.pointer and state.tool == "crop" and not state.drag:
            _point_at(frames.grasped_edges(state.framing, self.pointer, self._reach))

    @property
    def _reach(self) -> float:
        """How near a handle must be pressed, in pixels of the photo."""
        return px(_GRASP) * self._density / self._camera.zoom

    def _use_tool(self, point: Point) -> bool:
        """Whether the press began something other than a pan."""
        state = self._state
        if state.tool in FRAMING_TOOLS and state.exemplar:
            state.messages.add("warning", "Only the first exemplar can be cropped or straightened.")
        elif state.tool in FRAMING_TOOLS:
            drag = frames.Cropping if state.tool == "crop" else frames.Cornering
            state.drag = drag(state, point, self._reach)
        elif state.tool in (*SOURCE_LAYERS, "copy"):
            self._photo.press(point)
        return state.drag is not None

    def _draw_frame(self, sheet: imgui.ImDrawList) -> None:
        state, framing = self._state, self._state.framing
        points = framing.to_photo(mesh(Rect(0, 0, *framing.size), _GRID[state.tool]))
        lines = [
            *zip(points[0], points[-1], strict=True),
            *zip(*points[:, [0, -1]].swapaxes(0, 1), strict=True),
        ]
        for colour, width in ((theme.SHADE, 2.5), (theme.TEXT, 1)):
            for start, end in lines:
                ends = self.to_window(tuple(start)), self.to_window(tuple(end))
                sheet.add_line(*ends, widgets.packed(colour), px(1) * width)
        for corner in map(self.to_window, framing.corners):
            sheet.add_circle_filled(corner, px(8), widgets.packed(theme.SHADE))
            sheet.add_circle_filled(corner, px(6), widgets.packed(theme.BRIGHT))


def _point_at(edges: frames.Edges) -> None:
    left, top, right, bottom = edges
    cursors = imgui.MouseCursor_
    if all(edges):
        imgui.set_mouse_cursor(cursors.resize_all)
    elif (left or right) and (top or bottom):
        imgui.set_mouse_cursor(cursors.resize_nwse if left == top else cursors.resize_nesw)
    elif any(edges):
        imgui.set_mouse_cursor(cursors.resize_ew if left or right else cursors.resize_ns)
