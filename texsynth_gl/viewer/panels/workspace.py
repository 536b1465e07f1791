"""The layout of the window: the exemplar and tools, the canvas, and the settings."""

import moderngl
from imgui_bundle import ImVec2, imgui

from texsynth_gl.inspection import Inspector
from texsynth_gl.viewer import widgets
from texsynth_gl.viewer.dialogs import modal
from texsynth_gl.viewer.dialogs.export import ExportDialog
from texsynth_gl.viewer.file_commands import FileCommands
from texsynth_gl.viewer.panels import settings, status
from texsynth_gl.viewer.panels.canvas import CanvasPanel
from texsynth_gl.viewer.panels.menus import Menus
from texsynth_gl.viewer.panels.photo import ExemplarPanel, SourcePanel
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.tools.toolbox import Toolbox
from texsynth_gl.viewer.views.canvas import Canvas

_LEFT, _RIGHT = 290, 296  # the widths of the side panels
_BESIDE = 0.36  # the canvas's share of the width, when it stands beside the large photo
_TABS = {False: ("Tools", ""), True: ("Layers", "Lays other materials and decals over this. (L)")}


class Workspace:
    """Owns the panels, and draws them and the open dialog in each frame."""

    def __init__(self, state: State, context: moderngl.Context) -> None:
        self.state, self.files, self.canvas = state, FileCommands(state), Canvas(context)
        self.toolbox = Toolbox(state, self.files, context)
        self.canvas_panel = CanvasPanel(state, self.toolbox, context, self.canvas)
        self.source_panel = SourcePanel(state, self.toolbox, context)
        self._exemplar = ExemplarPanel(state, self.toolbox, context)
        self._menus = Menus(state, self.toolbox, self.files, context)
        self._evened: object = None  # the last photo whose evened light was announced

    def draw(self) -> None:
        state = self.state
        self._menus.draw()
        self._announce_evened_light()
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
        # The large photo takes the canvas's place, and the canvas takes that of the settings.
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
            elif not exporting:  # the export dialog takes this place
                settings.draw(state)
        imgui.end()

        foot = ImVec2((low.x + high.x) / 2, high.y - px(14))
        width = max(high.x - low.x - px(40), px(300))
        status.draw_messages(state.messages, self.files.export, foot, width)
        state.export_region = None  # the export dialog sets it anew in each frame
        modal.show(state.dialogs, aside=exporting)
        self._end_gestures()

    def _draw_left(self) -> None:
        state = self.state
        state.show_layers(widgets.tabs(state.layers_shown, _TABS))
        self.toolbox.update()
        if state.layers_shown:
            with state.messages.reporting():
                self.toolbox.layers.draw_options()
        else:
            self._exemplar.draw()
            self.toolbox.draw()

    def _announce_evened_light(self) -> None:
        """Says once for each photo that its light was evened out unasked."""
        texture = self.state.document.texture
        if texture.choices["flatten"] and "flatten" not in texture.settings:
            photo = Inspector(texture).images.exemplars[0]
            if photo is not self._evened:
                words = "The photo's uneven light is evened out. The switch is under Colour."
                self.state.messages.add("note", words)
            self._evened = photo

    def _end_gestures(self) -> None:
        """Ends a drag on release or Escape, and a slider's undo step on release."""
        state = self.state
        if state.drag and imgui.is_key_pressed(imgui.Key.escape):
            state.drag.cancel()
            state.drag = None
        elif state.drag and not imgui.is_mouse_down(0):
            state.drag.finish()
            state.drag = None
        if not imgui.is_any_item_active():
            state.gesture = object()
