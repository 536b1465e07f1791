import tracemalloc

import numpy as np
import pytest
from skimage import data

from tests.samples import asset, clouds, resized
from texsynth_gl import Texture
from texsynth_gl.analysis.light import is_uneven
from texsynth_gl.image.picture import from_unit, to_unit
from texsynth_gl.material.photo.lighting import flatten

Y, X = np.indices((256, 256, 1))[:2] / 255
LIGHTS = {
    "ramp": lambda v: v * (0.55 + 0.45 * X),
    "vignette": lambda v: v * (1 - 1.1 * ((X - 0.5) ** 2 + (Y - 0.5) ** 2)),
    "cast": lambda v: v * (1 - 0.4 * np.dstack([Y, 0 * Y + 0.5, 1 - Y])),
    "haze": lambda v: v + (v.mean((0, 1)) - v) * 0.7 * X,
    "sheen": lambda v: v + (1 - v) * 0.5 * np.exp(-((X - 0.3) ** 2 + (Y - 0.4) ** 2) / 0.1),
}


def lit(name, light, dtype=np.uint8):
    return from_unit(LIGHTS[light](to_unit(asset(name))), np.dtype(dtype))


def unevenness(pixels):
    """How much sixteen parts differ in their mean and in their contrast, in the worst channel."""
    parts = to_unit(pixels)[..., :3].reshape(4, 64, 4, 64, -1)
    measures = parts.mean((1, 3)), parts.std((1, 3))
    return np.array([(m.std((0, 1)) / m.mean((0, 1))).max() for m in measures])


@pytest.mark.parametrize("light", LIGHTS)
@pytest.mark.parametrize("name", ["cells", "bricks", "pebbles"])
def test_uneven_light_is_noticed_and_removed(name, light):
    photo = lit(name, light)
    assert is_uneven(photo)
    even = flatten(photo)
    assert not is_uneven(even)
    assert (unevenness(even) < 1.3 * unevenness(asset(name))).all()
    np.testing.assert_allclose(even.mean((0, 1)), photo.mean((0, 1)), atol=4)


@pytest.mark.parametrize("name", ["bricks", "cells", "leaves", "moss", "pebbles", "planks"])
def test_even_light_is_left_alone(name):
    assert not is_uneven(asset(name))


@pytest.mark.parametrize("name", ["immunohistochemistry", "moon", "retina"])
def test_soft_photos_whose_parts_differ_keep_their_variety(name):
    photo = np.atleast_3d(getattr(data, name)())
    quarter = len(photo) // 4
    assert not is_uneven(photo)
    # The middle of the retina dims smoothly towards one spot, just as under a lamp.
    assert is_uneven(photo[quarter:-quarter, quarter:-quarter]) == (name == "retina")


def test_pixel_art_trims_and_blanks_are_not_taken_for_uneven_light():
    assert not Texture(lit("cells", "ramp") // 128 * 128).choices["flatten"]
    bands = np.repeat([20, 90, 160], [80, 96, 80]).astype(np.uint8)[:, None, None]
    assert not is_uneven(bands + clouds(256, 256) // 3)
    sheet = asset("moss")[:70], asset("bricks")[:110], asset("pebbles")[:60] // 2
    assert not is_uneven(np.concatenate(sheet))
    for shape in ((1, 1, 1), (300, 2, 3), (64, 64, 4)):
        blank = np.zeros(shape, np.float32)
        assert not is_uneven(blank)
        np.testing.assert_allclose(flatten(blank), blank, atol=0.02)


@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_every_depth_is_evened_alike(dtype):
    even = flatten(lit("cells", "ramp", dtype))
    assert even.dtype == dtype
    expected = to_unit(flatten(lit("cells", "ramp")))
    np.testing.assert_allclose(to_unit(even), expected, atol=0.01)


def test_values_beyond_black_and_white_survive():
    even = flatten(lit("cells", "ramp", np.float32) * 20 - 3)
    assert -5 < even.min() < 0 and 5 < even.max() < 25 and not is_uneven(even)


def test_what_is_transparent_is_ignored_and_stays_so():
    alpha = np.where((X > 0.8) & (Y > 0.7), 0, 255).astype(np.uint8)
    black, white = (np.dstack([np.where(alpha, lit("cells", "ramp"), c), alpha]) for c in (0, 255))
    assert is_uneven(black) and is_uneven(white)
    black, white = flatten(black), flatten(white)
    assert (black[..., 3:] == alpha).all()
    assert (black == white)[alpha[..., 0] > 0].all()


def test_highlights_in_the_shade_are_not_clipped():
    photo = clouds(256, 256, 1, np.float32) * 0.5 + 0.4
    photo *= 0.3 + 0.7 * X
    photo[4::16, 4] = np.linspace(0.5, 0.95, 16)[:, None]
    glints = flatten(from_unit(photo, np.dtype(np.uint16)))[4::16, 4, 0]
    assert len(set(glints)) == 16 and glints.max() < 65535


def test_a_large_photo_needs_little_more_memory_than_its_copy():
    photo = resized(lit("cells", "ramp"), 3000, 2000)
    tracemalloc.start()
    assert is_uneven(photo) and not is_uneven(flatten(photo))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * photo.nbytes


def test_cracks_take_no_colour_from_the_correction_of_a_cast():
    photo = lit("cells", "cast")
    photo[:, 8::16] = 12
    cracks = flatten(photo)[:, 8::16].astype(int)
    assert np.ptp(cracks, 2).max() <= 2


@pytest.mark.parametrize("centres", [[(0.6, 0.4)], [(0.2, 0.3), (0.5, 0.3), (0.8, 0.3)]])
def test_spots_of_light_are_noticed_and_removed(centres):
    light = 0.45 + sum(0.55 * np.exp(-((X - x) ** 2 + (Y - y) ** 2) / 0.012) for x, y in centres)
    photo = from_unit(to_unit(asset("moss")) * light, np.dtype(np.uint8))
    assert is_uneven(photo)
    even = flatten(photo)
    assert even[light[..., 0] > 0.85].mean() == pytest.approx(even.mean(), rel=0.1)


def test_paint_that_wears_away_across_a_photo_keeps_its_colours():
    worn = clouds(256, 256, 1, np.float32, octaves=1) < 1.6 * X - 0.3
    photo = (np.where(worn, (90, 170, 160), (150, 35, 15)) + clouds(256, 256) // 6).astype(np.uint8)
    assert not is_uneven(photo)
    red, green, _ = np.moveaxis(flatten(photo).astype(int), 2, 0)
    assert ((green > red) == worn[..., 0]).mean() > 0.99


@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_a_dark_picture_stays_dark(dtype):
    dark = (lit("cells", "ramp", dtype) / 500).astype(dtype)
    assert flatten(dark).mean() == pytest.approx(dark.mean(), rel=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_a_ramp_that_halves_the_light_is_found_on_a_busy_wall(seed):
    y, x = np.indices((256, 256))
    x = x + y // 16 % 2 * 20
    shades = np.exp(np.random.default_rng(seed).normal(0, 0.25, (16, 7, 1)))
    bricks = shades[y // 16, x // 40] * (0.5, 0.3, 0.22)
    wall = np.where(((y % 16 < 2) | (x % 40 < 2))[..., None], 0.55, bricks)
    wall = (wall * (0.85 + 0.3 * clouds(256, 256, 1, np.float32))).astype(np.float32)
    assert not is_uneven(wall)
    assert is_uneven(wall * (1 - (X, Y)[seed % 2] / 2).astype(np.float32))


@pytest.mark.parametrize("name", ["cells", "leaves"])
def test_the_stains_of_a_tiling_scan_are_kept(name):
    stains = 0.65 + 0.35 * clouds(256, 256, 1, np.float32, wrap=True)
    assert not Texture(asset(name) * stains / 255, backend="cpu").choices["flatten"]
