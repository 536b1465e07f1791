"""No file of the user's is replaced, and a set that a kill cut short is finished."""

import pytest
from PIL import Image

from tests.samples import clouds
from texsynth_gl import InputError, Texture
from texsynth_gl.files import journal
from texsynth_gl.files.atomic import check_set
from texsynth_gl.files.formats import FORMATS
from texsynth_gl.files.ownership import is_ours
from texsynth_gl.files.write import write_picture

PHOTO = clouds(32, 32)


@pytest.fixture(scope="module")
def made():
    return Texture(PHOTO, maps={"height": PHOTO[..., 0]}, size=16, backend="cpu")


@pytest.mark.parametrize("suffix", [one.suffixes[0] for one in FORMATS if one.name != "R16"])
def test_a_file_is_ours_until_an_editor_saves_it(tmp_path, noise, srgb, suffix):
    write_picture(path := tmp_path / f"a.{suffix}", noise(size=(300, 300)), srgb)
    assert is_ours(path)
    if suffix != "exr":
        Image.fromarray(noise()).save(path)
        assert not is_ours(path)


def test_a_png_from_an_earlier_release_is_ours(tmp_path, noise):
    write_picture(path := tmp_path / "a.png", noise())
    data = path.read_bytes()
    path.write_bytes(data[:33] + data[data.index(b"IDAT") - 4 :])
    assert is_ours(path)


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


def test_a_picture_in_a_materials_folder_is_an_input_even_if_passed_over(tmp_path):
    Image.fromarray(PHOTO).save(tmp_path / "preview.png")
    with pytest.raises(InputError, match="overwrite the input"):
        check_set([tmp_path / "preview.png"], [tmp_path], named=[tmp_path / "preview.png"])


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
    (new := tmp_path / f".a{journal.PART}").write_text("new")
    with journal.recording([(new, tmp_path / "a")]):
        journal.finish_interrupted(tmp_path)
        assert new.exists()
    assert list(tmp_path.iterdir()) == [new]
