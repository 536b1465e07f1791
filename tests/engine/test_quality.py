"""What makes the default picture good, on our own samples and on real photos."""

import numpy as np
import pytest
from skimage import data

from tests.samples import asset, clouds, look_up, resized, steps, texture
from texsynth_gl import Texture
from texsynth_gl.image.picture import to_linear


def red(pixels):
    return (pixels[..., 0].astype(int) - pixels[..., 1] > 60).mean()


def pale(pixels):
    return (pixels.min(2) > 200).mean()


@pytest.mark.parametrize(("name", "share"), [("cells", red), ("pebbles", pale)])
def test_rare_features_are_about_as_common_as_in_the_exemplar(name, share):
    assert 0.7 < share(texture(name).render(2048)) / share(asset(name)) < 1.4


@pytest.mark.parametrize(
    ("name", "shapes", "evenness"),
    # Gravel is cut along its joints, with larger patches, which reach a photo's edges less often.
    [
        ("grass", "auto", 0.8),
        ("gravel", "grain", 0.8),
        ("gravel", "auto", 0.75),
        ("brick", "auto", 0.65),
    ],
)
def test_a_real_photo_is_used_evenly_and_keeps_its_contrast(name, shapes, evenness):
    photo = getattr(data, name)()[:256, :256]
    made = Texture(photo, seed=1, shapes=shapes)
    use = np.histogram2d(*made.coords(1024).reshape(-1, 2).T, 8, [[0, 256]] * 2)[0] / 1024**2
    assert np.exp(-(use * np.log(use + 1e-12)).sum()) > evenness * 64
    pixels = made.render(1024)
    assert abs(pixels.mean() - photo.mean()) < 0.1 * photo.std()
    assert 0.88 < pixels.std() / photo.std() < 1.05


def test_correction_hides_the_cuts():
    def across_seams(made):
        coords, pixels = made.coords(600), made.render(600).astype(float)
        seam = (np.diff(coords, axis=1) != (1, 0)).any(2)
        return np.abs(np.diff(pixels, axis=1))[seam].mean()

    raw = texture("pebbles", feather=False, passes=0)
    assert across_seams(texture("pebbles", feather=False)) < 0.7 * across_seams(raw)


def test_no_grid_of_cells_shows():
    made = texture("pebbles")
    side = made.choices["feature_size"]
    for axis in (0, 1):
        by_phase = steps(made.render(16 * side), axis)[:-side].reshape(-1, side).mean(0)
        assert by_phase.max() < 1.2 * np.median(by_phase)


def test_patches_are_copied_untouched_unless_evened():
    made = texture("pebbles", even_seams=False)
    assert (made.render(512) == look_up(asset("pebbles"), made.coords(512))).all(2).mean() > 0.7


def test_without_the_feather_pixels_are_the_exemplars_own():
    made = texture("pebbles", feather=False)
    np.testing.assert_array_equal(made.render(300), look_up(asset("pebbles"), made.coords(300)))


def test_pixel_art_keeps_its_palette_unasked():
    sprite = clouds(16, 16) // 128 * 255
    assert set(np.unique(Texture(sprite).render(128))) == {0, 255}


@pytest.mark.parametrize("name", ["edges", "neighbor_weight"])
def test_matching_options_take_effect(name):
    values = {"edges": ["auto", "dark", "bright", "off"], "neighbor_weight": [0, 0.5, 1]}[name]
    assert len({texture("pebbles", **{name: v}).coords(256).tobytes() for v in values}) == len(
        values
    )


def test_flatten_removes_a_slope_and_a_vignette():
    y, x = np.indices((256, 256)) / 255
    light = (0.55 + 0.45 * x) * (1 - 0.8 * ((x - 0.5) ** 2 + (y - 0.5) ** 2))
    photo = np.rint(asset("moss") * light[..., None]).astype(np.uint8)

    def blotchiness(made):
        even = made.replace(variation=0).render(1024)
        return even.reshape(16, 64, 16, 64, 3).mean((1, 3, 4)).std()

    automatic, refused = Texture(photo), Texture(photo, flatten=False)
    assert automatic.choices["flatten"] and not refused.choices["flatten"]
    assert blotchiness(automatic) < blotchiness(texture("moss")) < 0.7 * blotchiness(refused)
    np.testing.assert_array_equal(Texture(photo, flatten=True).render(64), automatic.render(64))
    for keeping in ({"maps": {"ao": photo}}, {"extend": True}, {"inpaint": "border"}):
        assert not Texture(photo, **keeping).choices["flatten"]


def test_a_far_level_costs_only_its_own_pixels_and_shows_its_labels():
    halves = np.repeat([[0, 255]], 8, 1).repeat(16, 0).astype(np.uint8)
    made = Texture(clouds(16, 16) // 2 + halves[..., None] // 2)
    made.sample([(0, 0)], level=8)
    assert made.sample_stats.computed < 3 * 64**2
    far, near = (to_linear(p / 255).mean() for p in (made.render(64, level=8), made.render(256)))
    assert abs(far - near) < 0.06

    wide = resized(halves, 256, 256) // 128 * 255
    photo = asset("moss") // 2 + wide[..., None] // 2
    guided = Texture(photo, labels=wide, target_labels=halves, canvas=(4096, 4096))
    left, right = np.split(guided.render(64, level=6), 2, axis=1)
    assert right.mean() - left.mean() > 100
