"""The pictures that an export writes, each made from the channels of one or more layers."""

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
from texsynth_gl.material.keys import LayerKey, MapName, Resized
from texsynth_gl.material.material import Material
from texsynth_gl.material.roles import CHANNEL_NAMES, NEUTRAL, SCALARS, Kind, find_scalar


class Part(NamedTuple):
    """Channels that `take` makes of a layer's pixels."""

    name: LayerKey
    take: Callable[[Array], Array]


@dataclass(frozen=True)
class Output:
    """One picture to write. `tail` ends its name, and `slot` says what it is to a preset.

    It has the resolution of the layer `grid`. A number among its `parts` is a constant channel.
    An `unbounded` one is a height that only floats can hold. `cut_out` is as in `Layer`.
    """

    tail: str | None
    grid: LayerKey
    parts: tuple[Part | float, ...]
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
        return [part.name for part in self.parts if isinstance(part, Part)]

    def pack(self, layers: Mapping[Any, Array]) -> Array:
        """Its pixels, from those of its `grid` and its `layers` over one window."""
        shape = (*layers[self.grid].shape[:2], 1)
        channels = []
        for part in self.parts:
            if isinstance(part, Part):
                pixels = part.take(layers[part.name])
                same = pixels.dtype == self.dtype
                channels.append(pixels if same else from_unit(to_unit(pixels), self.dtype))
            else:
                channels.append(np.broadcast_to(from_unit(np.array(part), self.dtype), shape))
        return np.concatenate(channels, 2) if channels[1:] else channels[0]


def layers_of(outputs: Sequence[Output]) -> list[LayerKey]:
    return list(dict.fromkeys(name for one in outputs for name in (one.grid, *one.layers)))


def as_it_is(material: Material, name: MapName) -> Output:
    layer, parts = material.layer(name), (Part(name, np.asarray),)
    channels, dtype = material.format_of(name)
    output = Output(name, name, parts, channels, dtype, layer.filtering, layer.icc, layer.colour)
    return replace(output, cut_out=layer.cut_out)


def palette_of(material: Material, name: MapName) -> bytes | None:
    """That of an indexed file, if the texture keeps to its colours."""
    layer, (first, *others) = material.layer(name), material.images.layers[name]
    unblended = layer.exact or material.settings.feather is False
    if not first.palette or not unblended or layer.kind.role not in ("color", "emission", "id"):
        return None
    alike = all(other.palette == first.palette for other in others)
    return first.palette if alike and palettes.lie_on(layer.first, first.palette) else None


def outputs_of(material: Material, preset: Preset | None) -> list[Output]:
    if preset is None:
        return [
            replace(as_it_is(material, name), palette=palette_of(material, name))
            for name in material.images.layers
        ]
    packer = _Packer(material, preset)
    filled = (packer.fill(key, slot) for key, slot in preset.slots.items())
    outputs = list(filter(None, filled))
    # A map may be called normal and yet be data. Some file systems ignore case.
    taken = {str(one.tail).casefold() for one in outputs}
    for one in packer.left_over():
        clash = str(one.tail).casefold() in taken
        outputs.append(replace(one, tail=f"{one.tail}data") if clash else one)
    return list(map(_without_profile, outputs))


def widened_first(material: Material, output: Output) -> Output:
    """An 8-bit height gets its 16 bits before its seams are evened, or their dither would show."""
    part = output.parts[0]
    if output.slot != "height" or not isinstance(part, Part):
        return output
    if isinstance(part.name, Resized) or material.format_of(part.name)[1] != np.uint8:
        return output
    deep = Resized(part.name, part.name, deep=True)
    return replace(output, grid=deep, parts=(Part(deep, part.take),))


def _without_profile(output: Output) -> Output:
    """Engines ignore profiles, and take integers for sRGB and floats for its linear light."""
    first, icc, colour = output.parts[0], output.icc, output.colour
    target = "srgb" if colour and output.dtype.kind != "f" else colour
    if isinstance(first, Part) and colour and (target != colour or not meaning(icc).plain):

        def take(pixels: Array) -> Array:
            return to_standard(first.take(pixels), icc, colour == "linear", target == "linear")

        output = replace(output, parts=(Part(first.name, take), *output.parts[1:]))
    filtering = output.filtering._replace(curved=target == "srgb")
    return replace(output, icc=None, colour=target, filtering=filtering)


def _kinds(material: Material) -> dict[MapName, Kind]:
    return {name: material.layer(name).kind for name in material.images.layers}


def transparency(material: Material) -> Literal["none", "cut", "blend"]:
    """A surface that is cut out needs no sorting, so engines draw it better than a blended one."""
    found = find_scalar(_kinds(material), "opacity")
    if found is None:
        return "none"
    layer = material.layer(found.name)
    places = [piece.place.scaled(*layer.ratio) for piece in material.layout.pieces if piece.upright]
    planes = [layer.atlas[place.within()][..., found.channel] for place in places if place.area]
    if all(plane.min() >= 0.98 * white(plane.dtype) for plane in planes):
        return "none"
    return "cut" if all(map(cutouts.is_cut_out, planes)) else "blend"


def _channel(index: int, inverted: bool, pixels: Array) -> Array:
    values = pixels[..., index, None]
    return pixels.dtype.type(white(pixels.dtype)) - values if inverted else values


def _rgb(pixels: Array) -> Array:
    return np.broadcast_to(colour_part(pixels), (*pixels.shape[:2], 3))


def _directions(kind: Kind, green_up: bool, pixels: Array) -> Array:
    pixels = normals.three_channels(pixels, kind.channels)
    return pixels if kind.green_up == green_up else normals.flip_green(pixels)


class _Packer:
    """A preset's slots being filled. It remembers what went in, so that nothing else is lost."""

    def __init__(self, material: Material, preset: Preset) -> None:
        self._material, self._preset, self._kinds = material, preset, _kinds(material)
        self._used: set[MapName] = set()
        self._transparency = transparency(material)

    def fill(self, key: str, slot: Slot) -> Output | None:
        if not isinstance(slot.holds, str):
            return self._packed(key, slot)
        names = [name for name, kind in self._kinds.items() if kind.role == slot.holds]
        if slot.holds == "normal":
            return self._normal(slot, names)
        # An exemplar that is a height or normal map is still all that there is to look at.
        names = [None] if slot.holds == "color" else names
        return self._light(key, slot, names[0]) if names else None

    def _light(self, key: str, slot: Slot, name: MapName) -> Output:
        self._used.add(name)
        layer = self._material.layer(name)
        parts = [Part(name, _rgb)]
        if key == "color" and self._transparency != "none":
            parts += self._scalars(["opacity"], name)[1]
        filtering = Filtering(exact=layer.filtering.exact, opacity=len(parts) > 1)
        channels, dtype = 2 + len(parts), layer.atlas.dtype
        output = Output(
            slot.tail, name, tuple(parts), channels, dtype, filtering, layer.icc, layer.colour, key
        )
        return replace(output, cut_out=3) if parts[1:] and self._transparency == "cut" else output

    def _normal(self, slot: Slot, names: list[MapName]) -> Output:
        filtering = Filtering(opacity=False, lengths=True)
        if not names:
            flat = 0.5, 0.5, 1.0
            return Output(slot.tail, None, flat, 3, np.dtype(np.uint8), filtering, slot="normal")
        name = names[0]
        self._used.add(name)
        part = Part(name, partial(_directions, self._kinds[name], self._preset.green_up))
        dtype = self._material.layer(name).atlas.dtype
        return Output(slot.tail, name, (part,), 3, dtype, filtering, slot="normal")

    def _packed(self, key: str, slot: Slot) -> Output | None:
        wanted = [held for held in slot.holds if isinstance(held, str)]
        present = [held for held in wanted if find_scalar(self._kinds, held)]
        if slot.optional and not (self._transparency != "none" if key == "opacity" else present):
            return None
        grid, found = self._scalars(present)
        neutral = NEUTRAL | {"roughness": self._preset.roughness}
        neutral["gloss"] = 1 - neutral["roughness"]
        made: dict[str, Part | float] = {**neutral, **dict(zip(present, found, strict=True))}
        parts = tuple(made[held] if isinstance(held, str) else held for held in slot.holds)
        # Eight bits of height show as terraces once an engine displaces by them.
        depths = [np.dtype(np.uint16 if key == "height" else np.uint8)]
        depths += [self._material.format_of(part.name)[1] for part in found]
        dtype = max(depths, key=lambda depth: depth.itemsize)
        unbounded = key == "height" and dtype.kind == "f" and self._leaves_unit(found[0])
        filtering = Filtering(opacity=False)
        output = Output(slot.tail, grid, parts, len(parts), dtype, filtering, slot=key)
        cut = key == "opacity" and self._transparency == "cut"
        return replace(output, unbounded=unbounded, cut_out=0 if cut else None)

    def _leaves_unit(self, part: Part) -> bool:
        values = part.take(self._material.layer(part.name).atlas)
        return bool(values.min() < 0 or values.max() > 1)

    def _scalars(self, wanted: list[str], *grids: MapName) -> tuple[MapName, list[Part]]:
        """The parts, all at one resolution: that of `grids`, or else the finest of their own."""
        material = self._material
        places = list(filter(None, (find_scalar(self._kinds, held) for held in wanted)))
        names = [place.name for place in places]
        self._used.update(name for name in names if self._kinds[name].role in (*SCALARS, "packed"))
        if not grids and (None in names or not names):  # the colours are never resized
            grids = (None,)
        grid = max(grids or names, key=lambda name: material.layer(name).ratio)
        return grid, [
            Part(material.at_ratio_of(name, grid), partial(_channel, channel, inverted))
            for name, channel, inverted in places
        ]

    def left_over(self) -> Iterator[Output]:
        """Maps that have no slot, and data that lay in a spare channel of one that has."""
        for name, kind in self._kinds.items():
            if name not in self._used:
                # Gloss beside roughness adds nothing, nor does a packed copy of other maps.
                if not self._repeats(kind):
                    yield as_it_is(self._material, name)
                continue
            first = self._material.layer(name).first
            for index in (i for i, held in enumerate(kind.channels) if held == "data"):
                if first[..., index].min() < first[..., index].max():
                    last = has_alpha(first) and index == len(kind.channels) - 1
                    # One word, or the file would be read back as a second colour map.
                    tail = f"{name or 'color'}{'alpha' if last else CHANNEL_NAMES[index]}"
                    parts = (Part(name, partial(_channel, index, False)),)
                    yield Output(tail, name, parts, 1, first.dtype, Filtering(opacity=False))

    def _repeats(self, kind: Kind) -> bool:
        if kind.role == "packed":
            return "data" not in kind.channels
        twin = any(self._kinds[used].role == kind.role for used in self._used)
        return kind.role in SCALARS and not twin
