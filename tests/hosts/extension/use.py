"""use.py ZIP FOLDER, in Blender: installs the extension, and makes a material on four objects."""

import json
import os
import sys
from pathlib import Path

import bpy

archive, folder = sys.argv[-2], Path(sys.argv[-1])
# As for a user who has named no cache; the tests otherwise share theirs.
for variable in ("TEXSYNTH_CACHE", "MESA_SHADER_CACHE_DIR", "XDG_CACHE_HOME"):
    os.environ.pop(variable, None)
bpy.ops.wm.read_factory_settings(use_empty=True)
bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default")
seen = {"errors": {}, "materials": {}}


def refused(case, **choices):
    try:
        bpy.ops.texsynth.material(**choices)
    except RuntimeError as error:
        seen["errors"][case] = str(error)


def make(case, source, **choices):
    assert bpy.ops.texsynth.material(filepath=str(folder / source), **choices) == {"FINISHED"}
    material = bpy.context.object.active_material
    linked = {link.to_socket.name for link in material.node_tree.links}
    seen["materials"][case] = {"name": material.name, "linked": sorted(linked)}
    seen["materials"][case]["nodes"] = len(material.node_tree.nodes)


refused("no object", filepath=str(folder / "stones.zip"))
bpy.ops.mesh.primitive_plane_add(location=(-3, 0, 0))
refused("no file", filepath=str(folder / "gone.jpg"))
refused("no picture", filepath=__file__)
moss = {"overlay": str(folder / "mö ss.png")}
refused("no mask", filepath=str(folder / "stones.zip"), **moss, mask="Paint")
refused("baked mask", filepath=str(folder / "stones.zip"), **moss, mask="Paint", mode="TILE")
assert not bpy.context.object.active_material
make("photo", "mö ss.png", size=256, mapping="UV", variation=0)

# The UVs span 2 m, and the stones are 256 pixels wide.
bpy.ops.mesh.primitive_plane_add(location=(-1, 0, 0))
make("zip", "stones.zip", mode="ENDLESS", mapping="UV", size=512, seed=3, world_size=2)

bpy.ops.mesh.primitive_cube_add(size=1, location=(1, 0, 0))
bpy.context.object.scale = 2, 5, 0.1
make("folder", "stones", size=256, real_width=2)
bpy.context.object.active_material.node_tree.nodes["texsynth"].inputs["Depth"].default_value = 0

bpy.ops.mesh.primitive_plane_add(location=(3, 0, 0), calc_uvs=False)
mesh = bpy.context.object.data
paint = mesh.color_attributes.new("Paint", "FLOAT_COLOR", "POINT")
for vertex, one in zip(mesh.vertices, paint.data, strict=True):
    one.color = vertex.co.x > 0, 0, 0, 1
make("mask", "stones", size=256, **moss, mask="Paint", patchiness=0)

seen["imported"] = [name for name in ("texsynth_gl", "moderngl") if name in sys.modules]
seen["user folder"] = bpy.utils.extension_path_user("bl_ext.user_default.texsynth")
bpy.ops.wm.save_as_mainfile(filepath=str(folder / "saved.blend"))
(folder / "seen.json").write_text(json.dumps(seen))
