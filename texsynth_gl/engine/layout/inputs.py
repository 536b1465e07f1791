"""What the layout's passes are given. Each field is the shaders' uniform of the same name."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from texsynth_gl.analysis.result import DRIFT_SHIFT, Analysis
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

Four = tuple[int, int, int, int]
WIDTHS = 8, 12, 16, 20, 28, 32  # of a strip of costs; cut.frag is compiled for each
SKETCHED = 1  # in place of a pin: the sample is the sketch's
# As in shaders/place.frag: the column and row in its group of each turn's cell, and its neighbours.
RANKS = (0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (2, 1), (0, 2), (1, 2), (2, 2)
RING = (-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1)


@dataclass(frozen=True, eq=False)
class Atlas:
    """Positions in the atlas and in its lattice, as in shaders/atlas.glsl. Points are (..., 2)."""

    size: Pair
    period: Pair
    waves: tuple[int, ...] = (0, 0, 0, 0)
    turns: tuple[int, ...] = (0, 0, 0, 0)
    drift: Array | None = None
    drift_shift: int = 0

    @classmethod
    def of(cls, analysis: Analysis) -> Self:
        summary, lattice = analysis.summary, analysis.summary.lattice
        period = summary.size[0] * summary.wrap[0], summary.size[1] * summary.wrap[1]
        if not lattice:
            return cls(summary.size, period)
        waves = lattice.fixed_waves().astype(np.int32).ravel().tolist()
        turns = [round(32 * part) for step in (*lattice.steps, (0, 0))[:2] for part in step]
        drift, shift = analysis.tables["drift"], summary.working + DRIFT_SHIFT
        return cls(summary.size, period, tuple(waves), tuple(turns), drift, shift)

    def wrapped(self, points: Array) -> Array:
        period = np.array(self.period, np.int32)
        return (
            points + period * (points < 0) - period * (points >= period) if period.any() else points
        )

    def inside(self, points: Array) -> Array:
        return np.clip(self.wrapped(points), 0, np.array(self.size, np.int32) - 1)

    def error(self, points: Array, wanted: Array) -> Array:
        assert self.drift is not None
        x, y = np.moveaxis(self.inside(points) >> self.drift_shift, -1, 0)
        phase = points @ np.reshape(self.waves, (2, 2)).T + (self.drift[y, x].astype(int) << 24)
        return (phase - wanted).astype(np.int32) >> 20

    def snapped(self, points: Array, error: Array) -> Array:
        return points - (
            (error @ np.reshape(self.turns, (2, 2)) + (1 << 16)).astype(np.int32) >> 17
        )


@dataclass(frozen=True, eq=False)
class Placing:
    """The inputs of shaders/place.frag that are the same for every window."""

    atlas: Atlas
    sites: Array
    borders: Array
    shift: int
    room: Four
    halves: Four
    per_side: Pair
    first_onward: int
    salt: int
    repeats: Four
    penalties: tuple[int, int, int]
    tries: int
    draws: int
    offers: Array | None
    offered: Pair


@dataclass(frozen=True, eq=False)
class Cutting:
    """The inputs of seam.frag, cut.frag and own.frag that are the same for every window."""

    atlas: Atlas
    harm: Array
    freedom: Array | None
    shift: int
    weights: Four
    crosswise: Four
    closing: Four
    winding: int
    swing: Pair
    span: int
    bend: int
    easing: int
    sideways: Pair
    sawn: bool  # whether `chosen` has the crosscuts, and ribbons meet at their borders

    @property
    def width(self) -> int:
        """Of the strips that cuts are sought in, or 0."""
        if self.sawn:
            return 0
        return next(width for width in WIDTHS if width >= 2 * max(self.swing) + 2)


@dataclass(frozen=True, eq=False)
class Window:
    """Their inputs for one window of so many `blocks`, which depends on so many `cells`.

    `crosscuts` and `cuts` have the (N, 4) stretches of each draw of cut.frag, waypoints first. The
    strips between ribbons cover the samples `strips` along them, and the cuts begin at `first_row`.
    The blocks of any `sketch` are the back end's own.
    """

    blocks: Pair
    cells: Pair
    first_cell: Pair
    across: Array
    along: Array
    columns: Array
    rows: Array
    crosscuts: tuple[Array, ...]
    cuts: tuple[Array, ...]
    strips: range
    first_row: int
    homes: Array | None
    jitter: Array | None
    pins: Array | None
    sketch: Any
    sketch_corner: Pair


@dataclass(frozen=True, eq=False)
class Weeding:
    """The inputs of shaders/weed.frag that are the same for every window."""

    things: Array
    shift: int
    size: Pair
    level: int
    reach: int


@dataclass(frozen=True, eq=False)
class Scattering:
    """The inputs of shaders/scatter.frag."""

    salts: Pair
    size: Pair
    usable: Array
    shift: int
    tries: int
