"""An exemplar with its masks, and the pointer on it, for the thumbnail and the source view."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import product

import moderngl
import numpy as np
from imgui_bundle import ImVec2, imgui

from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.inspection import Inspector
from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.state import State
from texsynth_gl.viewer.tools import drags
from texsynth_gl.viewer.tools.kinds import SOURCE_LAYERS
from texsynth_gl.viewer.views import thumbnails
from texsynth_gl.viewer.views.camera import Point

_OVERLAY_SIDE = 512
_UNUSED = imgui.ImVec4(0.4, 0.4, 0.4, 1)
_OTHER_TOOLS = imgui.ImVec4(1, 1, 1, 0.6)  # paint that the tool in hand doesn't change is fainter


class Photo:
    """Positions count pixels of the photos as they were opened, side by side."""

    def __init__(self, state: State, context: moderngl.Context) -> None:
        self._state, self._detail = state, thumbnails.Detail(context)
        self._overlays = {layer: thumbnails.Overlay(context) for layer in SOURCE_LAYERS.values()}

    @property
    def area(self) -> Rect:
        """Of the exemplar that is shown."""
        return thumbnails.places(self._state.document.texture)[self._state.exemplar]

    def draw(
        self,
        source: Array,
        to_screen: Callable[[Array], Array],
        zoom: float,
        lit: Array | None = None,
    ) -> None:
        """The part under the mesh `source`, dimmed outside the mesh `lit`.

        `zoom` is how many texels each pixel of the photo is worth.
        """
        state, area = self._state, self.area
        seen = Rect.between(*np.floor(source.min((0, 1))), *np.ceil(source.max((0, 1))))
        step = 1 << max(0, math.floor(-math.log2(zoom)))
        # In whole blocks, so that a pan seldom calls for another picture.
        block = 128 * step
        part = seen.moved(-area.x, 0).grid_cells(block).scaled(block, block)
        part = part.overlap(Rect(0, 0, *area.size))
        if not part.area:
            return
        roles, covered = Inspector(state.document.texture).images.roles, part.moved(area.x, 0)
        screen = to_screen(source)
        with state.messages.reporting():
            if image := self._detail.of(roles["exemplar"][state.exemplar], part, step):
                _lay(image, covered, screen, source, theme.WHITE if lit is None else _UNUSED)
                if lit is not None:
                    _lay(image, covered, to_screen(lit), lit, theme.WHITE)
            if not (state.show_marks or state.wet):
                return
            share = min(_OVERLAY_SIDE / max(part.size), 4)
            width, height = (max(round(side * share), 1) for side in part.size)
            for layer, overlay in self._overlays.items():
                if image := overlay.of(roles, layer, state.strokes, covered, (width, height)):
                    own = layer == state.source_layer
                    _lay(image, covered, screen, source, theme.WHITE if own else _OTHER_TOOLS)

    def press(self, point: Point) -> None:
        """Begins a stroke, or else picks up a feature."""
        state = self._state
        if state.source_layer:
            state.drag = drags.Painting(state, state.source_layer, on_exemplar=True)
        else:
            state.drag = drags.Placing(state, drags.pixel(self._held(point)))
            if state.shading.mode == "solid":  # which has no place to drop it on
                state.shading = replace(state.shading, mode="material")

    def move(self, point: Point) -> None:
        drag = self._state.drag
        if drag and drag.on_exemplar and imgui.is_mouse_pos_valid():
            drag.move(self._held(point) if isinstance(drag, drags.Painting) else point)

    def _held(self, point: Point) -> Point:
        """To this exemplar, or a stroke would run on over its unseen neighbour."""
        area = self.area
        return min(max(point[0], area.x), area.right - 1), min(max(point[1], 0), area.height - 1)

    def draw_rings(self, to_screen: Callable[[Array], Array], zoom: float, pointed: bool) -> None:
        """Around where the selected feature comes from, and if it is `pointed` at, the brush."""
        state, sheet = self._state, imgui.get_window_draw_list()
        painting, scale = state.tool in SOURCE_LAYERS, state.document["scale"]
        source = None
        if isinstance(state.drag, drags.Placing):
            source = state.drag.source, state.feature_radius
        elif state.feature and not painting:
            source = state.feature.source, state.feature.radius
        if source and self.area.holds(Rect(*source[0], 1, 1)):
            centre = ImVec2(*to_screen(np.add(source[0], 0.5)).tolist())
            widgets.ring(sheet, centre, source[1] / scale * zoom, theme.BRIGHT)
        if pointed and not isinstance(state.drag, drags.Placing):
            radius = state.source_radius if painting else state.feature_radius / scale
            widgets.ring(sheet, imgui.get_mouse_pos(), radius * zoom, theme.TEXT)


def mesh(rect: Rect, cells: int = 1) -> Array:
    return np.mgrid[: cells + 1, : cells + 1].T / cells * rect.size + rect.origin


def _lay(
    image: moderngl.Texture, covered: Rect, screen: Array, source: Array, tint: imgui.ImVec4
) -> None:
    sheet, reference = imgui.get_window_draw_list(), widgets.reference(image)
    places, texels = screen.tolist(), ((source - covered.origin) / covered.size).tolist()
    for y, x in product(range(len(places) - 1), repeat=2):
        cell = (y, x), (y, x + 1), (y + 1, x + 1), (y + 1, x)
        a, b, c, d = (ImVec2(*places[row][column]) for row, column in cell)
        e, f, g, h = (ImVec2(*texels[row][column]) for row, column in cell)
        sheet.add_image_quad(reference, a, b, c, d, e, f, g, h, widgets.packed(tint))
