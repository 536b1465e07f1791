"""Opacity that is nearly all on or off. Averaged, its thin parts would fail an alpha test."""

import numpy as np

from texsynth_gl.image.picture import Array, from_unit, to_unit, white

_MOST_EDGE = 0.15  # the share of a cut-out that its soft edges may take
_BETWEEN = (np.arange(255) + 0.5) / 255
_NEAR = 0.15  # of the cover
_SCATTER = 0.75487767, 0.56984029  # the R2 sequence (Roberts 2018)


def is_cut_out(plane: Array) -> bool:
    return bool((np.abs(to_unit(plane[::4, ::4]) - 0.5) < 0.4).mean() < _MOST_EDGE)


def histogram(plane: Array) -> Array:
    return np.bincount(_levels(plane).ravel(), minlength=256)


def restore(plane: Array, own: Array, full: Array, top: int = 0) -> None:
    """Stretch a mipmap's opacity, in place, so that as much of it is over a half as at full size.

    `own` and `full` are the two histograms, and `plane` begins at row `top`. The stretch is steep,
    which keeps the mean as well.
    """
    cover = full[128:].sum() / full.sum()
    rarer = min(cover, 1 - cover)
    if rarer * own.sum() < 1:  # too few pixels to show it
        return
    above = 1 - own.cumsum() / own.sum()
    misses = np.abs(above[:-1] - cover)
    if misses.min() > _NEAR * rarer:
        # A regular mesh has many pixels of just one value, so an even scatter of them stays.
        tied, levels = np.argmax(above <= cover), _levels(plane)
        rows, columns = np.arange(len(plane))[:, None], np.arange(plane.shape[1])
        scatter = (columns * _SCATTER[0] + (top + rows) * _SCATTER[1]) % 1
        stays = scatter < (cover - above[tied]) * own.sum() / own[tied]
        plane[:] = ((levels > tied) | ((levels == tied) & stays)) * white(plane.dtype)
        return
    half = _BETWEEN[np.lexsort((np.abs(_BETWEEN - 0.5), misses))[0]]
    clear = _BETWEEN[(above[:-1] >= cover + rarer / 2) & (half > _BETWEEN)].max(initial=0)
    solid = _BETWEEN[(above[:-1] <= cover - rarer / 2) & (half < _BETWEEN)].min(initial=1)
    plane[:] = from_unit(np.interp(to_unit(plane), (clear, half, solid), (0, 0.5, 1)), plane.dtype)


def _levels(plane: Array) -> Array:
    return plane if plane.dtype == np.uint8 else from_unit(to_unit(plane), np.dtype(np.uint8))
