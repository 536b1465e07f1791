"""The two panels that show the exemplar with its paint: the thumbnail, and the large photo.

Points count pixels of the exemplars as they were opened, laid side by side. A mesh is a
(rows, columns, 2) array of points, whose cells are drawn as quads.
"""

import math
from collections.abc import Callable
from itertools import product
from pathlib import PurePath

import moderngl
import numpy as np
from imgui_bundle import ImVec2, ImVec4, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from texsynth_gl.image.geometry import Rect, size_text
from texsynth_gl.image.picture import Array
from texsynth_gl.inspection import Inspector
from texsynth_gl.material.photo.framing import framing_of
from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.document import materials
from texsynth_gl.viewer.panels.canvas import ZOOM_STEP, ZoomPanel
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.tools.tool import Viewport
from texsynth_gl.viewer.tools.toolbox import Toolbox
from texsynth_gl.viewer.views import thumbnails
from texsynth_gl.viewer.views.camera import Camera, Point, mesh

_LAYERS = "source_randomness", "labels", "sample_mask", "inpaint"  # drawn in this order
_PAINT_SIDE = 512  # the resolution of the paint that is shown over the photo
_UNUSED = ImVec4(0.4, 0.4, 0.4, 1)  # dims what lies outside the frame
_OTHER_PAINT = ImVec4(1, 1, 1, 0.6)  # paint that the tool in hand doesn't change is fainter
_CELLS = 8  # a straightened photo is drawn as flat cells; at this many, their flatness doesn't show
_MARGIN = 24  # around the fitted photo, so that its corners can be grasped


class PhotoPainter:
    """Draws the exemplar that is on show, and what is painted on it, for either panel."""

    def __init__(self, state: State, toolbox: Toolbox, context: moderngl.Context) -> None:
        self._state, self._toolbox, self._detail = state, toolbox, thumbnails.PhotoDetail(context)
        self._paints = {layer: thumbnails.PaintPreview(context) for layer in _LAYERS}

    def draw(
        self,
        shown: Array,
        to_window: Callable[[Array], Array],
        zoom: float,
        used: Array | None = None,
    ) -> None:
        """Draws the part under the mesh `shown`, dimmed outside the mesh `used`.

        `zoom` is the screen's pixels for each pixel of the photo, which decides the detail needed.
        """
        state, area = self._state, self._state.photo_area
        seen = Rect.between(*np.floor(shown.min((0, 1))), *np.ceil(shown.max((0, 1))))
        step = 1 << max(0, math.floor(-math.log2(zoom)))
        # Uploaded in whole blocks, so that a pan seldom calls for another upload.
        block = 128 * step
        part = seen.moved(-area.x, 0).grid_cells(block).scaled(block, block)
        part = part.overlap(Rect(0, 0, *area.size))
        if not part.area:
            return
        roles, covered = Inspector(state.document.texture).images.roles, part.moved(area.x, 0)

        def lay(image: moderngl.Texture, points: Array, tint: ImVec4) -> None:
            _draw_mesh(image, to_window(points), (points - covered.origin) / covered.size, tint)

        with state.messages.reporting():
            if image := self._detail.of(roles["exemplar"][state.exemplar], part, step):
                lay(image, shown, theme.WHITE if used is None else _UNUSED)
                if used is not None:
                    lay(image, used, theme.WHITE)
            if not (state.show_marks or state.pending_stroke):
                return
            share = min(_PAINT_SIDE / max(part.size), 4)
            width, height = (max(round(side * share), 1) for side in part.size)
            for layer, paint in self._paints.items():
                if image := paint.of(roles, layer, state.strokes, covered, (width, height)):
                    in_hand = layer == self._toolbox.current.photo_layer
                    lay(image, shown, theme.WHITE if in_hand else _OTHER_PAINT)


def _draw_mesh(image: moderngl.Texture, positions: Array, uvs: Array, tint: ImVec4) -> None:
    """Draws an image over a square mesh of window positions, with a mesh of UVs to match."""
    draw_list, reference = imgui.get_window_draw_list(), widgets.reference(image)
    for y, x in product(range(len(positions) - 1), repeat=2):
        cell = [y, y, y + 1, y + 1], [x, x + 1, x + 1, x]
        a, b, c, d = (ImVec2(*position) for position in positions[cell].tolist())
        e, f, g, h = (ImVec2(*uv) for uv in uvs[cell].tolist())
        draw_list.add_image_quad(reference, a, b, c, d, e, f, g, h, widgets.packed(tint))


class ExemplarPanel:
    """The thumbnail above the tools: the exemplar as it is used, cropped and straightened."""

    def __init__(self, state: State, toolbox: Toolbox, context: moderngl.Context) -> None:
        self._state, self._toolbox = state, toolbox
        self._painter = PhotoPainter(state, toolbox, context)

    def draw(self) -> None:
        self._draw_heading()
        state, tool, area = self._state, self._toolbox.current, self._state.photo_area
        framing = framing_of(area.size, None, None) if state.exemplar else state.framing
        room = imgui.get_content_region_avail().x
        # From the photo's shape, not the frame's, or the tools below would jump during a crop.
        height = round(room * min(max(area.height / area.width, 0.5), 1))
        zoom = min(room / framing.size[0], height / framing.size[1])
        size = ImVec2(max(framing.size[0] * zoom, 1), max(framing.size[1] * zoom, 1))
        top = imgui.get_cursor_pos_y()
        inset = ImVec2((room - size.x) // 2, (height - size.y) // 2)
        imgui.set_cursor_pos(imgui.get_cursor_pos() + inset)
        corner, draw_list = imgui.get_cursor_screen_pos(), imgui.get_window_draw_list()
        imgui.invisible_button("exemplar", size)

        def mesh_to_window(points: Array) -> Array:
            # Points beyond the horizon of a straightened photo have no place, and go off screen.
            places = np.nan_to_num(framing.from_photo(points - area.origin), nan=-1e4)
            return places * zoom + np.array([corner.x, corner.y])

        def to_window(point: Point) -> ImVec2:
            return ImVec2(*mesh_to_window(np.array(point)).tolist())

        mouse = (imgui.get_mouse_pos() - corner) / zoom
        x, y = framing.to_photo(np.clip([mouse.x, mouse.y], 0, np.subtract(framing.size, 1)))
        point = area.x + x, y
        pointer = point if imgui.is_item_hovered() else None
        view = Viewport(to_window, zoom, area, pointer, thumbnail=True)
        if imgui.is_item_activated():
            state.drag = tool.press_photo(point, view)
            if not state.drag:
                state.show_source(True)
        held = imgui.is_item_active() and imgui.is_mouse_pos_valid()
        if held and state.drag and state.drag.on_exemplar:
            state.drag.move(point)

        framed = mesh(Rect(0, 0, *framing.size), 1 if framing.upright else _CELLS)
        detail = 2 * zoom * imgui.get_io().display_framebuffer_scale.x  # twice, to filter down from
        draw_list.push_clip_rect(corner, corner + size, True)
        self._painter.draw(framing.to_photo(framed) + area.origin, mesh_to_window, detail)
        tool.draw_on_photo(view)
        draw_list.pop_clip_rect()
        imgui.set_cursor_pos_y(top + height + imgui.get_style().item_spacing.y)

    def _draw_heading(self) -> None:
        """The exemplar's name or a list of the exemplars, and the button for the large photo."""
        state = self._state
        pictures = Inspector(state.document.texture).images.exemplars
        state.exemplar = min(state.exemplar, len(pictures) - 1)
        imgui.align_text_to_frame_padding()
        widgets.heading("Exemplar", gap=0)
        imgui.same_line()
        side, gap = imgui.get_frame_height(), imgui.get_style().item_spacing.x
        left, room = imgui.get_cursor_pos_x(), imgui.get_content_region_avail().x - side - gap
        if len(pictures) > 1:
            names = {index: PurePath(picture.name).name for index, picture in enumerate(pictures)}
            explanation = "The texture mixes all of these. This one is shown below."
            shown = widgets.dropdown("Showing", state.exemplar, names, explanation, room)
            if shown != state.exemplar:
                state.exemplar, state.source_camera = shown, None
        else:
            size, name = (
                f"{size_text(state.framing.size)}  ",
                materials.title(state.document.texture),
            )
            widgets.text(
                size + widgets.elided(name, room - imgui.calc_text_size(size).x), theme.MUTED
            )
            widgets.tip(pictures[0].name)
        imgui.same_line(left + room + gap)
        words, explanation = f"{icons.ICON_FA_EXPAND}##source", "Shows the whole photo, large. (S)"
        if widgets.button(words, explanation, width=side, lit=state.source_shown):
            state.show_source(not state.source_shown)


class SourcePanel(ZoomPanel):
    """The large photo: the whole exemplar as it was opened, at any zoom, in the canvas's place."""

    def __init__(self, state: State, toolbox: Toolbox, context: moderngl.Context) -> None:
        super().__init__(state, toolbox)
        self._painter, self._camera = PhotoPainter(state, toolbox, context), Camera()

    @property
    def camera(self) -> Camera:
        return self._camera

    def _mesh_to_window(self, points: Array) -> Array:
        offsets = (points - self._camera.corner) * self._camera.zoom / self._density
        return offsets + np.array([self._corner.x, self._corner.y])

    def draw(self) -> None:
        state, area, size = self._state, self._state.photo_area, self._fill("photo")
        spare = (max(side - 2 * px(_MARGIN) * self._density, 1) for side in size)
        fit = min(length / side for length, side in zip(spare, area.size, strict=True))
        farthest = min(fit / 2, 1)
        camera = state.source_camera or Camera((area.x + area.width / 2, area.height / 2), fit)
        x, y = camera.centre
        camera = camera.at((min(max(x, area.x), area.right), min(max(y, 0), area.height)))
        self._camera = camera._replace(size=size).zoomed(camera.zoom, farthest)
        self._follow_pointer(farthest)
        state.source_camera = camera = self._camera

        background = widgets.packed(theme.WELL)
        imgui.get_window_draw_list().add_rect_filled(
            self._corner, self._corner + self._room, background
        )
        if (seen := camera.visible().overlap(area)).area:
            whole = state.exemplar or state.framing.whole
            # The frame's clockwise corners, as a mesh of one cell.
            used = None if whole else np.array(state.framing.corners)[[[0, 1], [3, 2]]]
            self._painter.draw(mesh(seen), self._mesh_to_window, camera.zoom, used)
        self._toolbox.current.draw_on_photo(self._view)

    def _follow_pointer(self, farthest: float) -> None:
        state, wheel = self._state, imgui.get_io().mouse_wheel
        hovered, held = imgui.is_item_hovered(), imgui.is_item_active()
        if hovered and wheel:
            zoom = self._camera.zoom * ZOOM_STEP**wheel
            self._camera = self._camera.zoomed(zoom, farthest, self._mouse)
        self.pointer = None
        if (hovered or held) and imgui.is_mouse_pos_valid():
            self.pointer = self._camera.to_texture(self._mouse)
        if (moved := self._press_or_pan(self._toolbox.current.press_photo)) is not None:
            self._camera = self._camera.dragged(moved.x, moved.y)
        if held and self.pointer and state.drag and state.drag.on_exemplar:
            state.drag.move(self.pointer)
