"""Choosing a dab's patch, and the round cut along which it differs least from what lies beneath."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from texsynth_gl.analysis.result import FORBIDDEN, Analysis
from texsynth_gl.engine.hashing import hash_at, unit
from texsynth_gl.engine.passes.cut_steps import CutParameters, judged, step_costs
from texsynth_gl.engine.rerolls.dabs import Dab, directions
from texsynth_gl.image.filters import sideways
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

_SECTORS, _RADII = 64, 9  # of the coarse polar grid on which patches are first compared
_MOST_SECTORS, _MOST_RADII = 256, 33  # of the fine one, on which the cut is sought
_CHOICES = 12  # successive numbers in a batch, which share one ranking of the candidates
_CHANCE = 0.1  # the largest random cost, which gives each batch another ranking
_STAY = np.zeros((1, 2), np.int32)
# Costs, in units of the mismatch with an average patch.
_ALREADY_THERE = 3.0  # for showing nearly what is there
_UNUSABLE = 100.0  # for a patch that is all masked out
_OTHER_LABEL = 1 / 64  # for each unit of difference in a guide's bytes

# What a dab's area shows: from (..., 2) offsets from the dab's centre to positions in the atlas.
Content = Callable[[Array], Array]


class Spot(NamedTuple):
    """The texture at a dab's place. `beneath` is what it shows there. `elsewhere` gives what it
    shows a number of samples away, or None if any sample there is pinned."""

    beneath: Content
    elsewhere: Callable[[Pair], Content | None]


class DabFit(NamedTuple):
    """What a dab shows, and its cut: the `outline` has a radius in pixels for each sector."""

    shown: Content
    outline: Array


def band_of(dab: Dab, sectors: int = _SECTORS, count: int = _RADII) -> tuple[Array, Array]:
    """The ring in which a dab's cut may run, as a polar grid: its `count` radii, and the
    (sectors, count, 2) offsets from the dab's centre."""
    radii = dab.inner + (dab.outer - dab.inner) * np.arange(count) / (count - 1)
    return radii, np.rint(directions(sectors)[:, None] * radii[:, None]).astype(np.int64)


def copyable(analysis: Analysis, level: int, x: Array, y: Array) -> Array:
    """Whether a dab's samples of this level may point at these positions in the atlas.

    A sample colours the pixels round it too, so it must keep as clear of what is masked out as
    correction does."""
    summary, usable = analysis.summary, analysis.usable(x, y)
    if not summary.rules.confined_dabs:
        return usable
    texels = analysis.texels(x, y, summary.shift(level) - summary.working)
    return usable & (analysis.look_up(f"descriptors{level}", texels)[..., 0] & FORBIDDEN == 0)


class DabCandidates(NamedTuple):
    """The patches that a dab chooses from: (N, 2) `centres` in the atlas, about `stride` apart."""

    analysis: Analysis
    centres: Array
    stride: int
    salt: int

    def patches(self, dab: Dab, beneath: Content, count: int) -> Array:
        """The centres of up to `count` patches that match what lies beneath the dab.

        Each reroll number should look different. So numbers come in batches of `_CHOICES`, and the
        numbers of one batch get different patches.
        """
        if dab.source:
            return np.array([dab.source])
        analysis, centres, band = self.analysis, self.centres, band_of(dab)[1]
        summary = analysis.summary
        # The look is compared in a `ring` where the cut will run, and the rest at `spots` all over.
        ring = np.concatenate([band[::2, 2], band[1::2, -3]])
        spots = np.concatenate([band[::4, -1], band[2::4, 0] * 2 // 3, band[::8, 0] // 3, [(0, 0)]])

        def at(table: str, places: Array, moves: Array = _STAY) -> Array:
            x, y = (places[..., i].astype(np.int32) + moves[:, i].astype(np.int32) for i in (0, 1))
            return analysis.at(table, x, y).astype(np.int16)

        differences = at("look", centres[:, None], ring) - at("look", beneath(ring))
        errors = (differences * differences).reshape(len(centres), -1).sum(1, np.int64)
        costs = errors / max(int(errors.sum()) // len(errors), 1)

        covered, shown = centres[:, None] + spots, beneath(spots)
        barred = ~copyable(analysis, summary.finest, covered[..., 0], covered[..., 1])
        costs += _UNUSABLE * barred.sum(1) / len(spots)
        if summary.guided:
            other = np.abs(at("look_guide", covered) - at("look_guide", shown))
            costs += _OTHER_LABEL * other.sum((1, 2)) / len(spots)
        # Carrying on a patch that is there would change nothing, and a near miss would make a twin.
        gaps = np.abs(summary.shortest(covered - shown))
        apart = np.maximum(gaps[..., 0], gaps[..., 1]).min(1)
        costs += _ALREADY_THERE * (apart < max(dab.outer, min(summary.patch) / 2))

        batch, rank = divmod(dab.number, _CHOICES)
        salt = int(hash_at(np.array(dab.centre[:1]), np.array(dab.centre[1:]), self.salt)[0])
        costs += _CHANCE * unit(hash_at(np.arange(len(costs)), np.array([batch]), salt))
        # Rank the candidates. Each winner puts a cost on those near it, so that the next differs.
        found = [centres[costs.argmin()]]
        for _ in range(rank + (count - 1) * _CHOICES):
            gaps = np.abs(summary.shortest(centres - found[-1]))
            costs += np.maximum(gaps[:, 0], gaps[:, 1]) < max(dab.inner / 2, self.stride + 1)
            found.append(centres[costs.argmin()])
        # This number takes every `_CHOICES`th of the ranking. A small exemplar runs out of places,
        # and then the best come round again; those repeats are left out.
        first = np.unique(found, axis=0, return_index=True)[1]
        return np.array(
            [found[n] for n in range(rank, len(found), _CHOICES) if n == rank or n in first]
        )


def fit(
    dab: Dab, contents: list[Content], cutting: CutParameters, beneath: Content, spacing: int
) -> DabFit:
    """Whichever of these contents can best be cut in, with its cut. The polar grid is about as
    fine as the samples, which lie `spacing` pixels apart."""
    sectors = min(4 * max(round(1.3 * dab.outer / spacing), 8), _MOST_SECTORS)
    count = min(max(round((dab.outer - dab.inner) / spacing), 2) + 1, _MOST_RADII)
    radii, band = band_of(dab, sectors, count)
    best, places = _best_cut(
        cutting, np.stack([content(band) for content in contents]), beneath(band)
    )
    return DabFit(contents[best], (radii[places] + radii[places + 1]) / 2)


def _best_cut(cutting: CutParameters, new: Array, old: Array) -> tuple[int, Array]:
    """The index of the patch with the cheapest round cut, and that cut's radius index by sector.

    `new` is (N, sectors, radii, 2) positions in the atlas, and `old` the same for what lies
    beneath. The cut has no start, so costs are summed both ways round, for one and a half turns.
    Each sector then takes the radius at which the two sums together are least.
    """
    samples = judged(cutting, new, np.broadcast_to(old, new.shape), cutting.weights)
    down, outwards, inwards = (
        step_costs(cutting, samples, np.roll(samples, -1, 2)).astype(np.int64).swapaxes(1, 2)
    )
    count, half = len(down), len(down) // 2
    # Both ways at once. Going back, a sector's step down is taken on the way to the next.
    ahead, back = np.arange(3 * half) % count, (-1 - np.arange(3 * half)) % count
    steps = (
        np.stack(pair, 1)
        for pair in (
            (down[ahead], down[(back + 1) % count]),
            (outwards[ahead], inwards[back]),
            (inwards[ahead], outwards[back]),
        )
    )
    found = [np.zeros((2, *down.shape[1:]), np.int64)]
    for onwards, rightwards, leftwards in zip(*steps, strict=True):
        found.append(sideways(found[-1] + onwards, rightwards, leftwards))
    # The first half turn only lets the sums settle; the whole turn after it is what counts.
    sums, sectors = np.stack(found), np.arange(half, 3 * half)
    best = int((sums[-1, 0].min(1) - sums[half, 0].min(1)).argmin())
    through = (
        sums[sectors, 0, best] + down[sectors % count, best] + sums[2 * count - sectors, 1, best]
    )
    return best, np.roll(through.argmin(1), half)
