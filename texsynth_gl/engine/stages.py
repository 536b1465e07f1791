"""A texture is a graph of stages, each a pure function of rectangles of its inputs.

Stages keep nothing that depends on a window. The stores (stores.py) decide what is remembered.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator
from enum import IntEnum
from functools import cached_property

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

_TILE_TEXELS, _TILE_SAMPLES = 64, 128
NOTHING = Rect(0, 0, 0, 0)


class Keep(IntEnum):
    """When a stage's data is worth keeping for later windows. Each includes those before it."""

    NEVER = 0
    SAMPLING = 1
    PANNING = 2
    ALWAYS = 3


class Stage(ABC):
    """One step of the synthesis, defined over the whole plane."""

    inputs: tuple["Stage", ...] = ()
    # Stages of equal recipe give equal data, even in different textures.
    recipe: Hashable
    keep = Keep.SAMPLING
    # With a texel for each pixel, it is so large that a window is computed in bands.
    in_pixels = False
    samples_per_texel = 1
    bytes_per_texel = 4

    def needs(self, rect: Rect) -> tuple[Rect, ...]:
        """The rectangle of each input that `rect` depends on. It may be empty."""
        return (rect,) * len(self.inputs)

    @abstractmethod
    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        """Each input is valid over at least what `needs` says."""

    @cached_property
    def density(self) -> float:
        """Its texels for each sample of the sheet behind them, along the axis that has fewest."""
        return min((stage.density for stage in self.inputs), default=1)

    @cached_property
    def tile_side(self) -> int:
        """Of the tiles that sampling computes and keeps. They are smaller where a pixel covers many
        samples, so that one point costs about the same at any level, scale and resolution."""
        return min(max(int(_TILE_SAMPLES * self.density), 1), _TILE_TEXELS)

    @cached_property
    def depth(self) -> int:
        return 1 + max((stage.depth for stage in self.inputs), default=0)


Request = tuple[Stage, Rect]


def with_inputs(stages: Iterable[Stage]) -> Iterator[Stage]:
    """These stages and all that they depend on."""
    for stage in stages:
        yield stage
        yield from with_inputs(stage.inputs)


class Same:
    """An array in a recipe, where it is compared by identity."""

    def __init__(self, array: Array) -> None:
        self.array = array

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Same) and other.array is self.array

    def __hash__(self) -> int:
        return id(self.array)
