"""The tools, and the options of the one in hand."""

from imgui_bundle import ImVec2, ImVec4, imgui
from imgui_bundle import icons_fontawesome_6 as icons
from msgspec.structs import replace

from texsynth_gl.settings import describe
from texsynth_gl.viewer import drags, library, paint, theme, widgets
from texsynth_gl.viewer.studio import BRUSH_RADII, CANVAS_LAYERS, SOURCE_LAYERS, Studio, Tool
from texsynth_gl.viewer.theme import px

TOOLS: dict[Tool, tuple[str, str]] = {
    "move": (
        f"{icons.ICON_FA_HAND}  Move",
        "Drag the texture to travel. Drag a piece of the exemplar onto it to place that piece.",
    ),
    "copy": (
        f"{icons.ICON_FA_STAMP}  Copy",
        "Drag any piece of the texture, or of the exemplar, to where you want a copy of it.",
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
        "Paint a hole in the exemplar. The canvas then shows the photo itself, with the hole "
        "filled from the rest of it.",
    ),
}


class ToolsPanel:
    def __init__(self, studio: Studio) -> None:
        self._studio = studio
        self._palette: tuple[object, list[paint.Colour]] = None, []

    def draw(self) -> None:
        studio = self._studio
        widgets.heading("Tools")
        studio.tool = widgets.segments(studio.tool, TOOLS, 3)
        widgets.hint(TOOLS[studio.tool][1])
        imgui.spacing()
        if studio.tool in SOURCE_LAYERS:
            self._brush()
        else:
            self._features()

    def _size(self, name: str, radius: float, explanation: str) -> float:
        return widgets.slider(name, radius, BRUSH_RADII, "%.0f px", explanation, True) or radius

    def _features(self) -> None:
        studio, feature = self._studio, self._studio.feature
        explanation = "Within this radius a placed piece is exactly as in the exemplar."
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
        layers = {SOURCE_LAYERS[studio.tool], CANVAS_LAYERS.get(studio.tool)}
        kept = tuple(stroke for stroke in document["strokes"] if stroke.layer not in layers)
        roles = [role for role in library.roles(document.texture) if role in layers]
        any_paint = bool(roles) or len(kept) < len(document["strokes"])
        words, explanation = f"{icons.ICON_FA_TRASH}  Clear", "Removes all that this tool painted."
        if widgets.button(words, explanation, width=-1, enabled=any_paint):
            document.edit(strokes=kept, **dict.fromkeys(roles))

    def _labels(self) -> None:
        studio, document = self._studio, self._studio.document
        labelled = library.roles(document.texture).get("labels")
        source = labelled, {s.value for s in document["strokes"] if paint.is_labels(s.layer)}
        if self._palette[0] != source:
            self._palette = source, paint.palette(document.texture, document["strokes"])
        palette = self._palette[1]
        studio.label = studio.label if studio.label in palette else palette[0]
        self._swatches(palette)

        explanation = "Labels the exemplar by colour, in place of any labels that it has."
        words = f"{icons.ICON_FA_WAND_MAGIC_SPARKLES}  Find labels"
        if widgets.button(words, explanation, width=widgets.share_of_row(2)):
            kept = tuple(s for s in document["strokes"] if not paint.is_labels(s.layer))
            document.edit(labels=f"auto:{studio.label_count}", strokes=kept)
        imgui.same_line()
        imgui.set_next_item_width(-imgui.FLT_MIN)
        studio.label_count = min(max(imgui.input_int("##count", studio.label_count)[1], 2), 8)
        widgets.tip("How many labels to find.")
        explanation = describe("guide_weight")
        weight = widgets.slider("Strength", document["guide_weight"], (0, 4), "%.1f", explanation)
        if weight is not None:
            document.edit(studio.gesture, guide_weight=round(weight, 1))

    def _swatches(self, palette: list[paint.Colour]) -> None:
        size = ImVec2(widgets.share_of_row(8), imgui.get_frame_height())
        for index, colour in enumerate(palette):
            if index % 8:
                imgui.same_line()
            shown = ImVec4(colour[0] / 255, colour[1] / 255, colour[2] / 255, 1)
            if imgui.color_button(f"label {index}", shown, imgui.ColorEditFlags_.no_tooltip, size):
                self._studio.label = colour
            if colour == self._studio.label:
                low, high = imgui.get_item_rect_min(), imgui.get_item_rect_max()
                edge = widgets.packed(theme.TEXT)
                imgui.get_window_draw_list().add_rect(low, high, edge, px(4), thickness=px(2))
