"""The node material, in Cycles and Eevee."""

from pathlib import Path

import numpy as np
import pytest

from tests.hosts.blenders import run_in_blender
from tests.samples import clouds, read
from texsynth_gl import Texture

SCRIPT = Path(__file__).with_name("draw_in_blender.py")


@pytest.mark.parametrize("version", ["3.4", "5.0"])
def test_the_nodes_draw_what_render_does(stage, version):
    stage.export("blender")
    stage.export("blender", "triplanar")
    stage.export("blender", "object")
    layered = stage.export_layered("blender")
    leaves = np.dstack([clouds(96, 96), 255 * (clouds(96, 96, 1, octaves=3) > 128)]).astype(
        np.uint8
    )
    Texture(leaves, alpha="opacity", derive=False).export_shader(
        stage.folder / "cut", 256, engine="blender"
    )
    run_in_blender(version, SCRIPT, stage.folder)
    assert stage.score(f"Cycles {version}, lit, beside baked maps", "lit", "baked_lit") >= 40
    for engine, prefix in (("Cycles", ""), ("Eevee", "eevee_")):
        assert stage.score(f"{engine} {version} at 1:1", f"{prefix}near") >= 45
        # Both average their samples as light, and the shrunken render is averaged as it is stored.
        assert stage.score(f"{engine} {version} at 1:8", f"{prefix}far") >= 30
    assert stage.score(f"Cycles {version}, with overlays", "layered", layered) >= 38
    assert stage.score(f"Cycles {version}, with no coverage", "uncovered") >= 45
    assert stage.score(f"Cycles {version}, on a moved object", "tumbled", "baked_lit") >= 40
    stage.check_sides(f"Cycles {version}")
    alpha = read(stage.folder / "cut.png")[..., 3]
    assert 0.05 < (alpha > 128).mean() < 0.95
    assert ((alpha > 16) & (alpha < 240)).mean() < 0.03, "a cut-out is half transparent"
