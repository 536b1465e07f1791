"""Overlays and decals from the command line."""

import numpy as np
import pytest
from PIL import Image

from tests.cli.conftest import command, folder  # noqa: F401
from tests.samples import asset_path, clouds, read
from texsynth_gl import Decal, InputError, Overlay, Texture


def test_each_flag_belongs_to_the_layer_before_it(command):  # noqa: F811
    Image.fromarray(clouds(96, 64)[..., 0]).save("mask.png")
    Image.fromarray(clouds(20, 20, 4)).save("drain.png")
    moss, leaves = asset_path("moss"), asset_path("leaves")
    first = ["--overlay", moss, "--overlay-mask", "mask.png", "--decal", "drain.png"]
    first += ["--decal-position=40,-2", "--decal-angle", "30", "--overlay-softness", "0.5"]
    first += ["--overlay-whole", "--decal-multiply", "--decal-opacity", "0.5"]
    command(["render", "photo.png", *first, "-o", "a.png", "--save-scene", "a.texsynth"])
    second = ["--overlay", leaves, "--overlay-high-first", "--overlay-amount", "0.3"]
    second += ["--no-overlay-whole", "--overlay-patchiness", "1", "--overlay-patch-size", "30"]
    command(["render", "a.texsynth", *second, "-o", "tiles/", "--tile-size", "64"])
    command(["render", "photo.png", *first, *second, "-o", "b.png"])
    overlays = [
        Overlay(moss, "mask.png", softness=0.5, whole=True),
        Overlay(leaves, None, 0.3, high_first=True, whole=False, patchiness=1, patch_size=30),
    ]
    decal = Decal("drain.png", (40, -2), 1, 30, opacity=0.5, multiply=True)
    texture = Texture("photo.png", overlays=overlays, decals=[decal])
    assert np.array_equal(read("b.png"), texture.render((96, 64)))
    assert np.array_equal(read("b_overlay2.png"), texture.render(map="overlay2"))
    assert np.array_equal(read("tiles/color_r0000_c0000.png"), texture.render(64))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--overlay-mask height.png", "after the --overlay"),
        ("--overlay photo.png --overlay-amount 1 --overlay-amount 0", "--overlay-amount once"),
        ("--decal photo.png", "--decal-position"),
        ("--overlay-role a=color", "give --overlay-role after"),
        ("--overlay photo.png --overlay-role a=color", "overlay 1: --overlay-role names 'a'"),
        ("--overlay height.png --role height.png=color", "give --overlay-role after its --overlay"),
        ("--overlay photo.png --overlay-mask height.png:red -o height.png", "height.png"),
        ("--overlay none.zip", "overlay 1: cannot read none.zip"),
        ("--overlay photo.png --coords c.npy", "each material alone"),
        ("--overlay photo.png --overlay-mask height.png -o height.png", "height.png"),
    ],
)
def test_what_cannot_work_is_refused_and_writes_nothing(command, folder, flags, words):  # noqa: F811
    assert words in command(f"render photo.png -o out.png --size 16 {flags}", status=2).err
    assert len(list(folder.iterdir())) == 3


@pytest.mark.parametrize(("kind", "place"), [("overlay", ""), ("decal", "--decal-position 8,8")])
def test_a_refused_folder_is_laid_by_the_flag_that_is_named(command, folder, kind, place):  # noqa: F811
    (folder / "moss").mkdir()
    for tile in 1001, 1002:
        Image.fromarray(clouds(32, 32)).save(f"moss/moss_BaseColor.{tile}.png")
    line = f"render photo.png -o out.png --size 16 --{kind} moss {place}"
    assert f"--{kind}-role " in command(line, status=2).err
    command(f"{line} --{kind}-role moss_BaseColor.1001.png=color")


def test_a_layers_warning_names_the_layer_and_its_flag(command):  # noqa: F811
    alpha = np.tile(np.linspace(0, 255, 32), (32, 1))
    Image.fromarray(np.dstack([0.9 * alpha] * 3 + [alpha]).round().astype(np.uint8)).save("fog.png")
    line = "render photo.png -o out.png --size 16 --decal fog.png --decal-position 8,8"
    said = command(line).err
    assert "decal 1: " in said and "--decal-alpha straight" in said
    assert "fog.png" not in command(f"{line} --decal-alpha premultiplied").err


def test_layers_of_one_file_are_each_read_as_they_say(tmp_path):
    Image.fromarray(np.full((16, 16, 4), (50, 50, 50, 128), np.uint8)).save(tmp_path / "fog.png")
    black = Texture(np.zeros((32, 32, 3), np.uint8), passes=0)
    decals = [
        Decal(tmp_path / "fog.png", (x, 8), alpha=alpha)
        for x, alpha in ((8, "premultiplied"), (40, "straight"))
    ]
    made = black.replace(decals=decals)
    pixels = made.render((48, 16))
    assert pixels[8, 8, 0] > 1.5 * pixels[8, 40, 0] > 0
    made.save(tmp_path / "fog.texsynth")
    assert np.array_equal(Texture.open(tmp_path / "fog.texsynth").render((48, 16)), pixels)
    with pytest.raises(InputError, match="overlay 1: `alpha` can't be"):
        black.replace(overlays=[Overlay(black, alpha="half")])
