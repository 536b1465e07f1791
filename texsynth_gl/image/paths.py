"""The cheapest cuts down strips of samples, as shaders/cut.frag finds them."""

import numpy as np

from texsynth_gl.image.picture import Array


def sideways(sums: Array, rightwards: Array, leftwards: Array) -> Array:
    """The cost of getting to each place along the last axis, once the cut has run sideways as far
    as it likes. A step between places n - 1 and n costs what the other two have at n."""
    right, left = rightwards.cumsum(-1, sums.dtype), leftwards.cumsum(-1, sums.dtype)
    sums = np.minimum.accumulate(sums - right, -1) + right
    return np.minimum.accumulate((sums + left)[..., ::-1], -1)[..., ::-1] - left
