"""press.py FOLDER, in a Blender with a window: starts, cancels and finishes as the panel does.

The `bpy` wheels have no window, and Debian's Blender is too old for extensions. So FOLDER/texsynth
is the zip, unpacked, which it loads as a plain add-on.
"""

import json
import sys
import time
import traceback
from pathlib import Path

import bpy

folder = Path(sys.argv[-1])
sys.path.insert(0, str(folder))
bpy.utils.extension_path_user = lambda *_, **__: str(folder)  # it came with extensions
seen = {"ticks": 0, "progress": []}


def steps():
    import texsynth
    from texsynth.operators import RUNNING

    texsynth.register()
    manager, cube = bpy.context.window_manager, bpy.data.objects["Cube"]
    window, chosen, before = manager.windows[0], bpy.context.scene.texsynth, cube.active_material
    area = next(area for area in window.screen.areas if area.type == "PROPERTIES")
    area.spaces[0].context = "MATERIAL"

    def press(**choices):
        with bpy.context.temp_override(window=window, area=area):
            assert bpy.ops.texsynth.material("INVOKE_DEFAULT", **choices) == {"RUNNING_MODAL"}

    def browse(answer):
        """Opens the folder in the file browser, and presses one of its two buttons."""
        press()
        yield from range(5)
        browser = manager.windows[-1]
        files = browser.screen.areas[0]
        files.spaces[0].params.directory = bytes(folder / "stones")
        yield from range(5)
        with bpy.context.temp_override(window=browser, area=files):
            answer()
        yield from range(2)

    yield from browse(bpy.ops.file.cancel)
    assert not RUNNING

    press(filepath=str(folder / "stones"))
    job = RUNNING[0]
    yield
    bpy.ops.texsynth.cancel()
    yield from range(5)
    assert job.done and not job.folder.exists() and cube.active_material == before

    chosen.mode = "ENDLESS"
    assert chosen.size == 8192
    chosen.size = 4096
    yield from browse(bpy.ops.file.execute)
    while RUNNING:
        seen["ticks"] += 1
        seen["progress"].append(manager.texsynth_progress)
        yield
    seen["material"] = cube.active_material.name
    seen["inputs"] = cube.active_material.node_tree.nodes["texsynth"].inputs.keys()
    yield from range(3)
    texsynth.unregister()


def step(running=steps(), started=time.monotonic()):  # noqa: B008
    try:
        assert time.monotonic() - started < 300
        next(running)
        return 0.1
    except StopIteration:
        (folder / "seen.json").write_text(json.dumps(seen))
    except Exception:
        traceback.print_exc()
    bpy.ops.wm.quit_blender()


bpy.context.preferences.view.show_splash = bpy.context.preferences.view.use_save_prompt = False
bpy.app.timers.register(step, first_interval=1)
