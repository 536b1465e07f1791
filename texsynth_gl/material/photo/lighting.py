"""Evening out uneven light. analysis/light.py decides whether a photo needs that.

Light is smooth, nearly grey, and the same on all that lies under it. So a smooth field is fitted to
a coarse copy of the photo, and taken out of every pixel. Saved scenes depend on this arithmetic and
these constants; another way of evening needs a new value of `Treatment.flatten`.
"""

import math
import os
from functools import cached_property, lru_cache

import numpy as np

from texsynth_gl.image.colours import colour_part
from texsynth_gl.image.filters import NO_WRAP, Wrap, fill, stretch
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array, from_unit, to_unit
from texsynth_gl.image.resize import kernels
from texsynth_gl.material.photo import tones
from texsynth_gl.threads import thread_pool

_CELLS = 32  # along the side of a square photo
_CELL_SIDE = 8  # pixels sampled along a cell's side
LEAST_SIDE = 24  # of a picture in which light can be told from texture
_MOST_THREADS = 4  # more would only wait for Python's lock

# These were chosen on crops of scans, lit in seven ways or pasted over one another.
# How smooth the fields are, in cycles across the photo: a ramp from side to side, broad light,
# the spot of a flash, and the differences between places.
RAMP, BROAD, _SPOT, PLACES = 1.2, 2.5, 4, 6
_DETAILS = (3.5, 5, 7, 10)  # the same, up to which light may be followed once it is found
_COST_OF_DETAIL = 3.5e-5  # times cycles to the fourth: what a field gains by following mere texture
# The weights of the terms in `CoarsePhoto.evidence`.
_EVIDENCE = np.array([1, 12, 0.17, -0.15])
_FULL_SPOT = 0.4  # in tones above or below the ramp: light there is followed in full detail
_OTHER_HUE = 0.45  # no mix of lamps takes a colour so far from its hue


class CoarsePhoto:
    """A photo as a coarse grid of cells, and the smooth fields that can be fitted to it.

    `shown` marks the cells that are opaque and `inside` the rim. Only those count.
    """

    def __init__(self, pixels: Array, wrap: Wrap, inside: Rect | None = None) -> None:
        height, width = pixels.shape[:2]
        sides = (
            min(max(_CELLS * math.sqrt(a / b), 8), 128)
            for a, b in ((width, height), (height, width))
        )
        across, down = map(round, sides)
        size = across * _CELL_SIDE, down * _CELL_SIDE
        sample = to_unit(stretch(pixels, size))
        self.colours, self.alpha = colour_part(sample), tones.alpha_of(sample)
        if inside:
            shown = np.zeros((height, width, 1), bool)
            shown[inside.within()] = True
            self.alpha = self.alpha * stretch(shown, size)
        self.shown = tones.cell_means(self.alpha, self.alpha, _CELL_SIDE)[1][..., 0] > 0.9
        (self._x, x), (self._y, y) = _modes(across, wrap[0]), _modes(down, wrap[1])
        self._cycles = np.hypot(x, y[:, None])[..., None] * math.sqrt(across * down)

    def sorted(self, values: Array) -> Array:
        """(rows, columns, channels, a cell's pixels from the darkest up)."""
        rows, columns = self.shown.shape
        cells = values.reshape(rows, _CELL_SIDE, columns, _CELL_SIDE, -1).transpose(0, 2, 4, 1, 3)
        return np.sort(cells.reshape(rows, columns, -1, _CELL_SIDE**2))

    def field(self, measures: Array, cycles: float) -> Array:
        """(rows, columns, channels) `measures`, low-passed at so many `cycles` across the photo."""
        measures = fill(measures, self.shown[..., None])
        modes = self._y.T @ (self._x.T @ measures).transpose(2, 0, 1)
        modes /= 1 + (self._cycles[..., 0] / cycles) ** 6
        return (self._y @ modes @ self._x.T).transpose(1, 2, 0).astype(np.float32)

    def smoothing_gain(self, measure: Array, field: Array) -> float:
        """How much subtracting `field` shrinks the steps between cells, as a log ratio.

        Square roots make the many small steps of light count for more than the few large ones of
        paint.
        """
        before, after = (
            np.sqrt(np.abs(np.concatenate(steps)) + 0.003).mean()
            for v in (measure, measure - field)
            for steps in [
                (
                    np.diff(v, axis=0)[self.shown[1:] & self.shown[:-1]],
                    np.diff(v, axis=1)[self.shown[:, 1:] & self.shown[:, :-1]],
                )
            ]
        )
        return math.log(before / after)

    def evidence(self, measure: Array) -> float:
        """A score that is positive if light, not paint, makes this measure uneven.

        `measure` is (rows, columns, 1). Light widens the histogram, so taking it away lowers the
        entropy (Likar et al. 2001).
        """
        ramp, broad, places = (self.field(measure, cycles) for cycles in (RAMP, BROAD, PLACES))
        narrowing = _entropy(places[self.shown]) - _entropy((places - ramp)[self.shown])
        strength = math.log(broad[self.shown].std() + 1e-3)
        return float(_EVIDENCE @ (narrowing, self.smoothing_gain(measure, broad), strength, 1))

    @cached_property
    def _raised(self) -> Array:
        """The colours lifted off black, whose noise would be vast in a logarithm."""
        colours = np.maximum(self.colours, 0)
        return colours + min(0.04, colours[self.alpha[..., 0] > 0.5].mean() / 4) + 1e-12

    def logarithms(self) -> Array:
        """(rows, columns, 5): logs of each cell's lit parts, two casts, contrast and shadows."""
        colours = self._raised
        greys = self.sorted(np.log(tones.grey_of(colours)))
        means = np.log(tones.cell_means(colours, self.alpha, _CELL_SIDE)[0] + 1e-12)
        red, green, blue = np.moveaxis(np.broadcast_to(means, (*self.shown.shape, 3)), 2, 0)
        casts = red - blue, green - (red + blue) / 2
        contrast, shadows = np.log(greys.std(3) + 0.01), greys[..., 4:24].mean(-1)
        return np.dstack([_lit_part(greys), *casts, contrast, shadows])

    def has_spot(self, brightness: Array) -> bool:
        """Whether one smooth mound stands far above the rest, as a flash leaves it."""
        field = self.field(brightness, _SPOT)[self.shown]
        rise = field - np.median(field)
        peak, bumps = rise.max(), (brightness[self.shown] - field)[rise >= rise.max() / 4]
        wide = (rise > peak / 2).mean() > 0.02
        return bool(wide and peak > max(0.2, 8 * np.median(abs(rise)), 4 * bumps.std()))

    def has_other_hues(self, casts: Array) -> bool:
        """Whether the hue varies as only paint can.

        Light makes a colour paler or deeper, but doesn't turn red into turquoise.
        """
        casts = self.field(casts, BROAD)[self.shown]
        hue = casts.mean(0) / (np.linalg.norm(casts.mean(0)) + 1e-9)
        astray = np.linalg.norm(casts - np.maximum(casts @ hue, 0)[:, None] * hue, axis=1)
        return bool(np.quantile(astray, 0.95) > _OTHER_HUE)


@lru_cache(16)
def _modes(count: int, wraps: bool) -> tuple[Array, Array]:
    """A smooth basis for a row of `count` cells, and each member's frequency in cycles a cell.

    These are the ways in which a rod can bend, or a ring if the row `wraps`. Unlike cosines they
    include a straight ramp.
    """
    steps = np.eye(count)
    bends = np.diff(np.vstack([steps, steps[: 2 * wraps]]), 2, 0)
    stiffness, modes = np.linalg.eigh(bends.T @ bends)
    return modes, np.abs(stiffness) ** 0.25 / (2 * np.pi)


def _lit_part(cells: Array) -> Array:
    """The mean of each sorted cell's lighter half, less its four brightest pixels.

    These show the light best, as the dark ones are joints and shadows.
    """
    return cells[..., _CELL_SIDE**2 // 2 : -4].mean(-1)


def _entropy(values: Array) -> float:
    """The entropy of the values' histogram, blurred by about the least difference that shows."""
    counts = np.bincount(((values - values.min()).ravel() / 0.0075).astype(int))
    shares = np.convolve(counts, np.exp(-(np.arange(-6, 7) ** 2) / 8))
    shares = shares / shares.sum()
    return float(-(shares * np.log(shares + 1e-12)).sum())


def flatten(pixels: Array, wrap: Wrap = NO_WRAP, inside: Rect | None = None) -> Array:
    """Give the picture the same light everywhere, judging only by what is `inside`.

    Alpha is kept.
    """
    height, width = pixels.shape[:2]
    cells = CoarsePhoto(pixels, wrap, inside)
    if min(height, width) < LEAST_SIDE or cells.shown.mean() < 0.1:
        return pixels
    # Without a white, or far below it, the toe follows the picture's scale.
    colours, mean = colour_part(pixels), np.abs(cells.colours[cells.alpha[..., 0] > 0.5]).mean()
    bounded = pixels.dtype.kind != "f" or bool(colours.min() >= 0 and colours.max() <= 1)
    scale = np.float32(0.1 * mean - 2 * min(cells.colours.min(), 0) + 1e-9)
    toe = None if bounded and mean > 0.04 else scale
    fields = _light(cells, tones.to_tones(cells.colours, toe))
    usual = fields[cells.shown].mean(0)

    (xs, x_weights), (ys, y_weights) = kernels(cells.shown.shape[::-1], (width, height), wrap)
    wide = np.ascontiguousarray(np.einsum("yxtc,xt->yxc", fields[:, xs], x_weights))
    mixes = np.zeros((height, len(wide)), np.float32)
    np.add.at(mixes, (np.arange(height)[:, None], ys), y_weights)
    result, limit = pixels.copy(), math.log(tones.MAX_GAIN)

    def even(rows: slice) -> None:
        """Enlarge the fields in y, as they already are in x, and apply them to a strip of rows."""
        local, strip = np.tensordot(mixes[rows], wide, 1), colour_part(result[rows])
        gain = np.exp((usual[-1] - local[..., -1:]).clip(-limit, limit))
        evened = tones.relit(tones.to_tones(to_unit(strip), toe), local[..., :-1], usual[:-1], gain)
        for channel, plane in enumerate(evened.transpose(2, 0, 1)):
            strip[..., channel] = from_unit(tones.from_tones(plane, toe), pixels.dtype)

    step = max(1, tones.STRIP_PIXELS // width)
    with thread_pool(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        for job in [pool.submit(even, slice(top, top + step)) for top in range(0, height, step)]:
            job.result()
    return result


def _light(cells: CoarsePhoto, shades: Array) -> Array:
    """The estimated light, as (rows, columns, channels + 1).

    Each cell has the tones that the plain surface would show there, and then the log of its
    contrast.
    """
    means = tones.cell_means(shades, cells.alpha, _CELL_SIDE)[0]
    grey, logs = tones.grey_of(means), cells.logarithms()

    def worth(cycles: float) -> float:
        smoothing_gain = cells.smoothing_gain(logs[..., :1], cells.field(logs[..., :1], cycles))
        return smoothing_gain - _COST_OF_DETAIL * cycles**4

    spot = cells.has_spot(logs[..., :1])
    cycles = max(_DETAILS[2 * spot :], key=worth)
    broad = cells.field(grey, _DETAILS[0])
    # Only in and around spots, or planks and stones elsewhere would lose their own tones.
    spots = cells.field(np.abs(broad - cells.field(grey, RAMP)), BROAD)
    brightness = broad + (cells.field(grey, cycles) - broad) * (
        spots * (1 + spot) / _FULL_SPOT
    ).clip(0, 1)
    casts = np.zeros_like(means) + (means - grey)[cells.shown].mean(0)
    if not cells.has_other_hues(logs[..., 1:3]):
        casts = _explained_by(cells, brightness, means - grey)
        # What is left is the surface's own colour, unless it too looks like light.
        if max(cells.evidence(logs[..., [index]]) for index in (1, 2)) > 0:
            casts += cells.field(means - grey - casts, BROAD)
    around = cells.field(grey, _DETAILS[-1]).repeat(_CELL_SIDE, 0).repeat(_CELL_SIDE, 1)
    spreads = tones.cell_means(np.abs(tones.grey_of(shades) - around), cells.alpha, _CELL_SIDE)[0]
    contrast = _explained_by(cells, brightness, spreads := np.log(spreads + 0.01))
    return np.dstack([brightness + casts, contrast + cells.field(spreads - contrast, RAMP)])


def _explained_by(cells: CoarsePhoto, brightness: Array, measures: Array) -> Array:
    """The part of `measures` that a quadratic in the light's `brightness` explains."""
    brightness = brightness - brightness[cells.shown].mean()
    terms = np.dstack([np.ones_like(brightness), brightness, brightness**2])
    known = terms[cells.shown]
    # Held back, so that a faint light isn't blamed for everything.
    normal = known.T @ known / len(known) + np.diag([0, 0.003, 0.003])
    explained = terms @ np.linalg.solve(normal, known.T @ measures[cells.shown] / len(known))
    return explained.astype(np.float32)
