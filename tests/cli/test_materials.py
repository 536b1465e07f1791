"""A downloaded material through the command."""

import re
import shlex
import shutil
import struct
import warnings
from pathlib import Path

import numpy as np
import pytest

from tests.material.made import MAPS, ROCK, UNIT, directions, eight, encoded, noise, save, zipped
from tests.samples import read
from texsynth_gl.files.write import write_picture
from texsynth_gl.image.picture import to_srgb, to_unit
from texsynth_gl.material.images import Images

COPY = "--size 96 --randomness 0 --wrap both"


@pytest.fixture
def rock(folder):
    return save(folder / "Rock", ROCK | {"licence.txt": None})


def test_a_folder_a_zip_and_a_glob_give_the_same_aligned_maps(command, rock, folder):
    glob = " ".join(f"Rock/{file.name}" for file in sorted(rock.iterdir()))
    for stem, source in {"a": "Rock", "b": zipped(rock).name, "c": glob}.items():
        said = command(f"render {source} -o {stem}.png --size 150").err
        assert said.replace("texsynth: Rock_", "").splitlines()[:5] == [
            "Color.png: color",
            "NormalDX.png: normal, DirectX",
            "Displacement.png: height",
            "Roughness.png: roughness",
            "AmbientOcclusion.png: ao",
        ]
        for tail in ("", "_normal", "_height", "_roughness", "_ao"):
            assert (folder / f"{stem}{tail}.png").read_bytes() == (
                folder / f"a{tail}.png"
            ).read_bytes()


def test_a_file_named_by_map_keeps_its_name_and_convention(command, rock, folder):
    files = "Rock/Rock_Color.png --map Rock/Rock_NormalDX.png Rock/Rock_Roughness.png"
    assert command(f"render {files} -o o.png -q {COPY}").err == ""
    np.testing.assert_array_equal(read("o_Rock_NormalDX.png"), MAPS["normal-dx"])
    np.testing.assert_array_equal(read("o_roughness.png"), MAPS["roughness"])
    command(f"render Rock --match Rock/Rock_Roughness.png -o p.png {COPY}")
    assert len(list(folder.glob("p_*oughness.png"))) == 1


def test_a_role_reaches_the_preset_and_the_scene(command, rock):
    command(f"render Rock -o a.png --role roughness=gloss --save-scene s.texsynth {COPY}")
    assert "Roughness.png: gloss" in command("render s.texsynth -o W.png --preset Unreal").err
    np.testing.assert_array_equal(read("T_W_ORM.png")[..., 1:2], 255 - MAPS["roughness"])


def test_a_version_1_scene_goes_through_a_preset(command, request):
    shutil.copy(request.config.rootpath / "tests/fixtures/v1-lattice.texsynth", "s.texsynth")
    command("render s.texsynth -o a.png --size 64")
    command("render s.texsynth -o W.gltf --size 64")
    np.testing.assert_array_equal(read("W_basecolor.png"), read("a.png"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--role gloss", "NAME=ROLE"),
        ("--role bump=height", "--role names 'bump'"),
        ("--role ao=dirt", "--role can't be 'dirt'"),
        ("--preset gltf -o o.tga", "--preset gltf can't use .tga"),
        ("--preset unity -o nowhere/o.png", "does not exist"),
        ("-o Rock/Rock_Color.png", "would overwrite the input"),
    ],
)
def test_a_mistake_is_named(command, rock, flags, words):
    assert words in command(f"render Rock -q -o o.png --size 16 {flags}", status=2).err


@pytest.mark.parametrize("alpha_bits", [0, 8])
def test_a_tga_with_nothing_in_alpha_comes_out_opaque(command, folder, alpha_bits):
    header = struct.pack("<BBBHHBHHHHBB", 0, 0, 2, 0, 0, 0, 0, 0, 96, 96, 32, 0x20 | alpha_bits)
    pixels = np.dstack([MAPS["color"][..., ::-1], MAPS["ao"] * 0])
    (folder / "x.tga").write_bytes(header + pixels.tobytes())
    command(f"render x.tga -o o.png {COPY}")
    np.testing.assert_array_equal(read("o.png"), MAPS["color"])


def test_apply_gives_colour_its_curve_and_data_none(command, rock):
    write_picture("wet_albedo.exr", MAPS["color"], colour="srgb")
    command(f"render Rock -o o.png --coords o.npy {COPY}")
    command("apply o.npy wet_albedo.exr -o a.png")
    np.testing.assert_allclose(to_unit(read("a.png")), to_unit(MAPS["color"]), atol=1e-3)
    command("apply o.npy wet_albedo.exr -o b.png --role data")
    np.testing.assert_allclose(to_unit(read("b.png")), read("wet_albedo.exr"), atol=1e-3)


def advised(said):
    """The command that a refusal ends in, or the option that a message suggests."""
    whole = re.search(r"as in: texsynth (render .*)", said)
    return whole[1] if whole else re.search(r"--role ('[^']+'|\S*=[\w+-]+)", said)[0]


MOSS = {"Moss 2_Color.png": "emission", "Moss 2_Normal.png": "normal-gl"}
LETTERED = {f"Rock_{x}{y}.png": UNIT if y else "color" for x in "AB" for y in ("", "_N")}
TILES = {f"w_{role}.{n}.png": role for n in (1001, 1002) for role in ("color", "height")}


@pytest.mark.parametrize(
    ("files", "cause", "taken"),
    [
        (LETTERED, "several materials", ["Rock_A.png", "Rock_A_N.png"]),
        (ROCK | MOSS, "several materials", list(MOSS)),
        (TILES, "UDIM tiles of one material", ["w_color.1001.png", "w_height.1001.png"]),
        ({"a/color.png": "color", "b/color.png": "ao"}, "several materials", ["color.png"]),
        ({"x_ao.png": "ao", "x_n.png": "normal-gl"}, "no colour map", ["x_ao.png", "x_n.png"]),
        (
            {"mur_x.png": "color", "mur_y.png": "normal-gl", "sol_x.png": MAPS["color"][::-1]},
            "no colour map",
            ["mur_x.png", "mur_y.png"],
        ),
    ],
)
@pytest.mark.parametrize("pack", [Path, zipped])
def test_a_refusal_ends_in_a_command_that_works(command, files, cause, taken, pack):
    source = pack(save("my maps", files)).name
    said = command(["render", source, "-o", "o.png"], status=2).err
    assert cause in said
    lines = command(f"{advised(said)} --size 8 --backend cpu --no-flatten").err.splitlines()
    assert [line.split(": ")[1] for line in lines if "left out" not in line] == taken


GROOVES = encoded(directions(np.sin(np.indices((96, 96, 1))[0] / 3), depth=2))
LAMPS = eight(noise(3) > 0.8)
GOLD = {"w_color.png": MAPS["color"] // 30, "w_specular.png": MAPS["color"] | 192}


@pytest.mark.parametrize(
    ("files", "cause", "then"),
    [
        ({"w_a.png": LAMPS}, "doesn't look like opacity", "opacity"),
        ({"w_a.png": eight(noise(3) > 0.55)}, "by one letter", "data"),
        ({"w_n.png": "normal-gl", "w_disp.png": ~MAPS["height"]}, "upside down", "depth"),
        ({"w_depth.png": "height"}, "white is taken as deep", "height"),
        ({"w_normal.png": eight(to_srgb(to_unit(UNIT)))}, "curve", "data"),
        ({"w_normal.png": "emission"}, "doesn't hold tangent-space", "normal-gl"),
        ({"w_normal.png": GROOVES}, "which way green points", "normal-dx"),
        ({"w_NormalGL.png": "normal-dx"}, "look like DirectX", "normal-dx"),
        ({"w_roughness.png": "orm"}, "several maps", "data+data+roughness"),
        ({"v_ao.png": "ao"}, "not named like w_color.png", "ao"),
        ({"w_color 2.png": "emission"}, "another colour map", "color"),
        (GOLD, "colours of a metal", "data"),
    ],
)
def test_a_doubt_comes_with_the_option_that_settles_it(folder, files, cause, then):
    def read(**options):
        with warnings.catch_warnings(record=True, action="always") as seen:
            images = Images().changed({"exemplar": folder / "in", **options})
        said = [str(warning.message).replace("`roles`", "--role") for warning in seen]
        return images, "\n".join(said + images.account())

    save(folder / "in", {"w_color.png": "color"} | files)
    said = read()[1]
    assert cause in said
    name, role = shlex.split(advised(said))[1].split("=")
    images, said = read(roles={name: role})
    assert {Path(one.name).name: one.kind.word for (one,) in images.layers.values()}[name] == then
    assert cause not in said or then == "color"


def test_what_can_not_be_read_is_named_with_the_way_round(command, rock, folder):
    save("pack", {"readme.txt": None})
    shutil.move(zipped(rock), "pack")
    said = command(f"render {zipped('pack').name} -o o.png", status=2).err
    assert "unpack Rock.zip" in said
    shutil.unpack_archive("pack/Rock.zip", "unpacked")
    save("unpacked", {"Rock_Metalness.ktx2": None})
    said = command("render unpacked -o o.png --size 8 --backend cpu").err
    assert "Rock_Metalness.ktx2 is named as a map" in said
    save("unpacked", {"Rock_Metalness.png": "metallic"})
    assert "warning" not in command("render unpacked -o o.png --size 8 --backend cpu").err


def test_a_map_that_does_not_tile_gets_no_cliffs(command):
    ramp = eight(noise(6) / 2 + np.linspace(0, 0.5, 96)[:, None])
    save("in", {"w_color.png": "color", "w_roughness.png": ramp})
    flags = "-o o.png --size 256 --backend cpu"
    added = f"render in/w_color.png --map in/w_roughness.png {flags}"
    assert "--wrap off" in command(added).err
    for line, name in ((f"render in {flags}", "roughness"), (f"{added} --wrap off", "w_roughness")):
        assert "warning" not in command(line).err
        steps = np.abs(np.diff(read(f"o_{name}.png").astype(int), axis=1))
        assert (steps > 64).mean() < 0.002


def test_data_that_is_called_like_a_preset_s_file_is_written_beside_it(command):
    save("in", {"w_color.png": "color", "w_normal.png": "data", "notes.txt": None})
    assert "notes.txt: left out" in command(f"render in -o o.gltf {COPY}").err
    np.testing.assert_array_equal(read("o_normaldata.png"), MAPS["data"])
