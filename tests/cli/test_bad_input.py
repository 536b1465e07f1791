"""One line that names the cause, status 2, and nothing written."""

import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given
from hypothesis import strategies as st

from tests.samples import clouds, examples
from texsynth_gl.cli.render import render
from texsynth_gl.files.write import write_picture


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("missing.png -o out.png", "missing.png"),
        ("notes.png -o out.png", "notes.png"),
        ("notes.texsynth -o out.png", "notes.texsynth"),
        ("photo.png", "--output"),
        ("photo.png -o no/where.png", "create it"),
        ("photo.png -o out.xyz", "use one of .png"),
        ("photo.png -o photo.png", "overwrite the input"),
        ("photo.png -o ./height.png --map height.png", "overwrite the input"),
        ("photo.png -o out.png --coords out.png", "two outputs"),
        ("photo.png -o out.png --save-scene out.zip", ".texsynth"),
        ("photo.png -o out.png --size 0", "--size"),
        ("photo.png -o out.png --size big", "1024x768"),
        ("photo.png -o out.png --size 9999999", "--size"),
        ("photo.png -o out.jpg --size 70000", "limit for JPEG"),
        ("photo.png -o out.png --origin 3000000000,0", "--origin"),
        ("photo.png -o out.png --randomness 2", "--randomness"),
        ("photo.png -o out.png --randomness nan", "--randomness"),
        ("photo.png -o out.png --seed -1", "--seed"),
        ("photo.png -o out.png --feature 1,2:3", "120,80:500,300:24"),
        ("photo.png -o out.png --labels photo.png", "--target-labels"),
        ("photo.png -o - --map height.png", "standard output"),
        ("photo.png -o out.png --option levels=2", "--method"),
        ("photo.png -o out.png --method wei-levoy --search walk", "--search works only"),
        ("photo.png -o out.png --method wei-levoy --scheduler local", "--scheduler works only"),
        ("photo.png -o out.png --method wei-levoy --backend gl", "--backend gl works only"),
    ],
)
def test_refused_before_any_analysis(command, folder, monkeypatch, arguments, words):
    Path("notes.png").write_text("not a picture")
    Path("notes.texsynth").write_text("not a scene")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    monkeypatch.setattr("texsynth_gl.sources.making.analysis_of", lambda _: pytest.fail("analysed"))
    said = command(f"render {arguments}", status=2).err
    assert words in said and said.count("\n") == 1
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_scenes_map_may_not_land_on_an_input(command):
    command("render photo.png -o a.png --size 16 --map height.png --save-scene s.texsynth")
    said = command("render s.texsynth -o a.png --transfer a_height.png", status=2).err
    assert "overwrite the input a_height.png" in said


def test_a_scene_with_a_key_from_a_later_release_is_refused_wherever_that_is(command):
    command(
        "render photo.png -o a.png --size 16 --labels auto --target-labels photo.png "
        "--map height.png --reroll 9,9:30 --lattice 4x4 --save-scene s.texsynth --backend cpu"
    )
    with zipfile.ZipFile("s.texsynth") as scene:
        members = {name: scene.read(name) for name in scene.namelist()}
    text = members["document.json"].decode()
    for start in re.finditer('{(?=")', text):
        edited = f'{text[: start.end()]}"later":true,{text[start.end() :]}'
        with zipfile.ZipFile("t.texsynth", "w") as scene:
            for name, data in (members | {"document.json": edited}).items():
                scene.writestr(name, data)
        said = command("render t.texsynth -o b.png", status=2).err
        assert "upgrade texsynth" in said or text[: start.start()].endswith(('images":', 'maps":'))


def test_a_name_cannot_drive_the_terminal_or_be_taken_for_a_flag(command):
    said = command(["render", "a\n\x1b[2J`seed`.png", "-o", "out.png"], status=2).err
    assert "a\\n\\x1b[2J`seed`.png" in said


@pytest.mark.parametrize(
    ("coords", "words"),
    [(np.zeros((4, 4)), "(H, W, 2)"), (np.full((4, 4, 2), 999), "1000×1000"), (None, "c.npy")],
)
def test_apply_refuses_other_arrays(command, coords, words):
    np.save("c.npy", coords)
    assert words in command("apply c.npy photo.png -o out.png", status=2).err


FLAGS = [
    option.opts[-1]
    for option in render.params
    if not getattr(option, "is_flag", True) and option.name not in ("size", "scheduler", "output")
]
VALUES = st.sampled_from(
    [
        *("", " ", "0", "1", "2", "4", "-1", "0.5", "1e9", "nan", "inf", "9" * 30, "٣", "é", "\0"),
        *("1,1", "1,,", "2x2", "0x0", "1x", "9,9:9,9:3", "9,9:9,9:0", "auto", "auto:0", "off", "x"),
        *("alpha", "border", "walk", "cpu", "png", "exr", "small.png", ".", "..", "a/b", "a=b"),
    ]
)


@examples(120, 500, suppress_health_check=list(HealthCheck))
@given(st.lists(st.tuples(st.sampled_from(FLAGS), VALUES), min_size=1, max_size=2))
def test_any_flag_value_gives_a_picture_or_one_line(command, pairs):
    write_picture("small.png", clouds(24, 24))
    words = [word for pair in pairs for word in pair]
    outcome = command(["render", "small.png", "-o", "out.png", "--size", "8", "-q", *words], None)
    errors = [line for line in outcome.err.splitlines() if "warning:" not in line]
    assert (outcome.status, len(errors)) in ((0, 0), (2, 1)), outcome.err
