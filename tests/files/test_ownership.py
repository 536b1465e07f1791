"""No file of the user's is replaced, and a set that a kill cut short is finished."""

import json
import os
import pickle
import re
from urllib.parse import unquote
from xml.etree import ElementTree

import msgspec
import pytest
from PIL import Image

from tests.samples import clouds
from texsynth_gl import Decal, InputError, Overlay, Texture
from texsynth_gl.files import swap
from texsynth_gl.files.atomic import check_set
from texsynth_gl.files.formats import FORMATS
from texsynth_gl.files.ownership import is_ours, is_untouched
from texsynth_gl.files.write import write_picture

PHOTO = clouds(32, 32)


@pytest.fixture(scope="module")
def made():
    return Texture(PHOTO, maps={"height": PHOTO[..., 0]}, size=16, backend="cpu")


@pytest.mark.parametrize("suffix", [one.suffixes[0] for one in FORMATS if one.name != "R16"])
def test_a_change_to_any_part_of_a_picture_breaks_its_seal(tmp_path, noise, srgb, suffix):
    write_picture(path := tmp_path / f"a.{suffix}", noise(size=(300, 300)), srgb)
    assert is_untouched(path)
    sealed = path.read_bytes()
    for place in (20, len(sealed) // 2, len(sealed) - 1):
        edited = bytearray(sealed)
        edited[place] ^= 1
        path.write_bytes(edited)
        assert not is_untouched(path)


@pytest.mark.parametrize("suffix", ["jpg", "tif", "tga", "webp"])
def test_an_editor_that_keeps_the_metadata_still_makes_a_picture_the_users(tmp_path, noise, suffix):
    write_picture(path := tmp_path / f"a.{suffix}", noise())
    with Image.open(path) as picture:
        picture.paste((1, 2, 3), (0, 0, 4, 4))
        picture.save(path, exif=picture.getexif())
    assert is_ours(path) and not is_untouched(path)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.filterwarnings("ignore:.*only red")
@pytest.mark.parametrize(
    ("name", "preset"),
    [
        ("W.png", None),
        ("W.r16", None),
        ("W.png", "gltf"),
        ("W.png", "godot"),
        ("W.png", "materialx"),
    ],
)
def test_an_edit_to_any_file_that_was_not_named_stops_the_export(made, tmp_path, name, preset):
    for file in set(made.export(tmp_path / name, preset=preset)) - {tmp_path / name}:
        sealed = file.read_bytes()
        file.write_bytes(sealed[:60] + bytes([sealed[60] ^ 1]) + sealed[61:])
        before = contents(tmp_path)
        with pytest.raises(InputError, match=f"{file.name}.*was edited"):
            made.replace(seed=2).export(tmp_path / name, preset=preset)
        assert contents(tmp_path) == before
        file.write_bytes(sealed)
    made.replace(seed=2).export(tmp_path / name, preset=preset)


def test_the_line_endings_that_git_gives_a_document_are_no_edit(made, tmp_path):
    document = made.export(tmp_path / "W.mtlx")[-1]
    document.write_bytes(document.read_bytes().replace(b"\n", b"\r\n"))
    assert is_untouched(document)


def test_a_map_that_is_saved_during_the_export_is_kept(made, tmp_path):
    _, height = made.export(tmp_path / "W.png")
    with pytest.raises(InputError, match="was edited"):
        made.export(tmp_path / "W.png", progress=lambda _: height.write_text("mine"))
    assert height.read_text() == "mine"


def test_finishing_a_tile_keeps_the_maps_that_it_has(made, tmp_path):
    made.export(tmp_path, tile_size=16)
    (tmp_path / "color_r0000_c0000.png").write_text("mine")
    (lost := tmp_path / "color_height_r0000_c0000.png").unlink()
    made.export(tmp_path, tile_size=16)
    assert lost.exists() and (tmp_path / "color_r0000_c0000.png").read_text() == "mine"


@pytest.mark.parametrize(
    "layers",
    [
        lambda scene: {"overlays": [Overlay(scene)]},
        lambda scene: {"overlays": [Overlay(Texture.open(scene))]},
        lambda scene: {"decals": [Decal(scene, (0, 0))]},
        lambda scene: {"decals": [Decal(Texture.open(scene), (0, 0))]},
    ],
)
def test_a_texture_is_saved_over_its_own_scene_but_not_a_layers(made, tmp_path, layers):
    made.save(own := tmp_path / "own.texsynth")
    made.save(theirs := tmp_path / "layer.texsynth")
    layered = Texture.open(own, **layers(theirs))
    with pytest.raises(InputError, match="overwrite the input"):
        layered.save(theirs)
    layered.save(own)


def test_an_input_is_known_from_another_working_folder_or_process(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(PHOTO).save("a.png")
    with Image.open("a.png") as opened:
        textures = [Texture(photo, size=16, backend="cpu") for photo in ("a.png", opened)]
    textures.append(pickle.loads(pickle.dumps(textures[0])))
    monkeypatch.chdir(tmp_path.parent)
    for texture in textures:
        with pytest.raises(InputError, match="overwrite the input"):
            texture.export(tmp_path / "a.png")


def test_layers_may_have_names_that_are_not_text(made, tmp_path):
    name = "caf\udce9"  # as Python holds a file name that isn't UTF-8
    layers = {"overlays": [Overlay(PHOTO, name=name)], "decals": [Decal(PHOTO, (0, 0), name=name)]}
    made.replace(**layers).export(tmp_path, tile_size=16)
    assert (tmp_path / "color_r0000_c0000.png").is_file()


@pytest.mark.linux
@pytest.mark.parametrize("stem", [b"caf\xe9", b"a\x01b", b"a\\b", b'a"<&b', "é".encode()])
def test_a_document_is_well_formed_and_finds_its_pictures_whatever_its_name(made, tmp_path, stem):
    def text(suffix):
        path = tmp_path / f"{os.fsdecode(stem)}.{suffix}"
        made.export(path)
        return path.read_text("utf-8")

    inputs = ElementTree.fromstring(text("mtlx")).iterfind(".//*[@type='filename']")
    mtlx = [one.get("value") for one in inputs]
    tres = [json.loads(path) for path in re.findall(r'path=(".*") id=', text("tres"))]
    gltf = msgspec.json.decode(text("gltf"))  # which refuses half a surrogate pair
    for names in (mtlx, tres, [unquote(one["uri"]) for one in gltf["images"]]):
        assert names and all("\\" not in name and (tmp_path / name).is_file() for name in names)


@pytest.mark.filterwarnings("ignore:.*only red")
@pytest.mark.parametrize(
    ("options", "theirs"),
    [
        ({"path": "W.png"}, "W_height.png"),
        ({"path": "W.r16"}, "W_height.r16"),
        ({"path": "W.jpg", "mipmaps": True}, "W_height_mip2.jpg"),
        ({"path": "W.png", "preset": "unreal"}, "T_W_N.png"),
        ({"path": "W.png", "preset": "gltf"}, "W.gltf"),
        ({"path": "W.png", "preset": "godot"}, "W.tres"),
        ({"path": "W.png", "preset": "materialx"}, "W.mtlx"),
    ],
)
def test_only_what_was_named_or_is_ours_is_replaced(made, tmp_path, monkeypatch, options, theirs):
    monkeypatch.chdir(tmp_path)
    (tmp_path / theirs).write_text("mine")
    with pytest.raises(InputError, match=f"{theirs}.*didn't write; move that away"):
        made.export(**options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    (tmp_path / theirs).rename(options["path"])
    assert made.export(**options) == made.export(**options)


@pytest.mark.parametrize("name", ["preview.png", "previews/ball.png"])
def test_a_picture_in_a_materials_folder_is_an_input_even_if_passed_over(tmp_path, name):
    (tmp_path / "previews").mkdir()
    Image.fromarray(PHOTO).save(tmp_path / name)
    with pytest.raises(InputError, match="overwrite the input"):
        check_set([tmp_path / name], [tmp_path], named=[tmp_path / name])


KILLED = """
from pathlib import Path
from texsynth_gl.files import swap
from texsynth_gl.files.atomic import atomic_file, file_set
swap.KEEPS_BY_LINK, steps = {links}, iter(range({steps}))
def replace(source, target):
    os.replace(source, target) if next(steps, None) is not None else os._exit(9)
Path.replace = replace
with file_set() as group:
    for name in ("a", "sub/b", "c"):
        with atomic_file(name, sync=False, group=group) as file:
            file.write(b"new")
"""


@pytest.mark.parametrize(("links", "steps"), [(True, 1), (False, 3)])
def test_the_next_run_finishes_a_killed_set_but_keeps_a_later_edit(python, tmp_path, links, steps):
    (tmp_path / "sub").mkdir()
    for name in ("a", "sub/b", "c"):
        (tmp_path / name).write_text("old")
    assert python(KILLED.format(links=links, steps=steps)).returncode == 9
    if links:
        (tmp_path / "c").write_text("edited")
    check_set([tmp_path / "other.png"], [])
    left = {path.name: path.read_text() for path in tmp_path.rglob("*") if path.is_file()}
    assert left == {"a": "new", "b": "new", "c": "edited" if links else "new"}


def test_a_set_that_is_being_renamed_is_left_to_its_writer(tmp_path):
    (new := tmp_path / f".a{swap.PART}").write_text("new")
    with swap.recording([swap.Swap("a", new, tmp_path / "a")]):
        swap.finish_interrupted(tmp_path)
        assert new.exists()
    assert list(tmp_path.iterdir()) == [new]
