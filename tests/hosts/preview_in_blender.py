"""blender -b -P preview_in_blender.py -- FILE.gltf STUDIO.npz renders FILE's material on a ball.

STUDIO holds the viewer's sky, sun and eye. The linear result is blender.exr, beside FILE.
"""

import math
import sys
from pathlib import Path

import bpy
import numpy
from mathutils import Matrix, Vector

# The importer of Blender 3.4 uses an alias that Debian's NumPy has dropped.
numpy.__dict__.setdefault("bool", bool)

CELLS = 96

file, studio = sys.argv[sys.argv.index("--") + 1 :]
studio = numpy.load(studio)
bpy.ops.wm.read_factory_settings(use_empty=True)
bpy.ops.import_scene.gltf(filepath=file)
scene, eye = bpy.context.scene, studio["eye"]

# The picture's middle faces the eye, and its edges are a quarter turn away.
steps = numpy.linspace(0, 1, CELLS + 1)
uvs = numpy.stack(numpy.meshgrid(steps, steps), -1).reshape(-1, 2)
arcs = (uvs - 0.5) * math.pi
angles = numpy.hypot(*arcs.T)[:, None]
points = numpy.hstack([arcs * numpy.sinc(angles / math.pi), numpy.cos(angles)]) @ eye
firsts = [row * (CELLS + 1) + column for row in range(CELLS) for column in range(CELLS)]
mesh = bpy.data.meshes.new("ball")
mesh.from_pydata(points.tolist(), [], [(n, n + 1, n + CELLS + 2, n + CELLS + 1) for n in firsts])
mesh.uv_layers.new().data.foreach_set("uv", uvs[[x.vertex_index for x in mesh.loops]].ravel())
mesh.polygons.foreach_set("use_smooth", [True] * len(firsts))
mesh.materials.append(bpy.data.materials[0])
(ball,) = scene.objects
ball.data, ball.matrix_world = mesh, Matrix()

bpy.ops.object.camera_add(location=eye[2] * studio["range"])
scene.camera = bpy.context.object
scene.camera.rotation_euler = Matrix(eye.T.tolist()).to_euler()
scene.camera.data.lens = float(studio["focal"]) * scene.camera.data.sensor_width / 2

bpy.ops.object.light_add(type="SUN")
sun, strength = bpy.context.object, studio["sunlight"].max()
sun.data.energy, sun.data.color = strength, studio["sunlight"] / strength
sun.rotation_euler = Vector(studio["sun"]).to_track_quat("Z", "Y").to_euler()

# Blender's panoramas run up from the nadir, and clockwise with +x in the middle.
height, width = studio["sky"].shape[:2]
turn = math.atan2(studio["sun"][1], studio["sun"][0]) / (2 * math.pi)
columns = numpy.floor((0.5 - turn) * width - numpy.arange(width) - 0.5).astype(int) % width
image = bpy.data.images.new("sky", width, height, float_buffer=True)
image.pixels = numpy.dstack([studio["sky"][::-1, columns], numpy.ones((height, width))]).ravel()
scene.world = bpy.data.worlds.new("sky")
scene.world.use_nodes = True
tree = scene.world.node_tree
panorama = tree.nodes.new("ShaderNodeTexEnvironment")
panorama.image = image
tree.links.new(panorama.outputs["Color"], tree.nodes["Background"].inputs["Color"])

scene.render.engine = "CYCLES"
scene.cycles.samples, scene.cycles.use_denoising = 32, False
scene.render.resolution_x = scene.render.resolution_y = int(studio["side"])
scene.render.image_settings.file_format = "OPEN_EXR"
scene.render.filepath = str(Path(file).with_name("blender.exr"))
bpy.ops.render.render(write_still=True)
