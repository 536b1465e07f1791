"""Telling whether the light across a photo is uneven, and evening it out.

Light is whatever a low polynomial in x and y can follow; the rest is the texture.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from texsynth_gl.base.filters import shrink, stretch
from texsynth_gl.base.picture import Array, from_unit, to_unit
from texsynth_gl.material.colours import colour_part
from texsynth_gl.material.photo.polynomials import alpha_of, cell_means, fit, powers, surface

_RAMP_DEGREE = 2  # a slope and a plain vignette
_BRIGHTNESS_DEGREE = 4  # a lamp's pool too, and still too stiff to follow the texture itself
_SHEEN_DEGREE = 6  # also a glossy highlight a third of the photo across

_CELLS = 10  # a side, for judging: each is wider than most grain
_CELL_SIDE = 32  # pixels sampled along a cell's side
# The least deviation of a logarithm that shows as blotches: of brightness, two casts and contrast.
# Crops of scans have up to 0.05 in brightness; contrast varies far more by chance.
_VISIBLE = np.array([0.06, 0.05, 0.05, 0.25])
# The share of the cells' variance that the polynomial must explain. A ramp explains up to 0.3 of
# an evenly lit texture by chance, but up to 0.8 of a photo whose parts really differ. What it
# leaves over is then patchy, so more is asked the more alike that is from one cell to the next.
_RAMP_SHARE = 0.45
_SHARE_PER_LIKENESS = 0.65
_POOL_SHARE = 0.75
_ONE_STEP = 0.55  # of the whole change; in a twentieth of the side a vignette makes up to 0.35

_FIT_CELLS = 24  # along the shorter side, for evening
_TOE = np.float32(0.04)  # added before a logarithm, so that the noise in black counts for little
_MAX_GAIN = 2.0  # more contrast than this only brings out noise and JPEG blocks
_CALMING = 0.5  # for each tone that a place is moved; more leaves the corners grey
_SHADOW = 1.5  # tones below its surroundings, about a quarter as bright: a pixel is then unlit
_STRIP_PIXELS = 1 << 15  # few enough to stay in the processor's cache


def is_uneven(pixels: Array) -> bool:
    """Whether brightness, colour cast or contrast has a broad ramp or vignette."""
    if min(pixels.shape[:2]) < 4 * _CELLS:
        return False
    sample = stretch(pixels, (_CELLS * _CELL_SIDE,) * 2)
    values = to_unit(sample)
    shown = shrink(alpha_of(values), _CELL_SIDE)[..., 0] > 0.9
    colours = np.maximum(colour_part(values), 0)
    if shown.mean() < 0.5 or not colours.any():
        return False
    colours += min(_TOE, colours.mean() / 4)
    if _is_stepped(np.log(colours), alpha_of(values)):
        return False
    grey = np.log(colours.mean(2))
    cells = grey.reshape(_CELLS, _CELL_SIDE, _CELLS, _CELL_SIDE)
    means = np.log(np.broadcast_to(shrink(colours, _CELL_SIDE), (_CELLS, _CELLS, 3)))
    # A cell's light parts show the lamp best: its dark ones are joints and shadows.
    brightness = np.quantile(cells, 0.85, (1, 3))
    measures = np.dstack([brightness, np.diff(means, axis=2), np.log(cells.std((1, 3)) + 0.01)])
    for index, visible in enumerate(_VISIBLE):
        measure = measures[..., index]
        ramp, share = _trend(measure, shown, _RAMP_DEGREE)
        rest = (measure - ramp) * shown
        likeness = (rest[1:] * rest[:-1]).mean() + (rest[:, 1:] * rest[:, :-1]).mean()
        likeness = np.clip(likeness / (2 * rest.var() + 1e-9), 0, 0.75)
        if share > _RAMP_SHARE + _SHARE_PER_LIKENESS * likeness and ramp[shown].std() > visible:
            return True
    # In a photo with little grain, the broad shapes are the texture.
    grain = np.diff(grey, axis=0).std()
    # A sheen lifts the dark parts most, which only the mean shows.
    pools = (_trend(v, shown, _BRIGHTNESS_DEGREE) for v in (brightness, cells.mean((1, 3))))
    return any(
        share > _POOL_SHARE and _VISIBLE[0] < pool[shown].std() < 2 * grain for pool, share in pools
    )


def _is_stepped(logs: Array, alpha: Array) -> bool:
    """Whether most of the change down or across comes at one straight edge, as in a trim."""
    steps, spans = [], []
    for axis in (0, 1):
        profile = (logs * alpha).sum(axis) / (alpha.sum(axis) + 1e-6)
        # (rows, channels). A median over two cells passes over joints and keeps an edge.
        level = np.median(sliding_window_view(profile, 2 * _CELL_SIDE, 0), 2)
        steps.append(np.abs(level[_CELL_SIDE // 2 :] - level[: -_CELL_SIDE // 2]).max())
        spans.append(np.ptp(level, 0).max())
    return bool(max(steps) > max(_ONE_STEP * max(spans), 3 * _VISIBLE[0]))


def _trend(measure: Array, shown: Array, degree: int) -> tuple[Array, float]:
    """The polynomial through a (cells, cells) measure, and the share of it that may be light."""
    weight = shown[..., None].astype(np.float32)
    trend = surface(fit(measure[..., None], weight, degree), measure.shape)[..., 0]
    # Two materials side by side, or a dark surround, make all their change in a few steps.
    # Under a lamp most neighbouring cells differ by about as much as the polynomial says.
    found, fitted = (
        np.concatenate([np.diff(v, axis=0)[shown[1:]], np.diff(v, axis=1)[shown[:, 1:]]])
        for v in (np.where(shown, measure, trend), trend)
    )
    steep = np.abs(fitted) > np.abs(fitted).mean()
    if not steep.any() or np.median(found[steep] / fitted[steep]) < 0.5:
        return trend, 0.0
    return trend, float(trend[shown].var() / (measure[shown].var() + 1e-9))


def flatten(pixels: Array) -> Array:
    """Give the picture the same colour and contrast everywhere, as tones that can't clip.

    Alpha is kept. Saved scenes depend on this arithmetic; another needs a new `Treatment`.
    """
    height, width = pixels.shape[:2]
    factor = min(16, min(height, width) // _FIT_CELLS)
    colours = colour_part(pixels)
    bounded = pixels.dtype.kind != "f" or bool(colours.min() >= 0 and colours.max() <= 1)
    if not factor:
        return pixels  # too little to tell light from texture
    cell = min(height, width) / _FIT_CELLS
    across, down = (factor * min(round(side / cell), 4 * _FIT_CELLS) for side in (width, height))
    sample = to_unit(stretch(pixels, (across, down)))
    # Without a white, the toe follows the picture's scale, and clears any values below black.
    shades = colour_part(sample)
    scale = 0.1 * np.abs(shades).mean() - 2 * min(shades.min(), 0) + 1e-9
    toe = None if bounded else np.float32(scale)
    alpha, tones = alpha_of(sample), _to_tones(shades, toe)

    means, weight = cell_means(tones, alpha, factor)
    level = fit(means, weight, _SHEEN_DEGREE)
    detail = _grey(tones - surface(level, tones.shape))
    spreads = np.log(cell_means(np.abs(detail), alpha, factor)[0] + 0.01)
    contrast = fit(spreads, weight, _BRIGHTNESS_DEGREE)
    usual_level, usual_contrast = (
        (v * weight).sum((0, 1)) / max(weight.sum(), 1e-6) for v in (means, spreads)
    )
    contrast[0, 0] -= usual_contrast[0]

    # Each row of a field is a mix of these (degree + 1, width * channels) rows.
    levels, contrasts = (
        np.einsum("ijc,xj->ixc", field, powers(width, len(field))).reshape(len(field), -1)
        for field in (level, contrast)
    )
    # Clipped, since where nothing shows, the polynomial has no data and runs off.
    lowest, highest = means.min() - 1, means.max() + 1
    mixes, limit = powers(height, len(level)), math.log(_MAX_GAIN)
    result, rows = pixels.copy(), max(1, _STRIP_PIXELS // width)
    for top in range(0, height, rows):
        mix, strip = mixes[top : top + rows], colour_part(result[top : top + rows])
        local = (mix @ levels).clip(lowest, highest).reshape(strip.shape)
        gain = np.exp(-(mix[:, : len(contrast)] @ contrasts).clip(-limit, limit))[..., None]
        tones = _relit(_to_tones(to_unit(strip), toe), local, usual_level, gain)
        strip[:] = from_unit(_from_tones(tones, toe), pixels.dtype)
    return result


def _relit(tones: Array, local: Array, usual: Array, gain: Array) -> Array:
    """Tones moved from the `local` level to the `usual` one, with `gain` times the contrast."""
    grey, local_grey, usual_grey = _grey(tones), _grey(local), _grey(usual)
    detail = (grey - local_grey) * gain
    # Near black and white, tones magnify the noise in colour, which must not come along.
    calm = np.exp(-_CALMING * np.abs(usual_grey - local_grey))
    colour = (tones - grey) * calm
    # A crack gets none of the lamp's light, so it has none of its cast to correct.
    lit = (1 + detail / _SHADOW).clip(0, 1)
    return usual_grey + detail + colour + lit * (usual - usual_grey - (local - local_grey) * calm)


def _grey(tones: Array) -> Array:
    """The mean of the channels; a product is quicker than `mean` along so short an axis."""
    return tones @ np.full((tones.shape[-1], 1), 1 / tones.shape[-1], np.float32)


def _to_tones(values: Array, toe: np.float32 | None) -> Array:
    """Logarithms, in which light adds; without a `toe`, they stretch towards white too."""
    if toe is not None:
        return np.arcsinh(values / toe)
    return np.log((values + _TOE) / (1 + _TOE - values))


def _from_tones(tones: Array, toe: np.float32 | None) -> Array:
    if toe is not None:
        return np.sinh(tones) * toe
    values = (0.5 + _TOE) * np.tanh(tones / 2)
    # That overshoots black and white by up to the toe, which a parabola rolls off.
    excess = values - values.clip(_TOE - 0.5, 0.5 - _TOE)
    return values - excess * np.abs(excess) / (4 * _TOE) + 0.5
