"""The relief that is estimated from colours alone, on drawn surfaces whose shape is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from tests.material.made import eight
from texsynth_gl.image.filters import NO_WRAP, blur, shrink, smooth
from texsynth_gl.material.relief import estimate, heights, network
from tools import relief_examples as examples

BOTH = True, True


def height_of(pixels, wrap=BOTH, shown=None):
    return estimate.height_of(pixels, shown, wrap, 0.5)


def likeness(a, b):
    return np.corrcoef(np.ravel(a), np.ravel(b))[0, 1]


def grain(side, octaves=1):
    noise = smooth(np.random.default_rng(0).standard_normal((side, side), "f4"), octaves, BOTH)
    return noise / noise.std()


def mixed_wall(side=192):
    """Bricks both darker and paler than their mortar, and each pixel's brick, or -1 in a joint."""
    y, x = np.indices((side, side)) * 192 // side
    x = (x + y // 24 % 2 * 32) % 192
    brick = np.where((y % 24 < 4) | (x % 64 < 4), -1, y // 24 * 3 + x // 64)
    clays = np.array([(0.5, 0.22, 0.15), (0.16, 0.15, 0.15), (0.7, 0.55, 0.45), (0.35, 0.18, 0.14)])
    colours = np.where(brick[..., None] < 0, (0.36, 0.33, 0.28), clays[brick * 7 // 3 % 4])
    return eight(colours * (1 + 0.06 * grain(side)[..., None])), brick


def test_every_brick_stands_above_the_mortar_even_a_dark_one():
    pixels, brick = mixed_wall()
    height = height_of(pixels)
    lowest = min(height[brick == number].mean() for number in range(24))
    assert lowest > height[brick < 0].mean() + 0.5 * height.std()


def test_studs_that_only_light_reveals_are_raised():
    y, x = np.indices((192, 192)) % 32 - 15.5
    studs = blur(np.sqrt(np.maximum(64 - x * x - y * y, 0)), 1)
    across, down = heights.slopes(studs, BOTH)
    lit = 0.5 + 0.3 * np.tanh(down + across / 2) + 0.01 * grain(192)
    assert likeness(height_of(eight(lit[..., None])), studs) > 0.7


@pytest.mark.parametrize("wrap", [BOTH, (True, False), (False, True)])
def test_a_tiling_photo_has_no_border(wrap):
    pixels, shift = mixed_wall()[0], 96 * np.array(wrap[::-1])
    moved = height_of(np.roll(pixels, shift, (0, 1)), wrap)
    assert_allclose(moved, np.roll(height_of(pixels, wrap), shift, (0, 1)), atol=0.01)


def test_a_large_photo_gets_the_relief_of_a_small_one_and_finer_grain():
    large = mixed_wall(1536)[0]
    height, small = height_of(large), height_of(np.asarray(Image.fromarray(large).reduce(3)))
    reduced = shrink(height, 3) / 3
    assert likeness(heights.slopes(reduced, BOTH), heights.slopes(small, BOTH)) > 0.95
    assert reduced.std() == pytest.approx(small.std(), rel=0.05)
    assert likeness(height - blur(height, 1), grain(1536) - blur(grain(1536), 1)) > 0.3


def test_the_grain_of_a_surface_without_shapes_is_kept():
    sand = grain(128, 0) + grain(128, 1)
    height = height_of(eight((0.5, 0.45, 0.35) * (1 + 0.08 * sand[..., None])))
    assert likeness(height - blur(height, 1), sand - blur(sand, 1)) > 0.6


def test_hiding_most_of_a_photo_leaves_the_rest_as_deep():
    pixels, brick = mixed_wall()
    part = height_of(pixels, shown=np.indices(brick.shape)[1] < 64)[:, 4:60]
    whole = height_of(pixels)[:, 4:60]
    assert likeness(heights.slopes(part, NO_WRAP), heights.slopes(whole, NO_WRAP)) > 0.9
    assert heights.steepness(part, NO_WRAP) == pytest.approx(heights.steepness(whole, NO_WRAP), 0.2)


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 700, 2), (37, 21, 4)])
@pytest.mark.parametrize("shown", [True, False])
def test_any_picture_gets_a_height(shape, shown):
    pixels = np.random.default_rng(0).normal(0.5, 2, shape).astype(np.float32)
    height = height_of(pixels, NO_WRAP, np.full(shape[:2], shown))
    assert height.shape == shape[:2] and height.dtype == np.float32 and np.isfinite(height).all()


def test_the_weights_are_small_and_read_the_walls_that_the_trainer_makes():
    assert network.WEIGHTS.stat().st_size < 1_000_000
    sand = grain(256)
    slopes = np.dstack(heights.slopes(sand, BOTH))
    scan = examples.Scan("sand", np.dstack([*[0.5 + 0.05 * sand] * 3, slopes / slopes.std()]))
    scores = [
        likeness(np.dstack(heights.slopes(height_of(colours, NO_WRAP), NO_WRAP)), slopes)
        for colours, slopes in (examples.example([scan]) for _ in range(12))
    ]
    assert np.mean(scores) > 0.6
