"""Tools that paint on the photo or the canvas: their common base, Calm, Exclude and Heal."""

import math

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.inspection import Inspector
from texsynth_gl.settings import OUTPUT_LAYERS, Layer, Stroke
from texsynth_gl.viewer import widgets
from texsynth_gl.viewer.state import Brush, Drag, State
from texsynth_gl.viewer.tools.reroll import RerollTool
from texsynth_gl.viewer.tools.tool import PAINT_OR_ERASE, EditDrag, Tool, Viewport, pixel
from texsynth_gl.viewer.views.camera import Point

# A stroke's value: a grey from 0 to 1, a label's colour, or None to erase labels.
Paint = float | tuple[int, ...] | None


class BrushTool(Tool):
    """A tool that paints. A plain brush needs only a button, a hint and its `layers`."""

    layers: tuple[Layer, Layer | None]  # what it paints on over the photo, and over the canvas
    clears_pictures: tuple[str, ...] = ()  # what Clear removes besides the pictures of its layers
    clears_settings: tuple[str, ...] = ()

    @property
    def photo_layer(self) -> Layer:
        return self.layers[0]

    @property
    def canvas_layer(self) -> Layer | None:
        return self.layers[1]

    @property
    def brushes(self) -> tuple[Brush, ...]:
        return ("photo", "canvas") if self.layers[1] else ("photo",)

    @property
    def paint(self) -> Paint:
        """The value of the next stroke. An unpainted mask is white, so erasing paints 1."""
        return float(self.state.erasing)

    def draw_options(self) -> None:
        imgui.spacing()
        self._draw_paint_options()
        widgets.heading("Brush size")
        for brush, place in zip(self.brushes, ("exemplar", "texture"), strict=False):
            self._brush_slider(brush, f"On {place}", f"The width of the brush on the {place}.")
        self._draw_clear()

    def _draw_paint_options(self) -> None:
        """The controls above the brush sizes, which choose what is painted."""
        self.state.erasing = widgets.segments(self.state.erasing, PAINT_OR_ERASE)

    def _draw_clear(self) -> None:
        document = self.state.document
        cleared = {self.photo_layer, self.canvas_layer, *self.clears_pictures}
        kept = tuple(stroke for stroke in document["strokes"] if stroke.layer not in cleared)
        pictures = [role for role in Inspector(document.texture).images.roles if role in cleared]
        any_paint = bool(pictures) or len(kept) < len(document["strokes"])
        words, explanation = f"{icons.ICON_FA_TRASH}  Clear", "Removes all its paint and pictures."
        if widgets.button(words, explanation, width=-1, enabled=any_paint):
            document.edit(strokes=kept, **dict.fromkeys([*pictures, *self.clears_settings]))

    def press_canvas(self, point: Point, view: Viewport) -> Drag | None:
        layer = self.canvas_layer
        return StrokeDrag(self.state, layer, self.paint, on_exemplar=False) if layer else None

    def press_photo(self, point: Point, view: Viewport) -> Drag | None:
        return StrokeDrag(self.state, self.photo_layer, self.paint, on_exemplar=True)

    def draw_on_canvas(self, view: Viewport) -> None:
        if layer := self.canvas_layer:
            view.brush_ring(_radius(self.state, layer))

    def draw_on_photo(self, view: Viewport) -> None:
        view.brush_ring(self.state.radii["photo"])


class CalmTool(BrushTool):
    """Paints a factor on the randomness sliders."""

    button = f"{icons.ICON_FA_PAINTBRUSH}  Calm"
    hint = (
        "Paints low randomness. On the exemplar it keeps a shape whole. On the texture it "
        "brings back plain tiling."
    )
    layers = "source_randomness", "output_randomness"
    _randomness = 0.0

    @property
    def paint(self) -> Paint:
        return 1.0 if self.state.erasing else self._randomness

    def _draw_paint_options(self) -> None:
        super()._draw_paint_options()
        explanation = "The share of the randomness sliders that remains under the brush."
        self._randomness = widgets.percent("Randomness", self._randomness, explanation)


class ExcludeTool(BrushTool):
    """Paints the parts of the photo that the texture must not copy."""

    button = f"{icons.ICON_FA_BAN}  Exclude"
    hint = "Paint over a stain or a logo in the exemplar to keep it out of the texture."
    layers = "sample_mask", None


class HealTool(BrushTool):
    """Removes flaws, in one of two ways.

    As a rule it excludes what is painted on the photo, and acts as Reroll on the canvas. With
    "Repair the photo" it paints holes to be filled instead. Filling a hole pins the whole photo at
    0,0, which is why that must be asked for. The canvas then shows the photo, and takes strokes.
    """

    button = f"{icons.ICON_FA_BANDAGE}  Heal"
    hint = (
        "Paint over a flaw in the exemplar, and it goes from all of the texture. On the texture "
        "it rerolls one spot."
    )
    _repairing = False

    @property
    def _pinned(self) -> Rect | None:
        return Inspector(self.state.document.texture).pinned_photo

    @property
    def photo_layer(self) -> Layer:
        return "inpaint" if self._repairing or self._pinned else "sample_mask"

    @property
    def canvas_layer(self) -> Layer | None:
        return "inpaint" if self._pinned else None

    @property
    def brushes(self) -> tuple[Brush, ...]:
        return ("photo",) if self._pinned else ("photo", "reroll")

    def reset(self) -> None:
        self._repairing = False

    def _draw_paint_options(self) -> None:
        if not self._pinned:
            explanation = "Shows the photo itself on the canvas, with what you paint filled in."
            self._repairing = widgets.switch("Repair the photo", self._repairing, explanation)
        super()._draw_paint_options()

    def press_canvas(self, point: Point, view: Viewport) -> Drag | None:
        return super().press_canvas(point, view) or RerollTool(self.state).press_canvas(point, view)

    def draw_on_canvas(self, view: Viewport) -> None:
        super().draw_on_canvas(view)
        if not (photo := self._pinned):
            RerollTool(self.state).draw_on_canvas(view)
        elif not self.state.export_region:  # the canvas spotlights that region instead
            view.spotlight(photo)


class StrokeDrag(EditDrag):
    """Paints one stroke.

    A stroke on an output layer edits the texture as it grows. A stroke on the photo calls for a new
    analysis, so it waits as `State.pending_stroke` until the button is released.
    """

    def __init__(self, state: State, layer: Layer, paint: Paint, on_exemplar: bool) -> None:
        super().__init__(state, "strokes")
        self.on_exemplar, self._layer, self._paint = on_exemplar, layer, paint
        self._radius = round(_radius(state, layer))
        self._points: list[Pair] = []
        self._last: Pair | None = None

    def move(self, point: Point) -> None:
        self._last = pixel(self._state.within_photo(point) if self.on_exemplar else point)
        if not self.on_exemplar and self._layer not in OUTPUT_LAYERS:
            # The canvas shows the framed photo, and the stroke belongs on the photo as opened.
            width, height = self._state.framing.size
            x, y = min(max(self._last[0], 0), width - 1), min(max(self._last[1], 0), height - 1)
            self._last = self._state.framing.source_of((x, y))
        # Every point costs time whenever the stroke is drawn, and closer ones wouldn't show.
        if not self._points or math.dist(self._last, self._points[-1]) >= max(self._radius / 4, 1):
            self._add(self._last)

    def _add(self, point: Pair) -> None:
        self._points.append(point)
        stroke = Stroke(self._layer, tuple(self._points), self._radius, self._paint)
        if self._layer in OUTPUT_LAYERS:
            self._set((*self._before, stroke), point)
        else:
            self._state.pending_stroke = stroke

    def finish(self) -> None:
        if self._last and self._last != self._points[-1]:
            self._add(self._last)
        if stroke := self._state.pending_stroke:
            self._set((*self._before, stroke), None)
            if stroke.layer == "inpaint" and self.on_exemplar:  # bring the filled hole into view
                middle = np.array(stroke.points[len(stroke.points) // 2])
                x, y = np.nan_to_num(self._state.framing.from_photo(middle)).tolist()
                self._state.camera = self._state.camera.at((x, y))
        super().finish()


def _radius(state: State, layer: Layer) -> float:
    return state.radii["canvas" if layer in OUTPUT_LAYERS else "photo"]
