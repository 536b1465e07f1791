"""Coins stay round, stones closed and wires unbroken, on pictures painted here."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from skimage import draw, measure, morphology, segmentation

from tests.samples import asset, clouds
from texsynth_gl import Feature, Reroll, Texture

SIDE, COIN = 320, 11


def spots(apart, most):
    found = []
    for spot in np.random.default_rng(apart).integers(0, SIDE, (2000, 2)):
        if len(found) < most and all(np.hypot(*(spot - other)) > apart for other in found):
            found.append(spot)
    return found


def coins():
    mask = np.zeros((SIDE, SIDE), bool)
    for spot in spots(2 * COIN + 6, 55):
        mask[draw.disk(spot, COIN, shape=mask.shape)] = True
    return mask


def joints():
    seeds = np.zeros((SIDE, SIDE), int)
    seeds[tuple(np.transpose(spots(30, 70)))] = np.arange(70) + 1
    borders = segmentation.find_boundaries(segmentation.expand_labels(seeds, SIDE))
    return morphology.dilation(borders, morphology.disk(1))


def wires():
    y, x = np.mgrid[:SIDE, :SIDE]
    lane = y - 0.4 * x + 2 * np.sin(x / 37 + y / 90)
    places = np.cumsum(np.random.default_rng(1).integers(13, 34, 30)) - 160
    return np.abs(lane[..., None] - places).min(2) < 2


def heap():
    """Shaded balls that lie on one another, and the number of each that nothing covers."""
    photo, balls = np.zeros((SIDE, SIDE, 3)), np.zeros((SIDE, SIDE), int)
    luck = np.random.default_rng(2)
    for number, spot in enumerate([*spots(14, 400), *spots(39, 60)], 1):
        y, x = draw.disk(spot, 17, shape=balls.shape)
        light = 1 - ((y - spot[0] + 4) ** 2 + (x - spot[1] + 4) ** 2) / 1100
        photo[y, x], balls[y, x] = luck.uniform(70, 220, 3) * light[:, None], number
    whole = np.bincount(balls.ravel()) == len(draw.disk((0, 0), 17)[0])
    grain = clouds(SIDE, SIDE, 3, np.float32, octaves=0) * 30
    return (photo + grain).astype(np.uint8), balls * whole[balls]


def picture(shapes, dark):
    """The shapes are dark on a pale ground, or the other way round."""
    grain = clouds(SIDE, SIDE, 3, np.float32, octaves=0) * 30
    tones = np.where(shapes()[..., None] == dark, (30, 25, 20), (200, 190, 170))
    return (tones + grain).astype(np.uint8)


@cache
def painted(shapes, dark):
    return Texture(picture(shapes, dark), backend="gl")


def shown(texture, dark, size=800, origin=(0, 0)):
    return (texture.render(size, origin).mean(2) < 120) == dark


def broken_coins(mask):
    parts = measure.regionprops(measure.label(segmentation.clear_border(mask)))
    full = len(draw.disk((0, 0), COIN)[0])
    return np.mean([abs(part.area / full - 1) > 0.1 for part in parts if part.area > 9])


def loose_ends(mask):
    """For each thousand pixels of line. Pinholes are filled, so that a line is one line."""
    lines = morphology.skeletonize(morphology.closing(mask, morphology.disk(1)))
    around = np.lib.stride_tricks.sliding_window_view(lines, (3, 3)).sum((2, 3))
    return 1000 * (lines[1:-1, 1:-1] & (around == 2))[8:-8, 8:-8].sum() / lines.sum()


CASES = {
    "things": (coins, broken_coins, 0.02),
    "joints": (joints, loose_ends, 2.0),
    "lines": (wires, loose_ends, 2.0),
}


@pytest.mark.parametrize("dark", [True, False])
@pytest.mark.parametrize("kind", CASES)
def test_shapes_are_recognised_and_stay_whole(kind, dark):
    shapes, faults, most = CASES[kind]
    texture = painted(shapes, dark)
    assert texture.choices["shapes"] == kind
    mask = shown(texture, dark)
    assert faults(mask) < most
    assert 0.85 < mask.mean() / shapes().mean() < 1.25


@pytest.mark.parametrize("kind", CASES)
def test_taken_for_grain_they_would_break(kind):
    shapes, faults, most = CASES[kind]
    texture = painted(shapes, True).replace(shapes="grain")
    assert texture.choices["shapes"] == "grain"
    assert faults(shown(texture, True)) > 1.5 * most


@pytest.mark.parametrize("kind", CASES)
def test_they_stay_whole_across_a_tiles_border(kind):
    shapes, faults, most = CASES[kind]
    mask = shown(painted(shapes, True).replace(tile=(700, 600)), True, 800, (300, 200))
    assert faults(mask) < 1.5 * most


@pytest.mark.parametrize("radius", [45, 100])
@pytest.mark.parametrize("kind", CASES)
def test_they_stay_whole_around_rerolls(kind, radius):
    shapes, faults, most = CASES[kind]
    texture, places = painted(shapes, True), range(radius + 30, 800, 3 * radius + 40)
    after = texture.replace(rerolls=[Reroll((x, y), radius) for x in places for y in places])
    assert (texture.coords(800) != after.coords(800)).mean() > 0.1
    assert faults(shown(after, True)) < 1.5 * most


@pytest.mark.parametrize("kind", ["things", "joints"])
def test_they_stay_whole_around_features(kind):
    shapes, faults, most = CASES[kind]
    places = [(x, y) for x in (130, 400, 670) for y in (130, 400, 670)]
    features = [Feature((120 + 9 * n, 190 - 7 * n), place, 14) for n, place in enumerate(places)]
    assert faults(shown(painted(shapes, True).replace(features=features), True)) < 1.5 * most


def test_a_feature_from_a_masked_spot_is_joined_on_beyond_the_mask():
    mask = np.full((256, 256), 255, np.uint8)
    mask[draw.disk((115, 122), 33)] = 0
    made = Texture(asset("cells"), sample_mask=mask, features=[Feature((122, 115), (100, 100), 24)])
    y, x = np.mgrid[:200, :200]
    own = (made.coords(200) == np.dstack([x + 22, y + 15])).all(2)
    assert own[np.hypot(x - 100, y - 100) < 34].all()


def test_coins_that_the_photos_edge_cuts_through_are_left_out():
    halved = coins() & ~segmentation.clear_border(coins())
    x, y = np.moveaxis(painted(coins, True).coords(1200), 2, 0)
    assert halved[y, x].mean() < halved.mean() / 50


def crowded_coins():
    mask = np.zeros((SIDE, SIDE), bool)
    for spot in spots(2 * COIN + 5, 500):
        mask[draw.disk(spot, COIN, shape=mask.shape)] = True
    return mask


@pytest.mark.parametrize("tile", [(0, 0), (701, 598)])
def test_coins_that_no_cut_can_go_round_are_taken_away(tile):
    mask = shown(painted(crowded_coins, True).replace(tile=tile), True, 1000)
    assert broken_coins(mask) < 0.015
    assert 0.88 < mask.mean() / crowded_coins().mean() < 1.1


@pytest.mark.parametrize("radius", [20, 45])
def test_a_reroll_cuts_neither_old_coins_nor_new_ones(radius):
    texture, places = painted(crowded_coins, True), range(radius + 30, 800, 3 * radius + 40)
    after = texture.replace(rerolls=[Reroll((x, y), radius) for x in places for y in places])
    assert (texture.coords(800) != after.coords(800)).mean() > 0.03
    assert broken_coins(shown(after, True)) < 0.03


def test_nothing_is_taken_away_from_plain_tiling():
    texture = painted(crowded_coins, True)
    plain = np.dstack(np.mgrid[:SIDE, :SIDE][::-1])[4:-4, 4:-4]  # the edge itself is a seam
    for options in {"randomness": 0}, {"output_randomness": np.zeros((SIDE, SIDE), np.uint8)}:
        assert_array_equal(texture.replace(**options).coords(SIDE)[4:-4, 4:-4], plain)


def test_drops_of_the_grounds_own_colour_stay_whole():
    """Nor are their edges taken for the joints of planks."""
    slope = np.zeros((SIDE, SIDE))
    for spot in spots(2 * COIN + 16, 40):
        y, x = draw.disk(spot, COIN, shape=slope.shape)
        slope[y, x] = 8 * (y - spot[0] + 0.5)
    photo = (110 + slope[..., None] + clouds(SIDE, SIDE, 3, np.float32, octaves=0) * 20).astype(
        "u1"
    )
    texture = Texture(photo, backend="gl")
    assert texture.choices["shapes"] == "things"
    for made, broken in (texture, False), (texture.replace(shapes="grain"), True):
        x, y = np.moveaxis(made.coords(1200), 2, 0)
        assert (broken_coins(slope[y, x] != 0) > 0.04) == broken


def test_a_stain_that_is_larger_than_a_patch_is_no_thing():
    def stain():
        mask = coins() & (np.arange(SIDE) < 60)
        mask[draw.disk((160, 200), 45)] = mask[150:170, 125:275] = True
        return mask

    assert Texture(picture(stain, True), lattice="off").choices["shapes"] == "grain"


def test_a_seam_seldom_leaves_a_patch_running_over_the_photos_edge():
    y, x = np.mgrid[:300, :400]
    weave = np.sin(x / 7 + np.sin(y / 60)) * np.sin(y / 7.3 + np.sin(x / 70))
    photo = (110 + 70 * weave[..., None] + clouds(400, 300, 3, np.float32) * 40).astype("u1")
    x, y = np.moveaxis(Texture(photo, passes=0, backend="gl").coords(2048), 2, 0)
    assert (np.diff(x, axis=1) == -399).sum() + (np.diff(y, axis=0) == -299).sum() < 100


def test_small_stones_get_finer_samples():
    large = painted(joints, True)
    small = Texture(np.tile(picture(joints, True)[::2, ::2], (2, 2, 1))[20:300, 20:300])
    assert small.choices["shapes"] == "joints"
    assert small.choices["finest"] < large.choices["finest"]


def test_seams_in_a_heap_follow_the_outlines_of_things_on_top():
    photo, balls = heap()
    outlines = morphology.dilation(segmentation.find_boundaries(balls), morphology.disk(2))

    def on_outlines(texture):
        coords = texture.coords(900)
        seams = (coords[:, 1:] - coords[:, :-1] != (1, 0)).any(2)
        beside = outlines[coords[..., 1], coords[..., 0]]
        return (beside[:, 1:] | beside[:, :-1])[seams].mean()

    texture = Texture(photo, backend="gl")
    assert texture.choices["shapes"] == "heap"
    assert on_outlines(texture) > 0.55 > on_outlines(texture.replace(shapes="grain"))


@pytest.mark.parametrize("tile", [(0, 0), (300, 0)])
@pytest.mark.parametrize("kind", CASES)
def test_any_window_on_numpy_equals_the_crop_on_opengl(kind, tile):
    texture, (x, y) = painted(CASES[kind][0], True).replace(tile=tile), (-(1 << 30), 70001)
    whole = texture.render((420, 330), (x, y))
    part = texture.replace(backend="cpu").render((150, 90), (x + 201, y + 133))
    assert_array_equal(part, whole[133:223, 201:351])


@pytest.mark.parametrize("name", ["moss", "terrain", "bricks"])
def test_grain_and_grids_are_not_taken_for_shapes(name):
    assert Texture(asset(name)).choices["shapes"] == "grain"


@pytest.mark.parametrize("kind", [*CASES, "heap"])
def test_any_picture_can_be_taken_for_any_kind(kind):
    for picture in clouds(40, 56), np.zeros((16, 16, 3), np.uint8):
        texture = Texture(picture, shapes=kind)
        assert texture.choices["shapes"] == kind and texture.render(64).shape == (64, 64, 3)


def test_a_landmark_recurs_no_more_often_than_in_plain_tiling():
    picture = clouds(256, 256, wrap=True) // 2 + 100
    picture[draw.disk((90, 150), 9)] = 0
    texture = Texture(picture.astype(np.uint8), backend="gl")
    stains = measure.regionprops(measure.label(texture.render(2048).max(2) < 40))
    assert 16 < sum(stain.area > 120 for stain in stains) <= 64


def test_a_spot_that_stands_alone_is_a_landmark_though_its_colour_is_common():
    picture = clouds(256, 256, 3, np.float32, octaves=0, wrap=True) * 60 + 90
    picture[clouds(256, 256, 1, np.float32, octaves=5, wrap=True)[..., 0] > 0.5] -= 50
    picture[draw.disk((128, 128), 40)] = picture.mean() + 25
    picture[draw.disk((128, 128), 11)] -= 50
    texture = Texture(picture.astype(np.uint8), shapes="grain", backend="gl")
    shown = np.hypot(*np.moveaxis(texture.coords(2048) - 128, 2, 0)) < 11
    assert shown.mean() < 0.85 * np.pi * 11**2 / 256**2


def test_bricks_keep_their_courses_when_grain_is_mixed_in():
    alone, mixed = Texture(asset("bricks")), Texture([asset("moss"), asset("bricks")])
    np.testing.assert_allclose(
        mixed.choices["lattice_steps"], alone.choices["lattice_steps"], atol=1
    )
    # A border between the two would keep to a few columns, if it were straight.
    first = mixed.coords(1536)[..., 0] < asset("moss").shape[1]
    borders = (first[:, 1:] != first[:, :-1]).sum(0)
    assert borders.sum() > 1000 and np.sort(borders)[-15:].sum() < borders.sum() / 3


def test_unlike_regions_of_one_photo_meet_along_winding_lines():
    rusty = clouds(256, 256, 1, np.float32, octaves=0) < np.linspace(1.5, -0.5, 256)[:, None]
    photo = (np.where(rusty, (150, 40, 20), (60, 170, 170)) + clouds(256, 256) // 4).astype("u1")
    x = Texture(photo, shapes="grain", turns=False, backend="gl").coords(1536)[..., 0]
    borders = np.abs(np.diff(x, axis=1)) > 150
    straight = morphology.opening(morphology.dilation(borders, np.ones((1, 5))), np.ones((41, 1)))
    assert (straight & borders).sum() < borders.sum() / 2


def test_a_reroll_changes_nothing_beyond_one_and_a_half_radii():
    hole = np.full((128, 128), 255, np.uint8)
    hole[30:100, 30:100] = 0
    filled = Texture(clouds(128, 128), inpaint=hole)
    small = Texture(clouds(256, 256), maps={"height": clouds(64, 64, 1, np.uint16)}, scale=0.5)
    for texture, name, pixel, radius in (filled, None, 1, 10), (small, "height", 4, 44):
        after = texture.replace(rerolls=[Reroll((35, 60), radius)])
        y, x = np.nonzero((texture.render(128, map=name) != after.render(128, map=name)).any(2))
        assert np.hypot((x + 0.5) * pixel - 35.5, (y + 0.5) * pixel - 60.5).max() <= 1.5 * radius
