"""Which samples of a sheet each output pixel reads, and where in an image they send it.

The samples that a pixel reads are its taps. Each says which pixel of the image the pixel would be
in that sample's patch. Inside a patch all agree; at a seam their answers are blended.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.axis import Axis
from texsynth_gl.image.filters import Wrap
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

FIXED_POINT = 16  # bits after the point, in ratios and offsets
FULL_WEIGHT = 64  # what the weights of the taps along one axis add up to
SHARPEST = 6  # the greatest sharpness, at which a seam is half the spacing wide


@dataclass(frozen=True, eq=False)
class Blend:
    """How the patches that meet at a seam are mixed, in one image. blends.py chooses."""

    wrap: Wrap  # whether the image tiles, across and down
    feather: bool = False  # or else each pixel is copied from its nearest sample's patch
    opacity: bool = False  # whether the last channel weighs the others
    normals: bool = False  # whether a blend is given the blend of its vectors' lengths
    salience: Array | None = None  # for `claims`; only old scenes feather without it
    sharpness: int | None = None  # up to SHARPEST; with None the strongest claim takes all
    evened: bool = False  # whether the sheet has offsets
    limits: tuple[float, float] = (0, 1)  # the range of values that a full offset spans
    offset_limit: int = 0  # an offset moves a value from a limit by at most so many times their gap
    exact_ratio: bool = False  # whether to make up for rounding the image's ratio to fixed point


class Taps(NamedTuple):
    """The three nearest samples of a sheet, for each of N output columns or rows.

    A sample that points at u stands for the image's pixel (`ratio` * u + `offsets`) >> FIXED_POINT.
    """

    first: Array  # (N,): the index of the first of the three
    weights: Array  # (N, 3)
    offsets: Array  # (N, 3)
    ratio: int
    wide: bool  # only in old scenes do all three have a weight, and not just the nearest two
    stride_bits: int = 0  # if not 0, weights are a plain tent over samples 2**this pixels apart

    def part(self, pixels: slice) -> "Taps":
        return Taps(self.first[pixels], self.weights[pixels], self.offsets[pixels], *self[3:])


def period_at(axis: Axis, ratio: float) -> int:
    """The whole pixels in one period of a tile, or 0 without a tile.

    A half rounds up, whatever error the `ratio` has in its last bits, since the maps, layers and
    masks of a texture must all agree.
    """
    return max(1, int(round(axis.period * ratio, 6) + 0.5)) if axis.period else 0


def _middles(
    axis: Axis, level: int, pixels: Any, ratio: float, blend: Blend
) -> tuple[Any, Any, Any]:
    """For one pixel or an array of them: its index within its repeat, its middle on the canvas
    in 256ths, and its first tap."""
    repeat, fixed = 0, round(ratio * (1 << FIXED_POINT))
    if axis.period:
        repeat, pixels = divmod(pixels, period_at(axis, ratio))
    if blend.exact_ratio:
        # `fixed` is rounded, so far from the origin a map would slip out of step with the others.
        # Whenever that slip comes to a pixel, one is left out or doubled.
        error = fixed / (ratio * (1 << FIXED_POINT)) - 1
        pixels = pixels + np.rint((pixels + 0.5) * error).astype(np.int64)
    middle = ((2 * pixels + 1) << (FIXED_POINT + 7)) // fixed
    if axis.period:
        middle = axis.stretched(level, np.minimum(middle, (axis.period << 8) - 1))
    return pixels, middle, (middle >> (level + 8)) - 1 + repeat * axis.count(level)


def first_tap(axis: Axis, level: int, pixel: int, ratio: float, blend: Blend) -> int:
    return int(_middles(axis, level, pixel, ratio, blend)[2])


def taps(axis: Axis, level: int, pixels: Array, ratio: float, blend: Blend) -> Taps:
    """The taps of output `pixels`, of which there are `ratio` to each pixel of the canvas.

    `first` counts from the origin, and not yet from the edge of a sheet.
    """
    fixed = round(ratio * (1 << FIXED_POINT))
    pixels, middle, first = _middles(axis, level, pixels, ratio, blend)
    three = (middle >> (level + 8))[:, None] + np.arange(-1, 2)
    # One rounding of a whole patch's shift, not of each pixel, keeps the patch sharp at any ratio.
    offsets = ((2 * pixels[:, None] + 1) << (FIXED_POINT - 1)) - fixed * axis.position(level, three)

    # A tent. Where samples are far apart, or weights are sharpened, a wide one would show ghosts.
    wide = level <= 2 and blend.salience is None
    half_width = 1.5 if wide else 1.0
    distance = np.abs(three + 0.5 - middle[:, None] / (256 << level))
    tent = np.maximum(half_width - distance, 0) * (blend.feather, 1, blend.feather)
    weights = np.rint(tent * FULL_WEIGHT / (tent[:, :1] + tent[:, 1:2] + tent[:, 2:])).astype(
        np.int32
    )
    weights[:, 1] = FULL_WEIGHT - weights[:, 0] - weights[:, 2]
    # Up to 32 pixels apart, weights out of 64 need no rounding.
    bits = (fixed << level).bit_length() - 1 - FIXED_POINT
    regular = ratio * (1 << level) == 2**bits and 1 <= bits <= 5 and not axis.overhang(level)
    bits = bits if regular and level > 0 and blend.feather and not wide else 0
    return Taps(first, weights, offsets.astype(np.int32), fixed, wide, bits)


def _sides(taps: Taps, pixels: Array) -> Array:
    """(2 or 3, N): which of the three taps count at each of these pixels, the nearest first."""
    if taps.wide:
        return np.array([[1], [0], [2]]).repeat(len(pixels), 1)
    return np.stack([np.ones_like(pixels), np.where(taps.weights[pixels, 0], 0, 2)])


class SeamTaps(NamedTuple):
    """N pixels that lie on seams, and (taps, N) arrays for them. The nearest tap is the first.

    `pixels` are rows and columns of the output. `samples` index the flattened sheet, and `x` and
    `y` the image.
    """

    pixels: tuple[Array, Array]
    samples: Array
    x: Array
    y: Array
    weights: Array


class Footprint:
    """The look-ups of shaders/magnify.frag, for a sheet's `words` and an image of this `size`."""

    def __init__(self, words: Array, size: Pair, blend: Blend, across: Taps, down: Taps) -> None:
        self._words, self._size, self._wrap = words, size, blend.wrap
        self._across, self._down = across, down
        self._nearest = words.take(down.first + 1, 0).take(across.first + 1, 1)

    def _look_up(self, words: Array, *offsets: Array) -> tuple[Array, Array]:
        ratios = self._across.ratio, self._down.ratio
        x, y = (
            np.clip(packing.wrap_once((ratio * u + offset) >> FIXED_POINT, n * wraps), 0, n - 1)
            for u, offset, ratio, n, wraps in zip(
                packing.unpack(words), offsets, ratios, self._size, self._wrap, strict=True
            )
        )
        return x, y

    def nearest(self) -> tuple[Array, Array]:
        """(H, W) x and y in the image, by each pixel's nearest sample."""
        across, down = self._across.offsets[:, 1], self._down.offsets[:, 1, None]
        return self._look_up(self._nearest, across, down)

    def on_seams(self) -> SeamTaps:
        """The taps of the pixels that must be blended: feathered ones beside a marked seam."""
        across, down = self._across, self._down
        feathered = (across.weights[:, 1] < FULL_WEIGHT) | (down.weights[:, 1, None] < FULL_WEIGHT)
        rows, columns = np.nonzero(feathered & (self._nearest & packing.SEAM != 0))
        xs, ys = _sides(across, columns), _sides(down, rows)
        i, j = np.tile(xs, (len(ys), 1)), ys.repeat(len(xs), 0)
        samples = (down.first[rows] + j) * self._words.shape[1] + across.first[columns] + i
        words = self._words.ravel().take(samples)
        x, y = self._look_up(words, across.offsets[columns, i], down.offsets[rows, j])
        weights = across.weights[columns, i] * down.weights[rows, j]
        return SeamTaps((rows, columns), samples, x, y, weights)


def salience_scale(salience: Array, size: Pair) -> Pair:
    """From pixels of an image of this size to texels of the table, in 16.16 fixed point."""
    return (salience.shape[1] << 16) // size[0], (salience.shape[0] << 16) // size[1]


def claims(x: Array, y: Array, weights: Array, salience: Array, size: Pair) -> Array:
    """(taps, pixels): the claim of each tap's patch on a pixel, as in shaders/weights.glsl.

    A plain feather averages unrelated grains, which loses contrast, and follows the staircase of
    the samples. So the taps of one patch, which look at the same `x`, `y` of the image, pool
    their weights into one claim, which grows with the salience of what the patch shows there.
    The strongest claim then takes most of the others' shares (Mikkelsen 2022), and the seam is
    narrow and winds along the picture's own shapes.
    """
    across, down = salience_scale(salience, size)
    texels = (y * down >> 16) * salience.shape[1] + (x * across >> 16)
    pixels = y * size[0] + x
    pooled = sum((pixels == pixel) * weight for pixel, weight in zip(pixels, weights, strict=True))
    return pooled * (salience.ravel().take(texels).astype(np.int32) + 1)
