"""The node material, in Cycles and Eevee."""

import subprocess
from pathlib import Path

SCRIPT = Path(__file__).with_name("draw_in_blender.py")


def test_the_nodes_draw_what_render_does(stage):
    stage.export("blender")
    # Eevee needs a display, even for a render in the background.
    # Blender takes the first Python on the path for its own, which must not be the tests'.
    command = ["env", "-u", "PYTHONPATH", "PATH=/usr/bin:/bin", "xvfb-run", "-a", "timeout", "400"]
    command += ["blender", "-b", "--python-exit-code", "1", "-P", SCRIPT]
    done = subprocess.run([*command, "--", stage.folder], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    assert stage.score("Cycles, lit, beside baked maps", "lit", "baked_lit") >= 40
    for engine, prefix in (("Cycles", ""), ("Eevee", "eevee_")):
        assert stage.score(f"{engine} at 1:1", f"{prefix}near") >= 45
        # Both average their samples as light, and the shrunken render is averaged as it is stored.
        assert stage.score(f"{engine} at 1:8", f"{prefix}far") >= 30
