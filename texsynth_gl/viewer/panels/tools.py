"""The tools, and the options of the one in hand."""

from functools import partial

from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons
from msgspec.structs import replace

from texsynth_gl.inspection import Inspector
from texsynth_gl.material.photo.framing import framing_of
from texsynth_gl.settings import describe
from texsynth_gl.viewer import widgets
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.tools import drags, frames, paint
from texsynth_gl.viewer.tools.kinds import (
    BRUSH_RADII,
    CANVAS_LAYERS,
    FRAMING_TOOLS,
    SOURCE_LAYERS,
    TOOLS,
)

MODES = {False: ("Paint", ""), True: ("Erase", "Takes paint away again.")}


def brush_size(name: str, radius: float, explanation: str) -> float:
    """The radius, from a slider that shows the width, as paint programs do."""
    limits = 2 * BRUSH_RADII[0], 2 * BRUSH_RADII[1]
    width = widgets.slider(name, 2 * radius, limits, "%.0f px", explanation, True)
    return width / 2 if width else radius


class ToolsPanel:
    def __init__(self, state: State) -> None:
        self._state = state
        self._label_source: tuple[object, object] = None, set()
        self._typing = widgets.Typing()

    def draw(self) -> None:
        state = self._state
        imgui.spacing()
        state.pick(widgets.segments(state.tool, TOOLS, 3))
        widgets.hint(TOOLS[state.tool][1])
        if state.tool in SOURCE_LAYERS:
            imgui.spacing()
            self._brush()
        elif state.tool == "redo":
            self._redo()
        elif state.tool in FRAMING_TOOLS:
            self._frame()
        else:
            self._features()

    def _redo(self) -> None:
        state, document = self._state, self._state.document
        imgui.spacing()
        modes = {False: ("Reroll##mode", ""), True: ("Restore", "Brings back what a spot had.")}
        state.erasing = widgets.segments(state.erasing, modes)
        explanation = "The width of the spot. It blends into a rim a quarter as wide."
        state.redo_radius = brush_size("Brush size", state.redo_radius, explanation)
        words, explanation = f"{icons.ICON_FA_TRASH}  Clear", "Brings back every spot."
        if widgets.button(words, explanation, width=-1, enabled=bool(document["rerolls"])):
            document.edit(rerolls=None)

    def _frame(self) -> None:
        state, framing = self._state, self._state.framing
        imgui.spacing()
        if state.tool == "crop" and framing.upright:
            box, settled = framing.bounds, self._typing.settled
            origin = settled("origin", widgets.numbers("Top left", box.origin, "In the photo."))
            size = settled("size", widgets.numbers("Size", box.size, "In pixels of the photo."))
            if origin or size:
                x, y = origin or box.origin
                room = framing.photo[0] - x, framing.photo[1] - y
                state.document.edit(crop=(x, y, *map(min, size or box.size, room)), corners=None)
        words, explanation = f"{icons.ICON_FA_EXPAND}  Whole photo", "Takes the frame off again."
        if widgets.button(
            words, explanation, width=widgets.share_of_row(2), enabled=not framing.whole
        ):
            frames.set_frame(state, framing_of(framing.photo, None, None))
        imgui.same_line()
        if widgets.button(
            f"{icons.ICON_FA_CHECK}  Done", "Back to the texture.", width=-1, lit=True
        ):
            state.show_source(False)

    def _features(self) -> None:
        state, feature = self._state, self._state.feature
        widgets.heading("Selected feature" if feature else "Next feature")
        explanation = "Within a disc this wide, a placed feature is exactly as in the exemplar."
        if not feature:
            state.feature_radius = brush_size("Size", state.feature_radius, explanation)
            return
        radius = brush_size("Size", feature.radius, explanation)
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
        if state.tool == "heal" and not Inspector(state.document.texture).pinned_photo:
            explanation = "Shows the photo itself on the canvas, with what you paint filled in."
            state.repairing = widgets.switch("Repair the photo", state.repairing, explanation)
        state.erasing = widgets.segments(state.erasing, MODES)
        if state.tool == "labels":
            self._labels()
        if state.tool == "calm":
            explanation = "The share of the randomness sliders that remains under the brush."
            share = widgets.slider(
                "Randomness", 100 * state.randomness, (0, 100), "%.0f%%", explanation
            )
            state.randomness = state.randomness if share is None else share / 100
        widgets.heading("Brush size")
        explanation = "The width of the brush on the {}."
        state.source_radius = brush_size(
            "On exemplar", state.source_radius, explanation.format("exemplar")
        )
        if state.tool in CANVAS_LAYERS:
            state.canvas_radius = brush_size(
                "On texture", state.canvas_radius, explanation.format("texture")
            )
        elif state.redoing:
            state.redo_radius = brush_size(
                "On texture", state.redo_radius, explanation.format("texture")
            )
        self._clear_button()

    def _clear_button(self) -> None:
        state, document = self._state, self._state.document
        labels = state.tool == "labels"
        layers = {state.source_layer, CANVAS_LAYERS.get(state.tool), "transfer" * labels}
        kept = tuple(stroke for stroke in document["strokes"] if stroke.layer not in layers)
        roles = [role for role in Inspector(document.texture).images.roles if role in layers]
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
            document.revise(
                partial(paint.find_labels, state.label_count),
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
        source = Inspector(texture).images.roles.get("labels"), {stroke.value for stroke in strokes}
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
                state.label, state.erasing = colour, False
            if colour == paint.NO_LABEL and not source[0]:
                widgets.tip("The rest of the exemplar, where no label is painted.")
            elif not held:
                widgets.tip("Not on the exemplar yet. Paint it there first.")
