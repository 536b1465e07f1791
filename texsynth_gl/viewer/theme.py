"""The interface's fonts, colours and spacing."""

from pathlib import Path

import imgui_bundle
from imgui_bundle import ImVec2, ImVec4, imgui

FONT_SIZE = 16


def _colour(code: int, alpha: float = 1.0) -> ImVec4:
    return ImVec4((code >> 16) / 255, (code >> 8 & 255) / 255, (code & 255) / 255, alpha)


PANEL = _colour(0x1E2025)
WELL = _colour(0x15161A)
RAISED = _colour(0x292C33)
CONTROL = _colour(0x33373F)
HOVERED = _colour(0x40454F)
TEXT = _colour(0xE3E5E9)
MUTED = _colour(0x959BA7)
ACCENT = _colour(0x3B74C9)
BRIGHT = _colour(0x6AA5F8)
WHITE = _colour(0xFFFFFF)
CLEAR = _colour(0, 0)
SHADE = _colour(0, 0.55)
GLOW = _colour(0xFFFFFF, 0.07)
SIGNALS = {"note": _colour(0x6FCF8E), "warning": _colour(0xF2C14E), "error": _colour(0xF47C74)}

# Each colour, with the entries of ImGui's style that take it.
_COLOURS = (
    (PANEL, "window_bg menu_bar_bg"),
    (RAISED, "popup_bg"),
    (CONTROL, "frame_bg button separator checkbox_selected_bg"),
    (HOVERED, "frame_bg_hovered frame_bg_active button_hovered header_hovered border"),
    (HOVERED, "scrollbar_grab"),
    (TEXT, "text"),
    (MUTED, "text_disabled"),
    (ACCENT, "button_active header header_active plot_histogram text_selected_bg slider_grab"),
    (BRIGHT, "check_mark slider_grab_active"),
    (CLEAR, "scrollbar_bg child_bg nav_cursor"),
)
# For file names in scripts that Roboto lacks.
_SYSTEM_FONTS = (
    "/usr/share/fonts/opentype/noto/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/noto-cjk/NotoSansCJK-Regular.ttc",
    "/System/Library/Fonts/Supplemental/Arial Unicode.ttf",
    "C:/Windows/Fonts/msyh.ttc",
)


def load_fonts() -> None:
    """Loads the text font with icons merged in, and then the bold font. Call it once."""
    folder, atlas = Path(imgui_bundle.__file__).parent / "assets" / "fonts", imgui.get_io().fonts
    merged = imgui.ImFontConfig()
    merged.merge_mode = True
    atlas.add_font_from_file_ttf(str(folder / "Roboto" / "Roboto-Regular.ttf"), FONT_SIZE)
    icons = folder / "Font_Awesome_6_Free-Solid-900.otf"
    atlas.add_font_from_file_ttf(str(icons), FONT_SIZE - 2, merged)
    if fallback := next((name for name in _SYSTEM_FONTS if Path(name).is_file()), None):
        atlas.add_font_from_file_ttf(fallback, FONT_SIZE, merged)
    atlas.add_font_from_file_ttf(str(folder / "Roboto" / "Roboto-Bold.ttf"), FONT_SIZE)


def bold() -> imgui.ImFont:
    return imgui.get_io().fonts.fonts[1]


def apply(scale: float) -> None:
    """Sets ImGui's colours, and its sizes for this scale of the interface."""
    style = imgui.get_style()
    for colour, names in _COLOURS:
        for name in names.split():
            if hasattr(imgui.Col_, name):  # the list differs a little between releases
                style.set_color_(getattr(imgui.Col_, name), colour)

    def pair(x: float, y: float) -> ImVec2:
        return ImVec2(round(x * scale), round(y * scale))

    style.font_size_base, style.font_scale_dpi = FONT_SIZE, scale
    style.window_padding, style.frame_padding = pair(14, 12), pair(8, 5)
    style.item_spacing, style.item_inner_spacing = pair(8, 7), pair(7, 4)
    style.frame_rounding = style.grab_rounding = 4 * scale
    style.window_rounding = style.popup_rounding = 6 * scale
    style.scrollbar_size = style.grab_min_size = 10 * scale
    style.window_border_size, style.disabled_alpha = 0, 0.4
    style.hover_stationary_delay = style.hover_delay_short = 0.3


def px(length: float) -> float:
    """A length in interface units (pixels at a scale of 1), in ImGui's window units."""
    return round(length * imgui.get_style().font_scale_dpi)
