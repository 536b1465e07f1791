"""The exemplar, to drag features from and to paint on."""

from dataclasses import replace
from pathlib import PurePath

import moderngl
from imgui_bundle import ImVec2, imgui

from texsynth_gl.base.geometry import Rect, size_text
from texsynth_gl.viewer import drags, images, library, theme, widgets
from texsynth_gl.viewer.studio import SOURCE_LAYERS, Studio


class ExemplarPanel:
    def __init__(
        self, studio: Studio, context: moderngl.Context, previews: images.Previews
    ) -> None:
        self._studio, self._previews = studio, previews
        self._overlay = images.Overlay(context)

    def draw(self) -> None:
        studio, texture = self._studio, self._studio.document.texture
        pictures = library.roles(texture)["exemplar"]
        names = {i: PurePath(picture.name).name for i, picture in enumerate(pictures)}
        widgets.heading("Exemplar", gap=0)
        studio.exemplar = min(studio.exemplar, len(pictures) - 1)
        if pictures[1:]:
            explanation = "The texture mixes all of these. This one is shown below."
            studio.exemplar = widgets.choice("Showing", studio.exemplar, names, explanation)
        else:
            imgui.same_line()
            widgets.text(f"{size_text(pictures[0].size)}  {names[0]}", theme.MUTED)
            widgets.tip(pictures[0].name)

        area, room = images.places(texture)[studio.exemplar], imgui.get_content_region_avail().x
        zoom = room / max(area.size)
        size = ImVec2(max(area.width * zoom, 1), max(area.height * zoom, 1))
        imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + (room - size.x) // 2)
        corner, sheet = imgui.get_cursor_screen_pos(), imgui.get_window_draw_list()
        imgui.invisible_button("exemplar", size)
        preview = widgets.reference(self._previews.of(texture, studio.exemplar))
        sheet.add_image(preview, corner, corner + size)
        self._follow_pointer(area, (imgui.get_mouse_pos() - corner) / zoom)
        sheet.push_clip_rect(corner, corner + size, True)
        self._draw_marks(sheet, area, corner, size)
        sheet.pop_clip_rect()

    def _follow_pointer(self, area: Rect, offset: ImVec2) -> None:
        studio = self._studio
        # Held to this exemplar, or a stroke would run on over its unseen neighbour.
        x, y = min(max(offset.x, 0), area.width - 1), min(max(offset.y, 0), area.height - 1)
        source = area.x + x, y
        if imgui.is_item_activated():
            if studio.tool in SOURCE_LAYERS:
                studio.drag = drags.Painting(studio, SOURCE_LAYERS[studio.tool], on_exemplar=True)
            else:
                studio.drag = drags.Placing(studio, drags.pixel(source))
                if studio.look.mode == "terrain":  # which has no place to drop it on
                    studio.look = replace(studio.look, mode="relief")
        if studio.drag and studio.drag.on_exemplar and imgui.is_mouse_pos_valid():
            studio.drag.move(source)

    def _draw_marks(
        self, sheet: imgui.ImDrawList, area: Rect, corner: ImVec2, size: ImVec2
    ) -> None:
        studio, zoom = self._studio, size.x / area.width
        layer, texture = SOURCE_LAYERS.get(studio.tool), studio.document.texture
        if layer and (studio.show_marks or studio.wet):
            shape = round(size.x), round(size.y)
            if image := self._overlay.of(texture, layer, studio.strokes, area, shape):
                sheet.add_image(widgets.reference(image), corner, corner + size)

        scale = studio.document["scale"]
        source = None
        if isinstance(studio.drag, drags.Placing):
            source = studio.drag.source, studio.feature_radius
        elif studio.feature and not layer:
            source = studio.feature.source, studio.feature.radius
        if source:
            centre = corner + ImVec2(source[0][0] - area.x, source[0][1]) * zoom
            widgets.ring(sheet, centre, source[1] / scale * zoom, theme.BRIGHT)
        if imgui.is_item_hovered() and not isinstance(studio.drag, drags.Placing):
            radius = studio.source_radius if layer else studio.feature_radius / scale
            widgets.ring(sheet, imgui.get_mouse_pos(), radius * zoom, theme.TEXT)
