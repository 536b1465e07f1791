"""Laying dabs over a sheet of coordinates, each on top of the dabs before it."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine import packing
from texsynth_gl.engine.axis import Axes
from texsynth_gl.engine.backend import Backend
from texsynth_gl.engine.layout.interface import PatchLayout
from texsynth_gl.engine.passes.lay import laid
from texsynth_gl.engine.passes.weed import laid_whole
from texsynth_gl.engine.rerolls.dabs import Dab, Disc, bounds_of, sector_of
from texsynth_gl.engine.rerolls.fitting import Content, DabFit, Spot, copyable
from texsynth_gl.image.geometry import Pair, Rect, short_way
from texsynth_gl.image.picture import Array

Index = tuple[int, int]  # of a disc, and of a dab in it


class Rerolls:
    """The dabs of all of a texture's rerolls.

    `plain` gives the words of the finest sheet without any dabs, and `spared` is a mask of the
    pixels of a photo that must not change. `fits` holds each dab's patch and cut, which are found
    once, when a window first shows the dab.
    """

    def __init__(
        self,
        discs: Sequence[Disc],
        analysis: Analysis,
        layout: PatchLayout,
        axes: Axes,
        plain: Callable[[Backend, Rect], Array],
        spared: Array | None,
    ) -> None:
        self._layout, self._spared = layout, spared
        self.discs, self._analysis, self._axes, self._plain = discs, analysis, axes, plain
        self._summary = analysis.summary
        self._bounds = bounds_of([disc.whole for disc in discs])
        self.recipe = object()
        self.fits: dict[Index, DabFit] = {}

    def inherit(self, earlier: "Rerolls") -> None:
        """Take over the fits of the leading discs that an `earlier` texture has too. Its sheets
        must be the same as this one's."""
        alike = [one == other for one, other in zip(self.discs, earlier.discs, strict=False)]
        count = [*alike, False].index(False)
        if count == len(self.discs) == len(earlier.discs):
            self.fits = earlier.fits  # shared, since the next edit may start from either of the two
        else:
            self.fits = {
                index: fit for index, fit in earlier.fits.copy().items() if index[0] < count
            }

    def near(self, level: int, samples: Rect) -> list[Index]:
        """The dabs that may touch these samples."""
        return [
            (disc, dab)
            for disc in self._touching(self._bounds, level, samples)
            for dab in self._touching(self.discs[disc].bounds, level, samples)
        ]

    def _touching(self, bounds: Array, level: int, samples: Rect) -> list[int]:
        """The indices of those (x, y, radius) `bounds` that come near these samples."""
        touching = np.ones(len(bounds), bool)
        for i, axis in enumerate(self._axes):
            ends = np.array([samples.origin[i], samples.origin[i] + samples.size[i] - 1])
            low, high = axis.position(level, ends)
            gaps = bounds[:, i].astype(np.int64) - (low + high) // 2
            gaps = short_way(gaps, axis.period, axis.period > 0)
            touching &= np.abs(gaps) <= bounds[:, 2] + (high - low) // 2 + (4 << level)
        return np.flatnonzero(touching).tolist()

    def _dab(self, index: Index) -> Dab:
        return self.discs[index[0]].dabs[index[1]]

    def free(self, level: int, samples: Rect) -> Array | None:
        """A mask of the samples whose evening a dab may change, or None if there are none."""
        free = np.zeros(samples.size[::-1], bool)
        for index in self.near(level, samples):
            block, dx, dy = self._around(index, level, samples)
            free[block] |= dx * dx + dy * dy <= self._dab(index).free ** 2
        free &= self._changeable(level, samples)
        return free if free.any() else None

    def words(self, backend: Backend, level: int, samples: Rect) -> Array:
        """A word for each of these samples: pinned to its dab's patch if one covers it, and
        marked as a seam if one is near. Dabs are fitted first if need be."""
        indices = self.near(level, samples)
        self._fit_all(backend, indices)
        return self._words(level, samples, {index: self.fits[index] for index in indices})

    def _changeable(self, level: int, samples: Rect) -> Array:
        """A mask of the samples that a dab may cover: all but those on a photo's spared pixels."""
        if self._spared is None:
            return np.ones(samples.size[::-1], bool)
        (across, down), (height, width) = self._axes, self._spared.shape
        xs, ys = across.local(level, samples.xs), down.local(level, samples.ys)
        rim = 3 << self._summary.finest
        near = ((ys >= -rim) & (ys < height + rim))[:, None] & (xs >= -rim) & (xs < width + rim)
        return ~(near & self._spared.take(ys, 0, mode="clip").take(xs, 1, mode="clip"))

    def _around(
        self, index: Index, level: int, samples: Rect
    ) -> tuple[tuple[Array, ...], Array, Array]:
        """A NumPy index to the samples in a dab's bounding square, and their x and y offsets
        from the dab's centre in pixels."""
        dab, found = self._dab(index), []
        for axis, along, centre in zip(
            self._axes, (samples.xs, samples.ys), dab.centre, strict=True
        ):
            gaps = short_way(axis.position(level, along) - centre, axis.period, axis.period > 0)
            inside = np.flatnonzero(np.abs(gaps) <= dab.free + (2 << level))
            found.append((inside, gaps[inside]))
        (columns, dx), (rows, dy) = found
        return np.ix_(rows, columns), dx[None, :], dy[:, None]

    def _words(self, level: int, samples: Rect, fits: Mapping[Index, DabFit]) -> Array:
        words, summary = np.zeros(samples.size[::-1], np.uint32), self._summary
        changeable = self._changeable(level, samples)
        for index, (shown, outline) in fits.items():
            block, dx, dy = self._around(index, level, samples)
            squared = dx * dx + dy * dy
            sources = np.moveaxis(shown(np.stack(np.broadcast_arrays(dx, dy), -1)), -1, 0)
            x, y = (
                u % size if wraps else np.clip(u, 0, size - 1)
                for u, size, wraps in zip(sources, summary.size, summary.wrap, strict=True)
            )
            inside = squared <= outline[sector_of(dx, dy, len(outline))] ** 2
            inside &= copyable(self._analysis, level, x, y) & changeable[block]
            # The whole disc is marked as seam, which is harmless where there is none.
            marked = squared <= (self._dab(index).outer + 1.45 * (1 << level)) ** 2
            own = packing.pack(x, y) | packing.PINNED
            words[block] = np.where(inside, own, words[block]) | marked * packing.SEAM
        return words

    def _square(self, index: Index) -> Rect:
        """The rectangle of the finest level's samples that holds a dab."""
        dab, level = self._dab(index), self._summary.finest
        reach = max(int(dab.outer) + 2, 0)  # unless dabs are confined, `outer` may be negative
        x, y = (
            axis.nearest(level, np.array([centre - reach, centre + reach]))
            for axis, centre in zip(self._axes, dab.centre, strict=True)
        )
        return Rect.between(x[0], y[0], x[1] + 1, y[1] + 1)

    def _fit_all(self, backend: Backend, indices: Sequence[Index]) -> None:
        """Fit these dabs. A dab is fitted to what lies beneath it, so earlier dabs there come
        first."""
        level = self._summary.finest
        beneath: dict[Index, list[Index]] = {}
        waiting = list(indices)
        while waiting:
            if (index := waiting.pop()) not in self.fits and index not in beneath:
                beneath[index] = [i for i in self.near(level, self._square(index)) if i < index]
                waiting += beneath[index]
        for index in sorted(beneath):
            self.fits[index] = self._fit(backend, index, beneath[index])

    def _fit(self, backend: Backend, index: Index, beneath: list[Index]) -> DabFit:
        """Fit one dab to the plain sheet with the dabs `beneath` laid on it."""
        dab, square, level = self._dab(index), self._square(index), self._summary.finest

        def elsewhere(move: Pair) -> Content | None:
            words = self._plain(backend, square.moved(*move))
            return None if (words & packing.PINNED).any() else shown(words)

        shown = partial(_content_of, self._axes, level, dab.centre, square)
        words = laid(
            self._plain(backend, square),
            self._words(level, square, {i: self.fits[i] for i in beneath}),
        )
        fit = self._layout.fit(dab, Spot(shown(words), elsewhere))
        if not self._layout.weeding:
            return fit
        own, room = self._words(level, square, {index: fit}), np.zeros(words.shape, bool)
        if dab.source:  # a feature's own thing stays, even if an old thing overlaps it
            block, dx, dy = self._around(index, level, square)
            room[block] = dx * dx + dy * dy < (2 * dab.inner) ** 2
        covered = own & packing.PINNED != 0
        return DabFit(
            shown(laid_whole(self._layout.weeding, words, own, covered, room)), fit.outline
        )


def _content_of(axes: Axes, level: int, centre: Pair, square: Rect, words: Array) -> Content:
    """What a `square` of samples' words shows, by offsets from `centre`. Each pixel continues
    the patch of its nearest sample."""

    def shown(moves: Array) -> Array:
        places = np.moveaxis(moves + centre, -1, 0)
        nearest = [
            axis.nearest(level, place).clip(first, first + count - 1)
            for axis, place, first, count in zip(
                axes, places, square.origin, square.size, strict=True
            )
        ]
        middles = [axis.position(level, i) for axis, i in zip(axes, nearest, strict=True)]
        sources = packing.unpack(words[nearest[1] - square.y, nearest[0] - square.x])
        return np.stack([sources[i] + places[i] - middles[i] for i in (0, 1)], -1)

    return shown
