"""`derive`, and the controls for relief and roughness."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.material.made import HEIGHT, MAPS, eight
from tests.samples import box_mask, clouds
from texsynth_gl import Texture
from texsynth_gl.image.picture import to_unit
from texsynth_gl.material.relief import estimate, heights, missing
from texsynth_gl.texture import completed, source_of

ALL = "normal", "height", "roughness", "ao"
PHOTO = MAPS["color"]
BOTH = True, True


def made(exemplar=PHOTO, **options):
    return Texture(exemplar, **{"derive": True, "backend": "cpu", "size": 32, **options})


def own(texture, name):
    return source_of(texture).material.layer(name).first


def likeness(a, b):
    return np.corrcoef(np.ravel(a), np.ravel(b))[0, 1]


def wall(brick, mortar, times=1):
    y, x = np.indices((160 * times, 160 * times)) // times
    joints = (y % 20 < 3) | ((x + y // 20 % 2 * 20) % 40 < 3)
    grain = 0.9 + 0.2 * clouds(160 * times, 160 * times, 1, np.float32, octaves=1)
    return eight(np.where(joints[..., None], mortar, brick) * grain), joints


def test_the_missing_maps_are_added_and_the_colours_stay():
    plain, full = made(derive=None), made()
    assert plain.maps == () and full.maps == completed(plain).maps == ALL
    assert completed(made(derive=False)).maps == ()
    assert_array_equal(full.render(), plain.render())
    assert full.render(map="height").dtype == np.uint16
    tiled = full.replace(tile=(24, 24)).render(48, map="normal")
    assert_array_equal(tiled[:24, :24], tiled[24:, 24:])


def test_no_given_map_is_replaced_however_it_is_packed_or_named():
    maps = {"gloss": MAPS["gloss"], "Normal": MAPS["data"], "bump": MAPS["height"]}
    texture = made(maps=maps, roles={"Normal": "data"})
    assert texture.maps == (*maps, "derived_normal", "ao")
    assert made(maps={"orm": MAPS["orm"]}).maps == ("orm", "normal", "height")


@pytest.mark.parametrize("wrap", ["both", "x", "off"])
@pytest.mark.parametrize("role", ["normal-gl", "normal-dx"])
def test_a_height_comes_from_normals(role, wrap):
    texture = made(maps={"n": MAPS[role]}, roles={"n": role}, wrap=wrap)
    assert likeness(own(texture, "height"), HEIGHT) > 0.95


@pytest.mark.parametrize(
    ("role", "pixels"), [("height", HEIGHT * 300), ("depth", eight(1 - HEIGHT))]
)
def test_normals_come_from_a_height_in_any_unit(role, pixels):
    normals = to_unit(own(made(maps={"h": pixels}, roles={"h": role}), "normal"))[..., :2]
    assert likeness(normals, MAPS["normal-gl"][..., :2]) > 0.95
    assert 0.05 < normals.std() < 0.2


@pytest.mark.parametrize(
    ("brick", "mortar", "times"),
    [
        ((0.55, 0.25, 0.2), (0.8, 0.78, 0.7), 1),
        ((0.55, 0.25, 0.2), (0.12, 0.1, 0.1), 1),
        ((0.3, 0.3, 0.3), (0.7, 0.7, 0.7), 1),
        ((0.55, 0.25, 0.2), (0.8, 0.78, 0.7), 4),
    ],
)
def test_mortar_is_sunk_whatever_its_shade(brick, mortar, times):
    pixels, joints = wall(brick, mortar, times)
    height = estimate.height_of(pixels, None, BOTH, 0.5)
    assert likeness(height, joints) < -0.6
    assert likeness(heights.occlusion(height, BOTH), joints) < -0.5


def test_light_from_one_side_is_no_slope():
    pixels = wall((0.7, 0.4, 0.3), (0.9, 0.9, 0.8))[0]
    lit = eight(to_unit(pixels) * np.linspace(0.4, 1, 160)[:, None])
    even, uneven = (own(made(p, flatten=False, wrap="off"), "height") for p in (pixels, lit))
    assert likeness(even, uneven) > 0.98


def test_a_plain_colour_is_flat_and_what_is_hidden_has_no_say():
    assert np.ptp(own(made(np.full((16, 16, 3), 90, np.uint8)), "normal"), (0, 1)).max() <= 1
    known = box_mask((96, 96), 30, 30, 20, 20)[..., None]
    black, white = (np.where(known, PHOTO, value).astype(np.uint8) for value in (0, 255))
    for name in ALL:
        assert_array_equal(*(own(made(p, inpaint=known), name) for p in (black, white)))


def test_each_of_several_exemplars_gets_its_own_maps():
    texture = made([PHOTO, wall(0.3, 0.7)[0][:80, :64, 0]], flips=True)
    shapes = [pixels.shape for pixels in source_of(texture).material.pictures("normal")]
    assert shapes == [(96, 96, 3), (80, 64, 3)]
    assert texture.render(map="ao").std() > 1


def test_invert_and_detail_reshape_the_guess():
    texture = made()
    height = own(texture, "height")
    assert_allclose(own(texture.replace(invert_relief=True), "height"), 65535 - height, atol=1)
    shapes = [to_unit(own(texture.replace(relief_detail=d), "height")) for d in (0, 0.5, 1)]
    grain = [np.diff(shape, axis=0).std() / shape.std() for shape in shapes]
    assert grain[0] < 0.9 * grain[1] < 0.8 * grain[2]


@pytest.mark.parametrize("given", [False, True])
def test_strength_and_roughness_adjust_maps_and_move_nothing(given):
    maps = {"normal": MAPS["normal-gl"], "height": MAPS["height"], "gloss": MAPS["gloss"]}
    texture = made(maps=maps if given else None, match=["height"] * given)
    stronger = texture.replace(relief=2, roughness=0.3)

    def slopes(one):
        vectors = 2 * to_unit(own(one, "normal")) - 1
        return (vectors[..., :2] / vectors[..., 2:]).std()

    assert slopes(stronger) == pytest.approx(2 * slopes(texture), rel=0.03)
    assert own(stronger, "height").std() > 1.2 * own(texture, "height").std()
    mean = to_unit(own(stronger, "gloss" if given else "roughness")).mean()
    assert mean == pytest.approx(0.7 if given else 0.3, abs=0.01)
    assert np.ptp(own(texture.replace(relief=0), "height")) == 0
    assert_array_equal(stronger.coords(), texture.coords())
    assert_array_equal(own(stronger.replace(relief=None), "normal"), own(texture, "normal"))


@pytest.mark.parametrize("derive", [True, None])
def test_scenes_and_pickles_keep_the_maps_that_were_made(derive, tmp_path, monkeypatch):
    texture = made(derive=derive, crop=(3, 5, 70, 80), relief=1.5)
    full = completed(texture)
    texture.save(tmp_path / "a.texsynth")
    monkeypatch.setattr(missing, "missing_maps", None)  # as if a later release guessed otherwise
    opened = Texture.open(tmp_path / "a.texsynth", backend="cpu")
    assert opened.maps == texture.maps
    for other in completed(opened.replace(seed=0)), pickle.loads(pickle.dumps(full)):
        for name in ALL:
            assert_array_equal(other.render(map=name), full.render(map=name))


def test_an_old_scene_stays_flat_unless_asked():
    scene = Texture.open(min(Path(__file__).parents[1].glob("fixtures/**/*.texsynth")))
    assert completed(scene) is scene
    assert "ao" in scene.replace(derive=True).maps
