"""Layers: the colours or one map of a material, as an atlas that knows how it may be filtered."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from functools import cached_property, partial
from typing import Any, Final, Literal
from weakref import WeakValueDictionary

import msgspec
import numpy as np

from texsynth_gl.files.pixels import profile_fits
from texsynth_gl.files.profiles import meaning, to_standard
from texsynth_gl.image import cutouts, normals
from texsynth_gl.image.colours import colour_part, common_format
from texsynth_gl.image.filters import NO_WRAP, Wrap, stretch
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array, Picture, from_unit, has_alpha, to_linear, to_unit
from texsynth_gl.image.resize import Filtering, pad_clear, resize
from texsynth_gl.material.atlas import AtlasLayout
from texsynth_gl.material.roles import Kind, curve_of, kind_of

MapName = str | None
"""A map's name, or None for the colours, as the public `map` argument has it."""


@dataclass(frozen=True)
class Resized:
    """The map `name` at the resolution of the map `like`. If `deep`, its 8 bits become 16."""

    name: MapName
    like: MapName
    deep: bool = False


class Positions(Enum):
    """What is rendered without any picture."""

    COORDS = "coordinates"


COORDS: Final = Positions.COORDS

LayerKey = MapName | Resized
Key = LayerKey | Positions

Ratio = tuple[float, float]
# Given an exemplar's index, its pixels, and whether their last channel is opacity.
Prepare = Callable[[int, Array, bool], Array]


@dataclass(frozen=True, eq=False)
class MapLayer:
    """The colours or one map, as an atlas.

    `atlas` is (height, width, channels), and `first` is the first exemplar's picture alone. `ratio`
    is the layer's pixels for each pixel of the colours. A `normal` layer holds directions, which
    turn with the picture. `colour` says how the numbers stand for light, if they do.
    """

    atlas: Array
    first: Array
    ratio: Ratio
    filtering: Filtering
    kind: Kind
    normal: bool = False
    icc: bytes | None = None
    colour: Literal["srgb", "linear"] | None = None
    mipmaps: dict[int, Array] = field(default_factory=dict)

    @property
    def exact(self) -> bool:
        """Whether this is pixel art or an ID map, and so is never blended, evened or filtered."""
        return self.filtering.exact

    @property
    def opacity(self) -> bool:
        """Whether the last channel is opacity, and not data."""
        return self.filtering.opacity

    @property
    def renormalise(self) -> bool:
        """Whether every vector is to have unit length once it is blended."""
        return self.filtering.unit

    @cached_property
    def cut_out(self) -> int | None:
        """The channel of a hard-edged opacity, if any. Mipmaps keep the share that it covers."""
        if self.exact or "opacity" not in self.kind.channels:
            return None
        channel = self.kind.channels.index("opacity")
        return channel if cutouts.is_cut_out(self.first[..., channel]) else None

    # Back ends know an atlas by its identity, so each layer made from this one is made only once.

    @cached_property
    def adjusted(self) -> WeakValueDictionary[object, "MapLayer"]:
        """The cache of adjusting.py. It is weak, since a dragged slider passes many values."""
        return WeakValueDictionary()

    @cached_property
    def distinct(self) -> dict[int, tuple[Array, Array]]:
        """The cache of grading.py: the distinct colours of `atlas` and `first`, by their `id`."""
        return {}

    @cached_property
    def conformed(self) -> dict[object, "MapLayer"]:
        """The cache of conforming.py: this layer in the forms that other materials' maps have."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """A pickle leaves those caches out."""
        return {one.name: getattr(self, one.name) for one in fields(self)}

    def widened(self) -> "MapLayer":
        """This 8-bit layer with 16 bits."""
        atlas, first = (pixels * np.uint16(257) for pixels in (self.atlas, self.first))
        return replace(self, atlas=atlas, first=first, mipmaps={})

    @cached_property
    def seen(self) -> "MapLayer":
        """This layer without any data in alpha, for code that judges how it looks."""
        if self.opacity or not has_alpha(self.atlas):
            return self
        return replace(self, atlas=self.atlas[..., :-1], first=self.first[..., :-1], mipmaps={})

    def mipmap(self, level: int, wrap: Wrap) -> Array:
        """The atlas halved `level` times. `wrap` says along which axes it tiles."""
        if not level:
            return self.atlas
        if level not in self.mipmaps:
            width, height = (max(1, round(n / 2**level)) for n in self.atlas.shape[1::-1])
            half = self.resized(self.mipmap(level - 1, wrap), (width, height), wrap)
            if self.filtering.faithful and self.cut_out is not None:
                plane, full = half[..., self.cut_out], self.atlas[..., self.cut_out]
                cutouts.restore(plane, cutouts.histogram(plane), cutouts.histogram(full))
                if self.opacity:  # what was only nearly clear has a colour of ringing and rounding
                    finer = stretch(self.mipmap(level - 1, wrap), (width, height))
                    pad_clear(half, finer, np.arange(width), np.arange(height))
            self.mipmaps[level] = half
        return self.mipmaps[level]

    def resized(self, pixels: Array, size: Pair, wrap: Wrap) -> Array:
        return resize(pixels, size, wrap, self.filtering)

    def arrays(self) -> list[Array]:
        """The atlas and the mipmaps made so far, which a back end may hold copies of."""
        return [self.atlas, *self.mipmaps.values()]


def build_layer(
    group: Sequence[Picture],
    layout: AtlasLayout,
    ratio: Ratio,
    exact: bool,
    prepare: Prepare | None,
    faithful: bool = False,
) -> MapLayer:
    """One picture from each exemplar, brought to a common format and packed into an atlas.

    `prepare` may change each picture before it is packed. `faithful` is the rule of that name in
    `Treatment`, which also converts pictures of differing profiles.
    """
    kinds = [kind for kind in map(kind_of, group) if kind]
    images, kind = _in_one_convention([picture.pixels for picture in group], kinds)
    icc = group[0].icc
    if faithful and all(map(curve_of, group)) and any(picture.icc != icc for picture in group):
        images, icc = list(map(_in_srgb_primaries, group)), None
    images, colour = _on_one_curve(images, list(map(curve_of, group)))
    images = common_format(images)
    kind = _with_channels_of(kind, kinds, images[0])
    filtering = Filtering(exact, kind.opacity, lengths="z" in kind.channels)
    filtering = filtering._replace(curved=colour == "srgb", faithful=faithful)
    images = at_ratio(images, layout, ratio, filtering, prepare)
    reorient, normal = None, kind.role == "normal"
    if normal:
        x, y = map(kind.channels.index, "xy")
        reorient = partial(normals.reorient, green_up=kind.green_up, axes=(x, y))
    if icc and (colour != curve_of(group[0]) or not profile_fits(icc, images[0].shape[2])):
        icc = None
    unit = filtering.lengths and not exact and all(map(normals.all_unit, images))
    atlas = layout.pack(images, ratio, reorient)
    return MapLayer(
        atlas, images[0], ratio, filtering._replace(unit=unit), kind, normal, icc, colour
    )


def at_ratio(
    images: list[Array],
    layout: AtlasLayout,
    ratio: Ratio,
    filtering: Filtering,
    prepare: Prepare | None,
) -> list[Array]:
    """Each exemplar's picture, resized to `ratio` times the exemplar and then prepared."""
    images = [
        resize(pixels, Rect(0, 0, *size).scaled(*ratio).size, NO_WRAP, filtering)
        for pixels, size in zip(images, layout.sizes, strict=True)
    ]
    return [prepare(*one, filtering.opacity) for one in enumerate(images)] if prepare else images


def _in_one_convention(images: list[Array], kinds: list[Kind]) -> tuple[list[Array], Kind]:
    """The pictures with their normals stored alike, and the kind that they then share.

    A whole material's normals become OpenGL's. A map that was given by itself keeps the convention
    of its first picture.
    """
    kind = kinds[0]
    if any(other.role != kind.role for other in kinds):
        return images, Kind("color", ("color",))
    if kind.role != "normal":
        return images, kind
    green_up = kind.in_set or kind.green_up
    if any(other.channels != kind.channels for other in kinds):
        pairs = zip(images, kinds, strict=True)
        images = [normals.three_channels(image, own.channels) for image, own in pairs]
        kind = msgspec.structs.replace(kind, channels=("x", "y", "z"))
    images = [
        image if own.green_up == green_up else normals.flip_green(image)
        for image, own in zip(images, kinds, strict=True)
    ]
    return images, msgspec.structs.replace(kind, green_up=green_up)


def _in_srgb_primaries(picture: Picture) -> Array:
    if not picture.icc or meaning(picture.icc).plain:
        return picture.pixels
    values = to_standard(picture.pixels, picture.icc, picture.linear, as_linear=picture.linear)
    return from_unit(values, picture.pixels.dtype)


def _on_one_curve(images: list[Array], curves: list[Any]) -> tuple[list[Array], Any]:
    """The pictures on one transfer curve, and its name. If any is linear all become so, since that
    loses none of their range.
    """
    if "linear" not in curves:
        return images, "srgb" if "srgb" in curves else None
    result = []
    for image, curve in zip(images, curves, strict=True):
        if curve == "srgb":
            image = to_unit(image)
            colour_part(image)[:] = to_linear(colour_part(image))
        result.append(image)
    return result, "linear"


def _with_channels_of(kind: Kind, kinds: list[Kind], pixels: Array) -> Kind:
    """`kind` with the channels that `pixels` have after `common_format`, which may have made grey
    into RGB or added alpha.
    """
    if kind.role == "normal":
        return kind
    count = colour_part(pixels).shape[2]
    channels = kind.channels[:count] if len(kind.channels) >= count else kind.channels[:1] * count
    if has_alpha(pixels):
        last = [own.channels[-1] for own in kinds if len(own.channels) in (2, 4)]
        # Data in one picture's alpha must not be weighed as opacity for another's sake.
        channels += (next((held for held in last if held not in ("opacity", "unused")), last[0]),)
    return msgspec.structs.replace(kind, channels=channels)
