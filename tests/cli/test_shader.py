"""`texsynth shader`. tests/export/test_shader.py judges what it draws."""

import json
from pathlib import Path

import pytest

from texsynth_gl import Texture


def described(name="out"):
    return json.loads(Path(name, "shader.json").read_text("utf-8"))


def test_it_writes_what_the_library_does(command):
    said = command(
        "shader photo.png --map normal.png -o out/ --size 96x64 --seed 3 "
        "--engine Godot --mapping planar --prefix wall"
    )
    assert "96×64" in said.err and "README.md" in said.err
    assert "it takes 2 MB as RGBA8, in 3 samplers" in said.err
    made = Texture("photo.png", maps={"normal": "normal.png"}, seed=3)
    Path("library").mkdir()
    for file in made.export_shader(
        "library/out", (96, 64), engine="godot", mapping="planar", prefix="wall"
    ):
        assert file.read_bytes() == Path("out", file.name).read_bytes(), file.name


def test_a_scene_keeps_its_period_unless_a_size_is_given(command):
    Texture("photo.png", tile=(128, 96)).save("wall.texsynth")
    for flags, period in (("", [128, 96]), ("--size 64", [64, 64]), ("--tile 80x48", [80, 48])):
        assert command(f"shader wall.texsynth -o out -q {flags}").err == ""
        assert described()["period"] == period


def test_the_default_period_is_large(command):
    command("shader photo.png -o out --no-derive")
    assert described()["period"] == [4096, 4096]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-o out --tile x", "drop --tile"),
        ("-o out --tile 64 --size 128", "drop one"),
        ("-o out --extend 20", "--extend"),
        ("-o out --engine unity", "hlsl"),
        ("-o out --prefix 2nd", "starts with a letter"),
        ("-o photo.png", "it is a file"),
        ("-o no/such", "does not exist"),
        ("-o -", "name a folder"),
        ("-o . --map normal.png --size 64", "would overwrite the input normal.png"),
    ],
)
def test_bad_usage_gets_one_line(command, folder, flags, words):
    before = sorted(folder.iterdir())
    said = command(f"shader photo.png -q {flags}", 2).err
    assert words in said and said.count("\n") == 1
    assert sorted(folder.iterdir()) == before
