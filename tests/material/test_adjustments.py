"""The colour grade, angle and real width, which the base, overlays and decals share."""

import pickle

import numpy as np
import pytest
from msgspec.structs import replace
from numpy.testing import assert_allclose, assert_array_equal

from tests.material.made import HEIGHT, MAPS, directions, encoded
from texsynth_gl import Decal, Feature, InputError, Overlay, Stroke, Texture
from texsynth_gl.image.picture import to_linear, to_unit, with_depth
from texsynth_gl.texture import source_of

PHOTO = MAPS["color"] // 2 + np.uint8((60, 40, 40))
BLUE = np.ascontiguousarray(MAPS["color"][::-1, :, ::-1] // 3 + np.uint8((20, 50, 120)))
ALL = np.full((8, 8), 255, np.uint8)
GRADE = {"color_from": BLUE, "hue": 40, "saturation": 0.7, "brightness": 0.8, "contrast": 1.2}


def plain(exemplar=PHOTO, **options):
    return Texture(exemplar, backend="cpu", flatten=False, **options)


def exemplar(texture, name=None):
    return source_of(texture).material.layer(name).first


def oklab(pixels):
    """Lightness, and chroma as a complex number, by the published formula."""
    cones = [(0.41222, 0.53633, 0.05145), (0.2119, 0.6807, 0.1074), (0.0883, 0.28172, 0.62998)]
    lab = [(0.21045, 0.79362, -0.00407), (1.978, -2.42859, 0.45059), (0.0259, 0.78277, -0.80867)]
    values = np.cbrt(to_linear(to_unit(pixels[..., :3])) @ np.transpose(cones)) @ np.transpose(lab)
    return values[..., 0], values[..., 1] + 1j * values[..., 2]


@pytest.fixture(scope="module")
def wall():
    return plain(maps={"normal": MAPS["normal-gl"], "emission": MAPS["emission"]})


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_each_control_changes_its_own_quality(dtype):
    texture, (light, chroma) = plain(with_depth(PHOTO, np.dtype(dtype))), oklab(PHOTO)
    for options, wanted in [
        ({"hue": 30, "saturation": 0.5}, (light, chroma * 0.5 * np.exp(1j * np.pi / 6))),
        ({"brightness": 0.7}, (light * 0.7, chroma * 0.7)),
        ({"contrast": 0.5}, ((light + light.mean()) / 2, chroma)),
    ]:
        assert_allclose(oklab(exemplar(texture.replace(**options))), wanted, atol=0.005)


def test_a_colour_beyond_the_gamut_keeps_its_lightness(wall):
    assert_allclose(oklab(exemplar(wall.replace(saturation=8)))[0], oklab(PHOTO)[0], atol=0.04)


def test_a_grade_moves_no_patch_and_changes_no_other_map(wall):
    graded = wall.replace(**GRADE)
    assert source_of(graded).chain.analysis is source_of(wall).chain.analysis
    assert_array_equal(graded.coords(128), wall.coords(128))
    for name in "normal", "emission", "height":
        first, second = (one.replace(derive=True).render(64, map=name) for one in (graded, wall))
        assert_array_equal(first, second)
    assert exemplar(wall.replace(hue=360)) is exemplar(wall)


def test_a_grade_moves_no_pixel_of_another_method():
    texture = plain(PHOTO[:16, :16], method="wei-levoy")
    assert_array_equal(texture.replace(**GRADE).coords(8), texture.coords(8))


@pytest.mark.parametrize("own", [PHOTO, PHOTO[..., 0]], ids=["colour", "grey"])
def test_a_palette_is_taken_from_what_another_picture_shows(own):
    hidden = np.dstack([PHOTO, np.zeros_like(PHOTO[..., 0])])
    cut_out = np.vstack([np.dstack([BLUE, np.full_like(BLUE[..., 0], 255)]), hidden])
    found = oklab(exemplar(plain(own, color_from=plain(cut_out, alpha="opacity"))))
    for got, wanted in zip(found, oklab(BLUE), strict=True):
        assert abs(got.mean() - wanted.mean()) < 0.005
        assert own.ndim == 2 or got.std() == pytest.approx(wanted.std(), rel=0.1)


def test_a_pictures_own_palette_changes_nothing_and_a_flat_one_paints_it(wall):
    assert_allclose(exemplar(wall.replace(color_from=PHOTO)), PHOTO, atol=1)
    flat = np.full((8, 8, 3), (30, 90, 200), np.uint8)
    assert np.abs(exemplar(wall.replace(color_from=flat)) - flat[0, 0].astype(int)).max() <= 1
    assert np.ptp(exemplar(plain(flat, color_from=PHOTO)), (0, 1)).max() == 0


@pytest.mark.parametrize("turns", [1, 2, -1])
def test_quarter_turns_are_exact_for_every_exemplar(turns):
    photos, heights = [PHOTO[:64], BLUE[:, :80]], [HEIGHT[:64], HEIGHT[:, :80]]
    normals = [encoded(directions(one)) for one in heights]
    texture = plain(photos, maps={"normal": normals}, angle=90 * turns)
    material = source_of(texture).material
    for index, (photo, height) in enumerate(zip(photos, heights, strict=True)):
        assert_array_equal(material.pictures(None)[index], np.rot90(photo, turns))
        wanted = encoded(directions(np.rot90(height, turns)))
        assert_allclose(material.pictures("normal")[index].astype(int), wanted, atol=1)


def test_any_angle_turns_normals_with_the_heights_and_still_tiles():
    maps = {"normal": MAPS["normal-gl"], "height": MAPS["height"]}
    texture = plain(maps=maps, angle=30, tile=(128, 128))
    wanted = encoded(directions(to_unit(exemplar(texture, "height"))))
    assert np.abs(exemplar(texture, "normal").astype(int) - wanted)[1:-1, 1:-1].mean() < 2
    assert_array_equal(texture.render(32, (112, 112)), texture.render(32, (-16, -16)))
    ramp = np.broadcast_to(np.arange(96, dtype=np.float32)[:, None] / 96, (96, 96, 1))
    down, across = np.gradient(exemplar(plain(maps={"height": ramp}, angle=30), "height")[..., 0])
    assert np.degrees(np.arctan2(-down.mean(), across.mean())) == pytest.approx(30, abs=0.1)


def test_features_and_paint_stay_on_their_place_in_the_photo():
    feature, stroke = Feature((70, 30), (0, 0), 8), Stroke("sample_mask", ((20, 70),), 4, 0)
    texture = plain(crop=(8, 0, 88, 96), angle=90, features=[feature], strokes=[stroke])
    assert_array_equal(texture.render(1, (0, 0))[0, 0], PHOTO[30, 70])
    assert source_of(texture).definition.framed[1].strokes[0].points == ((70, 75),)


def test_an_overlay_is_adjusted_as_a_texture_is(wall):
    fields = GRADE | {"angle": 90, "crop": (0, 0, 80, 96), "relief": 2}
    maps = {"normal": MAPS["normal-gl"]}
    alone = plain(maps=maps, **fields)
    for overlay in Overlay(plain(maps=maps), ALL, thickness=0, **fields), Overlay(alone, ALL):
        assert_array_equal(wall.replace(overlays=[overlay]).render(48), alone.render(48))


def test_a_decal_is_cropped_graded_and_given_a_roughness(wall):
    decal = Decal(BLUE, (8, 8), crop=(40, 20, 16, 16), saturation=0, roughness=0.2)
    texture = wall.replace(decals=[decal])
    pixels = texture.render(24)
    assert np.ptp(pixels[:16, :16], 2).max() <= 1
    assert_allclose(oklab(pixels[:16, :16])[0], oklab(BLUE[20:36, 40:56])[0], atol=0.005)
    assert_array_equal(pixels[16:], wall.render(24)[16:])
    assert (texture.render(16, map="roughness") == 51).all()


def test_scenes_and_pickles_keep_all_adjustments_and_they_can_be_undone(
    wall, tmp_path, monkeypatch
):
    moss = Overlay(plain(BLUE, hue=50), angle=20, brightness=0.5, real_width=0.5)
    decal = Decal(PHOTO, (20, 20), crop=(8, 8, 24, 24), color_from=BLUE, real_width=2)
    texture = wall.replace(overlays=[moss], decals=[decal], real_width=1, angle=90, **GRADE)
    texture.save(tmp_path / "wall.texsynth")
    monkeypatch.setattr("texsynth_gl.sources.making.analysis_of", None)
    opened = Texture.open(tmp_path / "wall.texsynth", backend="cpu")
    for other in opened, pickle.loads(pickle.dumps(texture)):
        assert_array_equal(other.render(64), texture.render(64))
    (moss,) = source_of(opened).definition.overlays
    assert (moss.hue, moss.angle) == (50, 20)
    undone = opened.replace(overlays=[replace(moss, hue=0, brightness=1)])
    assert "hue" not in undone.replace(hue=None).settings
    assert source_of(undone).fitted_overlays[0].definition.settings.hue == 0


def test_density_decides_the_scale_and_follows_the_width(wall):
    texture = wall.replace(real_width=0.5, density=96)
    assert texture.settings["scale"] == 0.5
    assert texture.replace(real_width=2).settings["scale"] == 2
    assert texture.replace(crop=(0, 0, 48, 48)).settings["scale"] == 0.5
    assert "density" not in texture.replace(scale=3).settings
    assert "scale" not in texture.replace(density=None).settings
    assert wall.replace(**texture.settings).settings == texture.settings


def test_layers_that_know_their_widths_scale_themselves(wall):
    def layers(**options):
        decal = Decal(BLUE[:16, :16], (32, 32), **options)
        return {"overlays": [Overlay(BLUE, **options)], "decals": [decal]}

    base = wall.replace(real_width=1, scale=0.5)
    measured, scaled = layers(real_width=0.5), layers(scale=0.5)
    scaled["decals"] = layers(scale=3)["decals"]
    assert_array_equal(base.replace(**measured).render(64), base.replace(**scaled).render(64))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"density": 100}, "needs `real_width`"),
        ({"density": 1e6, "real_width": 1}, "from 1.5 to 1536"),
        ({"density": 100, "real_width": 1, "scale": 2}, "give one"),
        ({"hue": float("nan")}, "`hue` can't be"),
        ({"color_from": "missing.png"}, "`color_from`.*missing.png"),
        ({"angle": 90, "extend": True}, "`angle` would change"),
        ({"angle": 10, "lattice": (2, 2)}, "quarter turns"),
        ({"angle": 45, "crop": (0, 0, 8, 8)}, "too little"),
        ({"decals": [Decal(BLUE, (0, 0), contrast=-1)]}, "decal 1: its contrast"),
    ],
)
def test_what_makes_no_sense_is_refused(wall, options, words):
    with pytest.raises(InputError, match=words):
        wall.replace(**options)
