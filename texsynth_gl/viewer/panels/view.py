"""The controls at the top of the right panel, which choose how the texture is shown."""

from dataclasses import replace

from texsynth_gl.inspection import Inspector
from texsynth_gl.texture import Texture
from texsynth_gl.viewer import widgets
from texsynth_gl.viewer.document import materials
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.views import shading as shadings
from texsynth_gl.viewer.views.shading import ALL, Bumps, MapChannel, Mode, Solid, ViewShading

_MODES: dict[Mode, tuple[str, str]] = {
    "flat": ("Flat", "The colours or one map, just as they are exported."),
    "patches": ("Patches", "False colour for where in the exemplar each pixel comes from."),
    "material": ("Material", "Every map together under a sun and a sky, as glTF defines them."),
    "solid": ("3D", "The material on a sphere, a cylinder or displaced ground."),
}
_SOLIDS: dict[Solid, str] = {
    "sphere": "Sphere",
    "cylinder": "Cylinder",
    "plane": "Displaced plane",
    "landscape": "Landscape",
}
_BUMPS: dict[Bumps, str] = {
    "normals": "Normal map",
    "heights": "Height map",
    "brightness": "Brightness",
    "none": "None",
}


def draw(state: State) -> None:
    texture, shading = state.shown, state.shading
    if (mode := widgets.segments(shading.mode, _MODES)) != shading.mode:
        shading = replace(shading, mode=mode, part=None)
    if mode == "solid":
        solid = widgets.choice("Shape", shading.solid, _SOLIDS, "What the material lies on.")
        shading = replace(shading, solid=solid)
    if mode in ("flat", "solid"):
        shading = _part(texture, shading)
    if shading.lit:
        shading = _lighting(texture, shading)
    levels: dict[int | None, str] = {None: "Finished"}
    levels |= {spacing: f"Stop at {spacing} px" for spacing in shadings.spacings(texture)}
    explanation = "Shows the texture as it stands at one level of the pyramid."
    spacing = widgets.choice("Level", shading.spacing, levels, explanation)
    state.shading = replace(shading, spacing=spacing)


def _part(texture: Texture, shading: ViewShading) -> ViewShading:
    """Draws the list that shows one map or channel alone, if there is more than one to choose."""
    names, kinds = materials.short_names(texture), Inspector(texture).kinds
    options: dict[MapChannel | None, str] = {None: "All, lit"} if shading.lit else {}
    for part in shadings.parts(texture):
        held = "" if part.channel == ALL else f": {kinds[part.name].channels[part.channel]}"
        options[part] = names[part.name] + held
    if len(options) == 1 + shading.lit:
        return shading
    shown = shading.part or next(iter(options))
    chosen = widgets.choice("Map", shown, options, "Shows one map or channel alone, unlit.")
    return shading if chosen == shown else replace(shading, part=chosen)


def _lighting(texture: Texture, shading: ViewShading) -> ViewShading:
    """Draws the controls of the lit views."""
    sources = {bumps: _BUMPS[bumps] for bumps in shadings.bump_sources(texture)}
    shown = shading.bumps or next(iter(sources))
    explanation = "What gives the relief. Bumps from brightness are a guess, and aren't exported."
    if (bumps := widgets.choice("Bumps", shown, sources, explanation)) != shown:
        shading = replace(shading, bumps=bumps)
    light = widgets.slider("Light", shading.light, (0, 360), "%.0f°", "Turns the sun and the sky.")
    depth = widgets.slider("Depth", shading.depth, (0.1, 5), "%.2f×", "Of the relief.", True)
    light = shading.light if light is None else light
    if Inspector(texture).derived:
        widgets.hint("Missing maps are estimated. Adjust them under Maps.")
    return replace(shading, light=light, depth=depth or shading.depth)
