"""Tiling, randomness fields and features."""

import warnings

import numpy as np
import pytest

from tests.samples import BACKENDS, asset, box_mask, changed_within, clouds, resized, steps, texture
from texsynth_gl import Feature, InputError, Stroke, TexsynthWarning, Texture

TILED = {
    "photo": lambda: (asset("pebbles"), {}),
    "magnified": lambda: (resized(asset("moss"), 900, 900), {}),
    "lattice": lambda: (asset("bricks"), {}),
    "scaled": lambda: (asset("leaves"), {"scale": 0.37}),
    "jittered": lambda: (asset("terrain"), {"randomness": 1}),
}


@pytest.mark.parametrize("name", TILED)
@pytest.mark.parametrize("size", [(1000, 700), (257, 129)])
def test_the_step_across_the_wrap_is_like_any_other(name, size):
    exemplar, options = TILED[name]()
    with warnings.catch_warnings(action="ignore", category=TexsynthWarning):
        made = Texture(exemplar, tile=size, **options)
    pixels = made.render()
    assert pixels.shape[1::-1] == size
    for axis in (0, 1):
        each = steps(pixels, axis)
        assert each[-1] <= 1.1 * np.quantile(each[:-1], 0.99)
    np.testing.assert_array_equal(
        made.render(size, (-3 * size[0] - 5, 7)), np.roll(pixels, (5, -7), (1, 0))
    )


def test_the_wrap_is_mostly_inside_patches():
    coords = texture("pebbles", tile=(1001, 703)).coords()
    assert (coords[:, 0] - coords[:, -1] == (1, 0)).all(1).mean() > 0.8
    assert (coords[0] - coords[-1] == (0, 1)).all(1).mean() > 0.8


def test_tiling_one_way_leaves_the_other_endless():
    made = texture("moss", tile=(300, 0))
    np.testing.assert_array_equal(made.render(300, (300, 0)), made.render(300))
    assert (made.render(300, (0, 300)) != made.render(300)).mean() > 0.5


@pytest.mark.parametrize("period", [1, 2, 7])
def test_a_tile_may_be_tiny(period):
    pixels = texture("moss", tile=(period, period)).render(3 * period)
    np.testing.assert_array_equal(pixels, np.tile(pixels[:period, :period], (3, 3, 1)))


def test_a_tile_that_cannot_hold_whole_periods_says_which_would():
    with pytest.warns(TexsynthWarning, match="whole number.*a height of 51[01]"):
        texture("planks").replace(tile=(500, 500))
    texture("planks").replace(tile=(500, 511))


def disc(radius):
    y, x = np.indices((2 * radius + 1,) * 2) - radius
    return x * x + y * y <= radius * radius


def assert_disc_is_the_exemplars(made, exemplar, feature):
    (ux, uy), (px, py), r = feature.source, feature.position, feature.radius
    pixels = made.render(2 * r + 1, (px - r, py - r))
    np.testing.assert_array_equal(
        pixels[disc(r)], exemplar[uy - r : uy + r + 1, ux - r : ux + r + 1][disc(r)]
    )


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("side", [256, 1100])
@pytest.mark.parametrize(
    "options", [{}, {"randomness": (1,) * 5}, {"tile": (500, 400)}, {"flips": True}]
)
def test_a_features_inner_disc_equals_the_exemplars(backend, side, options):
    exemplar = resized(asset("pebbles"), side, side)
    features = [Feature((121, 77), (-3, 2), 30), Feature((200, 31), (251, 10**6 + 160), 17, 60)]
    made = Texture(exemplar, features=features, backend=backend, **options)
    for feature in features:
        assert_disc_is_the_exemplars(made, exemplar, feature)


def test_hundreds_of_features_may_crowd_together():
    places = [(x * 29, y * 31) for x in range(20) for y in range(15)]
    features = [
        Feature((40 + n % 170, 40 + n * 7 % 170), place, 8) for n, place in enumerate(places)
    ]
    made = texture("pebbles").replace(features=features)
    for feature in features[::23]:
        assert_disc_is_the_exemplars(made, asset("pebbles"), feature)
    overlapping = made.replace(
        features=[Feature((50, 50), (0, 0), 20), Feature((150, 90), (12, 0), 20)]
    )
    assert overlapping.coords((13, 1))[0, [0, -1]].tolist() == [[50, 50], [150, 90]]


def test_a_freed_feature_varies_but_stays():
    made = texture("pebbles", randomness=(1, 0, 0, 0, 0.6))
    held, freed = (
        made.replace(features=[Feature((120, 120), (0, 0), 30, None, n)]) for n in (0, 1)
    )
    moves = np.abs(freed.coords(30, (-15, -15)) - held.coords(30, (-15, -15))).max(2)
    assert moves.any()
    assert np.median(moves) <= 4


def test_a_decal_appears_only_where_it_is_placed():
    def red(pixels):
        return pixels[..., 0].astype(int) - pixels[..., 1] > 60

    made = texture("cells").replace(sample_mask=box_mask((256, 256), 98, 95, 50, 42))
    assert not red(made.render(1500)).any()
    for free in (0, 1):
        rows, columns = np.nonzero(
            red(
                made.replace(features=[Feature((122, 115), (700, 300), 22, None, free)]).render(
                    1000
                )
            )
        )
        assert len(rows) > 0.9 * red(asset("cells")).sum()
        assert np.hypot(columns - 700, rows - 300).max() < 30


@pytest.mark.parametrize(
    "change",
    [
        {"features": [Feature((99, 99), (600, 600), 20)]},
        {"strokes": [Stroke("output_randomness", ((590, 600), (610, 600)), 20, 0.0)]},
    ],
)
def test_an_edit_changes_nothing_far_away(change):
    before, after = (
        texture("pebbles").coords(1200),
        texture("pebbles").replace(**change).coords(1200),
    )
    assert np.abs(np.array(changed_within(before, after)) - 600).max() < 220


def test_a_feature_from_outside_the_exemplar_is_refused():
    with pytest.raises(InputError, match=r"300,5 is outside the exemplar \(256×256\)"):
        texture("moss").replace(features=[Feature((300, 5), (0, 0), 9)])


@pytest.mark.parametrize("name", ["pebbles", "cells", "bricks"])
def test_zero_randomness_over_the_source_keeps_a_region_whole(name):
    field = box_mask((256, 256), 70, 90, 110, 60)
    made = texture(name).replace(source_randomness=field, randomness=1)
    coords, pixels = made.coords(900), made.render(900)
    inside = ((coords >= (70, 90)) & (coords < (180, 150))).all(2)
    corners = np.unique((np.argwhere(inside)[:, ::-1] - coords[inside]) + (70, 90), axis=0)
    assert 9 <= len(corners) <= 16
    assert len({x % 256 for x, _ in corners}) > 1
    for x, y in corners[((corners >= 0) & (corners < (790, 840))).all(1)]:
        np.testing.assert_array_equal(pixels[y : y + 60, x : x + 110], asset(name)[90:150, 70:180])


def test_zero_randomness_over_the_output_leaves_plain_tiling():
    field = box_mask((1024, 256), 0, 0, 512, 256)
    coords = (
        texture("cells").replace(output_randomness=field, randomness=(1,) * 5).coords((1024, 256))
    )
    plain = (coords == np.stack(np.meshgrid(np.arange(1024) % 256, np.arange(256)), -1)).all(2)
    assert plain[:, :440].all()
    assert plain[:, 680:].mean() < 0.05


def test_grey_fields_scale_the_jitter():
    def moved(**fields):
        made = Texture(clouds(64, 64, wrap=True), randomness=(0, 0, 1, 1, 1), passes=0, **fields)
        moves = made.coords(256) - np.stack(np.meshgrid(np.arange(256), np.arange(256)), -1)
        return np.abs((moves + 32) % 64 - 32).mean()

    half = np.full((64, 64), 128, np.uint8)
    assert 0.35 < moved(source_randomness=half) / moved() < 0.6
    assert 0.35 < moved(output_randomness=half) / moved() < 0.6


def test_surplus_randomness_is_not_dropped_in_silence():
    with pytest.warns(TexsynthWarning, match="9 values for 5 levels"):
        texture("moss").replace(randomness=[0.1] * 9)


def test_a_pattern_that_no_tile_fits_is_said_to_be_askew():
    y, x = np.indices((128, 160))
    wall = np.where((y + x * 0.045) % 13 < 3, 200, 70).astype(np.uint8)
    wall[(x - y * 0.045) % 23 < 3] = 200
    with pytest.warns(TexsynthWarning, match="askew, straighten it with `corners`"):
        Texture(wall, tile=(160, 160))
