"""Bringing a base, its overlays and its decals to the same maps, to be mixed pixel by pixel.

`shared_forms` decides which maps the result has and how each is stored. A `ChannelSupplier` then
makes each of those maps from one material, whatever that material's own packing is.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from texsynth_gl.files.profiles import meaning, to_profile, to_standard
from texsynth_gl.image.colours import colour_part
from texsynth_gl.image.filters import Wrap
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array, from_unit, to_unit, white
from texsynth_gl.image.resize import Filtering, resize
from texsynth_gl.material.images import Images
from texsynth_gl.material.layers import LayerKey, MapLayer, MapName, Ratio, Resized
from texsynth_gl.material.material import Material
from texsynth_gl.material.roles import LIGHT, NEUTRAL, Kind, MapPicture, find_scalar
from texsynth_gl.material.stencils import Stencil, StencilledLayer, padded

AXES = ("x", "y", "z")
_PICTURE_ROLES = (*LIGHT, "id", "data")  # the roles whose maps may be grey or RGB
_QUANTITIES = ("height", "roughness", "metallic", "ao")
_RENAMED = "overlay_"  # starts the name of a layer's map, if another has taken its own
DERIVABLE = (*AXES, "height", "depth", "roughness", "gloss", "ao")  # by relief/missing.py
_NEUTRAL = NEUTRAL | {"x": 0.5, "y": 0.5, "z": 1}

Look = Literal["photo", "pixel art", "flat"]


class MapForm(NamedTuple):
    """What a map holds and how it is stored, apart from its pixels.

    `icc` is a profile that says more than `colour` does: one that is not sRGB's.
    """

    kind: Kind
    dtype: np.dtype
    ratio: Ratio = (1.0, 1.0)
    colour: Literal["srgb", "linear"] | None = None
    icc: bytes | None = None

    @classmethod
    def of(cls, layer: MapLayer) -> "MapForm":
        icc = layer.icc if layer.kind.role in LIGHT and not meaning(layer.icc).plain else None
        return cls(layer.kind, layer.atlas.dtype, layer.ratio, layer.colour, icc)

    @classmethod
    def plane(cls, role: Any, dtype: Any = np.uint8, ratio: Ratio = (1.0, 1.0)) -> "MapForm":
        """The form of a map with one channel."""
        return cls(Kind(role, (role,)), np.dtype(dtype), ratio)

    @property
    def see_through(self) -> bool:
        """Whether the map holds colour with opacity, so that its clear pixels have no colour."""
        return self.kind.role in LIGHT and self.kind.opacity

    def suits(self, layer: MapLayer) -> bool:
        """Whether `layer` already has this form."""
        own = MapForm.of(layer)
        same = [(one.kind.channels, one.kind.green_up, *one[1:]) for one in (self, own)]
        return same[0] == same[1]


class SourceChannel(NamedTuple):
    """Where a material keeps one channel of a form: in channel `place` of `layer`.

    `place` is None for the z of a normal map that stores only x and y. `inverted` says that the
    layer holds the opposite, such as gloss for roughness.
    """

    layer: MapLayer
    place: int | None
    inverted: bool = False


def is_constant(pixels: Array) -> bool:
    """Whether `pixels` is a single pixel, broadcast to a picture's shape."""
    return pixels.strides[:2] == (0, 0)


def look_of(layer: MapLayer) -> Look:
    """A flat colour is told from pixel art: it has a palette too, but may well be plain paint."""
    if not layer.exact:
        return "photo"
    return "flat" if (layer.first == layer.first[0, 0]).all() else "pixel art"


def keep_palettes(*looks: Look) -> bool:
    """Whether materials of these looks must meet at a hard edge, which adds no colours."""
    return "pixel art" in looks and "photo" not in looks


def shared_forms(base: Material, others: Sequence[Material]) -> dict[MapName, MapForm]:
    """The forms of the base's maps, and one more for each thing that only the `others` have."""
    forms = {name: MapForm.of(base.layer(name)) for name in base.images.layers}
    for other in others:
        for name, form in _offered(other):
            if not _is_provided_for(forms, other, name, form.kind.role):
                while name in forms:  # which then holds something else
                    name = _RENAMED + name
                forms[name] = form
    return {name: _with_room_for(others, name, form) for name, form in forms.items()}


def _is_provided_for(
    forms: Mapping[MapName, MapForm], other: Material, name: str, role: str
) -> bool:
    """Whether one of `forms` already takes in the map that `other` has under `name`."""
    kinds = {key: form.kind for key, form in forms.items()}
    if role in _PICTURE_ROLES:
        found = (_find(other, key, kind, 0) for key, kind in kinds.items())
        return any(one and one.layer is other.layer(name) for one in found)
    return any(kind.role == role for kind in kinds.values()) or bool(find_scalar(kinds, role))


def _with_room_for(others: Sequence[Material], name: MapName, form: MapForm) -> MapForm:
    """`form`, widened to hold what the `others` have for it.

    A grey map becomes RGB if another material's is RGB, and an ID map gets the most bits that any
    has.
    """
    kind, role = form.kind, form.kind.role
    if role not in _PICTURE_ROLES:
        return form
    layers = [found.layer for other in others if (found := _find(other, name, kind, 0))]
    if kind.channels.count(role) == 1 and any(one.kind.channels.count(role) >= 3 for one in layers):
        channels = kind.channels[:1] * 2 + kind.channels
        form = form._replace(kind=Kind(role, channels, in_set=kind.in_set), icc=None)
    depths = [form.dtype, *(one.atlas.dtype for one in layers if role == "id")]
    return form._replace(dtype=max(depths, key=lambda depth: depth.itemsize))


def _offered(material: Material) -> Iterator[tuple[str, MapForm]]:
    """The maps that an overlay or decal can add to a base, each with its name and form."""
    kinds = material.kinds
    for name, kind in kinds.items():
        form = MapForm.of(material.layer(name))._replace(ratio=(1.0, 1.0))
        if kind.role == "normal":
            yield "normal", form._replace(kind=Kind("normal", ("x", "y", "z")))
        elif name is not None and kind.role in _PICTURE_ROLES:
            yield name, form
    for role in _QUANTITIES:
        if found := find_scalar(kinds, role):
            depth = np.uint16 if role == "height" else material.format_of(found.name)[1]
            yield role, MapForm.plane(role, depth)


@dataclass(eq=False)
class ChannelSupplier:
    """Makes layers of any form from the channels of one material.

    A channel that the material lacks is estimated if it is named in `derived`, and is else neutral.
    `wrap` says where the material tiles, and `faithful` is the rule `faithful_layers`.
    """

    material: Material
    wrap: Wrap = (False, False)
    derived: tuple[str, ...] = ()
    faithful: bool = False

    @cached_property
    def completed(self) -> Material:
        from texsynth_gl.material.relief.missing import with_missing_maps

        return with_missing_maps(self.material, self.wrap)

    def find(self, name: MapName, kind: Kind, index: int) -> SourceChannel | None:
        """Where the material keeps channel `index` of a map of this `name` and `kind`."""
        found = _find(self.material, name, kind, index)
        if found is None and kind.channels[index] in self.derived:
            return _find(self.completed, name, kind, index)
        return found

    def opacity(self, ratio: Ratio = (1.0, 1.0)) -> MapLayer:
        """The material's opacity as a 16-bit layer, which is white if it has none."""
        layer = self.layer("", MapForm.plane("opacity", np.uint16, ratio))
        if not self.faithful:
            return layer
        stencil = Stencil(layer.atlas, layer.first, ratio, Filtering(), layer.kind)
        return layer.conformed.setdefault(Stencil, stencil)

    @cached_property
    def _opacity_channel(self) -> SourceChannel | None:
        """The opacity that weighs every map, unless the whole material is opaque."""
        found = self.faithful and self.find("", MapForm.plane("opacity").kind, 0)
        if not found:
            return None
        values = found.layer.atlas[..., found.place]
        return found if values.min() < white(values.dtype) else None

    def layer(self, name: MapName, form: MapForm, opaque: bool = False) -> MapLayer:
        """The map `name` in this form. A layer that has the form already is not copied.

        If `opaque`, the result has white in place of its opacity, and nothing of what the opacity
        hid.
        """
        channels = [
            None if opaque and held == "opacity" else self.find(name, form.kind, index)
            for index, held in enumerate(form.kind.channels)
        ]
        first = next((one.layer for one in channels if one), None)
        if first is None:
            return self.constant(form, [_NEUTRAL.get(held, 0) for held in form.kind.channels])
        stencil = self._opacity_channel if opaque else None
        whole = channels == [SourceChannel(first, i) for i in range(len(channels))]
        if whole and form.suits(first) and not stencil:
            return first
        # The result is cached on `first`. True stands for `first` in the key, to avoid a cycle.
        used = (one and (one.layer is first or one.layer, *one[1:]) for one in (*channels, stencil))
        key, made = (form, self.faithful, *used), first.conformed
        if key not in made:
            pixels = partial(self._assembled, form, channels, stencil, first.exact)
            layer = self._layer(form, pixels, first.exact)
            if stencil and not first.exact:
                layer = StencilledLayer(**vars(layer), stencil=self.opacity(form.ratio))
            made[key] = layer
        return made[key]

    def constant(self, form: MapForm, values: Sequence[float]) -> MapLayer:
        """A layer with these `values`, from 0 to 1, everywhere. It takes no memory."""
        pixel = from_unit(np.array(values, np.float32), form.dtype)
        return self._layer(form, lambda size, _: np.broadcast_to(pixel, (*size[::-1], len(pixel))))

    def _assembled(
        self,
        form: MapForm,
        channels: list[SourceChannel | None],
        stencil: SourceChannel | None,
        exact: bool,
        size: Pair,
        part: str,
    ) -> Array:
        """The `channels` as one picture. `part` names what to read: "atlas" or "first"."""
        sources = {}
        for layer in {one.layer for one in channels if one}:
            pixels = getattr(layer, part)
            if stencil:
                pixels = padded(pixels, getattr(stencil.layer, part)[..., stencil.place, None])
            sources[layer] = _in_space_of(form, layer, pixels)
        planes = [
            resize(_plane(one, sources[one.layer], form), size, self.wrap, Filtering(exact))
            if one
            else np.full((*size[::-1], 1), _NEUTRAL.get(held, 0), np.float32)
            for one, held in zip(channels, form.kind.channels, strict=True)
        ]
        return from_unit(np.concatenate(planes, 2), form.dtype)

    def _layer(self, form: MapForm, pixels: Callable[..., Array], exact: bool = False) -> MapLayer:
        """A layer whose pictures come from `pixels(size, part)`, as in `_assembled`."""
        layout, kind = self.material.layout, form.kind
        whole, own = (
            tuple(max(1, side) for side in Rect(0, 0, *size).scaled(*form.ratio).size)
            for size in (layout.size, layout.sizes[0])
        )
        atlas = pixels(whole, "atlas")
        first = atlas if layout.whole else pixels(own, "first")
        filtering = Filtering(
            exact,
            kind.opacity,
            lengths="z" in kind.channels,
            curved=form.colour == "srgb",
            faithful=self.faithful,
        )
        normal = kind.role == "normal"
        return MapLayer(atlas, first, form.ratio, filtering, kind, normal, form.icc, form.colour)


def _find(material: Material, name: MapName, kind: Kind, index: int) -> SourceChannel | None:
    """Where `material` keeps channel `index` of a map of this `name` and `kind`, if anywhere."""
    kinds, held = material.kinds, kind.channels[index]
    # Even a namesake's y may need inverting, so it takes the longer way below.
    if name in kinds and kinds[name].channels == kind.channels and held != "y":
        return SourceChannel(material.layer(name), index)
    if held in NEUTRAL:
        found = find_scalar(kinds, held)
        return found and SourceChannel(material.layer(found.name), found.channel, found.inverted)
    if held in (*AXES, "emission", "id"):
        names = [key for key, one in kinds.items() if one.role == kind.role]
    else:  # the colours, a second picture of colours, or data
        namesakes = (name, name.removeprefix(_RENAMED)) if name else ()
        names = [key for key in namesakes if key in kinds and kinds[key].role in ("color", "data")]
        names += [None] * (held == "color" or name is None)
    if not names:
        return None
    layer = material.layer(name if name in names else names[0])
    own = layer.kind
    if held in AXES:
        stored = own.channels.index(held) if held in own.channels else None
        return SourceChannel(layer, stored, held == "y" and own.green_up != kind.green_up)
    if held in ("data", "unused") and kind.role != "data":  # a spare channel of something else
        return None
    return SourceChannel(layer, min(index, colour_part(layer.atlas).shape[2] - 1))


def _in_space_of(form: MapForm, layer: MapLayer, pixels: Array) -> Array:
    """The `pixels` of `layer`, with any colours converted to the curve and profile of `form`."""
    icc, linear, as_linear = (
        MapForm.of(layer).icc,
        layer.colour == "linear",
        form.colour == "linear",
    )
    light = layer.kind.role in LIGHT and form.kind.role in LIGHT
    if not light or (icc, linear) == (form.icc, as_linear):
        return pixels
    if not form.icc:
        return to_standard(pixels, icc, linear, as_linear)
    values = to_unit(pixels)
    moved = to_profile(colour_part(pixels), icc, linear, form.icc, deep=form.dtype.itemsize > 1)
    # An RGB profile has equal numbers for a grey, so grey can stay one channel.
    colour_part(values)[:] = moved[..., : colour_part(values).shape[2]]
    return values


def _plane(channel: SourceChannel, pixels: Array, form: MapForm) -> Array:
    """One channel of `pixels` as (height, width, 1) floats, with the meaning that `form` wants."""
    layer, index = channel.layer, channel.place
    if index is None:
        x, y = (2 * to_unit(pixels[..., layer.kind.channels.index(a), None]) - 1 for a in "xy")
        return (np.sqrt(np.maximum(1 - x * x - y * y, 0)) + 1) / 2
    values, held = to_unit(pixels[..., index, None]), layer.kind.channels[index]
    if held in ("height", "depth") and form.dtype.kind != "f":
        low, high = height_range(layer, index)
        values = (values - low) / (high - low)
    return 1 - values if channel.inverted else values


def height_range(layer: MapLayer, index: int) -> tuple[float, float]:
    """The range of the heights in channel `index`: 0 to 1, or wider if floats go beyond."""
    if layer.atlas.dtype.kind != "f":
        return 0, 1
    values = layer.atlas[..., index]
    return min(float(values.min()), 0), max(float(values.max()), 1)


@dataclass(frozen=True, eq=False)
class Conformed(Material):
    """A material whose layers have the shared `forms`. `supplier(name, form)` makes each."""

    forms: Mapping[MapName, MapForm] = field(default_factory=dict)
    supplier: Any = None
    _supplied: dict[LayerKey, MapLayer] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        own: Material,
        forms: Mapping[MapName, MapForm],
        supplier: Callable[[Any, MapForm], MapLayer],
    ) -> "Conformed":
        blank = np.zeros((1, 1, 1), np.uint8)
        maps = {
            name: own.images.maps.get(name)
            or (MapPicture(blank, f"the map {name}", kind=form.kind),)
            for name, form in forms.items()
            if name is not None and "/" not in name  # which marks one that is no map
        }
        images = Images(own.images.roles, {**own.images.maps, **maps})
        geometry = own._geometry  # noqa: SLF001
        return cls(
            images, own.settings, own.decided, _inherited=geometry, forms=forms, supplier=supplier
        )

    def layer(self, key: LayerKey) -> MapLayer:
        if key not in self._supplied:
            name, like = (key.name, key.like) if isinstance(key, Resized) else (key, key)
            if name not in self.forms:
                return super().layer(key)  # which refuses it
            form = self.forms[name]._replace(ratio=self.forms[like].ratio)
            if isinstance(key, Resized) and key.deep:
                form = form._replace(dtype=np.dtype(np.uint16))
            self._supplied[key] = self.supplier(name, form)
        return self._supplied[key]

    def atlases(self) -> list[Array]:
        arrays = (array for layer in [*self._supplied.values()] for array in layer.arrays())
        return [array for array in arrays if not is_constant(array)]
