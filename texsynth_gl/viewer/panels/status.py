"""The bar under the canvas, and the messages and progress over it."""

import math

from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.dialogs import modal
from texsynth_gl.viewer.dialogs.export import RunningExport
from texsynth_gl.viewer.file_commands import FileCommands
from texsynth_gl.viewer.messages import Messages
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.views.camera import Point

_ICONS = {
    "note": icons.ICON_FA_CIRCLE_CHECK,
    "warning": icons.ICON_FA_TRIANGLE_EXCLAMATION,
    "error": icons.ICON_FA_CIRCLE_EXCLAMATION,
}


def draw_bar(state: State, files: FileCommands, pointer: Point | None, progress: float) -> None:
    """Draws the zoom, the position and what the viewer is busy with.

    `pointer` is a point of the large photo if that is shown, and else of the texture. `progress` is
    the share of the canvas that is final.
    """
    camera = (state.source_shown and state.source_camera) or state.camera
    explanation = "Fits the photo." if state.source_shown else "Back to the start, at actual size."
    if widgets.button(f"{icons.ICON_FA_HOUSE}##home", explanation):
        state.go_home()
    imgui.same_line()
    zoom = f"{100 * camera.zoom:.0f}%###zoom"
    if widgets.button(zoom, "The wheel zooms. Click for actual size.", width=px(60)):
        state.zoom_main_view(None)
    imgui.same_line()
    x, y = map(math.floor, pointer or camera.centre)
    words = f"{icons.ICON_FA_LOCATION_CROSSHAIRS}  {x}, {y}###position"
    if state.source_shown:
        widgets.text(f"{x}, {y}", theme.MUTED)
    elif widgets.button(words, "Click to go to a position."):
        state.dialogs.append(modal.GoTo(state))
    if state.messages.fallback:
        imgui.same_line()
        widgets.text(f"{_ICONS['warning']} NumPy", theme.SIGNALS["warning"])
        widgets.tip(state.messages.fallback)

    imgui.same_line()
    words = ""
    if files.activity or (state.document.busy and not state.drag):
        words = f"{files.activity or 'Analysing the exemplar'}…"
    elif progress < 1:
        words = f"Sharpening {progress:.0%}"
    elif state.confirmed and state.confirmed[0] is state.document.texture:
        room = imgui.get_content_region_avail().x - px(8)
        words = widgets.elided(f"{_ICONS['note']} {state.confirmed[1]}", room)
    elif state.shading.mode == "solid" and not state.source_shown:
        words = "Drag to travel, right drag to look around"
    spare = imgui.get_content_region_avail().x - imgui.calc_text_size(words).x - px(4)
    if spare < 0:
        words, spare = "…" * words.endswith("…"), 0
    imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + spare)
    widgets.text(words, theme.BRIGHT if words.endswith("…") else theme.MUTED)


def _draw_export(export: RunningExport) -> None:
    words = f"Exporting {export.share:.0%}"
    if (seconds := export.seconds_left) is not None:
        words += f", {seconds / 60:.0f} min left" if seconds > 90 else f", {seconds:.0f} s left"
    imgui.progress_bar(export.share, ImVec2(px(220), 0), words)
    imgui.same_line()
    if widgets.button("Cancel##export", enabled=not export.cancelled):
        export.cancelled = True


def draw_messages(
    messages: Messages, export: RunningExport | None, foot: ImVec2, width: float
) -> None:
    """Draws the messages and an export's progress, stacked upwards from the point `foot`."""
    if not messages.shown and not export:
        return
    flags = imgui.WindowFlags_
    imgui.set_next_window_pos(foot, 0, ImVec2(0.5, 1))
    imgui.push_style_color(imgui.Col_.window_bg, theme.RAISED)
    imgui.begin(
        "messages",
        None,
        flags.no_decoration
        | flags.always_auto_resize
        | flags.no_move
        | flags.no_focus_on_appearing,
    )
    for index, message in enumerate(messages.shown):
        imgui.align_text_to_frame_padding()
        widgets.text(_ICONS[message.kind], theme.SIGNALS[message.kind])
        imgui.same_line()
        widgets.text(message.text, wrap=width - px(60))
        if message.kind != "note":
            imgui.same_line()
            if widgets.button(f"{icons.ICON_FA_XMARK}##dismiss {index}"):
                messages.dismiss(message)
    if export:
        _draw_export(export)
    imgui.end()
    imgui.pop_style_color()
