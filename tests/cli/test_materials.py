"""A downloaded material through the command."""

import shutil
import struct

import numpy as np
import pytest

from tests.material.made import MAPS, ROCK, save, zipped
from tests.samples import read
from texsynth_gl.base.picture import to_unit
from texsynth_gl.files.write import write_picture

COPY = "--size 96 --randomness 0 --wrap both"


@pytest.fixture
def rock(folder):
    return save(folder / "Rock", ROCK | {"licence.txt": None})


def test_a_folder_a_zip_and_a_glob_give_the_same_aligned_maps(command, rock, folder):
    glob = " ".join(f"Rock/{file.name}" for file in sorted(rock.iterdir()))
    for stem, source in {"a": "Rock", "b": zipped(rock).name, "c": glob}.items():
        said = command(f"render {source} -o {stem}.png --size 150").err
        assert said.replace("texsynth: Rock_", "").splitlines() == [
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
