"""texsynth with the lowest release of each dependency that pyproject.toml allows."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
FOR_THE_TESTS = "pytest", "hypothesis", "psutil", "scikit-image"
# Between them these call every dependency.
TESTS = (
    "tests/files",  # the codecs, and filelock
    "tests/api/test_scenes.py",  # msgspec
    "tests/api/test_released.py",  # the pixels, from NumPy and from moderngl
    "tests/cli/test_bad_input.py",  # click
    "tests/cli/test_process.py::test_a_terminal_shows_a_bar_with_the_name_as_typed",  # rich
    "tests/export/test_shader_folder.py",  # jinja2
    "tests/export/test_cluster.py::test_a_preset_is_packed_alike",  # Dask
    "tests/export/test_cluster.py::test_a_lazy_array_equals_the_render",
    "tests/methods/test_wei_levoy.py",  # numba and pykdtree
    "tests/viewer/test_parts.py",
    "tests/viewer/test_files.py::test_quitting_asks_about_unsaved_work",  # glfw and imgui-bundle
)


def lowest_pins():
    """Of the build, the package and each extra for users, as they apply on this system."""
    file = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    lines = file["build-system"]["requires"] + file["project"]["dependencies"]
    for extra, more in file["project"]["optional-dependencies"].items():
        lines += more if extra != "dev" else []
    wanted = [one for one in map(Requirement, lines) if not one.marker or one.marker.evaluate()]
    pins = {
        one.name: f"{one.name}[{','.join(one.extras)}]=={bound.version}"
        for one in wanted
        for bound in one.specifier
        if bound.operator == ">="
    }
    assert set(pins) == {one.name for one in wanted}, "every dependency needs a lowest version"
    return pins.values()


def run(*words):
    variables = os.environ | {"PYTHONPATH": ""}
    done = subprocess.run(words, cwd=ROOT, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, (done.stdout + done.stderr)[-6000:]


@pytest.mark.linux
def test_the_lowest_declared_versions_install_together_and_work(tmp_path):
    # The lowest releases have no wheels for later Pythons.
    oldest = sys.executable if sys.version_info[:2] == (3, 11) else shutil.which("python3.11")
    assert oldest, "this test needs python3.11 on the path"
    run(oldest, "-m", "venv", "--without-pip", tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    install = sys.executable, "-m", "pip", "--python", python, "install", "--no-compile"
    run(*install, "--only-binary=:all:", *lowest_pins(), *FOR_THE_TESTS)
    run(*install, "--no-build-isolation", "--no-deps", ROOT)
    # Two runs of pytest at once would overwrite each other's list of failures.
    apart = "-p", "no:cacheprovider", f"--basetemp={tmp_path / 'tests'}"
    run(python, "-m", "pytest", "--quiet", "--tb=short", *apart, *TESTS)
