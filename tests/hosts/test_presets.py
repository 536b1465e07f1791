"""The presets' documents, in the programs that read them."""

import json
import subprocess
from pathlib import Path

import MaterialX
import numpy as np
import pytest

from tests.material.made import MAPS, ROCK, directions, save
from tests.samples import read
from texsynth_gl import Texture

HERE = Path(__file__).parent
MATERIALS = {
    "rock": ROCK,
    "photo": {"photo.png": "color"},
    "sign": ROCK | {"Rock_Opacity.png": "opacity", "Rock_Emission.png": "emission"},
}
AWKWARD = "2 Wäll & 100% #1.png"


def exported(material, preset, folder):
    made = Texture(save(folder / "in", MATERIALS[material]), tile=(128, 64))
    return made.export(folder / AWKWARD, preset=preset)[-1]


@pytest.mark.parametrize("material", MATERIALS)
def test_khronos_finds_no_fault_in_the_gltf(material, tmp_path):
    command = ["node", HERE / "validate_gltf.js", exported(material, "gltf", tmp_path)]
    report = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert report["issues"]["numErrors"] == report["issues"]["numWarnings"] == 0, report["issues"]
    images = [one["image"] for one in report["info"]["resources"] if "image" in one]
    assert [image["width"] for image in images] == [128] * (4 if material == "sign" else 3)


@pytest.mark.parametrize("material", MATERIALS)
def test_materialx_validates_the_document_and_makes_a_shader_of_it(material, tmp_path):
    from MaterialX import PyMaterialXGenGlsl, PyMaterialXGenShader

    document, library = MaterialX.createDocument(), MaterialX.createDocument()
    MaterialX.readFromXmlFile(document, str(exported(material, "materialx", tmp_path)))
    nodes, folders = document.getNodes(), MaterialX.getDefaultDataSearchPath()
    MaterialX.loadLibraries(MaterialX.getDefaultDataLibraryFolders(), folders, library)
    document.setDataLibrary(library)
    assert document.validate() == (True, "")
    assert [node.getName() for node in nodes if not node.getNodeDef()] == []
    files = [node.getInput("file").getValueString() for node in document.getNodes("image")]
    assert len(files) >= 4
    assert all((tmp_path / file).is_file() for file in files)

    generator = PyMaterialXGenGlsl.GlslShaderGenerator.create()
    context = PyMaterialXGenShader.GenContext(generator)
    context.registerSourceCodeSearchPath(folders)
    shader = generator.generate("wall", document.getNodes("standard_surface")[0], context)
    assert "mx_normalmap" in shader.getSourceCode("pixel")


def test_blender_lights_the_bumps_from_the_right_side(tmp_path):
    """From DirectX normals, flipped and turned: each step could put the light on the wrong side."""
    files = {name: ROCK[name] for name in ("Rock_NormalDX.png", "Rock_Displacement.png")}
    files["Rock_Color.png"] = MAPS["color"] // 32 + 150
    made = Texture(save(tmp_path / "in", files), flips=True, turns=True, tile=(256, 256))
    document = made.export(tmp_path / "Wall.png", preset="gltf")[-1]
    script = ["--python-exit-code", "1", "-P", HERE / "render_in_blender.py"]
    # Blender takes the first Python on the path for its own, which must not be the tests'.
    command = ["env", "-u", "PYTHONPATH", "PATH=/usr/bin:/bin", "blender", "-b", *script]
    done = subprocess.run([*command, "--", document, "256"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    facing = directions(read(tmp_path / "Wall_height.png") / 65535)
    for name, axis in (("right", 0), ("top", 1)):
        brightness = read(tmp_path / f"{name}.png")[..., 1]
        assert np.corrcoef(brightness.ravel(), facing[..., axis].ravel())[0, 1] > 0.8, name
