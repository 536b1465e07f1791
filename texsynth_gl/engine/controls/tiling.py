"""A tile's period on the canvas, and warnings where a tile can't be all that was asked for."""

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.engine.axis import Axes, Axis
from texsynth_gl.errors import InputError, warn
from texsynth_gl.image.filters import Wrap
from texsynth_gl.image.geometry import size_text
from texsynth_gl.image.picture import Array
from texsynth_gl.settings import MAX_PERIOD, Settings

_NOTICEABLE = 0.12  # of a turn
_TRUE = 0.03


def canvas_axes(settings: Settings) -> tuple[Axes, tuple[float, float]]:
    """The canvas is synthesized at the exemplar's scale. A tile bends the scale to fit exactly."""
    periods = [max(1, round(period / settings.scale)) if period else 0 for period in settings.tile]
    if max(periods) > MAX_PERIOD:
        raise InputError(f"`tile` {size_text(settings.tile)} is too large at this `scale`")
    x, y = (t / p if p else settings.scale for t, p in zip(settings.tile, periods, strict=True))
    return (Axis(periods[0]), Axis(periods[1])), (x, y)


def warn_of_misfit(lattice: Lattice, axes: Axes, scale: tuple[float, float]) -> None:
    if lattice.misfit((axes[0].period, axes[1].period)) <= _NOTICEABLE:
        return
    wanted: list[str] = []
    for direction, (axis, side) in enumerate(zip(axes, ("width", "height"), strict=True)):
        if axis.period:
            spans = [(0, n) if direction else (n, 0) for n in _outwards(axis.period)]
            fitting = (span[direction] for span in spans if lattice.misfit(span) < _TRUE)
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


def _outwards(length: int) -> list[int]:
    nearby = (length + sign * gap for gap in range(min(length // 2, 2048) + 64) for sign in (1, -1))
    return [candidate for candidate in nearby if candidate > length // 2]


def warn_of_kept_edges(known: Array, axes: Axes, wrap: Wrap) -> None:
    """A photo's own pixels that meet across a tile's edge can't be made to match."""
    for lines, axis, wraps in zip((known.T, known), axes, wrap, strict=True):
        meets = 0 < axis.period <= len(lines) and (lines[0] & lines[axis.period - 1]).any()
        if meets and not (wraps and axis.period == len(lines)):
            warn("the photo's edges are kept, so it won't tile; redo them with `inpaint` border")
            return
