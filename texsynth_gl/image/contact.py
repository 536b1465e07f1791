"""A contact sheet: many small pictures with captions, in one."""

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw

from texsynth_gl.image.picture import Array

SIDE = 256  # the most pixels along a side of each picture
_CAPTION, _GAP = 18, 4
_LEAST_COLUMNS = 8


def contact_sheet(pictures: Sequence[tuple[str, Array]]) -> Array:
    """RGB bytes that show each (caption, RGB bytes) of `pictures`, row by row."""
    columns = min(len(pictures), max(_LEAST_COLUMNS, round(len(pictures) ** 0.5)))
    across, down = SIDE + _GAP, SIDE + _CAPTION + _GAP
    sheet = Image.new("RGB", (columns * across, -(-len(pictures) // columns) * down))
    for index, (caption, pixels) in enumerate(pictures):
        cell = Image.new("RGB", (SIDE, SIDE + _CAPTION))  # which cuts off a long caption
        ImageDraw.Draw(cell).text((2, 4), caption)
        cell.paste(Image.fromarray(pixels), (0, _CAPTION))
        sheet.paste(cell, (index % columns * across, index // columns * down))
    return np.asarray(sheet)
