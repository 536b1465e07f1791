"""Take the picture of the viewer for its page: python tools/make_screenshot.py"""

import math
import subprocess
from dataclasses import replace
from pathlib import Path

from PIL import Image, ImageGrab

from benchmarks.viewer import settle, settled_viewer
from texsynth_gl import Feature, Stroke, Texture
from texsynth_gl.viewer import samples

OUTPUT = Path(__file__).resolve().parents[1] / "docs" / "images" / "viewer.png"
WHITE_PEBBLES = (178, 161), (102, 196), (52, 240), (52, 205)
CENTRE = 512, 512


def spiral() -> Texture:
    """White pebbles are excluded from the ground, and then placed one by one."""
    strokes = [Stroke("sample_mask", (pebble,), 15, 0.0) for pebble in WHITE_PEBBLES]
    features: list[Feature] = []
    angle = 2.0
    while (radius := 19 * angle) < 310:
        x, y = CENTRE[0] + radius * math.cos(angle), CENTRE[1] + radius * math.sin(angle)
        features.append(Feature(WHITE_PEBBLES[len(features) % 2], (round(x), round(y)), 14))
        angle += 36 / radius
    return samples.load("pebbles").replace(features=features, strokes=strokes)


def with_palette(picture: Image.Image) -> Image.Image:
    """It halves the file. The panels get colours of their own, or their text would be tinted."""
    colours: list[int] = []
    for box, count in (((300, 50, 980, 750), 216), ((990, 0, 1280, 800), 40)):
        part = picture.crop(box).quantize(count, Image.Quantize.MAXCOVERAGE, kmeans=8)
        colours += (part.getpalette() or [])[: 3 * count]
    palette = Image.new("P", (1, 1))
    palette.putpalette(colours)
    return picture.quantize(palette=palette, dither=Image.Dither.NONE)


def main() -> None:
    with settled_viewer(spiral, virtual=True) as app:
        state = app.state
        state.shading = replace(state.shading, mode="material")
        state.selected = len(state.document["features"]) - 9
        subprocess.run(["xdotool", "mousemove", "150", "750"], check=True)  # off the canvas
        while app.workspace.canvas_panel.pointer:
            app.step()
        settle(app)
        app.window.context.finish()
        picture = ImageGrab.grab().convert("RGB")
    with_palette(picture).save(OUTPUT, optimize=True)
    print(OUTPUT)


if __name__ == "__main__":
    main()
