"""However a set is renamed, repacked or encoded, it is the same material or a message says why."""

import warnings
from itertools import permutations
from random import Random

import numpy as np
import pytest

from tests.material.made import HEIGHT, MAPS, VECTORS, eight, noise, save
from tests.samples import effort
from texsynth_gl import TexsynthWarning
from texsynth_gl.image import normals
from texsynth_gl.image.picture import from_unit, to_linear, to_srgb, to_unit
from texsynth_gl.material.images import Images
from texsynth_gl.material.roles import find_scalar

SCALARS = {"height": eight(HEIGHT), **{r: MAPS[r] for r in ("roughness", "metallic", "ao")}}
PLAIN = {"color": MAPS["color"], "normal": MAPS["normal-gl"], **SCALARS}

# The words for PLAIN's maps, in its order.
VENDORS = [
    "Color NormalGL Displacement Roughness Metalness AmbientOcclusion",
    "diff nor_gl disp rough metal ao",
    "Albedo Normal Displacement Roughness Metalness AO",
    "Base_Color Normal_OpenGL Height Roughness Metallic Mixed_AO",
    "COL NRM DISP16 ROUGHNESS METALNESS AO",
    "basecolor normal height roughness metallic ambientOcclusion",
    "BaseMap NormalMap HeightMap RoughnessMap MetallicMap OcclusionMap",
    "BC N H R M AO",
    "albedo normal-ogl height roughness metallic ao",
    "diffuse ddn bump rgh mtl occ",
    "couleur normale hauteur rugosité métallique occlusion",
    "Цвет Нормали Высота Шероховатость Металл Окклюзия",
]
MATERIALS = [
    *("Rock023", "rusty_metal", "Paint Metallic", "Rough", "T_Wall_01", "normal_brick", "Color"),
    *("base-coat", "Glossy_Height", "wall_a", "preview_wall", "arm_rest", "Détail", "石", "7", ""),
]
FORMS = [
    *("{0}_{1}", "{0}-{1}", "{0} {1}", "{0}_2K-PNG_{1}", "{0}_{1}_4k", "{0}_{1}.1001"),
    *("{0}_{1}_2K_METALNESS", "{0}_{1}_{2}", "{0}_{1}_final", "{0}_1024x1024_{1}_v03"),
]


def read(folder, files):
    """The colours, OpenGL normals and each quantity, from 0 to 1; and all that was warned of."""
    with warnings.catch_warnings(record=True, action="always", category=TexsynthWarning) as said:
        layers = Images().changed({"exemplar": save(folder, files)}).layers
    kinds = {name: group[0].kind for name, group in layers.items()}
    vectors = normals.three_channels(layers["normal"][0].pixels, kinds["normal"].channels)
    found = {
        "color": to_unit(layers[None][0].pixels[..., :3]),
        "normal": to_unit(vectors if kinds["normal"].green_up else normals.flip_green(vectors)),
    }
    for role in SCALARS:
        if place := find_scalar(kinds, role):
            values = to_unit(layers[place.name][0].pixels[..., place.channel, None])
            found[role] = 1 - values if place.inverted else values
    return found, " ".join(str(warning.message) for warning in said)


def assert_same(found, files, tolerance=0.004):
    assert list(found) == list(PLAIN), list(files)
    for role, pixels in PLAIN.items():
        assert np.abs(found[role] - to_unit(pixels)).mean() < tolerance, (role, list(files))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(effort(30, 300)))
def test_renamed(seed, tmp_path):
    choice = Random(seed).choice
    words, name, form = choice(VENDORS).split(), choice(MATERIALS), choice(FORMS)
    case = choice([str, str, str.lower, str.upper])
    spaces = choice(["sRGB", "srgb_texture", "Utility - sRGB - Texture"]), choice(["Raw", "Data"])
    name = name or "x" * (words[0] == "BC")  # n.png and r.png alone could be anything
    files = {
        case(form.format(name, word, spaces[role != "color"])).lstrip("_- ") + ".png": pixels
        for word, (role, pixels) in zip(words, PLAIN.items(), strict=True)
    }
    found, said = read(tmp_path, files)
    assert_same(found, files)
    assert not said


WORDS = {
    "height": ("Height", "Disp", "H"),
    "roughness": ("Roughness", "Rough", "R"),
    "metallic": ("Metallic", "Metal", "M"),
    "ao": ("Occlusion", "AO", "O"),
    "gloss": ("Smoothness", "Gloss", "G"),
}
ORDERS = [*permutations(SCALARS, 3), *permutations(SCALARS, 4)]


@pytest.mark.long
@pytest.mark.parametrize("seed", range(effort(30, 200)))
def test_repacked(seed, tmp_path):
    choice = Random(seed).choice
    order, style = choice(ORDERS), choice(range(3))
    held = SCALARS | {"gloss": MAPS["gloss"]}
    named = [choice([role, "gloss"]) if role == "roughness" else role for role in order]
    word = (choice(["", "_", "-"]) if style < 2 else "").join(WORDS[r][style] for r in named)
    files = {f"w_{choice([word, word.lower()])}.png": np.dstack([held[role] for role in named])}
    carriers = {"Albedo": PLAIN["color"], "Normal": PLAIN["normal"]}
    for role in set(SCALARS) - set(order):  # it goes in an alpha, or alone in one channel
        host = choice([*carriers, 0, 1, 2])
        if host in carriers:
            pixels = np.dstack([carriers.pop(host), held[role]])
            files[f"w_{host}{choice(['', '_'])}{WORDS[role][choice([0, 1])]}.png"] = pixels
        else:
            pixels = np.full_like(PLAIN["color"], choice([0, 255]))
            pixels[..., host, None] = held[role]
            files[f"w_{WORDS[role][0]}.png"] = pixels
    found, said = read(tmp_path, files | {f"w_{k}.png": v for k, v in carriers.items()})
    assert_same(found, files)
    assert not said


UNIT, WIDE = (VECTORS / 2 + 0.5).astype(np.float32), np.dtype(np.uint16)
# For each file's name, its pixels and what must be said of it.
NORMALS = [
    ("normal.png", MAPS["normal-dx"], ""),
    ("normal.tga", MAPS["normal-gl"] * np.uint8([1, 1, 0]), ""),
    ("nrm.tif", from_unit(UNIT, WIDE), ""),
    ("nor.exr", UNIT, ""),
    ("x7.png", np.dstack([MAPS["normal-gl"][..., :2], MAPS["data"]]), ""),
    ("normal.exr", 2 * UNIT - 1, "from -1 to 1"),
    ("normal.png", eight(to_srgb(UNIT)), "curve"),
    ("bump.png", eight(UNIT ** (1 / 2.2)), "curve"),
    ("x7.png", eight(to_srgb(UNIT)), "curve"),
    ("n.png", from_unit(to_linear(UNIT), WIDE), "made linear"),
]
HEIGHTS = [
    ("height.png", MAPS["height"]),
    ("disp.exr", HEIGHT),
    ("depth.png", MAPS["height"]),
    ("depth.png", 65535 - MAPS["height"]),
    ("x8.tif", MAPS["height"]),
]
GREYS = [
    lambda grey: grey.repeat(3, 2),
    lambda grey: from_unit(to_unit(grey), WIDE),
    lambda grey: np.dstack([grey, grey, grey, grey | 255]),
    lambda grey: np.dstack([grey | 255, grey, grey | 255]),
]


@pytest.mark.long
@pytest.mark.parametrize("seed", range(effort(20, 100)))
def test_encoded_otherwise(seed, tmp_path):
    choice = Random(seed).choice
    (name, vectors, cause), (height, level) = NORMALS[seed % len(NORMALS)], choice(HEIGHTS)
    files = {f"w_color.{choice(['png', 'tga', 'tif', 'bmp'])}": PLAIN["color"]}
    files |= {f"w_{name}": vectors, f"w_{height}": level}
    for role in ("roughness", "metallic", "ao"):
        files[f"w_{role}.{choice(['png', 'tif'])}"] = choice(GREYS)(PLAIN[role])
    found, said = read(tmp_path, files)
    assert_same(found, files, 0.006)
    assert cause in said if cause else not said


@pytest.mark.parametrize("factor", [0.3, 2, 4])
def test_blue_is_still_z_when_only_the_slopes_are_scaled(factor, tmp_path):
    scaled = np.dstack([0.5 + factor * (UNIT[..., :2] - 0.5), UNIT[..., 2]])
    folder = save(tmp_path, {"w_color.png": "color", "w_normal.png": eight(scaled)})
    assert Images().changed({"exemplar": folder}).maps["normal"][0].kind.channels[2] == "z"


def test_metal_in_a_specular_map_becomes_base_colour_and_metallic(tmp_path):
    metal, gold = noise(9) > 0.5, np.array([0.95, 0.75, 0.35])
    files = {
        "w_Diffuse.png": eight(np.where(metal, 0, to_unit(MAPS["color"]))),
        "w_Specular.png": eight(np.where(metal, gold, 0.22)),
        "w_Normal.png": "normal-gl",
    }
    found, said = read(tmp_path / "metal", files)
    assert "colours of a metal" in said
    assert np.abs(found["color"] - np.where(metal, gold, to_unit(MAPS["color"]))).max() < 0.02
    assert np.abs(found["metallic"] - metal).max() < 0.02
    found, said = read(tmp_path / "game", files | {"w_Diffuse.png": "color"})
    assert ("metallic" in found, said) == (False, "")
