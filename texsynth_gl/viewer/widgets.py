"""The widgets that every panel is built from: Dear ImGui's, in the viewer's style.

A widget is a function that is called in every frame. As a rule it takes the current value and
returns the value, changed or not. `explanation` is always a tooltip. A `width` of 0 fits the words,
and -1 fills the row. ImGui hides what follows ## in a label, and uses it to tell widgets apart.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeVar

import moderngl
from imgui_bundle import ImVec2, ImVec4, imgui

from texsynth_gl.viewer import theme
from texsynth_gl.viewer.theme import px

T = TypeVar("T")

_LABEL_WIDTH = 92


@lru_cache(1024)  # every word of the interface passes through, in every frame
def printable(text: str) -> str:
    """The text with ? for what can't be drawn: a file's name may hold line breaks or raw bytes."""
    return "".join(letter if letter.isprintable() or _is_icon(letter) else "?" for letter in text)


def _is_icon(letter: str) -> bool:
    """Whether a letter is in Unicode's private use area, where the icon font lives."""
    return "\ue000" <= letter <= "\uf8ff"


def elided(words: str, width: float) -> str:
    """Shortens words to fit a width. The middle goes, since names tend to differ at their ends."""
    words = shown = printable(words)
    for kept in range(min(len(words), 120) - 1, 0, -1):
        if imgui.calc_text_size(shown).x <= width:
            break
        shown = f"{words[: kept // 3]}…{words[kept // 3 - kept :]}"
    return shown


def packed(colour: ImVec4) -> int:
    """A colour as the integer that ImGui's draw lists take."""
    return imgui.get_color_u32(colour)


def reference(image: moderngl.Texture) -> imgui.ImTextureRef:
    """An OpenGL texture as the handle that ImGui takes."""
    return imgui.ImTextureRef(image.glo)


def text(words: str, colour: ImVec4 = theme.TEXT, wrap: float = -1) -> None:
    """Draws words literally, with any % or ##.

    `wrap` is a width: 0 for the panel's, -1 for none.
    """
    imgui.push_style_color(imgui.Col_.text, colour)
    imgui.push_text_wrap_pos(wrap)
    imgui.text_unformatted(printable(words))
    imgui.pop_text_wrap_pos()
    imgui.pop_style_color()


def hint(words: str) -> None:
    """Draws a muted, wrapped paragraph."""
    text(words, theme.MUTED, 0)


def heading(words: str, size: float = 0, gap: float = 4) -> None:
    """Draws bold words under a `gap`. A `size` of 0 is the usual one."""
    if gap:
        imgui.dummy(ImVec2(0, px(gap)))
    imgui.push_font(theme.bold(), size)
    text(words)
    imgui.pop_font()


def tip(words: str) -> None:
    """Gives the last widget a tooltip, unless `words` is empty."""
    if words and imgui.begin_item_tooltip():
        text(words, wrap=px(320))
        imgui.end_tooltip()


def label(words: str, explanation: str = "") -> None:
    """Starts a row, whose control takes the rest of the width."""
    imgui.align_text_to_frame_padding()
    text(words, theme.MUTED)
    tip(explanation)
    imgui.same_line(imgui.get_style().window_padding.x + px(_LABEL_WIDTH))
    imgui.set_next_item_width(-imgui.FLT_MIN)


def row_name(identity: str, words: str, selected: bool, explanation: str) -> bool:
    """Starts a row with a button in the place of a `label`. Returns whether it was pressed."""
    corner, gap = imgui.get_cursor_screen_pos(), imgui.get_style().item_spacing.x
    width, padding = px(_LABEL_WIDTH) - gap, imgui.get_style().frame_padding
    pressed = button(f"##{identity}", explanation, width=width, lit=selected)
    shown = elided(words, width - padding.x)
    inset = ImVec2((width - imgui.calc_text_size(shown).x) // 2, padding.y)
    imgui.get_window_draw_list().add_text(corner + inset, packed(theme.TEXT), shown)
    imgui.same_line()
    return pressed


def button(
    words: str, explanation: str = "", *, width: float = 0, lit: bool = False, enabled: bool = True
) -> bool:
    """Returns whether the button was pressed. A `lit` button has the accent colour."""
    imgui.push_style_color(imgui.Col_.button, theme.ACCENT if lit else theme.CONTROL)
    imgui.push_style_color(imgui.Col_.button_hovered, theme.ACCENT if lit else theme.HOVERED)
    imgui.begin_disabled(not enabled)
    # Where the width is given, padding would only push long words off centre.
    padding = imgui.get_style().frame_padding
    imgui.push_style_var(
        imgui.StyleVar_.frame_padding, ImVec2(0 if width else padding.x, padding.y)
    )
    pressed = imgui.button(words, ImVec2(width, 0))
    imgui.pop_style_var()
    imgui.end_disabled()
    imgui.pop_style_color(2)
    tip(explanation)
    return pressed


def share_of_row(count: int) -> float:
    """The width of each of `count` controls that fill the rest of the row."""
    gaps = (count - 1) * imgui.get_style().item_spacing.x
    return (imgui.get_content_region_avail().x - gaps) // count


def segments(value: T, options: Mapping[T, tuple[str, str]], columns: int = 0) -> T:
    """A row of buttons of which one is lit. Each option has its words and its tooltip."""
    columns = columns or len(options)
    width, chosen = share_of_row(columns), value
    for index, (option, (words, explanation)) in enumerate(options.items()):
        if index % columns:
            imgui.same_line()
        lit = option == value
        # The tooltip of one just pressed would cover the controls that it brings up.
        if button(words, "" if lit else explanation, width=width, lit=lit):
            chosen = option
    return chosen


def tabs(value: T, options: Mapping[T, tuple[str, str]]) -> T:
    """Like `segments`, for the pages of a panel: the one that shows is underlined."""
    width, chosen = share_of_row(len(options)), value
    for index, (option, (words, explanation)) in enumerate(options.items()):
        if index:
            imgui.same_line()
        imgui.push_style_color(imgui.Col_.button, theme.CLEAR)
        imgui.push_style_color(imgui.Col_.text, theme.TEXT if option == value else theme.MUTED)
        chosen = option if imgui.button(words, ImVec2(width, 0)) else chosen
        imgui.pop_style_color(2)
        tip("" if option == value else explanation)
        low, high = imgui.get_item_rect_min(), imgui.get_item_rect_max()
        ink = packed(theme.BRIGHT if option == value else theme.CONTROL)
        imgui.get_window_draw_list().add_rect_filled(ImVec2(low.x, high.y - px(2)), high, ink)
    return chosen


def entry(identity: str, words: str, selected: bool, flags: int = 0, width: float = 0) -> bool:
    """One line of a list. Returns whether it was pressed.

    The words are drawn separately, because they may be a file's name and ImGui would cut them at
    ##.
    """
    corner = imgui.get_cursor_screen_pos()
    size = ImVec2(max(width, imgui.get_content_region_avail().x), 0)
    pressed = imgui.selectable(f"##{identity}", selected, flags, size)[0]
    if imgui.is_item_visible():
        imgui.get_window_draw_list().add_text(corner, packed(theme.TEXT), printable(words))
    return pressed


def close_on_escape() -> None:
    """Closes the menu or list that is being drawn, if Escape is pressed."""
    if imgui.is_key_pressed(imgui.Key.escape):
        imgui.close_current_popup()


def choice(name: str, value: T, options: Mapping[T, str], explanation: str) -> T:
    """A row with a label and a `dropdown`."""
    label(name, explanation)
    return dropdown(name, value, options, explanation, imgui.get_content_region_avail().x)


def dropdown(name: str, value: T, options: Mapping[T, str], explanation: str, width: float) -> T:
    """A list that drops down. `options` maps each value to its words."""
    corner, padding = imgui.get_cursor_screen_pos(), imgui.get_style().frame_padding
    room = width - imgui.get_frame_height() - padding.x
    imgui.set_next_item_width(width)
    draw_list, chosen = imgui.get_window_draw_list(), value
    if imgui.begin_combo(f"##{name}", "", imgui.ComboFlags_.height_large):
        # Its entries have no labels of their own, so it would be no wider than the box.
        widest = max(imgui.calc_text_size(printable(words)).x for words in options.values())
        for index, (option, words) in enumerate(options.items()):
            if entry(f"{name} {index}", words, option == value, width=widest):
                chosen = option
        close_on_escape()
        imgui.end_combo()
    else:
        tip(explanation)
    draw_list.add_text(
        corner + padding, packed(theme.TEXT), elided(options.get(value, str(value)), room)
    )
    return chosen


def slider(
    name: str,
    value: float,
    limits: tuple[float, float],
    form: str,
    explanation: str,
    logarithmic: bool = False,
) -> float | None:
    """A row with a label and a bar that fills. Returns the new value, or None if it didn't move.

    `form` is a printf format. The bar is drawn here, under an invisible slider of ImGui's.
    """
    label(name, explanation)
    draw_list, (low, high) = imgui.get_window_draw_list(), limits
    corner = imgui.get_cursor_screen_pos()
    size = ImVec2(imgui.get_content_region_avail().x, imgui.get_frame_height())
    share = min(max((value - low) / (high - low), 0), 1)
    if logarithmic:
        share = min(math.log(max(value / low, 1)) / math.log(high / low), 1)
    rounding = imgui.get_style().frame_rounding
    draw_list.add_rect_filled(corner, corner + size, packed(theme.CONTROL), rounding)
    filled = ImVec2(max(size.x * share, px(4)), size.y)
    draw_list.add_rect_filled(corner, corner + filled, packed(theme.ACCENT), rounding)

    colours = {
        imgui.Col_.frame_bg: theme.CLEAR,
        imgui.Col_.frame_bg_hovered: theme.GLOW,
        imgui.Col_.frame_bg_active: theme.GLOW,
        imgui.Col_.slider_grab: theme.CLEAR,
        imgui.Col_.slider_grab_active: theme.CLEAR,
    }
    for part, colour in colours.items():
        imgui.push_style_color(part, colour)
    flags = imgui.SliderFlags_.always_clamp | (imgui.SliderFlags_.logarithmic * logarithmic)
    changed, value = imgui.slider_float(f"##{name}", value, low, high, form, flags)
    imgui.pop_style_color(len(colours))
    if not imgui.is_item_active():
        tip(explanation)
    return value if changed else None


def percent(name: str, share: float, explanation: str) -> float:
    """A slider for a share from 0 to 1, in whole percent. Returns the share, changed or not."""
    moved = slider(name, 100 * share, (0, 100), "%.0f%%", explanation)
    return share if moved is None else round(moved) / 100


def numbers(name: str, value: tuple[int, int], explanation: str) -> tuple[int, int]:
    """A row with a label and two fields for whole numbers."""
    label(name, explanation)
    x, y = imgui.input_int2(f"##{name}", list(value))[1]
    tip(explanation)
    return x, y


class Typing:
    """Holds a field's value back until the user is done with the field: 1 is not yet 1024.

    `held` has the unfinished values, by the names given to `settled`.
    """

    def __init__(self) -> None:
        self.held: dict[str, Any] = {}

    def settled(self, name: str, value: Any) -> Any:
        """Call this right after drawing a field. Returns its value once editing ends, else None."""
        if imgui.is_item_edited():
            self.held[name] = value
        done = imgui.is_item_deactivated() or not imgui.is_item_active()
        return self.held.pop(name, None) if done else None


def switch(words: str, value: bool, explanation: str) -> bool:
    """A checkbox."""
    value = imgui.checkbox(words, value)[1]
    tip(explanation)
    return value


def swatch(name: str, colour: tuple[int, ...], size: ImVec2, full: bool, chosen: bool) -> bool:
    """A button in a colour of three bytes; unless it is `full`, with only a dot of that colour."""
    pressed = imgui.invisible_button(name, size)
    low, high = imgui.get_item_rect_min(), imgui.get_item_rect_max()
    draw_list, ink = (
        imgui.get_window_draw_list(),
        packed(ImVec4(*(c / 255 for c in (*colour, 255)))),
    )
    draw_list.add_rect_filled(low, high, ink if full else packed(theme.CONTROL), px(4))
    draw_list.add_circle_filled((low + high) / 2, px(6), ink)
    if chosen:
        draw_list.add_rect(low, high, packed(theme.TEXT), px(4), thickness=px(2))
    return pressed


def ring(centre: ImVec2, radius: float, colour: ImVec4) -> None:
    """Draws a circle, in window units. It is edged with black, to show on any texture."""
    draw_list = imgui.get_window_draw_list()
    draw_list.add_circle(centre, radius, packed(theme.SHADE), 0, px(4))
    draw_list.add_circle(centre, radius, packed(colour), 0, px(2))


@contextmanager
def panel(name: str, width: float, height: float = 0, padded: bool = True) -> Iterator[None]:
    """A child window for the widgets drawn within. A negative size leaves that much room over."""
    imgui.begin_child(
        name, ImVec2(width, height), imgui.ChildFlags_.always_use_window_padding * padded
    )
    yield
    imgui.end_child()
