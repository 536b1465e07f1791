"""Taking cut things away: shaders/weed.frag."""

import numpy as np

from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.rules import HALVED, PROBES
from texsynth_gl.synthesis import packing
from texsynth_gl.synthesis.backend import Buffer
from texsynth_gl.synthesis.layout.inputs import Weeding

_ASTRAY = 4


def weed(field: Buffer, rect: Rect, weeding: Weeding, spared: Array | None) -> Array:
    shift, level, size = weeding.shift, weeding.level, np.array(weeding.size, np.int32)
    everything, samples = packing.from_blocks(field.data), rect.scaled(2, 2)
    corner = samples.x - 2 * field.rect.x, samples.y - 2 * field.rect.y
    words = everything[Rect(*corner, *samples.size).within()].copy()

    def inside(points: Array) -> Array:
        return np.clip(points + size * (points < 0) - size * (points >= size), 0, size - 1)

    def thing_at(points: Array) -> Array:
        x, y = np.moveaxis(points >> shift, -1, 0)
        return weeding.things[y, x].astype(np.int32)

    u = np.stack(packing.unpack(words), -1)
    thing = thing_at(u)
    loose = thing[..., 2:].any(2) & (words & ~packing.POSITION == 0)
    y, x = np.nonzero(loose if spared is None else loose & (spared == 0))
    places, u, thing = np.column_stack([x, y]) + corner, u[y, x], thing[y, x]

    cut = thing[:, 0] == HALVED
    first = ((u >> shift) + thing[:, :2] << shift) + (1 << shift >> 1)
    probe, going = first, ~cut
    for _ in range(PROBES):
        steps = (probe - u + (1 << level >> 1) >> level).clip(-weeding.reach, weeding.reach)
        columns, rows = (places + steps).T
        shown = np.stack(packing.unpack(everything[rows, columns]), -1)
        off = np.abs(shown - inside(u + (steps << level)))
        cut |= going & (np.minimum(off, size - off).max(1) > _ASTRAY << level)
        probe = probe + (thing_at(inside(probe))[:, :2] << shift)
        going &= (probe != first).any(1)
    words[y[cut], x[cut]] = packing.pack(*inside(u + (thing[:, 2:] << shift))[cut].T)
    return packing.to_blocks(words)
