"""Draw the pictures of the README and docs/ from the samples. The recipes draw their own."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import ASSETS
from benchmarks.methods import COMPARED, IMPROVEMENTS, load, render, render_compared
from benchmarks.shader import WAYS, drawing
from doc_blocks import ROOT, run_page
from lit_pictures import layers, tutorial
from sheets import Cell, save_for_docs
from surfaces import ground_view
from texsynth_gl import Texture
from texsynth_gl.files.read import read_picture
from texsynth_gl.image.filters import shrink
from texsynth_gl.methods import METHODS

RECIPES = {
    "material": ("stone", "stone_normal", "stone_height"),
    "lattice": ("wall", "rubble"),
    "randomness": ("r0", "r5", "r8"),
    "features": ("plain", "placed"),
    "guided": ("garden", "fall"),
}


def recipes(folder: Path) -> None:
    def cell(name: str) -> Cell:
        return f"{name}.png", read_picture(folder / f"{name}.png").pixels

    run_page(ROOT / "docs" / "recipes.md", folder)
    for name, files in RECIPES.items():
        save_for_docs(name, [[cell(file) for file in files]])
    holed = cell("assets/bricks")[1] * (cell("hole")[1] > 0)
    twice = np.tile(cell("tiling")[1], (1, 2, 1))
    save_for_docs("inpaint", [[("the hole", holed), cell("filled"), ("tiling.png, twice", twice)]])
    run_page(ROOT / "docs" / "api.md", folder)
    save_for_docs("ground", [[("", cell("ground")[1])]])


def front() -> None:
    paths = [ASSETS / f"{name}.png" for name in ("leaves", "bricks")]
    rows = [[("", load(path)), ("", Texture(path).render((1100, 256)))] for path in paths]
    save_for_docs("front", rows)


def stages() -> None:
    texture, size = Texture(ASSETS / "pebbles.png"), (300, 256)
    raw, coords = texture.replace(passes=0, feather=False), texture.coords(size)
    shifts = coords - np.indices(size).T
    patches = (shifts @ np.array([(37, 91, 53), (83, 29, 71)]) % 200 + 40).astype(np.uint8)
    row = [("exemplar", load(ASSETS / "pebbles.png")), ("patches", patches)]
    row += [("placed and cut", raw.render(size)), ("mended and blended", texture.render(size))]
    save_for_docs("stages", [row])


def ways(folder: Path, name: str, sample: str, height: float) -> None:
    """A ground seen from this `height`: tiled, hex-tiled and ours."""
    # The other two need an exemplar that tiles. Each is drawn with nine samples a pixel.
    tiling = Texture(ASSETS / f"{sample}.png", tile=(283, 277), variation=0).render()
    Texture(tiling).export_shader(folder, (29 * 283, 29 * 277))
    size = 3 * 450, 3 * 400
    view = ground_view(size, height, (0.1, 0.3))
    pictures = (drawing(folder, way, "GROUND").picture(size, view) for way in WAYS.values())
    shrunk = (np.rint(shrink(pixels[..., :3], 3)).astype(np.uint8) for pixels in pictures)
    save_for_docs(name, [list(zip(WAYS, shrunk, strict=True))])


def methods() -> None:
    stones = load(ASSETS / "pebbles.png", 128)
    row = [(name, render(method, stones, (256, 256))) for name, method in IMPROVEMENTS.items()]
    save_for_docs("methods-wei-levoy", [[("exemplar", stones), *row]])
    rows = [
        [("exemplar", load(path)), *((n, render_compared(n, path)) for n in ("default", *METHODS))]
        for path in COMPARED
    ]
    save_for_docs("methods", rows)


if __name__ == "__main__":
    front()
    stages()
    tutorial()
    layers()
    with tempfile.TemporaryDirectory() as scratch:
        recipes(Path(scratch))
        ways(Path(scratch, "bricks"), "engines", "bricks", 0.062)
        ways(Path(scratch, "moss"), "horizon", "moss", 0.12)
    methods()
