"""Converts a material's maps to the 8-bit atlases that an engine's shader takes."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import count
from statistics import mean

import numpy as np

from texsynth_gl.engine.chain import Chain
from texsynth_gl.engine.pixels import blends
from texsynth_gl.engine.pixels.taps import Blend
from texsynth_gl.errors import InputError, warn
from texsynth_gl.export.outputs import Output, layers_of, outputs_of, unpacked_output
from texsynth_gl.export.presets import GLTF_SLOTS, Preset, Slot
from texsynth_gl.export.shader.prefilter import density_for, prefiltered
from texsynth_gl.image.colours import colour_part
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array, from_unit, has_alpha, to_srgb, to_unit
from texsynth_gl.image.resize import Filtering
from texsynth_gl.material.layers import LayerKey, MapName
from texsynth_gl.material.material import Material

# Shaders pack maps as glTF does, but need no ORM picture for a material that has none of them.
_SLOTS = {"color": Slot("color", "color"), "orm": GLTF_SLOTS["orm"]._replace(optional=True)}
_PACKING = Preset(GLTF_SLOTS | _SLOTS, ("png",), roughness=1.0)
_BYTE = np.dtype(np.uint8)
_OVERSHOOT = 0.02  # what resizing or a lossy format may add to a picture that kept to 0 to 1


@dataclass(frozen=True, eq=False)
class ShaderMap:
    """One map of a shader.

    - `name` is fit for both a variable and a file.
    - `pixels` is the atlas, as uint8 with one, three or four channels.
    - `ratio` is the map's pixels for each of the exemplar's, in x and y.
    - `blend` says how patches are mixed at seams.
    - An `exact` map holds ids or the like, between which nothing may be interpolated.
    - A page shows the atlas with the `filtering` of a render at `scale`, as prefilter.py says.
    """

    name: str
    pixels: Array
    ratio: tuple[float, float]
    blend: Blend
    exact: bool
    filtering: Filtering
    scale: tuple[float, float]

    @property
    def density(self) -> int:
        """A page's texels for each pixel of the atlas, or 0 if it holds the atlas unfiltered."""
        return 0 if self.filtering.exact else density_for(max(self.scale), self.pixels)

    @property
    def size(self) -> Pair:
        """That of the atlas in a page."""
        height, width = (side * max(self.density, 1) for side in self.pixels.shape[:2])
        return width, height

    @cached_property
    def shown(self) -> Array:
        """The atlas as a page holds it."""
        if not self.density:
            return self.pixels
        return prefiltered(self.pixels, self.scale, self.density, self.blend.wrap, self.filtering)

    @property
    def evened_channels(self) -> int:
        """How many channels, from the first on, have their seams evened. An opacity never has."""
        channels = self.pixels.shape[2]
        return self.blend.evened * (3 if self.name == "color" else channels - self.blend.opacity)

    @cached_property
    def stored(self) -> list[int]:
        """The channels that a page must hold. A constant channel is only a number in the shader.

        The colour is always stored, and any other map but ORM is stored whole or not at all.
        """
        varying = [n for n in range(self.pixels.shape[2]) if np.ptp(self.pixels[..., n])]
        together = self.name == "color" or (varying and self.name != "orm")
        return list(range(self.pixels.shape[2])) if together else varying

    @property
    def evened(self) -> list[int]:
        """The channels that need offsets in the index."""
        return [n for n in self.stored if n < self.evened_channels]


def maps_of(
    chain: Chain, material: Material, wanted: Collection[str] | None, **extra: MapName
) -> list[ShaderMap]:
    """The material's `wanted` maps, or all for None.

    `extra` adds or replaces maps of one channel: each keyword is a map's name in the shader, and
    its value the material's layer.
    """
    outputs = [one for one in _outputs(material, wanted) if one.slot not in extra]
    outputs += [replace(unpacked_output(material, key), slot=slot) for slot, key in extra.items()]
    return list(map(partial(_converted, chain, material), outputs, _names(outputs)))


def first_layers(material: Material) -> dict[str, LayerKey]:
    """For each map's name in the shader, the layer that its first channel comes from."""
    outputs = _outputs(material, None)
    return {name: one.layers[0] for one, name in zip(outputs, _names(outputs), strict=True)}


def _outputs(material: Material, wanted: Collection[str] | None) -> list[Output]:
    """The packed maps, without those that would hold only constants."""
    outputs = outputs_of(material, _PACKING)
    return [one for one in outputs if one.layers and (wanted is None or one.slot in wanted)]


def _names(outputs: list[Output]) -> Iterator[str]:
    """A unique name for each output. Users' names end in _map, so that none is a keyword."""
    taken = set()
    for output in outputs:
        words = "_".join(re.findall("[a-z0-9]+", (output.ending or "").lower()))[:40].strip("_")
        stem = words if words[:1].isalpha() and not words.startswith("gl") else f"extra{words}"
        numbered = (f"{stem}{n if n > 1 else ''}_map" for n in count(1))
        name = output.slot or next(name for name in numbered if name not in taken)
        taken.add(name)
        yield name


def _converted(chain: Chain, material: Material, output: Output, name: str) -> ShaderMap:
    """Packs one output's atlas into bytes, and merges the blends of the layers packed in it."""
    pixels = output.pack({key: material.layer(key).atlas for key in layers_of([output])})
    if pixels.dtype != _BYTE:
        pixels = _to_bytes(pixels, output, _file_of(material, output))
    if pixels.shape[2] == 2:  # grey with alpha, which engines unpack in different ways
        pixels = pixels[..., [0, 0, 0, 1]]
    # A cut-out from a map of its own lies in the colours' alpha, but has no say in their blend.
    sources = output.layers[:1] if name == "color" else output.layers
    layers = [material.layer(key) for key in sources]
    own_blends = [blends.for_layer(chain, layer) for layer in layers]
    sharpnesses = [blend.sharpness for blend in own_blends if blend.sharpness is not None]
    blend = replace(
        own_blends[0],
        opacity=own_blends[0].opacity and has_alpha(pixels),
        sharpness=round(mean(sharpnesses)) if sharpnesses else None,
        evened=any(blend.evened for blend in own_blends),
        limits=(0, 255),
        offset_limit=min(blend.offset_limit for blend in own_blends),
    )
    exact = all(layer.exact for layer in layers)
    filtering = layers[0].filtering._replace(opacity=blend.opacity)
    ratio = material.layer(output.sized_by).ratio
    return ShaderMap(name, pixels, ratio, blend, exact, filtering, chain.scale)


def _to_bytes(pixels: Array, output: Output, file: str) -> Array:
    """Deep pixels as 8 bits, with colours in sRGB. `file` names them if they exceed 0 to 1."""
    values = to_unit(pixels)
    if not (values.min() >= -_OVERSHOOT and values.max() <= 1 + _OVERSHOOT):
        raise InputError(
            f"{file} runs from {values.min():.3g} to {values.max():.3g}, and a shader's 8-bit "
            "pictures hold 0 to 1; scale it to that, leave it out, or render a tile"
        )
    if output.colour == "linear":
        colour_part(values)[:] = to_srgb(colour_part(values))
    return from_unit(values, _BYTE)


def _file_of(material: Material, output: Output) -> str:
    """The file of the output's deepest layer, or else words for the map, to use in an error."""
    groups = material.images.layers
    deepest = max(output.layers, key=lambda key: material.format_of(key)[1].itemsize)
    return groups[deepest][0].name if deepest in groups else f"the {output.ending} map"


def warn_of_rounding(material: Material, wanted: Collection[str] | None) -> None:
    """Warns of the user's own files that have more than 8 bits. Derived maps don't count."""
    used = [key for one in _outputs(material, wanted) for key in one.layers]
    given = (key for key in material.images.layers if key in used and key not in material.derived)
    groups = (material.images.layers[key] for key in given)
    deep = [group[0].name for group in groups if group[0].pixels.dtype != _BYTE]
    if deep:
        warn(f"a shader's pictures have 8 bits, so these are rounded: {', '.join(deep)}")
