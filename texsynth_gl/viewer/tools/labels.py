"""The Labels tool, for painting by numbers, and its palette. A label is known by its colour."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from texsynth_gl.image.colours import rgb_bytes
from texsynth_gl.image.picture import Array, Picture
from texsynth_gl.inspection import Inspector
from texsynth_gl.material.labels import MAX_LABELS, cluster, learn_coding
from texsynth_gl.settings import Stroke
from texsynth_gl.texture import Texture
from texsynth_gl.viewer import controls, widgets
from texsynth_gl.viewer.state import Drag, State
from texsynth_gl.viewer.tools.brushes import BrushTool, Paint
from texsynth_gl.viewer.tools.tool import Viewport
from texsynth_gl.viewer.views.camera import Point

Colour = tuple[int, ...]

_NO_LABEL = 0, 0, 0  # the label of all that is unpainted
_STOCK_LABELS = (
    *((235, 87, 87), (66, 153, 245), (250, 204, 60), (76, 200, 120)),
    *((180, 110, 240), (70, 220, 230), (250, 140, 30), (250, 150, 210)),
)
_SAMPLED_SIDE = 256  # a label map is thinned to about this side before its colours are counted
_SWATCHES_IN_ROW = 8


class LabelsTool(BrushTool):
    """Paints labels on the photo, and on the canvas asks for the parts that carry those labels.

    `on_exemplar` lists the labels that the exemplar has. Only those can be asked for.
    """

    button = f"{icons.ICON_FA_PALETTE}  Labels"
    hint = (
        "Paint by numbers: label the parts of the exemplar, then paint the same labels on the "
        "texture where you want those parts."
    )
    layers = "labels", "target_labels"
    clears_pictures, clears_settings = ("transfer",), ("guide_weight",)

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.on_exemplar: list[Colour] = []
        # The label maps and painted colours that `on_exemplar` was last worked out from.
        self._listed: tuple[object, object] = None, set()
        self._label: Colour | None = None
        self._count = 3

    @property
    def paint(self) -> Paint:
        return None if self.state.erasing else self._label

    def reset(self) -> None:
        self._label = None

    def press_canvas(self, point: Point, view: Viewport) -> Drag | None:
        state = self.state
        if not state.erasing and self._label not in self.on_exemplar:
            words = "The exemplar doesn't have this label yet. Paint it there, or find labels."
            state.messages.add("warning", words)
            return None
        first = not any(stroke.layer == self.canvas_layer for stroke in state.strokes)
        if first and state.document.texture.choices["lattice_steps"]:
            words = "The lattice holds the rows in place. If labels can't move them, turn it off."
            state.messages.add("warning", words)
        return super().press_canvas(point, view)

    def _draw_paint_options(self) -> None:
        super()._draw_paint_options()
        self._draw_swatches()
        document = self.state.document
        explanation = "Labels the exemplar by colour, in place of any labels that it has."
        words = f"{icons.ICON_FA_WAND_MAGIC_SPARKLES}  Find labels"
        if widgets.button(words, explanation, width=widgets.share_of_row(2)):
            others = tuple(one for one in document["strokes"] if one.layer not in self.layers)
            document.revise(partial(_find_labels, self._count), strokes=others)
        imgui.same_line()
        imgui.set_next_item_width(-imgui.FLT_MIN)
        self._count = min(max(imgui.input_int("##count", self._count)[1], 2), len(_STOCK_LABELS))
        widgets.tip("How many labels to find.")
        controls.setting(self.state, "guide_weight")

    def _draw_swatches(self) -> None:
        document = self.state.document
        strokes = [stroke for stroke in document["strokes"] if stroke.layer == "labels"]
        label_maps = Inspector(document.texture).images.roles.get("labels", ())
        listed = label_maps, {stroke.value for stroke in strokes}
        if listed != self._listed:
            self.on_exemplar = _exemplar_labels(label_maps, strokes)
            if label_maps and label_maps != self._listed[0]:
                # The second commonest, since the unpainted texture has the commonest already.
                self._label = self.on_exemplar[:2][-1]
            self._listed = listed
        palette = _palette(self.on_exemplar, bool(label_maps))
        self._label = self._label if self._label in palette else palette[0]

        size = ImVec2(widgets.share_of_row(_SWATCHES_IN_ROW), imgui.get_frame_height())
        for index, colour in enumerate(palette):
            if index % _SWATCHES_IN_ROW:
                imgui.same_line()
            used = colour in self.on_exemplar
            if widgets.swatch(f"label {index}", colour, size, used, colour == self._label):
                self._label, self.state.erasing = colour, False
            if colour == _NO_LABEL and not label_maps:
                widgets.tip("The rest of the exemplar, where no label is painted.")
            elif not used:
                widgets.tip("Not on the exemplar yet. Paint it there first.")


def _exemplar_labels(label_maps: Sequence[Picture], strokes: Sequence[Stroke]) -> list[Colour]:
    """The labels in the exemplars' label maps, commonest first, and then those of the strokes."""
    found: list[Colour] = []
    for picture in label_maps:
        step = max(1, max(picture.size) // _SAMPLED_SIDE)
        colours = rgb_bytes(picture.pixels[::step, ::step])
        found += learn_coding(colours).palette or _along_gradient(colours)
    painted = [stroke.value for stroke in strokes if isinstance(stroke.value, tuple)]
    rest = [_NO_LABEL] if painted and not found else []
    return list(dict.fromkeys(found + painted + rest))


def _along_gradient(colours: Array) -> list[Colour]:
    """Six colours from dark to light, for a label map that is smooth and so has no palette."""
    listed = colours.reshape(-1, 3)
    order = np.argsort(listed.sum(1))[np.linspace(0, len(listed) - 1, 6).astype(int)]
    return [tuple(colour) for colour in listed[order].tolist()]


def _palette(used: Sequence[Colour], has_label_map: bool) -> list[Colour]:
    """The swatches: the labels in use and some spare ones, in an order that stays put."""
    if has_label_map:
        spare = [colour for colour in _STOCK_LABELS if colour not in used]
        return [*used, *spare[:2]][:MAX_LABELS]
    return list(dict.fromkeys([*_STOCK_LABELS[:-1], _NO_LABEL, *used]))[:MAX_LABELS]


def _find_labels(count: int, texture: Texture) -> dict[str, list[Picture]]:
    """The `labels` option that sorts the exemplars' pixels by colour into `count` labels.

    The library paints each label in its mean colour, which wouldn't show against the photo, so the
    labels are repainted in the stock colours.
    """
    pictures = cluster(Inspector(texture).images.exemplars, count)
    keys = [picture.pixels @ np.array([1, 1 << 8, 1 << 16], np.int32) for picture in pictures]
    means = np.unique(np.concatenate([np.unique(key) for key in keys]))
    stock = np.array(_STOCK_LABELS, np.uint8)
    labels = [
        Picture(stock[np.searchsorted(means, key)], picture.name)
        for key, picture in zip(keys, pictures, strict=True)
    ]
    return {"labels": labels}
