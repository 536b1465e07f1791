"""`Source`: a thing that renders named layers over a window.

Export, the cluster, `apply`, `Panner` and the viewer depend on this, never on `Texture`'s insides.
Arguments are checked before they get here.
"""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Protocol

from texsynth_gl.engine.renderer import SampleStats
from texsynth_gl.errors import InputError
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array, Picture
from texsynth_gl.material.layers import Key
from texsynth_gl.material.material import Material
from texsynth_gl.material.roles import kind_of
from texsynth_gl.sources.definition import Definition
from texsynth_gl.version import __version__

Progress = Callable[[float], None]
# From the names of layers and a part of a window to an array for each name.
Reader = Callable[[Sequence[Key], Rect], list[Array]]
# The same for many parts, in order, wherever they are computed.
Compute = Callable[[Sequence[Key], Iterable[Rect]], Iterator[list[Array]]]


class PointSampler(Protocol):
    """Answers `Texture.sample`: single pixels, asked for in any order."""

    @property
    def stats(self) -> SampleStats: ...

    def sample(self, name: Key, pixels: Array, level: int, budget: int) -> Array:
        """A layer's (N, channels) values at (N, 2) pixels, keeping up to `budget` bytes."""


class Source(ABC):
    """The renderer behind a texture. `material` knows each layer's resolution and format."""

    # Whether a part of a window costs only its share. If not, `reader` does all the work, and
    # reports it; if so, the caller reports progress as it reads.
    piecewise: bool

    def __init__(self, definition: Definition, material: Material) -> None:
        self.definition, self.material = definition, material

    @abstractmethod
    def reader(self, window: Rect, level: int, progress: Progress | None = None) -> Reader:
        """A function that reads any parts of `window` at a mipmap level."""

    @abstractmethod
    def piece_side(self, names: Sequence[Key], level: int) -> int:
        """The side of a part that is read soon enough to keep progress and Ctrl-C prompt."""

    @property
    @abstractmethod
    def backend_name(self) -> str:
        """The back end in use: "gl" or "cpu"."""

    @abstractmethod
    def _new_sampler(self) -> PointSampler: ...

    @abstractmethod
    def _identity(self) -> tuple[bytes, list[tuple[str, Array]]]:
        """What decides the pixels besides the images: some bytes, and named arrays."""

    @cached_property
    def sampler(self) -> PointSampler:
        return self._new_sampler()

    @property
    def window(self) -> Rect:
        """The window to use when a call gives none."""
        size = self.definition.size or self.material.natural_size(self.definition.settings)
        return Rect(*(self.definition.origin or (0, 0)), *size)

    def render(self, names: Sequence[Key], window: Rect, level: int = 0) -> list[Array]:
        return self.reader(window, level)(names, window)

    def guard(self, files: Iterable[str]) -> None:
        """Refuse to write over these files too, here and in the sources made from this one."""
        self.definition = replace(self.definition, inputs=(*self.definition.inputs, *files))

    def fingerprint(self) -> str:
        """A hash that is equal for sources whose pixels are equal.

        It covers the release's version too, since a release that mends a fault must not finish a
        folder of tiles that has the fault.
        """
        images, (description, tables) = self.definition.images, self._identity()
        digest = hashlib.sha256(__version__.encode() + description)
        pictures = [
            (label_of(key, picture), picture.pixels)
            for groups in (images.roles, images.maps, self.material.images.derived)
            for key, group in sorted(groups.items())
            for picture in group
        ]
        for key, array in pictures + tables:
            digest.update(ascii((key, array.shape, array.dtype.str)).encode())
            digest.update(array.tobytes())
        return digest.hexdigest()

    def close(self) -> None:
        """Free caches and GL memory. The source stays usable."""
        self.__dict__.pop("sampler", None)


class SourceHolder:
    """The base of `Texture`, by which making.py recognises one as a layer's material."""

    _source: Source


def source_of(texture: SourceHolder) -> Source:
    """For the rest of the package: a function, so that it is no part of the public class."""
    return texture._source  # noqa: SLF001


def label_of(key: str, picture: Picture) -> str:
    """What a fingerprint holds of a picture besides its pixels: all that changes their meaning."""
    kind = kind_of(picture)
    return f"{key}/{picture.icc!r}" + (f"/{kind}/{picture.linear}" if kind else "")


def refusal(what: str) -> InputError:
    """The error for a feature, named by `what`, that the other papers' methods lack."""
    return InputError(f"{what} works only with the default method; drop it or `method`")
