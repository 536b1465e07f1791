"""All that the panels share: the work, the view of it, and the tool in hand."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from msgspec.structs import replace

from texsynth_gl.errors import InputError
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.inspection import Inspector
from texsynth_gl.material.overlays import Decal, Overlay
from texsynth_gl.material.photo.framing import Framing, framing_of
from texsynth_gl.settings import OUTPUT_LAYERS, Feature, Layer, Stroke
from texsynth_gl.texture import Texture
from texsynth_gl.viewer.document.completion import Completion
from texsynth_gl.viewer.document.draft import Drafts
from texsynth_gl.viewer.document.history import Document
from texsynth_gl.viewer.messages import Messages
from texsynth_gl.viewer.preferences import Preferences
from texsynth_gl.viewer.tools.kinds import (
    BRUSH_RADII,
    CANVAS_LAYERS,
    FRAMING_TOOLS,
    SOURCE_LAYERS,
    Tool,
)
from texsynth_gl.viewer.tools.paint import Colour
from texsynth_gl.viewer.views.camera import Camera, Point
from texsynth_gl.viewer.views.shading import Shading, farthest_zoom

_FIRST_VIEW = 1024  # a larger exemplar opens zoomed out, until its shorter side is about this
_SIDE_VIEW = 256  # the same for the narrow canvas beside the source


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
    # Whether the photo has the middle of the window. With no camera it is fitted there.
    source_shown: bool = False
    source_camera: Camera | None = None
    maps_shown: bool = False
    last_tile: Pair | None = None
    export_name: str | None = None
    _zoom_before: float = 1

    tool: Tool = "move"
    feature_radius: float = 28
    source_radius: float = 16
    canvas_radius: float = 70
    redo_radius: float = 48
    mask_radius: float = 48
    randomness: float = 0
    erasing: bool = False
    repairing: bool = False
    label: Colour | None = None
    held_labels: list[Colour] = field(default_factory=list)
    label_count: int = 3
    show_marks: bool = True
    exemplar: int = 0
    selected: int | None = None
    # The selected layer: "overlays" or "decals", and its index. Then the strength of its brush.
    layer: tuple[str, int] | None = None
    strength: float = 0.8

    # Renewed whenever no control is held, so that one pull of a slider is one step to undo.
    gesture: object = field(default_factory=object)
    drag: Drag | None = None
    # A stroke on the exemplar, which is analysed only once it is finished.
    wet: Stroke | None = None
    # The frame that is being dragged, and the rough textures that follow it.
    wet_framing: Framing | None = None
    drafts: Drafts = field(default_factory=Drafts)
    completion: Completion = field(default_factory=Completion)
    # Where on the canvas a drag is changing the texture.
    focus: Point | None = None
    # The region that a dialog is about to export.
    frame: Rect | None = None

    @property
    def busy(self) -> bool:
        return self.document.busy or self.drafts.busy or self.completion.busy

    @property
    def shown(self) -> Texture:
        """The texture, with derived maps in the views that have a use for them."""
        return self.completion.latest or self.document.texture

    def follow_document(self) -> None:
        self.document.update()
        if self.shading.lit or self.maps_shown:
            self.completion.follow(self.document.texture, partial(self.messages.add, "error"))
        else:
            self.completion.forget()

    @property
    def framing(self) -> Framing:
        """Of the first exemplar, as it will be once every drag and edit has arrived."""
        held = Inspector(self.document.texture).framing
        try:
            crop, corners = self.document["crop"], self.document["corners"]
            asked = framing_of(held.photo, crop, corners, held.lens)
        except InputError:  # which the edit will report
            asked = held
        return self.wet_framing or asked

    def pick(self, tool: Tool) -> None:
        """With the view that it works in, if it works in only one."""
        if tool != self.tool:
            self.tool, self.erasing = tool, False
            if tool in (*FRAMING_TOOLS, "redo", "layers"):
                self.show_source(tool in FRAMING_TOOLS)

    def show_source(self, shown: bool) -> None:
        if shown and not self.source_shown:
            self._zoom_before = self.camera.zoom
            self.camera = self.camera._replace(zoom=self._zoom_for(_SIDE_VIEW))
        elif self.source_shown and not shown:
            self.camera = self.camera._replace(zoom=self._zoom_before)
            self.tool = "move" if self.tool in FRAMING_TOOLS else self.tool
        self.source_shown = shown

    def _zoom_for(self, length: int) -> float:
        side = min(self.framing.size) * self.document["scale"]
        return 0.5 ** max(0, round(math.log2(side / length)))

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
    def chosen_layer(self) -> Overlay | Decal | None:
        layers = self.document[self.layer[0]][self.layer[1] :] if self.layer else ()
        return layers[0] if layers and self.tool == "layers" else None

    def change_layer(self, gesture: object = None, **changes: object) -> None:
        if self.layer and (old := self.chosen_layer) and (new := replace(old, **changes)) != old:
            (kind, index), layers = self.layer, self.document[self.layer[0]]
            self.document.edit(gesture, **{kind: (*layers[:index], new, *layers[index + 1 :])})

    def move_layer(self, place: int | None) -> None:
        """Give the selected layer another index, or with None remove it."""
        if self.layer and self.chosen_layer:
            kind, layers = self.layer[0], list(self.document[self.layer[0]])
            moved = layers.pop(self.layer[1])
            if place is not None:
                layers.insert(place, moved)
            self.document.edit(**{kind: tuple(layers)})
            self.layer = None if place is None else (kind, place)

    @property
    def strokes(self) -> tuple[Stroke, ...]:
        """With the one that is being painted."""
        return *self.document["strokes"], *filter(None, [self.wet])

    @property
    def source_layer(self) -> Layer | None:
        """What the tool in hand paints on over the photo.

        Filling a hole pins the whole photo at 0,0, so Heal does that only when it is asked to.
        """
        if self.tool == "heal" and not (
            self.repairing or Inspector(self.document.texture).pinned_photo
        ):
            return "sample_mask"
        return SOURCE_LAYERS.get(self.tool)

    @property
    def redoing(self) -> bool:
        """Whether the tool in hand redoes spots of the canvas."""
        return self.tool == "redo" or (self.tool == "heal" and not self.canvas_layer)

    @property
    def canvas_layer(self) -> Layer | None:
        """What the tool in hand paints on over the canvas."""
        if self.tool == "heal" and Inspector(self.document.texture).pinned_photo:
            return "inpaint"
        return CANVAS_LAYERS.get(self.tool)

    def brush_radius(self, layer: Layer) -> float:
        return self.canvas_radius if layer in OUTPUT_LAYERS else self.source_radius

    def grow_brush(self, factor: float) -> None:
        low, high = BRUSH_RADII
        brushes = "source_radius", "redo_radius" if self.redoing else "canvas_radius"
        own = {"redo": "redo_radius", "layers": "mask_radius"}.get(self.tool, "feature_radius")
        for name in brushes if self.tool in SOURCE_LAYERS else (own,):
            setattr(self, name, min(max(getattr(self, name) * factor, low), high))

    def zoom(self, zoom: float, about: Point | None = None) -> None:
        self.camera = self.camera.zoomed(zoom, farthest_zoom(self.document.texture), about)

    def zoom_main_view(self, factor: float | None) -> None:
        """The photo if that is shown, and else the texture. None is actual size."""
        if self.source_shown and (camera := self.source_camera):
            self.source_camera = camera._replace(zoom=camera.zoom * factor if factor else 1)
        else:
            self.zoom(self.camera.zoom * factor if factor else 1)

    def go_home(self) -> None:
        """To the middle of the region that the texture renders by default."""
        (x, y), (width, height) = self.document.texture.origin, self.document.texture.size
        zoom = self.camera.zoom if self.source_shown else 1.0
        self.camera = self.camera.at((x + width / 2, y + height / 2))._replace(zoom=zoom)
        self.source_camera = None

    def adopt(self, document: Document) -> None:
        terrain = Inspector(document.texture).kinds[None].role == "height"
        self.document, self.shading = document, Shading(solid="landscape" if terrain else "sphere")
        self.exemplar, self.selected, self.label, self.layer = 0, None, None, None
        self.drag = self.wet = self.wet_framing = self.focus = None
        self.last_tile = self.export_name = self.messages.fallback = None
        self.drafts.forget()
        self.completion.forget()
        self.repairing = False
        self.show_source(False)
        others = Inspector(document.texture).images.exemplars[1:]
        shortest = min(*self.framing.size, *(min(picture.size) for picture in others))
        self.feature_radius, self.source_radius = max(shortest // 9, 2), max(shortest // 16, 1)
        self.canvas_radius, self.redo_radius = max(shortest // 4, 8), max(shortest // 12, 24)
        self.mask_radius = max(self.redo_radius, 48)
        self.go_home()
        self.zoom(self._zoom_for(_FIRST_VIEW))
