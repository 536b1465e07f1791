"""The promises of docs/reproducibility.md, on random combinations of options, layers and maps.

Each case is drawn from its number alone, so `pytest -k "test_name[17]"` replays a failure.
"""

import random

import numpy as np
import pytest
import tifffile

from tests.samples import asset, box_mask, clouds, effort, resized
from texsynth_gl import Decal, Feature, Overlay, Reroll, Stroke, Texture

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::texsynth_gl.TexsynthWarning")]

SIDE = 64  # of every exemplar
MAP_SIDES = 16, 40, 64, 96, 128  # coarser and finer than the colours, by whole and broken ratios


def picture(draw, side=SIDE):
    if draw.random() < 0.4:
        return resized(asset(draw.choice(["bricks", "cells", "planks", "pebbles"])), side, side)
    dtype = draw.choice([np.uint8, np.uint8, np.uint16])
    channels, wrap = draw.choice([1, 3, 3, 4]), draw.random() < 0.5
    return clouds(side, side, channels, dtype, seed=draw.randrange(9), wrap=wrap)


def place(draw):
    return draw.randint(-20, 70), draw.randint(-20, 70)


def some(draw, chance, makers):
    """Each of the named values, with this chance."""
    return {name: make() for name, make in makers.items() if draw.random() < chance}


def maps(draw):
    names = draw.sample(["height", "roughness", "ao"], draw.randint(1, 2))
    depths = [np.uint8, np.uint16]
    return {
        name: clouds(*[draw.choice(MAP_SIDES)] * 2, 1, draw.choice(depths), seed=len(name))
        for name in names
    }


def overlay(draw):
    fields = {
        "mask": lambda: clouds(50, 40, 1, seed=3, octaves=2),
        "amount": lambda: draw.uniform(0.2, 0.8),
        "scale": lambda: draw.choice([0.5, 0.8, 1.5]),
        "high_first": lambda: True,
    }
    return Overlay(picture(draw), **some(draw, 0.4, fields))


def decal(draw):
    scale, angle = draw.choice([0.4, 1, 1.3]), draw.choice([0, 90, 33])
    return Decal(clouds(24, 24, 4, seed=5), place(draw), scale, angle)


def case(number):
    """An exemplar, options for it, and the generator that drew them."""
    draw = random.Random(number)
    likely = {
        "seed": lambda: draw.randrange(1 << 32),
        "maps": lambda: maps(draw),
        "tile": lambda: (draw.randint(50, 140), draw.choice([0, draw.randint(50, 140)])),
    }
    occasional = {
        "scale": lambda: draw.choice([0.3, 0.5, 0.77, 1.5, 2]),
        "randomness": lambda: draw.choice([0, 0.3, 0.8]),
        "flips": lambda: True,
        "turns": lambda: True,
        "flatten": lambda: True,
        "derive": lambda: True,
        "sample_mask": lambda: box_mask((SIDE, SIDE), 20, 24, 10, 9),
        "output_randomness": lambda: clouds(40, 40, 1),
        "features": lambda: [Feature((30, 34), place(draw), draw.randint(4, 12))],
        "rerolls": lambda: [Reroll(place(draw), draw.randint(3, 30), draw.randrange(4))],
        "strokes": lambda: [Stroke("output_randomness", (place(draw), place(draw)), 7, 0.0)],
        "overlays": lambda: [overlay(draw) for _ in range(draw.randint(1, 2))],
        "decals": lambda: [decal(draw)],
    }
    return picture(draw), some(draw, 0.6, likely) | some(draw, 0.2, occasional), draw


def window_of(draw):
    far = draw.choice([0, 0, 1 << 20, -(1 << 27)])
    origin = far + draw.randint(-40, 30), draw.randint(-40, 30) - far
    return (draw.randint(30, 70), draw.randint(30, 70)), origin


def pictures(texture, size, origin, level=0):
    names = None, *texture.maps
    return {name: texture.render(size, origin, level=level, map=name) for name in names}


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for name in expected:
        np.testing.assert_array_equal(found[name], expected[name], f"in the map {name}")


@pytest.mark.parametrize("number", range(effort(4, 40)))
def test_parts_of_a_window_join_into_the_window(number):
    exemplar, options, draw = case(number)
    (width, height), (x, y) = window = window_of(draw)
    level, cut = draw.choice([0, 0, 1, 2]), draw.randint(10, width - 10)
    whole = pictures(Texture(exemplar, backend="cpu", **options), *window, level)
    other = Texture(exemplar, backend="cpu", **options)  # which remembers nothing of the first
    right = pictures(other, (width - cut, height), (x + cut, y), level)
    left = pictures(other, (cut, height), (x, y), level)
    assert_same({name: np.hstack([left[name], right[name]]) for name in whole}, whole)

    spots = np.array([(draw.randrange(width), draw.randrange(height)) for _ in range(5)])
    sampled = other.sample(spots + np.array([x, y]), level)
    np.testing.assert_array_equal(sampled, whole[None][spots[:, 1], spots[:, 0]])


@pytest.mark.parametrize("number", range(100, 100 + effort(3, 20)))
def test_a_first_analysis_a_cached_one_and_a_scene_agree(number, tmp_path, monkeypatch):
    monkeypatch.setenv("TEXSYNTH_CACHE", str(tmp_path / "cache"))
    exemplar, options, draw = case(number)
    window, first = window_of(draw), Texture(exemplar, backend="cpu", **options)
    expected = pictures(first, *window)
    first.save(tmp_path / "scene.texsynth")
    assert_same(pictures(Texture(exemplar, backend="cpu", **options), *window), expected)
    scene = Texture.open(tmp_path / "scene.texsynth", backend="cpu")
    assert_same(pictures(scene, *window), expected)


@pytest.mark.parametrize("number", range(200, 200 + effort(4, 25)))
def test_every_map_repeats_with_its_tile(number):
    exemplar, options, draw = case(number)
    width, height = 8 * draw.randint(6, 14), 8 * draw.randint(6, 14)  # whole pixels of every map
    texture = Texture(exemplar, backend="cpu", **options | {"tile": (width, height)})
    across, down = draw.choice([1, -7, 1000]), draw.choice([0, 3, -1000])
    repeat = pictures(texture, (width, height), (across * width, down * height))
    assert_same(repeat, pictures(texture, (width, height), (0, 0)))


@pytest.mark.parametrize("number", range(300, 300 + effort(1, 10)))
def test_opengl_and_numpy_agree(number):
    exemplar, options, draw = case(number)
    window, level = window_of(draw), draw.choice([0, 0, 1, 3])
    gl, cpu = (Texture(exemplar, backend=backend, **options) for backend in ("gl", "cpu"))
    assert_same(pictures(gl, *window, level), pictures(cpu, *window, level))


@pytest.mark.parametrize("number", range(400, 400 + effort(2, 10)))
def test_files_hold_what_render_gives(number, tmp_path):
    exemplar, options, draw = case(number)
    texture, window = Texture(exemplar, backend="cpu", **options), window_of(draw)
    texture.export(tmp_path / "out.tif", *window)
    for name, expected in pictures(texture, *window).items():
        stored = tifffile.imread(tmp_path / (f"out_{name}.tif" if name else "out.tif"))
        np.testing.assert_array_equal(np.atleast_3d(stored), expected, f"in the map {name}")
