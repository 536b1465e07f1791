"""A texture is a graph of stages, each a pure function of rectangles of its inputs.

A stage is an endless image. What one of its texels stands for depends on the stage: a cell, a block
of 2×2 samples, a sample or a pixel. Stages keep nothing that depends on a window; the stores
(stores.py) decide what is remembered.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator
from enum import IntEnum
from functools import cached_property

from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

_TILE_TEXELS, _TILE_SAMPLES = 64, 128  # the most along a side of a tile that sampling keeps
NOTHING = Rect(0, 0, 0, 0)


class Keep(IntEnum):
    """When a stage's data is worth keeping for later windows."""

    NEVER = 0  # cheaper to compute again
    SAMPLING = 1  # between scattered points
    PANNING = 2  # also while a window moves
    ALWAYS = 3  # also between the parts of a single render


class Stage(ABC):
    """One step of the synthesis, defined over the whole plane."""

    inputs: tuple["Stage", ...] = ()
    # A key for all that decides the stage's data. Stages of equal recipe give equal data, even in
    # different textures, so a store can keep that data over an edit.
    recipe: Hashable
    keep = Keep.SAMPLING
    # Whether it has a texel for each output pixel. Such a stage is large, so a window of it is
    # computed band by band.
    in_pixels = False
    # For the stores' accounts of work and memory.
    samples_per_texel = 1
    bytes_per_texel = 4

    def needs(self, rect: Rect) -> tuple[Rect, ...]:
        """The rectangle of each input that `rect` depends on. It may be empty."""
        return (rect,) * len(self.inputs)

    @abstractmethod
    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        """The stage's texels over `rect`. Each input is valid over at least what `needs` says."""

    @cached_property
    def density(self) -> float:
        """The stage's texels for each sample of coordinates, along the axis that has fewest."""
        return min((stage.density for stage in self.inputs), default=1)

    @cached_property
    def tile_side(self) -> int:
        """The side, in texels, of the tiles that sampling computes and keeps. Tiles are smaller
        where a pixel covers many samples, so that one point costs about the same at any level,
        scale and resolution."""
        return min(max(int(_TILE_SAMPLES * self.density), 1), _TILE_TEXELS)

    @cached_property
    def depth(self) -> int:
        """The length of the longest chain of stages that ends here."""
        return 1 + max((stage.depth for stage in self.inputs), default=0)


Request = tuple[Stage, Rect]


def with_inputs(stages: Iterable[Stage]) -> Iterator[Stage]:
    """These stages and all that they depend on."""
    for stage in stages:
        yield stage
        yield from with_inputs(stage.inputs)


class Same:
    """Wraps an array for use in a recipe: hashable, and equal only for the very same array."""

    def __init__(self, array: Array) -> None:
        self.array = array

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Same) and other.array is self.array

    def __hash__(self) -> int:
        return id(self.array)
