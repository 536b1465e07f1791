"""The middle of the window: the texture, the marks on it, and the pointer over it.

`ZoomPanel` is what this panel shares with the large photo: a picture that can be panned and zoomed.
"""

import math
from collections.abc import Callable

import moderngl
from imgui_bundle import ImVec2, imgui

from texsynth_gl.engine.gl import faults
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.inspection import Inspector
from texsynth_gl.material.photo.framing import framed_strokes
from texsynth_gl.settings import OUTPUT_LAYERS
from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.state import Drag, State
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.tools.tool import Viewport
from texsynth_gl.viewer.tools.toolbox import Toolbox
from texsynth_gl.viewer.views.camera import Camera, Point
from texsynth_gl.viewer.views.canvas import Canvas
from texsynth_gl.viewer.views.shading import ViewShading
from texsynth_gl.viewer.views.thumbnails import Backdrop, PaintPreview

ZOOM_STEP = 2**0.25  # for each notch of the wheel
_PAINT_SIDE = 360  # the resolution of the paint that is shown over the view
_PAINT_SLACK = 8  # the paint is drawn anew after a pan of one part in this many of the view


class ZoomPanel:
    """The base of panels that are filled by a picture under a camera.

    `pointer` is the point of the picture under the pointer, if any is. Cameras count pixels of the
    screen and ImGui counts window units; `_density` is the pixels in a unit.
    """

    def __init__(self, state: State, toolbox: Toolbox) -> None:
        self._state, self._toolbox = state, toolbox
        self._corner, self._room, self._density = ImVec2(0, 0), ImVec2(1, 1), 1.0
        self._panned_to: ImVec2 | None = None  # during a pan, where the mouse last was
        self.pointer: Point | None = None

    @property
    def camera(self) -> Camera:
        raise NotImplementedError

    def to_window(self, point: Point) -> ImVec2:
        return self._corner + ImVec2(*self.camera.to_screen(point)) / self._density

    @property
    def _view(self) -> Viewport:
        zoom, panning = self.camera.zoom / self._density, self._panned_to is not None
        return Viewport(self.to_window, zoom, self.camera.visible(), self.pointer, panning)

    @property
    def _mouse(self) -> Point:
        """In pixels of the screen, from the panel's corner."""
        offset = (imgui.get_io().mouse_pos - self._corner) * self._density
        return offset.x, offset.y

    def _fill(self, name: str) -> Pair:
        """Covers the panel with an item that takes the pointer, and returns its size in pixels."""
        self._corner, room = imgui.get_cursor_screen_pos(), imgui.get_content_region_avail()
        self._room = ImVec2(max(int(room.x), 1), max(int(room.y), 1))
        self._density = imgui.get_io().display_framebuffer_scale.x
        imgui.invisible_button(name, self._room, imgui.ButtonFlags_.mouse_button_mask_)
        return round(self._room.x * self._density), round(self._room.y * self._density)

    def _press_or_pan(self, press: Callable[[Point, Viewport], Drag | None]) -> ImVec2 | None:
        """Offers a press of the left button to `press`. Any press that starts no drag starts a pan.

        During a pan, returns how many pixels of the screen the mouse has moved since the last call.
        """
        if imgui.is_item_activated():
            for_tool = imgui.is_mouse_down(0) and not imgui.is_key_down(imgui.Key.space)
            if for_tool and self.pointer and (drag := press(self.pointer, self._view)):
                self._state.drag = drag
            else:
                self._panned_to = imgui.get_mouse_pos()
        moved = None
        if self._panned_to is not None and imgui.is_mouse_pos_valid():
            moved = (imgui.get_mouse_pos() - self._panned_to) * self._density
            self._panned_to = imgui.get_mouse_pos()
        if not imgui.is_item_active():
            self._panned_to = None
        return moved


class CanvasPanel(ZoomPanel):
    """The panel that shows the texture."""

    def __init__(
        self, state: State, toolbox: Toolbox, context: moderngl.Context, canvas: Canvas
    ) -> None:
        super().__init__(state, toolbox)
        self._context, self._canvas = context, canvas
        self._paint, self._backdrop = PaintPreview(context), Backdrop(context)

    @property
    def camera(self) -> Camera:
        return self._state.camera

    def draw(self) -> None:
        state = self._state
        state.resize_canvas(self._fill("canvas"))
        self._follow_pointer()

        state.follow_document()
        texture, camera = state.shown, state.camera
        shading = state.shading = state.shading.fitted(texture)
        state.drafts.follow(state.document.texture, state.pending_framing)
        if not state.pending_framing and not state.document.busy:
            state.drafts.forget()
        if draft := state.drafts.latest:  # a draft has fewer pixels, so the camera moves closer
            texture, shading, (x, y) = draft.texture, ViewShading(), camera.centre
            camera = camera.at((x / draft.step, y / draft.step))
            camera = camera._replace(zoom=camera.zoom * draft.step)
        with state.messages.reporting():
            faults.check(self._context, "drawing the window")  # or the Panner would clear the error
            self._canvas.update(texture, shading, camera, self._backdrop.of(texture), state.focus)
        image = widgets.reference(self._canvas.compositor.image)
        imgui.get_window_draw_list().add_image(image, self._corner, self._corner + self._room)
        if shading.mode != "solid" and not draft:
            self._draw_marks(self._view)

    def _follow_pointer(self) -> None:
        state, wheel = self._state, imgui.get_io().mouse_wheel
        flat = state.shading.mode != "solid"
        hovered, held = imgui.is_item_hovered(), imgui.is_item_active()
        if hovered and wheel:
            state.zoom(state.camera.zoom * ZOOM_STEP**wheel, self._mouse if flat else None)
        # A feature arrives from the exemplar's panel, which ImGui counts as holding the pointer.
        within = imgui.is_mouse_hovering_rect(imgui.get_item_rect_min(), imgui.get_item_rect_max())
        arriving = within and state.drag is not None and not state.drag.on_exemplar
        self.pointer = None
        if flat and (hovered or held or arriving) and imgui.is_mouse_pos_valid():
            self.pointer = state.camera.to_texture(self._mouse)
        if (moved := self._press_or_pan(self._press)) is not None:
            self._pan(moved)
        if state.drag and not state.drag.on_exemplar and self.pointer:
            state.drag.move(self.pointer)

    def _press(self, point: Point, view: Viewport) -> Drag | None:
        self._state.selected = None  # a press on a feature selects that one again
        return self._toolbox.current.press_canvas(point, view)

    def _pan(self, by: ImVec2) -> None:
        """Travels over the texture; or in the 3D view, with the right button, orbits."""
        state, shading = self._state, self._state.shading
        if shading.mode == "solid" and imgui.is_mouse_down(1):
            degrees = by / self._density / 4
            tilt = min(max(shading.tilt + degrees.y, 5), 89)
            state.show_as(turn=(shading.turn - degrees.x) % 360, tilt=tilt)
        elif shading.mode != "solid" or shading.standing:
            state.camera = state.camera.dragged(by.x, by.y)
        else:
            # Ground is seen turned and foreshortened. Undo both, so that it follows the pointer.
            cos, sin = math.cos(math.radians(shading.turn)), math.sin(math.radians(shading.turn))
            x, y = 0.6 * by.x, 0.6 * by.y / math.sin(math.radians(max(shading.tilt, 15)))
            state.camera = state.camera.dragged(cos * x + sin * y, cos * y - sin * x)

    def _draw_marks(self, view: Viewport) -> None:
        state, tool = self._state, self._toolbox.current
        layer = tool.canvas_layer
        # The photo's own paint shows only during a stroke: afterwards its effect is what matters.
        if layer and (state.show_marks if layer in OUTPUT_LAYERS else state.pending_stroke):
            with state.messages.reporting():
                self._draw_paint(view, layer)
        if state.show_marks:
            _draw_tile_marks(view, Inspector(state.document.texture).settings.tile)
        tool.draw_on_canvas(view)
        if state.export_region:
            view.spotlight(state.export_region)

    def _draw_paint(self, view: Viewport, layer: str) -> None:
        """Tints the canvas with what is painted on a layer."""
        longest = max(view.visible.size)
        step = 1 << (longest // _PAINT_SLACK).bit_length()
        area = Rect(*(value * step for value in view.visible.grid_cells(step)))
        width, height = (max(1, side * _PAINT_SIDE // longest) for side in area.size)
        parts, strokes = Inspector(self._state.document.texture), self._state.strokes
        roles, tile, canvas = parts.framed_images.roles, parts.settings.tile, parts.settings.canvas
        if layer not in OUTPUT_LAYERS:
            strokes, tile = framed_strokes(strokes, [parts.framing]), (0, 0)
        if image := self._paint.of(roles, layer, strokes, area, (width, height), tile, canvas):
            imgui.get_window_draw_list().add_image(widgets.reference(image), *view.corners(area))


def _draw_tile_marks(view: Viewport, tile: Pair) -> None:
    """Marks where tiles meet, by arrows at the rim and crosses: a line would pass for a seam."""
    seen, draw_list = view.visible, imgui.get_window_draw_list()
    low, high = view.corners(seen)
    borders: list[list[float]] = [[], []]  # the x of each upright border, the y of each other
    for axis, period in enumerate(tile):
        if period * view.zoom >= px(32):  # any closer and the marks would crowd the picture
            first, last = seen.origin[axis], seen.origin[axis] + seen.size[axis]
            places = range(-(-first // period) * period, last + 1, period)
            borders[axis] = [view.to_window((place, place))[axis] for place in places]
    across, down, ink = ImVec2(px(7), 0), ImVec2(0, px(7)), widgets.packed(theme.BRIGHT)

    def arrow(base: ImVec2, side: ImVec2, inwards: ImVec2) -> None:
        draw_list.add_triangle_filled(base - side, base + side, base + inwards * 1.5, ink)

    for x in borders[0]:
        arrow(ImVec2(x, low.y), across, down)
        arrow(ImVec2(x, high.y), across, down * -1)
    for y in borders[1]:
        arrow(ImVec2(low.x, y), down, across)
        arrow(ImVec2(high.x, y), down, across * -1)
    for centre in (ImVec2(x, y) for x in borders[0] for y in borders[1]):
        for colour, width in ((widgets.packed(theme.SHADE), px(4)), (ink, px(2))):
            draw_list.add_line(centre - across, centre + across, colour, width)
            draw_list.add_line(centre - down, centre + down, colour, width)
