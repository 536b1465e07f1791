"""The Maps tab: the material's maps with the role of each, and the controls for relief."""

from functools import partial
from pathlib import Path, PurePath

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from texsynth_gl.image.geometry import size_text
from texsynth_gl.image.picture import to_unit
from texsynth_gl.inspection import Inspector
from texsynth_gl.material.roles import Kind, find_scalar
from texsynth_gl.settings import SURFACE
from texsynth_gl.viewer import controls, theme, widgets
from texsynth_gl.viewer.dialogs.files import PICTURES, FileRequest, ask
from texsynth_gl.viewer.document import materials
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.views.shading import MapChannel, Mode

# The roles on offer, by the channels that a picture needs for them.
_ANY = {
    "color": "Colour",
    "height": "Height",
    "depth": "Depth",
    "roughness": "Roughness",
    "gloss": "Gloss",
    "metallic": "Metallic",
    "ao": "Occlusion",
    "opacity": "Opacity",
    "emission": "Emission",
    "id": "IDs",
    "data": "Other data",
}
_NORMALS = {"normal-gl": "Normal, OpenGL", "normal-dx": "Normal, DirectX"}
_PACKED = {
    "ao+roughness+metallic": "Packed: ORM",
    "roughness+metallic+ao": "Packed: RMA",
    "metallic+roughness+ao": "Packed: MRA",
}
_WITH_ALPHA = {
    "color+opacity": "Colour and opacity",
    "color+height": "Colour and height",
    "color+gloss": "Colour and gloss",
    "color+data": "Colour and data",
    "metallic+ao+data+gloss": "Packed: mask map",
}


def _roles(kind: Kind) -> dict[str, str]:
    """The words for each role that a picture with these channels can have, its own included."""
    count = len(kind.channels)
    roles = _ANY | (_NORMALS if count > 1 else {}) | (_PACKED if count > 2 else {})
    roles |= _WITH_ALPHA if count == 4 else {}
    return roles if kind.word in roles else {kind.word: kind.describe().capitalize()} | roles


def _name_row(state: State, identity: str, name: str | None, words: str, explanation: str) -> None:
    """Starts a map's row with a button that shows that map alone, or stops doing so."""
    shown = state.shading.alone == MapChannel(name)
    if widgets.row_name(identity, words, shown, f"{explanation} Click to see it."):
        mode: Mode = "solid" if state.shading.mode == "solid" else "flat"
        state.show_as(mode=mode, part=None if shown else MapChannel(name))


def draw(state: State) -> None:
    _draw_list(state)
    _draw_relief(state)


def _draw_list(state: State) -> None:
    """A row for the colours, for each given map, and for each estimated one."""
    texture = state.document.texture
    widgets.heading("Maps")
    groups = Inspector(texture).images.layers
    names, kinds = materials.short_names(texture), Inspector(texture).kinds
    for index, (name, group) in enumerate(groups.items()):
        picture = group[min(state.exemplar, len(group) - 1)]
        explanation = f"{PurePath(picture.name).name}, {size_text(picture.size)}."
        _name_row(state, f"map {index}", name, names[name], explanation)
        side, gap = imgui.get_frame_height(), imgui.get_style().item_spacing.x
        word, width = kinds[name].word, imgui.get_content_region_avail().x - side - gap
        explanation = "What it holds. That decides how it is blended, turned, lit and exported."
        role = widgets.dropdown(f"role {index}", word, _roles(kinds[name]), explanation, width)
        if role != word:
            state.document.edit(roles={name: role})
        if name is not None:
            imgui.same_line()
            if widgets.button(f"{icons.ICON_FA_XMARK}##remove {index}", "Removes it.", width=side):
                state.document.revise(partial(materials.without_map, name))
    for name in Inspector(state.shown).derived:
        _name_row(state, f"derived {name}", name, name, "It is not a measurement.")
        widgets.text("Estimated", theme.MUTED)
    if widgets.button(f"{icons.ICON_FA_PLUS}  Add a map…", width=-1):
        ask_for_map(state)
    if len(groups) == 1:
        words = "Open a material's folder or zip, or drop it on the window, to get all its maps."
        widgets.text(words, theme.MUTED, 0)


def ask_for_map(state: State) -> None:
    def add(*paths: Path) -> None:
        for path in paths:
            state.document.revise(partial(materials.with_map, path))

    ask(state, FileRequest("Add a height, normal or other map", PICTURES, add, several=True))


def _draw_relief(state: State) -> None:
    document, parts = state.document, Inspector(state.shown)
    kinds, names = parts.kinds, ["derive", "relief"]
    if {"height", "normal"} <= {kinds[name].role for name in parts.derived}:
        names += ["relief_detail", "invert_relief"]  # which act only on an estimated relief
    widgets.heading("Relief and roughness")
    edits = [controls.setting(state, name) for name in names]
    if found := find_scalar(kinds, "roughness"):
        # Until the slider is moved, it shows the map's own mean. A gloss map is inverted.
        sample = parts.atlas(found.name).first[::16, ::16, found.channel]
        mean = abs(found.inverted - float(to_unit(sample).mean()))
        edits.append(controls.setting(state, "roughness", mean))
    if any(edits) and not state.shading.lit and not state.shading.part:
        state.show_as(mode="material")  # in the flat colours, nothing would seem to happen
    changed = set(SURFACE[1:]) & set(document.texture.settings)
    if widgets.button("Reset", "Undoes these adjustments.", width=-1, enabled=bool(changed)):
        document.edit(**dict.fromkeys(changed))
