"""The variants of the passes that lay overlays and decals."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from texsynth_gl.engine.backend import ALL_KEPT, Backend, Buffer
from texsynth_gl.engine.composite.covering import BURIALS, Covering
from texsynth_gl.engine.composite.masks import PixelGrid
from texsynth_gl.engine.composite.mixing import NONE, Mixing
from texsynth_gl.engine.composite.noise import Patches
from texsynth_gl.engine.passes.variants.pixels import TYPES
from texsynth_gl.engine.passes.variants.variant import (
    FAR,
    Program,
    Variant,
    noise,
    picture,
    switched,
)
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

_BOTH = False, True
_BORDERS = 6, 3, 4  # of a first input; they put the others three, two and one pixel out of step
_WINDOW = Rect(*FAR, 61, 23)


def _noise(channels: int, dtype: object, border: int, device: Backend | None = None) -> Buffer:
    """An array is put in step with the other inputs. What a `device` holds stays out of step."""
    area = _WINDOW.grown(border)
    buffer = Buffer(picture(area.size, channels, dtype, border, 1), area, area)
    return buffer._replace(data=device.assemble(area, [buffer])) if device else buffer


def _format(channels: int, bits: int) -> dict[str, int]:
    return {"CHANNELS": channels, "BITS": bits} | switched(RUNS=channels * bits <= 32)


@dataclass(frozen=True)
class Cover(Variant):
    """Finding where an overlay lies, over heights of 1 or 2 bytes or over a cover, which has 4."""

    below: int
    high_first: bool
    cut_out: bool
    aligned: bool

    @classmethod
    def every(cls) -> Iterator[Self]:
        return (cls(*one) for one in product((1, 2, 4), _BOTH, _BOTH, _BOTH))

    def programs(self) -> list[Program]:
        switches = switched(HIGH_FIRST=self.high_first, CUT_OUT=self.cut_out)
        return [
            (
                "cover",
                _format(2, 16) | {"BELOW": self.below, "ALIGNED": int(self.aligned)} | switches,
            )
        ]

    def trial(self, backend: Backend, size: Pair) -> Array:
        return np.vstack([self._covered(backend, border) for border in _BORDERS])

    def _covered(self, backend: Backend, border: int) -> Array:
        levels = noise((256, BURIALS if self.below == 4 else 1), 2, np.int16).astype(np.int32)
        covering = Covering(30000, 35000, 5000, 14000, 6000, 200, self.high_first, levels)
        below = _noise(1 + self.below // 4, np.uint16 if self.below > 1 else np.uint8, border)
        device = None if self.aligned else backend
        own = [_noise(1, np.uint16, 1 + n, device) for n in range(1 + self.cut_out)]
        waves = Patches(50, 1, (0, 0)).over(PixelGrid((1, 1), (0, 0)), _WINDOW)
        words = backend.cover(_WINDOW, covering, _noise(2, np.uint8, 0).data, waves, below, *own)
        return backend.read(Buffer(words, _WINDOW, _WINDOW), _WINDOW)


@dataclass(frozen=True)
class Mix(Variant):
    """Mixing a map. If it has `relief`, a channel of it may be height or occlusion.

    With `opacity`, the last channel weighs the others.
    """

    channels: int
    type: str
    relief: bool = False
    normals: bool = False
    aligned: bool = False
    opacity: bool = False

    @classmethod
    def of(cls, like: Array, mixing: Mixing, aligned: bool) -> Self:
        relief = max(mixing.height, mixing.ao) != NONE
        return cls(like.shape[2], like.dtype.name, relief, mixing.normals, aligned, mixing.opacity)

    @classmethod
    def every(cls) -> Iterator[Self]:
        for form in product((1, 2, 3, 4), TYPES, _BOTH, _BOTH, _BOTH):
            one = cls(*form)
            if (one.channels >= 3 or not one.normals) and ("RUNS" in one.format or not one.aligned):
                yield one
                if one.channels in (2, 4) and not one.relief and not one.normals:
                    yield replace(one, opacity=True)

    @property
    def format(self) -> dict[str, int]:
        return _format(self.channels, 8 * np.dtype(self.type).itemsize)

    def programs(self) -> list[Program]:
        switches = switched(FLOAT=self.type == "float32", RELIEF=self.relief, NORMALS=self.normals)
        switches |= {"ALPHA": self.channels - 1} if self.opacity else {}
        return [("mix", self.format | {"ALIGNED": int(self.aligned)} | switches)]

    def trial(self, backend: Backend, size: Pair) -> Array:
        return np.vstack([self._mixed(backend, border) for border in _BORDERS])

    def _mixed(self, backend: Backend, border: int) -> Array:
        """Height hides a map's only channel, so it is left out once, as is the slope below."""
        first = border == _BORDERS[0]
        height = self.channels - 1 if self.relief and first else NONE
        ao = 0 if self.relief else NONE
        mixing = Mixing(
            100, height, (-1, 3), ao, 99, self.normals, (-900, 200), True, first, self.opacity
        )
        below = _noise(self.channels, self.type, 0)
        over = _noise(self.channels, self.type, 2, None if self.aligned else backend)
        pixels = backend.mix(_WINDOW, mixing, _noise(2, np.uint16, border), below, over)
        return backend.read(Buffer(pixels, _WINDOW, _WINDOW), _WINDOW)


@dataclass(frozen=True)
class Stamp(Variant):
    """Laying a decal. `alpha` is the channel of an opacity that weighs the ground, or 0."""

    type: str
    normals: bool
    alpha: int = 0

    @classmethod
    def every(cls) -> Iterator[Self]:
        yield from (cls(*one) for one in product(TYPES, _BOTH))
        yield from (cls(type, False, alpha) for type, alpha in product(TYPES, (1, 3)))

    def programs(self) -> list[Program]:
        switches = switched(FLOAT=self.type == "float32", NORMALS=self.normals)
        switches |= {"ALPHA": self.alpha} if self.alpha else {}
        return [("stamp", {"BITS": 8 * np.dtype(self.type).itemsize} | switches)]

    def trial(self, backend: Backend, size: Pair) -> Array:
        count = self.alpha + 1 if self.alpha else 3
        ground, own = _noise(count, self.type, 2, backend), noise(_WINDOW.size, count, self.type)
        kept = np.minimum(noise(_WINDOW.size, count, np.uint16, 3), ALL_KEPT)
        if self.alpha:  # a decal covers all of a colour's channels alike
            kept = kept[..., :1].repeat(count, 2)
        shares = (ALL_KEPT - kept).astype(np.uint32)
        added = own * (shares.astype(own.dtype) / ALL_KEPT if self.type == "float32" else shares)
        backend.stamp(ground, _WINDOW, kept, added, self.normals, bool(self.alpha))
        return backend.read(ground, ground.rect)


@dataclass(frozen=True)
class Pack(Variant):
    """Putting pixels of so many `channels` of so many `bits` into runs."""

    channels: int
    bits: int

    @classmethod
    def every(cls) -> Iterator[Self]:
        return (cls(n, bits) for n, bits in product((1, 2, 3, 4), (8, 16, 32)) if n * bits <= 32)

    def programs(self) -> list[Program]:
        return [("pack", _format(self.channels, self.bits))]

    def trial(self, backend: Backend, size: Pair) -> Array:
        return Mix(self.channels, TYPES[self.bits // 16]).trial(backend, size)
