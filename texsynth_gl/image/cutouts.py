"""Keeping the coverage of a cut-out, such as leaves or a fence, in its mipmaps.

A cut-out's opacity is nearly all on or off. Plain averaging would take its thin parts below the
engine's alpha test, so that they vanish with distance.
"""

import numpy as np

from texsynth_gl.image.picture import BYTE, Array, from_unit, to_unit, white, with_depth

_MOST_EDGE = 0.15  # the share of a cut-out that its soft edges may take
_BETWEEN = (np.arange(255) + 0.5) / 255  # the thresholds that lie between two byte values
_NEAR = 0.15  # how far a threshold may miss, as a share of the solid or the clear area
_SCATTER = 0.75487767, 0.56984029  # the R2 sequence (Roberts 2018)


def is_cut_out(plane: Array) -> bool:
    """Whether few pixels of a (height, width) opacity lie between 10% and 90%."""
    return bool((np.abs(to_unit(plane[::4, ::4]) - 0.5) < 0.4).mean() < _MOST_EDGE)


def histogram(plane: Array) -> Array:
    """How many pixels of an opacity have each of the 256 byte values."""
    return np.bincount(with_depth(plane, BYTE).ravel(), minlength=256)


def restore(plane: Array, own: Array, full: Array, top: int = 0) -> None:
    """Stretch a mipmap's opacity, in place, so that as much of it is over a half as at full size.

    `own` is the `histogram` of the whole mipmap, and `full` that of the full-size picture. `plane`
    may be a band of the mipmap that begins at row `top`. The stretch is steep, which keeps the mean
    opacity as well.
    """
    cover = full[128:].sum() / full.sum()
    rarer = min(cover, 1 - cover)
    if rarer * own.sum() < 1:  # too few pixels to show it
        return
    # For each byte value, the share of the mipmap that is more opaque.
    above = 1 - own.cumsum() / own.sum()
    misses = np.abs(above[:-1] - cover)
    if misses.min() > _NEAR * rarer:
        # No threshold comes near: a regular mesh averages to many pixels of just one value. Keep an
        # even scatter of those, as many as the coverage needs.
        tied, values = np.argmax(above <= cover), with_depth(plane, BYTE)
        rows, columns = np.arange(len(plane))[:, None], np.arange(plane.shape[1])
        scatter = (columns * _SCATTER[0] + (top + rows) * _SCATTER[1]) % 1
        stays = scatter < (cover - above[tied]) * own.sum() / own[tied]
        plane[:] = ((values > tied) | ((values == tied) & stays)) * white(plane.dtype)
        return
    # Map the best threshold to a half, and two on either side of it to clear and to solid.
    half = _BETWEEN[np.lexsort((np.abs(_BETWEEN - 0.5), misses))[0]]
    clear = _BETWEEN[(above[:-1] >= cover + rarer / 2) & (half > _BETWEEN)].max(initial=0)
    solid = _BETWEEN[(above[:-1] <= cover - rarer / 2) & (half < _BETWEEN)].min(initial=1)
    plane[:] = from_unit(np.interp(to_unit(plane), (clear, half, solid), (0, 0.5, 1)), plane.dtype)
