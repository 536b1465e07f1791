"""The layout of the window: the exemplar and tools, the canvas, and the settings."""

import moderngl
from imgui_bundle import ImVec2, imgui

from texsynth_gl.viewer import dialogs, status, widgets
from texsynth_gl.viewer.canvas import Canvas
from texsynth_gl.viewer.canvas_panel import CanvasPanel
from texsynth_gl.viewer.exemplar_panel import ExemplarPanel
from texsynth_gl.viewer.exporting import ExportDialog
from texsynth_gl.viewer.files import Files
from texsynth_gl.viewer.images import Previews
from texsynth_gl.viewer.menus import Menus
from texsynth_gl.viewer.settings_panel import SettingsPanel
from texsynth_gl.viewer.studio import Studio
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.tools_panel import ToolsPanel

_LEFT, _RIGHT = 290, 296


class Workspace:
    def __init__(self, studio: Studio, context: moderngl.Context) -> None:
        self.studio, self.files, self.canvas = studio, Files(studio), Canvas(context)
        previews = Previews(context)
        self.canvas_panel = CanvasPanel(studio, context, self.canvas, previews)
        self._exemplar = ExemplarPanel(studio, context, previews)
        self._tools, self._settings = ToolsPanel(studio), SettingsPanel(studio)
        self._menus = Menus(studio, self.files, context)

    def draw(self) -> None:
        studio = self.studio
        self._menus.draw()
        viewport, flags = imgui.get_main_viewport(), imgui.WindowFlags_
        imgui.set_next_window_pos(viewport.work_pos)
        imgui.set_next_window_size(viewport.work_size)
        imgui.push_style_var(imgui.StyleVar_.window_padding, ImVec2(0, 0))
        # No background: clearing the window is far cheaper for a software rasteriser.
        fixed = flags.no_decoration | flags.no_move | flags.no_scroll_with_mouse
        imgui.begin(
            "workspace", None, fixed | flags.no_background | flags.no_bring_to_front_on_focus
        )
        imgui.pop_style_var()

        with widgets.panel("left", px(_LEFT)):
            self._exemplar.draw()
            self._tools.draw()
        imgui.same_line(0, 0)
        bar = imgui.get_frame_height() + 2 * imgui.get_style().item_spacing.y
        imgui.begin_group()
        with widgets.panel("middle", -px(_RIGHT), -bar, padded=False):
            self.canvas_panel.draw()
        low, high = imgui.get_item_rect_min(), imgui.get_item_rect_max()
        with widgets.panel("status", -px(_RIGHT), padded=False):
            status.draw_bar(studio, self.files, self.canvas_panel.pointer, self.canvas.progress)
        imgui.end_group()
        imgui.same_line(0, 0)
        exporting = any(isinstance(dialog, ExportDialog) for dialog in studio.dialogs[-1:])
        with widgets.panel("right", 0):
            if not exporting:  # whose dialog takes this place
                self._settings.draw()
        imgui.end()

        foot = ImVec2((low.x + high.x) / 2, high.y - px(14))
        width = max(high.x - low.x - px(40), px(300))
        status.draw_messages(studio.messages, self.files.export, foot, width)
        studio.frame = None
        dialogs.show(studio.dialogs, aside=exporting)
        self._end_gestures()

    def _end_gestures(self) -> None:
        studio = self.studio
        if studio.drag and imgui.is_key_pressed(imgui.Key.escape):
            studio.drag.cancel()
            studio.drag = None
        elif studio.drag and not imgui.is_mouse_down(0):
            studio.drag.finish()
            studio.drag = None
        if not imgui.is_any_item_active():
            studio.gesture = object()
