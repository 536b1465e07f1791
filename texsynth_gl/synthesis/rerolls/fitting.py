"""Choosing a dab's patch, and the outline along which it differs least from what is there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from texsynth_gl.base.paths import sideways
from texsynth_gl.base.picture import Array
from texsynth_gl.synthesis.hashing import hash_at, unit
from texsynth_gl.synthesis.layout.costs import judged, step_costs
from texsynth_gl.synthesis.layout.inputs import Cutting
from texsynth_gl.synthesis.placement.catalogue import shortest
from texsynth_gl.synthesis.placement.cuts import cheapest_path, seam_error
from texsynth_gl.synthesis.placement.patches import Placement
from texsynth_gl.synthesis.rerolls.dabs import SECTORS, Dab, directions

_RADII = 9  # that an outline can take
_CHOICES = 12  # good patches that successive numbers step through, before chance deals them anew
_SHORTLIST = 4  # patches whose cuts are compared
_CHANCE = 0.1
# Costs, beside the mismatch with an unrelated patch.
_ALREADY_THERE = 3.0
_UNUSABLE = 100.0
_OTHER_LABEL = 1 / 64  # for each unit of difference in a guide's bytes


class Fit(NamedTuple):
    """A dab's patch. `shift` leads from the dab's own frame to the atlas; `outline` has a radius a
    sector."""

    shift: Array
    outline: Array


def fit(
    dab: Dab, placement: Placement, cutting: Cutting | None, beneath: Callable[[Array], Array]
) -> Fit:
    """`beneath` gives the atlas positions now shown at (..., 2) moves from the dab's centre."""
    radii = dab.inner + (dab.outer - dab.inner) * np.arange(_RADII) / (_RADII - 1)
    band = np.rint(directions()[:, None] * radii[:, None]).astype(np.int64)  # sector, radius, xy
    if dab.source:
        centres = np.array([dab.source])
    else:
        centres = _patches(dab, placement, band, beneath, _SHORTLIST if cutting else 1)
    if cutting:
        best, places = _best_cut(cutting, centres[:, None, None] + band, beneath(band))
        return Fit(centres[best], (radii[places] + radii[places + 1]) / 2)
    new, old = (np.moveaxis(places, -1, 0) for places in (centres[0] + band, beneath(band)))
    error = seam_error(placement.analysis, new, old)
    # Twice round, since the middle of such a path all but closes.
    path = cheapest_path(np.concatenate([error, error])[..., None])[0]
    return Fit(centres[0], radii[np.roll(path[SECTORS // 2 :][:SECTORS], SECTORS // 2)])


def _best_cut(cutting: Cutting, new: Array, old: Array) -> tuple[int, Array]:
    """Which of some (N, sectors, radii, 2) patches can best be cut as the layout cuts, and where.

    The cut is sought from both sides of each sector, half way round and more."""
    samples = judged(cutting, new, np.broadcast_to(old, new.shape))
    down, outwards, inwards = (
        step_costs(cutting, samples, np.roll(samples, -1, 2)).astype(np.int64).swapaxes(1, 2)
    )
    ahead, behind = np.zeros((2, 2 * SECTORS + 1, *down.shape[1:]), np.int64)
    for turn in range(2 * SECTORS):
        one, other = turn % SECTORS, (-1 - turn) % SECTORS
        ahead[turn + 1] = sideways(ahead[turn] + down[one], outwards[one], inwards[one])
        behind[turn + 1] = sideways(behind[turn], inwards[other], outwards[other]) + down[other]
    best, sectors = int(ahead[-1].min(1).argmin()), np.arange(SECTORS // 2, SECTORS * 3 // 2)
    places = (ahead[sectors, best] + behind[2 * SECTORS - sectors, best]).argmin(1)
    return best, np.roll(places, SECTORS // 2)


def _patches(
    dab: Dab, placement: Placement, band: Array, beneath: Callable[[Array], Array], count: int
) -> Array:
    """The centres of so many that suit the dab's number. No other number of its deal has any."""
    analysis, summary = placement.analysis, placement.analysis.summary
    centres = placement.in_line(placement.catalogue.points, dab.centre)
    ring = np.concatenate([band[::2, 2], band[1::2, -3]])
    spots = np.concatenate([band[::4, -1], band[2::4, 0] * 2 // 3, band[::8, 0] // 3, [(0, 0)]])

    def at(table: str, places: Array) -> Array:
        return analysis.at(table, places[..., 0], places[..., 1]).astype(np.int16)

    differences = at("look", centres[:, None] + ring) - at("look", beneath(ring))
    errors = (differences * differences).reshape(len(centres), -1).sum(1, np.int64)
    costs = errors / max(int(errors.sum()) // len(errors), 1)

    covered, shown = centres[:, None] + spots, beneath(spots)
    costs += _UNUSABLE * (~analysis.usable(covered[..., 0], covered[..., 1])).sum(1) / len(spots)
    if summary.guided:
        other = np.abs(at("look_guide", covered) - at("look_guide", shown))
        costs += _OTHER_LABEL * other.sum((1, 2)) / len(spots)
    # Carrying on any patch that is there would change nothing, and a near miss would make a twin.
    apart = np.abs(shortest(covered - shown, summary.size, summary.wrap)).max(2).min(1)
    costs += _ALREADY_THERE * (apart < max(dab.outer, min(summary.patch) / 2))

    deal, rank = divmod(dab.number, _CHOICES)
    salt = int(hash_at(np.array(dab.centre[:1]), np.array(dab.centre[1:]), placement.salt)[0])
    costs += _CHANCE * unit(hash_at(np.arange(len(costs)), np.array([deal]), salt))
    found = [centres[costs.argmin()]]
    for _ in range(rank + (count - 1) * _CHOICES):
        gaps = shortest(centres - found[-1], summary.size, summary.wrap)
        costs += np.abs(gaps).max(1) < max(dab.inner / 2, placement.catalogue.stride + 1)
        found.append(centres[costs.argmin()])
    # A small exemplar runs out of places, and then the best come round again.
    first = np.unique(found, axis=0, return_index=True)[1]
    return np.array(
        [found[n] for n in range(rank, len(found), _CHOICES) if n == rank or n in first]
    )
