"""The canvas and its tile, and warnings where a tile can't be all that was asked for.

The canvas is the output before `scale` is applied: all synthesis happens at the exemplar's scale.
"""

import math

import numpy as np

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.engine.axis import Axes, Axis
from texsynth_gl.errors import InputError, warn
from texsynth_gl.image.filters import Wrap
from texsynth_gl.image.geometry import Pair, size_text
from texsynth_gl.image.picture import Array
from texsynth_gl.settings import MAX_PERIOD, Settings

# How far a tile may be from a whole number of the lattice's periods, in periods.
_NOTICEABLE = 0.12  # more than this gets a warning
_EXACT = 0.03  # a size that the warning suggests is within this


def canvas_axes(settings: Settings) -> tuple[Axes, tuple[float, float]]:
    """The canvas's x and y axes, and the output pixels for each pixel of the canvas. A tile's
    period must be whole in both, so there the scale is adjusted slightly."""
    periods = [max(1, round(period / settings.scale)) if period else 0 for period in settings.tile]
    if max(periods) > MAX_PERIOD:
        raise InputError(f"`tile` {size_text(settings.tile)} is too large at this `scale`")
    x, y = (t / p if p else settings.scale for t, p in zip(settings.tile, periods, strict=True))
    return (Axis(periods[0]), Axis(periods[1])), (x, y)


def on_canvas(position: Pair, scale: tuple[float, float]) -> Pair:
    """The pixel of the canvas under a pixel of the output."""
    return math.floor((position[0] + 0.5) / scale[0]), math.floor((position[1] + 0.5) / scale[1])


def inwards(periods: Pair, xs: Array, ys: Array, rim: int, ramp: int) -> Array:
    """(len(ys), len(xs)): 256ths that are 0 within `rim` of a tile's border, and then rise over
    `ramp`. A variant's own noise takes over from the plain tile's by this much."""
    across, down = (
        np.minimum(at % period, -at % period) if period else np.full(len(at), rim + ramp)
        for at, period in zip((xs, ys), periods, strict=True)
    )
    depths = np.minimum(across, down[:, None]).astype(np.int64) - rim
    return (depths * 256 // ramp).clip(0, 256).astype(np.int32)


def warn_of_misfit(lattice: Lattice, axes: Axes, scale: tuple[float, float]) -> None:
    """Warn if the pattern must be stretched noticeably to fit the tile, and name a size that
    fits."""
    if lattice.misfit((axes[0].period, axes[1].period)) <= _NOTICEABLE:
        return
    wanted: list[str] = []
    for direction, (axis, side) in enumerate(zip(axes, ("width", "height"), strict=True)):
        if axis.period:
            spans = [(0, n) if direction else (n, 0) for n in _nearest_first(axis.period)]
            fitting = (span[direction] for span in spans if lattice.misfit(span) < _EXACT)
            if (length := next(fitting, None)) is None:
                wanted = []
                break
            if lattice.misfit(spans[0]) > _NOTICEABLE:
                wanted.append(f"a {side} of {round(length * scale[direction])}")
    cure = "no size near this one fits, so if the photo is askew, straighten it with `corners`"
    warn(
        "the tile can't hold a whole number of the pattern's periods, so the spacing is "
        f"adjusted to fit; {' and '.join(wanted) + ' would keep it true' if wanted else cure}"
    )


def _nearest_first(length: int) -> list[int]:
    """The lengths round this one, from the nearest outwards."""
    nearby = (length + sign * gap for gap in range(min(length // 2, 2048) + 64) for sign in (1, -1))
    return [candidate for candidate in nearby if candidate > length // 2]


def warn_of_kept_edges(known: Array, axes: Axes, wrap: Wrap) -> None:
    """Warn if a photo's known pixels meet across a tile's edge, where nothing can make them
    match."""
    for lines, axis, wraps in zip((known.T, known), axes, wrap, strict=True):
        meets = 0 < axis.period <= len(lines) and (lines[0] & lines[axis.period - 1]).any()
        if meets and not (wraps and axis.period == len(lines)):
            warn("the photo's edges are kept, so it won't tile; redo them with `inpaint` border")
            return
