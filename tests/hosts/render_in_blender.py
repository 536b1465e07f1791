"""blender -b -P render_in_blender.py -- FILE.gltf SIDE renders FILE's quad under two low suns.

They shine from the top and from the right of the picture, into top.png and right.png beside FILE.
"""

import math
import sys
from pathlib import Path

import bpy
import numpy
from mathutils import Vector

# The importer of Blender 3.4 uses an alias that Debian's NumPy has dropped.
numpy.__dict__.setdefault("bool", bool)

file, side = sys.argv[sys.argv.index("--") + 1 :]
bpy.ops.wm.read_factory_settings(use_empty=True)
bpy.ops.import_scene.gltf(filepath=file)
scene = bpy.context.scene

# Blender's up is Z, so the quad stands in the XZ plane and faces -Y.
bpy.ops.object.camera_add(location=(0, -2, 0), rotation=(math.pi / 2, 0, 0))
scene.camera = bpy.context.object
scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 1
bpy.ops.object.light_add(type="SUN")
sun = bpy.context.object
sun.data.energy = 4

scene.render.engine = "CYCLES"
scene.cycles.samples, scene.cycles.use_denoising = 8, False
scene.render.resolution_x = scene.render.resolution_y = int(side)
scene.view_settings.view_transform = "Standard"
for name, towards in (("top", (0, -0.7, 1)), ("right", (1, -0.7, 0))):
    sun.rotation_euler = Vector(towards).to_track_quat("Z", "Y").to_euler()
    scene.render.filepath = str(Path(file).with_name(f"{name}.png"))
    bpy.ops.render.render(write_still=True)
