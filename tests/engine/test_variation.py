"""Variation above the exemplar's scale: what changes from afar, and what must not."""

import numpy as np
import pytest

from tests.samples import clouds, look_up
from texsynth_gl import Feature, Overlay, Reroll, Texture
from texsynth_gl.engine.axis import Axis
from texsynth_gl.engine.controls.noise import UNIT, FractalNoise
from texsynth_gl.image.filters import shrink
from texsynth_gl.texture import source_of

SIDE = 96
GRAIN = clouds(SIDE, SIDE, 1, np.float32, wrap=True)
BLOTCHES = clouds(SIDE, SIDE, 1, np.float32, seed=4, octaves=4, wrap=True)
# One thing in several shades, and two things: grey rock on green grass.
STAINED = ((0.3 + 0.2 * BLOTCHES + 0.25 * GRAIN) * (255, 230, 200)).astype(np.uint8)
ROCK = np.median(BLOTCHES) < BLOTCHES
MEADOW = (np.where(ROCK, (150, 150, 150), (60, 130, 40)) + 20 * GRAIN).astype(np.uint8)


def broad(pixels, side=2 * SIDE):
    """How much the mean differs between squares of this side."""
    return shrink(pixels, side).std((0, 1)).mean()


def test_the_field_is_a_function_of_position_with_unit_spread_and_repeats_in_a_tile():
    field = FractalNoise((Axis(), Axis(1001)), 64, (1, 1, 3), 40, 7)
    xs, ys = np.arange(-4000, 4000, 16), np.arange(0, 1001, 7)
    whole = field.at(xs, ys, 7)
    assert whole.std() == pytest.approx(UNIT, rel=0.15)
    np.testing.assert_array_equal(field.at(xs[201:260], ys[9:30] - 5005, 7), whole[9:30, 201:260])


def test_tone_drifts_from_afar_and_more_with_more_variation():
    none, usual, most = (broad(Texture(STAINED, variation=n).render(12 * SIDE)) for n in (0, 1, 2))
    assert 3 * none < usual < 0.75 * most


def test_variation_size_sets_the_broadest_regions():
    small, large = (Texture(STAINED, variation_size=n).render(12 * SIDE) for n in (24, 400))
    assert 2 * broad(small) < broad(large)


def test_content_varies_and_two_things_keep_their_colours():
    def rock(texture):
        return look_up(ROCK, texture.coords(16 * SIDE))

    texture = Texture(MEADOW, shapes="grain")
    assert broad(rock(texture)) > 2 * broad(rock(texture.replace(variation=0)))
    assert rock(texture).mean() == pytest.approx(0.5, abs=0.1)
    copied = look_up(MEADOW, texture.coords(400)).astype(int)
    assert np.abs(texture.render(400) - copied).mean() < 5  # rock and grass differ by 73


def test_a_plain_wall_stays_plain():
    wall = (128 + 12 * GRAIN.repeat(3, 2)).astype(np.uint8)
    assert np.ptp(shrink(Texture(wall).render(8 * SIDE), SIDE)) < 2


def test_roughness_drifts_as_it_follows_the_colours():
    roughness = (220 - 120 * BLOTCHES).astype(np.uint8)
    texture = Texture(STAINED, maps={"roughness": roughness})
    colours, rough = (shrink(texture.render(8 * SIDE, map=m), SIDE) for m in (None, "roughness"))
    assert np.corrcoef(colours[..., 0].ravel(), rough.ravel())[0, 1] < -0.9


@pytest.mark.parametrize("seed", range(4))
def test_the_first_window_has_the_photo_s_mean(seed):
    first = Texture(STAINED, seed=seed).render(2 * SIDE)
    assert abs(first.mean() - STAINED.mean()) < 0.25 * shrink(STAINED, SIDE // 4).std((0, 1)).mean()


def test_a_far_mipmap_shows_the_same_regions():
    texture = Texture(STAINED)
    near, far = shrink(texture.render(1536), 192), shrink(texture.render(48, level=5), 6)
    assert np.corrcoef(near[..., 0].ravel(), far[..., 0].ravel())[0, 1] > 0.7


def test_a_small_tile_gets_no_blotch_that_would_mark_its_repeat():
    endless = Texture(STAINED).render(12 * SIDE)
    tile = Texture(STAINED, tile=(4 * SIDE, 4 * SIDE)).render()
    assert broad(tile) < broad(endless) / 2


def test_features_plain_tiling_and_pixel_art_keep_their_values():
    feature = Texture(STAINED, variation=2, features=[Feature((48, 48), (700, 300), 15)])
    np.testing.assert_array_equal(feature.render(20, (690, 290)), STAINED[38:58, 38:58])
    np.testing.assert_array_equal(Texture(STAINED, randomness=0).render(SIDE, (960, 0)), STAINED)
    art = STAINED // 32 * 32
    assert set(np.unique(Texture(art, variation=2).render(400))) <= set(np.unique(art))


def test_a_reroll_changes_no_tone_beyond_its_reach():
    texture = Texture(STAINED)
    rerolled = texture.replace(rerolls=[Reroll((100, 100), 20)]).render(200)
    rows, columns = np.nonzero((rerolled != texture.render(200)).any(2))
    assert 0 < np.hypot(rows - 100, columns - 100).max() <= 30


def test_an_overlay_has_its_own_variation_or_the_base_s():
    def spread(base, own):
        overlay = Overlay(STAINED, amount=1, variation=own)
        return broad(Texture(MEADOW, variation=base, overlays=[overlay]).render(8 * SIDE))

    assert spread(0, 1) == pytest.approx(spread(1, None))
    assert 2 * spread(0, None) < spread(0, 1)


def test_mixed_exemplars_lie_in_regions():
    texture = Texture([STAINED, MEADOW], shapes="grain")
    second = (texture.coords(10 * SIDE)[..., :1] >= SIDE).astype(np.float32)
    assert 0.25 < second.mean() < 0.75
    scattered = texture.replace(variation=0).coords(10 * SIDE)[..., :1] >= SIDE
    assert broad(second) > 2 * broad(scattered)


def test_no_patch_lies_across_the_gap_between_mixed_exemplars():
    """Correction would fill the gap with scraps, which look like a comb."""
    chain = source_of(Texture([STAINED, MEADOW])).chain
    first, second = (piece.place for piece in chain.material.layout.pieces)
    x, y = (np.add(first.origin, second.origin) + SIDE) // 2  # half way between their middles
    unusable = chain.analysis.tables["sites"][..., 0]
    shift = chain.summary.site_level
    assert unusable[y >> shift, x >> shift] == 255
    assert unusable[first.y + SIDE // 2 >> shift, first.x + SIDE // 2 >> shift] == 0
