"""How each engine wants a material's maps named and packed. docs/materials.md has the sources."""

from collections.abc import Mapping
from typing import NamedTuple

from texsynth_gl.errors import InputError


class Slot(NamedTuple):
    """One picture of a preset, such as the normal map or the packed ORM map.

    - `ending` ends the file's name: BC gives T_Wall_BC.png.
    - `recipe` says what the channels hold, as the user's `pack` does: see recipes.py.
    - An `optional` picture is left out if the material has nothing for it. Any other is written
      with neutral values.
    """

    ending: str
    recipe: str
    optional: bool = False


class Preset(NamedTuple):
    """The pictures that one engine expects, and the limits of its importer.

    - `slots` are the pictures, by the key under which documents and shaders refer to them.
    - `formats` are the suffixes of the files that the engine reads.
    - `roughness` is written where the material has no roughness map.
    - `prefix` starts each file's name.
    - `document` is the suffix of the file that ties the pictures into a material (see
      documents.py).
    - `needs_8_bit_colour`: the engine would mistake 16-bit colour for linear light.
    - `needs_exr_height`: the engine would cut a 16-bit PNG to 8 bits.
    """

    slots: Mapping[str, Slot]
    formats: tuple[str, ...]
    roughness: float
    prefix: str = ""
    document: str | None = None
    needs_8_bit_colour: bool = False
    needs_exr_height: bool = False


_ORM = "ao+roughness+metallic"
_COMMON_FORMATS = ("png", "jpg", "jpeg", "tga", "bmp", "exr")

# glTF's packing, which Godot and the engine shaders share.
GLTF_SLOTS = {
    "color": Slot("basecolor", "color"),
    "normal": Slot("normal", "normal"),
    "orm": Slot("orm", _ORM),
    "height": Slot("height", "height", optional=True),
    "emission": Slot("emission", "emission", optional=True),
}

PRESETS = {
    "unreal": Preset(
        {
            "color": Slot("BC", "color"),
            "normal": Slot("N", "normal-dx"),
            "orm": Slot("ORM", _ORM),
            "height": Slot("H", "height"),
            "emission": Slot("E", "emission", optional=True),
        },
        (*_COMMON_FORMATS, "tif", "tiff"),
        roughness=0.5,
        prefix="T_",
        needs_8_bit_colour=True,
    ),
    "unity": Preset(
        {
            "color": Slot("BaseMap", "color"),
            "normal": Slot("Normal", "normal"),
            "mask": Slot("MaskMap", "metallic+ao+1+gloss"),
            "height": Slot("Height", "height"),
            "emission": Slot("Emission", "emission", optional=True),
        },
        (*_COMMON_FORMATS, "tif", "tiff"),
        roughness=0.5,
    ),
    "godot": Preset(
        GLTF_SLOTS | {"color": Slot("albedo", "color")},
        (*_COMMON_FORMATS, "webp"),
        roughness=1.0,
        document="tres",
        needs_exr_height=True,
    ),
    "gltf": Preset(GLTF_SLOTS, ("png", "jpg", "jpeg"), roughness=1.0, document="gltf"),
    "materialx": Preset(
        {
            "color": Slot("basecolor", "color"),
            "normal": Slot("normal", "normal"),
            "roughness": Slot("roughness", "roughness"),
            "metallic": Slot("metallic", "metallic"),
            "ao": Slot("ao", "ao", optional=True),
            "opacity": Slot("opacity", "opacity", optional=True),
            "height": Slot("height", "height", optional=True),
            "emission": Slot("emission", "emission", optional=True),
        },
        (*_COMMON_FORMATS, "tif", "tiff"),
        roughness=0.5,
        document="mtlx",
    ),
}


def chosen_preset(name: object, suffix: str) -> str | None:
    """The key in `PRESETS` that the user asked for, or None for no preset.

    The user gives a `name`, or an output whose `suffix` is that of a preset's document, or both.
    """
    implied = next((key for key, one in PRESETS.items() if one.document == suffix.lower()), None)
    if name is None:
        return implied
    if not isinstance(name, str) or name.lower() not in PRESETS:
        raise InputError(f"`preset` can't be {name!r:.60}: choose from {', '.join(PRESETS)}")
    if implied not in (None, name.lower()):
        raise InputError(
            f"`preset` {name} writes no .{suffix} file; give {implied}, or name a .png"
        )
    return name.lower()
