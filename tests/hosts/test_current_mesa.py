"""The trial and whole scenes on a current Mesa, whose compiler has other faults than Debian's."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.samples import asset_path, read, texsynth

ROOT = Path(__file__).parents[2]
OLDEST = 26
FOLDER = ROOT / f".venv-mesa-{OLDEST}"  # delete it to get a newer release
COMPARE_SCENES = """
from tests.backends import scenes
for name in scenes.NAMES:
    render = scenes.renderer(name)
    assert scenes.same(render("gl"), render("cpu")), name
    print(name)
"""


def install():
    """conda-forge's build runs on older systems too. It is installed once."""
    if not (FOLDER / "ready").exists():
        conda = next(filter(None, map(shutil.which, ["micromamba", "mamba", "conda"])), None)
        assert conda, "a current Mesa is installed with micromamba, mamba or conda; install one"
        shutil.rmtree(FOLDER, ignore_errors=True)
        create = conda, "create", "--yes", "--quiet", "--prefix", FOLDER, "--override-channels"
        subprocess.run([*create, "-c", "conda-forge", f"mesa-llvmpipe>={OLDEST}"], check=True)
        (FOLDER / "ready").touch()


@pytest.fixture(scope="module")
def variables():
    install()
    return {
        "LD_LIBRARY_PATH": str(FOLDER / "lib"),
        "__EGL_VENDOR_LIBRARY_FILENAMES": str(FOLDER / "share/glvnd/egl_vendor.d/50_mesa.json"),
        # Two releases of Mesa that share a cache at the same time crash each other.
        "MESA_SHADER_CACHE_DIR": str(FOLDER / "shader-cache"),
    }


def run(**options):
    done = subprocess.run(**options, cwd=ROOT, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_it_is_current_and_passes_every_trial(variables):
    report = run(**texsynth("info", "--check", **variables))
    assert int(re.search(r"driver:.*Mesa (\d+)", report)[1]) >= OLDEST
    assert "the driver agrees with NumPy" in report


def test_whole_scenes_equal_numpys(variables):
    environment = texsynth(**variables)["env"]
    compared = run(args=[sys.executable, "-c", COMPARE_SCENES], env=environment).splitlines()
    assert {"three features", "v1-default", "v3-layers"} <= set(compared)


def test_the_command_draws_features_as_numpy_does(variables, tmp_path):
    """The command compiles the shaders in another way than the library: see `Shader`."""
    features = [word for x in (130, 250, 370) for word in ("--feature", f"122,115:{x},150:24")]
    for backend in ("gl", "cpu"):
        options = "--size", "500x300", "--backend", backend, "-o", tmp_path / f"{backend}.png"
        run(**texsynth("render", asset_path("cells"), *features, *options, **variables))
    np.testing.assert_array_equal(read(tmp_path / "gl.png"), read(tmp_path / "cpu.png"))
