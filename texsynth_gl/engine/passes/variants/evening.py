"""The variants of the passes that even a sheet."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from texsynth_gl.engine import packing
from texsynth_gl.engine.backend import Backend, Blend, Buffer, Holding
from texsynth_gl.engine.passes.variants.coordinates import noise_level, patches
from texsynth_gl.engine.passes.variants.pixels import TYPES
from texsynth_gl.engine.passes.variants.variant import (
    FAR,
    Program,
    Variant,
    noise,
    noise_analysis,
    picture,
    switched,
)
from texsynth_gl.engine.pixels.mismatch import SeamMismatch
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array, white


@dataclass(frozen=True)
class Even(Variant):
    channels: int
    type: str
    opacity: bool
    labels: bool

    @classmethod
    def of(cls, mismatch: SeamMismatch) -> Self:
        image, guided = mismatch.image, mismatch.analysis.summary.guided_throughout
        return cls(image.shape[2], image.dtype.name, mismatch.blend.opacity, guided)

    @classmethod
    def every(cls) -> Iterator[Self]:
        forms = product((1, 2, 3, 4), TYPES, (False, True), (False, True))
        return (cls(*form) for form in forms if not (form[2] and form[0] % 2))

    def programs(self) -> list[Program]:
        probing = switched(SEAMS=True, FLOAT=self.type == "float32", LABELS=self.labels)
        if self.opacity:
            probing["ALPHA"] = self.channels - 1
        return [
            ("mismatch", {}),
            ("mismatch", probing),
            *(("spread", {"STEP": n}) for n in range(5)),
        ]

    def trial(self, backend: Backend, size: Pair, holds: bool = False) -> Array:
        image = picture(size, self.channels, self.type)
        if image.dtype.kind == "f":  # sums of these are exact in any order
            image = np.floor(image * 256) / np.float32(256)
        analysis = noise_analysis(size, guided=self.labels)
        if self.labels:
            analysis.tables["look_guide"][...] >>= 2  # so that half of all pairs count as alike
        limits, salience = (0, white(image.dtype)), analysis.tables["salience"]
        blend = Blend((True, False), True, self.opacity, False, salience, 4, True, limits)
        mismatch = SeamMismatch(analysis, noise_level(size, 3), image, (1, 1), blend)
        rect = Rect(*FAR, 21, 13)
        area = rect.grown(9 + 6 * holds)
        words, holding = (patches(area.size, size, 8) | packing.SEAM)[..., None], None
        if holds:
            chance = noise(area.size, 2, np.uint8)
            words = np.dstack([words, words[::-1]])
            holding = Holding(area, chance[..., 0] < 24, chance[..., 1] > 24)
        evened = backend.even(Buffer(words, area, area), rect, mismatch, 6, holding)
        return backend.read(Buffer(evened, rect, rect), rect)


@dataclass(frozen=True)
class Release(Variant):
    """What evening adds near features and rerolls."""

    def programs(self) -> list[Program]:
        return [("release", {"STEP": n}) for n in range(3)]

    def trial(self, backend: Backend, size: Pair) -> Array:
        return Even(3, "uint8", False, False).trial(backend, size, True)
