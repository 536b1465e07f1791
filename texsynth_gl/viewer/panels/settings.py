"""The right panel: how the texture is shown, and the settings that shape it.

Most controls are built from their declarations by `controls.setting`. Only the settings that are
more than one number or word have code of their own: seed, randomness, lattice and tile.
"""

import random

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from texsynth_gl.image.geometry import Pair
from texsynth_gl.inspection import Inspector
from texsynth_gl.settings import GRADE, MAX_PERIOD, describe
from texsynth_gl.viewer import controls, theme, widgets
from texsynth_gl.viewer.document import tiles
from texsynth_gl.viewer.panels import maps, view
from texsynth_gl.viewer.state import State

# The settings under More.
_MORE = "search", "variation_size", "shapes", "feature_size", "wrap", "even_seams", "flips", "turns"
# The settings that "Back to automatic" unsets.
_AUTOMATIC = (
    *("randomness", "search", "lattice", "feature_size", "coarsest", "finest", "passes"),
    *("penalty", "neighbor_weight", "edges", "feather", "wrap", "flatten", "even_seams", "shapes"),
)


def draw(state: State) -> None:
    document = state.document
    count = len(document.texture.maps)
    maps_tab = f"Maps ({count + 1})###Maps" if count else "Maps###Maps"
    tabs = {
        False: ("Settings", "What shapes the texture."),
        True: (maps_tab, "The material's maps and their roles."),
    }
    state.maps_shown = widgets.tabs(state.maps_shown, tabs)
    view.draw(state)
    if state.maps_shown:
        maps.draw(state)
        return
    _draw_size(state)
    widgets.heading("Colour")
    for name in GRADE[1:]:
        controls.setting(state, name)
    controls.palette(state, document["color_from"], lambda given: document.edit(color_from=given))
    controls.setting(state, "flatten")
    widgets.heading("Pattern")
    _draw_seed(state)
    controls.setting(state, "variation")
    _draw_tile(state)
    widgets.heading("Randomness")
    _draw_randomness(state)
    if imgui.tree_node_ex("More", imgui.TreeNodeFlags_.no_tree_push_on_open):
        _draw_lattice(state)
        for name in _MORE:
            controls.setting(state, name)
    changed = set(_AUTOMATIC) & set(document.texture.settings)
    tip = "Lets the analysis choose randomness, structure and evening out again. Paint stays."
    if widgets.button("Back to automatic", tip, width=-1, enabled=bool(changed)):
        document.edit(**dict.fromkeys(_AUTOMATIC))


def _draw_size(state: State) -> None:
    photo = Inspector(state.document.texture).images.exemplars[0]
    widgets.heading("Size")
    controls.setting(state, "real_width", photo.real_width)
    controls.setting(state, "scale")
    controls.setting(state, "angle")


def _draw_seed(state: State) -> None:
    seed = state.document["seed"]
    widgets.label("Seed", describe("seed"))
    imgui.set_next_item_width(-imgui.get_frame_height() - 2 * imgui.get_style().item_spacing.x)
    flags = imgui.InputTextFlags_.chars_decimal | imgui.InputTextFlags_.auto_select_all
    typed = state.typing.settled("seed", imgui.input_text("##Seed", str(seed), flags)[1])
    widgets.tip(describe("seed"))
    if typed and typed.isdecimal():
        state.change_setting("seed", int(typed[:20]))  # Python refuses thousands of digits
    imgui.same_line()
    if widgets.button(f"{icons.ICON_FA_DICE}##dice", "Tries another seed.", width=-1):
        # Never the same seed again, and short enough to note down.
        state.change_setting(
            "seed", (state.document["seed"] + random.randrange(1, 10_000)) % 10_000
        )


def _draw_randomness(state: State) -> None:
    """A slider for each level, labelled with the size of the details that the level displaces."""
    document, choices = state.document, state.document.texture.choices
    values, asked = list(choices["randomness"]), document["randomness"]
    if isinstance(asked, tuple):  # an edit that is still on its way shows at once
        values = [*asked, *[0.0] * len(values)][: len(values)]
    for index, size in enumerate(choices["level_sizes"]):
        pixels = f"{size * document['scale']:.4g} px"
        tip = f"Displaces details of about {pixels}. High values break shapes up."
        if not index:
            tip = f"The share of {pixels} patches that are shuffled. At 0 the exemplar repeats."
        imgui.push_id(index)
        value = widgets.percent(pixels, values[index], tip)
        imgui.pop_id()
        if value != values[index]:
            values[index] = value
            state.change_setting("randomness", tuple(values))


def _draw_lattice(state: State) -> None:
    lattice = state.document["lattice"]
    kind = lattice if isinstance(lattice, str) else "own"
    found = "found" if state.document.texture.choices["lattice_steps"] else "none"
    automatic = f"Automatic: {found}" if kind == "auto" else "Automatic"
    options = {"auto": automatic, "off": "Off", "own": "Count the repeats"}
    if (chosen := widgets.choice("Lattice", kind, options, describe("lattice"))) != kind:
        state.change_setting("lattice", (4.0, 4.0) if chosen == "own" else chosen)
    elif kind == "own":
        explanation = "How often the pattern repeats across and down the exemplar; 0 for never."
        widgets.label("Repeats", explanation)
        counts = imgui.input_float2("##Repeats", list(lattice), "%g")[1]
        typed = state.typing.settled("lattice", counts)
        widgets.tip(explanation)
        if typed:
            state.change_setting("lattice", tuple(round(count, 4) for count in typed))


def _draw_tile(state: State) -> None:
    texture, tile = state.document.texture, state.document["tile"]
    explanation = "Makes the texture repeat without a seam, and shows the tiles side by side."
    if widgets.switch("Make it tile", any(tile), explanation) != any(tile):
        _set_tile(state, None if any(tile) else state.last_tile or tiles.suited(texture))
        state.last_tile = tile if any(tile) else None
        return
    if not any(tile):
        return
    options = {name: (name, f"{side} by {side} pixels.") for name, side in tiles.USUAL.items()}
    lit = ""
    if texture.choices["lattice_steps"]:
        lit = "Fit" if tiles.fits(texture, tile) else ""
        options["Fit"] = "Fit", "The nearest size that holds whole bricks or planks, unsqueezed."
    lit = next((name for name, side in tiles.USUAL.items() if tile == (side, side)), lit)
    widgets.label("Tile size", describe("tile"))
    if (chosen := widgets.segments(lit, options)) != lit:
        side = tiles.USUAL.get(chosen)
        _set_tile(state, (side, side) if side else tiles.fitted(texture, tile))
    if typed := state.typing.settled("tile", widgets.numbers("Pixels", tile, describe("tile"))):
        width, height = (min(max(side, 0), MAX_PERIOD) for side in typed)
        _set_tile(state, (width, height))
    if tile[0] and (density := Inspector(texture).density):
        covered = tile[0] / (state.document["density"] or density)
        explanation = "The tile's real width. Changing it scales the pattern."
        own = tile[0] / density * texture.settings.get("scale", 1)  # at a scale of 1
        limits = max(own / 4, 0.01), max(own * 16, 0.02)
        if metres := widgets.slider("Covers", covered, limits, "%.2f m", explanation, True):
            state.change_setting("density", tile[0] / round(metres, 2))
    if words := tiles.crowding(texture):
        widgets.text(words, theme.SIGNALS["warning"], 0)


def _set_tile(state: State, tile: Pair | None) -> None:
    """Sets the tile, and looks at a corner where tiles meet, from far enough to see them repeat."""
    if tile == state.document["tile"]:
        return
    state.document.edit(tile=tile, size=None, origin=None)
    if tile and any(tile):
        camera = state.camera
        state.zoom(min(state.zoom_to_show(tile), max(camera.zoom, 1)))
        corner = tiles.nearest_repeat((0, 0), camera.centre, tile)
        x, y = (corner[axis] if tile[axis] else camera.centre[axis] for axis in (0, 1))
        state.camera = state.camera.at((x, y))
