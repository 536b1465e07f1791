"""The controls for relief and roughness, derived or given."""

from dataclasses import replace
from typing import Any

from texsynth_gl.image.picture import to_unit
from texsynth_gl.inspection import Inspector
from texsynth_gl.material.roles import find_scalar
from texsynth_gl.settings import SURFACE, describe
from texsynth_gl.viewer import widgets
from texsynth_gl.viewer.state import State

_DERIVE = {None: "For engines", True: "For every export", False: "Never"}


def draw(state: State) -> None:
    document, kinds = state.document, Inspector(state.shown).kinds
    widgets.heading("Relief and roughness")
    explanation = "When missing maps are estimated: for presets, shaders and lit views, or always."
    _set(state, "derive", widgets.choice("Derive", document["derive"], _DERIVE, explanation))
    _slider(state, "Strength", "relief", document["relief"], 4)
    if {"height", "normal"} <= {kinds[name].role for name in Inspector(state.shown).derived}:
        _slider(state, "Fine detail", "relief_detail", document["relief_detail"], 1)
        inverted = widgets.switch("Invert", document["invert_relief"], describe("invert_relief"))
        _set(state, "invert_relief", inverted)
    if found := find_scalar(kinds, "roughness"):
        sample = Inspector(state.shown).atlas(found.name).first[::16, ::16, found.channel]
        own, asked = abs(found.inverted - float(to_unit(sample).mean())), document["roughness"]
        _slider(state, "Roughness", "roughness", own if asked is None else asked, 1)
    changed = set(SURFACE[1:]) & set(document.texture.settings)
    if widgets.button("Reset", "Undoes these adjustments.", width=-1, enabled=bool(changed)):
        document.edit(**dict.fromkeys(changed))


def _slider(state: State, words: str, name: str, value: float, most: float) -> None:
    percent = widgets.slider(words, 100 * value, (0, 100 * most), "%.0f%%", describe(name))
    if percent is not None:
        _set(state, name, round(percent) / 100)


def _set(state: State, name: str, value: Any) -> None:
    if value != state.document[name]:
        state.document.edit(state.gesture, **{name: value})
        if not state.shading.lit and not state.shading.part:  # where nothing would seem to happen
            state.shading = replace(state.shading, mode="material")
