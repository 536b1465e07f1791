"""Finding a frame round a photo: a border, a mount, or a dark rim."""

import numpy as np

from texsynth_gl.image.colours import colour_part
from texsynth_gl.image.picture import Array, to_unit
from texsynth_gl.material.photo.tones import in_planes, to_tones

_SAMPLED = 128  # pixels along each row
# A row is compared, in tones, with the most similar row well inside the photo. It is part of a
# frame if they differ by over _STRANGE, and the frame ends where they differ by under _TINGED.
_STRANGE, _TINGED = 0.45, 0.15


def find_rim(pixels: Array) -> tuple[int, int, int, int]:
    """The frame's width on the left, top, right and bottom. All are 0 unless it goes all round.

    A joint along the border is no frame, since there are rows like it inside.
    """
    if min(pixels.shape[:2]) >= 48 and all(down := _depths(pixels)):
        (left, right), (top, bottom) = _depths(pixels.swapaxes(0, 1)), down
        if left and right:
            return left, top, right, bottom
    return 0, 0, 0, 0


def _depths(pixels: Array) -> list[int]:
    """How many rows at the top, and how many at the bottom, belong to a frame."""
    height, width = pixels.shape[:2]
    middle = colour_part(pixels[:, width // 8 : -width // 8 : max(1, width // _SAMPLED)])
    rows = to_tones(np.median(to_unit(middle), 1).clip(0, 1), None)
    inner, depths = in_planes(rows[height // 5 : -height // 5]), []
    for outer in rows[: height // 8], rows[: -1 - height // 8 : -1]:
        apart = np.array([np.abs(inner - row).max(1).min() for row in outer])
        last = np.flatnonzero(apart > _STRANGE).max(initial=0)
        ends = np.flatnonzero(apart[last:] < _TINGED)
        depths.append(int(last + ends[0]) + 1 if apart[0] > _STRANGE and len(ends) else 0)
    return depths
