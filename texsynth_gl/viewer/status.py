"""The bar under the canvas, and the messages over it."""

import math

from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from texsynth_gl.viewer import dialogs, theme, widgets
from texsynth_gl.viewer.camera import Point
from texsynth_gl.viewer.files import Files
from texsynth_gl.viewer.messages import Messages
from texsynth_gl.viewer.studio import Studio
from texsynth_gl.viewer.theme import px

_ICONS = {
    "note": icons.ICON_FA_CIRCLE_CHECK,
    "warning": icons.ICON_FA_TRIANGLE_EXCLAMATION,
    "error": icons.ICON_FA_CIRCLE_EXCLAMATION,
}


def draw_bar(studio: Studio, files: Files, pointer: Point | None, progress: float) -> None:
    if widgets.button(f"{icons.ICON_FA_HOUSE}##home", "Back to the start, at actual size."):
        studio.go_home()
    imgui.same_line()
    zoom = f"{100 * studio.camera.zoom:.0f}%###zoom"
    if widgets.button(zoom, "The wheel zooms. Click for actual size.", width=px(60)):
        studio.zoom(1)
    imgui.same_line()
    x, y = map(math.floor, pointer or studio.camera.centre)
    words = f"{icons.ICON_FA_LOCATION_CROSSHAIRS}  {x}, {y}###position"
    if widgets.button(words, "Click to go to a position."):
        studio.dialogs.append(dialogs.GoTo(studio))

    imgui.same_line()
    if export := files.export:
        _align_right(px(160) + px(8) + px(110))
        imgui.progress_bar(export.share, ImVec2(px(160), 0), f"Exporting {export.share:.0%}")
        imgui.same_line()
        if widgets.button("Cancel export", width=px(110), enabled=not export.cancelled):
            export.cancelled = True
        return
    words = ""
    if files.activity or (studio.document.busy and not studio.drag):
        words = f"{files.activity or 'Analysing the exemplar'}…"
    elif progress < 1:
        words = f"Sharpening {progress:.0%}"
    elif studio.look.mode == "terrain":
        words = "Drag to fly, right drag to look around"
    _align_right(imgui.calc_text_size(words).x + px(4))
    widgets.text(words, theme.BRIGHT if words.endswith("…") else theme.MUTED)


def _align_right(width: float) -> None:
    imgui.set_cursor_pos_x(
        imgui.get_cursor_pos_x() + max(imgui.get_content_region_avail().x - width, 0)
    )


def draw_messages(messages: Messages, foot: ImVec2, width: float) -> None:
    """Stacked upwards from `foot`."""
    if not messages.shown:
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
    imgui.end()
    imgui.pop_style_color()
