"""A whole library in one command."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.material.made import MAPS
from tests.samples import read
from texsynth_gl.files.write import write_picture

LINE = "render lib --each -o out --size 48"
RESULTS = {"moss", "Rock", "Rock_ao", "Rock_zip", "Rock_zip_ao", "wall", "wall_ao", "contact_sheet"}


@pytest.fixture
def library(folder):
    """A photo, a folder, a zip of the same name, loose maps, and litter."""
    Path("lib/Rock").mkdir(parents=True)
    for stem in ("Rock/x", "wall"):
        write_picture(f"lib/{stem}_albedo.png", MAPS["color"])
        write_picture(f"lib/{stem}_ao.png", MAPS["ao"])
    write_picture("lib/moss.png", MAPS["color"][::-1])
    shutil.make_archive("lib/Rock", "zip", "lib/Rock")
    Path("lib/licence.txt").write_text("free")


def stamps(folder="out"):
    return {path.stem: path.stat().st_ino for path in Path(folder).glob("*.png")}


def redone(command, line=LINE):
    # Links keep the old files' numbers from being used again.
    for path in Path("out").glob("*.png"):
        if not (link := Path(f"kept{path.stat().st_ino}")).exists():
            link.hardlink_to(path)
    before = stamps()
    command(line)
    return {name for name, stamp in stamps().items() if stamp != before.get(name)}


def test_each_gives_what_single_commands_do_and_redoes_only_what_it_must(library, command):
    assert "[4/4] wall" in command(LINE).err
    assert set(stamps()) == RESULTS
    command("render lib/Rock.zip -o one.png --size 48")
    assert np.array_equal(read("one_ao.png"), read("out/Rock_zip_ao.png"))
    assert np.array_equal(read("out/contact_sheet.png")[18:66, :48], read("out/moss.png"))

    Path("lib/moss.png").touch()
    assert redone(command, f"{LINE} -q") == set()
    Path("out/wall_ao.png").unlink()
    assert redone(command) == {"wall", "wall_ao"}
    write_picture("lib/Rock/x_ao.png", MAPS["gloss"])
    assert redone(command) == {"Rock", "Rock_ao", "contact_sheet"}
    Path("lib/moss.json").write_text("{}")  # a sidecar may give the width
    assert redone(command) == {"moss", "contact_sheet"}
    assert redone(command, f"{LINE} --pack m=ao+0+1 --role ao=roughness") > {"moss_m", "wall_m"}


def test_bad_inputs_are_named_and_skipped_and_the_users_files_stay(library, command):
    Path("lib/cut.zip").write_bytes(b"PK")
    Path("lib/empty").mkdir()
    Path("out").mkdir()
    for name in ("moss", "contact_sheet"):
        Path(f"out/{name}.png").write_text("mine")
    for _ in range(2):
        err = command(LINE, 2).err
        assert "skipped cut: cannot read" in err and "skipped 3 of 6: cut, empty, moss" in err
    assert set(stamps()) == RESULTS
    assert Path("out/moss.png").read_text() == Path("out/contact_sheet.png").read_text() == "mine"


def test_no_result_replaces_another_or_is_read_as_an_input(library, command):
    shutil.copy("lib/moss.png", "lib/Rock_ao.png")
    for _ in range(2):
        err = command("render lib --each -o lib/out --size 48", 2).err
        assert "Rock_ao.png belongs to another result" in err and "skipped 1 of 5" in err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("lib -o lib", "a folder apart"),
        ("lib -o lib/Rock/out", "a folder apart"),
        ("lib -o photo.png", "must be a folder"),
        ("nothing -o out", "no such folder"),
        ("lib -o out --scale 100", "--scale can't be"),
        ("lib -o out --coords c.npy", "--coords is for one texture"),
        ("lib -o out --pack roughness", "--pack roughness needs a name"),
    ],
)
def test_bad_usage_is_refused_at_once(library, command, line, words):
    assert words in command(f"render {line} --each", 2).err
    assert not Path("out").exists()
