"""`State`: all that the panels, tools and dialogs share.

Dear ImGui redraws the whole interface in every frame, so this is the interface's memory. What only
one tool needs is kept in that tool's class instead.
"""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, Protocol

from texsynth_gl.errors import InputError
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.inspection import Inspector
from texsynth_gl.material.photo.framing import Framing, framing_of
from texsynth_gl.settings import Feature, Stroke
from texsynth_gl.texture import Texture
from texsynth_gl.viewer.document.history import Document
from texsynth_gl.viewer.document.previews import Completion, Drafts
from texsynth_gl.viewer.messages import Messages
from texsynth_gl.viewer.preferences import Preferences
from texsynth_gl.viewer.views.camera import Camera, Point
from texsynth_gl.viewer.views.shading import ViewShading, farthest_zoom
from texsynth_gl.viewer.widgets import Typing

# The sizes that tools share: of the next feature, the brushes on the photo and on the canvas, a
# rerolled spot, and the brush on an overlay's mask.
Brush = Literal["feature", "photo", "canvas", "reroll", "mask"]

_SIDE_VIEW = (
    256  # the canvas beside the large photo zooms out, until the exemplar is about this long
)


class Dialog(Protocol):
    """A modal window. Append one to `State.dialogs` to show it."""

    @property
    def title(self) -> str: ...

    def draw(self) -> bool:
        """Draws the contents, and returns whether the dialog stays open."""


class Drag(Protocol):
    """What the held left button is doing. A tool starts one, and the workspace ends it."""

    on_exemplar: bool  # whether `move` takes points of the photo, or else of the texture

    def move(self, point: Point) -> None:
        """Called in every frame, the first included, with the pointer's position."""

    def finish(self) -> None:
        """Called when the button is released."""

    def cancel(self) -> None:
        """Called on Escape, to leave things as they were before the drag."""


@dataclass
class State:
    """The open document, the view of it, the selection, and the gesture that is under way."""

    document: Document
    messages: Messages
    preferences: Preferences
    dialogs: list[Dialog] = field(default_factory=list)

    # The view.
    camera: Camera = field(default_factory=Camera)
    shading: ViewShading = field(default_factory=ViewShading)
    source_shown: bool = False  # whether the large photo has the middle of the window
    source_camera: Camera | None = None  # None fits the photo
    maps_shown: bool = False  # the right panel's tab
    layers_shown: bool = False  # the left panel's tab
    show_marks: bool = True  # outlines and paint
    exemplar: int = 0  # the index of the exemplar that is on show
    drafts: Drafts = field(default_factory=Drafts)
    completion: Completion = field(default_factory=Completion)
    _zoom_before: float = 1  # the canvas's zoom from before the large photo was shown
    _just_opened: bool = False  # the first zoom waits until the canvas has a size

    # The tools and the selection.
    radii: dict[Brush, float] = field(default_factory=dict)
    erasing: bool = False
    selected: int | None = None  # the index of a feature
    layer: tuple[str, int] | None = None  # "overlays" or "decals", and an index

    # Remembered while this document is open.
    last_tile: Pair | None = None
    export_name: str | None = None
    confirmed: tuple[Texture, str] | None = None  # the last save or export, and what was written

    # What is under way. `gesture` is renewed whenever no control is held, so that one pull of a
    # slider is one step to undo.
    gesture: object = field(default_factory=object)
    typing: Typing = field(default_factory=Typing)
    drag: Drag | None = None
    pending_stroke: Stroke | None = None  # on the photo; it becomes an edit when it is finished
    pending_framing: Framing | None = None  # the same for a frame that is being dragged
    focus: Point | None = None  # where on the canvas a drag is changing the texture
    export_region: Rect | None = None  # what the export dialog is about to write

    @property
    def busy(self) -> bool:
        """Whether a texture is being made in the background."""
        return self.document.busy or self.drafts.busy or self.completion.busy

    @property
    def shown(self) -> Texture:
        """The texture on show: the document's, with estimated maps in the views that use them."""
        return self.completion.latest or self.document.texture

    def follow_document(self) -> None:
        """Takes in finished edits, and keeps `shown` up to date with them."""
        self.document.update()
        if self.shading.lit or self.maps_shown:
            self.completion.follow(self.document.texture, partial(self.messages.add, "error"))
        else:
            self.completion.forget()

    def change_setting(self, name: str, value: Any) -> bool:
        """Edits a setting as part of the current gesture. Returns whether the value was new."""
        if changed := value != self.document[name]:
            self.document.edit(self.gesture, **{name: value})
        return changed

    @property
    def feature(self) -> Feature | None:
        """The selected feature, unless an undo has taken it away."""
        features, index = self.document["features"], self.selected
        return features[index] if index is not None and index < len(features) else None

    def change_feature(self, feature: Feature | None, gesture: object = None) -> None:
        """Replaces the selected feature, or with None deletes it."""
        if self.selected is not None and self.feature not in (None, feature):
            features = list(self.document["features"])
            features[self.selected : self.selected + 1] = [feature] if feature else []
            self.document.edit(gesture, features=tuple(features))
            self.selected = self.selected if feature else None

    @property
    def strokes(self) -> tuple[Stroke, ...]:
        """The document's strokes, and the one that is being painted."""
        return *self.document["strokes"], *filter(None, [self.pending_stroke])

    @property
    def framing(self) -> Framing:
        """The first exemplar's frame, as it will be once every drag and edit has arrived."""
        current = Inspector(self.document.texture).framing
        try:
            crop, corners = self.document["crop"], self.document["corners"]
            asked = framing_of(current.photo, crop, corners, current.lens)
        except InputError:  # the edit will report this
            asked = current
        return self.pending_framing or asked

    @property
    def photo_area(self) -> Rect:
        """Where the exemplar on show lies among all the exemplars, laid side by side."""
        *before, shown = Inspector(self.document.texture).images.exemplars[: self.exemplar + 1]
        return Rect(sum(picture.size[0] for picture in before), 0, *shown.size)

    def within_photo(self, point: Point) -> Point:
        """The nearest point of the exemplar on show. Beyond it lies an unseen neighbour."""
        area = self.photo_area
        return min(max(point[0], area.x), area.right - 1), min(max(point[1], 0), area.height - 1)

    def show_as(self, **changes: Any) -> None:
        """Changes fields of `shading`."""
        self.shading = replace(self.shading, **changes)

    def show_layers(self, shown: bool) -> None:
        """Switches the left panel's tab. Layers are edited on the canvas, so that comes up too."""
        if shown != self.layers_shown:
            self.layers_shown, self.erasing = shown, False
            if shown:
                self.show_source(False)

    def show_source(self, shown: bool) -> None:
        """Shows or hides the large photo. Beside it, the narrow canvas is zoomed out."""
        if shown and not self.source_shown:
            self._zoom_before = self.camera.zoom
            self.camera = self.camera._replace(zoom=self._zoom_for(_SIDE_VIEW))
        elif self.source_shown and not shown:
            self.camera = self.camera._replace(zoom=self._zoom_before)
        self.source_shown = shown

    def _zoom_for(self, length: int) -> float:
        """The power of two, at most 1, that makes the exemplar's shorter side about this long."""
        side = min(self.framing.size) * self.document["scale"]
        return 0.5 ** max(0, round(math.log2(side / length)))

    def zoom_to_show(self, size: Pair) -> float:
        """The greatest power of two at which the canvas holds this size. A side of 0 is ignored."""
        fit = min(room / side for room, side in zip(self.camera.size, size, strict=True) if side)
        return 2.0 ** math.floor(math.log2(fit))

    def resize_canvas(self, size: Pair) -> None:
        """Call this in every frame. A texture that was just opened gets its whole tile in view."""
        self.camera = self.camera._replace(size=size)
        whole = min(self.zoom_to_show(self.document.texture.size), 1)
        # Even the same zoom may be too far out after an edit.
        self.zoom(whole if self._just_opened else self.camera.zoom)
        self._just_opened = False

    def confirm(self, texture: Texture, words: str, folder: Path) -> None:
        """Says that `texture` was saved or exported. The status bar repeats it until an edit."""
        self.messages.add("note", words)
        self.confirmed = texture, f"{words} in {folder.absolute()}"

    def zoom(self, zoom: float, about: Point | None = None) -> None:
        """Sets the canvas's zoom, within what the texture allows."""
        self.camera = self.camera.zoomed(zoom, farthest_zoom(self.document.texture), about)

    def zoom_main_view(self, factor: float | None) -> None:
        """Zooms the large photo if that is shown, and else the canvas. None is actual size."""
        if self.source_shown and (camera := self.source_camera):
            self.source_camera = camera._replace(zoom=camera.zoom * factor if factor else 1)
        else:
            self.zoom(self.camera.zoom * factor if factor else 1)

    def go_home(self) -> None:
        """Looks at the middle of the region that the texture renders by default."""
        (x, y), (width, height) = self.document.texture.origin, self.document.texture.size
        zoom = self.camera.zoom if self.source_shown else 1.0
        self.camera = self.camera.at((x + width / 2, y + height / 2))._replace(zoom=zoom)
        self.source_camera = None

    def adopt(self, document: Document) -> None:
        """Starts work on a document, with a fresh view and brushes that suit its exemplars."""
        parts = Inspector(document.texture)
        terrain = parts.kinds[None].role == "height"
        self.document, self.shading = (
            document,
            ViewShading(solid="landscape" if terrain else "sphere"),
        )
        self.exemplar, self.selected, self.layer = 0, None, None
        self.drag = self.pending_stroke = self.pending_framing = self.focus = None
        self.last_tile = self.export_name = self.confirmed = self.messages.fallback = None
        self.drafts.forget()
        self.completion.forget()
        self.show_source(False)
        side = min(*self.framing.size, *(min(other.size) for other in parts.images.exemplars[1:]))
        self.radii = {
            "feature": max(side // 9, 2),
            "photo": max(side // 16, 1),
            "canvas": max(side // 4, 8),
            "reroll": max(side // 12, 24),
            "mask": max(side // 12, 48),
        }
        self.go_home()
        self._just_opened = True
