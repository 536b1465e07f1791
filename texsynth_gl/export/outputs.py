"""Which pictures an export writes, and how each one's channels come from the material's layers.

Without a preset there is one picture for each map. With one, `_Packer` fills the preset's slots,
and maps that fit no slot are written beside them.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from texsynth_gl.export.presets import Preset, Slot
from texsynth_gl.files.profiles import meaning, to_standard
from texsynth_gl.image import cutouts, normals, palettes
from texsynth_gl.image.colours import colour_part
from texsynth_gl.image.picture import Array, from_unit, has_alpha, to_unit, white
from texsynth_gl.image.resize import Filtering
from texsynth_gl.material.layers import LayerKey, MapName, Resized
from texsynth_gl.material.material import Material
from texsynth_gl.material.roles import CHANNEL_NAMES, NEUTRAL, SCALARS, Kind, find_scalar

Transparency = Literal["none", "cut", "blend"]

_OPAQUE = 0.98  # an opacity this close to 1 is taken for the noise of a lossy format


class ChannelSource(NamedTuple):
    """Some channels of an output: `extract` makes them from the pixels of the layer `name`."""

    name: LayerKey
    extract: Callable[[Array], Array]


@dataclass(frozen=True)
class Output:
    """One picture to write.

    - `ending` ends the file's name. It is None for the colours when there is no preset.
    - `sized_by` is the layer whose resolution the picture has.
    - `sources` give the channels in order. A number is a constant channel, from 0 to 1.
    - `filtering` says how to make mipmaps.
    - `icc` and `colour` describe the colour space; `colour` is None for data.
    - `slot` is the picture's key in its preset, if it has one.
    - `unbounded` marks a height outside 0 to 1, which only a format with floats can hold.
    - `cut_out` is the channel that holds a hard-edged opacity, whose coverage mipmaps must keep.
    - `palette` is set if the picture can be written as an indexed one.
    """

    ending: str | None
    sized_by: LayerKey
    sources: tuple[ChannelSource | float, ...]
    channels: int
    dtype: np.dtype
    filtering: Filtering
    icc: bytes | None = None
    colour: Literal["srgb", "linear"] | None = None
    slot: str | None = None
    unbounded: bool = False
    cut_out: int | None = None
    palette: bytes | None = None

    @property
    def layers(self) -> list[LayerKey]:
        """The layers that the channels come from."""
        return [source.name for source in self.sources if isinstance(source, ChannelSource)]

    def pack(self, layers: Mapping[Any, Array]) -> Array:
        """The (H, W, channels) pixels, from those of all `layers_of([self])` over one window."""
        shape = (*layers[self.sized_by].shape[:2], 1)
        channels = []
        for source in self.sources:
            if isinstance(source, ChannelSource):
                pixels = source.extract(layers[source.name])
                same = pixels.dtype == self.dtype
                channels.append(pixels if same else from_unit(to_unit(pixels), self.dtype))
            else:
                channels.append(np.broadcast_to(from_unit(np.array(source), self.dtype), shape))
        return np.concatenate(channels, 2) if channels[1:] else channels[0]


def layers_of(outputs: Sequence[Output]) -> list[LayerKey]:
    """The layers to render for these outputs, each once."""
    return list(dict.fromkeys(name for one in outputs for name in (one.sized_by, *one.layers)))


def unpacked_output(material: Material, name: MapName) -> Output:
    """An output that holds one map unchanged."""
    layer, sources = material.layer(name), (ChannelSource(name, np.asarray),)
    channels, dtype = material.format_of(name)
    output = Output(name, name, sources, channels, dtype, layer.filtering, layer.icc, layer.colour)
    return replace(output, cut_out=layer.cut_out)


def palette_of(material: Material, name: MapName) -> bytes | None:
    """The palette of a map read from an indexed file, if the texture has no other colours."""
    layer, (first, *others) = material.layer(name), material.images.layers[name]
    unblended = layer.exact or material.settings.feather is False
    if not first.palette or not unblended or layer.kind.role not in ("color", "emission", "id"):
        return None
    alike = all(other.palette == first.palette for other in others)
    return first.palette if alike and palettes.lie_on(layer.first, first.palette) else None


def outputs_of(material: Material, preset: Preset | None) -> list[Output]:
    """All the pictures to write for a material, with or without a preset."""
    if preset is None:
        plain = {name: unpacked_output(material, name) for name in material.images.layers}
        return [replace(one, palette=palette_of(material, name)) for name, one in plain.items()]
    packer = _Packer(material, preset)
    filled = (packer.fill(key, slot) for key, slot in preset.slots.items())
    outputs = list(filter(None, filled))
    # A map without a slot may have a slot's name, such as plain data called Normal. Its file then
    # needs another name, even if only the case differs, which some file systems ignore.
    taken = {str(one.ending).casefold() for one in outputs}
    for one in packer.unplaced():
        clash = str(one.ending).casefold() in taken
        outputs.append(replace(one, ending=f"{one.ending}data") if clash else one)
    return list(map(_in_engine_colours, outputs))


def with_deep_height(material: Material, output: Output) -> Output:
    """Makes a preset's height from a 16-bit copy of an 8-bit map. Other outputs are unchanged.

    The height is written with 16 bits. If its seams were evened in 8 bits first, the dither of the
    evening would show as bumps.
    """
    source = output.sources[0]
    if output.slot != "height" or not isinstance(source, ChannelSource):
        return output
    if isinstance(source.name, Resized) or material.format_of(source.name)[1] != np.uint8:
        return output
    deep = Resized(source.name, source.name, deep=True)
    return replace(output, sized_by=deep, sources=(ChannelSource(deep, source.extract),))


def _in_engine_colours(output: Output) -> Output:
    """Converts colours to sRGB, or floats to linear sRGB, and drops the ICC profile.

    Engines ignore profiles and assume those two spaces.
    """
    first, icc, colour = output.sources[0], output.icc, output.colour
    target = "srgb" if colour and output.dtype.kind != "f" else colour
    if isinstance(first, ChannelSource) and colour and (target != colour or not meaning(icc).plain):

        def extract(pixels: Array) -> Array:
            return to_standard(first.extract(pixels), icc, colour == "linear", target == "linear")

        output = replace(output, sources=(ChannelSource(first.name, extract), *output.sources[1:]))
    filtering = output.filtering._replace(curved=target == "srgb")
    return replace(output, icc=None, colour=target, filtering=filtering)


def _kinds(material: Material) -> dict[MapName, Kind]:
    return {name: material.layer(name).kind for name in material.images.layers}


def transparency(material: Material) -> Transparency:
    """Whether the surface is opaque (none), cut out with hard edges (cut) or translucent (blend).

    Engines draw a cut-out better than a blended surface, since it needs no sorting.
    """
    found = find_scalar(_kinds(material), "opacity")
    if found is None:
        return "none"
    layer = material.layer(found.name)
    places = [piece.place.scaled(*layer.ratio) for piece in material.layout.pieces if piece.upright]
    planes = [layer.atlas[place.within()][..., found.channel] for place in places if place.area]
    if all(plane.min() >= _OPAQUE * white(plane.dtype) for plane in planes):
        return "none"
    return "cut" if all(map(cutouts.is_cut_out, planes)) else "blend"


def _channel(index: int, inverted: bool, pixels: Array) -> Array:
    """One channel as (H, W, 1), inverted to turn gloss into roughness or depth into height."""
    values = pixels[..., index, None]
    return pixels.dtype.type(white(pixels.dtype)) - values if inverted else values


def _rgb(pixels: Array) -> Array:
    return np.broadcast_to(colour_part(pixels), (*pixels.shape[:2], 3))


def _normals(kind: Kind, green_up: bool, pixels: Array) -> Array:
    """A normal map of any `kind` as three channels, with green pointing as the engine wants."""
    pixels = normals.three_channels(pixels, kind.channels)
    return pixels if kind.green_up == green_up else normals.flip_green(pixels)


class _Packer:
    """Fills a preset's slots from a material, and notes the maps used, so that none is lost."""

    def __init__(self, material: Material, preset: Preset) -> None:
        self._material, self._preset, self._kinds = material, preset, _kinds(material)
        self._used: set[MapName] = set()
        self._transparency = transparency(material)

    def fill(self, key: str, slot: Slot) -> Output | None:
        """The output for the slot under `key`, or None if the slot is to be left out."""
        if not isinstance(slot.channels, str):
            return self._packed(key, slot)
        names = [name for name, kind in self._kinds.items() if kind.role == slot.channels]
        if slot.channels == "normal":
            return self._normal(slot, names)
        # The exemplar itself (None) fills the colour slot, even if it is a height or normal map.
        names = [None] if slot.channels == "color" else names
        return self._colour(key, slot, names[0]) if names else None

    def _colour(self, key: str, slot: Slot, name: MapName) -> Output:
        """The colour or emission as RGB. The colour gains an alpha if the surface needs one."""
        self._used.add(name)
        layer = self._material.layer(name)
        sources = [ChannelSource(name, _rgb)]
        if key == "color" and self._transparency != "none":
            sources += self._scalars(["opacity"], name)[1].values()
        filtering = Filtering(exact=layer.filtering.exact, opacity=len(sources) > 1)
        channels, dtype = 2 + len(sources), layer.atlas.dtype
        output = Output(slot.ending, name, tuple(sources), channels, dtype, filtering, slot=key)
        cut_out = 3 if channels == 4 and self._transparency == "cut" else None
        return replace(output, icc=layer.icc, colour=layer.colour, cut_out=cut_out)

    def _normal(self, slot: Slot, names: list[MapName]) -> Output:
        """The first of the normal maps `names`, or a flat one if there is none."""
        filtering = Filtering(opacity=False, lengths=True)
        if not names:
            flat = 0.5, 0.5, 1.0
            return Output(slot.ending, None, flat, 3, np.dtype(np.uint8), filtering, slot="normal")
        name = names[0]
        self._used.add(name)
        source = ChannelSource(name, partial(_normals, self._kinds[name], self._preset.green_up))
        dtype = self._material.layer(name).atlas.dtype
        return Output(slot.ending, name, (source,), 3, dtype, filtering, slot="normal")

    def _packed(self, key: str, slot: Slot) -> Output | None:
        """A picture with a scalar role or a constant in each channel, such as ORM."""
        wanted = [role for role in slot.channels if isinstance(role, str)]
        present = [role for role in wanted if find_scalar(self._kinds, role)]
        if slot.optional and not (self._transparency != "none" if key == "opacity" else present):
            return None
        sized_by, found = self._scalars(present)
        roughness = self._preset.roughness
        neutral = NEUTRAL | {"roughness": roughness, "gloss": 1 - roughness}
        by_role: Mapping[str, ChannelSource | float] = neutral | found
        sources = tuple(by_role[role] if isinstance(role, str) else role for role in slot.channels)
        # Eight bits of height show as terraces once an engine displaces by them.
        depths = [np.dtype(np.uint16 if key == "height" else np.uint8)]
        depths += [self._material.format_of(source.name)[1] for source in found.values()]
        dtype = max(depths, key=lambda depth: depth.itemsize)
        unbounded = key == "height" and dtype.kind == "f" and self._exceeds_unit_range(found[key])
        filtering = Filtering(opacity=False)
        output = Output(slot.ending, sized_by, sources, len(sources), dtype, filtering, slot=key)
        cut = key == "opacity" and self._transparency == "cut"
        return replace(output, unbounded=unbounded, cut_out=0 if cut else None)

    def _exceeds_unit_range(self, source: ChannelSource) -> bool:
        values = source.extract(self._material.layer(source.name).atlas)
        return bool(values.min() < 0 or values.max() > 1)

    def _scalars(
        self, wanted: list[str], *fixed_by: MapName
    ) -> tuple[MapName, dict[str, ChannelSource]]:
        """A source for each `wanted` role, all at one resolution, and the map that sets it.

        That map is the one given as `fixed_by`, or else the finest of those that hold the roles.
        """
        material = self._material
        found = {role: place for role in wanted if (place := find_scalar(self._kinds, role))}
        names = [place.name for place in found.values()]
        self._used.update(name for name in names if self._kinds[name].role in (*SCALARS, "packed"))
        if not fixed_by and (None in names or not names):  # the colours are never resized
            fixed_by = (None,)
        sized_by = max(fixed_by or names, key=lambda name: material.layer(name).ratio)
        sources = {}
        for role, (name, channel, inverted) in found.items():
            layer = material.at_ratio_of(name, sized_by)
            sources[role] = ChannelSource(layer, partial(_channel, channel, inverted))
        return sized_by, sources

    def unplaced(self) -> Iterator[Output]:
        """Outputs for the maps that fit no slot, and for data in a spare channel of a used map."""
        for name, kind in self._kinds.items():
            if name not in self._used:
                if not self._is_redundant(kind):
                    yield unpacked_output(self._material, name)
                continue
            first = self._material.layer(name).first
            for index in (i for i, role in enumerate(kind.channels) if role == "data"):
                if first[..., index].min() < first[..., index].max():
                    is_alpha = has_alpha(first) and index == len(kind.channels) - 1
                    # No underscore, or the file would be read back as a second colour map.
                    ending = f"{name or 'color'}{'alpha' if is_alpha else CHANNEL_NAMES[index]}"
                    sources = (ChannelSource(name, partial(_channel, index, False)),)
                    yield Output(ending, name, sources, 1, first.dtype, Filtering(opacity=False))

    def _is_redundant(self, kind: Kind) -> bool:
        """Whether an unused map only repeats what was packed, as gloss does beside roughness."""
        if kind.role == "packed":
            return "data" not in kind.channels
        role_was_placed = any(self._kinds[used].role == kind.role for used in self._used)
        return kind.role in SCALARS and not role_was_placed
