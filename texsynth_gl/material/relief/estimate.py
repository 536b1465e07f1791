"""A guess at the height and the roughness of a surface, from its colours.

The network reads every large photo at one size, so a wall gets the same relief from any camera.
Grain that is too fine for that size is then restored from the photo's brightness.
"""

import numpy as np

from texsynth_gl.image.colours import colour_part, luminance
from texsynth_gl.image.filters import Wrap, blur, fill, smooth, stretch
from texsynth_gl.image.picture import Array, to_unit
from texsynth_gl.image.resize import bicubic
from texsynth_gl.material.relief import heights, network

_SIDE = 512  # the network reads a larger picture with about as many pixels as this square has
_LONGEST = 200  # pixels at that size; longer waves would be mostly the slopes' errors, added up
_SLOPE = 0.19  # the RMS slope of a typical scan at that size
_CONTRAST = 0.05  # the RMS slope of its log brightness; a plainer picture gets a gentler relief
_TILT = 2.4  # how far each end of `detail` favours an octave over the next
_OCTAVES = 4  # how many `detail` acts on, and plain brightness adds to
_GRAIN = 0.5  # the strength of grain too fine for the network, relative to the finest that it reads
_PLAIN = 0.3  # the share of the network's doubt that plain brightness makes up
_ROUGHNESS, _ROUGHNESS_RANGE = 0.65, 0.1


def height_of(pixels: Array, shown: Array | None, wrap: Wrap, detail: float) -> Array:
    """The estimated (height, width) relief, in pixels.

    Only pixels that are `shown` count. `detail` runs from 0, which favours broad shapes, to 1,
    which favours fine ones.
    """
    size, share = pixels.shape[1::-1], min(_SIDE / np.sqrt(pixels[..., 0].size), 1)
    width, rows = (
        -(-max(round(n * share), 1) // network.MULTIPLE) * network.MULTIPLE for n in size
    )
    colours = np.moveaxis(colour_part(pixels), 2, 0)
    small = np.dstack([bicubic(_filled(plane, shown), (width, rows), wrap) for plane in colours])
    small_grey = network.logarithm(luminance(small)[..., 0])
    seen = np.ones((rows, width), bool) if shown is None else stretch(shown, (width, rows))
    seen = seen if seen.any() else ~seen
    # Hidden parts were filled smoothly, so they lower every measure of contrast by this factor.
    dilution = float(np.sqrt(seen.mean()))

    tilt = _TILT ** (1 - 2 * detail)
    height = _tilted(_shape(small, small_grey, seen, wrap, dilution), tilt, wrap)
    contrast, slope = (heights.steepness(plane, wrap) / dilution for plane in (small_grey, height))
    wanted = _SLOPE * np.sqrt(2 * contrast / (contrast + _CONTRAST)) * min(contrast / 0.003, 1)
    times = np.sqrt(size[0] * size[1] / height.size)
    height = (height - height.mean()) * np.float32(times * wanted / (slope + 1e-9))
    if share == 1:
        return bicubic(height, size, wrap)
    # Finer grain follows the brightness as the network's detail around it does (He et al. 2010).
    fine, fine_grey = (plane - smooth(plane, 2, wrap) for plane in (height, small_grey))
    product, square = (smooth(fine_grey * plane, 3, wrap) for plane in (fine, fine_grey))
    # Where that detail is faint, as on the face of a brick, dark grain is taken as low.
    gain = (product + 0.2 * fine.std() * fine_grey.std()) / (square + 0.3 * square.mean() + 1e-9)
    gain *= np.float32(_GRAIN / tilt)
    grain = (_grey(pixels, shown) - bicubic(small_grey, size, wrap)) * bicubic(gain, size, wrap)
    return grain + bicubic(height, size, wrap)


def _shape(colours: Array, grey: Array, shown: Array, wrap: Wrap, dilution: float) -> Array:
    """The relief at the network's size, on no particular scale."""
    features = network.features(colours, wrap, dilution)
    across, down, gain = np.moveaxis(network.run(features, shown, wrap), 2, 0)
    height = heights.from_slopes((across, down), wrap, _LONGEST) + gain * features[..., 0]
    # The network's slopes have a spread of 1 when it is sure, and are gentler the less it knows.
    # Brightness, the best guess for rock and soil, makes up some of the difference.
    doubt = max(1 - heights.steepness(height, wrap) / dilution, 0)
    plain = grey - smooth(grey, _OCTAVES, wrap)
    return height + plain * (_PLAIN * doubt * dilution / (heights.steepness(plain, wrap) + 1e-9))


def _tilted(height: Array, tilt: float, wrap: Wrap) -> Array:
    """With each octave made `tilt` times as strong as the next finer one."""
    result = np.zeros_like(height)
    for octave in range(_OCTAVES):
        broader = blur(height, 1 << octave, wrap)
        result += height - broader
        height = broader * tilt
    return result + height


def _filled(plane: Array, shown: Array | None) -> Array:
    """From 0 to 1, with what is not `shown` replaced by a continuation of its surroundings."""
    return to_unit(plane) if shown is None else fill(to_unit(plane), shown)


def _grey(pixels: Array, shown: Array | None) -> Array:
    """The logarithm of the brightness."""
    return network.logarithm(_filled(luminance(to_unit(colour_part(pixels)))[..., 0], shown))


def roughness_of(pixels: Array, shown: Array | None, open_sky: Array, wrap: Wrap) -> Array:
    """A plausible roughness from 0 to 1. `open_sky` is the occlusion map.

    Colours don't tell how rough a surface is, but in scans the hollows and dark parts are rougher.
    """
    some = (slice(None, None, max(1, min(pixels.shape[:2]) // _SIDE)),) * 2
    grey = _grey(pixels[some], None if shown is None else shown[some])
    sky = bicubic(open_sky, pixels.shape[1::-1], wrap)
    shade = bicubic(np.tanh(2 * (np.median(grey) - grey)), sky.shape[::-1], wrap)
    return _ROUGHNESS + _ROUGHNESS_RANGE * (shade + 2 * (sky.mean() - sky))
