"""The variants of the passes that work on a level of the pyramid."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from texsynth_gl.analysis.result import FORBIDDEN
from texsynth_gl.engine import packing
from texsynth_gl.engine.axis import Axis
from texsynth_gl.engine.backend import WALK_CHOICES, Backend, Buffer, Level
from texsynth_gl.engine.passes.variants.variant import FAR, Program, Variant, noise, switched
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

BLOCKS = Rect(*FAR, 22, 13)


@dataclass(frozen=True)
class Upsample(Variant):
    def programs(self) -> list[Program]:
        return [("upsample", {})]

    def trial(self, backend: Backend, size: Pair) -> Array:
        # Controls that aren't in use are one texel, so these have sides of a power of two as well.
        samples, blocks = (32, 32), Rect(*BLOCKS.origin, 16, 16)
        level = replace(noise_level(size), freedom=noise((64, 64), 1, np.uint8))
        pins = patches(samples, size, 1) * (noise(samples, 1, np.uint8)[..., 0] < 32)
        pins |= patches(samples, size, 1)[::-1] & packing.EXEMPT
        x, y = (int(a.parent(1, np.array(2 * at))) for a, at in zip(level.axes, FAR, strict=True))
        parent = field_of(Rect(x >> 1, y >> 1, *BLOCKS.size), size, 4)
        children = backend.upsample(parent, blocks, level, pins, noise(samples, 1, np.uint8, 2))
        return backend.read(Buffer(children, blocks, blocks), blocks)


@dataclass(frozen=True)
class Correct(Variant):
    walk: bool = False
    guided: bool = False
    sketched: bool = False

    @classmethod
    def of(cls, level: Level) -> Self:
        return cls(level.walks_everywhere, level.guide is not None, level.sketched)

    @classmethod
    def every(cls) -> Iterator[Self]:
        return (variant for variant in super().every() if variant.guided or not variant.sketched)

    def programs(self) -> list[Program]:
        """One that marks the seams, and one that searches there."""
        defines = switched(WALK=self.walk, GUIDED=self.guided, SKETCHED=self.sketched)
        return [("correct", defines), ("correct", defines | {"SEAMS": 1})]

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
            target = noise((2 * BLOCKS.width + 1, 2 * BLOCKS.height + 1), 1, np.uint32) | 1
            target[:, 20:] *= not self.sketched
        field = backend.correct(field_of(BLOCKS, size, 2).data, BLOCKS, level, target)
        return backend.read(Buffer(field, BLOCKS, BLOCKS), BLOCKS.grown(-2))


@dataclass(frozen=True)
class Finish(Variant):
    def programs(self) -> list[Program]:
        return [("finish", {})]

    def trial(self, backend: Backend, size: Pair) -> Array:
        inner = BLOCKS.scaled(2, 2).grown(-1)
        sheet = backend.finish(field_of(BLOCKS, size, 2), inner, noise_level(size))
        return backend.read(Buffer(sheet, inner, inner), inner)


@dataclass(frozen=True)
class Lay(Variant):
    def programs(self) -> list[Program]:
        return [("lay", {})]

    def trial(self, backend: Backend, size: Pair) -> Array:
        sheet, dabs = (noise(BLOCKS.size, 1, np.uint32, salt) for salt in (1, 2))
        return backend.read(Buffer(backend.lay(sheet, dabs[..., 0]), BLOCKS, BLOCKS), BLOCKS)


def noise_level(size: Pair, number: int = 1) -> Level:
    """It tiles one way, with an overhang, and its exemplar wraps the other way."""
    # A descriptor's bytes are much alike, or no jump would ever find a better match.
    grey = noise(size, 1, np.uint8) * np.uint32(0x01010101)
    descriptors: Array = grey ^ noise(size, 4, np.uint32, 2) & 0x1F1F1F1F
    descriptors[:14] = descriptors[:14, np.arange(size[0]) % 4]  # a repeat, so that candidates tie
    descriptors &= ~np.uint32(FORBIDDEN)
    descriptors[size[1] // 3 :, size[0] // 4 :] |= FORBIDDEN
    return Level(
        number=number,
        axes=(Axis(), Axis(37)),
        size=size,
        wrap=(True, False),
        shift=0,
        descriptors=descriptors,
        jumps=noise(size, 2, np.int16) % 31 - 15,
        jitter=12,
        jitter_salt=7,
        freedom=None,
        pass_salts=(11,),
        penalty=4,
        direct_weight=4,
        walk=None,
        guide=None,
        guide_weight=400,
        sketched=False,
        walks_everywhere=False,
    )


def patches(samples: Pair, size: Pair, spacing: int) -> Array:
    """Words in patches so small that a seam is near every sample, with flags on a few."""
    ys, xs = np.indices(samples[::-1])
    shifts = noise(samples, 2, np.uint16, 4)[ys // 5, (xs + ys // 2) // 5]
    x, y = ((at * spacing + shifts[..., i]) % size[i] for i, at in enumerate((xs, ys)))
    chance = noise(samples, 1, np.uint8, 5)[..., 0]
    return packing.pack(x, y) | (chance < 16) * packing.PINNED | (chance > 240) * packing.EXEMPT


def field_of(blocks: Rect, size: Pair, spacing: int) -> Buffer:
    words = patches(blocks.scaled(2, 2).size, size, spacing)
    return Buffer(packing.to_blocks(words), blocks, blocks)
