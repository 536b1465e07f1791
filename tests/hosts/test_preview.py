"""The viewer's ball beside Blender's render of the exported glTF, in the same light."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.material.made import eight, noise
from tests.samples import asset, read
from tests.viewer.showing import shown
from texsynth_gl import Texture, resources
from texsynth_gl.engine.gl import contexts
from texsynth_gl.image.filters import shrink
from texsynth_gl.image.picture import to_srgb
from texsynth_gl.viewer.views import sky, studio
from texsynth_gl.viewer.views.canvas import Canvas
from texsynth_gl.viewer.views.shading import ViewShading

SIDE, GROUND = 256, 320


def wet_pebbles():
    normal = resources.folder("assets") / "maps" / "pebbles_normal.png"
    roughness = eight(0.2 + 0.6 * noise(3, 4, 256))
    return Texture(asset("pebbles"), maps={"normal": normal, "roughness": roughness}, derive=False)


def rusty_steel():
    rust = np.clip(8 * (noise(1, 4, 256) + 0.2 * noise(2, 1, 256) - 0.6), 0, 1)
    colours = rust * (0.5, 0.25, 0.12) + (1 - rust) * (0.75, 0.76, 0.78)
    maps = {"metallic": eight(1 - rust), "roughness": eight(0.25 + 0.65 * rust)}
    return Texture(eight(colours), maps=maps, derive=False)


def both_pictures(texture, folder):
    """Blender's glTF has no height and ignores occlusion, so the material must have neither."""
    shading = ViewShading("solid", bumps="normals" if "normal" in texture.maps else "none")
    context = contexts.create()
    with context:
        ours = shown(Canvas(context), texture, shading, SIDE, (GROUND / 2, GROUND / 2))
    context.release()
    document = texture.export(folder / "ball.png", GROUND, (0, 0), preset="gltf")[-1]
    light, lens = sky.light(), studio.LENSES["sphere"]
    scene = {"sky": light.bands[0], "sunlight": light.sun, "sun": studio.sun(shading)}
    np.savez(folder / "studio.npz", eye=studio.eye(shading), side=SIDE, **lens._asdict(), **scene)
    script = ["--python-exit-code", "1", "-P", Path(__file__).with_name("preview_in_blender.py")]
    # Blender takes the first Python on the path for its own, which must not be the tests'.
    command = ["env", "-u", "PYTHONPATH", "PATH=/usr/bin:/bin", "blender", "-b", *script]
    done = subprocess.run([*command, "--", document, folder / "studio.npz"], capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr
    theirs = np.rint(255 * to_srgb(read(folder / "blender.exr")[..., :3].clip(0, 1)))
    Image.fromarray(np.hstack([ours, theirs]).astype(np.uint8)).save(folder / "side by side.png")
    return ours, theirs


def differences(ours, theirs):
    """On the ball, in blocks of 4×4 that average Blender's noise away: the mean, and the match."""
    ours, theirs = (shrink(picture.astype(np.float32), 4) for picture in (ours, theirs))
    ball = np.hypot(*(np.indices(ours.shape[:2]) + 0.5 - len(ours) / 2)) < 0.4 * len(ours)
    match = np.corrcoef(ours[ball].ravel(), theirs[ball].ravel())[0, 1]
    return np.abs(ours - theirs)[ball].mean(), match


@pytest.mark.parametrize("material", [wet_pebbles, rusty_steel])
def test_the_preview_looks_as_blender_renders_it(material, tmp_path):
    mean, match = differences(*both_pictures(material(), tmp_path))
    print(f"{material.__name__}: {mean:.1f} of 255 apart, correlation {match:.3f}; see {tmp_path}")
    # Blender's matte surfaces are Burley's, and a little brighter towards the light than glTF's.
    assert mean < 6 and match > 0.97
