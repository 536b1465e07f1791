"""Weeding: taking away the things that a cut could not go round.

Two patches often leave no way between their things, such as flowers on grass. Bare ground there is
never noticed, whereas half a flower is seen at once. analysis/shapes/weeding.py makes the table.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.gl.targets import NO_PINS, WORDS, RenderTarget
from texsynth_gl.engine.passes.field import noise_field
from texsynth_gl.engine.passes.variant import FAR, Variant, noise, result_of
from texsynth_gl.engine.stages import Keep, Stage
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.rules import HALVED, PROBES

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device

ASTRAY = 4  # samples by which bending, or a tile's end, may move a part of a patch


class WeedParameters(NamedTuple):
    """The uniforms of weed.frag that are the same for every window."""

    # For each texel: the move to its thing's next probe, or HALVED; and a move to bare ground.
    things: Array
    shift: int  # from pixels of the atlas to texels of `things`
    size: Pair  # of the atlas
    level: int  # the number of the coarsest level
    reach: int  # the most samples from a part of a thing to one of its probes


class WeedPass(NamedTuple):
    """The blocks of `rect` without their cut things. The `field` reaches further all round."""

    rect: Rect
    field: Buffer
    weeding: WeedParameters
    spared: Array | None  # a byte for each sample, which is not 0 if the sample must stay

    def on_gl(self, device: "Device") -> RenderTarget:
        rect, field, weeding, spared = self
        blocks = device.borrow(rect.size, 4, WORDS)
        uniforms = device.uniforms_of(weeding) | {
            "field": device.texture_of(field.data),
            "corner": (2 * (rect.x - field.rect.x), 2 * (rect.y - field.rect.y)),
            "spared": device.optional(spared, NO_PINS),
        }
        device.draw(blocks, uniforms, *device.programs(WeedVariant(), weeding.size))
        return blocks

    def on_numpy(self) -> Array:
        rect, field, weeding, spared = self
        samples = packing.from_blocks(field.data)
        part = rect.moved(-field.rect.x, -field.rect.y).scaled(2, 2)
        words = _weeded(weeding, samples, part)
        if spared is not None:
            words = np.where(spared, samples[part.within()], words)
        return packing.to_blocks(words)


class WeedVariant(Variant):
    def trial(self, backend: Backend, size: Pair) -> Array:
        field = noise_field(Rect(*FAR, 24, 21), size, 2)
        blocks = field.rect.grown(-2)
        things = noise((-(-size[0] // 2), -(-size[1] // 2)), 4, np.int8)
        things = np.where(things < -120, (HALVED, 0, 0, 0), things % 3 - 1).astype(np.int8)
        spared = noise(blocks.scaled(2, 2).size, 1, np.uint8)[..., 0] // 240
        weeding = WeedParameters(things, 1, size, 1, 3)
        return result_of(backend, WeedPass(blocks, field, weeding, spared))


class WeedingStage(Stage):
    """The weeded blocks of the coarsest level.

    Each function in `sparing` says which samples of a rectangle must stay as they are.
    """

    keep = Keep.NEVER

    def __init__(
        self, weeding: WeedParameters, owned: Stage, sparing: Sequence[Callable[[Rect], Array]]
    ) -> None:
        self.inputs, self.recipe = (owned,), object()
        self._weeding, self._sparing = weeding, sparing

    def needs(self, rect: Rect) -> tuple[Rect]:
        return (rect.grown(-(-self._weeding.reach // 2)),)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        masks = [spare(rect.scaled(2, 2)) for spare in self._sparing]
        spared = np.any(masks, 0).astype(np.uint8) if masks else None
        return backend.apply(WeedPass(rect, inputs[0], self._weeding, spared))


def _weeded(weeding: WeedParameters, field: Array, part: Rect) -> Array:
    """This `part` of the (H, W) words of a `field`, with bare ground in place of each cut thing.

    A thing is whole if the field goes on showing the same patch at each probe on the thing's
    outline.
    """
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
        cut |= going & (np.minimum(off, size - off).max(1) > ASTRAY << level)
        probe = probe + (thing_at(inside(probe))[:, :2] << shift)
        going &= (probe != first).any(1)
    words[y[cut], x[cut]] = packing.pack(*inside(u + (thing[:, 2:] << shift))[cut].T)
    return words


def laid_whole(
    weeding: WeedParameters, old: Array, new: Array, covered: Array, room: Array
) -> Array:
    """For rerolls: the `new` words where they have `covered` the `old`, with no thing of either
    cut.

    An old thing that reaches beyond the covered samples stays whole. A new thing that the old
    one would touch is taken away, unless there is `room` for it to lie beneath.
    """

    def within(words: Array, shown: Array) -> Array:
        size, rim = np.array(weeding.size), weeding.reach
        # Where nothing is shown, the patch is moved so far that no probe finds it.
        points = np.stack(packing.unpack(np.pad(words, rim, "edge")), -1)
        points += size // 2 * ~np.pad(shown, rim)[..., None]
        field = packing.pack(*np.moveaxis(points % size, -1, 0))
        return _weeded(weeding, field, Rect(rim, rim, *words.shape[::-1]))

    old = old & packing.POSITION
    free = covered & (within(old, covered) == old)
    return np.where(free, within(new, free | covered & room), old)
