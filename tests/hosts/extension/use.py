"""use.py ZIP FOLDER, in Blender: installs the extension, and makes a material on three objects."""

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


refused("no object", filepath=str(folder / "stones.zip"))
bpy.ops.mesh.primitive_plane_add(location=(-2, 0, 0))
refused("no file", filepath=str(folder / "gone.jpg"))
refused("no picture", filepath=__file__)
assert not bpy.context.object.active_material
make("photo", "mö ss.png", size=256)

bpy.ops.mesh.primitive_plane_add()
make("zip", "stones.zip", mode="ENDLESS", size=512, seed=3, scale=0.5)

bpy.ops.mesh.primitive_plane_add(location=(2, 0, 0), calc_uvs=False)
make("folder", "stones", size=256, overlay=str(folder / "mö ss.png"), amount=0.5)

seen["imported"] = [name for name in ("texsynth_gl", "moderngl") if name in sys.modules]
seen["user folder"] = bpy.utils.extension_path_user("bl_ext.user_default.texsynth")
bpy.ops.wm.save_as_mainfile(filepath=str(folder / "saved.blend"))
(folder / "seen.json").write_text(json.dumps(seen))
