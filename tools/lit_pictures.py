"""Draw the lit pictures of docs/ from the samples."""

import numpy as np

from benchmarks.measure import ASSETS
from benchmarks.methods import load
from sheets import save_for_docs
from texsynth_gl import Overlay, Texture
from texsynth_gl.image.picture import Array, from_unit, to_linear, to_srgb, to_unit

SIDE = 380
SUN = np.array([-0.6, 0.45, 0.66])


def lit(texture: Texture) -> Array:
    colours, normals, sky = (to_unit(texture.render(SIDE, map=n)) for n in (None, "normal", "ao"))
    light = 1.2 * np.maximum((2 * normals - 1) @ SUN, 0)[..., None] + 0.35 * sky
    return from_unit(to_srgb(to_linear(colours) * light), np.dtype(np.uint8))


def tutorial() -> None:
    wall = Texture(ASSETS / "bricks.png", tile=(566, 554), derive=True)
    mossy = wall.replace(overlays=[Overlay(ASSETS / "moss.png", amount=0.3)])
    row = [("the photo", load(ASSETS / "bricks.png")), ("a tile", wall.render(SIDE))]
    save_for_docs("tutorial", [[*row, ("a material", lit(wall)), ("with moss", lit(mossy))]])


def layers() -> None:
    wall, moss = (Texture(ASSETS / f"{name}.png", derive=True) for name in ("bricks", "moss"))
    pebbles = [ASSETS / "pebbles.png", *sorted(ASSETS.glob("maps/pebbles_*.png"))]
    y, x = np.mgrid[:SIDE, :SIDE] / SIDE
    path = np.clip(1.6 - 6 * np.abs(x - 0.5 - 0.17 * np.sin(6 * y)), 0, 1)
    cells = {
        "a ramp as the mask": wall.replace(overlays=[Overlay(moss, y.astype(np.float32))]),
        "amount=0.3": wall.replace(overlays=[Overlay(moss, amount=0.3)]),
        "a painted path": moss.replace(overlays=[Overlay(pebbles, path.astype(np.float32))]),
    }
    save_for_docs("layers", [[(caption, lit(texture)) for caption, texture in cells.items()]])
