"""The sheet of a far mipmap: each sample points at a usable place of the atlas, drawn by chance.

layout/distance.py says when that will do.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from texsynth_gl.engine import hashing, packing
from texsynth_gl.engine.backend import Backend
from texsynth_gl.engine.gl.targets import WORDS, RenderTarget
from texsynth_gl.engine.passes.atlas import table
from texsynth_gl.engine.passes.variant import FAR, Variant, noise, result_of
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device

_UNUSABLE = 1 << 12  # the cost of a masked place: more than any difference of four bytes


class ScatterParameters(NamedTuple):
    """The uniforms of scatter.frag that are the same for every window."""

    salts: Pair  # for a sample's position, and for its tries
    size: Pair  # of the atlas
    usable: Array  # a byte for each texel, which is 0 where the atlas is masked out
    shift: int  # from pixels to those texels
    tries: int


class ScatterPass(NamedTuple):
    """The samples of `rect`, whose columns and rows lie at `xs` and `ys` in the output."""

    rect: Rect
    scattering: ScatterParameters
    xs: Array
    ys: Array

    def on_gl(self, device: "Device") -> RenderTarget:
        (shader,) = device.programs(ScatterVariant(), self.scattering.size)
        sheet = device.borrow(self.rect.size, 1, WORDS)
        places = device.upload(table(self.xs[:, None], self.ys[:, None]))
        shader.draw(sheet.framebuffer, **device.uniforms_of(self.scattering), places=places)
        return sheet

    def on_numpy(self) -> Array:
        bits = hashing.hash_at(self.xs, self.ys[:, None], self.scattering.salts[0])
        return packing.pack(*drawn(self.scattering, bits))[..., None]


def drawn(
    scattering: ScatterParameters,
    bits: Array,
    misfit: Callable[[Array, Array], Array] | None = None,
) -> Array:
    """(2, H, W) positions in the atlas: for each sample's hashed `bits`, the best of some tries.

    That is the first usable one, or the usable one with the least `misfit(x, y)`.
    """
    best, least = np.zeros((2, *bits.shape), np.int64), np.full(bits.shape, 2 * _UNUSABLE)
    for attempt in range(scattering.tries):
        halves = hashing.hash_at(bits, np.array([attempt]), scattering.salts[1])
        sides = zip((halves & 0xFFFF, halves >> 16), scattering.size, strict=True)
        x, y = ((half * side >> 16).astype(np.int64) for half, side in sides)
        cost = _UNUSABLE * (scattering.usable[y >> scattering.shift, x >> scattering.shift, 0] == 0)
        if misfit:
            cost += misfit(x, y)
        best, least = np.where(cost < least, (x, y), best), np.minimum(cost, least)
    return best


class ScatterVariant(Variant):
    def trial(self, backend: Backend, size: Pair) -> Array:
        scattering = ScatterParameters((3, 1 << 31), size, noise(size, 1, np.uint8) & 1, 0, 3)
        rect = Rect(*FAR, 9, 7)
        return result_of(backend, ScatterPass(rect, scattering, rect.xs << 9, rect.ys))
