"""All that the panels share: the work, the view of it, and the tool in hand."""

from dataclasses import dataclass, field
from typing import Protocol

from texsynth_gl.base.geometry import Rect
from texsynth_gl.settings import OUTPUT_LAYERS, Feature, Layer, Stroke
from texsynth_gl.viewer import texture_parts
from texsynth_gl.viewer.document.history import Document
from texsynth_gl.viewer.messages import Messages
from texsynth_gl.viewer.preferences import Preferences
from texsynth_gl.viewer.tools.kinds import BRUSH_RADII, CANVAS_LAYERS, SOURCE_LAYERS, Tool
from texsynth_gl.viewer.tools.paint import Colour
from texsynth_gl.viewer.views.camera import Camera, Point
from texsynth_gl.viewer.views.shading import Shading, farthest_zoom


class Dialog(Protocol):
    @property
    def title(self) -> str: ...

    def draw(self) -> bool:
        """Whether it stays open."""


class Drag(Protocol):
    """What a held button is doing, in the exemplars' pixels or else the texture's."""

    on_exemplar: bool

    def move(self, point: Point) -> None: ...

    def finish(self) -> None: ...

    def cancel(self) -> None: ...


@dataclass
class State:
    document: Document
    messages: Messages
    preferences: Preferences
    camera: Camera = field(default_factory=Camera)
    shading: Shading = field(default_factory=Shading)
    dialogs: list[Dialog] = field(default_factory=list)

    tool: Tool = "move"
    feature_radius: float = 28
    source_radius: float = 16
    canvas_radius: float = 70
    randomness: float = 0
    erasing: bool = False
    label: Colour | None = None
    held_labels: list[Colour] = field(default_factory=list)
    label_count: int = 3
    show_marks: bool = True
    exemplar: int = 0
    selected: int | None = None

    # Renewed whenever no control is held, so that one pull of a slider is one step to undo.
    gesture: object = field(default_factory=object)
    drag: Drag | None = None
    # A stroke on the exemplar, which is analysed only once it is finished.
    wet: Stroke | None = None
    # Where on the canvas a drag is changing the texture.
    focus: Point | None = None
    # The region that a dialog is about to export.
    frame: Rect | None = None

    @property
    def feature(self) -> Feature | None:
        features = self.document["features"]
        chosen = self.selected
        return features[chosen] if chosen is not None and chosen < len(features) else None

    def change_feature(self, feature: Feature | None, gesture: object = None) -> None:
        """Replace the selected feature, or with None delete it."""
        if self.selected is not None and self.feature not in (None, feature):
            features = list(self.document["features"])
            features[self.selected : self.selected + 1] = [feature] if feature else []
            self.document.edit(gesture, features=tuple(features))
            self.selected = self.selected if feature else None

    @property
    def strokes(self) -> tuple[Stroke, ...]:
        """With the one that is being painted."""
        return *self.document["strokes"], *filter(None, [self.wet])

    @property
    def canvas_layer(self) -> Layer | None:
        """What the tool in hand paints on over the canvas."""
        if self.tool == "heal" and texture_parts.photo(self.document.texture):
            return "inpaint"
        return CANVAS_LAYERS.get(self.tool)

    def brush_radius(self, layer: Layer) -> float:
        return self.canvas_radius if layer in OUTPUT_LAYERS else self.source_radius

    def grow_brush(self, factor: float) -> None:
        low, high = BRUSH_RADII
        brushes = ("source_radius", "canvas_radius")
        for name in brushes if self.tool in SOURCE_LAYERS else ("feature_radius",):
            setattr(self, name, min(max(getattr(self, name) * factor, low), high))

    def zoom(self, zoom: float, about: Point | None = None) -> None:
        self.camera = self.camera.zoomed(zoom, farthest_zoom(self.document.texture), about)

    def go_home(self) -> None:
        """To the middle of the region that the texture renders by default."""
        (x, y), (width, height) = self.document.texture.origin, self.document.texture.size
        self.camera = self.camera.at((x + width / 2, y + height / 2))._replace(zoom=1.0)

    def adopt(self, document: Document) -> None:
        self.document, self.shading = document, Shading()
        self.exemplar, self.selected, self.label = 0, None, None
        self.drag = self.wet = self.focus = None
        shortest = min(
            min(picture.size) for picture in texture_parts.roles(document.texture)["exemplar"]
        )
        self.feature_radius, self.source_radius = max(shortest // 9, 2), max(shortest // 16, 1)
        self.canvas_radius = max(shortest // 4, 8)
        self.go_home()
