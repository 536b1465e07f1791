"""A reroll is made of dabs: round patches, each of which fits in the exemplar."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from texsynth_gl.analysis.result import Summary
from texsynth_gl.engine.axis import Axes
from texsynth_gl.engine.controls.pins import PlacedFeature
from texsynth_gl.errors import InputError, warn
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array
from texsynth_gl.settings import Reroll

_BOUND = 1.5  # radii, beyond which nothing changes
_MOST_PATCHES = 16  # in a radius; a whole other seed serves better beyond that


class Dab(NamedTuple):
    """A round patch, in pixels of the canvas. The outline lies between `inner` and `outer`, and
    offsets may change within `free`. Each `number` gives another patch, unless its `source` is
    given."""

    centre: Pair
    inner: float
    outer: float
    free: float
    number: int
    source: Pair | None = None


@dataclass(frozen=True)
class Disc:
    """Dabs that lie within `whole`: itself alone, or enough to cover a `radius`, none much over the
    `largest`. They may be thousands, so they are made only when a window comes near."""

    whole: Dab
    radius: float = 0
    largest: float = 0
    outline: Pair = (0, 0)  # as in the rules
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
    """Each one's x, y and reach."""
    return np.array([(*dab.centre, dab.free) for dab in dabs], np.float64)


def discs_of(
    rerolls: Sequence[Reroll],
    summary: Summary,
    axes: Axes,
    scale: tuple[float, float],
    pixel: float,
) -> list[Disc]:
    """`pixel` is the size of the coarsest map's, on the canvas."""
    # A changed sample reaches the pixels of its neighbours, and a scaled pixel those of three more.
    margin = 2.2 * (1 << summary.finest) + max(axis.overhang(summary.finest) for axis in axes)
    if scale != (1, 1):
        margin += 1.5 * 3 * pixel / min(*scale, 1)
    discs, rules = [], summary.rules.dabs
    for reroll in rerolls:
        x, y = (math.floor((p + 0.5) / s) for p, s in zip(reroll.position, scale, strict=True))
        radius = reroll.radius / max(scale)
        if radius > _MOST_PATCHES * min(summary.patch):
            most = int(_MOST_PATCHES * min(summary.patch) * max(scale))
            raise InputError(f"`rerolls`: a radius can be at most {most} here; try another `seed`")
        if (free := _BOUND * radius - margin) < 1 << summary.finest:
            least = math.ceil((margin + (1 << summary.finest)) / _BOUND * max(scale))
            warn(f"`rerolls`: a radius under {least} changes nothing in this texture")
            continue
        whole = Dab((x, y), radius, radius, free, reroll.number)
        largest = min(summary.patch) * rules.largest / 100
        discs.append(Disc(whole, radius, largest, rules.outline, summary.rules.confined_dabs))
    return discs


def joining(features: Sequence[PlacedFeature], summary: Summary) -> Iterator[Disc]:
    """Each feature's surroundings, out to where they can best be cut."""
    for source, _, centre, inner, _, _, outer in features:
        if outer > inner + (2 << summary.finest):
            yield Disc(Dab(centre, inner, outer, outer + (4 << summary.finest), 0, source))


def _parts(radius: float, largest: float) -> Iterator[tuple[Pair, float]]:
    """Discs that cover one of this radius, none much over the `largest`."""
    if radius <= 1.3 * largest:
        yield (0, 0), radius
        return
    part = min(largest, radius / 2)
    step = int(1.3 * part)
    count = int(radius // step) + 1
    # In four interleaved rounds, so that none depends on a long chain of others.
    cells = [(i, j) for j in range(-count, count + 1) for i in range(-count, count + 1)]
    for i, j in sorted(cells, key=lambda cell: (cell[0] % 2, cell[1] % 2)):
        if (i * i + j * j) * step**2 <= radius**2:
            yield (i * step, j * step), part


def sector_of(dx: Array, dy: Array, sectors: int) -> Array:
    """By the way round a diamond, which needs no trigonometry and so is the same everywhere."""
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
