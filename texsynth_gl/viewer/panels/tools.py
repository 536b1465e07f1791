"""The tools, and the options of the one in hand."""

from functools import partial

from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons
from msgspec.structs import replace

from texsynth_gl.settings import describe
from texsynth_gl.viewer import texture_parts, widgets
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.tools import drags, paint
from texsynth_gl.viewer.tools.kinds import BRUSH_RADII, CANVAS_LAYERS, SOURCE_LAYERS, TOOLS


class ToolsPanel:
    def __init__(self, state: State) -> None:
        self._state = state
        self._label_source: tuple[object, object] = None, set()

    def draw(self) -> None:
        state = self._state
        widgets.heading("Tools")
        state.tool = widgets.segments(state.tool, TOOLS, 3)
        widgets.hint(TOOLS[state.tool][1])
        if state.tool in SOURCE_LAYERS:
            imgui.spacing()
            self._brush()
        else:
            self._features()

    def _size(self, name: str, radius: float, explanation: str) -> float:
        return widgets.slider(name, radius, BRUSH_RADII, "%.0f px", explanation, True) or radius

    def _features(self) -> None:
        state, feature = self._state, self._state.feature
        widgets.heading("Selected feature" if feature else "Next feature")
        explanation = "Within this radius a placed feature is exactly as in the exemplar."
        if not feature:
            state.feature_radius = self._size("Radius", state.feature_radius, explanation)
            return
        radius = self._size("Radius", feature.radius, explanation)
        if radius != feature.radius:
            state.feature_radius = radius
            state.change_feature(drags.resized(feature, radius), state.gesture)
        levels = len(state.document.texture.choices["passes"])
        options = {0: "None", **{n: f"{n} finest level{'s' * (n > 1)}" for n in range(1, levels)}}
        explanation = "Leaves the finest levels to their randomness, so that each copy differs."
        free = widgets.choice("Variation", feature.free, options, explanation)
        if free != feature.free:
            state.change_feature(replace(feature, free=free))
        if widgets.button(f"{icons.ICON_FA_TRASH}  Delete feature", "Or press Delete.", width=-1):
            state.change_feature(None)

    def _brush(self) -> None:
        state = self._state
        if state.tool == "labels":
            self._labels()
        else:
            modes = {False: ("Paint", ""), True: ("Erase", "Takes paint away again.")}
            state.erasing = widgets.segments(state.erasing, modes)
        if state.tool == "calm":
            explanation = "The share of the randomness sliders that remains under the brush."
            share = widgets.slider(
                "Randomness", 100 * state.randomness, (0, 100), "%.0f%%", explanation
            )
            state.randomness = state.randomness if share is None else share / 100
        widgets.heading("Brush size")
        explanation = "The radius of the brush on the {}."
        state.source_radius = self._size(
            "On exemplar", state.source_radius, explanation.format("exemplar")
        )
        if state.tool in CANVAS_LAYERS:
            state.canvas_radius = self._size(
                "On texture", state.canvas_radius, explanation.format("texture")
            )
        imgui.spacing()
        self._clear_button()

    def _clear_button(self) -> None:
        state, document = self._state, self._state.document
        labels = state.tool == "labels"
        layers = {SOURCE_LAYERS[state.tool], CANVAS_LAYERS.get(state.tool), "transfer" * labels}
        kept = tuple(stroke for stroke in document["strokes"] if stroke.layer not in layers)
        roles = [role for role in texture_parts.roles(document.texture) if role in layers]
        any_paint = bool(roles) or len(kept) < len(document["strokes"])
        words, explanation = f"{icons.ICON_FA_TRASH}  Clear", "Removes all its paint and pictures."
        if widgets.button(words, explanation, width=-1, enabled=any_paint):
            document.edit(strokes=kept, **dict.fromkeys(roles + ["guide_weight"] * labels))

    def _labels(self) -> None:
        state, document = self._state, self._state.document
        self._swatches()
        explanation = "Labels the exemplar by colour, in place of any labels that it has."
        words = f"{icons.ICON_FA_WAND_MAGIC_SPARKLES}  Find labels"
        if widgets.button(words, explanation, width=widgets.share_of_row(2)):
            document.edit(
                labels=partial(paint.find_labels, state.label_count),
                strokes=tuple(s for s in document["strokes"] if not paint.is_labels(s.layer)),
            )
        imgui.same_line()
        imgui.set_next_item_width(-imgui.FLT_MIN)
        count = imgui.input_int("##count", state.label_count)[1]
        state.label_count = min(max(count, 2), paint.MOST_FOUND)
        widgets.tip("How many labels to find.")
        weight, explanation = document["guide_weight"], describe("guide_weight")
        if weight := widgets.slider("Strength", weight, (0.01, 4), "%.2f", explanation, True):
            document.edit(state.gesture, guide_weight=round(weight, 2))

    def _swatches(self) -> None:
        state, texture = self._state, self._state.document.texture
        strokes = [stroke for stroke in state.document["strokes"] if stroke.layer == "labels"]
        source = texture_parts.roles(texture).get("labels"), {stroke.value for stroke in strokes}
        if source != self._label_source:
            state.held_labels = paint.exemplar_labels(texture, strokes)
            if source[0] and source[0] != self._label_source[0]:
                # Not the commonest, which the unpainted texture has already.
                state.label = state.held_labels[:2][-1]
            self._label_source = source
        palette = paint.palette(texture, state.held_labels)
        state.label = state.label if state.label in palette else palette[0]

        size = ImVec2(widgets.share_of_row(8), imgui.get_frame_height())
        for index, colour in enumerate(palette):
            if index % 8:
                imgui.same_line()
            held, chosen = colour in state.held_labels, colour == state.label
            if widgets.swatch(f"label {index}", colour, size, held, chosen):
                state.label = colour
            if colour == paint.NO_LABEL and not source[0]:
                widgets.tip("No label: paint with it to erase.")
            elif not held:
                widgets.tip("Not on the exemplar yet. Paint it there first.")
