"""Doing what a message says leads to a run without that message."""

import re
import sys

import numpy as np
import pytest
from PIL import Image

from tests.samples import box_mask, clouds, read
from texsynth_gl.export.presets import PRESETS
from texsynth_gl.files.write import write_picture

PHOTO = clouds(64, 64)


@pytest.fixture
def render(command):
    write_picture("a.png", PHOTO)
    write_picture("cut.png", np.dstack([PHOTO, box_mask((64, 64), 9, 9, 20, 20)]))
    write_picture("deep.png", clouds(64, 64, dtype=np.uint16))
    write_picture("wear.tif", 3 * clouds(64, 64, 1, np.float32))
    Image.fromarray(PHOTO).save("scan.png", dpi=(300, 300))
    return lambda line, status=0: command(f"render --size 32 --backend cpu {line}", status).err


# A command, the advice that it gets, and what to add to it, since the last of a flag counts.
@pytest.mark.parametrize(
    ("line", "advice", "more"),
    [
        ("a.png -o o.xyz", r"use one of (\.\w+)", "-o o{}"),
        ("deep.png -o o.jpg", r"rounded to 8-bit; use (\.\w+)", "-o o{}"),
        ("cut.png -o o.jpg", r"dropped; use (\.\w+)", "-o o{}"),
        ("scan.png -o o.tga", r"dpi; use (\.\w+)", "-o o{}"),
        ("a.png --map wear.tif -o o.png", r"clipped; use (\.\w+)", "-o o{}"),
        ("a.png -o o.tif --preset godot", r"use one of (\.\w+)", "-o o{}"),
        ("a.png -o o.gltf --preset unity", r"give (\w+),", "--preset {}"),
        ("a.png -o o.gltf --preset unity", r"name a (\.\w+)", "-o o{}"),
        ("a.png -o - --mipmaps", "name a file", "-o o.png"),
        ("a.png -o o/ --tile-size 1", r"from (\d+)", "--tile-size {}"),
        ("a.png -o o.png --coarsest 512", r"at most (\d+)", "--coarsest {}"),
        ("a.png -o o.png --finest 512", r"at most (\d+)", "--finest {}"),
        ("a.png -o o.png --reroll 9,9:16000", r"at most (\d+)", "--reroll 9000,9:{}"),
        ("a.png -o o.png --reroll 9,9:1", r"radius under (\d+)", "--reroll 9,9:{}"),
        ("a.png -o o.png --transfer deep.png", r"(--canvas) stretches", "{} 32"),
        ("a.png -o o.png --labels auto", r"needs (--[\w-]+)", "{} a.png --canvas 32"),
        ("cut.png -o o.png --inpaint alpha --tile 64", r"with (--inpaint border)", "{}"),
    ],
)
def test_advice_can_be_followed(render, line, advice, more):
    said = render(line, None)
    assert (found := re.search(advice, said)), said
    line = re.sub(r"--reroll \S+", "", line)  # it may be repeated, so it must go
    assert not re.search(advice, render(f"{line} {more.format(*found.groups())}"))


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_is_never_sent_to_a_format_that_it_refuses(render, preset):
    said = render(f"a.png --map wear.tif -o o.png --preset {preset}")
    suffixes = set(re.findall(r"use (\.\w+)", said))
    assert "clipped" in said and len(suffixes) == (preset != "gltf")
    for suffix in suffixes:
        assert "clipped" not in render(f"a.png --map wear.tif -o p{suffix} --preset {preset}")


def test_a_mask_of_the_size_that_is_asked_for_is_enough(render):
    def said(side, status):
        write_picture("mask.png", ~box_mask((64, 64), 13, 13, side, side))
        return render("a.png -o o.png --sample-mask mask.png", status)

    said(int(re.search(r"at least (\d+)×", said(2, 2))[1]), 0)


@pytest.mark.parametrize("light", [1, np.linspace(0.3, 1, 64)[:, None]], ids=["even", "uneven"])
def test_a_large_palette_is_kept_by_the_flags_in_its_note(render, light):
    indexed = Image.fromarray(((64 + PHOTO // 2) * light).astype(np.uint8)).quantize(128)
    indexed.save("old.gif")
    flags = re.search(r"; (--no-feather.*) keeps its palette", render("old.gif -o o.png"))[1]
    assert "palette" not in render(f"old.gif -o o.png {flags}")
    with Image.open("o.png") as result, Image.open("old.gif") as source:
        assert result.mode == "P" and result.getpalette() == source.getpalette()
    assert read("o.png").std() > 5


@pytest.mark.parametrize(
    ("missing", "line"),
    [
        ("OpenEXR", "render a.png -o o.exr"),
        ("OpenEXR", "render in.exr -o o.png"),
        ("distributed", "render a.png -o o.png --scheduler local"),
        ("imgui_bundle", "view a.png"),
    ],
)
def test_a_missing_extra_has_status_2_and_says_what_to_install(
    render, command, monkeypatch, missing, line
):
    write_picture("in.exr", PHOTO)
    monkeypatch.setitem(sys.modules, missing, None)
    monkeypatch.delitem(sys.modules, "texsynth_gl.export.cluster", raising=False)
    assert "pip install" in command(line, status=2).err
