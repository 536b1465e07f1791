"""Runs the material.py of each export in the folder that its last argument names, and renders."""

import json
import math
import runpy
import sys
from pathlib import Path

import bpy
from mathutils import Matrix

folder = Path(sys.argv[-1])
EEVEE = "BLENDER_EEVEE_NEXT" if (4, 2) <= bpy.app.version < (5,) else "BLENDER_EEVEE"
bpy.ops.wm.read_factory_settings(use_empty=True)
scene = bpy.context.scene
bpy.ops.object.camera_add(location=(0, 0, 2))
scene.camera = bpy.context.object
scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 2
bpy.ops.object.light_add(type="SUN", rotation=(-0.8, 0.5, 0))
sun = bpy.context.object
sun.data.energy, sun.data.angle = 4, 0
bpy.ops.mesh.primitive_plane_add()
plane = bpy.context.object
plane.scale.y = 0.5
bpy.ops.object.transform_apply()  # or the scale would tilt the normal map

# As the Text Editor runs it, where __file__ is no path.
text = bpy.data.texts.load(str(folder / "surface" / "material.py"))
with bpy.context.temp_override(edit_text=text):
    bpy.ops.text.run_script()
assert plane.active_material.name == "surface"
runpy.run_path(str(folder / "surface" / "material.py"), run_name="__main__")
tree = plane.active_material.node_tree

scene.view_settings.view_transform = "Standard"
scene.render.dither_intensity = 0
scene.cycles.use_denoising = scene.cycles.use_adaptive_sampling = False


def draw(name, engine="CYCLES", shrink=1, samples=1):
    """One sample lies in the middle of its pixel, and many cover it."""
    scene.render.engine = engine
    scene.cycles.samples = scene.eevee.taa_render_samples = samples
    scene.cycles.pixel_filter_type = "BOX" if samples > 1 else "GAUSSIAN"
    scene.cycles.filter_width = scene.render.filter_size = 1 if samples > 1 else 0.01
    scene.render.resolution_x, scene.render.resolution_y = 512 // shrink, 256 // shrink
    scene.render.filepath = str(folder / f"{name}.png")
    bpy.ops.render.render(write_still=True)


def source_of(socket):
    return socket.links[0].from_node


def unshade(tree):
    for target in ("CYCLES", "EEVEE"):
        surface = tree.get_output_node(target).inputs["Surface"]
        tree.links.new(source_of(surface).inputs["Base Color"].links[0].from_socket, surface)


def controls():
    return plane.active_material.node_tree.nodes["texsynth"].inputs


def run(name, period=None):
    """Gives the plane the material of an export, whose `period` is then so many metres wide."""
    runpy.run_path(str(folder / name / "material.py"), run_name="__main__")
    if period:
        described = json.loads((folder / name / "shader.json").read_text())
        controls()["Size"].default_value = (
            period * described["exemplar"][2] / described["period"][0]
        )


def baked(name):
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.load(str(folder / f"baked_{name}.png"))
    node.image.colorspace_settings.is_data = name != "color"
    return node.outputs["Color"]


draw("lit")
output = tree.get_output_node("CYCLES")
shader = source_of(output.inputs["Surface"])
unshade(tree)
draw("near")
draw("far", shrink=8, samples=256)
sun.hide_render = True
draw("eevee_near", EEVEE)
draw("eevee_far", EEVEE, shrink=8, samples=16)
sun.hide_render = False

tree.links.new(shader.outputs[0], output.inputs["Surface"])
tree.links.new(baked("color"), shader.inputs["Base Color"])
tree.links.new(baked("roughness"), shader.inputs["Roughness"])
normal_map = tree.nodes.new("ShaderNodeNormalMap")
tree.links.new(baked("normal"), normal_map.inputs["Color"])
tree.links.new(normal_map.outputs[0], shader.inputs["Normal"])
draw("baked_lit")

run("layered")
draw("layered_lit", shrink=8)  # with every map in use, Cycles's stack is fullest
unshade(plane.active_material.node_tree)
draw("layered")
for n in (1, 2):
    controls()[f"Overlay {n} Coverage"].default_value = 0
draw("uncovered")
assert len(plane.active_material.node_tree.nodes) <= 10
for group in bpy.data.node_groups:
    for node in group.nodes:
        if node.type not in ("FRAME", "GROUP_INPUT", "GROUP_OUTPUT"):
            assert node.name.startswith(node.parent.label), (group.name, node.name)

run("triplanar", period=2)
rig = bpy.data.objects.new("rig", None)
scene.collection.objects.link(rig)
plane.parent = sun.parent = scene.camera.parent = rig
for n, side in enumerate(json.loads((folder / "sides.json").read_text())):
    axes = Matrix([(x, -z, y) for x, y, z in side])  # here z is up
    rig.matrix_world = Matrix.LocRotScale(axes[0] + axes[1] / 2, axes.transposed(), None)
    draw(f"side{n}")

# The same wall, of an object that is scaled and lies 30 degrees past its side. Then it tumbles.
rig.matrix_world = Matrix.Rotation(math.pi / 2, 4, "X")
plane.rotation_euler.z, plane.scale = math.radians(120), (3, 0.4, 2)
plane.data.transform(plane.matrix_basis.inverted())
bpy.context.view_layer.update()
run("object", period=2)
controls()["Rotation"].default_value = math.radians(-30)
controls()["Offset"].default_value = -1, -0.5, 0
rig.location, rig.rotation_euler = (3, -7, 2), (2.5, 1, -0.4)
draw("tumbled")

rig.matrix_world = Matrix()
run("cut", period=10)
scene.render.film_transparent, scene.render.image_settings.color_mode = True, "RGBA"
scene.eevee.taa_render_samples = 8
scene.render.engine, scene.render.filepath = EEVEE, str(folder / "cut.png")
scene.render.resolution_percentage = 25
bpy.ops.render.render(write_still=True)
