"""The exemplar as it is used, cropped and straightened, to drag features from and to paint on."""

from pathlib import PurePath

import moderngl
import numpy as np
from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from texsynth_gl.image.geometry import Rect, size_text
from texsynth_gl.image.picture import Array
from texsynth_gl.inspection import Inspector
from texsynth_gl.material.photo.framing import framing_of
from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.document import materials
from texsynth_gl.viewer.panels.photo import Photo, mesh
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.tools.kinds import FRAMING_TOOLS

_CELLS = 8  # each is drawn flat, and at this many the perspective in one doesn't show


class ExemplarPanel:
    def __init__(self, state: State, context: moderngl.Context) -> None:
        self._state, self._photo = state, Photo(state, context)

    def draw(self) -> None:
        state = self._state
        self._heading()
        area = self._photo.area
        framing = framing_of(area.size, None, None) if state.exemplar else state.framing
        room = imgui.get_content_region_avail().x
        # The photo's, or the tools below would jump about while the frame changes shape.
        height = round(room * min(max(area.height / area.width, 0.5), 1))
        zoom = min(room / framing.size[0], height / framing.size[1])
        size = ImVec2(max(framing.size[0] * zoom, 1), max(framing.size[1] * zoom, 1))
        top = imgui.get_cursor_pos_y()
        inset = ImVec2((room - size.x) // 2, (height - size.y) // 2)
        imgui.set_cursor_pos(imgui.get_cursor_pos() + inset)
        corner, sheet = imgui.get_cursor_screen_pos(), imgui.get_window_draw_list()
        imgui.invisible_button("exemplar", size)

        def to_screen(points: Array) -> Array:
            places = np.nan_to_num(framing.from_photo(points - area.origin), nan=-1e4)
            return places * zoom + np.array([corner.x, corner.y])

        offset = (imgui.get_mouse_pos() - corner) / zoom
        held = (
            min(max(offset.x, 0), framing.size[0] - 1),
            min(max(offset.y, 0), framing.size[1] - 1),
        )
        x, y = framing.to_photo(np.array(held))
        usable = state.tool not in (*FRAMING_TOOLS, "redo")
        if imgui.is_item_activated() and usable:
            self._photo.press((area.x + x, y))
        elif imgui.is_item_activated():
            state.show_source(True)
        if imgui.is_item_active():
            self._photo.move((area.x + x, y))

        points = mesh(Rect(0, 0, *framing.size), 1 if framing.upright else _CELLS)
        density = imgui.get_io().display_framebuffer_scale.x
        sheet.push_clip_rect(corner, corner + size, True)
        self._photo.draw(framing.to_photo(points) + area.origin, to_screen, 2 * zoom * density)
        self._photo.draw_rings(to_screen, zoom, usable and imgui.is_item_hovered())
        sheet.pop_clip_rect()
        imgui.set_cursor_pos_y(top + height + imgui.get_style().item_spacing.y)

    def _heading(self) -> None:
        state = self._state
        pictures = Inspector(state.document.texture).images.exemplars
        state.exemplar = min(state.exemplar, len(pictures) - 1)
        imgui.align_text_to_frame_padding()
        widgets.heading("Exemplar", gap=0)
        imgui.same_line()
        side, gap = imgui.get_frame_height(), imgui.get_style().item_spacing.x
        left, room = imgui.get_cursor_pos_x(), imgui.get_content_region_avail().x - side - gap
        names = {index: PurePath(picture.name).name for index, picture in enumerate(pictures)}
        if pictures[1:]:
            explanation = "The texture mixes all of these. This one is shown below."
            shown = widgets.dropdown("Showing", state.exemplar, names, explanation, room)
            if shown != state.exemplar:
                state.exemplar, state.source_camera = shown, None
        else:
            size = f"{size_text(state.framing.size)}  "
            name = widgets.elided(
                materials.title(state.document.texture), room - imgui.calc_text_size(size).x
            )
            widgets.text(size + name, theme.MUTED)
            widgets.tip(pictures[0].name)
        imgui.same_line(left + room + gap)
        words, explanation = f"{icons.ICON_FA_EXPAND}##source", "Shows the whole photo, large. (S)"
        if widgets.button(words, explanation, width=side, lit=state.source_shown):
            state.show_source(not state.source_shown)
