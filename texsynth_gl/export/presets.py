"""How each engine wants a material's maps named and packed. docs/materials.md has the sources."""

from collections.abc import Mapping
from typing import NamedTuple

from texsynth_gl.errors import InputError


class Slot(NamedTuple):
    """One file of a preset. `holds` is a role, or for each channel a quantity or a constant.

    It is written with neutral values if the material has none of them, unless it is `optional`.
    """

    tail: str
    holds: str | tuple[str | float, ...]
    optional: bool = False


class Preset(NamedTuple):
    """What one engine wants.

    `document` is the suffix of the file that ties the pictures together, and names its module.
    `roughness` stands in where there is no such map, and `formats` are all that the engine reads.
    It may take 16-bit colour for linear light, and so need `byte_colours`, or cut PNGs to 8 bits,
    and so need an `exr_height`.
    """

    slots: Mapping[str, Slot]
    formats: tuple[str, ...]
    roughness: float
    prefix: str = ""
    green_up: bool = True
    document: str | None = None
    byte_colours: bool = False
    exr_height: bool = False


_ORM = ("ao", "roughness", "metallic")
_EVERYDAY = ("png", "jpg", "jpeg", "tga", "bmp", "exr")

PRESETS = {
    "unreal": Preset(
        {
            "color": Slot("BC", "color"),
            "normal": Slot("N", "normal"),
            "orm": Slot("ORM", _ORM),
            "height": Slot("H", ("height",)),
            "emission": Slot("E", "emission", optional=True),
        },
        (*_EVERYDAY, "tif", "tiff"),
        roughness=0.5,
        prefix="T_",
        green_up=False,
        byte_colours=True,
    ),
    "unity": Preset(
        {
            "color": Slot("BaseMap", "color"),
            "normal": Slot("Normal", "normal"),
            "mask": Slot("MaskMap", ("metallic", "ao", 1.0, "gloss")),
            "height": Slot("Height", ("height",)),
            "emission": Slot("Emission", "emission", optional=True),
        },
        (*_EVERYDAY, "tif", "tiff"),
        roughness=0.5,
    ),
    "godot": Preset(
        {
            "color": Slot("albedo", "color"),
            "normal": Slot("normal", "normal"),
            "orm": Slot("orm", _ORM),
            "height": Slot("height", ("height",), optional=True),
            "emission": Slot("emission", "emission", optional=True),
        },
        (*_EVERYDAY, "webp"),
        roughness=1.0,
        document="tres",
        exr_height=True,
    ),
    "gltf": Preset(
        {
            "color": Slot("basecolor", "color"),
            "normal": Slot("normal", "normal"),
            "orm": Slot("orm", _ORM),
            "height": Slot("height", ("height",), optional=True),
            "emission": Slot("emission", "emission", optional=True),
        },
        ("png", "jpg", "jpeg"),
        roughness=1.0,
        document="gltf",
    ),
    "materialx": Preset(
        {
            "color": Slot("basecolor", "color"),
            "normal": Slot("normal", "normal"),
            "roughness": Slot("roughness", ("roughness",)),
            "metallic": Slot("metallic", ("metallic",)),
            "ao": Slot("ao", ("ao",), optional=True),
            "opacity": Slot("opacity", ("opacity",), optional=True),
            "height": Slot("height", ("height",), optional=True),
            "emission": Slot("emission", "emission", optional=True),
        },
        (*_EVERYDAY, "tif", "tiff"),
        roughness=0.5,
        document="mtlx",
    ),
}


def preset_named(name: object, suffix: str) -> str | None:
    """The preset that was asked for, by name or by the `suffix` of its document."""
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
