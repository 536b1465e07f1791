"""shaders/magnify.frag."""

from itertools import product

import numpy as np

from texsynth_gl.backends.cpu.neighbours import wrap_once
from texsynth_gl.base.filters import Wrap
from texsynth_gl.base.picture import Array, has_alpha
from texsynth_gl.synthesis import packing
from texsynth_gl.synthesis.backend import FIXED_POINT, FULL_WEIGHT, Taps


def magnify(sheet: Array, image: Array, wrap: Wrap, across: Taps, down: Taps) -> Array:
    height, width, channels = image.shape

    def look_up(samples: Array, offset_x: Array, offset_y: Array) -> Array:
        x, y = packing.unpack(samples)
        x = wrap_once((across.ratio * x + offset_x) >> FIXED_POINT, width * wrap[0])
        y = wrap_once((down.ratio * y + offset_y) >> FIXED_POINT, height * wrap[1])
        index = np.clip(y, 0, height - 1) * width + np.clip(x, 0, width - 1)
        return image.reshape(-1, channels).take(index, 0)

    nearest = sheet[..., 0].take(down.first + 1, 0).take(across.first + 1, 1)
    pixels = look_up(nearest, across.offsets[:, 1], down.offsets[:, 1, None])
    feathered = (across.weights[:, 1] < FULL_WEIGHT) | (down.weights[:, 1, None] < FULL_WEIGHT)
    rows, columns = np.nonzero(feathered & (nearest & packing.SEAM != 0))
    corners = down.first[rows] * sheet.shape[1] + across.first[columns]

    blend = _Blend(pixels[rows, columns])
    for j, i in product((1, 0, 2), repeat=2):
        samples = sheet.ravel().take(corners + (j * sheet.shape[1] + i))
        texels = look_up(samples, across.offsets[columns, i], down.offsets[rows, j])
        blend.add(texels, (across.weights[columns, i] * down.weights[rows, j])[:, None])
    pixels[rows, columns] = blend.mean()
    return pixels


class _Blend:
    def __init__(self, nearest: Array) -> None:
        self._nearest, self._alpha = nearest, has_alpha(nearest)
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
