"""Small image filters on (height, width, channels) arrays, and the simple ways to resize one.

They use only element-wise arithmetic in a fixed order, so every machine gets the same bits.
`resize` compares all the package's resamplers.
"""

from collections.abc import Callable

import numpy as np

from texsynth_gl.image.picture import Array

Wrap = tuple[bool, bool]
"""Whether an image tiles across, and whether it tiles down."""
NO_WRAP: Wrap = (False, False)


def extend(image: Array, x: int, y: int, wrap: Wrap) -> Array:
    """Pad by `x` and `y` pixels: with the far side on an axis that wraps, else with a mirror."""
    for axis, amount, wraps in ((1, x, wrap[0]), (0, y, wrap[1])):
        if amount:
            order = np.pad(np.arange(image.shape[axis]), amount, "wrap" if wraps else "symmetric")
            image = image.take(order, axis)
    return image


def _three_taps(
    image: Array, step: int, wrap: Wrap, combine: Callable[[Array, Array, Array], Array]
) -> Array:
    """Apply a separable filter: `combine` each pixel with the two at `step`, down, then across."""
    wide = extend(image, step, step, wrap)
    wide = combine(wide[: -2 * step], wide[step:-step], wide[2 * step :])
    return combine(wide[:, : -2 * step], wide[:, step:-step], wide[:, 2 * step :])


def blur(image: Array, step: int, wrap: Wrap = NO_WRAP) -> Array:
    """A binomial filter whose taps lie `step` apart: one step up a Gaussian stack."""
    return _three_taps(image, step, wrap, lambda a, b, c: (a + c + b + b) * np.float32(0.25))


def smooth(image: Array, octaves: int, wrap: Wrap = NO_WRAP) -> Array:
    """Remove detail finer than 2**octaves pixels."""
    for octave in range(octaves):
        image = blur(image, 1 << octave, wrap)
    return image


def spread(image: Array, radius: int, pick: np.ufunc, wrap: Wrap = NO_WRAP) -> Array:
    """Dilate (`pick` is np.maximum) or erode (np.minimum) by a square of the given radius."""
    reached = 0
    while reached < radius:
        step = min(2 * reached + 1, radius - reached)
        image = _three_taps(image, step, wrap, lambda a, b, c: pick(pick(a, b), c))
        reached += step
    return image


def valley_depth(image: Array, radius: int, wrap: Wrap) -> Array:
    """How far each pixel lies below what fills valleys of up to this radius: a black top-hat."""
    return spread(spread(image, radius, np.maximum, wrap), radius, np.minimum, wrap) - image


def fold(image: Array, factor: int, pick: np.ufunc) -> Array:
    """Reduce each `factor`-sized square to one pixel, by `pick`: np.maximum, say, or np.add.

    A partial square at a far edge counts its last row or column once more for each that is missing.
    """
    for axis in (0, 1):
        rows = np.moveaxis(image, axis, 0)
        result = rows[::factor].copy(order="K")
        for offset in range(1, factor):
            part = rows[offset::factor]
            pick(result[: len(part)], part, out=result[: len(part)])
            if len(part) < len(result):
                pick(result[-1:], rows[-1:], out=result[-1:])
        image = np.moveaxis(result, 0, axis)
    return image


def shrink(image: Array, factor: int) -> Array:
    """The float32 mean of each `factor`-sized square."""
    return fold(image.astype(np.float32), factor, np.add) / np.float32(factor * factor)


def stretch(image: Array, size: tuple[int, int]) -> Array:
    """Resize to the nearest pixel, which keeps masks and labels exact."""
    for axis, count in ((1, size[0]), (0, size[1])):
        if image.shape[axis] != count:
            image = image.take((2 * np.arange(count) + 1) * image.shape[axis] // (2 * count), axis)
    return image


def fill(image: Array, known: Array) -> Array:
    """Replace what is not `known` by a smooth continuation of its surroundings (push-pull).

    `image` is float32, and `known` is (height, width, 1) of bool.
    """
    if known.all() or not known.any():
        return image
    weight = shrink(known, 2)
    coarse = fill(shrink(image * known, 2) / np.maximum(weight, np.float32(1e-6)), weight > 0)
    guess = blur(coarse.repeat(2, 0).repeat(2, 1), 1)[: image.shape[0], : image.shape[1]]
    return np.where(known, image, guess)


def gaussian_stack(image: Array, height: int, wrap: Wrap) -> list[Array]:
    """The image and `height` ever more blurred copies of the same size.

    This is a pyramid that is never subsampled (Lefebvre and Hoppe 2005, section 3.2).
    """
    stack = [image]
    for level in range(height):
        stack.append(blur(stack[-1], 1 << level, wrap))
    return stack


def subsample(image: Array, factor: int) -> Array:
    """The middle pixel of each `factor`-sized square.

    Unlike `stretch`, this keeps an even spacing when `factor` doesn't divide the size.
    """
    for axis in (0, 1) if factor > 1 else ():
        count = image.shape[axis]
        image = image.take(np.minimum(np.arange(0, count, factor) + factor // 2, count - 1), axis)
    return image


def sideways(sums: Array, rightwards: Array, leftwards: Array) -> Array:
    """One row of the search for a cheapest cut, as in shaders/cut_path.frag: a distance transform.

    `sums` holds the cost of arriving at each place along the last axis. The result is the least
    cost of being there, if the cut may also run along the row as far as it likes. The step from
    place n - 1 to n costs `rightwards[n]`, and the step back costs `leftwards[n]`.
    """
    right, left = rightwards.cumsum(-1, sums.dtype), leftwards.cumsum(-1, sums.dtype)
    sums = np.minimum.accumulate(sums - right, -1) + right
    return np.minimum.accumulate((sums + left)[..., ::-1], -1)[..., ::-1] - left


def extend_plane(plane: Array, x: int, y: int, wrap: Wrap) -> Array:
    """`extend` for a (height, width) plane, on which NumPy's own padding is quicker."""
    if wrap[0] != wrap[1]:
        return extend(plane, x, y, wrap)
    return np.pad(plane, ((y, y), (x, x)), "wrap" if wrap[0] else "symmetric")
