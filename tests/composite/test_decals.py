"""Decals: where they land, how they turn, and what they leave alone."""

from functools import cache

import numpy as np
import pytest

from tests.samples import changed_within, clouds
from texsynth_gl import Decal, Feature, TexsynthWarning, Texture

FLAT = np.full((64, 64, 3), (128, 128, 255), np.uint8)
ALPHA = np.pad(np.full((16, 24), 255, np.uint8), 4)
STAMP = np.dstack([clouds(32, 24, seed=3), ALPHA])


@cache
def ground():
    return Texture(
        clouds(64, 64), maps={"normal": FLAT, "height": clouds(64, 64, 1, seed=1)}, passes=0
    )


@pytest.mark.parametrize("turns", [0, 1, 2])
def test_it_lands_exactly_and_the_ground_stays_opaque_and_unchanged(turns):
    texture = ground().replace(decals=[Decal(STAMP, (40, 30), angle=90 * turns)])
    stamp, expected = np.rot90(STAMP[4:-4, 4:-4, :3], turns), ground().render(80)
    height, width = stamp.shape[:2]
    expected[30 - height // 2 :, 40 - width // 2 :][:height, :width] = stamp
    assert np.array_equal(texture.render(80), expected)


def test_scaled_it_shows_nothing_of_what_alpha_hides():
    stamp = np.dstack([255 - ALPHA, ALPHA, ALPHA * 0, ALPHA])
    black = Texture(FLAT * 0, passes=0)
    for scale, box in (2, (15, 13, 64, 46)), (0.5, (34, 26, 45, 33)):
        pixels = black.replace(decals=[Decal(stamp, (40, 30), scale)]).render(80)
        assert changed_within(pixels, black.render(80)) == box and not pixels[..., 0].any()


def test_its_normals_turn_with_it_and_its_height_sits_on_the_surface():
    east = np.full((24, 32, 3), (204, 128, 230), np.uint8)
    maps = {"normal": east, "height": ALPHA, "opacity": ALPHA, "metallic": ALPHA}
    material = Texture(STAMP[..., :3], maps=maps, roles={"normal": "normal"})
    texture = ground().replace(decals=[Decal(material, (40, 30), angle=90)])
    assert np.abs(texture.render(80, map="normal")[30, 40] - np.array([128, 204, 230])).max() <= 1
    before, after = (one.render(80, map="height").astype(int) for one in (ground(), texture))
    assert changed_within(before, after) == (32, 18, 47, 41) and (after >= before).all()
    assert np.corrcoef(before[20:40, 34:46].ravel(), after[20:40, 34:46].ravel())[0, 1] > 0.99
    assert texture.render(80, map="metallic")[[30, 0], 40, 0].tolist() == [255, 0]


def test_it_wraps_across_a_tile():
    plain = Texture(FLAT, tile=(70, 50), passes=0)
    middle, corner = (
        plain.replace(decals=[Decal(STAMP, at, 1.3, 20)]) for at in ((35, 25), (0, 0))
    )
    assert np.array_equal(np.roll(corner.render(), (25, 35), (0, 1)), middle.render())


def test_a_feature_from_a_transparent_picture_hints_at_decals():
    with pytest.warns(TexsynthWarning, match="decals"):
        Texture([clouds(64, 64), STAMP], alpha="opacity", features=[Feature((80, 12), (9, 9), 12)])


def test_opacity_fades_it_in_every_map():
    material = Texture(STAMP[..., :3], maps={"height": ALPHA, "opacity": ALPHA}, backend="cpu")
    for name in None, "height":
        none, half, full = (
            ground().replace(decals=[Decal(material, (40, 30), opacity=one)]).render(80, map=name)
            for one in (0, 0.5, 1)
        )
        assert np.array_equal(none, ground().render(80, map=name)) and (full != none).any()
        assert np.abs(half - (none / 2 + full / 2)).max() <= 1


@pytest.mark.parametrize("backend", ["gl", "cpu"])
def test_a_stain_multiplies_the_colours_and_leaves_opacity_and_metal_alone(backend, tmp_path):
    metal = {"metallic": np.full((64, 64), 200, np.uint8)}
    clean = Texture(clouds(64, 64, 4), maps=metal, alpha="opacity", passes=0, backend=backend)
    stained = clean.replace(decals=[Decal(STAMP, (40, 30), opacity=0.8, multiply=True)])
    expected = clean.render(80).astype(float)
    expected[22:38, 28:52, :3] *= 0.2 + 0.8 * STAMP[4:-4, 4:-4, :3] / 255
    assert np.abs(stained.render(80) - expected).max() <= 0.51
    assert (stained.render(80, map="metallic") == 200).all()
    stained.save(tmp_path / "a.texsynth")
    assert np.array_equal(Texture.open(tmp_path / "a.texsynth").render(80), stained.render(80))
