"""The layout of the window: the exemplar and tools, the canvas, and the settings."""

import moderngl
from imgui_bundle import ImVec2, imgui

from texsynth_gl.inspection import Inspector
from texsynth_gl.viewer import widgets
from texsynth_gl.viewer.dialogs import modal
from texsynth_gl.viewer.dialogs.export import ExportDialog
from texsynth_gl.viewer.file_commands import FileCommands
from texsynth_gl.viewer.panels import status
from texsynth_gl.viewer.panels.canvas import CanvasPanel
from texsynth_gl.viewer.panels.exemplar import ExemplarPanel
from texsynth_gl.viewer.panels.layers import LayersPanel
from texsynth_gl.viewer.panels.menus import Menus
from texsynth_gl.viewer.panels.settings import SettingsPanel
from texsynth_gl.viewer.panels.source import SourcePanel
from texsynth_gl.viewer.panels.tools import ToolsPanel
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.views.canvas import Canvas

_LEFT, _RIGHT = 290, 296
_BESIDE = 0.36  # the canvas's share of the room that it has with the photo
_TABS = {False: ("Tools", ""), True: ("Layers", "Lays other materials and decals over this. (L)")}


class Workspace:
    def __init__(self, state: State, context: moderngl.Context) -> None:
        self.state, self.files, self.canvas = state, FileCommands(state), Canvas(context)
        self.canvas_panel = CanvasPanel(state, context, self.canvas)
        self.source_panel = SourcePanel(state, context)
        self._exemplar = ExemplarPanel(state, context)
        self._layers = LayersPanel(state, self.files, context)
        self._evened: object = None
        self._tools, self._settings = ToolsPanel(state), SettingsPanel(state)
        self._menus = Menus(state, self.files, context)

    def draw(self) -> None:
        state = self.state
        self._menus.draw()
        self._tell_of_evening()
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
            self._draw_left()
        imgui.same_line(0, 0)
        bar = imgui.get_frame_height() + 2 * imgui.get_style().item_spacing.y
        # The photo takes the canvas's place, and the canvas that of the settings.
        beside = state.source_shown
        right = round(_BESIDE * imgui.get_content_region_avail().x) if beside else px(_RIGHT)
        main = self.source_panel if beside else self.canvas_panel
        imgui.begin_group()
        with widgets.panel("middle", -right, -bar, padded=False):
            main.draw()
        low, high = imgui.get_item_rect_min(), imgui.get_item_rect_max()
        with widgets.panel("status", -right, padded=False):
            status.draw_bar(state, self.files, main.pointer, self.canvas.progress)
        imgui.end_group()
        imgui.same_line(0, px(4) * beside)
        exporting = any(isinstance(dialog, ExportDialog) for dialog in state.dialogs[-1:])
        with widgets.panel("beside" if beside else "right", 0, -bar * beside, padded=not beside):
            if beside:
                self.canvas_panel.draw()
            elif not exporting:  # whose dialog takes this place
                self._settings.draw()
        imgui.end()

        foot = ImVec2((low.x + high.x) / 2, high.y - px(14))
        width = max(high.x - low.x - px(40), px(300))
        status.draw_messages(state.messages, self.files.export, foot, width)
        state.frame = None
        modal.show(state.dialogs, aside=exporting)
        self._end_gestures()

    def _draw_left(self) -> None:
        state, layered = self.state, self.state.tool == "layers"
        if widgets.tabs(layered, _TABS) != layered:
            state.pick("move" if layered else "layers")
        if state.tool == "layers":
            with state.messages.reporting():
                self._layers.draw()
        else:
            self._exemplar.draw()
            self._tools.draw()

    def _tell_of_evening(self) -> None:
        """Once for each photo, since the texture then differs from it unasked."""
        texture = self.state.document.texture
        if texture.choices["flatten"] and "flatten" not in texture.settings:
            photo = Inspector(texture).images.exemplars[0]
            if photo is not self._evened:
                words = "The photo's uneven light is evened out. The switch is under More."
                self.state.messages.add("note", words)
            self._evened = photo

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
