"""Each flag reaches the library, and the files come out where they should."""

import re
import shutil
from pathlib import Path

import click
import numpy as np
import pytest
from PIL import Image, ImageCms

from tests.samples import asset, asset_path, box_mask, look_up, read, resized, texture
from texsynth_gl import DirectNeighbor, Feature, Texture, __version__, apply
from texsynth_gl.cli.commands import texsynth
from texsynth_gl.files.read import read_picture
from texsynth_gl.files.write import write_picture

same = np.testing.assert_array_equal


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--seed 7 --origin -300,40", {"seed": 7, "origin": (-300, 40)}),
        ("--origin=−3,−4", {"origin": (-3, -4)}),
        ("--randomness 1,0.5 --search walk", {"randomness": (1, 0.5), "search": "walk"}),
        ("--randomness 0.8 --backend cpu", {"randomness": 0.8}),
        ("--tile both", {"tile": (160, 96)}),
        ("--tile Y", {"tile": (0, 96)}),
        ("--lattice 4x0 --edges dark", {"lattice": (4, 0), "edges": "dark"}),
        ("--no-feather --flatten", {"feather": False, "flatten": True}),
        ("--passes 1 --penalty 2", {"passes": 1, "penalty": 2}),
        ("--scale 0.5 --wrap both", {"scale": 0.5, "wrap": "both"}),
        ("--feature 99,80:50,40:20,30:1", {"features": [Feature((99, 80), (50, 40), 20, 30, 1)]}),
        ("--source-randomness height.png", {"source_randomness": "height.png"}),
        (
            "--output-randomness height.png --canvas 160x96",
            {"output_randomness": "height.png", "canvas": (160, 96)},
        ),
    ],
)
def test_flags_give_what_the_library_gives(command, flags, options):
    command(f"render photo.png -o out.png --size 160x96 {flags}")
    same(read("out.png"), Texture("photo.png", **options).render((160, 96)))
    assert (read("out.png") != texture("pebbles").render((160, 96))).any()


@pytest.mark.parametrize("size", ["40x30", "40X30", "40×30", "'40 x 30'"])
def test_sizes_as_people_type_them(command, size):
    assert command(f"render photo.png -o out.png --size {size}").err == ""
    assert read("out.png").shape == (30, 40, 3)


@pytest.mark.parametrize(
    "name", ["my wall [v2].PNG", "écorce é.jpg", "100% `seed` {x}.tif", "-.png"]
)
def test_odd_names_and_wrong_suffixes(command, name):
    shutil.copy("photo.png", name)
    command(["render", "-o", f"[b]{name}.PNG", "--size", "40", "--", name])
    same(read(f"[b]{name}.PNG"), texture("pebbles").render(40))


def test_maps_and_coordinates_are_written_beside_the_picture(command):
    command(
        "render photo.png -o a.b.png --size 300 --map height.png --map normal.png --coords c.npy"
    )
    made = texture("pebbles").replace(maps={"height": "height.png", "normal": "normal.png"})
    for name in made.maps:
        same(read(f"a.b_{name}.png"), made.render(300, map=name))
    same(np.load("c.npy"), made.coords(300))


@pytest.mark.parametrize("side", [256, 512])
def test_apply_equals_having_given_the_map(command, side):
    write_picture("late.png", resized(asset("moss"), side, side))
    command("render photo.png -o out.png --size 200x90 --origin -8,6 --map late.png --coords c.npy")
    command("apply c.npy late.png -o applied.png")
    same(read("applied.png"), read("out_late.png"))
    same(apply("c.npy", "late.png"), read("out_late.png"))


def test_apply_follows_coordinates_that_were_edited(command):
    command("render photo.png -o out.png --size 64 --coords c.npy")
    edited = np.load("c.npy", "r+")
    edited[:9] = 200
    edited.flush()
    command("apply c.npy height.png -o applied.png")
    same(read("applied.png"), look_up(read("height.png"), edited))


def test_a_scene_renders_the_same_and_flags_override_it(command):
    command("render photo.png -o a.png --size 90 --seed 3 --map height.png --save-scene s.texsynth")
    Path("photo.png").unlink()
    command("render s.texsynth -o b.png")
    same(read("b.png"), read("a.png"))
    same(read("b_height.png"), read("a_height.png"))
    command("render s.texsynth -o c.png --seed 4 --size 70 --save-scene s.texsynth")
    same(read("c.png"), texture("pebbles", seed=4).render(70))
    assert Texture.open("s.texsynth").settings == {"seed": 4}


def test_the_profile_is_carried_to_the_output(command):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(asset("moss")).save("tagged.jpg", icc_profile=profile)
    command("render tagged.jpg -o out.tif --size 32 --save-scene s.texsynth")
    command("render s.texsynth -o out.png")
    assert read_picture("out.tif").icc == read_picture("out.png").icc == profile


def test_a_format_that_loses_depth_warns(command):
    assert "16-bit" in command("render height.png -o out.jpg --size 32").err


def test_verbose_prints_what_was_chosen(command):
    said = command(["render", asset_path("bricks"), "-o", "out.png", "--size", "32", "-v"]).err
    for line in ("feature size: 104", "search: kcoherence", "lattice: steps of", "coarsest: 8"):
        assert line in said


def test_inpainting_and_extending_take_the_photos_size(command):
    write_picture("mask.png", box_mask((256, 256), 90, 90, 30, 30))
    command("render photo.png --inpaint mask.png -o filled.png")
    same(read("filled.png")[:90], asset("pebbles")[:90])
    command("render photo.png --extend 20 -o grown.png")
    same(read("grown.png")[20:-20, 20:-20], asset("pebbles"))


def test_inpainting_that_cannot_tile_says_so(command):
    write_picture("mask.png", box_mask((256, 256), 90, 90, 30, 30))
    said = command("render photo.png --inpaint mask.png --tile both -o out.png").err
    assert "won't tile" in said and "--inpaint border" in said
    assert command("render photo.png --inpaint border --tile x -o out.png").err == ""
    same(read("out.png")[:, 32:-32], asset("pebbles")[:, 32:-32])


def test_derived_labels_can_be_written_and_used(command):
    command("labels photo.png -o labels.png --count 2")
    write_picture("target.png", read("labels.png")[:50, :70])
    command("render photo.png --labels auto:2 --target-labels target.png -o a.png")
    command("render photo.png --labels labels.png --target-labels target.png -o b.png")
    assert read("a.png").shape == (50, 70, 3)
    same(read("a.png"), read("b.png"))


def test_another_method_carries_maps_and_coordinates(command):
    command(
        "render photo.png -o out.png --size 40 --seed 2 --map height.png --coords c.npy "
        "--method direct-neighbor --option nearest=1"
    )
    coords = Texture("photo.png", method=DirectNeighbor(nearest=1), seed=2).coords(40)
    same(np.load("c.npy"), coords)
    same(read("out.png"), look_up(asset("pebbles"), coords))
    same(read("out_height.png"), look_up(read("height.png"), coords))


def test_info_version_and_help(command):
    assert "back end:        gl" in command("info").out
    assert command("--version").out == f"texsynth {__version__}\n"
    assert "Examples:" in command("render --help").out


@pytest.mark.parametrize("name", ["render", "view", "shader"])
def test_help_fits_one_screen_and_leads_to_every_flag(command, name):
    brief, full = (command(f"{name} {flag}").out for flag in ("--help", "--help-all"))
    assert brief.count("\n") <= (24 if name == "render" else 32)
    assert "--size" in brief and "--help-all" in brief and "--passes" not in brief
    options = [one for one in texsynth.commands[name].params if isinstance(one, click.Option)]
    flags = [option.opts[-1] for option in options if not option.hidden]
    listed = re.findall(r"^  (?:-\w, )?(--[a-z-]+)", full, re.M)
    assert sorted(listed) == sorted([*flags, "--help"])
    assert "--passes" in full.partition("Fine tuning:")[2].partition("How it runs:")[0]


def test_the_list_of_commands_starts_with_render_and_is_not_cut_short(command):
    listing = command("--help").out.partition("Commands:")[2]
    assert listing.split()[0] == "render" and "..." not in listing
