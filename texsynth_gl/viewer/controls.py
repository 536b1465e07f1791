"""Controls that are built from the declarations of `Settings`, `Overlay` and `Decal`.

A field's type decides its widget: a switch for a bool, a list for a choice of words, and a slider
for a number. Its bounds and its `declare(...)` give the rest, so a panel only names the field.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, get_origin

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui
from msgspec import Meta, Struct, structs

from texsynth_gl.scene.format import SUFFIX
from texsynth_gl.settings import Palette, Settings, describe
from texsynth_gl.viewer import widgets
from texsynth_gl.viewer.dialogs.files import PICTURES, FileRequest, ask
from texsynth_gl.viewer.state import State

# For each unit, what a value is multiplied by to be shown, and the decimals that are shown.
_UNITS = {"%": (100, 0), "°": (1, 0), "px": (1, 0)}


class Control(NamedTuple):
    """How the viewer shows one field. `declare` in settings.py may set any of these."""

    label: str
    tip: str
    default: Any
    kind: type | None  # bool, int or float; None for a choice of words
    words: Mapping[Any, str]  # the entries of a list, by value; empty for other widgets
    span: tuple[Any, Any]  # the ends of a slider, which is logarithmic if they are both over 0
    unit: str
    steps: tuple[float, ...] = ()  # a list of these values takes the place of the slider
    names_automatic: bool = False  # a list says what "auto" came to in its box, not its tooltip
    slow: bool = False  # each value takes an analysis, so a slider counts only when released
    length: str = ""  # for the command, whose flags take units


def _nested(annotation: Any) -> Iterator[Any]:
    """The annotation and all that is in it: types, the values of a `Literal`, and each `Meta`."""
    yield annotation
    for inner in (*getattr(annotation, "__args__", ()), *getattr(annotation, "__metadata__", ())):
        yield from _nested(inner)


@cache
def declared(owner: type[Struct]) -> dict[str, Control]:
    """The controls of `owner`'s declared fields, in the fields' order.

    A field that no single widget can edit, such as a picture or a rectangle, has none.
    """
    controls = {}
    for field in structs.fields(owner):
        parts = list(_nested(field.type))
        metas = [part for part in parts if isinstance(part, Meta)]  # the bounds, then `declare`
        if not metas or not metas[-1].description or tuple in [*map(get_origin, parts)]:
            continue
        kind = next((part for part in parts if part in (bool, int, float)), None)
        control = Control(
            label=metas[-1].title or field.name.replace("_", " ").capitalize(),
            tip=metas[-1].description,
            default=field.default,
            kind=kind,
            words={part: str(part).capitalize() for part in parts if isinstance(part, str | int)},
            span=(metas[0].ge, metas[0].le),
            unit="%" if kind is float else "",
        )._replace(**metas[-1].extra or {})
        if kind is bool or control.words or None not in control.span:
            controls[field.name] = control
    return controls


def draw(control: Control, value: Any, automatic: Any, typing: widgets.Typing) -> Any:
    """Draws a field's widget, and returns the field's value, changed or not.

    `automatic` is what the field comes to while it is left at None or "auto", if that is known.
    """
    words, tip = control.words, control.tip
    left_open = value in (None, "auto") and automatic is not None
    if control.steps:
        words = {step: f"{step:.0%}" for step in (*control.steps, value)}
    if words:
        if left_open and control.names_automatic:
            words = {**words, value: f"Auto: {words[automatic].lower()}"}
        elif left_open:
            tip += f" Chosen here: {words.get(automatic, automatic).lower()}."
        return widgets.choice(control.label, value, words, tip)
    shown = automatic if left_open else value
    if control.kind is bool:
        tip += f" Chosen here: {'on' if shown else 'off'}." if left_open else ""
        return (
            not shown if widgets.switch(control.label, bool(shown), tip) != bool(shown) else value
        )
    identity = str(imgui.get_id(control.label))  # the base and a layer have the same labels
    moved = _slider(control, typing.held.get(identity, shown))
    moved = typing.settled(identity, moved) if control.slow else moved
    return value if moved is None else moved


def _slider(control: Control, value: float | None) -> float | None:
    """The new value if the slider was moved, rounded to the digits that it shows."""
    factor, decimals = _UNITS.get(control.unit, (1, 0 if control.kind is int else 2))
    low, high = control.span
    unset, value = value is None, value or 0
    if control.unit == "°" and not low <= value <= high:
        value = low + (value - low) % 360
    unit = " " * control.unit.isalpha() + control.unit.replace("%", "%%")
    limits, form = (factor * low, factor * high), "Not set" if unset else f"%.{decimals}f{unit}"
    moved = widgets.slider(control.label, factor * value, limits, form, control.tip, low > 0)
    if moved is None:
        return None
    return round(moved) if control.kind is int else round(moved, decimals) / factor


def palette(state: State, value: Palette | Path | None, change: Callable[[Any], object]) -> None:
    """Draws the row of `color_from`. `change` is given a file, or None to drop the palette."""
    widgets.label("Colours from", describe("color_from"))
    side, gap = imgui.get_frame_height(), imgui.get_style().item_spacing.x
    width = imgui.get_content_region_avail().x - side - gap
    words = widgets.elided(value.name.replace("#", ""), width) if value else "Choose…"
    if widgets.button(f"{words}###palette", describe("color_from"), width=width):
        ask(state, FileRequest("Take the colours from", (*PICTURES, ".zip", SUFFIX), change))
    imgui.same_line()
    if widgets.button(f"{icons.ICON_FA_XMARK}##no palette", width=side, enabled=bool(value)):
        change(None)


def setting(state: State, name: str, automatic: Any = None) -> bool:
    """Draws the control of one of the texture's settings, and returns whether it made an edit.

    `automatic` defaults to the analysis's choice.
    """
    control, value = declared(Settings)[name], state.document[name]
    if automatic is None and value == control.default:
        automatic = state.document.texture.choices.get(name)
    return state.change_setting(name, draw(control, value, automatic, state.typing))
