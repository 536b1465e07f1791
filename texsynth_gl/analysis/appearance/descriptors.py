"""What a neighbourhood looks like, in sixteen bytes (appearance space: Lefebvre and Hoppe 2006)."""

import numpy as np

from texsynth_gl.analysis.appearance.channels import project, standardised
from texsynth_gl.image.filters import Wrap, extend
from texsynth_gl.image.picture import Array

CORNERS = ((-1, -1), (1, -1), (-1, 1), (1, 1))
FORBIDDEN = 1 << 24  # the lowest bit of the first corner's weakest component

_SIDE_WEIGHT = 0.46  # a Gaussian of 0.8 samples
_CONTRAST = 36  # leaves room for three and a half deviations in a byte


def _shifted(
    image: Array, step: int, wrap: Wrap, moves: tuple[tuple[int, int], ...]
) -> list[Array]:
    height, width = image.shape[:2]
    wide = extend(image, step, step, wrap)
    return [wide[(1 + y) * step :, (1 + x) * step :][:height, :width] for x, y in moves]


def subsample(image: Array, factor: int) -> Array:
    """The middle texel of each `factor`-sized square."""
    for axis in (0, 1) if factor > 1 else ():
        count = image.shape[axis]
        image = image.take(np.minimum(np.arange(0, count, factor) + factor // 2, count - 1), axis)
    return image


def appearance(image: Array, step: int, wrap: Wrap) -> Array:
    """Each 3×3 neighbourhood, `step` texels apart, projected to four bytes.

    Blurring drains the contrast of coarse levels, so each level is given the same contrast again.
    """
    moves = tuple((x, y) for y in (-1, 0, 1) for x in (-1, 0, 1))
    weights = np.repeat([_SIDE_WEIGHT ** (x * x + y * y) for x, y in moves], image.shape[2])
    neighbourhoods = np.concatenate(_shifted(image, step, wrap, moves), 2)
    neighbourhoods *= weights.astype(np.float32)
    values = standardised(project(neighbourhoods, 4)) * _CONTRAST + 128.5
    return np.clip(values, 0, 255).astype(np.uint8)


def corners(values: Array, step: int, wrap: Wrap) -> Array:
    """Four words a texel: the four bytes of `values` at each diagonal neighbour."""
    words = np.ascontiguousarray(values).view("<u4")
    return np.concatenate(_shifted(words, step, wrap, CORNERS), 2)
