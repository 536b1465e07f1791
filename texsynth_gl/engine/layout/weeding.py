"""Taking away the things that a cut could not go round.

Two patches often leave no way between their things. Bare ground there is never noticed, and half
a flower is at once.
"""

from collections.abc import Callable, Sequence

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.layout.inputs import Weeding
from texsynth_gl.engine.stages import Keep, Stage
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.rules import HALVED, PROBES

_ASTRAY = 4


class WeedingStage(Stage):
    """The blocks of the coarsest level. Each of `sparing` says which samples must stay."""

    keep = Keep.NEVER

    def __init__(
        self, weeding: Weeding, owned: Stage, sparing: Sequence[Callable[[Rect], Array]]
    ) -> None:
        self.inputs, self.recipe = (owned,), object()
        self._weeding, self._sparing = weeding, sparing

    def needs(self, rect: Rect) -> tuple[Rect]:
        return (rect.grown(-(-self._weeding.reach // 2)),)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        masks = [spare(rect.scaled(2, 2)) for spare in self._sparing]
        spared = np.any(masks, 0).astype(np.uint8) if masks else None
        return Buffer(backend.weed(inputs[0], rect, self._weeding, spared), rect, rect)


def weeded(weeding: Weeding, field: Array, part: Rect) -> Array:
    """shaders/weed.frag, for this `part` of a field of samples."""
    shift, level, size = weeding.shift, weeding.level, np.array(weeding.size, np.int32)
    words = field[part.within()].copy()

    def inside(points: Array) -> Array:
        return np.clip(points + size * (points < 0) - size * (points >= size), 0, size - 1)

    def thing_at(points: Array) -> Array:
        x, y = np.moveaxis(points >> shift, -1, 0)
        return weeding.things[y, x].astype(np.int32)

    u = np.stack(packing.unpack(words), -1)
    thing = thing_at(u)
    y, x = np.nonzero(thing[..., 2:].any(2) & (words & ~packing.POSITION == 0))
    places, u, thing = np.column_stack([x, y]) + part.origin, u[y, x], thing[y, x]

    cut = thing[:, 0] == HALVED
    first = ((u >> shift) + thing[:, :2] << shift) + (1 << shift >> 1)
    probe, going = first, ~cut
    for _ in range(PROBES):
        steps = (probe - u + (1 << level >> 1) >> level).clip(-weeding.reach, weeding.reach)
        columns, rows = (places + steps).T
        shown = np.stack(packing.unpack(field[rows, columns]), -1)
        off = np.abs(shown - inside(u + (steps << level)))
        cut |= going & (np.minimum(off, size - off).max(1) > _ASTRAY << level)
        probe = probe + (thing_at(inside(probe))[:, :2] << shift)
        going &= (probe != first).any(1)
    words[y[cut], x[cut]] = packing.pack(*inside(u + (thing[:, 2:] << shift))[cut].T)
    return words


def laid_whole(weeding: Weeding, old: Array, new: Array, covered: Array, room: Array) -> Array:
    """The `new` samples where they have `covered` the old ones, without cutting a thing of either.

    An old thing that reaches beyond them stays whole, and a new one that it would touch is taken
    away, unless there is `room` for it to lie beneath.
    """

    def within(words: Array, shown: Array) -> Array:
        size, rim = np.array(weeding.size), weeding.reach
        # Where nothing is shown, the patch is moved so far that no probe finds it.
        points = np.stack(packing.unpack(np.pad(words, rim, "edge")), -1)
        points += size // 2 * ~np.pad(shown, rim)[..., None]
        field = packing.pack(*np.moveaxis(points % size, -1, 0))
        return weeded(weeding, field, Rect(rim, rim, *words.shape[::-1]))

    old = old & packing.POSITION
    free = covered & (within(old, covered) == old)
    return np.where(free, within(new, free | covered & room), old)
