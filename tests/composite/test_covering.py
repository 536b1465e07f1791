"""Where an overlay lies: in joints or in patches, in whole stones, and by splat weights."""

from functools import cache

import numpy as np
import pytest

from tests.composite.test_overlays import QUICK, flat
from tests.samples import clouds
from texsynth_gl import Overlay, Texture

BRICK = 32  # the side of each square brick of `wall`


@cache
def wall():
    """Plain tiling of square bricks, whose joints are 4 pixels wide and a quarter of the area."""
    inside = np.abs(np.arange(8 * BRICK) % BRICK - 15.5) < 14
    heights = (np.outer(inside, inside) * 160 + clouds(256, 256, 1)[..., 0] // 16).astype(np.uint8)
    colours = np.dstack([heights + 40, heights // 2, clouds(256, 256, 1, seed=2)[..., 0] // 8])
    return Texture(colours, maps={"height": heights}, randomness=0, flatten=False, variation=0)


@cache
def grass():
    heights = np.random.default_rng(1).integers(0, 256, (64, 64), np.uint8)
    return Texture(clouds(64, 64), maps={"height": heights}, **QUICK)


def cover(base, material, mask=None, size=384, **options):
    texture = base.replace(overlays=[Overlay(material, mask, **options)])
    return texture.render(size, map="overlay1")[..., 0] / 255


def test_patchiness_runs_from_the_joints_to_patches():
    joints = wall().render(384, map="height")[..., 0] < 100
    covers = [cover(wall(), flat(9), amount=0.2, patchiness=one) for one in (0, 0.25, 0.6, 1)]
    none, little, much, most = (one[joints].sum() / one.sum() for one in covers)
    assert none > 0.98 and little > 0.95 and little > much > most and most < 0.45
    assert [one.mean() for one in covers] == pytest.approx([0.2] * 4, abs=0.07)


def test_a_base_with_no_low_parts_is_still_covered_by_its_share():
    weights = cover(flat(200), flat(9), amount=0.3, patchiness=0, patch_size=48)
    assert (weights > 0.5).mean() == pytest.approx(0.3, abs=0.05)
    assert (weights % 1 > 0).mean() < 0.2


@pytest.mark.parametrize("level", [0, 6])
def test_patches_have_the_size_that_is_asked_for(level):
    def borders(patch_size):
        overlay = Overlay(flat(9), patchiness=1, patch_size=patch_size << level)
        weights = flat(200).replace(overlays=[overlay]).render(256, level=level, map="overlay1")
        return np.diff(weights > 127, axis=1).mean()

    assert borders(64) / borders(192) == pytest.approx(3, rel=0.35)


def bricks_of(weights, side):
    """The share of each brick's face that is covered."""
    count, rim = len(weights) // side, side // 8
    return weights.reshape(count, side, count, side)[:, rim:-rim, :, rim:-rim].mean((1, 3))


def path(softness):
    y, x = np.mgrid[:384, :384]
    return (0.5 + (100 - np.abs(x - 120 - 0.4 * y)) / softness).clip(0, 1).astype(np.float32)


@pytest.mark.parametrize(
    ("mask", "scale"), [(path(1), 1), (path(90), 1), (path(1), 1.5), (path(90), 0.75), (None, 1)]
)
def test_a_path_ends_in_whole_stones(mask, scale):
    side, options = round(BRICK * scale), {"scale": scale}
    whole = bricks_of(cover(grass(), wall(), mask, whole=True, **options), side)
    cut = bricks_of(cover(grass(), wall(), mask, whole=False, **options), side)
    assert np.minimum(whole, 1 - whole).max() < 0.01 and np.minimum(cut, 1 - cut).max() > 0.3
    assert whole.mean() == pytest.approx(cut.mean(), abs=0.12)


def test_whole_stones_are_the_same_in_any_window_repeat_and_back_end(tmp_path):
    mask = np.zeros((384, 384), np.uint8)
    mask[:60, 100:150] = 255
    texture = grass().replace(tile=(256, 256), overlays=[Overlay(wall(), mask, whole=True)])
    whole = texture.render(256)
    assert (whole[:20, 152:156] != grass().replace(tile=(256, 256)).render(256)[:20, 152:156]).any()
    texture.save(tmp_path / "a.texsynth")
    numpy = Texture.open(tmp_path / "a.texsynth", backend="cpu")
    for x, y in (151, 3), (90, 50), (200, 200):
        assert np.array_equal(numpy.render(24, (x - 512, y + 256)), whole[y : y + 24, x : x + 24])


def shown(masks, base=None, **options):
    """The final weights of the base and of each overlay."""
    overlays = [Overlay(flat(40 * n), one, **options) for n, one in enumerate(masks)]
    texture = (base or grass()).replace(overlays=overlays, canvas=(256, 256))
    weights = [texture.render(map=f"overlay{n + 1}")[..., 0] / 255 for n in range(len(masks))]
    return np.array([1 - sum(weights), *weights])


def test_splat_weights_leave_no_base_and_give_each_overlay_its_share():
    x = np.tile(np.linspace(0, 1, 64), (64, 1))
    weights = np.array([(1 - 2 * x).clip(0), 1 - abs(2 * x - 1), (2 * x - 1).clip(0)])
    # Each is rounded down, so their sum falls short of white; and one has another resolution.
    masks = list((255 * weights).astype(np.uint8))
    masks[1] = masks[1].repeat(2, 0).repeat(2, 1)
    base, *others = shown(masks, splat=True)
    assert base.max() < 0.01
    assert np.mean(others, (1, 2)) == pytest.approx(weights.mean((1, 2)), abs=0.06)
    assert shown(masks, splat=False)[0].mean() > 0.05


def test_an_overlay_with_no_weight_leaves_no_fringe_round_another():
    masks = np.zeros((2, 32, 32), np.uint8)
    masks[0, :8], masks[1, 20:] = 255, 255
    assert not shown(list(masks), splat=True)[1, 80:].any()


def test_left_to_choose_it_keeps_to_joints_and_the_larger_stones_stay_whole():
    def same(base, material, chosen, **options):
        left, told = (cover(base, material, size=96, **options, **one) for one in ({}, chosen))
        return np.array_equal(left, told)

    assert same(wall(), grass(), {"whole": False, "patchiness": 0.25})
    assert same(grass(), wall(), {"whole": True})
    assert same(wall(), wall(), {"whole": False}, scale=0.5)


def test_only_masks_that_fit_in_white_are_taken_for_weights():
    def greys(*values):
        return [np.full((8, 8), one, np.uint8) for one in values]

    assert shown(greys(100, 155))[0].max() < 0.01
    assert np.array_equal(shown(greys(180, 155)), shown(greys(180, 155), splat=False))
