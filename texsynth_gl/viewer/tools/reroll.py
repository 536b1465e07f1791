"""The Reroll tool, which gives spots of the texture other content.

On a tile, every repeat of a spot is the same spot.
"""

import math

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui
from msgspec.structs import replace

from texsynth_gl.image.geometry import Pair
from texsynth_gl.settings import MAX_RADIUS, Reroll
from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.document.tiles import nearest_repeat
from texsynth_gl.viewer.state import Brush, Drag, State
from texsynth_gl.viewer.tools.tool import EditDrag, Tool, Viewport, pixel
from texsynth_gl.viewer.views.camera import Point

Rerolls = tuple[Reroll, ...]

_SAME_SPOT = 0.5  # of a radius: about as far as a hand strays between two clicks
_NUMBERS = 1 << 16  # how many values `Reroll.number` can take


class RerollTool(Tool):
    """Dabs rerolls on the canvas, or in its Restore mode takes them away."""

    button = f"{icons.ICON_FA_ARROWS_ROTATE}  Reroll"
    hint = "Click an ugly spot of the texture to give it other content. Click again for another."
    works_on = "canvas"

    @property
    def brushes(self) -> tuple[Brush, ...]:
        return ("reroll",)

    def draw_options(self) -> None:
        state, document = self.state, self.state.document
        imgui.spacing()
        modes = {False: ("Reroll##mode", ""), True: ("Restore", "Brings back what a spot had.")}
        state.erasing = widgets.segments(state.erasing, modes)
        explanation = "The width of the spot. It blends into a rim a quarter as wide."
        self._brush_slider("reroll", "Brush size", explanation)
        words, explanation = f"{icons.ICON_FA_TRASH}  Clear", "Brings back every spot."
        if widgets.button(words, explanation, width=-1, enabled=bool(document["rerolls"])):
            document.edit(rerolls=None)

    def press_canvas(self, point: Point, view: Viewport) -> Drag | None:
        return RerollDrag(self.state)

    def draw_on_canvas(self, view: Viewport) -> None:
        """Spots are outlined only in Restore mode, as an outline would hide how well they join."""
        state = self.state
        if not state.erasing:
            view.brush_ring(state.radii["reroll"])
        elif view.pointer:
            for reroll in state.document["rerolls"]:
                centre = nearest_repeat(reroll.position, view.pointer, state.document["tile"])
                pointed_at = math.dist(centre, view.pointer) <= reroll.radius
                view.ring(centre, reroll.radius, theme.BRIGHT if pointed_at else theme.TEXT)


class RerollDrag(EditDrag):
    """Dabs a reroll where the button is pressed, and another after each radius of travel."""

    def __init__(self, state: State) -> None:
        super().__init__(state, "rerolls")
        self._radius = min(round(state.radii["reroll"]), MAX_RADIUS)
        self._last: Pair | None = None

    def move(self, point: Point) -> None:
        document, here = self._state.document, pixel(point)
        if self._state.erasing:
            self._set(erased(document["rerolls"], here, document["tile"]), point)
        elif self._last is None or math.dist(here, self._last) >= self._radius:
            self._set(dabbed(document["rerolls"], here, self._radius, document["tile"]), point)
            self._last = here


def _distance(reroll: Reroll, point: Pair, tile: Pair) -> float:
    return math.dist(nearest_repeat(reroll.position, point, tile), point)


def dabbed(rerolls: Rerolls, point: Pair, radius: int, tile: Pair) -> Rerolls:
    """The rerolls after a dab at `point`. A dab on an earlier reroll steps that one's number on."""
    for old in reversed(rerolls):
        if _distance(old, point, tile) <= _SAME_SPOT * min(radius, old.radius):
            new = replace(old, radius=radius, number=(old.number + 1) % _NUMBERS)
            return *(other for other in rerolls if other is not old), new
    return *rerolls, Reroll(point, radius)


def erased(rerolls: Rerolls, point: Pair, tile: Pair) -> Rerolls:
    """The rerolls without those that cover `point`."""
    return tuple(one for one in rerolls if _distance(one, point, tile) > one.radius)
