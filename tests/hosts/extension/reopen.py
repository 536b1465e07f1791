"""reopen.py FOLDER, in a Blender without the extension: renders saved.blend, lit and unlit."""

import sys
from pathlib import Path

import bpy

folder = Path(sys.argv[-1])
bpy.ops.wm.open_mainfile(filepath=str(folder / "saved.blend"))
assert "material" not in dir(bpy.ops.texsynth)
assert bpy.data.images and all(image.packed_file for image in bpy.data.images)
scene = bpy.context.scene
bpy.ops.object.camera_add(location=(0, 0, 2))
scene.camera = bpy.context.object
scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 8
bpy.ops.object.light_add(type="SUN", rotation=(-0.8, 0.5, 0))
bpy.context.object.data.energy = 4
scene.view_settings.view_transform = "Standard"
scene.render.engine, scene.render.dither_intensity = "CYCLES", 0
scene.render.resolution_x, scene.render.resolution_y = 1024, 256
scene.cycles.use_denoising, scene.cycles.samples, scene.cycles.filter_width = False, 1, 0.01


def draw(name):
    scene.render.filepath = str(folder / f"{name}.png")
    bpy.ops.render.render(write_still=True)


draw("lit")
for material in bpy.data.materials:
    output = material.node_tree.get_output_node("CYCLES")
    shader = output.inputs["Surface"].links[0].from_node
    colour = shader.inputs["Base Color"].links[0].from_socket
    material.node_tree.links.new(colour, output.inputs["Surface"])
draw("unlit")
