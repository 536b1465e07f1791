"""Parts of the atlas that look so unlike that no cut between them can hide, and had better wind."""

import numpy as np

from texsynth_gl.image.filters import Wrap, blur, smooth
from texsynth_gl.image.picture import Array
from texsynth_gl.material.material import Material

_REGIONAL = 0.4  # of the variance; even a blotchy surface stays under 0.25


def exemplars(material: Material, channels: Array, working: int) -> float:
    """From 0 for photos of one surface to 1 for other materials, by colour, contrast and grain."""
    looks, detail = {}, channels - blur(channels, 2)
    for piece in material.layout.pieces:
        own, fine = (
            part[piece.place.grid_cells(1 << working).within()] for part in (channels, detail)
        )
        looks[piece.source] = [own.mean((0, 1)), own.std((0, 1)), 2 * fine.std((0, 1))]
    return float(np.clip(4 * np.linalg.norm(np.ptp(list(looks.values()), 0)) - 2, 0, 1))


def regions(channels: Array, wrap: Wrap) -> Array | None:
    """A number from 0 to 2 for each texel, if much of the picture's contrast lies between its
    ninths, as where paint gives way to rust."""
    height, width = (side // 3 for side in channels.shape[:2])
    ninths = channels[: 3 * height, : 3 * width].reshape(3, height, 3, width, -1).mean((1, 3))
    if ninths.var((0, 1)).sum() <= _REGIONAL * channels.var((0, 1)).sum():
        return None
    tone = smooth(channels[..., :1], min(height, width).bit_length() - 1, wrap)
    return np.digitize(tone, np.quantile(tone, (1 / 3, 2 / 3)))
