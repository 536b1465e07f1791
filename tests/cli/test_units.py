"""Lengths and positions in metres and other units."""

import json

import pytest

from tests.samples import read
from texsynth_gl import Feature, Reroll, Texture
from texsynth_gl.cli.commands import render
from texsynth_gl.cli.opening import open_texture
from texsynth_gl.texture import source_of

SIZED = "photo.png --real-width 50cm --backend cpu"


@pytest.fixture
def width(folder):
    return read("photo.png").shape[1]


def test_a_size_in_metres_is_written_at_the_density(command, width):
    command(f"render {SIZED} --size 30x15cm --density 2px/cm -o a.png --save-scene a.texsynth")
    assert read("a.png").shape[:2] == (30, 60)
    assert Texture.open("a.texsynth").settings["scale"] == pytest.approx(100 / width)
    command("render a.texsynth --size 0.4m --level 1 --backend cpu -o b.png")
    assert read("b.png").shape[:2] == (40, 40)


def test_each_length_counts_the_pixels_of_the_output_or_of_the_exemplar(width):
    line = (
        f"{SIZED} -o x.png --density 100 --origin=-1m,0 --tile 10ft --variation-size 0.01km "
        "--crop 0,0,50cm,250mm --feature 25cm,12.5cm:1m,30px:20cm --reroll 1m,2m:40:7 "
        "--overlay photo.png --overlay-variation-size 4m --overlay-hue 10 "
        "--decal photo.png --decal-position 2m,0.5m --decal-real-width 10in"
    )
    flags = render.make_context("render", line.split()).params
    made = source_of(open_texture(flags.pop("sources"), flags)).definition
    settings, (overlay,), (decal,) = made.settings, made.overlays, made.decals
    assert (made.origin, settings.tile, settings.variation_size) == ((-100, 0), (305, 305), 1000)
    assert settings.crop == (0, 0, width, width // 2)
    assert settings.features == (Feature((width // 2, width // 4), (100, 30), 20),)
    assert settings.rerolls == (Reroll((100, 200), 40, 7),)
    assert (overlay.variation_size, overlay.hue) == (400, 10)
    assert (decal.position, decal.real_width) == ((200, 50), 0.254)


def test_a_shader_takes_its_period_and_size_in_metres(command, folder, width):
    command(f"shader {SIZED} --size 1m --no-derive -o out")
    described = json.loads((folder / "out/shader.json").read_text())
    assert (described["period"], described["real_width"]) == ([2 * width] * 2, 0.5)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--size 3m", "--size 3m needs --real-width"),
        ("--real-width 1 --origin 1,5m", "needs a unit on each number"),
        ("--real-width 1 --size 3yd", "is not N|WxH"),
        ("--real-width wide", "0.5 or 50cm"),
        ("--real-width 1 --size 99999km", "--size must be from 1"),
    ],
)
def test_a_length_that_cannot_be_known_is_refused(command, flags, words):
    assert words in command(f"render photo.png -o a.png {flags}", 2).err


def test_the_source_of_a_palette_is_not_written_over(command):
    before = read("normal.png")
    command("render photo.png --color-from normal.png -o normal.png", 2)
    assert (read("normal.png") == before).all()
