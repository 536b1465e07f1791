"""Overlays and decals from the command line."""

import numpy as np
import pytest
from PIL import Image

from tests.cli.conftest import command, folder  # noqa: F401
from tests.samples import asset_path, clouds, read
from texsynth_gl import Decal, Overlay, Texture


def test_each_flag_belongs_to_the_layer_before_it(command):  # noqa: F811
    Image.fromarray(clouds(96, 64)[..., 0]).save("mask.png")
    Image.fromarray(clouds(20, 20, 4)).save("drain.png")
    moss, leaves = asset_path("moss"), asset_path("leaves")
    first = ["--overlay", moss, "--overlay-mask", "mask.png", "--decal", "drain.png"]
    first += ["--decal-position=40,-2", "--decal-angle", "30", "--overlay-softness", "0.5"]
    command(["render", "photo.png", *first, "-o", "a.png", "--save-scene", "a.texsynth"])
    second = ["--overlay", leaves, "--overlay-high-first", "--overlay-amount", "0.3"]
    command(["render", "a.texsynth", *second, "-o", "tiles/", "--tile-size", "64"])
    command(["render", "photo.png", *first, *second, "-o", "b.png"])
    overlays = [
        Overlay(moss, "mask.png", softness=0.5),
        Overlay(leaves, None, 0.3, high_first=True),
    ]
    texture = Texture("photo.png", overlays=overlays, decals=[Decal("drain.png", (40, -2), 1, 30)])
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
