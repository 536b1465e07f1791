"""Pictures with channels of the user's choice."""

import numpy as np
import pytest

from tests.material.made import MAPS
from tests.samples import read
from texsynth_gl import InputError, Texture

COPY = {"randomness": 0, "wrap": "both", "size": 96}
ZERO, FULL = MAPS["ao"] * 0, MAPS["ao"] | 255
GIVEN = {"normal": MAPS["normal-gl"], "gloss": MAPS["gloss"], "ao": MAPS["ao"], "wear": MAPS["ao"]}


@pytest.fixture(scope="module")
def rock():
    return Texture(MAPS["color"], maps=GIVEN, roles={"wear": "data"}, **COPY)


@pytest.mark.parametrize(
    ("recipe", "channels"),
    [
        ("roughness+0+1", [MAPS["roughness"], ZERO, FULL]),
        ("1-ao", [255 - MAPS["ao"]]),
        ("1-roughness+ao", [MAPS["gloss"], MAPS["ao"], ZERO]),
        ("Metalness + 1-metallic + 0.2 + smoothness", [ZERO, FULL, ZERO + 51, MAPS["gloss"]]),
        ("color+ao", [MAPS["color"], MAPS["ao"]]),
        ("wear+color.b+1-emission.r", [MAPS["ao"], MAPS["color"][..., 2], FULL]),
    ],
)
def test_a_pack_holds_what_its_recipe_says(rock, tmp_path, recipe, channels):
    paths = rock.export(tmp_path / "W.png", pack={"own": recipe})
    assert {path.stem for path in paths} == {"W", "W_own", *(f"W_{name}" for name in GIVEN)}
    assert np.array_equal(np.atleast_3d(read(tmp_path / "W_own.png")), np.dstack(channels))


def test_a_preset_is_a_table_of_packs_and_a_pack_may_replace_its_picture(rock, tmp_path):
    packs = {"n2": "normal-dx", "xy": "normal.x+1-normal.y+normal.z", "ORM": "gloss"}
    rock.export(tmp_path / "W.png", preset="unreal", pack=packs, mipmaps=True)
    for ending in ("n2", "xy"):
        assert np.array_equal(read(tmp_path / f"T_W_{ending}.png"), read(tmp_path / "T_W_N.png"))
    assert np.array_equal(read(tmp_path / "T_W_n2_mip2.png"), read(tmp_path / "T_W_N_mip2.png"))
    assert np.array_equal(read(tmp_path / "T_W_ORM.png").ravel(), MAPS["gloss"].ravel())
    with pytest.raises(InputError, match="two outputs"):  # the document relies on its own
        rock.export(tmp_path / "W.gltf", pack={"orm": "gloss"})


def test_a_missing_map_is_derived_for_the_pack_alone(tmp_path):
    paths = Texture(MAPS["color"], **COPY).export(tmp_path / "W.png", pack={"h": "height"})
    assert [path.stem for path in paths] == ["W", "W_h"]
    assert np.ptp(read(paths[1])) > 0


@pytest.mark.parametrize(
    "pack",
    [
        *({"m": one} for one in ("", "ao+", "rough", "2", "color+ao+ao", "ao.g", "wear.a", 3)),
        *({name: "ao"} for name in ("", "../m", 3)),
        "ao",
    ],
)
def test_a_bad_pack_is_refused(rock, tmp_path, pack):
    with pytest.raises(InputError, match="`pack`"):
        rock.export(tmp_path / "W.png", pack=pack)
    assert not list(tmp_path.iterdir())


def test_a_pack_replaces_no_file_of_the_users(rock, tmp_path):
    (tmp_path / "W_m.png").write_text("mine")
    with pytest.raises(InputError, match=r"W_m\.png"):
        rock.export(tmp_path / "W.png", pack={"m": "ao"})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
