"""A guess at the height and the roughness of a surface, from its colours.

One small network turns each octave's clues into that octave of the height. tools/fit_relief.py
fits its weights to scanned materials.
"""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from texsynth_gl.image.colours import colour_part
from texsynth_gl.image.filters import Wrap, fill, smooth
from texsynth_gl.image.picture import Array, to_unit
from texsynth_gl.image.resize import bicubic
from texsynth_gl.material.relief import clues
from texsynth_gl.material.relief.heights import reduced, steepness

WEIGHTS = Path(__file__).with_name("weights.json")
_ROWS = 16  # rows at a time, which stay in the processor's cache
_SLOPE = 0.19  # the RMS slope of a typical scan, at the size at which it is judged
_CONTRAST = 0.05  # the RMS slope of its log brightness; a plainer picture gets a gentler relief
_TILT = 2.4  # how far each end of `detail` favours an octave over the next
_GRAIN = 0.5  # the strength of detail too fine to judge, relative to the finest that is judged
_PLAIN = 0.3  # how much of plain brightness is added to the network's relief
_ROUGHNESS, _ROUGHNESS_RANGE = 0.65, 0.1

Network = Sequence[Array]
"""Each layer's matrix, whose last row is its bias."""


@cache
def _fitted() -> Network:
    return [np.array(layer, np.float32) for layer in json.loads(WEIGHTS.read_bytes())]


def activations(network: Network, inputs: Array) -> list[Array]:
    """The (N, clues) `inputs`, then each layer's output. The last is the (N, 1) answer."""
    values = [inputs]
    for layer in network:
        total = values[-1] @ layer[:-1] + layer[-1]
        values.append(total if layer is network[-1] else np.tanh(total, out=total))
    return values


def logarithms(pixels: Array, shown: Array | None, wrap: Wrap) -> tuple[list[Array], Array]:
    """The logs of red, green and blue at the size that is judged, and their mean at full size."""
    colours, small, total = colour_part(pixels), [], np.zeros(pixels.shape[:2], np.float32)
    for channel in np.moveaxis(colours, 2, 0):
        plane = np.log(np.maximum(to_unit(channel), 0) + np.float32(clues.TOE))
        plane = plane if shown is None else fill(plane, shown)
        small.append(reduced(plane, clues.SIDE, wrap))
        total += plane
    return small * (3 // len(small)), total / len(small)


def height_of(
    pixels: Array, shown: Array | None, wrap: Wrap, detail: float, network: Network | None = None
) -> Array:
    """The estimated (height, width) relief, in pixels.

    Only pixels that are `shown` count. `detail` runs from 0, which favours broad shapes, to 1,
    which favours fine ones.
    """
    small, grey = logarithms(pixels, shown, wrap)
    tilt, height = _TILT ** (1 - 2 * detail), np.zeros((2, 2), np.float32)
    bands = [_band(network or _fitted(), each) for each in clues.clues(small, wrap)]
    for number, band in reversed(list(enumerate(bands))):
        height = bicubic(height, band.shape[::-1], wrap) + band * (2 * tilt) ** number
    small_grey = np.mean(small, 0)
    # Brightness itself, which makes up for the network's errors on sets that it has not seen.
    plain = (small_grey - smooth(small_grey, 3, wrap)) / np.float32(tilt**2)
    contrast, slope = (steepness(plane, wrap) for plane in (small_grey, height))
    height += plain * np.float32(_PLAIN * slope / (contrast + 1e-9))
    slope = steepness(height, wrap)
    wanted = _SLOPE * np.sqrt(2 * contrast / (contrast + _CONTRAST)) * min(contrast / 0.003, 1)
    height = (height - height.mean()) * np.float32(wanted / (slope + 1e-9))
    if height.shape == grey.shape:
        return height
    # Finer grain follows the brightness as the judged detail around it does (He et al. 2010).
    fine, fine_grey = (plane - smooth(plane, 2, wrap) for plane in (height, small_grey))
    product, square = (smooth(fine_grey * plane, 3, wrap) for plane in (fine, fine_grey))
    gain = (product + 0.3 * abs(product.mean())) / (square + 0.3 * square.mean() + 1e-9)
    gain *= np.float32(_GRAIN / tilt)
    size, times = grey.shape[::-1], np.float32(len(grey) / len(height))
    grain = (grey - bicubic(small_grey, size, wrap)) * bicubic(gain * times, size, wrap)
    return grain + bicubic(height * times, size, wrap)


def table(each: Sequence[Array | float]) -> Array:
    """An octave's clues as (pixels, clues)."""
    return np.stack([np.ravel(p) for p in np.broadcast_arrays(*each)], dtype=np.float32).T


def _band(network: Network, each: list[Array | float]) -> Array:
    """One octave of the height, from that octave's clues."""
    whole = np.broadcast_arrays(*each)
    parts = [
        activations(network, table([plane[top : top + _ROWS] for plane in whole]))[-1]
        for top in range(0, len(whole[0]), _ROWS)
    ]
    return np.concatenate(parts).reshape(np.shape(each[0]))


def roughness_of(pixels: Array, shown: Array | None, open_sky: Array, wrap: Wrap) -> Array:
    """A plausible roughness from 0 to 1. `open_sky` is the occlusion map.

    Colours don't tell how rough a surface is, but in scans the hollows and dark parts are rougher.
    """
    some = (slice(None, None, max(1, min(pixels.shape[:2]) // clues.SIDE)),) * 2
    grey = logarithms(pixels[some], None if shown is None else shown[some], wrap)[1]
    sky = bicubic(open_sky, pixels.shape[1::-1], wrap)
    shade = bicubic(np.tanh(2 * (np.median(grey) - grey)), sky.shape[::-1], wrap)
    return _ROUGHNESS + _ROUGHNESS_RANGE * (shade + 2 * (sky.mean() - sky))
