"""The panel, in the Material tab of the Properties editor."""

from pathlib import Path
from typing import Any

import bpy

from . import operators, settings


class TEXSYNTH_PT_material(bpy.types.Panel):
    bl_label = "texsynth"
    bl_space_type, bl_region_type, bl_context = "PROPERTIES", "WINDOW", "material"

    def draw(self, context: Any) -> None:
        chosen, layout = context.scene.texsynth, self.layout
        settings.draw(layout.column(), chosen, context.object)
        if operators.RUNNING:
            row = layout.row(align=True)
            row.prop(context.window_manager, "texsynth_progress", slider=True)
            row.operator("texsynth.cancel", text="", icon="CANCEL")
            return
        layout.operator(
            "texsynth.material", text="Pick a Photo, Folder, Zip or Scene…", icon="FILEBROWSER"
        )
        if chosen.source:
            text = f"Again from {Path(chosen.source).name}"
            again = layout.operator("texsynth.material", text=text, icon="FILE_REFRESH")
            again.filepath = chosen.source
