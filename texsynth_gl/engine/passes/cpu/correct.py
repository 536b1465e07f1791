"""shaders/correct.frag and shaders/match.glsl."""

import numpy as np

from texsynth_gl.analysis.result import FORBIDDEN
from texsynth_gl.engine import hashing, packing
from texsynth_gl.engine.backend import SUBPASSES, Level
from texsynth_gl.engine.passes.cpu import neighbours as nb
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

_NEVER = 1 << 29
_CONTENT = 256


def correct(field: Array, rect: Rect, level: Level, target: Array | None) -> Array:
    neighbours = nb.Neighbours(packing.from_blocks(field), rect, level)
    samples = Rect(*(2 * value for value in rect))
    columns = level.axes[0].wrapped(level.number, samples.xs)
    rows = level.axes[1].wrapped(level.number, samples.ys)
    for salt in level.pass_salts:
        for qx, qy in SUBPASSES:
            quadrant = slice(qy, None, 2), slice(qx, None, 2)
            own = neighbours.words[quadrant]
            x, y = neighbours.coherent(*quadrant)
            forbidden = np.where(own & packing.EXEMPT, np.uint32(0), np.uint32(FORBIDDEN))
            active = neighbours.differ((x, y)) & level.mends
            active |= _at(level.descriptors, level, x[0], y[0])[..., 0] & forbidden != 0
            aim = None
            if target is not None:
                corners = target[:-1, :-1], target[:-1, 1:], target[1:, :-1], target[1:, 1:]
                aim = _unpack(np.concatenate([corner[quadrant] for corner in corners], 2))
                active |= _guide_cost(level, aim, x[0], y[0]) > _CONTENT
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


def _at(table: Array, level: Level, x: Array, y: Array) -> Array:
    index = (y >> level.shift) * table.shape[1] + (x >> level.shift)
    return table.reshape(-1, table.shape[2]).take(index, 0)


def _unpack(descriptors: Array) -> Array:
    return descriptors.view(np.uint8).astype(np.int32)


def _distance(wanted: Array, descriptors: Array) -> Array:
    difference = wanted - descriptors.view(np.uint8)
    return np.einsum("...i,...i->...", difference, difference)


def _guide_cost(level: Level, aim: Array, x: Array, y: Array) -> Array:
    assert level.guide is not None
    difference = np.abs(aim - _at(level.guide, level, x, y).view(np.uint8))
    if level.sketched:
        difference *= aim != 0
    return np.einsum("...i->...", difference) * level.guide_weight >> 4


class _Search:
    """The best candidate so far, for each of the samples that are being corrected."""

    def __init__(self, level: Level, forbidden: Array, aim: Array | None) -> None:
        self._level, self._forbidden, self._aim = level, forbidden, aim
        self.x, self.y = np.zeros((2, len(forbidden)), np.int32)
        self._least = np.full(len(forbidden), 2 * _NEVER, np.int32)

    def _consider(
        self, x: Array, y: Array, descriptors: Array, kappa: int, only: Array | bool = True
    ) -> None:
        cost = _distance(self._wanted, descriptors)
        cost += (cost * kappa >> 4) + _NEVER * (descriptors[:, 0] & self._forbidden != 0)
        if self._aim is not None:
            cost += _guide_cost(self._level, self._aim, x, y)
        better = (cost < self._least) & only
        self.x, self.y = np.where(better, x, self.x), np.where(better, y, self.y)
        self._least = np.where(better, cost, self._least)

    def consider_coherent(self, x: Array, y: Array) -> tuple[Array, Array]:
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
        jumps = _at(self._level.jumps, self._level, x, y)
        return x + jumps[:, 0], y + jumps[:, 1]

    def consider_jump(self, x: Array, y: Array, only: Array | bool = True) -> None:
        level = self._level
        x, y = (
            np.clip(packing.wrap_once(u, size * wraps), 0, size - 1)
            for u, size, wraps in zip((x, y), level.size, level.wrap, strict=True)
        )
        self._consider(x, y, _at(level.descriptors, level, x, y), level.penalty, only)

    def walk(self, moves: Array, bits: Array, only: Array) -> None:
        for choices in moves:
            move = choices.take(bits >> 22, 0)
            self.consider_jump(self.x + move[:, 0], self.y + move[:, 1], only)
            bits = bits * np.uint32(747796405) + np.uint32(2891336453)
        if (lost := only & (self._least >= _NEVER)).any():
            self.consider_jump(*self.jump_from(self.x, self.y), lost)
