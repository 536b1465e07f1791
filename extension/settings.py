"""The choices, declared once for the panel and for the operator."""

from typing import Any

import bpy
from bpy.props import EnumProperty, FloatProperty, IntProperty, StringProperty

# The defaults that depend on other choices: the size when baked and when endless, and the amount
# without a mask and with one.
_SIZES, _AMOUNTS = (2048, 8192), (0.3, 1.0)
PATH = {"SKIP_SAVE", *["PATH_SUPPORTS_BLEND_RELATIVE"] * (bpy.app.version >= (4, 5))}
# Saved scenes hold the numbers.
_MODES = (
    (
        "AUTO",
        "Automatic",
        "Baked, or endless if there is an overlay, which then stays adjustable",
        2,
    ),
    ("TILE", "Baked Tile", "Plain pictures that tile. They render fastest", 0),
    ("ENDLESS", "Endless", "Nodes that put a vast tile together from the photo as they render", 1),
)
_MAPPINGS = (
    ("AUTO", "Object", "From three sides, upright and fixed to each object, whatever its scale"),
    ("UV", "UV", "By UVs, which cover the tile once unless you give a size. If baked, it exports"),
    ("PLANAR", "Planar", "From above, fixed to the world"),
    ("TRIPLANAR", "Triplanar", "From three sides, fixed to the world"),
)


def is_endless(choices: Any) -> bool:
    return choices.mode == "ENDLESS" or (choices.mode == "AUTO" and bool(choices.overlay))


def suited(choices: Any) -> dict[str, float]:
    """The defaults that suit the other `choices`."""
    masked = bool(choices.overlay and choices.mask)
    return {"size": _SIZES[is_endless(choices)], "amount": _AMOUNTS[masked]}


def _follow(choices: Any, _: Any) -> None:
    """In the panel, a default that the user never changed suits itself to the other choices."""
    for (name, value), defaults in zip(suited(choices).items(), (_SIZES, _AMOUNTS), strict=True):
        if round(getattr(choices, name), 6) in defaults:
            setattr(choices, name, value)


def properties(**followed: Any) -> dict[str, Any]:
    """As a class's annotations. Blender is not to carry any over from the operator's last call."""
    fresh = {"options": {"SKIP_SAVE"}}
    length = {"subtype": "DISTANCE", "min": 0, "max": 1e6, "soft_max": 100, **fresh}
    share = {"subtype": "FACTOR", "min": 0, "max": 1, **fresh}
    return {
        "mode": EnumProperty(name="Mode", items=_MODES, default="AUTO", **fresh, **followed),
        "mapping": EnumProperty(name="Mapping", items=_MAPPINGS, **fresh),
        "real_width": FloatProperty(
            name="Real Width",
            description="How wide the photographed surface is. At 0, the files say, or it is 2 m",
            **length,
        ),
        "world_size": FloatProperty(
            name="Size",
            description="How wide the photo is on the objects. At 0, it has its real width",
            **length,
        ),
        "size": IntProperty(
            name="Repeat After",
            description="The material repeats after this many pixels of the photo",
            subtype="PIXEL",
            default=_SIZES[0],
            min=16,
            soft_max=16384,
            **fresh,
        ),
        "seed": IntProperty(
            name="Seed", description="Each gives another material from one photo", min=0, **fresh
        ),
        "variation": FloatProperty(
            name="Variation",
            description="How much content and tone change over distances larger than the photo",
            default=1,
            **share | {"max": 2},
        ),
        "overlay": StringProperty(
            name="Overlay",
            description="A second photo, folder or zip, such as moss, that fills the low parts",
            subtype="FILE_PATH",
            options=PATH,
            **followed,
        ),
        "amount": FloatProperty(
            name="Amount",
            description="The share of the surface that the overlay covers",
            default=_AMOUNTS[0],
            **share,
        ),
        "patchiness": FloatProperty(
            name="Patchiness",
            description="At 0 the overlay fills the low parts alone, and at 1 it lies in patches",
            default=0.25,
            **share,
        ),
        "mask": StringProperty(
            name="Mask",
            description="A colour attribute. The overlay lies where that is painted bright",
            **fresh,
            **followed,
        ),
    }


NAMES = tuple(properties())


class Settings(bpy.types.PropertyGroup):
    """What the panel holds for a scene. `source` is the file that was last picked."""

    __annotations__ = properties(update=_follow) | {"source": StringProperty()}


def draw(layout: Any, holder: Any, active: Any) -> None:
    """`active` is the object whose colour attributes are offered as masks, or None."""
    layout.use_property_split, layout.use_property_decorate = True, False
    for name in NAMES[: NAMES.index("overlay") + 1]:
        layout.prop(holder, name)
    if holder.overlay:
        layout.prop(holder, "amount")
        layout.prop(holder, "patchiness")
        if active and active.type == "MESH":
            layout.prop_search(holder, "mask", active.data, "color_attributes", icon="GROUP_VCOL")
