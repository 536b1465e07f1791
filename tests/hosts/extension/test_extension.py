"""The Blender extension, from the zip that tools/extension builds."""

import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest

from tests.hosts.blenders import ROOT, WHEELS, run_in_blender
from tests.samples import asset_path, read
from texsynth_gl import Texture
from tools.surfaces import decibels

HERE = Path(__file__).parent
FULL = {"Base Color", "Normal", "Roughness", "Displacement"}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run(
        [sys.executable, ROOT / "tools" / "extension", "linux", "-o", folder], check=True
    )
    (built,) = folder.glob("*-linux*.zip")
    return built


@pytest.fixture
def folder(tmp_path):
    shutil.copy(asset_path("moss"), tmp_path / "mö ss.png")
    (tmp_path / "stones").mkdir()
    for name in ("pebbles", "maps/pebbles_normal", "maps/pebbles_height"):
        shutil.copy(asset_path(name), tmp_path / "stones")
    shutil.make_archive(tmp_path / "stones", "zip", tmp_path / "stones")
    return tmp_path


def test_it_holds_compiled_modules_for_each_python_and_nothing_of_the_viewer(archive):
    with ZipFile(archive) as opened:
        names = opened.namelist()
    assert len(names) == len(set(names))
    assert not [name for name in names if "imgui" in name or "texsynth_gl/viewer" in name]
    for python in ("311", "313"):
        assert any(f"_multiarray_umath.cpython-{python}" in name for name in names)


def test_it_has_the_licence_and_the_source_of_each_copyleft_library(archive):
    with ZipFile(archive) as opened:
        names, notice = opened.namelist(), opened.read("NOTICE.txt").decode()
        manifest = tomllib.loads(opened.read("blender_manifest.toml").decode())
    assert manifest["license"] == ["SPDX:GPL-3.0-or-later"]
    assert re.fullmatch(r"[\d-]+ \S.*", *manifest["copyright"]), "Blender wants a year and a name"

    cited = re.findall(r"[\w.-]+\.txt", " ".join(re.findall(r"^  Licence: .*", notice, re.M)))
    assert {f"licenses/{text}" for text in cited} == {n for n in names if n.startswith("licenses/")}
    # All of pillow-heif's, and GCC's in any wheel. The others have permissive licences.
    pattern = r"(?:pillow_heif\.libs/lib|\.libs/lib(?=gcc|stdc|gfortran|gomp|quadmath))([^-]+)"
    libraries = set(re.findall(pattern, "\n".join(names)))
    assert libraries >= {"x265", "heif", "de265", "quadmath"}
    assert not [library for library in libraries if library not in notice]
    (release,) = re.findall(r"libheif-\w+\.so\.([\d.]+)", "\n".join(names))
    assert f"libheif/tree/v{release}" in notice


@pytest.mark.parametrize("version", WHEELS)
def test_its_materials_are_whole_and_open_without_it(archive, folder, version):
    run_in_blender(version, HERE / "use.py", folder, archive)
    seen = json.loads((folder / "seen.json").read_text())
    assert seen["imported"] == []
    assert "Select an object" in seen["errors"]["no object"]
    assert "gone.jpg" in seen["errors"]["no file"] and "use.py" in seen["errors"]["no picture"]
    assert "named Paint" in seen["errors"]["no mask"] and "Endless" in seen["errors"]["baked mask"]
    assert not any("Traceback" in error for error in seen["errors"].values())
    names = [one["name"] for one in seen["materials"].values()]
    assert names == ["mö ss", "stones", "stones.001", "stones.002"]
    for case, material in seen["materials"].items():
        assert set(material["linked"]) >= FULL, case
        assert material["nodes"] <= 10 or case == "photo", "only exporters need loose pictures"
    for kept in ("*.analysis", "drivers/*.json", "mesa_shader_cache*"):
        found = list((folder / ".home").rglob(kept))
        assert found and all(path.is_relative_to(seen["user folder"]) for path in found), found

    photo = Texture(folder / "mö ss.png", tile=(256, 256), variation=0).render()
    stones = Texture(folder / "stones.zip", tile=(512, 512), seed=3).render()[256:, :256]
    centred = np.roll(Texture(folder / "stones", tile=(256, 256)).render(), (128, 128), (0, 1))
    for name in (".home", "stones"):
        shutil.rmtree(folder / name)
    run_in_blender(version, HERE / "reopen.py", folder)
    unlit, lit = (np.hsplit(read(folder / f"{n}.png")[..., :3], 4) for n in ("unlit", "lit"))
    assert decibels(unlit[0], photo) >= 40 and decibels(unlit[1], stones) >= 40
    assert decibels(unlit[2], centred) >= 40, "on a scaled cube, the stones have their real size"
    red, green, _ = unlit[3].astype(int).T
    left, *_, right = ((one > 12).mean() for one in np.split(green - red, 4))
    assert left < 0.25 and right > 0.6, "the moss follows the paint"
    for plain, shaded in zip(unlit, lit, strict=True):
        assert plain.std((0, 1)).min() > 5, "there is nothing to see"
        assert (shaded.mean(2) / (plain.mean(2) + 1)).std() > 0.03, "the light finds no relief"


def test_from_the_panel_it_shows_progress_and_can_be_cancelled(archive, folder):
    shutil.unpack_archive(archive, folder / "texsynth")
    said = run_in_blender("window", HERE / "press.py", folder)
    assert "Traceback" not in said, said
    seen = json.loads((folder / "seen.json").read_text())
    assert seen["material"] == "stones" and {"Size", "Rotation", "Tint"} <= set(seen["inputs"])
    assert seen["ticks"] > 2, "Blender was frozen"
    assert seen["progress"] == sorted(seen["progress"]) and seen["progress"][-1] > 0
