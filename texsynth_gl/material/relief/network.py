"""The small U-Net (Ronneberger et al. 2015) that reads a surface's slopes from its colours.

tools/train_relief.py fits the weights, and must be run again after any change here. The trainer
calls `features` and `forward` too, so `forward` uses only what NumPy and PyTorch have in common.
"""

from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path

import numpy as np

from texsynth_gl.image.filters import Wrap, blur, extend, shrink
from texsynth_gl.image.picture import Array
from texsynth_gl.image.resize import bicubic

WEIGHTS = Path(__file__).with_name("weights.npz")
LEVELS = 3  # how many times the network halves its grid, which starts at half the picture's size
MULTIPLE = 2 << LEVELS  # of which the sides of the network's picture must be
_LIGHT = 32  # pixels; slower changes of colour are taken for light
_TOE = 0.04  # added before a logarithm, so that the noise in black counts for little
_NOISE = 0.004  # in logarithms; about what rounding to bytes leaves

Layer = Callable[[str, Array, bool], Array]
"""Applies the named convolution to a batch of pictures, then a ReLU if the flag is set."""


def logarithm(values: Array) -> Array:
    """Of colours from 0 to 1. In logarithms, a change of exposure changes no difference."""
    return np.log(np.maximum(values, 0) + np.float32(_TOE))


def features(colours: Array, wrap: Wrap, dilution: float = 1) -> Array:
    """The network's (height, width, 5) input, from grey or RGB `colours` that run from 0 to 1.

    The channels are fine grain, brightness, two hues and vividness. Each is relative to its
    surroundings and to the picture's contrast, so exposure and slowly changing light don't count.
    `dilution` is the factor by which blank parts of the picture have lowered that contrast.
    """
    red, green, blue = [logarithm(p) for p in np.moveaxis(colours, 2, 0)] * (3 // colours.shape[2])
    grey, warm, verdant = (red + blue) / 4 + green / 2, (red - blue) / 2, green - (red + blue) / 2
    grain = grey - blur(grey, 1, wrap)
    grey, *hues = (_unlit(p, wrap) for p in (grey, warm, verdant, np.hypot(warm, verdant)))
    contrast = grey.std() + _NOISE
    scaled = [grain / (grain.std() + _NOISE / 4), grey / contrast]
    scaled += [hue / (hue.std() + contrast / 4) for hue in hues]
    # Eased, so that a glint or a stain counts for no more than a joint.
    return np.arcsinh(np.dstack(scaled) * dilution)


def _unlit(plane: Array, wrap: Wrap) -> Array:
    height, width = plane.shape
    light = blur(bicubic(plane, (-(-width // _LIGHT), -(-height // _LIGHT)), wrap), 1, wrap)
    return plane - bicubic(light, (width, height), wrap)


def forward(values: Array, layer: Layer, say: Array | float = 1) -> Array:
    """From (pictures, height, width, 5) `features` to three channels for each pixel.

    These are the slope to the right, the slope down, and the height for each unit of fine grain.
    `say` weighs the cells of the coarsest grid in what is told of the whole picture. Its mean is 1.
    """
    values, skips = layer("first", _stacked(values), True), []
    for level in range(LEVELS):
        skips.append(values)
        values = layer(f"down{level}", _stacked(values), True)
        values = values + layer(f"early{level}", values, True)
        values = values + layer(f"late{level}", values, True)
    # Whether joints are pale or dark is best told from the whole picture.
    values = values + layer("whole", (values * say).mean((1, 2))[:, None, None], False)
    values = values + layer("bottom", values, True)
    for level, skip in reversed(list(enumerate(skips))):
        coarse = layer(f"up{level}", values, False)
        values = (_squares(skip) + coarse[:, :, None, :, None]).reshape(skip.shape)
        values = values + layer(f"merge{level}", values, True)
    count, height, width, _ = values.shape
    squares = layer("last", values, False).reshape(count, height, width, 2, 2, -1)
    return squares.swapaxes(2, 3).reshape(count, 2 * height, 2 * width, -1)


def _squares(values: Array) -> Array:
    """A view in which the rows and the columns are each grouped in twos."""
    count, height, width, channels = values.shape
    return values.reshape(count, height // 2, 2, width // 2, 2, channels)


def _stacked(values: Array) -> Array:
    """Half the size, with the channels of each 2×2 square side by side."""
    squares = _squares(values).swapaxes(2, 3)
    return squares.reshape(*squares.shape[:3], -1)


def run(picture: Array, shown: Array, wrap: Wrap) -> Array:
    """`forward` with the fitted weights, for one picture's `features` and its mask."""
    say = shrink(shown, MULTIPLE)[..., None]
    return forward(picture[None], partial(_convolve, _fitted(), wrap), say / say.mean())[0]


@cache
def _fitted() -> dict[str, Array]:
    """Each layer's kernel, as (rows, columns, inputs, outputs), and its bias."""
    with np.load(WEIGHTS) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}


def _convolve(
    weights: Mapping[str, Array], wrap: Wrap, name: str, values: Array, rectify: bool
) -> Array:
    kernel, (height, width) = weights[name], values.shape[1:3]
    wide = extend(values[0], len(kernel) // 2, len(kernel) // 2, wrap)
    total = np.tile(weights[f"{name}_bias"], (height, width, 1))
    for y, x in np.ndindex(kernel.shape[:2]):
        total += wide[y : y + height, x : x + width] @ kernel[y, x]
    return (np.maximum(total, 0, out=total) if rectify else total)[None]
