"""The middle of the window: the texture, what is marked on it, and the pointer over it."""

import math
from dataclasses import replace

import moderngl
from imgui_bundle import ImVec2, imgui

from texsynth_gl.engine.gl import faults
from texsynth_gl.image.geometry import Rect
from texsynth_gl.inspection import Inspector
from texsynth_gl.material.overlays import Decal
from texsynth_gl.material.photo.framing import framed_strokes
from texsynth_gl.settings import OUTPUT_LAYERS
from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.document.rerolls import nearest_repeat
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.tools import drags, layering
from texsynth_gl.viewer.views.camera import Point
from texsynth_gl.viewer.views.canvas import Canvas
from texsynth_gl.viewer.views.shading import Shading
from texsynth_gl.viewer.views.thumbnails import Backdrop, Overlay

ZOOM_STEP = 2**0.25
_OVERLAY_SIDE = 360
_OVERLAY_SLACK = 8  # it is drawn anew after a pan of this share of the view
_LEFT, _RIGHT, _MIDDLE = range(3)


class CanvasPanel:
    """The panel that shows the texture.

    `pointer` is the point of the texture under the pointer, if any is.
    """

    def __init__(self, state: State, context: moderngl.Context, canvas: Canvas) -> None:
        self._state, self._context, self._canvas = state, context, canvas
        self._overlay, self._backdrop = Overlay(context), Backdrop(context)
        self._corner, self._density = ImVec2(0, 0), 1.0
        self._grab: ImVec2 | None = None
        self.pointer: Point | None = None

    def draw(self) -> None:
        state, io = self._state, imgui.get_io()
        self._corner, room = imgui.get_cursor_screen_pos(), imgui.get_content_region_avail()
        self._density = io.display_framebuffer_scale.x
        room = ImVec2(max(int(room.x), 1), max(int(room.y), 1))
        size = round(room.x * self._density), round(room.y * self._density)
        state.camera = state.camera._replace(size=size)
        state.zoom(state.camera.zoom)  # an edit may have changed how far out one can go
        imgui.invisible_button("canvas", room, imgui.ButtonFlags_.mouse_button_mask_)
        self._follow_pointer()

        state.follow_document()
        texture = state.shown
        shading = state.shading = state.shading.fitted(texture)
        state.drafts.follow(state.document.texture, state.wet_framing)
        if not state.wet_framing and not state.document.busy:
            state.drafts.forget()
        camera = state.camera
        if draft := state.drafts.latest:
            texture, shading, (x, y) = draft.texture, Shading(), camera.centre
            camera = camera._replace(zoom=camera.zoom * draft.step).at(
                (x / draft.step, y / draft.step)
            )
        with state.messages.reporting():
            faults.check(self._context, "drawing the window")  # or the Panner would clear it
            self._canvas.update(texture, shading, camera, self._backdrop.of(texture), state.focus)
        sheet = imgui.get_window_draw_list()
        image = widgets.reference(self._canvas.compositor.image)
        sheet.add_image(image, self._corner, self._corner + room)
        if shading.mode != "solid" and not draft:
            self._draw_marks(sheet)

    def to_window(self, point: Point) -> ImVec2:
        x, y = self._state.camera.to_screen(point)
        return self._corner + ImVec2(x, y) / self._density

    def _length(self, pixels: float) -> float:
        return pixels * self._state.camera.zoom / self._density

    def _follow_pointer(self) -> None:
        state, io = self._state, imgui.get_io()
        offset = (io.mouse_pos - self._corner) * self._density
        flat = state.shading.mode != "solid"
        hovered, held = imgui.is_item_hovered(), imgui.is_item_active()
        if hovered and io.mouse_wheel:
            zoom = state.camera.zoom * ZOOM_STEP**io.mouse_wheel
            state.zoom(zoom, (offset.x, offset.y) if flat else None)
        # A feature arrives from the exemplar's panel, which ImGui counts as holding the pointer.
        within = imgui.is_mouse_hovering_rect(imgui.get_item_rect_min(), imgui.get_item_rect_max())
        arriving = within and state.drag is not None and not state.drag.on_exemplar
        self.pointer = None
        if flat and (hovered or held or arriving) and imgui.is_mouse_pos_valid():
            self.pointer = state.camera.to_texture((offset.x, offset.y))

        if imgui.is_item_activated():
            using = imgui.is_mouse_down(_LEFT) and not imgui.is_key_down(imgui.Key.space)
            if not (using and self.pointer and self._use_tool(self.pointer)):
                self._grab = imgui.get_mouse_pos()
        if self._grab is not None and imgui.is_mouse_pos_valid():
            self._pan((io.mouse_pos - self._grab) * self._density)
            self._grab = imgui.get_mouse_pos()
        if not held:
            self._grab = None
        if state.drag and not state.drag.on_exemplar and self.pointer:
            state.drag.move(self.pointer)

    def _pan(self, by: ImVec2) -> None:
        state, shading = self._state, self._state.shading
        if shading.mode != "solid":
            state.camera = state.camera.dragged(by.x, by.y)
        elif imgui.is_mouse_down(_RIGHT):
            degrees = by / self._density / 4
            tilt = min(max(shading.tilt + degrees.y, 5), 89)
            state.shading = replace(shading, turn=(shading.turn - degrees.x) % 360, tilt=tilt)
        elif shading.standing:  # the texture rolls over it
            state.camera = state.camera.dragged(by.x, by.y)
        else:
            cos, sin = math.cos(math.radians(shading.turn)), math.sin(math.radians(shading.turn))
            x, y = 0.6 * by.x, 0.6 * by.y / math.sin(math.radians(max(shading.tilt, 15)))
            state.camera = state.camera.dragged(cos * x + sin * y, cos * y - sin * x)

    def _use_tool(self, point: Point) -> bool:
        """Whether the press began something other than a pan."""
        state, texture = self._state, self._state.document.texture
        if found := self._feature_at(point):
            state.drag = drags.Reshaping(state, found[0], point, found[1])
            return True
        state.selected = None
        if state.tool == "layers":
            state.drag = layering.press(state, point, px(10) / self._length(1))
        elif state.tool == "copy":
            # For one pixel, NumPy is done before a second OpenGL context would have started.
            base = texture.replace(backend="cpu", overlays=None, decals=None)
            x, y = base.coords((1, 1), drags.pixel(point))[0, 0].tolist()
            state.drag = drags.Placing(state, Inspector(texture).framing.source_of((x, y)), point)
        elif state.redoing:
            state.drag = drags.Redoing(state)
        elif state.tool == "labels" and not state.erasing and state.label not in state.held_labels:
            words = "The exemplar doesn't have this label yet. Paint it there, or find labels."
            state.messages.add("warning", words)
        elif layer := state.canvas_layer:
            state.drag = drags.Painting(state, layer, on_exemplar=False)
            first = not any(stroke.layer == layer for stroke in state.strokes)
            if layer == "target_labels" and first and texture.choices["lattice_steps"]:
                words = (
                    "The lattice holds the rows in place. If labels can't move them, turn it off."
                )
                state.messages.add("warning", words)
        return state.drag is not None

    @property
    def _shows_features(self) -> bool:
        return self._state.show_marks and self._state.tool in ("move", "copy")

    def _feature_at(self, point: Point) -> tuple[int, bool] | None:
        """The topmost feature here, and whether this is its rim."""
        features = self._state.document["features"] if self._shows_features else ()
        for index, feature in reversed(list(enumerate(features))):
            distance = self._length(math.dist(point, feature.position))
            radius = self._length(feature.radius)
            if distance <= radius + px(6):
                return index, distance >= max(radius - px(6), px(6))
        return None

    def _draw_marks(self, sheet: imgui.ImDrawList) -> None:
        state = self._state
        layer = state.canvas_layer
        # Holes show only while they are painted: afterwards their filling is what matters.
        if layer and (state.wet if layer == "inpaint" else state.show_marks):
            with state.messages.reporting():
                self._draw_paint(sheet, layer)
        if state.show_marks:
            self._draw_tiles(sheet)
        if state.redoing and self.pointer:
            self._draw_redo(sheet, self.pointer)
        if isinstance(laid := state.chosen_layer, Decal):
            self._draw_outline(sheet, laid)
        elif laid and self.pointer:
            widgets.ring(sheet, imgui.get_mouse_pos(), self._length(state.mask_radius), theme.TEXT)
        free = self.pointer is not None and not state.drag and self._grab is None
        found = self._feature_at(self.pointer) if self.pointer and free else None
        if self._shows_features:
            near = state.camera.visible()
            for index, feature in enumerate(state.document["features"]):
                chosen, (x, y) = index == state.selected, feature.position
                bounds = Rect(x, y, 1, 1).grown(feature.radius)
                # With the pointer elsewhere, the picture is left clear to be judged.
                if (chosen or self.pointer) and near.overlap(bounds).area:
                    centre, radius = self.to_window(feature.position), self._length(feature.radius)
                    widgets.ring(sheet, centre, radius, theme.BRIGHT if chosen else theme.TEXT)
                    if chosen:
                        handle = centre + ImVec2(radius, 0)
                        sheet.add_circle_filled(handle, px(5), widgets.packed(theme.BRIGHT))
        if found:
            cursors = imgui.MouseCursor_
            imgui.set_mouse_cursor(cursors.resize_ew if found[1] else cursors.resize_all)
        elif self.pointer and (layer or (state.tool == "copy" and free)):
            radius = state.brush_radius(layer) if layer else state.feature_radius
            widgets.ring(sheet, imgui.get_mouse_pos(), self._length(radius), theme.TEXT)
        photo = Inspector(state.document.texture).pinned_photo if layer == "inpaint" else None
        if frame := state.frame or photo:
            self._draw_frame(sheet, frame)

    def _draw_outline(self, sheet: imgui.ImDrawList, decal: Decal) -> None:
        near = self.pointer or self._state.camera.centre
        corners = [*map(self.to_window, layering.outline(self._state, decal, near))]
        for corner, other in zip(corners, corners[1:] + corners[:1], strict=True):
            sheet.add_line(corner, other, widgets.packed(theme.TEXT), px(1))
            widgets.ring(sheet, corner, px(5), theme.BRIGHT)

    def _draw_redo(self, sheet: imgui.ImDrawList, pointer: Point) -> None:
        """The spots are outlined only to be restored, as an outline would hide how they join."""
        state = self._state
        if not state.erasing:
            widgets.ring(sheet, imgui.get_mouse_pos(), self._length(state.redo_radius), theme.TEXT)
        for reroll in state.document["rerolls"] if state.erasing else ():
            centre = nearest_repeat(reroll.position, pointer, state.document["tile"])
            colour = theme.BRIGHT if math.dist(centre, pointer) <= reroll.radius else theme.TEXT
            widgets.ring(sheet, self.to_window(centre), self._length(reroll.radius), colour)

    def _corners(self, rect: Rect) -> tuple[ImVec2, ImVec2]:
        return self.to_window(rect.origin), self.to_window((rect.right, rect.bottom))

    def _draw_frame(self, sheet: imgui.ImDrawList, frame: Rect) -> None:
        """Dims all that lies outside it."""
        near = self._state.camera.visible().grown(256)
        inside = frame.overlap(near)
        for strip in near.without(inside) if inside.area else [near]:
            sheet.add_rect_filled(*self._corners(strip), widgets.packed(theme.SHADE))
        if inside.area:
            sheet.add_rect(*self._corners(inside), widgets.packed(theme.TEXT), thickness=px(1))

    def _draw_paint(self, sheet: imgui.ImDrawList, layer: str) -> None:
        state = self._state
        seen = state.camera.visible()
        step = 1 << (max(seen.size) // _OVERLAY_SLACK).bit_length()
        area = Rect(*(value * step for value in seen.grid_cells(step)))
        width, height = (max(1, side * _OVERLAY_SIDE // max(seen.size)) for side in area.size)
        texture, strokes = state.document.texture, state.strokes
        roles, tile = Inspector(texture).framed_images.roles, texture.settings.get("tile", (0, 0))
        if layer not in OUTPUT_LAYERS:
            strokes, tile = framed_strokes(strokes, Inspector(texture).framing, False), (0, 0)
        canvas = texture.settings.get("canvas")
        if image := self._overlay.of(roles, layer, strokes, area, (width, height), tile, canvas):
            sheet.add_image(widgets.reference(image), *self._corners(area))

    def _draw_tiles(self, sheet: imgui.ImDrawList) -> None:
        """Pointers at the canvas's rim and a cross at each corner: a line would pass for a seam."""
        seen, size = self._state.camera.visible(), px(7)
        low, high = self._corners(seen)
        edges: list[list[float]] = [[], []]
        for axis, period in enumerate(self._state.document.texture.settings.get("tile", (0, 0))):
            if self._length(period) >= px(32):
                first, last = seen.origin[axis], seen.origin[axis] + seen.size[axis]
                places = range(-(-first // period) * period, last + 1, period)
                edges[axis] = [self.to_window((place, place))[axis] for place in places]
        across, down, ink = ImVec2(size, 0), ImVec2(0, size), widgets.packed(theme.BRIGHT)
        pointers = [
            (ImVec2(x, y), across, down * way)
            for x in edges[0]
            for y, way in ((low.y, 1), (high.y, -1))
        ]
        pointers += [
            (ImVec2(x, y), down, across * way)
            for y in edges[1]
            for x, way in ((low.x, 1), (high.x, -1))
        ]
        for base, side, inwards in pointers:
            sheet.add_triangle_filled(base - side, base + side, base + inwards * 1.5, ink)
        for centre in (ImVec2(x, y) for x in edges[0] for y in edges[1]):
            for colour, width in ((widgets.packed(theme.SHADE), px(4)), (ink, px(2))):
                sheet.add_line(centre - across, centre + across, colour, width)
                sheet.add_line(centre - down, centre + down, colour, width)
