"""Maps named, packed and converted for each engine."""

import json
import re
from typing import get_args
from urllib.parse import unquote

import numpy as np
import pytest

from tests.material.made import HEIGHT, MAPS, NORMALS, ROCK, save
from tests.samples import read, resized
from texsynth_gl import InputError, TexsynthWarning, Texture
from texsynth_gl.export.presets import PRESETS
from texsynth_gl.image.picture import from_unit
from texsynth_gl.options import PresetName

COLOUR = MAPS["color"]
COPY = {"randomness": 0, "wrap": "both", "size": 96}
ZERO, FULL = MAPS["ao"] * 0, MAPS["ao"] | 255
ORM = np.dstack([MAPS["ao"], MAPS["roughness"], ZERO])
WANTED = {
    "unreal": {"T_W_BC": COLOUR, "T_W_N": "normal-dx", "T_W_ORM": ORM, "T_W_H": "height"},
    "unity": {
        "W_BaseMap": COLOUR,
        "W_Normal": "normal-gl",
        "W_MaskMap": np.dstack([ZERO, MAPS["ao"], FULL, MAPS["gloss"]]),
        "W_Height": "height",
    },
    "godot": {"W_albedo": COLOUR, "W_normal": "normal-gl", "W_orm": ORM, "W_height": "height"},
    "gltf": {"W_basecolor": COLOUR, "W_normal": "normal-gl", "W_orm": ORM, "W_height": "height"},
    "materialx": {
        "W_basecolor": COLOUR,
        "W_normal": "normal-gl",
        "W_roughness": "roughness",
        "W_metallic": ZERO,
        "W_ao": "ao",
        "W_height": "height",
    },
}
RELIEF = {"x_albedo.png": "color", "x_normal.png": "normal-gl", "x_height.png": "height"}
SOURCES = {
    "apart": ROCK,
    "gloss": RELIEF | {"x_gloss.png": "gloss", "x_ao.png": MAPS["ao"].repeat(3, 2)},
    "mask": RELIEF | {"x_MaskMap.png": np.dstack([ZERO, MAPS["ao"], ZERO, MAPS["gloss"]])},
}


def pictures(paths):
    found = {path.stem: read(path) for path in paths if path.suffix in (".png", ".exr")}
    return {n: from_unit(p, np.dtype("u2")) if p.dtype == "f4" else p for n, p in found.items()}


def test_the_type_lists_every_preset():
    assert get_args(PresetName) == tuple(PRESETS)


@pytest.mark.parametrize("source", SOURCES)
def test_each_preset_holds_the_material_however_it_came(source, tmp_path):
    made = Texture(save(tmp_path / "in", SOURCES[source]), **COPY)
    for preset, files in WANTED.items():
        written = pictures(made.export(tmp_path / "W.png", preset=preset))
        assert list(written) == list(files)
        for name, wanted in files.items():
            wanted = MAPS[wanted] if isinstance(wanted, str) else wanted
            assert written[name].dtype == wanted.dtype
            assert np.abs(written[name].astype(int) - wanted).max() <= 1, name


def test_missing_maps_are_neutral(tmp_path):
    written = pictures(
        Texture(COLOUR, derive=False).export(tmp_path / "T_W.png", 40, preset="unreal")
    )
    for name, value in {"T_W_N": (128, 128, 255), "T_W_ORM": (255, 128, 0), "T_W_H": 32768}.items():
        assert written[name].shape[:2] == (40, 40)
        assert (written[name] == value).all()


def test_nothing_without_a_slot_is_lost(tmp_path):
    maps = {
        "normal": NORMALS["roughness in blue"][0],
        "wear": MAPS["data"],
        "opacity": MAPS["opacity"],
    }
    made = Texture(np.dstack([COLOUR, MAPS["ao"]]), maps=maps, **COPY)
    written = pictures(made.export(tmp_path / "W.png", preset="gltf"))
    np.testing.assert_array_equal(written["W_basecolor"], np.dstack([COLOUR, MAPS["opacity"]]))
    np.testing.assert_array_equal(written["W_coloralpha"], MAPS["ao"])
    np.testing.assert_array_equal(written["W_normalblue"], MAPS["roughness"])
    np.testing.assert_array_equal(written["W_wear"], MAPS["data"])
    assert np.abs(written["W_normal"].astype(int) - MAPS["normal-gl"]).max() <= 2
    assert json.loads((tmp_path / "W.gltf").read_text())["materials"][0]["alphaMode"] == "MASK"


def test_maps_of_different_resolutions_share_a_file(tmp_path):
    maps = {"ao": resized(MAPS["ao"][..., 0], 48, 48), "roughness": MAPS["roughness"]}
    orm = pictures(Texture(COLOUR, maps=maps, **COPY).export(tmp_path / "W.png", preset="godot"))
    assert np.abs(orm["W_orm"].astype(int) - ORM).mean() < 1


def test_a_format_that_would_lose_depth_or_alpha_gives_way(tmp_path):
    made = Texture(save(tmp_path / "in", ROCK), size=32)
    names = [path.name for path in made.export(tmp_path / "W.jpg", preset="unity")]
    assert names == ["W_BaseMap.jpg", "W_Normal.jpg", "W_MaskMap.png", "W_Height.png"]
    metres = Texture(COLOUR, maps={"height": HEIGHT * 900}, **COPY)
    path = metres.export(tmp_path / "W.png", preset="unreal")[-1]
    np.testing.assert_array_equal(read(path), HEIGHT * 900)


def test_documents_name_their_files_whatever_those_are_called(tmp_path):
    made, name = Texture(save(tmp_path / "in", ROCK), size=32), "a b&%20é"
    gltf = json.loads(made.export(tmp_path / f"{name}.gltf")[-1].read_text())
    surface = gltf["materials"][0]
    used = [surface["pbrMetallicRoughness"]["baseColorTexture"], surface["normalTexture"]]
    files = [gltf["images"][gltf["textures"][one["index"]]["source"]]["uri"] for one in used]
    assert list(map(unquote, files)) == [f"{name}_basecolor.png", f"{name}_normal.png"]
    tres = made.export(tmp_path / f"{name}.tres")[-1].read_text("utf-8")
    paths = {key: path for path, key in re.findall(r'path="(.*)" id="(.*)"', tres)}
    assert {role: paths[key] for role, key in re.findall(r'(\w+)_texture = .*"(.*)"', tres)} == {
        role: f"{name}_{role}.png" for role in ("albedo", "orm", "normal")
    } | {"heightmap": f"{name}_height.exr"}


def test_tiles_and_mipmaps_are_packed_too(tmp_path):
    made = Texture(save(tmp_path / "in", ROCK), size=(128, 64))
    whole = pictures(made.export(tmp_path / "W.png", preset="unity", mipmaps=True))
    mask = whole["W_MaskMap"]
    assert np.abs(whole["W_MaskMap_mip1"] - mask.reshape(32, 2, 64, 2, 4).mean((1, 3))).max() < 0.51
    made.export(tmp_path / "tiles", preset="unity", tile_size=64)
    np.testing.assert_array_equal(read(tmp_path / "tiles/MaskMap_r0000_c0001.png"), mask[:, 64:])
    with pytest.warns(TexsynthWarning, match=r"no \.tres file"):
        made.export(tmp_path / "others", preset="godot", tile_size=64)


@pytest.mark.parametrize(
    ("path", "preset", "words"),
    [
        ("W.png", "source", "choose from unreal, unity"),
        ("W.tif", "gltf", r"can't use \.tif files; use one of \.png"),
        ("W.gltf", "unity", r"writes no \.gltf"),
        ("-", "unreal", "standard output holds one picture"),
    ],
)
def test_a_wrong_preset_is_refused(path, preset, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=words):
        Texture(COLOUR).export(path, 16, preset=preset)
    assert not list(tmp_path.iterdir())


def test_a_stopped_export_leaves_no_file_of_the_set(tmp_path):
    def stop(share):
        if share:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Texture(COLOUR).export(tmp_path / "W.gltf", 64, progress=stop)
    assert not list(tmp_path.iterdir())
