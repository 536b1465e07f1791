"""Things: separate shapes on a plain ground, such as dots, flowers or drops."""

from collections.abc import Iterator

import numpy as np

from texsynth_gl.analysis.shapes.segmentation import (
    Picture,
    Segmentation,
    dot,
    mean_over,
    upper_class,
)
from texsynth_gl.image.filters import blur, smooth, spread
from texsynth_gl.image.picture import Array

# The evidence for things is how many times plainer the ground is: the geometric mean of that in
# slope and in colour. The two tones of grain come to 2.5, and flowers and drops to 4.5 or more.
_DOUBTFUL = 3.4


def propose(picture: Picture) -> Iterator[Segmentation]:
    """Pale things on a dark ground, the other way round, and things of the ground's own colour."""
    soft = blur(picture.channels, 1, picture.wrap)
    dy, dx = np.gradient(soft, axis=(0, 1))
    slopes = np.sqrt(dot(dx, dx) + dot(dy, dy))
    pale = upper_class(soft[..., :1])
    for ground in 1 - pale, pale, 1 - _in_relief(picture):
        bare = spread(ground, 1, np.minimum, picture.wrap) > 0.5
        off = soft - mean_over(soft, bare)
        strays = dot(off, off)
        steeper = bare.any() * mean_over(slopes, ~bare) / (mean_over(slopes, bare) + 1e-6)
        stranger = np.sqrt(mean_over(strays, ground < 0.5) / (mean_over(strays, bare) + 1e-6))
        yield Segmentation("things", float(np.sqrt(steeper * stranger)[0]) / _DOUBTFUL, ground)


def _in_relief(picture: Picture) -> Array:
    """From 0 to 1, the things that show only by their shading.

    Each has a lit side and a shaded one, and the gap between the two is closed by morphology.
    """
    channels, wrap = picture.channels, picture.wrap
    off = channels - smooth(channels, 4, wrap)
    sides, closed = upper_class(blur(np.sqrt(dot(off, off)), 1, wrap)), []
    for thickness, gap in (0, 1), (1, 2), (2, 5):  # as radii: a larger thing has a wider gap
        thick = spread(sides, thickness, np.minimum, wrap)
        joined = spread(thick, thickness + gap, np.maximum, wrap)
        closed.append(spread(joined, gap, np.minimum, wrap))
    return np.max(closed, 0)
