"""Contact sheets: pictures at their own scale, in rows, each under its caption."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from texsynth_gl.files.write import write_picture
from texsynth_gl.image.colours import rgb_bytes
from texsynth_gl.image.picture import Array

Cell = tuple[str, Array]

DOCS_IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
_GAP = 6
_CAPTION = 24


def draw_sheet(rows: Sequence[Sequence[Cell]]) -> Image.Image:
    tops = [_CAPTION * any(caption for caption, _ in row) for row in rows]
    heights = [max(len(pixels) for _, pixels in row) + _GAP for row in rows]
    width = max(sum(pixels.shape[1] + _GAP for _, pixels in row) for row in rows)
    sheet = Image.new("RGB", (width - _GAP, sum(tops) + sum(heights) - _GAP), "white")
    y = 0
    for row, top, height in zip(rows, tops, heights, strict=True):
        x = 0
        for caption, pixels in row:
            ImageDraw.Draw(sheet).text((x + 2, y + 2), caption, fill="black", font_size=16)
            sheet.paste(Image.fromarray(rgb_bytes(pixels)), (x, y + top))
            x += pixels.shape[1] + _GAP
        y += top + height
    return sheet


def save_sheet(path: Path, rows: Sequence[Sequence[Cell]]) -> None:
    write_picture(path, np.asarray(draw_sheet(rows)))


def save_for_docs(name: str, rows: Sequence[Sequence[Cell]]) -> None:
    DOCS_IMAGES.mkdir(exist_ok=True)
    draw_sheet(rows).save(DOCS_IMAGES / f"{name}.jpg", quality=84, optimize=True)
