"""The exemplar, to drag features from and to paint on."""

from dataclasses import replace
from pathlib import PurePath

import moderngl
from imgui_bundle import ImVec2, imgui

from texsynth_gl.base.geometry import Rect, size_text
from texsynth_gl.viewer import texture_parts, theme, widgets
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.tools import drags
from texsynth_gl.viewer.tools.kinds import SOURCE_LAYERS
from texsynth_gl.viewer.views import thumbnails


class ExemplarPanel:
    def __init__(
        self, state: State, context: moderngl.Context, previews: thumbnails.Previews
    ) -> None:
        self._state, self._previews = state, previews
        self._overlay = thumbnails.Overlay(context)

    def draw(self) -> None:
        state, texture = self._state, self._state.document.texture
        pictures = texture_parts.roles(texture)["exemplar"]
        names = {i: PurePath(picture.name).name for i, picture in enumerate(pictures)}
        widgets.heading("Exemplar", gap=0)
        state.exemplar = min(state.exemplar, len(pictures) - 1)
        if pictures[1:]:
            explanation = "The texture mixes all of these. This one is shown below."
            state.exemplar = widgets.choice("Showing", state.exemplar, names, explanation)
        else:
            imgui.same_line()
            widgets.text(f"{size_text(pictures[0].size)}  {names[0]}", theme.MUTED)
            widgets.tip(pictures[0].name)

        area, room = thumbnails.places(texture)[state.exemplar], imgui.get_content_region_avail().x
        zoom = room / max(area.size)
        size = ImVec2(max(area.width * zoom, 1), max(area.height * zoom, 1))
        imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + (room - size.x) // 2)
        corner, sheet = imgui.get_cursor_screen_pos(), imgui.get_window_draw_list()
        imgui.invisible_button("exemplar", size)
        preview = widgets.reference(self._previews.of(texture, state.exemplar))
        sheet.add_image(preview, corner, corner + size)
        self._follow_pointer(area, (imgui.get_mouse_pos() - corner) / zoom)
        sheet.push_clip_rect(corner, corner + size, True)
        self._draw_marks(sheet, area, corner, size)
        sheet.pop_clip_rect()

    def _follow_pointer(self, area: Rect, offset: ImVec2) -> None:
        state = self._state
        # Held to this exemplar, or a stroke would run on over its unseen neighbour.
        x, y = min(max(offset.x, 0), area.width - 1), min(max(offset.y, 0), area.height - 1)
        source = area.x + x, y
        if imgui.is_item_activated():
            if state.tool in SOURCE_LAYERS:
                state.drag = drags.Painting(state, SOURCE_LAYERS[state.tool], on_exemplar=True)
            else:
                state.drag = drags.Placing(state, drags.pixel(source))
                if state.shading.mode == "terrain":  # which has no place to drop it on
                    state.shading = replace(state.shading, mode="relief")
        if state.drag and state.drag.on_exemplar and imgui.is_mouse_pos_valid():
            state.drag.move(source)

    def _draw_marks(
        self, sheet: imgui.ImDrawList, area: Rect, corner: ImVec2, size: ImVec2
    ) -> None:
        state, zoom = self._state, size.x / area.width
        layer, texture = SOURCE_LAYERS.get(state.tool), state.document.texture
        if layer and (state.show_marks or state.wet):
            shape = round(size.x), round(size.y)
            if image := self._overlay.of(texture, layer, state.strokes, area, shape):
                sheet.add_image(widgets.reference(image), corner, corner + size)

        scale = state.document["scale"]
        source = None
        if isinstance(state.drag, drags.Placing):
            source = state.drag.source, state.feature_radius
        elif state.feature and not layer:
            source = state.feature.source, state.feature.radius
        if source:
            centre = corner + ImVec2(source[0][0] - area.x, source[0][1]) * zoom
            widgets.ring(sheet, centre, source[1] / scale * zoom, theme.BRIGHT)
        if imgui.is_item_hovered() and not isinstance(state.drag, drags.Placing):
            radius = state.source_radius if layer else state.feature_radius / scale
            widgets.ring(sheet, imgui.get_mouse_pos(), radius * zoom, theme.TEXT)
