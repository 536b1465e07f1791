"""The material in Godot 3 and 4: the editor imports the folder, and the engine draws it."""

import os
import shutil
import subprocess
from pathlib import Path

from tests.hosts.godots import godot4
from tests.samples import at_home

HERE = Path(__file__).parent
PROJECT = """config_version=4
[display]
window/size/width=64
window/size/height=64
[editor_plugins]
enabled=PoolStringArray("import")
"""
PLUGIN = '[plugin]\nname="import"\ndescription=""\nauthor=""\nversion="1"\nscript="import.gd"\n'


def godot(folder, *arguments):
    command = ["xvfb-run", "-a", "timeout", "240", "godot3", "--audio-driver", "Dummy", *arguments]
    variables = os.environ | at_home(folder / ".home")
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    said = done.stdout + done.stderr
    assert "SHADER ERROR" not in said, said[-3000:]
    return done.returncode, said


def test_godot_3_draws_what_render_does(stage):
    stage.export("godot")
    stage.export("godot", "triplanar")
    layered = stage.export_layered("godot")
    plugin = stage.folder / "addons" / "import"
    plugin.mkdir(parents=True)
    shutil.copy(HERE / "import.gd", plugin)
    shutil.copy(HERE / "draw.gd", stage.folder)
    (plugin / "plugin.cfg").write_text(PLUGIN)
    (stage.folder / "project.godot").write_text(PROJECT)
    assert "the pictures are imported" in godot(stage.folder, "--editor")[1]
    status, said = godot(stage.folder, "--script", "draw.gd")
    assert status == 0, said
    assert stage.score("Godot 3 at 1:1", "near") >= 45
    assert stage.score("Godot 3 at 1:8", "far") >= 40
    assert stage.score("Godot 3, lit, beside baked maps", "lit", "baked_lit") >= 40
    assert stage.score("Godot 3, with overlays", "layered", layered) >= 38
    stage.check_sides("Godot 3")


def test_godot_4_draws_what_render_does(stage):
    for mapping in ("uv", "triplanar", "object"):
        stage.export("godot4", mapping)
    layered, live = stage.export_layered("godot4"), stage.export_live("godot4")
    (stage.folder / "preset").mkdir()
    stage.texture.export(stage.folder / "preset" / "Wall.png", preset="godot")
    shutil.copy(HERE / "draw_in_godot4.gd", stage.folder)
    godot4(stage.folder, "--headless", "--import")
    godot4(stage.folder, "--script", "draw_in_godot4.gd")
    assert stage.score("Godot 4 at 1:1", "near") >= 45
    assert stage.score("Godot 4 at 1:8", "far") >= 40
    assert stage.score("Godot 4, lit, beside baked maps", "lit", "baked_lit") >= 40
    assert stage.score("Godot 4, the preset beside baked maps", "preset", "baked_lit") >= 40
    assert stage.score("Godot 4, with overlays", "layered", layered) >= 40
    assert stage.score("Godot 4, an overlay by vertex colour", "painted", live) >= 42
    assert stage.score("Godot 4, an overlay by slope", "sloped", live) >= 42
    assert stage.score("Godot 4, an object that has moved", "moved", "baked_lit") >= 40
    stage.check_sides("Godot 4")
