import numpy as np
import pytest

from texsynth_gl.errors import InputError
from texsynth_gl.methods import OrderIndependent, method_coords, order_independent
from texsynth_gl.methods.neighborhoods import gather, grid, square
from texsynth_gl.methods.texel_cache import TexelCache

VARIANTS = [OrderIndependent(), OrderIndependent(generations=1, neighborhood=3, candidates=4)]


@pytest.mark.parametrize("method", VARIANTS)
@pytest.mark.parametrize("corner", [(-21, -17), (1_999_999_900, -2_000_000_000)])
def test_a_window_equals_the_crop(method, corner, gravel):
    whole = method_coords(method, gravel, size=(48, 40), origin=corner, seed=5)
    for x, y, width, height in [(0, 0, 1, 1), (7, 2, 30, 19), (20, 17, 5, 23), (47, 39, 1, 1)]:
        origin = corner[0] + x, corner[1] + y
        window = method_coords(method, gravel, size=(width, height), origin=origin, seed=5)
        assert np.array_equal(window, whole[y : y + height, x : x + width]), origin


def test_blocks_leave_no_trace(gravel, monkeypatch):
    whole = method_coords(OrderIndependent(), gravel, size=(40, 30), seed=5)
    monkeypatch.setattr(order_independent, "BLOCK", 13)
    assert np.array_equal(method_coords(OrderIndependent(), gravel, size=(40, 30), seed=5), whole)


@pytest.mark.parametrize("method", VARIANTS)
@pytest.mark.parametrize("capacity", [0, 1, 50, 700, 10**6])
def test_any_order_and_any_cache_give_the_same_texels(method, capacity, gravel):
    expected = method_coords(method, gravel, size=(16, 12), origin=(-9, -5), seed=5).reshape(-1, 2)
    points = grid(-9, -5, 16, 12)
    order = np.random.default_rng(capacity).permutation(np.tile(np.arange(len(points)), 2))
    cache = TexelCache(method, gravel, seed=5, capacity=capacity)
    for request in np.split(order, [0, 1, 2, 9, 100]):
        assert np.array_equal(cache.coords(points[request]), expected[request])
        assert len(cache) <= capacity


def test_the_computation_ratio_falls_and_levels_off(gravel):
    ratios = []
    for capacity in (64, 1024, 16384, 65536):
        cache = TexelCache(OrderIndependent(), gravel, seed=1, capacity=capacity)
        cache.coords(grid(0, 0, 32, 32))
        ratios.append(cache.computed / cache.requested)
    assert ratios[0] > ratios[1] > ratios[2] == ratios[3]
    assert ratios[0] > 5 * ratios[3]


def test_a_texel_in_use_outlives_older_ones(gravel):
    cache = TexelCache(OrderIndependent(levels=2, generations=1), gravel, seed=1, capacity=2)
    for x in (0, 1, 0, 2, 0):
        cache.coords([(x, 0)])
    assert (cache.computed, cache.requested) == (3, 5)


@pytest.mark.parametrize("points", [[(0.5, 1)], [1, 2], [(1, 2, 3)], [(2**31, 0)]])
def test_bad_points_are_refused(points, gravel):
    with pytest.raises(InputError, match="whole numbers"):
        TexelCache(OrderIndependent(), gravel, seed=1).coords(points)


@pytest.mark.parametrize("tile", ["both", "x", "y", None])
def test_tiling_repeats_along_the_axes_asked_for(tile, gravel):
    here, left, below = (
        method_coords(OrderIndependent(), gravel, size=(24, 20), origin=origin, seed=1, tile=tile)
        for origin in ((0, 0), (-24, 0), (0, 20))
    )
    assert np.array_equal(here, left) == (tile in ("both", "x"))
    assert np.array_equal(here, below) == (tile in ("both", "y"))


def test_generations_mend_joins(gravel):
    def mismatch(generations):
        """How far each 5×5 square of the output is from the square that its centre came from."""
        method = OrderIndependent(generations=generations)
        coords = method_coords(method, gravel, size=(96, 96), seed=1)
        made = gather(gravel[coords[..., 1], coords[..., 0]], grid(0, 0, 96, 96), square(2))
        return np.mean((made.astype(int) - gather(gravel, coords.reshape(-1, 2), square(2))) ** 2)

    assert mismatch(3) < 0.75 * mismatch(1)


def test_a_sampled_level_still_offers_alike_texels_from_elsewhere(gravel, monkeypatch):
    monkeypatch.setattr(order_independent, "THOROUGH_TEXELS", 1000)
    monkeypatch.setattr(order_independent, "SAMPLED_TEXELS", 200)
    level = order_independent.Synthesizer(OrderIndependent(), gravel, seed=1).levels[-1]
    others, vectors = level.similar[:, 1], level.vectors.astype(int)
    assert 100 < len(np.unique(others)) < 300
    assert np.mean(np.abs(level.coords[others] - level.coords).max(axis=1) > 2) > 0.99
    by_chance = 2 * vectors.var(axis=0).mean()
    assert np.mean((vectors[others] - vectors) ** 2) < 0.7 * by_chance
