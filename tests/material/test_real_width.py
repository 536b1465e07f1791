"""A scan's size in metres is read from its download, and reaches what is exported."""

import json
import shutil

import pytest

from tests.material.made import MAPS, save
from texsynth_gl import TexsynthWarning, Texture
from texsynth_gl.material.images import Images

SCAN = {"abc_2K_Albedo.png": "color", "abc_2K_Normal.png": "normal-gl"}


def scan_area(value):
    return json.dumps({"meta": [{"key": "scanArea", "name": "Scan Area", "value": value}]})


def width_of(source):
    return Images().changed({"exemplar": source}).exemplars[0].real_width


@pytest.fixture
def scan(tmp_path):
    save(tmp_path / "scan", SCAN)
    (tmp_path / "scan/abc.json").write_text(scan_area("0.5x0.5 m"))
    return tmp_path / "scan"


@pytest.mark.parametrize(
    ("text", "width"),
    [
        (scan_area("2x2 m"), 2),
        (scan_area("0,25 × 0,25 M"), 0.25),
        (scan_area("50cm x 50cm"), 0.5),
        (scan_area(""), None),
        ('{"maps": [{"physicalSize": "4x4"}]}', 4),
        ('{"dimensions": [1500, 1500]}', 1.5),
        ('{"foundAssets": [{"dimensionX": 180}]}', 1.8),
        ("[1, null]", None),
        ("{", None),
    ],
)
def test_each_vendors_sidecar_is_read(scan, text, width):
    (scan / "abc.json").write_text(text, "utf-16")
    assert width_of(scan) == width


def test_a_sidecar_is_found_however_the_material_is_given(scan):
    (scan / "other.json").write_text(scan_area("3x3 m"))
    zipped = shutil.make_archive(scan, "zip", scan.parent, "scan")
    files = [scan / name for name in SCAN]
    assert [width_of(one) for one in (scan, zipped, files, files[0])] == [0.5] * 4
    (scan / "abc.json").rename(scan / "third.json")
    assert width_of(scan) is None


@pytest.mark.parametrize("text", [scan_area("1x1")[:-1], scan_area("large"), scan_area("0x0 m")])
def test_a_bad_sidecar_is_named(scan, text):
    (scan / "abc.json").write_text(text)
    with pytest.warns(TexsynthWarning, match="abc.json"):
        assert width_of(scan) is None


@pytest.mark.parametrize(
    ("name", "width"),
    [
        ("Gravel_0.50x0.25_1K", 0.5),
        ("Wall_1x2m", 2),
        ("TexturesCom_Wall_4x2_1K", 4),
        *((name, None) for name in ("Tiles_8x4", "Tiles_60x30cm", "Wall_96x48", "Mud_1.5x1.5")),
    ],
)
def test_a_name_counts_only_where_it_surely_gives_metres(tmp_path, name, width):
    save(tmp_path, {f"{name}.png": MAPS["color"][:48]})
    assert width_of(tmp_path / f"{name}.png") == width


def test_scenes_documents_and_shaders_carry_the_width(scan, tmp_path):
    Texture(scan, backend="cpu", crop=(0, 0, 48, 48)).save(tmp_path / "scan.texsynth")
    texture = Texture.open(tmp_path / "scan.texsynth", backend="cpu")
    texture.export_shader(tmp_path / "shader", 64, mapping="planar")
    assert "texsynth_size = 0.25;" in (tmp_path / "shader/texsynth.glsl").read_text()
    texture.replace(scale=0.5).export(tmp_path / "wall.png", (96, 48), preset="gltf")
    assert json.loads((tmp_path / "wall.gltf").read_text())["accessors"][0]["max"] == [0.5, 0.25, 0]
