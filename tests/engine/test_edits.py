"""Edits of a finished texture change little but what they are about."""

import numpy as np
import pytest

from tests.engine.test_seams import hills, slope
from tests.samples import BACKENDS, asset, clouds, texture
from texsynth_gl import Feature, InputError, Reroll, Stroke, TexsynthWarning, Texture

RED = 255, 0, 0


def distances(size, x, y, period=1 << 20):
    gaps = (np.indices((size, size)).T - (x, y) + period // 2) % period - period // 2
    return np.linalg.norm(gaps, axis=2)


def moved(before, after, size):
    return (before.coords(size) != after.coords(size)).any(2)


@pytest.mark.parametrize(
    ("radius", "options"), [(14, {}), (40, {}), (110, {}), (40, {"scale": 0.6}), (40, {"scale": 2})]
)
def test_a_reroll_changes_its_disc_and_nothing_far_from_it(radius, options):
    before = texture("pebbles").replace(maps={"h": hills()}, variation=0, **options)
    after = before.replace(rerolls=[Reroll((190, 200), radius)])
    away = distances(400, 190, 200)
    assert moved(before, after, 400)[away < 0.6 * radius].mean() > 0.9
    for name in (None, "h"):
        changed = (before.render(400, map=name) != after.render(400, map=name)).any(2)
        assert 0.6 * radius < away[changed].max() <= 1.5 * radius


def test_each_number_gives_other_content():
    spots = {
        texture("pebbles").replace(rerolls=[Reroll((0, 0), 30, n)]).coords(1).tobytes()
        for n in range(6)
    }
    assert len(spots) == 6


def test_a_reroll_leaves_no_cliff():
    made = texture("moss").replace(maps={"h": hills()}, rerolls=[Reroll((100, 100), 48)])
    uneven = made.replace(even_seams=False)
    assert slope(made.render(200, map="h")).max() < slope(uneven.render(200, map="h")).max() / 9


def test_a_reroll_wraps_on_a_tile():
    before = texture("moss").replace(tile=(301, 301))
    after = before.replace(rerolls=[Reroll((5, 296), 30)])
    away = distances(301, 5, 296, 301)
    assert moved(before, after, 301)[away < 20].all()
    assert (before.render(301) == after.render(301))[away > 45].all()
    np.testing.assert_array_equal(after.render(80, (-40, 562)), after.render(80, (261, -40)))


def test_a_reroll_keeps_to_the_courses_and_spares_features():
    wall = clouds(256, 256) // 4 + 150
    wall[np.arange(256) % 32 < 4] = 20
    made = Texture(wall, features=[Feature((99, 50), (99, 82), 6)])
    joints = made.render(200)[..., 0] < 80
    for number in range(3):
        redone = made.replace(rerolls=[Reroll((100, 100), 50, number)])
        assert moved(made, redone, 200).mean() > 0.1
        assert ((redone.render(200)[..., 0] < 80) != joints).mean() < 0.01
        assert redone.coords(1, (99, 82)).tolist() == [[[99, 50]]]


@pytest.mark.parametrize(
    "options", [{}, {"backend": "cpu"}, {"flips": True, "tile": (250, 250)}, {"shapes": "joints"}]
)
def test_a_reroll_copies_nothing_that_is_masked_out(options):
    stains = distances(256, 50, 70, 128) < 20
    photo = (clouds(256, 256, 1, octaves=2) // 2 + 60).repeat(3, 2)
    photo[stains] = RED
    before = Texture(photo, sample_mask=~stains, **options)
    after = before.replace(rerolls=[Reroll((x, y), 60) for x in (70, 190) for y in (70, 190)])
    assert moved(before, after, 256).mean() > 0.3
    assert np.ptp(after.render(256), axis=2).max() <= 2  # still grey


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("radius", [7, 8, 9])
def test_a_reroll_whose_margin_leaves_its_outer_dabs_no_room(backend, radius):
    before = texture("moss").replace(scale=0.1, backend=backend)
    after = before.replace(rerolls=[Reroll((16, 16), radius)])
    changed = (before.render(32) != after.render(32)).any(2)
    assert 0 < distances(32, 16, 16)[changed].max() <= 1.5 * radius


def test_radii_that_cannot_work_are_named():
    with pytest.warns(TexsynthWarning, match="radius under"):
        texture("pebbles").replace(rerolls=[Reroll((0, 0), 2)])
    with pytest.raises(InputError, match="at most"):
        texture("pebbles").replace(rerolls=[Reroll((0, 0), 16000)])


def test_an_excluded_dab_is_gone_and_the_rest_stays(tmp_path):
    before = texture("pebbles")
    after = before.replace(strokes=[Stroke("sample_mask", ((120, 130),), 10, 0.0)])
    used, left = (np.linalg.norm(t.coords(768) - (120, 130), axis=2) < 10 for t in (before, after))
    assert used.any() and not left.any()
    assert moved(before, after, 768).mean() < 10 * used.mean()
    after.save(tmp_path / "a.texsynth")
    np.testing.assert_array_equal(
        Texture.open(tmp_path / "a.texsynth").render(300), after.render(300)
    )


def test_painted_labels_leave_the_rest_as_it_was_and_keep_large_patches():
    before = Texture([asset("moss"), asset("pebbles")])
    source = Stroke("labels", ((384, 0), (384, 256)), 127, RED)
    target = Stroke("target_labels", ((200, 200),), 130, RED)
    after = before.replace(strokes=[source, target])
    away = distances(600, 200, 200)
    assert (before.coords(600)[away < 120, 0] < 256).mean() > 0.2
    assert (after.coords(600)[away < 120, 0] >= 256).mean() > 0.98
    assert not moved(before, after, 600)[away > 220].any()
    assert after.choices["feature_size"] == before.choices["feature_size"]

    erased = after.replace(
        strokes=[source, target, Stroke("target_labels", ((200, 200),), 150, None)]
    )
    assert not moved(before, erased, 600).any()


def test_painted_labels_move_the_bands_of_a_trim():
    photo = clouds(96, 96) // 4
    photo[:36] += 180
    strokes = [
        Stroke("labels", ((0, 14), (96, 14)), 20, RED),
        Stroke("target_labels", ((70, 70),), 30, RED),
    ]
    assert Texture(photo).render(20, (60, 60)).mean() < 64
    assert Texture(photo, strokes=strokes).render(20, (60, 60)).mean() > 170
