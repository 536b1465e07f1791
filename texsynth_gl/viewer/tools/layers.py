"""The Layers tab: the list of overlays and decals, with their controls and drags."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import moderngl
from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons
from msgspec.structs import replace

from texsynth_gl.engine.composite.decals import PlacedDecal
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Picture
from texsynth_gl.inspection import Inspector, layer_picture
from texsynth_gl.material.overlays import Decal, MaskStroke, Overlay
from texsynth_gl.settings import GRADE
from texsynth_gl.viewer import controls, theme, widgets
from texsynth_gl.viewer.dialogs.files import PICTURES, FileRequest, ask
from texsynth_gl.viewer.document import materials
from texsynth_gl.viewer.document.tiles import nearest_repeat
from texsynth_gl.viewer.file_commands import FileCommands
from texsynth_gl.viewer.state import Brush, Drag, State
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.tools.tool import PAINT_OR_ERASE, EditDrag, Tool, Viewport, pixel, shifted
from texsynth_gl.viewer.views import thumbnails
from texsynth_gl.viewer.views.camera import Point

_THUMBNAIL_SIDE = 64
_GRASP = 10  # how near a decal's corner must be pressed, in interface units
# These controls come first, and then the colours. Every other declared field is under More.
_FIRST = {
    Overlay: ("amount", "patchiness", "patch_size", "softness", "thickness", "scale"),
    Decal: ("opacity", "multiply", "scale", "angle"),
}


class LayersTool(Tool):
    """Paints the selected overlay's mask, or arranges decals. `State.layer` is the selection."""

    def __init__(self, state: State, files: FileCommands, context: moderngl.Context) -> None:
        super().__init__(state)
        self._files, self._context = files, context
        self._thumbnails: dict[Picture, moderngl.Texture] = {}
        self._strength = 0.8

    @property
    def brushes(self) -> tuple[Brush, ...]:
        return ("mask",)

    @property
    def selection(self) -> Overlay | Decal | None:
        place = self.state.layer
        layers = self.state.document[place[0]][place[1] :] if place else ()
        return layers[0] if layers else None  # an undo may have taken the layer away

    def delete(self) -> None:
        self._move(None)

    def _change(self, gesture: object = None, **changes: object) -> None:
        """Changes fields of the selected layer."""
        state = self.state
        if state.layer and (old := self.selection) and (new := replace(old, **changes)) != old:
            (kind, index), layers = state.layer, state.document[state.layer[0]]
            state.document.edit(gesture, **{kind: (*layers[:index], new, *layers[index + 1 :])})

    def _move(self, index: int | None) -> None:
        """Gives the selected layer another index, or with None removes it."""
        state = self.state
        if state.layer and self.selection:
            kind, layers = state.layer[0], list(state.document[state.layer[0]])
            moved = layers.pop(state.layer[1])
            if index is not None:
                layers.insert(index, moved)
            state.document.edit(**{kind: tuple(layers)})
            state.layer = None if index is None else (kind, index)

    def press_canvas(self, point: Point, view: Viewport) -> Drag | None:
        state, selected = self.state, self.selection
        if isinstance(selected, Overlay):
            return MaskDrag(state, self._strength)
        handles = self._outline(selected, point) if selected else []
        if any(math.dist(point, corner) <= px(_GRASP) / view.zoom for corner in handles):
            return DecalDrag(state, point, by_corner=True)
        for index, decal in reversed([*enumerate(state.document["decals"])]):
            if not decal.hidden and _inside(point, self._outline(decal, point)):
                state.layer = "decals", index
                return DecalDrag(state, point, by_corner=False)
        return None

    def draw_on_canvas(self, view: Viewport) -> None:
        if isinstance(selected := self.selection, Decal):
            near, draw_list = view.pointer or self.state.camera.centre, imgui.get_window_draw_list()
            corners = [*map(view.to_window, self._outline(selected, near))]
            for corner, following in zip(corners, corners[1:] + corners[:1], strict=True):
                draw_list.add_line(corner, following, widgets.packed(theme.TEXT), px(1))
                widgets.ring(corner, px(5), theme.BRIGHT)
        elif selected:
            view.brush_ring(self.state.radii["mask"])

    def _outline(self, decal: Decal, near: Point) -> list[Point]:
        """A decal's corners, clockwise. On a tile, those of its repeat nearest to `near`."""
        document = self.state.document
        position = nearest_repeat(decal.position, near, document["tile"])
        return PlacedDecal.of(replace(decal, position=position), document["scale"]).corners

    def draw_options(self) -> None:
        explanation = "Or drop a material, or a picture with alpha, on the window."
        for word, decal in ("Overlay", False), ("Decal", True):
            width = widgets.share_of_row(1 if decal else 2)
            if widgets.button(f"{icons.ICON_FA_PLUS}  {word}…", explanation, width=width):
                self._files.ask_for_layer(decal)
            imgui.same_line()
        imgui.new_line()
        self._draw_list()
        if isinstance(selected := self.selection, Overlay):
            widgets.heading("Overlay")
            assert self.state.layer
            chosen = Inspector(self.state.document.texture).overlay_choices(self.state.layer[1])
            chosen = {**chosen, "amount": selected.share}
            self._draw_fields(selected, _FIRST[Overlay], chosen)
            self._draw_mask_options()
            self._draw_adjustments(selected, _FIRST[Overlay], chosen)
        elif selected:
            widgets.hint("Drag it to move it, or a corner to turn and scale it.")
            self._draw_fields(selected, _FIRST[Decal], {})
            self._draw_adjustments(selected, _FIRST[Decal], {})
        else:
            widgets.hint("Drop another material on the window to lay it over this one.")

    def _draw_list(self) -> None:
        """A row for each layer, the topmost first, and one for the base."""
        document = self.state.document
        # Only the thumbnails of this frame are kept, so those of removed layers are freed.
        earlier, self._thumbnails = self._thumbnails, {}
        for kind in "decals", "overlays":
            for index, layer in reversed([*enumerate(document[kind])]):
                self._draw_thumbnail(layer_picture(layer), earlier)
                self._draw_row(kind, index, layer)
        self._draw_thumbnail(Inspector(document.texture).images.exemplars[0], earlier)
        self._draw_name("base", materials.title(document.texture), None, 0)

    def _draw_thumbnail(self, picture: Picture, earlier: dict[Picture, moderngl.Texture]) -> None:
        image = self._thumbnails.get(picture) or earlier.get(picture)
        self._thumbnails[picture] = image or thumbnails.small(
            self._context, picture, _THUMBNAIL_SIDE
        )
        side = imgui.get_frame_height()
        imgui.image(widgets.reference(self._thumbnails[picture]), ImVec2(side, side))
        imgui.same_line(0, px(4))

    def _draw_name(
        self, identity: str, name: str, place: tuple[str, int] | None, buttons: int
    ) -> None:
        """The button that selects a layer, leaving room for `buttons` square ones after it."""
        width = imgui.get_content_region_avail().x - buttons * (imgui.get_frame_height() + px(2))
        corner, padding = imgui.get_cursor_screen_pos(), imgui.get_style().frame_padding
        if widgets.button(f"##{identity}", width=width, lit=self.state.layer == place):
            self.state.layer = place
        shown = widgets.elided(name, width - 2 * padding.x)
        imgui.get_window_draw_list().add_text(corner + padding, widgets.packed(theme.TEXT), shown)

    def _draw_row(self, kind: str, index: int, layer: Overlay | Decal) -> None:
        last, side = len(self.state.document[kind]) - 1, imgui.get_frame_height()
        self._draw_name(f"{kind} {index}", layer.name, (kind, index), 4)
        eye = icons.ICON_FA_EYE_SLASH if layer.hidden else icons.ICON_FA_EYE
        for icon, word, enabled, action in (
            (eye, "Hide", True, partial(self._change, hidden=not layer.hidden)),
            (icons.ICON_FA_ARROW_UP, "Raise", index < last, partial(self._move, index + 1)),
            (icons.ICON_FA_ARROW_DOWN, "Lower", index > 0, partial(self._move, index - 1)),
            (icons.ICON_FA_XMARK, "Remove", True, partial(self._move, None)),
        ):
            imgui.same_line(0, px(2))
            tip = "Show" if layer.hidden and icon is eye else word
            if widgets.button(f"{icon}###{word} {kind} {index}", tip, width=side, enabled=enabled):
                self.state.layer = kind, index
                action()

    def _draw_adjustments(
        self, layer: Overlay | Decal, drawn: Sequence[str], automatic: Mapping[str, Any]
    ) -> None:
        """The colours, and under More the crop and all fields that are not `drawn` yet."""
        widgets.heading("Colour")
        self._draw_fields(layer, GRADE[1:], automatic)
        controls.palette(self.state, layer.color_from, lambda given: self._change(color_from=given))
        if not imgui.tree_node_ex("More##layer", imgui.TreeNodeFlags_.no_tree_push_on_open):
            return
        picture = layer_picture(layer)
        rest = [name for name in controls.declared(type(layer)) if name not in (*drawn, *GRADE)]
        self._draw_fields(layer, rest, {**automatic, "real_width": picture.real_width})
        x, y, width, height = layer.crop or (0, 0, *picture.size)
        tip, settled = "The part of its picture that is used.", self.state.typing.settled
        if typed := settled("layer crop", widgets.numbers("Crop size", (width, height), tip)):
            self._change(crop=(x, y, *typed))
        if typed := settled("layer corner", widgets.numbers("Crop from", (x, y), tip)):
            self._change(crop=(*typed, width, height))

    def _draw_fields(
        self, layer: Overlay | Decal, names: Sequence[str], automatic: Mapping[str, Any]
    ) -> None:
        """A control for each of these fields. `automatic` says what those left at None come to."""
        for name in names:
            control = controls.declared(type(layer))[name]
            if isinstance(layer, Decal):  # which is never analysed
                control = control._replace(slow=False)
            value = getattr(layer, name)
            value = controls.draw(control, value, automatic.get(name), self.state.typing)
            if value != getattr(layer, name):
                self._change(self.state.gesture, **{name: value})

    def _draw_mask_options(self) -> None:
        state = self.state
        widgets.heading("Mask")
        width = widgets.share_of_row(3)
        for words, tip, amount in ("Fill", "Covers all.", 1.0), ("Clear", "Covers none.", 0.0):
            if widgets.button(words, tip, width=width):
                self._change(amount=amount, mask=None, strokes=())
            imgui.same_line()
        if widgets.button("Load…", "A picture whose grey is the share covered.", width=-1):
            load = partial(self._files.load_mask, self._load_mask)
            ask(state, FileRequest("Load a mask", PICTURES, load))
        state.erasing = widgets.segments(state.erasing, PAINT_OR_ERASE)
        self._brush_slider("mask", "Brush size", "Its edge is soft.")
        strength = widgets.percent("Strength", self._strength, "How much one stroke adds or takes.")
        self._strength = strength or self._strength  # a brush of no strength would seem broken

    def _load_mask(self, path: Path) -> None:
        self._change(mask=path, amount=None, strokes=())
        self.state.go_home()  # a mask lies at the origin, wherever the user is


def _inside(point: Point, corners: list[Point]) -> bool:
    """Whether a point lies in the convex outline of these clockwise corners."""
    (x, y), sides = point, zip(corners, corners[1:] + corners[:1], strict=True)
    return all((bx - ax) * (y - ay) >= (by - ay) * (x - ax) for (ax, ay), (bx, by) in sides)


class LayerDrag(EditDrag):
    """The base of drags that change the selected layer. `_layer` is that layer before the drag."""

    def __init__(self, state: State) -> None:
        assert state.layer
        super().__init__(state, state.layer[0])
        self._index = state.layer[1]
        self._layer = self._before[self._index]

    def _change(self, focus: Point, **changes: object) -> None:
        self._set_item(self._index, replace(self._layer, **changes), focus)


class MaskDrag(LayerDrag):
    """Paints one stroke on the selected overlay's mask."""

    def __init__(self, state: State, strength: float) -> None:
        super().__init__(state)
        self._strength = -strength if state.erasing else strength
        self._points: tuple[Pair, ...] = ()

    def move(self, point: Point) -> None:
        radius = max(round(self._state.radii["mask"]), 1)
        # Every point costs time whenever the stroke is drawn, and closer ones wouldn't show.
        if not self._points or math.dist(point, self._points[-1]) >= max(radius / 5, 2):
            self._points += (pixel(point),)
            stroke = MaskStroke(self._points, radius, self._strength)
            self._change(point, strokes=(*self._layer.strokes, stroke), hidden=False)


class DecalDrag(LayerDrag):
    """Moves the selected decal, or if it is grasped `by_corner` turns and scales it."""

    def __init__(self, state: State, start: Point, by_corner: bool) -> None:
        super().__init__(state)
        self._start, self._by_corner = start, by_corner

    def move(self, point: Point) -> None:
        decal, start = self._layer, self._start
        if not self._by_corner:
            self._change(point, position=shifted(decal.position, start, point))
        elif point != start:
            # As complex numbers about the centre, the ratio holds both the growth and the turn.
            centre = complex(*nearest_repeat(decal.position, start, self._state.document["tile"]))
            ratio = (complex(*point) - centre) / (complex(*start) - centre or 1)
            least, most = controls.declared(Decal)["scale"].span
            scale = min(max(decal.scale * abs(ratio), least), most)
            angle = decal.angle - math.degrees(math.atan2(ratio.imag, ratio.real))  # y runs down
            self._change(point, scale=round(scale, 3), angle=float(round(angle) % 360))
