"""shaders/magnify.frag."""

from functools import reduce

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import FULL_WEIGHT, Blend, Taps
from texsynth_gl.engine.pixels import weights as weighing
from texsynth_gl.engine.pixels.taps import Footprint
from texsynth_gl.image.normals import lengthen, lengths
from texsynth_gl.image.picture import Array

_BAND_PIXELS = 1 << 17  # what stays in the processor's cache


def magnify(sheet: Array, image: Array, blend: Blend, across: Taps, down: Taps) -> Array:
    step = max(1, _BAND_PIXELS // len(across.first))
    bands = (down.part(slice(top, top + step)) for top in range(0, len(down.first), step))
    return np.concatenate([_band(sheet, image, blend, across, rows) for rows in bands])


def _band(sheet: Array, image: Array, blend: Blend, across: Taps, down: Taps) -> Array:
    height, width, channels = image.shape
    texels = image.reshape(-1, channels)
    footprint = Footprint(sheet[..., 0], (width, height), blend, across, down)
    x, y = footprint.nearest()
    pixels = texels.take(y * width + x, 0)

    seam = footprint.on_seams()
    shares = seam.weights
    if blend.salience is not None:
        claimed = weighing.claims(seam.x, seam.y, shares, blend.salience, (width, height))
        if blend.sharpness is None:
            shares = weighing.winner(claimed) * weighing.WHOLE
        else:
            shares = weighing.sharpened(shares, claimed, blend.sharpness)
    mixture = _Mixture(pixels[seam.pixels], blend.opacity)
    colours = texels.take(seam.y * width + seam.x, 0)
    for colour, share in zip(colours, shares, strict=True):
        mixture.add(colour, share[:, None])
    mixed = mixture.mean().astype(image.dtype)
    if blend.normals:
        lengthen(mixed, sum(map(np.multiply, lengths(colours), shares)))
    pixels[seam.pixels] = mixed

    if blend.evened:
        offsets = np.ascontiguousarray(sheet).view(np.int16)[..., 2 : 2 + channels]
        total = _interpolated(offsets.astype(np.int32), across, down)
        at_taps = offsets.reshape(-1, channels).take(seam.samples, 0)
        total[seam.pixels] = (at_taps * shares[..., None].astype(np.int32)).sum(0)
        pixels = _raised(pixels, (total + 2048) >> 12, x, y, blend)
    return pixels


def _interpolated(offsets: Array, across: Taps, down: Taps) -> Array:
    rows = reduce(
        np.add, (offsets[down.first + j] * down.weights[:, j, None, None] for j in range(3))
    )
    return reduce(
        np.add, (rows[:, across.first + i] * across.weights[:, i, None] for i in range(3))
    )


def _raised(pixels: Array, offsets: Array, x: Array, y: Array, blend: Blend) -> Array:
    """shaders/even.glsl."""
    low, high = blend.limits
    below: Array
    rise: Array
    half_below: Array
    half_above: Array
    if pixels.dtype.kind == "f":
        rise = offsets.astype(np.float32) * np.float32((high - low) / packing.FULL_SCALE)
        below, above = np.maximum(pixels - low, 0), np.maximum(high - pixels, 0)
        half_below, half_above = below / 2, above / 2
    else:
        dither = x * 24736 + y * 18673 & 0x7FFF
        rise = (offsets * int(high) + dither[..., None]) >> 15
        below = pixels.astype(np.int32)
        above = int(high) - below
        half_below, half_above = below >> 1, above >> 1
    most, least = (
        np.minimum(half_above, blend.lift * below),
        np.minimum(half_below, blend.lift * above),
    )
    return (pixels + np.clip(rise, -least, most)).astype(pixels.dtype)


class _Mixture:
    def __init__(self, nearest: Array, opacity: bool) -> None:
        self._nearest, self._alpha = nearest, opacity
        self._float = nearest.dtype.kind == "f"
        self._type = np.float32 if self._float else np.uint32
        self._sum: Array = np.zeros(nearest.shape, self._type)
        self._opacity = np.zeros((len(nearest), 1), self._type)

    def add(self, texels: Array, weight: Array) -> None:
        weight = (weight / FULL_WEIGHT**2 if self._float else weight).astype(self._type)
        if not self._alpha:
            self._sum += texels * weight
            return
        share = texels[:, -1:] * weight
        self._sum[:, -1:] += share
        if not self._float:
            shift = 8 * texels.itemsize - 3
            share = (share + (1 << shift) - 1) >> shift
        self._sum[:, :-1] += texels[:, :-1] * share
        self._opacity += share

    def mean(self) -> Array:
        result = self._sum if self._float else (self._sum + 2048) >> 12
        if self._alpha:
            shown = self._opacity > 0
            total, opacity = self._sum[:, :-1], np.where(shown, self._opacity, 1)
            colour = total / opacity if self._float else (total + opacity // 2) // opacity
            result[:, :-1] = np.where(shown, colour, self._nearest[:, :-1])
        return result
