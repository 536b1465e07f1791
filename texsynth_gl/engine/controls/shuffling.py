"""How randomness and pins act on the layout: which cells stay as in plain tiling, how far
samples are jittered, and which samples are pinned."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine import hashing, packing
from texsynth_gl.engine.axis import Axes
from texsynth_gl.engine.controls import pins
from texsynth_gl.engine.controls.fields import OutputField
from texsynth_gl.engine.controls.plain_tiling import PlainTiling
from texsynth_gl.image.filters import spread
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array


class Jitter(NamedTuple):
    """The random moves of one level's samples."""

    level: int
    amplitude: int  # in sixteenths of a pixel
    salt: int
    freedom: Array | None  # the source randomness over the atlas, which scales the amplitude


@dataclass(frozen=True, eq=False)
class Shuffling:
    """The controls over the coarsest level. A `samples` argument is a rectangle of its samples."""

    analysis: Analysis
    axes: Axes
    home: PlainTiling
    share: float  # of the cells that leave their home and take a placed patch
    salt: int
    jitters: tuple[Jitter, ...]  # from coarse to fine
    randomness: OutputField | None  # scales `share` and the jitter from place to place
    pinners: Sequence[pins.Pinner]

    @property
    def all_move(self) -> bool:
        """Whether every cell takes a placed patch, so that none needs its home."""
        return self.share == 1 and not self.randomness and not self.analysis.summary.modulated

    @property
    def jitter_freedom(self) -> Array | None:
        return self.jitters[0].freedom if self.jitters else None

    @cached_property
    def _cell_freedom(self) -> Array:
        """The least source randomness within a patch centred on each texel of the atlas."""
        summary = self.analysis.summary
        radius = (max(summary.patch) // 2) >> summary.working
        return spread(self.analysis.tables["freedom"], radius, np.minimum, summary.wrap)

    def homes(self, centres: Array, columns: Array, rows: Array) -> tuple[Array, Array]:
        """Each cell's position in the atlas under plain tiling, and whether the cell leaves it.

        `centres` is (..., 2) in the output, and `columns` and `rows` number the cells. Patches are
        placed as if every cell moved, so a stroke of randomness changes only the cells under it.
        """
        summary = self.analysis.summary
        x, y = (axis.fold(centres[..., i]) for i, axis in enumerate(self.axes))
        home = self.home.at(np.stack([x, y], -1))
        chance = np.full(x.shape, self.share, np.float32)
        if summary.modulated:
            u, v = ((home[..., i] % summary.size[i]) >> summary.working for i in (0, 1))
            chance *= self._cell_freedom[v, u, 0] / np.float32(255)
        if self.randomness:
            # The least of 5×5 points over the cell, so that a stroke of zero holds all it covers.
            (xs, i), (ys, j) = (np.unique(at, return_inverse=True) for at in (x, y))
            across, down = (np.arange(-2, 3) * side // 4 for side in summary.patch)
            places = (xs[:, None] + across).ravel(), (ys[:, None] + down).ravel()
            values = self.randomness.sample(summary.coarsest, *places)
            least = values.reshape(len(ys), 5, len(xs), 5).min((1, 3))
            chance *= least[j.reshape(x.shape), i.reshape(x.shape)] / np.float32(255)
        return home, hashing.unit(hashing.hash_at(columns, rows, self.salt)) < chance

    def still(self, samples: Rect) -> Array:
        """Which samples are painted with zero randomness."""
        assert self.randomness
        level = self.analysis.summary.coarsest
        return self.randomness.sample(level, *self._places(samples))[..., 0] == 0

    def _places(self, samples: Rect) -> tuple[Array, Array]:
        level, (across, down) = self.analysis.summary.coarsest, self.axes
        return across.local(level, samples.xs), down.local(level, samples.ys)

    def moves(self, jitter: Jitter, samples: Rect, freedom: Array | None = None) -> Array:
        """(H, W, 2): one level's jitter for these samples, in pixels. The frozen quilting scales
        it by `freedom`, a byte for each sample."""
        summary = self.analysis.summary
        columns, rows = (
            axis.wrapped(summary.coarsest, index) >> (jitter.level - summary.coarsest)
            for axis, index in zip(self.axes, (samples.xs, samples.ys), strict=True)
        )
        amplitude: Array | int = jitter.amplitude
        if self.randomness:
            xs = self.axes[0].local(jitter.level, columns)
            ys = self.axes[1].local(jitter.level, rows)
            values = self.randomness.sample(jitter.level, xs, ys)[..., 0]
            amplitude = hashing.modulate(np.asarray(amplitude, np.int64), values)
        if freedom is not None:
            amplitude = hashing.modulate(np.asarray(amplitude, np.int64), freedom)
        bits = hashing.hash_at(columns, rows[:, None], jitter.salt)
        move = np.stack(hashing.jitter(bits, np.asarray(amplitude, np.int64)), -1)
        lattice = summary.lattice
        return lattice.snap(move, lattice.phase(move)) if lattice else move

    def jitter(self, samples: Rect) -> Array | None:
        """The moves of all levels together, if there are any."""
        moves = [self.moves(jitter, samples) for jitter in self.jitters]
        return np.stack(moves).sum(0).astype(np.int32) if moves else None

    def pins(self, samples: Rect) -> Array | None:
        """The pins on these samples, or None if there are none."""
        if not self.pinners:
            return None
        level = self.analysis.summary.coarsest
        words = pins.gather(self.pinners, level, *self._places(samples))
        if words is None or not self.jitters or self.jitters[-1].level > level:
            return words
        # The samples of a feature that is left `free` take only the finest level's jitter.
        moved = np.stack(packing.unpack(words), -1) + self.moves(self.jitters[-1], samples)
        x, y = np.moveaxis(moved % self.analysis.summary.size, -1, 0)
        return np.where(words > packing.EXEMPT, packing.pack(x, y) | packing.EXEMPT, words)
