"""The controls that make the texture a tile."""

import math

from texsynth_gl.image.geometry import Pair
from texsynth_gl.settings import MAX_PERIOD, describe
from texsynth_gl.viewer import theme, widgets
from texsynth_gl.viewer.document import tiles
from texsynth_gl.viewer.state import State

_FIT = "Fit"


def draw(state: State, typing: widgets.Typing) -> None:
    texture, tile = state.document.texture, state.document["tile"]
    explanation = "Makes the texture repeat without a seam, and shows the tiles side by side."
    if widgets.switch("Make it tile", any(tile), explanation) != any(tile):
        _set(state, None if any(tile) else state.last_tile or tiles.suited(texture))
        state.last_tile = tile if any(tile) else None
        return
    if not any(tile):
        return
    options = {name: (name, f"{side} by {side} pixels.") for name, side in tiles.USUAL.items()}
    lit = ""
    if texture.choices["lattice_steps"]:
        lit = _FIT if tiles.fits(texture, tile) else ""
        options[_FIT] = _FIT, "The nearest size that holds whole bricks or planks, unsqueezed."
    lit = next((name for name, side in tiles.USUAL.items() if tile == (side, side)), lit)
    widgets.label("Tile size", describe("tile"))
    if (chosen := widgets.segments(lit, options)) != lit:
        side = tiles.USUAL.get(chosen)
        _set(state, (side, side) if side else tiles.fitted(texture, tile))
    if typed := typing.settled("tile", widgets.numbers("Pixels", tile, describe("tile"))):
        width, height = (min(max(side, 0), MAX_PERIOD) for side in typed)
        _set(state, (width, height))
    if words := tiles.crowding(texture):
        widgets.text(words, theme.SIGNALS["warning"], 0)


def _set(state: State, tile: Pair | None) -> None:
    if tile != state.document["tile"]:
        state.document.edit(tile=tile, size=None, origin=None)
        if tile and any(tile):
            _show(state, tile)


def _show(state: State, tile: Pair) -> None:
    """Looks at a corner where tiles meet, from far enough to see them repeat."""
    camera = state.camera
    room = min(view / side for view, side in zip(camera.size, tile, strict=True) if side)
    state.zoom(min(2.0 ** math.floor(math.log2(room)), max(camera.zoom, 1)))
    x, y = (
        round(at / side) * side if side else at
        for at, side in zip(camera.centre, tile, strict=True)
    )
    state.camera = state.camera.at((x, y))
