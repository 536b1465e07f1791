"""The tools, and the options of the one in hand."""

from functools import partial

from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons
from msgspec.structs import replace

from texsynth_gl.settings import describe
from texsynth_gl.viewer import drags, library, paint, widgets
from texsynth_gl.viewer.studio import BRUSH_RADII, CANVAS_LAYERS, SOURCE_LAYERS, Studio, Tool

TOOLS: dict[Tool, tuple[str, str]] = {
    "move": (
        f"{icons.ICON_FA_HAND}  Move",
        "Drag the texture to travel. Drag a feature from the exemplar onto it to place it there.",
    ),
    "copy": (
        f"{icons.ICON_FA_STAMP}  Copy",
        "Drag any feature of the texture, or of the exemplar, to where you want a copy of it.",
    ),
    "calm": (
        f"{icons.ICON_FA_PAINTBRUSH}  Calm",
        "Paints low randomness. On the exemplar it keeps a shape whole. On the texture it "
        "brings back plain tiling.",
    ),
    "labels": (
        f"{icons.ICON_FA_PALETTE}  Labels",
        "Paint by numbers: label the parts of the exemplar, then paint the same labels on the "
        "texture where you want those parts.",
    ),
    "exclude": (
        f"{icons.ICON_FA_BAN}  Exclude",
        "Paint over a stain or a logo in the exemplar to keep it out of the texture.",
    ),
    "heal": (
        f"{icons.ICON_FA_BANDAGE}  Heal",
        "Paint over a flaw in the exemplar. The canvas then shows the photo itself with the flaw "
        "filled in, and you can paint more there.",
    ),
}


class ToolsPanel:
    def __init__(self, studio: Studio) -> None:
        self._studio = studio
        self._label_source: tuple[object, object] = None, set()

    def draw(self) -> None:
        studio = self._studio
        widgets.heading("Tools")
        studio.tool = widgets.segments(studio.tool, TOOLS, 3)
        widgets.hint(TOOLS[studio.tool][1])
        if studio.tool in SOURCE_LAYERS:
            imgui.spacing()
            self._brush()
        else:
            self._features()

    def _size(self, name: str, radius: float, explanation: str) -> float:
        return widgets.slider(name, radius, BRUSH_RADII, "%.0f px", explanation, True) or radius

    def _features(self) -> None:
        studio, feature = self._studio, self._studio.feature
        widgets.heading("Selected feature" if feature else "Next feature")
        explanation = "Within this radius a placed feature is exactly as in the exemplar."
        if not feature:
            studio.feature_radius = self._size("Radius", studio.feature_radius, explanation)
            return
        radius = self._size("Radius", feature.radius, explanation)
        if radius != feature.radius:
            studio.feature_radius = radius
            studio.change_feature(drags.resized(feature, radius), studio.gesture)
        levels = len(studio.document.texture.choices["passes"])
        options = {0: "None", **{n: f"{n} finest level{'s' * (n > 1)}" for n in range(1, levels)}}
        explanation = "Leaves the finest levels to their randomness, so that each copy differs."
        free = widgets.choice("Variation", feature.free, options, explanation)
        if free != feature.free:
            studio.change_feature(replace(feature, free=free))
        if widgets.button(f"{icons.ICON_FA_TRASH}  Delete feature", "Or press Delete.", width=-1):
            studio.change_feature(None)

    def _brush(self) -> None:
        studio = self._studio
        if studio.tool == "labels":
            self._labels()
        else:
            modes = {False: ("Paint", ""), True: ("Erase", "Takes paint away again.")}
            studio.erasing = widgets.segments(studio.erasing, modes)
        if studio.tool == "calm":
            explanation = "The share of the randomness sliders that remains under the brush."
            share = widgets.slider(
                "Randomness", 100 * studio.randomness, (0, 100), "%.0f%%", explanation
            )
            studio.randomness = studio.randomness if share is None else share / 100
        widgets.heading("Brush size")
        explanation = "The radius of the brush on the {}."
        studio.source_radius = self._size(
            "On exemplar", studio.source_radius, explanation.format("exemplar")
        )
        if studio.tool in CANVAS_LAYERS:
            studio.canvas_radius = self._size(
                "On texture", studio.canvas_radius, explanation.format("texture")
            )
        imgui.spacing()
        self._clear_button()

    def _clear_button(self) -> None:
        studio, document = self._studio, self._studio.document
        labels = studio.tool == "labels"
        layers = {SOURCE_LAYERS[studio.tool], CANVAS_LAYERS.get(studio.tool), "transfer" * labels}
        kept = tuple(stroke for stroke in document["strokes"] if stroke.layer not in layers)
        roles = [role for role in library.roles(document.texture) if role in layers]
        any_paint = bool(roles) or len(kept) < len(document["strokes"])
        words, explanation = f"{icons.ICON_FA_TRASH}  Clear", "Removes all its paint and pictures."
        if widgets.button(words, explanation, width=-1, enabled=any_paint):
            document.edit(strokes=kept, **dict.fromkeys(roles + ["guide_weight"] * labels))

    def _labels(self) -> None:
        studio, document = self._studio, self._studio.document
        self._swatches()
        explanation = "Labels the exemplar by colour, in place of any labels that it has."
        words = f"{icons.ICON_FA_WAND_MAGIC_SPARKLES}  Find labels"
        if widgets.button(words, explanation, width=widgets.share_of_row(2)):
            document.edit(
                labels=partial(paint.find_labels, studio.label_count),
                strokes=tuple(s for s in document["strokes"] if not paint.is_labels(s.layer)),
            )
        imgui.same_line()
        imgui.set_next_item_width(-imgui.FLT_MIN)
        count = imgui.input_int("##count", studio.label_count)[1]
        studio.label_count = min(max(count, 2), paint.MOST_FOUND)
        widgets.tip("How many labels to find.")
        weight, explanation = document["guide_weight"], describe("guide_weight")
        if weight := widgets.slider("Strength", weight, (0.01, 4), "%.2f", explanation, True):
            document.edit(studio.gesture, guide_weight=round(weight, 2))

    def _swatches(self) -> None:
        studio, texture = self._studio, self._studio.document.texture
        strokes = [stroke for stroke in studio.document["strokes"] if stroke.layer == "labels"]
        source = library.roles(texture).get("labels"), {stroke.value for stroke in strokes}
        if source != self._label_source:
            studio.held_labels = paint.exemplar_labels(texture, strokes)
            if source[0] and source[0] != self._label_source[0]:
                # Not the commonest, which the unpainted texture has already.
                studio.label = studio.held_labels[:2][-1]
            self._label_source = source
        palette = paint.palette(texture, studio.held_labels)
        studio.label = studio.label if studio.label in palette else palette[0]

        size = ImVec2(widgets.share_of_row(8), imgui.get_frame_height())
        for index, colour in enumerate(palette):
            if index % 8:
                imgui.same_line()
            held, chosen = colour in studio.held_labels, colour == studio.label
            if widgets.swatch(f"label {index}", colour, size, held, chosen):
                studio.label = colour
            if colour == paint.NO_LABEL and not source[0]:
                widgets.tip("No label: paint with it to erase.")
            elif not held:
                widgets.tip("Not on the exemplar yet. Paint it there first.")
