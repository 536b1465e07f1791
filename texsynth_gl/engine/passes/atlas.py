"""What the passes of the layout share: positions in the atlas (shaders/atlas.glsl), and tables."""

from typing import NamedTuple, Self

import numpy as np

from texsynth_gl.analysis.result import DRIFT_SHIFT, Analysis
from texsynth_gl.engine.passes.variant import noise
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

Four = tuple[int, int, int, int]


class AtlasGeometry(NamedTuple):
    """Positions in the atlas and in its lattice. Points are (..., 2) pixels.

    The fields are the uniforms of atlas.glsl. A lattice is one or two waves, whose phases count a
    turn in 2**32 parts, so that whole turns fall away by overflow.
    """

    size: Pair
    period: Pair  # the size where the atlas tiles, or 0
    waves: tuple[int, ...] = (0, 0, 0, 0)  # for each wave, the phase of a pixel across and down
    turns: tuple[int, ...] = (0, 0, 0, 0)  # the move through one turn of each, in 32nds of a pixel
    drift: Array | None = None  # the photo's phases less the ideal lattice's, in 256ths of a turn
    drift_shift: int = 0  # from pixels to texels of `drift`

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
        """The points brought back from up to one period away, along the axes that tile."""
        period = np.array(self.period, np.int32)
        return (
            points + period * (points < 0) - period * (points >= period) if period.any() else points
        )

    def inside(self, points: Array) -> Array:
        """The points wrapped where the atlas tiles, and elsewhere moved to its nearest edge."""
        return np.clip(self.wrapped(points), 0, np.array(self.size, np.int32) - 1)

    def error(self, points: Array, wanted: Array) -> Array:
        """How far each point is from the `wanted` phases of both waves, in 4096ths of a turn."""
        assert self.drift is not None
        x, y = np.moveaxis(self.inside(points) >> self.drift_shift, -1, 0)
        phase = points @ np.reshape(self.waves, (2, 2)).T + (self.drift[y, x].astype(int) << 24)
        return (phase - wanted).astype(np.int32) >> 20

    def snapped(self, points: Array, error: Array) -> Array:
        """The points moved so as to cancel their `error`."""
        return points - (
            (error @ np.reshape(self.turns, (2, 2)) + (1 << 16)).astype(np.int32) >> 17
        )


def table(*rows: Array) -> Array:
    """Rows of (N, up to 4) numbers as one (rows, width, 4) int32 texture, padded with zeros.

    Its width is never a power of two, for which llvmpipe would compile each pass again.
    """
    result = np.zeros((len(rows), max(map(len, rows)) | 3, 4), np.int32)
    for line, row in zip(result, rows, strict=True):
        line[: len(row), : row.shape[1]] = row
    return result


def noise_atlas(size: Pair, lattice: bool) -> AtlasGeometry:
    """For trials: an atlas of twice this size that wraps across, with slanting courses or none."""
    width, height = 2 * size[0], 2 * size[1]
    if not lattice:
        return AtlasGeometry((width, height), (width, 0))
    waves, turns = (42949673, 386547057, 0, 0), (39, 351, 0, 0)  # 0.01 and 0.09 turns a pixel
    drift = noise((-(-width // 8), -(-height // 8)), 2, np.int8)
    return AtlasGeometry((width, height), (width, 0), waves, turns, drift, 3)


def padded(texels: Array) -> Array:
    """(H, W, C) texels with zeros after them, so that neither side is a power of two."""
    height, width, channels = texels.shape
    result = np.zeros((height | 3, width | 3, channels), texels.dtype)
    result[:height, :width] = texels
    return result
