"""Draw the pictures of docs/methods.md from the sample exemplars."""

from collections.abc import Sequence
from pathlib import Path

from benchmark_methods import ASSETS, COMPARED, IMPROVEMENTS, load, render, render_compared
from PIL import Image, ImageDraw

from texsynth_gl.methods import METHODS
from texsynth_gl.picture import Array

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
GAP = 6
CAPTION = 24


def save_sheet(name: str, captions: Sequence[str], rows: Sequence[Sequence[Array]]) -> None:
    """Lay the pictures out at their own scale, under a caption for each column."""
    widths = [picture.shape[1] + GAP for picture in rows[0]]
    height = max(len(picture) for picture in rows[0]) + GAP
    sheet = Image.new("RGB", (sum(widths) - GAP, CAPTION + height * len(rows) - GAP), "white")
    for column, caption in enumerate(captions):
        left = sum(widths[:column])
        ImageDraw.Draw(sheet).text((left + 2, 2), caption, fill="black", font_size=16)
        for number, row in enumerate(rows):
            sheet.paste(Image.fromarray(row[column]), (left, CAPTION + number * height))
    IMAGES.mkdir(exist_ok=True)
    sheet.save(IMAGES / name, quality=80, optimize=True)


def draw_improvements() -> None:
    stones = load(ASSETS / "pebbles.png", 128)
    row = [stones, *(render(method, stones, (256, 256)) for method in IMPROVEMENTS.values())]
    save_sheet("methods-wei-levoy.jpg", ["exemplar", *IMPROVEMENTS], [row])


def draw_comparison() -> None:
    names = ["default", *METHODS]
    rows = [[load(path), *(render_compared(name, path) for name in names)] for path in COMPARED]
    save_sheet("methods.jpg", ["exemplar", *names], rows)


def main() -> None:
    draw_improvements()
    draw_comparison()


if __name__ == "__main__":
    main()
