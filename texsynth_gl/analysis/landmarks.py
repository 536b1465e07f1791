"""The few things that an eye picks out and remembers: a stain, a bolt, one pale plank."""

import numpy as np

from texsynth_gl.image.filters import Wrap, blur, extend, shrink, smooth, spread
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array
from texsynth_gl.material.material import Material

_SHRINK = 2  # octaves; nothing smaller is seen from afar
_STRIKING = 4.2  # deviations; the extreme of plain noise over a picture is about 3.5
_MOST = 4  # with more of them, they are the texture
_RINGS = (1, 3), (2, 5), (2, 7)  # octaves of blur, and radii in shrunken texels
_WITH_SPOTS = 3  # in all: with more, too few patches would be free of them
_ALONE = 3  # deviations of the ring
_APART = 6  # shrunken texels: a tenth of the picture

_REGIONAL = 0.4  # of the variance; even a blotchy surface stays under 0.25


def find(channels: Array, working: int, wrap: Wrap, plain: bool) -> tuple[Pair, ...]:
    """Their middles in the atlas: the most striking in colour, and then, if the picture is `plain`
    grain, spots that stand alone. Among stones or bricks every one would be such a spot."""
    small = shrink(channels[..., :3], 1 << _SHRINK)
    found = _peaks(_oddness(smooth(small, 2, wrap), wrap), _STRIKING, wrap)[:_MOST]
    if plain:
        alone = [_isolation(smooth(small, n, wrap), radius, wrap) for n, radius in _RINGS]
        for spot in _peaks(np.max(alone, 0), _ALONE, wrap):
            if len(found) < _WITH_SPOTS and all(
                np.abs(spot - other).max() > _APART for other in found
            ):
                found.append(spot)
    level = working + _SHRINK
    return tuple((int(x) << level, int(y) << level) for y, x in found)


def _peaks(plane: Array, least: float, wrap: Wrap) -> list[Array]:
    """Their rows and columns, the highest first."""
    peaks = (plane > least) & (plane == spread(plane, _APART, np.maximum, wrap))
    return list(np.argwhere(peaks[..., 0])[np.argsort(-plane[peaks], kind="stable")])


def _oddness(blobs: Array, wrap: Wrap) -> Array:
    blobs = blobs - smooth(blobs, 5, wrap)
    # The median is deaf to the landmarks themselves, and the constant to a nearly empty channel.
    blobs /= 1.48 * np.median(np.abs(blobs), (0, 1)) + 0.03
    return np.linalg.norm(blobs, axis=2, keepdims=True)


def _isolation(blobs: Array, radius: int, wrap: Wrap) -> Array:
    """How far each texel differs from a ring around it, over how much the ring varies. So a boulder
    on a lawn counts, even where there is rock of its colour elsewhere."""
    (height, width, _), wide = blobs.shape, extend(blobs, radius, radius, wrap)
    angles = np.arange(12) * np.pi / 6
    moves = np.rint(radius * np.column_stack([np.cos(angles), np.sin(angles)])).astype(int)
    ring = np.stack([wide[y : y + height, x : x + width] for x, y in moves + radius])
    varies = np.sqrt(ring.var(0).sum(2, keepdims=True))
    differs = np.linalg.norm(blobs - ring.mean(0), axis=2, keepdims=True)
    for axis, wraps in enumerate(wrap[::-1]):  # a mirrored ring is too even
        lines = differs.swapaxes(0, axis)
        lines[:radius] *= wraps
        lines[-radius:] *= wraps
    return differs / (varies + np.median(varies) / 4 + 0.01)


def exemplar_unlikeness(material: Material, channels: Array, working: int) -> float:
    """From 0 for photos of one surface to 1 for other materials, by colour, contrast and grain."""
    looks, detail = {}, channels - blur(channels, 2)
    for piece in material.layout.pieces:
        own, fine = (
            part[piece.place.grid_cells(1 << working).within()] for part in (channels, detail)
        )
        looks[piece.source] = [own.mean((0, 1)), own.std((0, 1)), 2 * fine.std((0, 1))]
    return float(np.clip(4 * np.linalg.norm(np.ptp(list(looks.values()), 0)) - 2, 0, 1))


def unlike_regions(channels: Array, wrap: Wrap) -> Array | None:
    """A number from 0 to 2 for each texel, if much of the picture's contrast lies between its
    ninths, as where paint gives way to rust."""
    height, width = (side // 3 for side in channels.shape[:2])
    ninths = channels[: 3 * height, : 3 * width].reshape(3, height, 3, width, -1).mean((1, 3))
    if ninths.var((0, 1)).sum() <= _REGIONAL * channels.var((0, 1)).sum():
        return None
    tone = smooth(channels[..., :1], min(height, width).bit_length() - 1, wrap)
    return np.digitize(tone, np.quantile(tone, (1 / 3, 2 / 3)))
