"""The 8-bit images that the methods compare: the exemplar and its Gaussian pyramid."""

from typing import Literal

import numpy as np

from texsynth_gl.errors import InputError
from texsynth_gl.image.picture import Array, has_alpha, to_unit

# An even number of taps centres a parent between its two children.
BINOMIAL = np.array([1, 5, 10, 10, 5, 1], np.float32) / 32


def match_colours(pixels: Array) -> Array:
    """The exemplar as the uint8 image that matches are judged on.

    Colour is multiplied by alpha, so that hidden colour cannot steer a match.
    """
    values = np.nan_to_num(to_unit(pixels), posinf=1.0, neginf=0.0)
    colour = values
    if has_alpha(pixels):
        colour, alpha = values[..., :-1], values[..., -1:]
        np.clip(alpha, 0, 1, out=alpha)
        colour *= alpha
    if pixels.dtype != np.uint8:
        # Deep images often use a sliver of their range, or hold a few very bright highlights.
        size = np.abs(colour)
        colour[:] = np.sign(colour) * np.where(size > 1, 1 + np.log(np.maximum(size, 1)), size)
        colour -= colour.min()
        colour /= colour.max() or 1
    return _to_bytes(values * 255)


def count_levels(
    wanted: int | Literal["auto"], colours: Array, *, usual_side: int, least_side: int
) -> int:
    """How many pyramid levels to use.

    "auto" halves the exemplar until its short side is about `usual_side`. A number that would take
    that side below `least_side` raises InputError.
    """
    side = min(colours.shape[:2])
    most = (side // least_side).bit_length()
    if wanted == "auto":
        return min(most, max(1, (side // usual_side).bit_length()))
    if wanted > most:
        raise InputError(
            f"levels is {wanted}, but an exemplar with a side of {side} pixels has room for "
            f"{most} with this neighborhood: lower one of them, or use a larger exemplar"
        )
    return int(wanted)


def gaussian_pyramid(colours: Array, levels: int, *, restore_range: bool = False) -> list[Array]:
    """`levels` images, coarsest first, each half the size of the next, rounded up.

    `restore_range` stretches each of them to the darkest and brightest values of the finest.
    """
    pyramid = [colours.astype(np.float32)]
    for _ in range(levels - 1):
        pyramid.append(_halve(_halve(pyramid[-1]).swapaxes(0, 1)).swapaxes(0, 1))
    if restore_range:
        pyramid[1:] = [_stretch(level, pyramid[0]) for level in pyramid[1:]]
    return [_to_bytes(level) for level in reversed(pyramid)]


def _halve(image: Array) -> Array:
    """Blur an image downwards and keep every second row."""
    rows = (len(image) + 1) // 2
    padded = np.pad(image, ((2, 3), (0, 0), (0, 0)), mode="symmetric")
    return np.sum([tap * padded[i::2][:rows] for i, tap in enumerate(BINOMIAL)], axis=0)


def _stretch(level: Array, finest: Array) -> Array:
    """Scale each channel of a blurred `level` to the range that the channel has in `finest`."""
    low, span = level.min(axis=(0, 1)), np.ptp(level, axis=(0, 1))
    # A span under one grey level is rounding error, not structure.
    gain = np.ptp(finest, axis=(0, 1)) / np.maximum(span, 1)
    return (level - low) * gain + finest.min(axis=(0, 1))


def _to_bytes(values: Array) -> Array:
    return np.ascontiguousarray(np.rint(np.clip(values, 0, 255)), dtype=np.uint8)
