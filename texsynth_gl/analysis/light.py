"""Telling uneven light from paint.

Both make a photo differ from place to place. But light is smooth, nearly grey, and the same on all
that lies under it, so taking a smooth field away leaves places more alike. Taking one from paint
only smears the paint's edges. `clues` measures such things, and a small network weighs them.
"""

import numpy as np

from texsynth_gl.analysis.detectors import Weights, fitted
from texsynth_gl.image.filters import NO_WRAP, fill
from texsynth_gl.image.picture import Array
from texsynth_gl.material.photo.lighting import BROAD, LEAST_SIDE, PLACES, RAMP, CoarsePhoto

_FAINT = 0.005  # added before a logarithm: about the least difference that eight bits hold
_APART = 4  # cells, or an eighth of the photo: further than most bricks and stones are wide
# Where places differ by more than this in the log of brightness, as among white flowers on dark
# leaves, evening would follow the things themselves and grey them. Such contrast hides light too.
_BOLD = 0.3
# The log of the odds that a picture which tiles needs: about three to one. Evening a scan wipes out
# its real blotches, which is worse than leaving a faint vignette.
_SURE_IF_TILING = 1.0


def is_uneven(pixels: Array, tiles: bool = False) -> bool:
    """Whether brightness, colour cast or contrast changes across a photo as light would make it.

    A picture that `tiles` was probably made to, with its light evened, so it takes more evidence.
    """
    found = clues(pixels, tiles)
    return found is not None and bool(log_odds(found, fitted()) > _SURE_IF_TILING * tiles)


def log_odds(found: Array, weights: Weights) -> Array:
    """The network's verdict on the clues along the last axis of `found`: above 0 for light."""
    hidden, output = np.array(weights.hidden), np.array(weights.output)
    return np.tanh(found @ hidden[:-1] + hidden[-1]) @ output[:-1] + output[-1]


def clues(pixels: Array, tiles: bool) -> Array | None:
    """What the network reads. None if there is too little to judge, or if evening would do harm.

    Each clue is taken of five measures: the lit parts, two casts, the contrast and the shadows.
    After any change here, run tools/fit_detectors.py.
    """
    if min(pixels.shape[:2]) < 2 * LEAST_SIDE:
        return None
    cells = CoarsePhoto(pixels, NO_WRAP)
    if cells.shown.mean() < 0.5:
        return None
    measures = fill(cells.logarithms(), cells.shown[..., None])
    ramp, broad, places = (cells.field(measures, cycles) for cycles in (RAMP, BROAD, PLACES))
    if cells.has_other_hues(measures[..., 1:3]) or (places - broad)[..., 0].std() > _BOLD:
        return None
    y, x = np.meshgrid(*(np.linspace(-1, 1, count) for count in cells.shown.shape), indexing="ij")
    terms = np.dstack([np.ones_like(x), x, y, x * x + y * y])
    _, across, down, vignette = fit = np.linalg.lstsq(_listed(terms), _listed(measures))[0]
    views = measures, measures.swapaxes(0, 1)
    rise = _listed(places) - np.median(_listed(places), 0)
    bands = ramp, broad - ramp, places - broad, measures - places, broad - terms @ fit
    sizes = [
        # Light has more in the broadest bands than the surface's finer ones would suggest.
        *(_listed(band).std(0) for band in bands),
        # The slope of a plane, and the median slope, which the few edges of paint don't move.
        np.hypot(across, down),
        np.hypot(*(np.median(_steps(view, _APART), 0) for view in views)),
        # A spot of light rises far above the usual.
        rise.max(0),
        np.median(np.abs(rise), 0),
        # Under a spot the surface goes on as elsewhere, while a patch of paint has an edge.
        np.sqrt(np.average(_listed(measures - places) ** 2, 0, rise.clip(1e-6) ** 2)),
        # A ramp ends unlike it began, and a trim changes all along one straight line.
        np.max([np.abs((view[0] - view[-1]).mean(0)) for view in views], 0),
        np.max([np.abs(np.median(view[2:] - view[:-2], 1)).max(0) for view in views], 0),
    ]
    # How much more alike cells become without each field. Small spots need the finest.
    gains = [
        50 * (_roughness(measures, apart) - _roughness(measures - field, apart))
        for field, apart in ((ramp, _APART), (broad, _APART), (broad, 1), (places, 1))
    ]
    # The inverse sine is a logarithm for values of either sign.
    signed = np.arcsinh([*gains, 20 * vignette])
    spot = cells.has_spot(measures[..., :1])
    return np.concatenate([*np.log(np.add(sizes, _FAINT)), *signed, [spot, tiles]])


def _listed(values: Array) -> Array:
    """(rows, columns, measures) as (cells, measures)."""
    return values.reshape(-1, values.shape[-1])


def _steps(values: Array, apart: int) -> Array:
    """(pairs, measures): the differences between cells that lie so many rows `apart`."""
    return _listed(values[apart:] - values[:-apart])


def _roughness(values: Array, apart: int) -> Array:
    """For each measure, the log of how much cells differ that lie so far `apart`.

    Square roots make the many small steps of light count for more than the few large ones of paint.
    """
    steps = np.concatenate([_steps(view, apart) for view in (values, values.swapaxes(0, 1))])
    return np.log(np.sqrt(np.abs(steps) + _FAINT).mean(0))
