"""The light of the material preview: a sun, a painted sky, and that sky blurred for each roughness.

z is up, and the sun stands over +x. A panorama's rows run from the zenith down, and its columns
anticlockwise from the sun. The blurring is the split sum of Karis 2013.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from texsynth_gl.image.picture import Array

SUN_ELEVATION = math.radians(40)
BANDS = 6

_ROWS = 64
_SKY_SHARE = 0.36  # of the light on flat ground; the rest is the sun's, and gives the relief
_ZENITH, _HORIZON = (0.42, 0.52, 0.72), (1.0, 1.0, 1.0)
_CLOUD, _HILLS, _GROUND = (1.5, 1.45, 1.4), (0.14, 0.16, 0.16), (0.42, 0.38, 0.33)
_RESPONSE_SIDE, _RESPONSE_SAMPLES = 32, 16


class Light(NamedTuple):
    """The light of the sun and the sky, in linear RGB.

    `bands` is (BANDS + 1, rows, columns, 3): the sky's panorama as each of `BANDS` roughnesses
    mirrors it, and last as a matte surface does. `sun` is the irradiance on a surface that faces
    the sun. Together they light flat ground in exactly its own colour.
    """

    bands: Array
    sun: tuple[float, ...]


def _angles() -> tuple[Array, Array]:
    """Each panorama row's angle from the zenith, and each column's around it, in radians."""
    steps = (np.arange(2 * _ROWS, dtype=np.float32) + 0.5) * np.float32(math.pi / _ROWS)
    return steps[:_ROWS], steps


def _ramp(values: Array, low: float, high: float) -> Array:
    """GLSL's smoothstep, with a last axis added to broadcast against colours."""
    share = np.clip((values - low) / (high - low), 0, 1)[..., None]
    return share * share * (3 - 2 * share)


def _panorama() -> Array:
    """The sharp sky, (rows, columns, 3). Clouds and a skyline give metal something to mirror."""
    down, around = np.meshgrid(*_angles(), indexing="ij")
    z = np.cos(down)
    x, y = (np.sin(down) * part(around) / (np.abs(z) + 0.35) for part in (np.cos, np.sin))
    billows = np.sin(2.9 * x + 1.3 * np.sin(2.3 * y) + 0.6) + np.sin(3.7 * y + np.sin(3.1 * x) - 1)
    billows += 0.5 * np.sin(7.1 * x - 5.3 * y)
    skyline = 0.1 + 0.06 * np.sin(3 * around + 1) + 0.04 * np.sin(7 * around)
    sky = np.add(_HORIZON, np.subtract(_ZENITH, _HORIZON) * _ramp(z, 0, 0.7))
    sky += (_CLOUD - sky) * _ramp(billows, 0.1, 1.5)
    sky *= 1 + 0.35 * (np.sin(down) * np.cos(around))[..., None]  # brighter on the sun's side
    land = np.add(_HILLS, np.subtract(_GROUND, _HILLS) * _ramp(-z, -0.05, 0.4))
    return land + (sky - land) * _ramp(z - skyline, -0.03, 0.03)


def _blurred(panorama: Array, roughness: float) -> Array:
    """The panorama convolved with GGX's lobe, which at a roughness of 1 is a matte cosine."""
    down, around = _angles()
    sin, cos = np.sin(down), np.cos(down)
    cosine = np.outer(sin, sin)[..., None] * np.cos(around - around[0])
    cosine += np.outer(cos, cos)[..., None]
    spread = (1 + cosine) / 2 * (roughness**4 - 1) + 1
    weights = np.maximum(cosine, 0) * sin[:, None] / spread**2
    weights /= weights.sum((1, 2), keepdims=True)
    # Along a row the weights only shift, so the sum is a product of spectra.
    spectra = np.einsum("oif,ifc->ofc", np.fft.rfft(weights).real, np.fft.rfft(panorama, axis=1))
    return np.fft.irfft(spectra, axis=1)


@cache
def light() -> Light:
    sharp = _panorama()
    blurred = [_blurred(sharp, band / (BANDS - 1)) for band in range(1, BANDS)]
    bands = np.stack([sharp, *blurred, blurred[-1]])
    bands *= _SKY_SHARE / bands[-1, 0].mean()
    sun = (1 - bands[-1, 0].mean(0)) * math.pi / math.sin(SUN_ELEVATION)
    return Light(bands.astype(np.float32), tuple(sun.tolist()))


@cache
def response() -> Array:
    """The split sum's table of a surface's reflectance, of shape (roughness, n·v, 2).

    A surface mirrors f0 times the first channel, plus the second. Names follow Karis 2013: n is the
    normal, v the view, l the light and h the half vector, so `nv` is n·v; `a2` is alpha squared.
    """
    steps = (np.arange(_RESPONSE_SIDE) + 0.5) / _RESPONSE_SIDE
    samples = (np.arange(_RESPONSE_SAMPLES) + 0.5) / _RESPONSE_SAMPLES
    a2, nv, share, turn = np.ix_(steps**4, steps, samples, math.pi * samples)
    nh = np.sqrt((1 - share) / (1 + (a2 - 1) * share))
    vh = np.maximum(np.sqrt((1 - nv**2) * (1 - nh**2)) * np.cos(turn) + nv * nh, 0)
    nl = np.maximum(2 * vh * nh - nv, 0)
    vis = 0.5 / (nl * np.sqrt(a2 + (1 - a2) * nv**2) + nv * np.sqrt(a2 + (1 - a2) * nl**2))
    weight, grazing = 4 * vis * nl * vh / nh, (1 - vh) ** 5
    parts = weight * (1 - grazing), weight * grazing
    return np.stack([part.mean((2, 3)) for part in parts], -1).astype(np.float32)
