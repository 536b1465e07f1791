"""What a variant of a pass is, and the noise that the trials of variants are made of."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import product
from typing import Any, Self

import numpy as np

from texsynth_gl.engine import hashing
from texsynth_gl.engine.backend import Backend, Pass
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array

# A fragment shader's name, and its #defines.
Program = tuple[str, dict[str, int]]
TYPES = "uint8", "uint16", "float32"  # of the pixels that passes work on
# The origin of trials: far out and negative, where a driver's integers are likeliest to go wrong.
FAR = -(1 << 28), (1 << 27) + 5


@dataclass(frozen=True)
class Variant(ABC):
    """One form of a pass. Its fields decide which shaders it takes, and how they are compiled."""

    @property
    def name(self) -> str:
        """The name of the pass: "weed" for WeedVariant."""
        return type(self).__name__.removesuffix("Variant").lower()

    def programs(self) -> list[Program]:
        """By default NAME.frag alone, with each field that is true defined in capitals."""
        return [(self.name, switched(**{name.upper(): on for name, on in vars(self).items()}))]

    @abstractmethod
    def trial(self, backend: Backend, size: Pair) -> Array:
        """Run this variant on made-up inputs, whose tables have this `size`, and read the result.

        The inputs must reach every branch that real work does: see tests/backends/test_reach.py.
        """

    @classmethod
    def every(cls) -> Iterator[Self]:
        """All variants that a texture can ask for. By default, each field is a free switch."""
        return (cls(*values) for values in product((False, True), repeat=len(fields(cls))))

    def __str__(self) -> str:
        """As messages and stored verdicts name it: "correct (walk)"."""
        values = ((name, value) for name, value in vars(self).items() if value is not False)
        listed = ", ".join(name if value is True else f"{name} {value}" for name, value in values)
        return self.name + (f" ({listed})" if listed else "")


def switched(**switches: bool) -> dict[str, int]:
    """The #defines of those switches that are on, for a shader to test with #ifdef."""
    return {name: 1 for name, used in switches.items() if used}


def result_of(backend: Backend, work: Pass) -> Array:
    """Run a pass, and read all of its result."""
    return backend.read(backend.apply(work), work.rect)


def noise(size: Pair, channels: int, dtype: Any, salt: int = 1) -> Array:
    """(height, width, channels) values from all of the type's range, or from 0 to 1 for floats.

    They come from our own hash, since NumPy's generators are slow to import.
    """
    words = hashing.hash_at(np.arange(size[0] * channels), np.arange(size[1])[:, None], salt)
    words = words.reshape(size[1], size[0], channels)
    return (words / 2**32 if np.dtype(dtype).kind == "f" else words).astype(dtype)


def picture(size: Pair, channels: int, dtype: Any, salt: int = 1, side: int = 4) -> Array:
    """Noise in squares, `side` texels wide, of every contrast, down to flat black and flat white.

    Plain noise never has the ties, zeros and extremes that send real work down its rarer branches.
    Each byte is treated alike, since some tables pack four values into a word.
    """
    if np.dtype(dtype).kind == "f":
        return (picture(size, channels, np.uint16, salt, side) / 65535).astype(dtype)
    rows, columns = np.indices(size[::-1]) // side
    chance = hashing.hash_at(columns, rows, salt + 99)[..., None]
    values = noise(size, channels * np.dtype(dtype).itemsize, np.uint8, salt) >> chance % 9
    return np.where(chance >> 30, values, ~values).astype(np.uint8).view(dtype)
