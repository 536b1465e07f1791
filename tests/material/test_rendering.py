"""Roles at work: normals keep their meaning, data in alpha does no harm, and colour its curve."""

from functools import cache

import numpy as np
import pytest

from tests.material.made import HEIGHT, MAPS, NORMALS, ROCK, eight, follows_slope, noise, save
from tests.samples import BACKENDS, look_up, read
from texsynth_gl import InputError, Texture, apply
from texsynth_gl.files.write import write_picture
from texsynth_gl.image.picture import to_linear, to_unit
from texsynth_gl.texture import source_of

COLOUR = MAPS["color"]
SMOOTHNESS = eight((noise(7) - 0.5) * 4)
FILTERED = [{}, {"scale": 0.5}, {"scale": 0.2}]


def lengths(pixels):
    return np.linalg.norm(2 * to_unit(pixels[..., :3]) - 1, axis=2)


@cache
def with_normals(**options):
    maps = {name: pixels for name, (pixels, _) in NORMALS.items()}
    return Texture(MAPS["height"], maps=maps, **options)


@pytest.mark.parametrize("name", NORMALS)
def test_normals_of_every_kind_turn_with_their_piece(name):
    made = with_normals(flips=True, turns=True)
    channels = (3, 1) if name == "x in alpha" else (0, 1)
    assert follows_slope(made.render(256, map=name), made.render(256), channels) > 0.85


@pytest.mark.parametrize("name", NORMALS)
def test_copied_normals_are_unchanged(name):
    made = with_normals(randomness=0, wrap="both")
    np.testing.assert_array_equal(made.render(96, map=name), NORMALS[name][0])


@pytest.mark.parametrize("options", FILTERED)
def test_blended_normals_get_the_blend_of_their_lengths(options):
    short = np.rint((MAPS["normal-gl"] - 127.5) * 0.7 + 127.5).astype(np.uint8)
    made = Texture(COLOUR, maps={"normal": short}, **options)
    gl, cpu = (made.replace(backend=name).render(100, map="normal") for name in BACKENDS)
    np.testing.assert_array_equal(gl, cpu)
    assert np.abs(lengths(gl) - 0.7).max() < 0.02


@pytest.mark.parametrize("options", FILTERED)
def test_data_in_blue_is_left_out_of_the_lengths(options):
    made = with_normals(**options)
    empty, full = (made.render(100, map=name) for name in ("blue 0", "blue 255"))
    np.testing.assert_array_equal(empty[..., :2], full[..., :2])
    assert (empty[..., 2].max(), full[..., 2].min()) == (0, 255)


def test_mipmaps_keep_the_lengths(tmp_path):
    Texture(COLOUR, maps={"n": NORMALS["ao in length"][0]}).export(
        tmp_path / "o.png", 128, mipmaps=True
    )
    full, small = (lengths(read(tmp_path / f"o_n{mip}.png")) for mip in ("", "_mip3"))
    assert np.abs(full.reshape(16, 8, 16, 8).mean((1, 3)) - small).max() < 0.02


def test_both_conventions_mix_as_one():
    heights, normals = [MAPS["height"]] * 2, [MAPS["normal-dx"], MAPS["normal-gl"]]
    made = Texture(heights, maps={"n": normals}, turns=True)
    assert follows_slope(made.render(300, map="n"), made.render(300), green_up=False) > 0.85


@pytest.mark.parametrize("suffix", ["png", "tga", "tif", "webp", "exr"])
def test_data_in_alpha_survives_each_format(suffix, tmp_path):
    packed = np.dstack([MAPS["orm"], SMOOTHNESS])
    plain = {"randomness": 0, "wrap": "both", "size": 96}
    made = Texture(COLOUR, maps={"a": packed, "b": MAPS["orm"]}, **plain)
    made.export(tmp_path / f"o.{suffix}", mipmaps=True)
    for mip, side in (("", 96), ("_mip1", 48)):
        files = {name: tmp_path / f"o_{name}{mip}.{suffix}" for name in "ab"}
        again = Texture(COLOUR, maps=files, **plain)
        loaded, alone = (source_of(again).definition.images.maps[name][0].pixels for name in "ab")
        assert loaded.shape == (side, side, 4)
        np.testing.assert_allclose(to_unit(loaded[..., :3]), to_unit(alone), atol=1e-3)


@pytest.mark.filterwarnings("ignore:.*can't hold float")
def test_colour_gets_a_curve_between_formats_and_data_never_does(tmp_path):
    write_picture(tmp_path / "wall_albedo.exr", to_linear(to_unit(COLOUR)).astype(np.float32))
    write_picture(tmp_path / "wall_height.exr", HEIGHT)
    write_picture(tmp_path / "wall_normal.exr", to_unit(MAPS["normal-gl"]))
    plain = {"randomness": 0, "wrap": "both", "size": 96}
    Texture(tmp_path, **plain).save(tmp_path / "s.texsynth")
    (tmp_path / "out").mkdir()
    pngs = Texture.open(tmp_path / "s.texsynth").export(tmp_path / "out/a.png")
    for path, wanted in zip(pngs, (COLOUR, MAPS["normal-gl"], HEIGHT), strict=True):
        np.testing.assert_allclose(to_unit(read(path)), to_unit(wanted), atol=1e-3)
    exrs = Texture(pngs, **plain).export(tmp_path / "b.exr")
    for path, name in zip(exrs, ("albedo", "normal", "height"), strict=True):
        np.testing.assert_allclose(read(path), read(tmp_path / f"wall_{name}.exr"), atol=1e-3)


def test_linear_and_srgb_exemplars_are_mixed_in_one_light(tmp_path):
    write_picture(tmp_path / "a.exr", COLOUR, colour="srgb")
    mixed = Texture([COLOUR, tmp_path / "a.exr"]).render(200)
    assert abs(mixed.mean() - to_linear(to_unit(COLOUR)).mean()) < 0.02


def test_ids_are_never_blended_and_a_mask_of_metal_is():
    ids = eight(noise(3, 1) * (1, 0.5, 0.2))
    made = Texture(COLOUR, maps={"id": ids, "metallic": MAPS["opacity"]}, scale=0.7)
    known = {tuple(pixel) for pixel in ids.reshape(-1, 3)}
    assert {tuple(pixel) for pixel in made.render(200, map="id").reshape(-1, 3)} <= known
    assert len(np.unique(made.render(200, map="metallic"))) > 50


def test_a_set_is_matched_on_its_relief_and_its_normals_are_opengl(tmp_path):
    folder = save(tmp_path, ROCK)
    made = Texture(folder, feather=False)
    alone = Texture(COLOUR, maps={"height": MAPS["height"]}, feather=False)
    assert made.maps == ("normal", "height", "roughness", "ao")
    cliffs = [np.abs(np.diff(t.render(400, map="height") / 65535, axis=1)) for t in (made, alone)]
    assert (cliffs[0] ** 2).mean() < 0.9 * (cliffs[1] ** 2).mean()
    wanted = look_up(MAPS["normal-gl"], made.coords(200))
    assert np.abs(made.render(200, map="normal").astype(int) - wanted).max() <= 1
    with pytest.raises(InputError, match="would overwrite the input"):
        made.export(folder / "Rock_Color.png", 16)


def test_roles_stay_through_changes_scenes_and_coordinates(tmp_path):
    made = Texture(save(tmp_path / "Rock", ROCK), roles={"roughness": "gloss"}, size=64)
    made.replace(seed=3).save(tmp_path / "s.texsynth")
    assert Texture.open(tmp_path / "s.texsynth").roles == {
        None: "color",
        "normal": "normal-dx",
        "height": "height",
        "gloss": "gloss",
        "ao": "ao",
    }
    changed = made.replace(roles={"ao": "metallic"})
    assert (changed.roles["ao"], changed.replace(roles=None).roles["ao"]) == ("metallic", "ao")
    made.export(tmp_path / "o.png", coords=tmp_path / "o.npy")
    applied = apply(tmp_path / "o.npy", tmp_path / "Rock/Rock_AmbientOcclusion.png")
    np.testing.assert_array_equal(applied, read(tmp_path / "o_ao.png"))


@pytest.mark.parametrize(
    "options",
    [*FILTERED, {"backend": "cpu"}, {"flatten": True}, {"extend": True}],
)
def test_data_in_alpha_leaves_the_other_channels_alone(options):
    def made(*alpha):
        colours, packed = (np.dstack([image, *alpha]) for image in (COLOUR, MAPS["orm"]))
        return Texture(colours, maps={"x": packed}, **options)

    plain, loaded = made(), made(SMOOTHNESS)
    for name in (None, "x"):
        np.testing.assert_array_equal(
            loaded.render(100, (40, 0), map=name)[..., :3], plain.render(100, (40, 0), map=name)
        )
