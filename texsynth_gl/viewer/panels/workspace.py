"""The layout of the window: the exemplar and tools, the canvas, and the settings."""

import moderngl
from imgui_bundle import ImVec2, imgui

from texsynth_gl.viewer import widgets
from texsynth_gl.viewer.dialogs import modal
from texsynth_gl.viewer.dialogs.export import ExportDialog
from texsynth_gl.viewer.file_commands import FileCommands
from texsynth_gl.viewer.panels import status
from texsynth_gl.viewer.panels.canvas import CanvasPanel
from texsynth_gl.viewer.panels.exemplar import ExemplarPanel
from texsynth_gl.viewer.panels.menus import Menus
from texsynth_gl.viewer.panels.settings import SettingsPanel
from texsynth_gl.viewer.panels.tools import ToolsPanel
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.views.canvas import Canvas
from texsynth_gl.viewer.views.thumbnails import Previews

_LEFT, _RIGHT = 290, 296


class Workspace:
    def __init__(self, state: State, context: moderngl.Context) -> None:
        self.state, self.files, self.canvas = state, FileCommands(state), Canvas(context)
        previews = Previews(context)
        self.canvas_panel = CanvasPanel(state, context, self.canvas, previews)
        self._exemplar = ExemplarPanel(state, context, previews)
        self._tools, self._settings = ToolsPanel(state), SettingsPanel(state)
        self._menus = Menus(state, self.files, context)

    def draw(self) -> None:
        state = self.state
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
            status.draw_bar(state, self.files, self.canvas_panel.pointer, self.canvas.progress)
        imgui.end_group()
        imgui.same_line(0, 0)
        exporting = any(isinstance(dialog, ExportDialog) for dialog in state.dialogs[-1:])
        with widgets.panel("right", 0):
            if not exporting:  # whose dialog takes this place
                self._settings.draw()
        imgui.end()

        foot = ImVec2((low.x + high.x) / 2, high.y - px(14))
        width = max(high.x - low.x - px(40), px(300))
        status.draw_messages(state.messages, self.files.export, foot, width)
        state.frame = None
        modal.show(state.dialogs, aside=exporting)
        self._end_gestures()

    def _end_gestures(self) -> None:
        state = self.state
        if state.drag and imgui.is_key_pressed(imgui.Key.escape):
            state.drag.cancel()
            state.drag = None
        elif state.drag and not imgui.is_mouse_down(0):
            state.drag.finish()
            state.drag = None
        if not imgui.is_any_item_active():
            state.gesture = object()
