"""The Move and Copy tools, which place, move and resize features: discs copied from the photo."""

import math

from imgui_bundle import ImVec2, imgui
from imgui_bundle import icons_fontawesome_6 as icons
from msgspec.structs import replace

from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.inspection import Inspector
from texsynth_gl.settings import MAX_RADIUS, Feature
from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.state import Drag, State
from texsynth_gl.viewer.theme import px
from texsynth_gl.viewer.tools.tool import EditDrag, Tool, Viewport, pixel, shifted, width_slider
from texsynth_gl.viewer.views.camera import Point

_RIM = 6  # how near its outline a feature is grasped for resizing, in interface units


class MoveTool(Tool):
    """Pans, rearranges features, and takes new features from the thumbnail."""

    button = f"{icons.ICON_FA_HAND}  Move"
    hint = "Drag the texture to travel. Drag a feature from the exemplar onto it to place it there."
    _copies = False  # whether a drag takes a feature even where it could pan

    def draw_options(self) -> None:
        state, feature = self.state, self.state.feature
        widgets.heading("Selected feature" if feature else "Next feature")
        explanation = "Within a disc this wide, a placed feature is exactly as in the exemplar."
        if not feature:
            self._brush_slider("feature", "Size", explanation)
            return
        radius = width_slider("Size", feature.radius, explanation)
        if radius != feature.radius:
            state.radii["feature"] = radius
            state.change_feature(_resized(feature, radius), state.gesture)
        levels = len(state.document.texture.choices["passes"])
        options = {0: "None", **{n: f"{n} finest level{'s' * (n > 1)}" for n in range(1, levels)}}
        explanation = "Leaves the finest levels to their randomness, so that each copy differs."
        free = widgets.choice("Variation", feature.free, options, explanation)
        if free != feature.free:
            state.change_feature(replace(feature, free=free))
        if widgets.button(f"{icons.ICON_FA_TRASH}  Delete feature", "Or press Delete.", width=-1):
            self.delete()

    def press_canvas(self, point: Point, view: Viewport) -> Drag | None:
        found = self._feature_at(point, view)
        return ReshapeDrag(self.state, point, *found) if found else None

    def press_photo(self, point: Point, view: Viewport) -> Drag | None:
        state = self.state
        if not (self._copies or view.thumbnail):
            return None
        if state.shading.mode == "solid":  # the 3D view has no place to drop a feature on
            state.show_as(mode="material")
        return PlaceDrag(state, pixel(state.within_photo(point)))

    def draw_on_canvas(self, view: Viewport) -> None:
        state = self.state
        for index, feature in enumerate(self._shown_features):
            selected = index == state.selected
            bounds = Rect(*feature.position, 1, 1).grown(feature.radius)
            # With the pointer elsewhere, the picture is left clear to be judged.
            if (selected or view.pointer) and view.visible.overlap(bounds).area:
                view.ring(
                    feature.position, feature.radius, theme.BRIGHT if selected else theme.TEXT
                )
                if selected:
                    handle = view.to_window(feature.position) + ImVec2(
                        feature.radius * view.zoom, 0
                    )
                    imgui.get_window_draw_list().add_circle_filled(
                        handle, px(5), widgets.packed(theme.BRIGHT)
                    )
        if not view.pointer or view.panning or state.drag:
            return
        if found := self._feature_at(view.pointer, view):
            cursors = imgui.MouseCursor_
            imgui.set_mouse_cursor(cursors.resize_ew if found[1] else cursors.resize_all)
        elif self._copies:
            view.brush_ring(state.radii["feature"])

    def draw_on_photo(self, view: Viewport) -> None:
        state, radius = self.state, self.state.radii["feature"]
        if isinstance(state.drag, PlaceDrag):
            self._ring_source(view, state.drag.source, radius)
            return
        super().draw_on_photo(view)
        if self._copies or view.thumbnail:
            view.brush_ring(radius / state.document["scale"])

    @property
    def _shown_features(self) -> tuple[Feature, ...]:
        return self.state.document["features"] if self.state.show_marks else ()

    def _feature_at(self, point: Point, view: Viewport) -> tuple[int, bool] | None:
        """The index of the topmost feature at a point, and whether the point is on its rim."""
        for index, feature in reversed(list(enumerate(self._shown_features))):
            distance = math.dist(point, feature.position) * view.zoom
            radius = feature.radius * view.zoom
            if distance <= radius + px(_RIM):
                return index, distance >= max(radius - px(_RIM), px(_RIM))
        return None


class CopyTool(MoveTool):
    """Like Move, but also takes new features from the large photo and from the texture itself."""

    button = f"{icons.ICON_FA_STAMP}  Copy"
    hint = "Drag any feature of the texture, or of the exemplar, to where you want a copy of it."
    _copies = True

    def press_canvas(self, point: Point, view: Viewport) -> Drag | None:
        if drag := super().press_canvas(point, view):
            return drag
        texture = self.state.document.texture
        # For one pixel, NumPy is done before a second OpenGL context would have started.
        base = texture.replace(backend="cpu", overlays=None, decals=None)
        x, y = base.coords((1, 1), pixel(point))[0, 0].tolist()
        return PlaceDrag(self.state, Inspector(texture).source_of((x, y)), point)


class PlaceDrag(EditDrag):
    """Carries a new feature, whose centre in the photo is `source`, to its place on the canvas.

    One taken from the canvas at `start` appears only once the pointer moves, so a click adds none.
    """

    def __init__(self, state: State, source: Pair, start: Point | None = None) -> None:
        super().__init__(state, "features")
        self.source, self._start = source, start

    def move(self, point: Point) -> None:
        if point != self._start:
            radius = min(round(self._state.radii["feature"]), MAX_RADIUS)
            self._set((*self._before, Feature(self.source, pixel(point), radius)), point)
            self._state.selected, self._start = len(self._before), None


class ReshapeDrag(EditDrag):
    """Selects the feature of this index and moves it, or resizes it if it is grasped `by_rim`."""

    def __init__(self, state: State, start: Point, index: int, by_rim: bool) -> None:
        super().__init__(state, "features")
        self._index, self._start, self._by_rim = index, start, by_rim
        state.selected = index

    def move(self, point: Point) -> None:
        feature = self._before[self._index]
        if self._by_rim:
            growth = math.dist(point, feature.position) - math.dist(self._start, feature.position)
            feature = _resized(feature, feature.radius + growth)
        else:
            feature = replace(feature, position=shifted(feature.position, self._start, point))
        self._set_item(self._index, feature, feature.position)


def _resized(feature: Feature, radius: float) -> Feature:
    """The feature with another radius, and its outer radius, if it has one, in proportion."""
    inner = min(max(round(radius), 1), MAX_RADIUS)
    outer = feature.outer and min(round(feature.outer * inner / feature.radius), MAX_RADIUS)
    return replace(feature, radius=inner, outer=outer)
