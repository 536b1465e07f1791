"""Telling whether the light across a photo is uneven, and evening it out.

Light is whatever a low polynomial in x and y can follow; the rest is the texture.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from texsynth_gl.base.filters import shrink, stretch
from texsynth_gl.base.picture import Array, from_unit, has_alpha, to_unit
from texsynth_gl.material.colours import colour_part
from texsynth_gl.material.normals import is_normal_map

_TINT_DEGREE = 1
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
    if _has_few_colours(colour_part(sample)) or is_normal_map(sample):
        return False
    values = to_unit(sample)
    shown = shrink(_alpha(values), _CELL_SIDE)[..., 0] > 0.9
    colours = np.maximum(colour_part(values), 0)
    if shown.mean() < 0.5 or not colours.any():
        return False
    colours += min(_TOE, colours.mean() / 4)
    if _is_stepped(np.log(colours), _alpha(values)):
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


def _has_few_colours(pixels: Array) -> bool:
    """Pixel art and ID maps, which must get no new colours. A grey photo has few enough itself."""
    some = np.ascontiguousarray(pixels[::4, ::4])
    grey = (some == some[..., :1]).all()
    return len(set(some.view(f"V{some.strides[1]}").ravel().tolist())) <= (32 if grey else 256)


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
    trend = _surface(_fit(measure[..., None], weight, degree), measure.shape)[..., 0]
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


def flatten(pixels: Array, thorough: bool = False) -> Array:
    """Even out brightness, and if `thorough` colour cast and contrast too. Alpha is kept.

    Version 1 scenes were made without `thorough`, so that arithmetic must not change.
    """
    return _even_tones(pixels) if thorough else _even_brightness(pixels)


def _even_brightness(pixels: Array) -> Array:
    """Divide by a polynomial fitted to the logarithm of the picture."""
    values = to_unit(pixels)
    factor = max(1, min(values.shape[:2]) // 48)
    small, weight = _cell_means(colour_part(values), _alpha(values), factor)
    logs = np.log(np.maximum(small, 0) + 0.01)
    brightness = logs.mean(2, keepdims=True)
    light = _surface(_fit(brightness, weight, _BRIGHTNESS_DEGREE), values.shape)
    light = light + _surface(_fit(logs - brightness, weight, _TINT_DEGREE), values.shape)
    colour_part(values)[:] *= np.exp(np.clip(light.mean((0, 1)) - light, -2, 2))
    return from_unit(values, pixels.dtype)


def _even_tones(pixels: Array) -> Array:
    """Give the picture the same colour and contrast everywhere, as tones that can't clip."""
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
    alpha, tones = _alpha(sample), _to_tones(shades, toe)

    means, weight = _cell_means(tones, alpha, factor)
    level = _fit(means, weight, _SHEEN_DEGREE)
    detail = _grey(tones - _surface(level, tones.shape))
    spreads = np.log(_cell_means(np.abs(detail), alpha, factor)[0] + 0.01)
    contrast = _fit(spreads, weight, _BRIGHTNESS_DEGREE)
    usual_level, usual_contrast = (
        (v * weight).sum((0, 1)) / max(weight.sum(), 1e-6) for v in (means, spreads)
    )
    contrast[0, 0] -= usual_contrast[0]

    # Each row of a field is a mix of these (degree + 1, width * channels) rows.
    levels, contrasts = (
        np.einsum("ijc,xj->ixc", field, _powers(width, len(field))).reshape(len(field), -1)
        for field in (level, contrast)
    )
    # Clipped, since where nothing shows, the polynomial has no data and runs off.
    lowest, highest = means.min() - 1, means.max() + 1
    mixes, limit = _powers(height, len(level)), math.log(_MAX_GAIN)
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


def _alpha(values: Array) -> Array:
    return values[..., -1:] if has_alpha(values) else np.ones_like(values[..., :1])


def _cell_means(values: Array, alpha: Array, factor: int) -> tuple[Array, Array]:
    """The mean of what shows in each square, and how much of the square shows."""
    weight = shrink(alpha, factor)
    return shrink(values * alpha, factor) / np.maximum(weight, 1e-6), weight


def _powers(count: int, terms: int) -> Array:
    """(count, terms) powers of places that run from -1 to 1."""
    places = (2 * np.arange(count) + 1) / count - 1
    return np.vander(places, terms, increasing=True).astype(np.float32)


def _fit(values: Array, weight: Array, degree: int) -> Array:
    """The polynomial nearest each channel, as (power of y, power of x, channel) coefficients."""
    used = np.add.outer(np.arange(degree + 1), np.arange(degree + 1)) <= degree
    down, across = (_powers(count, degree + 1) for count in values.shape[:2])
    terms = np.einsum("yi,xj->yxij", down, across)[..., used] * weight
    rows = terms.shape[0] * terms.shape[1]
    coefficients = np.zeros((degree + 1, degree + 1, values.shape[2]), np.float32)
    coefficients[used] = np.linalg.lstsq(
        terms.reshape(rows, -1), (values * weight).reshape(rows, -1)
    )[0]
    return coefficients


def _surface(coefficients: Array, shape: tuple[int, ...]) -> Array:
    down, across = (_powers(count, len(coefficients)) for count in shape[:2])
    return np.einsum("yi,ijc,xj->yxc", down, coefficients, across, optimize=True)
