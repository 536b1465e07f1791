"""Shows the open dialog, and holds the small dialogs: a question, Go to, Samples and Help."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import moderngl
from imgui_bundle import ImVec2, imgui

from texsynth_gl.files.read import read_picture
from texsynth_gl.image.colours import rgb_bytes
from texsynth_gl.viewer import samples, theme, widgets
from texsynth_gl.viewer.state import Dialog, State
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.views import thumbnails
from texsynth_gl.viewer.views.camera import REACH

_CONTROLS = {
    "Drag": "Travel, or use the tool in hand",
    "Right drag, Space and drag": "Travel with any tool",
    "Wheel, + and −": "Zoom",
    "Arrows": "Travel in steps",
    "1 to 9": "Pick a tool",
    "L": "The layers, and back",
    "S": "The photo, large, and back",
    "[ and ]": "Smaller or larger brush",
    "Delete": "Delete the selected feature or layer",
    "Escape": "Call off a drag, or close a dialog",
    "Drop a file, folder or zip": "Open it, or under Layers add it",
}


def show(dialogs: list[Dialog], aside: bool) -> None:
    """Draws the last of `dialogs`, and removes it when it closes. Those under it then return.

    `aside` puts the dialog over the right panel and leaves the canvas undimmed.
    """
    if not dialogs:
        return
    dialog = dialogs[-1]
    name = f"dialog {id(dialog)}"
    if not imgui.is_popup_open(name):
        imgui.open_popup(name)
    viewport = imgui.get_main_viewport()
    if aside:
        corner = viewport.work_pos + ImVec2(viewport.work_size.x - px(6), 0)
        imgui.set_next_window_pos(corner, 0, ImVec2(1, 0))
    else:
        imgui.set_next_window_pos(viewport.get_center(), 0, ImVec2(0.5, 0.5))
    imgui.push_style_var(imgui.StyleVar_.window_padding, ImVec2(px(20), px(18)))
    imgui.push_style_color(imgui.Col_.popup_bg, theme.RAISED if aside else theme.PANEL)
    imgui.push_style_color(imgui.Col_.modal_window_dim_bg, theme.CLEAR if aside else theme.SHADE)
    flags = imgui.WindowFlags_
    visible = imgui.begin_popup_modal(
        name, None, flags.always_auto_resize | flags.no_title_bar | flags.no_move
    )[0]
    imgui.pop_style_color(2)
    if visible:
        escaped = imgui.is_key_pressed(imgui.Key.escape, False) and not imgui.is_window_appearing()
        widgets.heading(dialog.title, 18, 0)
        imgui.spacing()
        if not dialog.draw() or escaped:
            dialogs[:] = [other for other in dialogs if other is not dialog]
        if dialogs[-1:] != [dialog]:
            imgui.close_current_popup()
        imgui.end_popup()
    imgui.pop_style_var()


def entered() -> bool:
    """Whether Enter was pressed, other than the press that opened this dialog."""
    keys = imgui.Key.enter, imgui.Key.keypad_enter
    return not imgui.is_window_appearing() and any(imgui.is_key_pressed(k, False) for k in keys)


def answers(width: float, *names: str) -> str | None:
    """Draws a dialog's buttons, and returns the name of the one pressed.

    The last is the default.
    """
    widest = max(imgui.calc_text_size(name).x for name in names)
    each, gap = max(px(104), widest + px(12)), imgui.get_style().item_spacing.x
    width = max(width, len(names) * (each + gap) - gap)
    imgui.dummy(ImVec2(width, px(4)))
    imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + width + gap - len(names) * (each + gap))
    pressed = None
    for name in names:
        if name != names[0]:
            imgui.same_line()
        if widgets.button(name, width=each, lit=name == names[-1]):
            pressed = name
    return pressed


@dataclass(eq=False)
class Question:
    """A dialog with a button for each of `actions`. An action of None only closes it."""

    title: str
    words: str
    actions: Mapping[str, Callable[[], object] | None]

    def draw(self) -> bool:
        widgets.text(self.words, wrap=px(420))
        answer = answers(px(400), *self.actions) or (list(self.actions)[-1] if entered() else None)
        if answer and (action := self.actions[answer]):
            action()
        return answer is None


class GoTo:
    """Asks for a position, and moves the camera there."""

    title = "Go to a position"

    def __init__(self, state: State) -> None:
        self._state = state
        self._position = round(state.camera.centre[0]), round(state.camera.centre[1])

    def draw(self) -> bool:
        widgets.text(f"In pixels, up to {REACH:,} either way.", theme.MUTED)
        if imgui.is_window_appearing():
            imgui.set_keyboard_focus_here()
        self._position = widgets.numbers("X and Y", self._position, "X runs right and Y down.")
        answer = answers(px(340), "Cancel", "Go") or ("Go" if entered() else None)
        if answer == "Go":
            self._state.camera = self._state.camera.at(self._position)
        return answer is None


class SamplePicker:
    """Shows the exemplars that ship with the package, and gives `pick` the chosen name."""

    title = "Samples"

    def __init__(self, context: moderngl.Context, pick: Callable[[str], None]) -> None:
        self._pick = pick
        self._images = {
            name: thumbnails.upload(context, rgb_bytes(read_picture(samples.path(name)).pixels))
            for name in samples.names()
        }

    def draw(self) -> bool:
        picked = None
        imgui.push_style_var(imgui.StyleVar_.frame_padding, ImVec2(px(3), px(3)))
        for index, (name, image) in enumerate(self._images.items()):
            if index % 4:
                imgui.same_line()
            imgui.begin_group()
            if imgui.image_button(name, widgets.reference(image), ImVec2(px(128), px(128))):
                picked = name
            widgets.text(name.capitalize())
            imgui.end_group()
        imgui.pop_style_var()
        if picked:
            self._pick(picked)
        return not answers(4 * px(134) + 3 * px(8), "Close") and not picked


class Help:
    """Lists the keys and gestures."""

    title = "Controls"

    def draw(self) -> bool:
        for control, effect in _CONTROLS.items():
            widgets.text(control)
            imgui.same_line(px(220))
            widgets.text(effect, theme.MUTED)
        return not answers(px(440), "Close")
