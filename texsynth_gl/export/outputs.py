"""Which pictures an export writes, and how each one's channels come from the material's layers.

Without a preset there is one picture for each map. With one, `_Packer` fills the preset's slots,
and maps that fit no slot are written beside them. It fills the user's own packs in the same way.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from texsynth_gl.errors import InputError
from texsynth_gl.export.presets import Preset, Slot
from texsynth_gl.export.recipes import SYNTAX, VECTORS, Term, channel_count, terms_of
from texsynth_gl.files.profiles import meaning, to_standard
from texsynth_gl.image import cutouts, normals, palettes
from texsynth_gl.image.colours import colour_part
from texsynth_gl.image.picture import Array, from_unit, has_alpha, to_unit, white
from texsynth_gl.image.resize import Filtering
from texsynth_gl.material.layers import LayerKey, MapName, Resized
from texsynth_gl.material.material import Material
from texsynth_gl.material.roles import CHANNEL_NAMES, LIGHT, NEUTRAL, SCALARS, Kind, find_scalar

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
    packer = _Packer(material, preset.roughness)
    filled = (packer.fill(key, slot) for key, slot in preset.slots.items())
    outputs = list(filter(None, filled))
    # A map without a slot may have a slot's name, such as plain data called Normal. Its file then
    # needs another name, even if only the case differs, which some file systems ignore.
    taken = {str(one.ending).casefold() for one in outputs}
    for one in packer.unplaced():
        clash = str(one.ending).casefold() in taken
        outputs.append(replace(one, ending=f"{one.ending}data") if clash else one)
    return list(map(_in_engine_colours, outputs))


def packed_outputs(material: Material, packs: Mapping[str, str]) -> list[Output]:
    """A picture for each of the user's `packs`, which are recipes by name."""
    packer = _Packer(material, NEUTRAL["roughness"])
    return [_in_engine_colours(packer.pack(Slot(*pack))) for pack in packs.items()]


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
    return _inverse(pixels[..., index, None]) if inverted else pixels[..., index, None]


def _inverse(values: Array) -> Array:
    return values.dtype.type(white(values.dtype)) - values


def _part(term: Term, whole: Callable[[Array], Array], pixels: Array) -> Array:
    """What `term` takes of the three channels that `whole` makes of the pixels."""
    if term.channel is not None:
        return _channel(term.channel, term.inverted, whole(pixels))
    return _inverse(whole(pixels)) if term.inverted else whole(pixels)


def _rgb(pixels: Array) -> Array:
    return np.broadcast_to(colour_part(pixels), (*pixels.shape[:2], 3))


def _normals(kind: Kind, green_up: bool, pixels: Array) -> Array:
    """A normal map of any `kind` as three channels, with green pointing as the engine wants."""
    pixels = normals.three_channels(pixels, kind.channels)
    return pixels if kind.green_up == green_up else normals.flip_green(pixels)


class _Packer:
    """Makes pictures of a material by recipes, and notes the maps used, so that none is lost.

    `roughness` stands in where the material has no map of it.
    """

    def __init__(self, material: Material, roughness: float) -> None:
        self._material, self._kinds = material, _kinds(material)
        self._used: set[MapName] = set()
        self._transparency = transparency(material)
        scalars = NEUTRAL | {"roughness": roughness, "gloss": 1 - roughness}
        self._neutral: dict[str, tuple[float, ...]] = {role: (n,) for role, n in scalars.items()}
        self._neutral |= {"normal": (0.5, 0.5, 1), "emission": (0, 0, 0)}

    def fill(self, key: str, slot: Slot) -> Output | None:
        """The output for a preset's slot under `key`, or None if the slot is to be left out."""
        opaque = self._transparency == "none"
        if key == "opacity" and opaque:
            return None
        if key == "color" and not opaque:
            slot = slot._replace(recipe=f"{slot.recipe}+opacity")
        output = replace(self.pack(slot), slot=key)
        if key == "height" and output.dtype == np.uint8:
            # Eight bits of height show as terraces once an engine displaces by them.
            output = replace(output, dtype=np.dtype(np.uint16))
        return output if output.layers or not slot.optional else None

    def pack(self, slot: Slot) -> Output:
        """The picture that a recipe describes, as fine and as deep as the best of its maps."""
        material, terms = self._material, terms_of(slot.recipe)
        wanted = [term for term in terms if isinstance(term, Term)]
        found = {term: place for term in wanted if (place := self._find(term))}
        names = [name for name, _ in found.values()]
        # The colours are never resized.
        fixed = None in names or not names
        sized_by = None if fixed else max(names, key=lambda name: material.layer(name).ratio)
        sources: list[ChannelSource | float] = []
        for term in terms:
            if not isinstance(term, Term):
                sources.append(term)
            elif term in found:
                name, extract = found[term]
                sources.append(ChannelSource(material.at_ratio_of(name, sized_by), extract))
            else:
                values = self._neutral[term.word][term.channel or 0 :][: term.width]
                sources += [1 - value if term.inverted else value for value in values]

        count, opacity = channel_count(terms), Term("opacity")
        lit = [found[term][0] for term in map(Term, LIGHT) if term == terms[0] and term in found]
        has_opacity = bool(lit) and terms[-1] == opacity
        depths = [material.format_of(name)[1] for name in (lit if has_opacity else names)]
        dtype = max([np.dtype(np.uint8), *depths], key=lambda depth: depth.itemsize)
        is_normal = terms[0] in (Term("normal"), Term("normal", green_up=False))
        filtering = Filtering(opacity=has_opacity, lengths=is_normal)
        output = Output(slot.ending, sized_by, tuple(sources), count, dtype, filtering)
        if lit:
            layer = material.layer(lit[0])
            filtering = filtering._replace(exact=layer.exact)
            output = replace(output, filtering=filtering, icc=layer.icc, colour=layer.colour)
        if self._transparency == "cut" and terms[-1] == opacity:
            output = replace(output, cut_out=count - 1)
        if dtype.kind == "f" and Term("height") in found:
            name, extract = found[Term("height")]
            heights = extract(material.layer(name).atlas)
            output = replace(output, unbounded=bool(heights.min() < 0 or heights.max() > 1))
        return output

    def _find(self, term: Term) -> tuple[MapName, Callable[[Array], Array]] | None:
        """The map that holds a term, and what takes the term's channels from that map's pixels.

        None if the material has no map of the term's role.
        """
        kinds, word = self._kinds, term.word
        if word in SCALARS:
            if not (place := find_scalar(kinds, word)):
                return None
            if kinds[place.name].role in (*SCALARS, "packed"):
                self._used.add(place.name)
            return place.name, partial(_channel, place.channel, place.inverted != term.inverted)
        if word in VECTORS:
            # The exemplar itself (None) is the colours, even if it is a height or normal map.
            names = [None] if word == "color" else [n for n in kinds if kinds[n].role == word]
            if not names:
                return None
            self._used.add(name := names[0])
            whole = partial(_normals, kinds[name], term.green_up) if word == "normal" else _rgb
            return name, partial(_part, term, whole)
        if word not in kinds or (term.channel or 0) >= len(kinds[word].channels):
            maps = ", ".join(filter(None, kinds)) or "none"
            what = f"such channel in {word}" if word in kinds else f"role or map {word!r:.60}"
            raise InputError(f"`pack`: there is no {what} (the maps are: {maps}); {SYNTAX}")
        return word, partial(_channel, term.channel or 0, term.inverted)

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
