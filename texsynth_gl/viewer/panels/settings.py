"""The controls that shape the texture, and those that choose how it is shown."""

import random
from dataclasses import replace
from typing import Any

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from texsynth_gl.settings import MAX_PERIOD, describe
from texsynth_gl.viewer import widgets
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.views.shading import Mode, shapes, spacings

_MODES: dict[Mode, tuple[str, str]] = {
    "flat": ("Flat", "The colours or one map, just as they are exported."),
    "patches": ("Patches", "False colour for where in the exemplar each pixel comes from."),
    "relief": ("Relief", "Lit from the side, by a height map or a normal map."),
    "terrain": ("3D", "Heights as a landscape. Drag with the right button to look around."),
}
_SEARCHES = {"kcoherence": "Keep patches", "walk": "Reshape"}
_SWITCHES = {
    "flatten": "Even out lighting",
    "even_seams": "Even out seams",
    "flips": "Mirror images",
    "turns": "Quarter turns",
}
_AUTOMATIC = (
    *("randomness", "search", "lattice", "feature_size", "coarsest", "finest", "passes"),
    *("penalty", "neighbor_weight", "edges", "feather", "wrap", "flatten", "even_seams"),
)
_FIRST_TILE = 512, 512


class SettingsPanel:
    def __init__(self, state: State) -> None:
        self._state = state
        self._typed: dict[str, Any] = {}

    def draw(self) -> None:
        document = self._state.document
        self._view()
        self._randomness()
        widgets.heading("Structure")
        self._search()
        self._lattice()
        self._tiling()
        if imgui.tree_node_ex("More", imgui.TreeNodeFlags_.no_tree_push_on_open):
            self._more()
        changed = set(_AUTOMATIC) & set(document.texture.settings)
        explanation = (
            "Lets the analysis choose randomness, structure and evening out again. Paint stays."
        )
        if widgets.button("Back to automatic", explanation, width=-1, enabled=bool(changed)):
            document.edit(**dict.fromkeys(_AUTOMATIC))

    def _set(self, name: str, value: Any) -> None:
        if value != self._state.document[name]:
            self._state.document.edit(self._state.gesture, **{name: value})

    def _settled(self, name: str, value: Any) -> Any:
        """What was typed in the last field, once the user is done with it: 1 is not yet 1024."""
        if imgui.is_item_edited():
            self._typed[name] = value
        done = imgui.is_item_deactivated() or not imgui.is_item_active()
        return self._typed.pop(name, None) if done else None

    def _view(self) -> None:
        state, texture = self._state, self._state.document.texture
        widgets.heading("View", gap=0)
        shading = state.shading
        if (mode := widgets.segments(shading.mode, _MODES)) != shading.mode:
            shading = replace(shading, mode=mode, map=None)
            shading = replace(shading, map=shapes(texture, mode)[0]) if shading.lit else shading
        if shading.lit:
            sources = {name: name or "Brightness" for name in shapes(texture, mode)}
            shape = widgets.choice("Shape", shading.map, sources, "The map that gives the relief.")
            light = widgets.slider(
                "Light", shading.light, (0, 360), "%.0f°", "Where it shines from."
            )
            depth = widgets.slider(
                "Depth", shading.depth, (0.1, 5), "%.2f×", "Of the relief.", True
            )
            light = shading.light if light is None else light
            shading = replace(shading, map=shape, light=light, depth=depth or shading.depth)
        elif mode == "flat" and texture.maps:
            maps = {name: name or "Colour" for name in (None, *texture.maps)}
            explanation = "Every map follows the same layout as the colours."
            shading = replace(shading, map=widgets.choice("Map", shading.map, maps, explanation))
        levels: dict[int | None, str] = {None: "Finished"}
        levels |= {spacing: f"Stop at {spacing} px" for spacing in spacings(texture)}
        explanation = "Shows the texture as it stands at one level of the pyramid."
        state.shading = replace(
            shading, spacing=widgets.choice("Level", shading.spacing, levels, explanation)
        )

    def _randomness(self) -> None:
        document = self._state.document
        widgets.heading("Randomness")
        widgets.label("Seed", describe("seed"))
        imgui.set_next_item_width(-imgui.get_frame_height() - 2 * imgui.get_style().item_spacing.x)
        flags = imgui.InputTextFlags_.chars_decimal | imgui.InputTextFlags_.auto_select_all
        typed = self._settled("seed", imgui.input_text("##Seed", str(document["seed"]), flags)[1])
        widgets.tip(describe("seed"))
        if typed and typed.isdecimal():
            self._set("seed", int(typed[:20]))
        imgui.same_line()
        if widgets.button(f"{icons.ICON_FA_DICE}##dice", "Tries another seed.", width=-1):
            self._set("seed", (document["seed"] + random.randrange(1, 10_000)) % 10_000)

        choices = document.texture.choices
        values, wanted = list(choices["randomness"]), document["randomness"]
        if isinstance(wanted, tuple):
            values = [*wanted, *[0.0] * len(values)][: len(values)]
        for index, size in enumerate(choices["level_sizes"]):
            pixels = f"{size * document['scale']:.4g} px"
            explanation = f"Displaces details of about {pixels}. High values break shapes up."
            if not index:
                explanation = (
                    f"The share of {pixels} patches that are shuffled. At 0 the exemplar repeats."
                )
            imgui.push_id(index)
            value = widgets.slider(pixels, 100 * values[index], (0, 100), "%.0f%%", explanation)
            imgui.pop_id()
            if value is not None:
                values[index] = round(value) / 100
                self._set("randomness", tuple(values))

    def _search(self) -> None:
        document = self._state.document
        options = {"auto": "Automatic", **_SEARCHES}
        explanation = "How seams are mended: by keeping patches whole, or by reshaping them."
        if document["search"] == "auto":
            explanation += f" Chosen here: {_SEARCHES[document.texture.choices['search']].lower()}."
        self._set("search", widgets.choice("Search", document["search"], options, explanation))

    def _lattice(self) -> None:
        document = self._state.document
        lattice = document["lattice"]
        kind = lattice if isinstance(lattice, str) else "own"
        found = "found" if document.texture.choices["lattice_steps"] else "none"
        automatic = f"Automatic: {found}" if kind == "auto" else "Automatic"
        options = {"auto": automatic, "off": "Off", "own": "Count the repeats"}
        if (chosen := widgets.choice("Lattice", kind, options, describe("lattice"))) != kind:
            self._set("lattice", (4.0, 4.0) if chosen == "own" else chosen)
        elif kind == "own":
            explanation = "How often the pattern repeats across and down the exemplar; 0 for never."
            widgets.label("Repeats", explanation)
            typed = self._settled(
                "lattice", imgui.input_float2("##Repeats", list(lattice), "%g")[1]
            )
            widgets.tip(explanation)
            if typed:
                self._set("lattice", tuple(round(count, 4) for count in typed))

    def _tiling(self) -> None:
        document = self._state.document
        tile = document["tile"]
        explanation = "Makes the texture repeat without a seam, and shows the tiles side by side."
        if widgets.switch("Make it tile", any(tile), explanation) != any(tile):
            period = None if any(tile) else _FIRST_TILE
            document.edit(tile=period, size=None)
        elif any(tile):
            typed = self._settled("tile", widgets.numbers("Tile size", tile, describe("tile")))
            if typed and typed != tile:
                document.edit(tile=tuple(min(max(n, 0), MAX_PERIOD) for n in typed), size=None)

    def _more(self) -> None:
        document = self._state.document
        scales = {scale: f"{scale:.0%}" for scale in (0.25, 0.5, 1.0, 2.0, 4.0, document["scale"])}
        self._set("scale", widgets.choice("Scale", document["scale"], scales, describe("scale")))
        size = self._typed.get("feature_size") or document["feature_size"]
        size = size or document.texture.choices["feature_size"]
        size = widgets.slider(
            "Patch size", size, (8, 1024), "%.0f px", describe("feature_size"), True
        )
        # Each value takes an analysis, so only the one that the slider is left at counts.
        if typed := self._settled("feature_size", size):
            self._set("feature_size", round(typed))
        for name, words in _SWITCHES.items():
            self._switch(name, words)

    def _switch(self, name: str, words: str) -> None:
        """One that is left to the analysis shows what that chose, and stays so until clicked."""
        document = self._state.document
        shown, explanation = document[name], describe(name)
        if shown is None:
            shown = document.texture.choices[name]
            explanation += f" Chosen here: {'on' if shown else 'off'}."
        if widgets.switch(words, shown, explanation) != shown:
            self._set(name, not shown)
