"""Finding a material in a folder, a zip or a list of files."""

import zipfile
from pathlib import Path

import numpy as np
import pytest

from tests.material.made import MAPS, ROCK, save, zipped
from texsynth_gl import InputError, TexsynthWarning
from texsynth_gl.material.images import Images
from texsynth_gl.material.sets import listing


def found(source, **options):
    """For each map: its role and its file."""
    images = Images().changed({"exemplar": source, **options})
    groups = {None: images.exemplars, **images.maps}
    return {name: (group[0].kind.word, Path(group[0].name).name) for name, group in groups.items()}


# Each file with what it holds and, if it is the one to take, the name of its map.
LIBRARIES = {
    "ambientCG": [
        ("Metal032_1K-JPG_Color.jpg", "color", None),
        ("Metal032_1K-JPG_NormalDX.jpg", "normal-dx"),
        ("Metal032_1K-JPG_NormalGL.jpg", "normal-gl", "normal"),
        ("Metal032_1K-JPG_Displacement.jpg", "height", "height"),
        ("Metal032_1K-JPG_Metalness.jpg", "metallic", "metallic"),
        ("Metal032_1K-JPG_AmbientOcclusion.jpg", "ao", "ao"),
        ("Metal032.png", "color"),
        ("Metal032_PREVIEW.jpg", "preview"),
        ("Metal032_1K-JPG.usdc", None),
        ("._Metal032_1K-JPG_Color.jpg", None),
        ("Thumbs.db", None),
    ],
    "Poly Haven": [
        ("rusty_metal_1k.blend", None),
        ("textures/rusty_metal_diff_1k.jpg", "color"),
        ("textures/rusty_metal_diff_1k.png", "color", None),
        ("textures/rusty_metal_nor_dx_1k.png", "normal-dx", "normal"),
        ("textures/rusty_metal_rough_1k.jpg", "roughness", "roughness"),
        ("textures/rusty_metal_arm_1k.jpg", "orm", "arm"),
        ("textures/rusty_metal_disp_1k.png", MAPS["ao"]),
        ("textures/rusty_metal_disp_1k.tif", "height", "height"),
    ],
    "Megascans": [
        ("vl0fe_2K_Albedo.jpg", "color"),
        ("vl0fe_4K_Albedo.jpg", "color", None),
        ("vl0fe_4K_Normal_LOD0.jpg", "normal-gl", "normal"),
        ("vl0fe_4K_Normal_LOD1.jpg", "normal-gl"),
        ("vl0fe_4K_Bump.jpg", "height"),
        ("vl0fe_4K_Displacement.jpg", "height", "height"),
        ("vl0fe_4K_Gloss.jpg", "gloss", "gloss"),
        ("vl0fe_4K_Cavity.jpg", "data", "cavity"),
        ("vl0fe_Preview.png", "preview"),
        ("previews/vl0fe_1K_Albedo.jpg", "preview"),
        ("vl0fe.json", None),
    ],
    "Substance": [
        ("Mesh_Brushed Metal_Base_Color.png", "color", None),
        ("Mesh_Brushed Metal_Normal_DirectX.png", "normal-dx", "normal"),
        ("Mesh_Brushed Metal_Roughness.png", "roughness", "roughness"),
        ("Mesh_Brushed Metal_Mixed_AO.png", "ao", "ao"),
        ("Mesh_Brushed Metal_Emissive.png", "emission", "emission"),
        ("Mesh_Brushed Metal_Opacity.png", "opacity", "opacity"),
    ],
    "Unity": [
        ("CliffBaseMap.png", "color", None),
        ("CliffNormalMap.png", "normal-gl", "normal"),
        ("CliffMaskMap.png", "mask", "maskmap"),
        ("CliffMaskMap.png.meta", None),
    ],
    "Unreal": [
        ("T_Sand_01_D.TGA", "color", None),
        ("T_Sand_01_N.TGA", "normal-dx", "normal"),
        ("T_Sand_01_ORM.TGA", "orm", "orm"),
        ("T_Sand_01_H.png", "height", "height"),
        ("T_Sand_01_E.png", "emission", "emission"),
    ],
    "Poliigon": [
        ("Tiles05_COL_2K_METALNESS.png", "color", None),
        ("Tiles05_NRM16_2K_METALNESS.png", "normal-gl", "normal"),
        ("Tiles05_METALNESS_2K_METALNESS.png", "metallic", "metallic"),
        ("Tiles05_Sphere.png", "preview"),
    ],
    "plain": [
        ("ALBEDO.JPG", "color", None),
        ("Normal.png", "normal-dx", "normal"),
        ("rough.png", "roughness", "roughness"),
        ("ao.png", "ao", "ao"),
        ("preview.png", "color"),
    ],
    "our own": [
        ("Wall.png", "color", None),
        ("Wall_mip1.png", "preview"),
        ("Wall_normal.png", "normal-gl", "normal"),
        ("Wall_normal_mip1.png", "preview"),
        ("Wall_wear.png", "data", "wear"),
    ],
    "named like a preview": [
        ("sample.png", "color", None),
        ("sample_normal.png", "normal-gl", "normal"),
    ],
    "words after the role": [
        ("Rock_Albedo.png", "color", None),
        ("Rock_Height.png", MAPS["ao"]),
        ("Rock_Height_16.png", "height", "height"),
        ("Rock_Normal_Detail.png", "normal-gl"),
        ("Rock_Normal.jpg", "normal-gl", "normal"),
        ("Rock_Mask.png", "mask", "mask"),
    ],
    "unnamed normals": [
        ("wall_albedo.png", "color", None),
        ("wall_relief.png", "normal-gl", "normal"),
    ],
}
PACKED = {"orm": "ao+roughness+metallic", "mask": "metallic+ao+data+gloss"}


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("form", ["folder", "zip", "glob"])
def test_a_download_is_understood(library, form, tmp_path):
    files = LIBRARIES[library]
    folder = save(tmp_path / "Download", {file[0]: file[1] for file in files})
    source = {"folder": lambda f: f, "zip": zipped, "glob": lambda f: sorted(f.iterdir())}[form]
    taken = [file for file in files if file[2:]]
    assert found(source(folder)) == {
        name: (PACKED.get(held, held), Path(file).name) for file, held, name in taken
    }


@pytest.mark.parametrize(
    ("names", "held"),
    [
        (("a.png", "b.png"), "color"),
        (("rust.png", "metal.png"), "color"),
        (("stone.png", "stone_rough.png"), "color"),
        (("dull.png", "metallic.png"), "color"),
        (("dark.png", "normal.png"), "color"),
        (("brick_diff_1k.png", "moss_diff_1k.png"), "color"),
        (("rock_a.png", "rock_b.png", "rock_c.png", "rock_e.png", "rock_n.png"), "color"),
        (("rock_a.png", "rock_d.png", "rock_h.png"), "ao"),
        (("dunes_height.png", "hills_height.png", "alps.png"), "height"),
        (("wall_normal.png", "floor_normal.png"), "normal-gl"),
    ],
)
def test_photos_are_still_mixed(names, held, tmp_path):
    save(tmp_path, dict.fromkeys(names, held))
    images = Images().changed({"exemplar": [tmp_path / name for name in names]})
    assert (len(images.exemplars), images.maps) == (len(names), {})


def test_normals_among_photos_are_warned_of(tmp_path):
    save(tmp_path, {"a.png": "color", "b.png": "normal-gl"})
    with pytest.warns(TexsynthWarning, match=r"b\.png holds normals"):
        found([tmp_path / "a.png", tmp_path / "b.png"])


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (ROCK | {"Moss_Color.png": "color"}, r"several materials.*Moss_Color.png \(color\).*Rock_"),
        ({"a/albedo.png": "color", "b/albedo.png": "color"}, "several.*a/albedo.png.*b/albedo"),
        ({"x_normal.png": "normal-gl", "x_ao.png": "ao"}, r"no colour map.*x_ao.png \(ao\)"),
        ({"X_1K_Normal.png": "normal-gl", "X.png": "preview"}, "no colour map"),
        ({"one.png": "color", "two.png": "color"}, r"no colour map.*one.png \(no role\), two"),
        ({"wall_b.png": "color", "wall_c.png": "color"}, "no colour map"),
        ({"readme.txt": None}, "no image in"),
        ({"Rock.png": "color", "Rock_1K.zip": None}, r"but Rock\.png.*unpack Rock_1K\.zip"),
        ({"preview.png": "color", "maps/all.7z": None}, r"unpack maps/all\.7z"),
        ({"Rock.png": "color", "Rock_Color.ktx2": None}, r"Rock_Color\.ktx2 as PNG"),
        ({"x_normal.png": "normal-gl", "x_orm.png": "orm"}, "add the material's colour map$"),
        ({"x_ao.png": "ao", "x_orm.png": "orm"}, r"--role x_ao\.png=color"),
        ({"w_color.png": None, "w_cavity.png": "data"}, r"cannot read .*w_color\.png"),
    ],
)
@pytest.mark.parametrize("pack", [Path, zipped])
def test_a_doubtful_folder_lists_what_was_seen(files, words, pack, tmp_path):
    with pytest.raises(InputError, match=words):
        found(pack(save(tmp_path / "in", files)))


def test_a_preview_that_is_listed_beside_its_zip_is_not_mixed_in(tmp_path):
    download = zipped(save(tmp_path / "Rock_1K", ROCK))
    save(tmp_path, {"Rock.png": "preview"})
    assert found([tmp_path / "Rock.png", download]) == found(download)


def test_roles_overrule_names(tmp_path):
    files = {"1.png": "color", "2.png": "gloss", "x_ao.png": "ao", "x_normal.png": "normal-dx"}
    roles = {"1": "colour", "2.PNG": "gloss", "ao": "skip", "normal": "normal-gl"}
    assert found(save(tmp_path, files), roles=roles) == {
        None: ("color", "1.png"),
        "normal": ("normal-gl", "x_normal.png"),
        "gloss": ("gloss", "2.png"),
    }


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"roles": {"hieght": "ao"}}, "names 'hieght'.*choose from.*height"),
        ({"roles": {"ao": "shiny"}}, "can't be 'shiny': choose from color"),
        ({"roles": {"ao": "normal"}}, "too few channels"),
        ({"roles": ["ao"]}, "must be a dict"),
        ({"alpha": "both"}, "choose from opacity, data"),
    ],
)
def test_a_wrong_override_is_refused(options, words, tmp_path):
    with pytest.raises(InputError, match=words):
        found(save(tmp_path, ROCK), **options)


@pytest.mark.parametrize("glob", [False, True])
def test_two_materials_mix_map_by_map(glob, tmp_path):
    folders = [
        save(tmp_path / "a", {"albedo.png": "color", "gloss.png": "gloss", "height.png": "height"}),
        save(tmp_path / "b", {"b_d.png": "color", "b_orm.png": "orm", "b_n.png": "normal-dx"}),
    ]
    files = [file for folder in folders for file in sorted(folder.iterdir())]
    maps = Images().changed({"exemplar": files if glob else folders}).maps
    assert list(maps) == ["normal", "height", "roughness", "metallic", "ao"]
    for picture in maps["roughness"]:
        np.testing.assert_array_equal(picture.pixels, MAPS["roughness"])
    np.testing.assert_array_equal(maps["ao"][1].pixels, MAPS["ao"])
    assert (maps["ao"][0].pixels == 255).all()
    assert (maps["normal"][0].pixels == (128, 128, 255)).all()


def test_a_bad_zip_gets_one_line(tmp_path, monkeypatch):
    path = zipped(save(tmp_path / "Rock", ROCK))
    whole = path.read_bytes()
    for damaged in (whole[: len(whole) // 2], whole[:300] + bytes(200) + whole[500:]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=r"cannot read .*Rock\.zip.* again"):
            found(path)
    path.write_bytes(whole)
    monkeypatch.setattr(listing, "MAX_MEMBER_BYTES", 1000)
    with pytest.raises(InputError, match="unpack the zip first"):
        found(path)
    monkeypatch.setattr(listing, "MAX_FILES", 3)
    with pytest.raises(InputError, match="over 3 files"):
        found(path)


def test_a_zip_is_read_in_place_whatever_its_paths(tmp_path):
    folder = save(tmp_path / "Rock", ROCK)
    with zipfile.ZipFile(tmp_path / "odd.ZIP", "w") as archive:
        for file in folder.iterdir():
            archive.writestr(f"maps\\{file.name}", file.read_bytes())
            archive.writestr(f"__MACOSX/maps/{file.name}", b"resource fork")
    before = sorted(tmp_path.rglob("*"))
    assert found(tmp_path / "odd.ZIP") == found(folder)
    assert sorted(tmp_path.rglob("*")) == before
