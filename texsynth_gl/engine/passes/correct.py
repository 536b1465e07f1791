"""Correction: each sample on a seam takes the candidate that looks most like its surroundings.

After Lefebvre and Hoppe 2005, sections 3.1 and 3.3. shaders/match.glsl has the costs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from texsynth_gl.analysis.result import FORBIDDEN
from texsynth_gl.engine import hashing, packing
from texsynth_gl.engine.backend import Backend
from texsynth_gl.engine.gl.targets import WORDS, RenderTarget
from texsynth_gl.engine.passes import field as nb
from texsynth_gl.engine.passes.field import (
    TRIAL_BLOCKS,
    WALK_CHOICES,
    Neighbours,
    PyramidLevel,
    field_uniforms,
    noise_field,
    noise_level,
)
from texsynth_gl.engine.passes.variant import Program, Variant, noise
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device

# The quadrant of each block that is corrected, in turn. In this order the padding grows slowest.
SUBPASSES = ((0, 0), (1, 0), (1, 1), (0, 1))
FORBIDDEN_BIT = np.uint32(FORBIDDEN)  # in a descriptor's first word
NEVER = 1 << 29  # the cost of a forbidden texel, which is more than all other costs
CONTENT = 256  # a guide cost too small to be worth breaking a patch for


class CorrectPass(NamedTuple):
    """All of a level's passes, over a field that covers `rect`.

    The result is wrong near its edges, by as far as `levels.padding` says.
    """

    rect: Rect
    field: Any
    level: PyramidLevel
    target: Array | None  # the wanted labels, as a word for each corner between samples

    def on_gl(self, device: "Device") -> RenderTarget:
        rect, field, level, target = self
        variant = CorrectVariant(level.walks_everywhere, target is not None, level.sketched)
        shaders = device.programs(variant, level.size)
        uniforms = field_uniforms(level, rect.scaled(2, 2)) | {
            "descriptors": device.table(level.descriptors),
            "jumps": device.table(level.jumps),
            "shift": level.shift,
            "direct_weight": level.direct_weight,
            "mends": int(level.mends),
            "penalty": level.penalty,
            "moves": device.table(level.walk),
            "steps": 0 if level.walk is None else len(level.walk),
            "guide": device.table(level.guide),
            "target": None if target is None else device.upload(target),
            "guide_weight": level.guide_weight,
        }
        # Each subpass reads the last one's target, and writes to the other.
        targets = [device.borrow(rect.size, 4, WORDS) for _ in range(2)]
        for number, (salt, quadrant) in enumerate(product(level.pass_salts, SUBPASSES)):
            uniforms |= {"field": device.texture_of(field), "quadrant": quadrant, "salt": salt}
            field = targets[number % 2]
            device.draw(field, uniforms, *shaders, crowded=level.crowded)
        return field

    def on_numpy(self) -> Array:
        rect, field, level, target = self
        neighbours = Neighbours(packing.from_blocks(field), rect, level)
        samples = rect.scaled(2, 2)
        columns = level.axes[0].wrapped(level.number, samples.xs)
        rows = level.axes[1].wrapped(level.number, samples.ys)
        for salt in level.pass_salts:
            for qx, qy in SUBPASSES:
                quadrant = slice(qy, None, 2), slice(qx, None, 2)
                own = neighbours.words[quadrant]
                x, y = neighbours.coherent(*quadrant)
                forbidden = np.where(own & packing.EXEMPT, np.uint32(0), FORBIDDEN_BIT)
                # Only samples on a seam, on a forbidden texel or on the wrong label are searched.
                active = neighbours.differ((x, y)) & level.mends
                active |= _at(level.descriptors, level, x[0], y[0])[..., 0] & forbidden != 0
                aim = None
                if target is not None:
                    corners = target[:-1, :-1], target[:-1, 1:], target[1:, :-1], target[1:, 1:]
                    aim = _unpack(np.concatenate([corner[quadrant] for corner in corners], 2))
                    active |= _guide_cost(level, aim, x[0], y[0]) > CONTENT
                active &= own & packing.PINNED == 0

                search = _Search(level, forbidden[active], None if aim is None else aim[active])
                x, y = search.consider_coherent(x[:, active], y[:, active])
                walks = np.full(len(search.x), level.walks_everywhere)
                if level.sketched and aim is not None:
                    walks |= aim[active].any(-1)
                if not level.walks_everywhere:
                    for i in range(nb.SOUTH + 1):
                        search.consider_jump(*search.jump_from(x[i], y[i]), ~walks)
                if level.walk is not None and walks.any():
                    hashes = hashing.hash_at(columns[qx::2], rows[qy::2, None], salt)
                    search.walk(level.walk, hashes[active], walks)
                own[active] = packing.pack(search.x, search.y) | own[active] & packing.EXEMPT
        return packing.to_blocks(neighbours.words)


@dataclass(frozen=True)
class CorrectVariant(Variant):
    """The search is a random `walk` or k-coherence. A `guided` level may be only `sketched`."""

    walk: bool = False
    guided: bool = False
    sketched: bool = False

    @classmethod
    def of(cls, level: PyramidLevel) -> Self:
        return cls(level.walks_everywhere, level.guide is not None, level.sketched)

    @classmethod
    def every(cls) -> Iterator[Self]:
        return (variant for variant in super().every() if variant.guided or not variant.sketched)

    def programs(self) -> list[Program]:
        """One that marks the seams, and one that searches there."""
        (marking,) = super().programs()
        return [marking, ("correct", marking[1] | {"SEAMS": 1})]

    def trial(self, backend: Backend, size: Pair) -> Array:
        moves = noise((WALK_CHOICES, 3), 2, np.int16) % 31 - 15
        level = replace(
            noise_level(size),
            walk=moves if self.walk or self.sketched else None,
            guide=noise(size, 4, np.uint32, 3) if self.guided else None,
            sketched=self.sketched,
            walks_everywhere=self.walk,
        )
        target = None
        if self.guided:
            target = (
                noise((2 * TRIAL_BLOCKS.width + 1, 2 * TRIAL_BLOCKS.height + 1), 1, np.uint32) | 1
            )
            target[:, 20:] *= not self.sketched
        field = noise_field(TRIAL_BLOCKS, size, 2).data
        corrected = backend.apply(CorrectPass(TRIAL_BLOCKS, field, level, target))
        return backend.read(corrected, TRIAL_BLOCKS.grown(-2))


def _at(table: Array, level: PyramidLevel, x: Array, y: Array) -> Array:
    """The texels of one of a level's tables, under pixels `x`, `y` of the atlas."""
    index = (y >> level.shift) * table.shape[1] + (x >> level.shift)
    return table.reshape(-1, table.shape[2]).take(index, 0)


def _unpack(descriptors: Array) -> Array:
    """Descriptors of four words, as sixteen numbers each."""
    return descriptors.view(np.uint8).astype(np.int32)


def _distance(wanted: Array, descriptors: Array) -> Array:
    """The sum of squared differences between unpacked descriptors and packed ones."""
    difference = wanted - descriptors.view(np.uint8)
    return np.einsum("...i,...i->...", difference, difference)


def _guide_cost(level: PyramidLevel, aim: Array, x: Array, y: Array) -> Array:
    """How far the atlas's labels at `x`, `y` are from the wanted ones, `aim`."""
    assert level.guide is not None
    difference = np.abs(aim - _at(level.guide, level, x, y).view(np.uint8))
    if level.sketched:
        difference *= aim != 0
    return np.einsum("...i->...", difference) * level.guide_weight >> 4


class _Search:
    """The best candidate so far, for each of the samples that are being corrected."""

    def __init__(self, level: PyramidLevel, forbidden: Array, aim: Array | None) -> None:
        self._level, self._forbidden, self._aim = level, forbidden, aim
        self.x, self.y = np.zeros((2, len(forbidden)), np.int32)
        self._least = np.full(len(forbidden), 2 * NEVER, np.int32)

    def _consider(
        self, x: Array, y: Array, descriptors: Array, kappa: int, only: Array | bool = True
    ) -> None:
        cost = _distance(self._wanted, descriptors)
        cost += (cost * kappa >> 4) + NEVER * (descriptors[:, 0] & self._forbidden != 0)
        if self._aim is not None:
            cost += _guide_cost(self._level, self._aim, x, y)
        better = (cost < self._least) & only
        self.x, self.y = np.where(better, x, self.x), np.where(better, y, self.y)
        self._least = np.where(better, cost, self._least)

    def consider_coherent(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Try the (9, N) places that continue a neighbour's patch, and return them, clamped.

        What the neighbours expect to see at each corner is the neighbourhood to be matched.
        """
        level = self._level
        x, y = np.clip(x, 0, level.size[0] - 1), np.clip(y, 0, level.size[1] - 1)
        seen = _at(level.descriptors, level, x, y)
        diagonal, horizontal, vertical = (
            _unpack(np.stack([seen[side, :, corner] for corner, side in enumerate(sides)], -1))
            for sides in (
                (nb.NW, nb.NE, nb.SW, nb.SE),
                (nb.WEST, nb.EAST, nb.WEST, nb.EAST),
                (nb.NORTH, nb.NORTH, nb.SOUTH, nb.SOUTH),
            )
        )
        weight = level.direct_weight
        self._wanted = (diagonal * (16 - 2 * weight) + (horizontal + vertical) * weight + 8) >> 4
        for i in range(9):
            self._consider(x[i], y[i], seen[i], 0)
        return x, y

    def jump_from(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The similar place that the analysis has found for each of these."""
        jumps = _at(self._level.jumps, self._level, x, y)
        return x + jumps[:, 0], y + jumps[:, 1]

    def consider_jump(self, x: Array, y: Array, only: Array | bool = True) -> None:
        """Try places that continue no neighbour, at a penalty, for the samples in `only`."""
        level = self._level
        x, y = (
            np.clip(packing.wrap_once(u, size * wraps), 0, size - 1)
            for u, size, wraps in zip((x, y), level.size, level.wrap, strict=True)
        )
        self._consider(x, y, _at(level.descriptors, level, x, y), level.penalty, only)

    def walk(self, moves: Array, bits: Array, only: Array) -> None:
        """Try ever shorter random moves from the best place so far, chosen by hashed `bits`."""
        for choices in moves:
            move = choices.take(bits >> 22, 0)
            self.consider_jump(self.x + move[:, 0], self.y + move[:, 1], only)
            bits = bits * np.uint32(747796405) + np.uint32(2891336453)
        if (lost := only & (self._least >= NEVER)).any():
            self.consider_jump(*self.jump_from(self.x, self.y), lost)
