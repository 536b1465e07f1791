"""The choices, declared once for the panel and for the operator."""

from typing import Any

import bpy
from bpy.props import EnumProperty, FloatProperty, IntProperty, StringProperty

TILE_SIZE, ENDLESS_SIZE = 2048, 8192
PATH = {"SKIP_SAVE", *["PATH_SUPPORTS_BLEND_RELATIVE"] * (bpy.app.version >= (4, 5))}
_MODES = (
    ("TILE", "Baked Tile", "Plain pictures that tile. They render fastest, and can be exported"),
    ("ENDLESS", "Endless", "Nodes that put a vast tile together from the photo as they render"),
)
_MAPPINGS = (
    ("AUTO", "Automatic", "By UVs, or triplanar if an object has none"),
    ("UV", "UV", "UVs from 0 to 1 cover the tile once"),
    ("PLANAR", "Planar", "From above, with the photo 2 m wide"),
    ("TRIPLANAR", "Triplanar", "From three sides, with the photo 2 m wide"),
)


def _follow_mode(settings: Any, _: Any) -> None:
    """A size that the user never changed suits itself to the mode."""
    if settings.size in (TILE_SIZE, ENDLESS_SIZE):
        settings.size = ENDLESS_SIZE if settings.mode == "ENDLESS" else TILE_SIZE


def properties(**for_mode: Any) -> dict[str, Any]:
    """As a class's annotations. Blender is not to carry any over from the operator's last call."""
    fresh = {"options": {"SKIP_SAVE"}}
    return {
        "mode": EnumProperty(name="Mode", items=_MODES, **fresh, **for_mode),
        "mapping": EnumProperty(name="Mapping", items=_MAPPINGS, **fresh),
        "size": IntProperty(
            name="Size",
            description="The material repeats after this many pixels of the photo",
            subtype="PIXEL",
            default=TILE_SIZE,
            min=16,
            soft_max=16384,
            **fresh,
        ),
        "seed": IntProperty(
            name="Seed", description="Each gives another material from one photo", min=0, **fresh
        ),
        "scale": FloatProperty(
            name="Scale",
            description="Higher makes everything smaller, as in a Mapping node",
            default=1,
            min=0.001,
            soft_max=100,
            **fresh,
        ),
        "overlay": StringProperty(
            name="Overlay",
            description="A second photo, folder or zip, such as moss, that fills the low parts",
            subtype="FILE_PATH",
            options=PATH,
        ),
        "amount": FloatProperty(
            name="Amount",
            description="The share of the surface that the overlay covers",
            subtype="FACTOR",
            default=0.3,
            min=0,
            max=1,
            **fresh,
        ),
    }


NAMES = tuple(properties())


class Settings(bpy.types.PropertyGroup):
    """What the panel holds for a scene. `source` is the file that was last picked."""

    __annotations__ = properties(update=_follow_mode) | {"source": StringProperty()}


def draw(layout: Any, holder: Any) -> None:
    layout.use_property_split, layout.use_property_decorate = True, False
    layout.row().prop(holder, "mode", expand=True)
    for name in ("mapping", "size", "seed", "scale", "overlay"):
        layout.prop(holder, name)
    if holder.overlay:
        layout.prop(holder, "amount")
