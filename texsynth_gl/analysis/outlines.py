"""Where the picture's own shapes end, which is where a seam can hide."""

import numpy as np

from texsynth_gl.analysis.channels import thinned
from texsynth_gl.analysis.result import Summary
from texsynth_gl.base.filters import Wrap, blur, extend, smooth
from texsynth_gl.base.picture import Array, from_unit
from texsynth_gl.material.colours import colour_part, luminance
from texsynth_gl.material.material import Material

_BYTE = np.dtype(np.uint8)
_PLAIN = 0.25  # the salience of a featureless pixel; each deviation of detail adds as much again


def strength(channels: Array, wrap: Wrap) -> Array:
    """A byte for each working texel: 0 in the calmer half, 255 on the strongest outlines."""
    soft = extend(blur(channels, 1, wrap), 1, 1, wrap)
    dx, dy = soft[1:-1, 2:] - soft[1:-1, :-2], soft[2:, 1:-1] - soft[:-2, 1:-1]
    slope = blur(np.sqrt((dx * dx + dy * dy).sum(2, keepdims=True)), 1, wrap)
    low, high = np.quantile(slope[::3, ::3], (0.5, 0.97))
    return from_unit((slope - low) / max(high - low, low, 1e-6), _BYTE)


def salience(material: Material, summary: Summary) -> Array:
    """A byte for each texel of `salience_level`: how much it stands out from its surroundings.

    Dark counts like bright, or seams would come out lighter or darker than the rest.
    """
    colours = material.layer(None)
    pixels, _ = thinned(colours.atlas, summary.working)
    grey = luminance(colour_part(pixels))
    if colours.opacity:
        grey *= pixels[..., -1:]
    if (intact := material.intact()) is not None:
        grey *= thinned(intact, summary.working)[0]
    fine = blur(grey, 1, summary.wrap)
    detail = np.abs(fine - smooth(fine, summary.finest - summary.salience_level + 1, summary.wrap))
    deviation = np.sqrt(np.square(detail[::3, ::3], dtype=np.float64).mean())
    return from_unit(_PLAIN + detail * np.float32(_PLAIN / max(deviation, 1e-9)), _BYTE)
