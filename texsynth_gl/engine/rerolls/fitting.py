"""Choosing a dab's patch, and the outline along which it differs least from what is there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from texsynth_gl.analysis.result import FORBIDDEN, Analysis
from texsynth_gl.engine.hashing import hash_at, unit
from texsynth_gl.engine.layout.costs import judged, step_costs
from texsynth_gl.engine.layout.inputs import Cutting
from texsynth_gl.engine.rerolls.dabs import Dab, directions
from texsynth_gl.image.filters import sideways
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

_SECTORS, _RADII = 64, 9  # of a rough outline, and the radii that it can take
_MOST_SECTORS, _MOST_RADII = 256, 33
_CHOICES = 12  # good patches that successive numbers step through, before chance deals them anew
_CHANCE = 0.1
_STAY = np.zeros((1, 2), np.int32)
# Costs, beside the mismatch with an unrelated patch.
_ALREADY_THERE = 3.0
_UNUSABLE = 100.0
_OTHER_LABEL = 1 / 64  # for each unit of difference in a guide's bytes

# The positions in the atlas that are shown at (..., 2) moves from a dab's centre.
Beneath = Callable[[Array], Array]


class Spot(NamedTuple):
    """What lies `beneath` a dab, and what the texture shows so many samples from it: None if
    anything is pinned there."""

    beneath: Beneath
    elsewhere: Callable[[Pair], Beneath | None]


class DabFit(NamedTuple):
    """What a dab is to show, within an `outline` that has a radius for each sector."""

    shown: Beneath
    outline: Array


def band_of(dab: Dab, sectors: int = _SECTORS, count: int = _RADII) -> tuple[Array, Array]:
    """The radii that its outline can take, and their (sectors, radii, 2) moves from its centre."""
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
    """The (N, 2) `centres` in the atlas that a dab chooses from, which are about `stride` apart."""

    analysis: Analysis
    centres: Array
    stride: int
    salt: int

    def patches(self, dab: Dab, beneath: Beneath, count: int) -> Array:
        """So many that suit the dab's number. No other number of its deal has any of them."""
        if dab.source:
            return np.array([dab.source])
        analysis, centres, band = self.analysis, self.centres, band_of(dab)[1]
        summary = analysis.summary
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

        deal, rank = divmod(dab.number, _CHOICES)
        salt = int(hash_at(np.array(dab.centre[:1]), np.array(dab.centre[1:]), self.salt)[0])
        costs += _CHANCE * unit(hash_at(np.arange(len(costs)), np.array([deal]), salt))
        found = [centres[costs.argmin()]]
        for _ in range(rank + (count - 1) * _CHOICES):
            gaps = np.abs(summary.shortest(centres - found[-1]))
            costs += np.maximum(gaps[:, 0], gaps[:, 1]) < max(dab.inner / 2, self.stride + 1)
            found.append(centres[costs.argmin()])
        # A small exemplar runs out of places, and then the best come round again.
        first = np.unique(found, axis=0, return_index=True)[1]
        return np.array(
            [found[n] for n in range(rank, len(found), _CHOICES) if n == rank or n in first]
        )


def fit(
    dab: Dab, offers: list[Beneath], cutting: Cutting, beneath: Beneath, spacing: int
) -> DabFit:
    """The offer that can best be cut in. The cut is sought about as finely as the samples lie."""
    sectors = min(4 * max(round(1.3 * dab.outer / spacing), 8), _MOST_SECTORS)
    count = min(max(round((dab.outer - dab.inner) / spacing), 2) + 1, _MOST_RADII)
    radii, band = band_of(dab, sectors, count)
    best, places = _best_cut(cutting, np.stack([offer(band) for offer in offers]), beneath(band))
    return DabFit(offers[best], (radii[places] + radii[places + 1]) / 2)


def _best_cut(cutting: Cutting, new: Array, old: Array) -> tuple[int, Array]:
    """Which of some (N, sectors, radii, 2) patches can best be cut as the layout cuts, and where.

    The cut is sought from both sides of each sector, half way round and more."""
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
    sums, sectors = np.stack(found), np.arange(half, 3 * half)
    best = int((sums[-1, 0].min(1) - sums[half, 0].min(1)).argmin())
    through = (
        sums[sectors, 0, best] + down[sectors % count, best] + sums[2 * count - sectors, 1, best]
    )
    return best, np.roll(through.argmin(1), half)
