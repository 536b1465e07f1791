"""Evening the level across seams: an offset for each sample of a sheet, for one map.

The offsets jump at a seam by as much as its two patches differ there, and fade into both sides.
That is Poisson's equation (Pérez et al. 2003). Here it is solved by one convolution with a Green's
function that ends after `reach` samples, in exact integers, so no offset depends on the window.
"""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.base.threads import side_by_side
from texsynth_gl.synthesis import packing
from texsynth_gl.synthesis.backend import Backend, Patch
from texsynth_gl.synthesis.levels import SheetStage
from texsynth_gl.synthesis.pixels.mismatch import Gauge
from texsynth_gl.synthesis.stages import Stage

_KERNEL_BITS = 14
_WORTH_A_THREAD = 200**2  # samples
_FADE = 1 << 8  # beside a weight of 2**14 for the nearest held sample


class MembraneStage(Stage):
    """A sheet whose samples have, in their next two words, a 16-bit offset for each channel."""

    bytes_per_texel = 16
    tile_side = 32

    def __init__(self, sheet: SheetStage, gauge: Gauge, reach: int) -> None:
        self.parent, self.level = sheet, sheet.level
        self._sheet, self._gauge, self._reach = sheet, gauge, reach
        self.role, self.recipe = ("membrane", sheet.role), (sheet.recipe, reach)

    def needs(self, rect: Rect) -> Rect:
        """Held samples near `rect` sway its offsets, by what their own would have been."""
        wider = rect.grown(self._reach)
        free = self._sheet.held(wider) is None and self._sheet.redone(rect) is None
        return (rect if free else wider).grown(self._reach + 1)

    def compute(self, backend: Backend, rect: Rect, parent: Patch | None) -> Patch:
        assert parent
        area, wider = self.needs(rect), rect.grown(self._reach)
        words, held = backend.read(parent, area), self._sheet.held(area)
        # The last word is what there was before any reroll, whose offsets must stay as they were.
        sources = self._gauge.divergence(words[..., -1], area, held)
        offsets = self._solved(sources, area, rect, self._sheet.held(wider))
        if (redone := self._sheet.redone(wider)) is not None and redone[rect.within(wider)].any():
            change = self._gauge.divergence(words[..., 0], area, held) - sources
            fixed = ~redone if held is None else ~redone | held[wider.within(area)]
            offsets += self._solved(change, area, rect, fixed)
        result = np.zeros((rect.height, rect.width, 4), np.uint32)
        result[..., 0] = words[rect.within(area)][..., 0]
        halves = result.view(np.int16)
        for channel, plane in enumerate(offsets, 2):
            halves[..., channel] = np.clip(plane, -packing.FULL_SCALE, packing.FULL_SCALE)
        return Patch(result, rect, rect)

    def _solved(self, sources: Array, area: Rect, rect: Rect, held: Array | None) -> Array:
        """(channels, H, W) offsets over `rect`. `held` covers that and one reach around it."""
        rows, columns = rect.grown(self._reach * (1 if held is None else 2)).within(area)
        sums = _convolve(sources[:, rows, columns], green, self._reach)
        offsets = (sums + (1 << _KERNEL_BITS >> 1)) >> _KERNEL_BITS
        return offsets if held is None else _released(offsets, held, self._reach)


def _released(offsets: Array, held: Array, reach: int) -> Array:
    """Offsets that are zero where `held`, with the free side making up all of the difference."""
    rim = held.copy()
    rim[1:-1, 1:-1] &= ~(held[:-2, 1:-1] & held[2:, 1:-1] & held[1:-1, :-2] & held[1:-1, 2:])
    sums = _convolve(np.concatenate([offsets * rim, rim[None]]), _nearness, reach)
    inner = np.s_[..., reach:-reach, reach:-reach]
    weight = sums[-1] + _FADE
    return (offsets[inner] - (sums[:-1] + weight // 2) // weight) * ~held[inner]


def _squared_radii(reach: int) -> Array:
    steps = np.arange(-reach, reach + 1)
    return steps[:, None] ** 2 + steps**2


def _bump(reach: int) -> Array:
    return np.maximum(1 - _squared_radii(reach) / reach**2, 0) ** 2


@cache
def green(reach: int) -> Array:
    """The kernel whose Laplacian is a round bump less a spike: it turns a step into a ramp.

    Outside the bump the two cancel, which is why the kernel ends there.
    """
    side = 4 * reach
    charge = -_bump(reach) / _bump(reach).sum()
    charge[reach, reach] += 1
    sines = 4 * np.sin(np.pi * np.arange(side) / side) ** 2
    laplacian = sines[:, None] + sines
    laplacian[0, 0] = 1
    kernel = np.fft.ifft2(np.fft.fft2(charge, (side, side)) / laplacian).real
    kernel = (kernel - kernel[3 * reach, 3 * reach])[: 2 * reach + 1, : 2 * reach + 1]
    return np.rint(kernel * (1 << _KERNEL_BITS))


@cache
def _nearness(reach: int) -> Array:
    """Weights that leave the say to the nearest samples, and come to nothing at `reach`."""
    return np.rint(_bump(reach) / np.maximum(_squared_radii(reach), 1) * (1 << _KERNEL_BITS))


def _convolve(planes: Array, kernel: Callable[[int], Array], reach: int) -> Array:
    """(C, H, W) integers, less a border of `reach`.

    The sums stay far below 2**53, so rounding takes away all of the transform's own error.
    """
    count, height, width = planes.shape
    result = np.zeros((count, height - 2 * reach, width - 2 * reach), np.int64)
    shape = _quick_length(height), _quick_length(width)
    response = _spectrum(kernel, reach, shape)

    def transform(plane: Array, out: Array) -> None:
        if plane.any():
            spectrum = np.fft.rfft2(plane.astype(np.float64), shape)
            spectrum *= response
            sums = np.fft.irfft2(spectrum, shape)[2 * reach : height, 2 * reach : width]
            np.rint(sums, out=out, casting="unsafe")

    side_by_side(transform, planes, result, worthwhile=height * width > _WORTH_A_THREAD)
    return result


@lru_cache(maxsize=4)
def _spectrum(kernel: Callable[[int], Array], reach: int, shape: tuple[int, int]) -> Array:
    return np.fft.rfft2(kernel(reach), shape)


def _quick_length(least: int) -> int:
    """Transforms are quick at lengths with small factors."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15, 25, 27, 45))
