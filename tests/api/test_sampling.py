"""`Texture.sample`: scattered texels equal the render, whatever the order and the budget."""

import numpy as np
import pytest

from tests.samples import asset, box_mask, clouds, effort, resized, texture
from texsynth_gl import InputError, OrderIndependent, Overlay, Texture

RANDOM = np.random.default_rng(5)
ORIGIN = (-200, 1 << 29)
POINTS = RANDOM.integers(0, (300, 150), (effort(60, 400), 2))


def expected(made, origin=ORIGIN, **options):
    return made.render((300, 150), origin, **options)[POINTS[:, 1], POINTS[:, 0]]


@pytest.mark.long
@pytest.mark.parametrize(
    ("backend", "budget"), [("gl", 0), ("gl", 50_000), ("gl", 1 << 26), ("cpu", 300_000)]
)
def test_any_order_and_budget_give_the_rendered_values(backend, budget):
    made = texture("pebbles").replace(backend=backend, randomness=0.7)
    values = np.zeros((len(POINTS), 3), np.uint8)
    for batch in np.array_split(RANDOM.permutation(len(POINTS)), 2):
        values[batch] = made.sample(POINTS[batch] + ORIGIN + 0.75, budget=budget)
    np.testing.assert_array_equal(values, expected(made))
    assert made.sample_stats.cached_bytes <= budget


@pytest.mark.parametrize(
    "options",
    [{"tile": (101, 77)}, {"scale": 0.6}, {"inpaint": box_mask((256, 256), 9, 9, 60, 60)}],
)
def test_levels_maps_and_controls(options):
    made = texture("pebbles").replace(maps={"normal": asset("maps/pebbles_normal")}, **options)
    for level, name in (0, None), (3, None), (1, "normal"):
        values = made.sample(POINTS - 40, level, map=name)
        wanted = expected(made, (-40, -40), level=level, map=name)
        np.testing.assert_array_equal(values, wanted, f"level {level} of {name}")


def test_only_what_is_needed_is_computed_and_only_once():
    made = texture("pebbles").replace()
    made.sample([(0, 0), (1 << 30, -(1 << 30))])
    first = made.sample_stats
    assert first.requested == 2 and first.computed < 100_000
    made.sample([(1, 1)])
    assert made.sample_stats.computed == first.computed
    assert made.sample_stats.ratio == first.computed / 3


def test_a_small_budget_costs_more_work():
    def work(budget):
        made = texture("moss").replace()
        made.sample(POINTS, budget=budget)
        return made.sample_stats.computed

    assert work(0) > 2 * work(1 << 24)


@pytest.mark.parametrize("points", [[1, 2], [(1, 2, 3)], [(np.nan, 0)], [(1e12, 0)], "here"])
def test_bad_points_are_refused(points):
    with pytest.raises(InputError, match="points"):
        texture("pebbles").sample(points)


def test_no_points_give_no_values():
    assert texture("pebbles").sample([]).shape == (0, 3)


@pytest.mark.parametrize("name", [None, "double"])
def test_the_order_independent_method_samples_too(name):
    exemplar = clouds(24, 24)
    made = Texture(exemplar, method=OrderIndependent(), maps={"double": resized(exemplar, 48, 48)})
    x, y = POINTS[:40].T % 30
    values = made.sample(np.column_stack([x, y]), map=name, budget=20_000)
    np.testing.assert_array_equal(values, made.render(30, map=name)[y, x])
    assert made.sample_stats.ratio > 1 and made.sample_stats.cached_bytes <= 20_000
    with pytest.raises(InputError, match="order-independent"):
        made.replace(method="wei-levoy").sample([(0, 0)])


@pytest.mark.parametrize(
    ("options", "name", "level"),
    [
        ({"scale": 16}, None, 8),
        ({"scale": 4, "tile": (1001, 999)}, "small", 6),
        ({"scale": 0.1}, "small", 0),
        ({}, "small", 4),
        ({"scale": 4, "overlays": [Overlay(clouds(64, 64), scale=4)]}, None, 7),
    ],
)
def test_one_point_is_cheap_at_any_scale_level_and_resolution(options, name, level):
    made = texture("pebbles").replace(maps={"small": resized(asset("pebbles"), 16, 16)}, **options)
    value = made.sample([(0, 0)], level, map=name)
    np.testing.assert_array_equal(value[0], made.render(16, level=level, map=name)[0, 0])
    assert made.sample_stats.computed < 500_000
