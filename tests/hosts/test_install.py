"""Installed into an empty environment, from a wheel and from a git URL, and run from elsewhere."""

import os
import re
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import numpy as np
import pytest

from tests.samples import asset_path, at_home, read, texture, without_opengl
from tools.benchmarks.viewer import virtual_display

ROOT = Path(__file__).parents[2]
SOURCES = ("texsynth_gl", "shaders", "assets", "pyproject.toml", "README.md", "LICENSE")


def run(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, timeout=400, **options)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def clone(tmp_path):
    folder = tmp_path / "clone"
    folder.mkdir()
    for name in (*SOURCES, ".gitignore"):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    identity = "-c", "user.name=test", "-c", "user.email=test@localhost"
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        run("git", *identity, *words, cwd=folder)
    return folder


def check_command(command, folder):
    # With bytecode kept, each module that is used is compiled once, not at every start.
    variables = os.environ | at_home(folder) | {"PYTHONPATH": "", "PYTHONDONTWRITEBYTECODE": ""}
    render = command, "render", asset_path("moss"), "-o", "out.png", "--size", "80"
    for lacking in ({}, without_opengl()):
        said = run(*render, cwd=folder, env=variables | lacking).stderr
        assert ("NumPy" in said) == bool(lacking)
        np.testing.assert_array_equal(read(folder / "out.png"), texture("moss").render(80))
        (folder / "out.png").unlink()

    blind = subprocess.run([command, "view"], env=variables | without_opengl(), capture_output=True)
    assert blind.returncode and blind.stderr.count(b"\n") == 1 and b"render" in blind.stderr
    with virtual_display() as display:
        variables["DISPLAY"] = display
        with subprocess.Popen([command, "view"], cwd=folder, env=variables) as viewer:
            try:  # the title names the sample once it is open
                title = "xdotool", "search", "--sync", "--name", "[a-z].* texsynth$"
                subprocess.run(title, env=variables, timeout=90, check=True)
                assert viewer.poll() is None
            finally:
                viewer.kill()


def check_types(python, folder):
    """A user's mistakes are found from the installed package alone, and nothing else is."""
    lines = {
        "from texsynth_gl import Feature, Texture, WeiLevoy": None,
        "from PIL import Image": None,
        "one = Texture('a.png', seed=1, tile=(64, 0), features=[Feature((1, 1), (2, 2), 3)])": None,
        "Texture([Image.open('a.png'), one.render()], method=WeiLevoy(), maps={'h': 'h'})": None,
        "Texture.open('a.texsynth', exemplar='b.png').replace(**one.settings).render().shape": None,
        "Texture('a.png', sead=1)": "call-arg",
        "one.replace(seed='1')": "arg-type",
        "Texture.open('a.texsynth', search='wlak')": "arg-type",
        "one.replace(seed=None).rendre()": "attr-defined",
        "from texsynth_gl import Textur": "attr-defined",
    }
    (folder / "script.py").write_text("\n".join(lines))
    mypy = sys.executable, "-m", "mypy", "--python-executable", python, "script.py"
    variables = os.environ | {"PYTHONPATH": ""}
    said = subprocess.run(mypy, cwd=folder, env=variables, capture_output=True, text=True).stdout
    wanted = [(str(number), code) for number, code in enumerate(lines.values(), 1) if code]
    assert re.findall(r":(\d+): error: .*\[([a-z-]+)\]$", said, re.M) == wanted, said


@pytest.mark.linux
def test_from_a_wheel_and_from_a_git_url(clone, tmp_path):
    venv.create(tmp_path / "env", symlinks=True)
    programs = tmp_path / "env" / "bin"
    pip = sys.executable, "-m", "pip", "--python", programs / "python"
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, clone)
    for source in (*tmp_path.glob("*.whl"), f"git+{clone.as_uri()}"):
        run(*pip, "install", "--no-compile", "-c", ROOT / "requirements-dev.txt", source)
        check_command(programs / "texsynth", tmp_path)
        if isinstance(source, Path):
            check_types(programs / "python", tmp_path)
        run(*pip, "uninstall", "--yes", "texsynth")
    assert len(list(tmp_path.glob("*.whl"))) == 1
