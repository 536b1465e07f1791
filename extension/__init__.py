"""texsynth as a Blender extension (docs/blender.md).

tools/extension packs this folder with two more: shader/, the modules that build the nodes, and
packages/, which only worker.py imports, in a process of its own.
"""

import bpy

from . import operators, panel, settings

_CLASSES = (
    settings.Settings,
    operators.TEXSYNTH_OT_material,
    operators.TEXSYNTH_OT_cancel,
    panel.TEXSYNTH_PT_material,
)


def register() -> None:
    for one in _CLASSES:
        bpy.utils.register_class(one)
    bpy.types.Scene.texsynth = bpy.props.PointerProperty(type=settings.Settings)
    bpy.types.WindowManager.texsynth_progress = bpy.props.FloatProperty(
        name="Making", subtype="PERCENTAGE", min=0, max=100, precision=0
    )


def unregister() -> None:
    operators.cancel_all()
    del bpy.types.Scene.texsynth, bpy.types.WindowManager.texsynth_progress
    for one in reversed(_CLASSES):
        bpy.utils.unregister_class(one)
