"""The controls that shape the texture."""

import random
from typing import Any

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from texsynth_gl.settings import choices_of, describe
from texsynth_gl.viewer import widgets
from texsynth_gl.viewer.panels import maps, relief, tiling, view
from texsynth_gl.viewer.state import State

_SEARCHES = {"kcoherence": "Keep patches", "walk": "Reshape"}
_WRAPS = {"both": "Both ways", "x": "Across", "y": "Down", "off": "No"}
_SWITCHES = {
    "flatten": "Even out lighting",
    "even_seams": "Even out seams",
    "flips": "Mirror images",
    "turns": "Quarter turns",
}
_AUTOMATIC = (
    *("randomness", "search", "lattice", "feature_size", "coarsest", "finest", "passes"),
    *("penalty", "neighbor_weight", "edges", "feather", "wrap", "flatten", "even_seams", "shapes"),
)


class SettingsPanel:
    def __init__(self, state: State) -> None:
        self._state = state
        self._typing = widgets.Typing()

    def draw(self) -> None:
        state, document = self._state, self._state.document
        count = len(document.texture.maps)
        tabs = {
            False: ("Settings", "What shapes the texture."),
            True: (
                f"Maps{f' ({count + 1})' * bool(count)}###Maps",
                "The material's maps and their roles.",
            ),
        }
        state.maps_shown = widgets.tabs(state.maps_shown, tabs)
        view.draw(state)
        if state.maps_shown:
            maps.draw(state)
            relief.draw(state)
            return
        self._randomness()
        widgets.heading("Structure")
        self._search()
        self._lattice()
        tiling.draw(state, self._typing)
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

    def _randomness(self) -> None:
        document = self._state.document
        widgets.heading("Randomness")
        widgets.label("Seed", describe("seed"))
        imgui.set_next_item_width(-imgui.get_frame_height() - 2 * imgui.get_style().item_spacing.x)
        flags = imgui.InputTextFlags_.chars_decimal | imgui.InputTextFlags_.auto_select_all
        typed = self._typing.settled(
            "seed", imgui.input_text("##Seed", str(document["seed"]), flags)[1]
        )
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
            typed = self._typing.settled(
                "lattice", imgui.input_float2("##Repeats", list(lattice), "%g")[1]
            )
            widgets.tip(explanation)
            if typed:
                self._set("lattice", tuple(round(count, 4) for count in typed))

    def _more(self) -> None:
        document = self._state.document
        scales = {scale: f"{scale:.0%}" for scale in (0.25, 0.5, 1.0, 2.0, 4.0, document["scale"])}
        self._set("scale", widgets.choice("Scale", document["scale"], scales, describe("scale")))
        shapes = {word: word.capitalize() for word in choices_of("shapes")}
        self._set(
            "shapes", widgets.choice("Made of", document["shapes"], shapes, describe("shapes"))
        )
        size = self._typing.held.get("feature_size") or document["feature_size"]
        size = size or document.texture.choices["feature_size"]
        size = widgets.slider(
            "Patch size", size, (8, 1024), "%.0f px", describe("feature_size"), True
        )
        # Each value takes an analysis, so only the one that the slider is left at counts.
        if typed := self._typing.settled("feature_size", size):
            self._set("feature_size", round(typed))
        found = _WRAPS[document.texture.choices["wrap"]].lower()
        wraps = {"auto": f"Auto: {found}" if document["wrap"] == "auto" else "Automatic", **_WRAPS}
        self._set("wrap", widgets.choice("Photo tiles", document["wrap"], wraps, describe("wrap")))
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
