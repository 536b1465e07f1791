"""Splitting rerolls into dabs: round patches, each small enough to be copied from the exemplar."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from texsynth_gl.analysis.result import Summary
from texsynth_gl.engine.axis import Axes
from texsynth_gl.engine.controls.pins import PlacedFeature
from texsynth_gl.engine.controls.tiling import on_canvas
from texsynth_gl.errors import InputError, warn
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array
from texsynth_gl.settings import Reroll

_BOUND = 1.5  # times a reroll's radius, beyond which no pixel may change
_MOST_PATCHES = 16  # patches in a reroll's radius; beyond that, another seed serves better


class Dab(NamedTuple):
    """A round patch, in pixels of the canvas."""

    centre: Pair
    inner: float  # the least radius of its cut
    outer: float  # and the most
    free: float  # the radius within which evening may change
    number: int  # each number picks another patch
    source: Pair | None = None  # or the patch is given, by its centre in the atlas


@dataclass(frozen=True)
class Disc:
    """The dabs of one reroll, or of one feature's surroundings, which all lie within `whole`.

    They may be thousands, so they are listed only when a window comes near.
    """

    whole: Dab
    radius: float = 0  # that the dabs cover; with 0, `whole` is the only dab
    largest: float = 0  # about the largest radius of a dab
    outline: Pair = (0, 0)  # as in `Dabs.outline`
    confined: bool = False  # whether a dab whose centre lies beyond `whole.free` is left out

    @cached_property
    def dabs(self) -> list[Dab]:
        if not self.radius:
            return [self.whole]
        (x, y), dabs = self.whole.centre, []
        for (dx, dy), part in _parts(self.radius, self.largest):
            free = min(self.whole.free - math.sqrt(dx * dx + dy * dy), 2 * part)
            outer = min(self.outline[1] / 100 * part, free)
            inner = min(self.outline[0] / 100 * part, 0.8 * outer)
            if free > 0 or not self.confined:
                dabs.append(Dab((x + dx, y + dy), inner, outer, free, self.whole.number))
        return dabs

    @cached_property
    def bounds(self) -> Array:
        return bounds_of(self.dabs)


def bounds_of(dabs: Sequence[Dab]) -> Array:
    """(N, 3): each dab's x, y, and the radius within which it changes anything."""
    return np.array([(*dab.centre, dab.free) for dab in dabs], np.float64)


def margin_of(summary: Summary, axes: Axes, scale: tuple[float, float], pixel: float) -> float:
    """How far from a changed sample the output may change, in pixels of the canvas.

    `pixel` is the size of the coarsest map's pixels, in the same unit.
    """
    # A changed sample reaches the pixels of its neighbours, and a scaled pixel those of three more.
    margin = 2.2 * (1 << summary.finest) + max(axis.overhang(summary.finest) for axis in axes)
    return margin + (1.5 * 3 * pixel / min(*scale, 1) if scale != (1, 1) else 0)


def discs_of(
    rerolls: Sequence[Reroll], summary: Summary, scale: tuple[float, float], margin: float
) -> list[Disc]:
    """A disc for each reroll that is large enough to change something. See `margin_of`."""
    discs, rules = [], summary.rules.dabs
    for reroll in rerolls:
        radius = reroll.radius / max(scale)
        if radius > _MOST_PATCHES * min(summary.patch):
            most = int(_MOST_PATCHES * min(summary.patch) * max(scale))
            raise InputError(f"`rerolls`: a radius can be at most {most} here; try another `seed`")
        if (free := _BOUND * radius - margin) < 1 << summary.finest:
            least = math.ceil((margin + (1 << summary.finest)) / _BOUND * max(scale))
            warn(f"`rerolls`: a radius under {least} changes nothing in this texture")
            continue
        whole = Dab(on_canvas(reroll.position, scale), radius, radius, free, reroll.number)
        largest = min(summary.patch) * rules.largest / 100
        discs.append(Disc(whole, radius, largest, rules.outline, summary.rules.confined_dabs))
    return discs


def joining(features: Sequence[PlacedFeature], summary: Summary) -> Iterator[Disc]:
    """A dab for each feature, which shows the feature's own surroundings out to the best cut."""
    for source, _, centre, inner, _, _, outer in features:
        if outer > inner + (2 << summary.finest):
            yield Disc(Dab(centre, inner, outer, outer + (4 << summary.finest), 0, source))


def _parts(radius: float, largest: float) -> Iterator[tuple[Pair, float]]:
    """The offsets and radii of discs that cover one of this `radius`, none much over `largest`."""
    if radius <= 1.3 * largest:
        yield (0, 0), radius
        return
    part = min(largest, radius / 2)
    step = int(1.3 * part)  # under √2 radii, so that the discs leave no gaps
    count = int(radius // step) + 1
    # In four interleaved rounds, so that none depends on a long chain of others.
    cells = [(i, j) for j in range(-count, count + 1) for i in range(-count, count + 1)]
    for i, j in sorted(cells, key=lambda cell: (cell[0] % 2, cell[1] % 2)):
        if (i * i + j * j) * step**2 <= radius**2:
            yield (i * step, j * step), part


def sector_of(dx: Array, dy: Array, sectors: int) -> Array:
    """Which of so many sectors each offset from a centre lies in.

    The angle is measured along a diamond and not a circle. That needs no trigonometry, so every
    machine gets the same result.
    """
    quarter = sectors // 4
    along = quarter * np.abs(dy) // np.maximum(np.abs(dx) + np.abs(dy), 1)
    half = np.where(dx >= 0, along, 2 * quarter - 1 - along)
    return np.where(dy >= 0, half, sectors - 1 - half)


def directions(sectors: int) -> Array:
    """(sectors, 2) unit vectors, through the middle of each sector."""
    turn = (np.arange(sectors) + 0.5) * 4 / sectors
    x = np.abs(turn - 2) - 1
    y = (1 - np.abs(x)) * np.where(turn < 2, 1, -1)
    return np.stack([x, y], -1) / np.sqrt(x * x + y * y)[:, None]
