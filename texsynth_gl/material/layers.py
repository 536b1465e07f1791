"""The colours or one map, as an atlas that knows how it may be blended, turned and resized."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal

import msgspec

from texsynth_gl.base.filters import NO_WRAP, Wrap
from texsynth_gl.base.geometry import Pair, Rect
from texsynth_gl.base.picture import Array, Picture, has_alpha, to_linear, to_unit
from texsynth_gl.errors import InputError
from texsynth_gl.files.pixels import profile_fits
from texsynth_gl.material import normals
from texsynth_gl.material.colours import colour_part, common_format
from texsynth_gl.material.layout import MAX_ATLAS_SIDE, Layout
from texsynth_gl.material.resize import Filtering, resize
from texsynth_gl.material.roles import Kind, curve_of, kind_of
from texsynth_gl.material.sets.recognition import guess_kind

Ratio = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Layer:
    """`ratio` is its resolution beside the exemplars', and `first` is the first one's part.

    A `normal` layer holds directions. `colour` says how its numbers stand for light, if they do.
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
        """Whether it is never blended, evened or filtered."""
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
    def seen(self) -> "Layer":
        """Without any data in alpha, for whatever judges how it looks."""
        if self.opacity or not has_alpha(self.atlas):
            return self
        return replace(self, atlas=self.atlas[..., :-1], first=self.first[..., :-1], mipmaps={})

    def mipmap(self, level: int, wrap: Wrap) -> Array:
        if not level:
            return self.atlas
        if level not in self.mipmaps:
            width, height = (max(1, round(n / 2**level)) for n in self.atlas.shape[1::-1])
            self.mipmaps[level] = self.resized(self.mipmap(level - 1, wrap), (width, height), wrap)
        return self.mipmaps[level]

    def resized(self, pixels: Array, size: Pair, wrap: Wrap) -> Array:
        return resize(pixels, size, wrap, self.filtering)

    def arrays(self) -> list[Array]:
        """All that a back end may have been given of it."""
        return [self.atlas, *self.mipmaps.values()]


def build_layer(
    name: str | None,
    group: Sequence[Picture],
    layout: Layout,
    ratio: Ratio,
    exact: bool,
    prepare: Callable[[Array, bool], Array] | None = None,
) -> Layer:
    """`prepare` is given each exemplar's pixels, and whether their last channel is opacity."""
    if max(side * r for side, r in zip(layout.size, ratio, strict=True)) > MAX_ATLAS_SIDE:
        raise InputError(
            f"{group[0].name} with its flips, turns and fellow exemplars is over "
            f"{MAX_ATLAS_SIDE} pixels a side; use a smaller one"
        )
    kinds = [kind for kind in map(kind_of, group) if kind]
    kind = colour = None
    images = [picture.pixels for picture in group]
    if len(kinds) == len(group):
        images, kind = _in_one_convention(images, kinds)
        images, colour = _on_one_curve(images, list(map(curve_of, group)))
    images = common_format(images)
    if kind:
        kind = _with_channels_of(kind, kinds, images[0])
    lengths = bool(kind and "z" in kind.channels)
    filtering = Filtering(exact, kind.opacity if kind else has_alpha(images[0]), lengths)
    images = [
        resize(pixels, Rect(0, 0, *size).scaled(*ratio).size, NO_WRAP, filtering)
        for pixels, size in zip(images, layout.sizes, strict=True)
    ]
    if prepare:
        images = [prepare(image, filtering.opacity) for image in images]
    if kind:
        normal = kind.role == "normal"
        unit = lengths and all(map(normals.all_unit, images))
        axes = tuple(map(kind.channels.index, "xy")) if normal else ()
        turning: dict[str, Any] = {"green_up": kind.green_up, "axes": axes}
    else:  # a version 1 scene, whose normals are told from their pixels and made unit
        normal = unit = normals.is_normal_map(images[0])
        turning = {"green_up": normal and normals.green_is_up(images[0])}
        kind = guess_kind(name, images[0])
    reorient = partial(normals.reorient, **turning) if normal else None
    icc = group[0].icc
    if icc and (colour != curve_of(group[0]) or not profile_fits(icc, images[0].shape[2])):
        icc = None
    atlas = layout.pack(images, ratio, reorient)
    filtering = filtering._replace(unit=unit and not exact)
    return Layer(atlas, images[0], ratio, filtering, kind, normal, icc, colour)


def _in_one_convention(images: list[Array], kinds: list[Kind]) -> tuple[list[Array], Kind]:
    """A material's normals are OpenGL's. A map given by itself keeps its first picture's way."""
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


def _on_one_curve(images: list[Array], curves: list[Any]) -> tuple[list[Array], Any]:
    """Where some are linear, all become so, since that loses none of their range."""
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
    """Grey beside colour has become colour, and a picture without alpha has been given one."""
    if kind.role == "normal":
        return kind
    count = colour_part(pixels).shape[2]
    channels = kind.channels[:count] if len(kind.channels) >= count else kind.channels[:1] * count
    if has_alpha(pixels):
        last = [own.channels[-1] for own in kinds if len(own.channels) in (2, 4)]
        # Data in one picture's alpha must not be weighed as opacity for another's sake.
        channels += (next((held for held in last if held not in ("opacity", "unused")), last[0]),)
    return msgspec.structs.replace(kind, channels=channels)
