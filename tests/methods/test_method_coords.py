"""What all three methods promise."""

import numpy as np
import pytest

from texsynth_gl.errors import InputError
from texsynth_gl.methods import (
    METHODS,
    DirectNeighbor,
    OrderIndependent,
    WeiLevoy,
    method_coords,
)

each_method = pytest.mark.parametrize("method", [kind() for kind in METHODS.values()], ids=METHODS)


def look_up(pixels, coords):
    return pixels[coords[..., 1], coords[..., 0]].astype(float)


@each_method
@pytest.mark.parametrize(
    ("shape", "dtype", "size"),
    [
        ((8, 8, 1), np.uint8, (1, 1)),
        ((8, 61, 2), np.uint16, (3, 37)),
        ((33, 9, 3), np.float32, (41, 2)),
        ((35, 37, 4), np.uint8, (21, 19)),
    ],
)
@pytest.mark.parametrize("flat", [False, True])
def test_any_exemplar_gives_coordinates_inside_it(method, shape, dtype, size, flat):
    pixels = np.random.default_rng(1).integers(255 * flat, 256, shape).astype(dtype)
    pixels.flags.writeable = False
    coords = method_coords(method, pixels, size=size, seed=2**32 - 1)
    assert (coords.shape, coords.dtype) == ((size[1], size[0], 2), np.int32)
    assert np.all((coords >= 0) & (coords < (shape[1], shape[0])))


@pytest.mark.parametrize(
    "method",
    [
        OrderIndependent(levels=2, neighborhood=9, candidates=16, generations=1),
        WeiLevoy(levels=1, neighborhood=9, element=15),
        DirectNeighbor(neighborhood=9, nearest=32, tolerance=1),
    ],
)
def test_a_neighborhood_may_be_the_whole_exemplar(method, gravel):
    coords = method_coords(method, gravel[:9, :9], size=(13, 11), seed=0)
    assert np.all((coords >= 0) & (coords < 9))


@each_method
def test_the_seed_decides_the_result(method, gravel):
    first, again, other = (method_coords(method, gravel, size=(32, 24), seed=n) for n in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@each_method
def test_the_result_has_the_exemplars_structure(method, wall):
    def joints(image):
        dark = image[..., 0] < 110
        changes = [np.mean(np.diff(dark, axis=axis)) for axis in (0, 1)]
        return np.array([dark.mean(), *changes])

    result = look_up(wall, method_coords(method, wall, size=(96, 96), seed=3))
    assert joints(result) == pytest.approx(joints(wall), rel=0.25)


@each_method
def test_hidden_colour_does_not_steer(method, gravel):
    clear = gravel[..., :1] < 110
    pixels = np.dstack([gravel, np.where(clear, 0, 255)]).astype(np.uint8)
    repainted = pixels.copy()
    repainted[clear[..., 0], :3] = (255, 0, 255)
    a, b = (method_coords(method, p, size=(24, 24), seed=1) for p in (pixels, repainted))
    assert np.array_equal(a, b)


@each_method
def test_deep_images_match_on_the_range_they_use(method, gravel):
    pixels = gravel.copy()
    pixels[0, :2] = [[0], [255]]
    expected = method_coords(method, pixels, size=(24, 24), seed=1)
    for deep in (pixels.astype(np.uint16) + 30000, pixels.astype(np.float32) / 1024):
        assert np.array_equal(method_coords(method, deep, size=(24, 24), seed=1), expected)


@each_method
def test_progress_rises_to_one_and_can_interrupt(method, gravel):
    shares = []
    method_coords(method, gravel, size=(40, 40), seed=1, progress=shares.append)
    assert shares == sorted(shares)
    assert 0 <= shares[0] <= shares[-1] == 1

    def interrupt(share):
        assert share < 0.5
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        method_coords(method, gravel, size=(1024, 1024), seed=1, progress=interrupt)


@pytest.mark.parametrize(
    ("method", "side", "asked", "message"),
    [
        (WeiLevoy(), 32, {"origin": (1, 0)}, "leave the origin out"),
        (DirectNeighbor(), 32, {"origin": (0, -1)}, "leave the origin out"),
        (DirectNeighbor(), 32, {"tile": "x"}, "cannot tile"),
        (WeiLevoy(noncausal=False), 32, {"tile": "y"}, "noncausal=true"),
        (OrderIndependent(), 32, {"tile": "x", "size": (30, 7)}, "up to 32,"),
        (OrderIndependent(), 32, {"tile": "xy"}, "both, x or y"),
        (OrderIndependent(), 32, {"origin": (2**31, 0)}, "origin is"),
        (OrderIndependent(), 32, {"seed": -1}, "seed is -1"),
        (OrderIndependent(), 32, {"seed": 2**32}, "to 4294967295"),
        (OrderIndependent(), 32, {"size": (0, 4)}, "from 1 up"),
        (OrderIndependent(), 32, {"size": (10**5, 10**5)}, "works in memory"),
        (OrderIndependent(neighborhood=9), 32, {"size": (8000, 8000)}, "too slow"),
        (OrderIndependent(levels=5), 32, {}, "room for 4"),
        (OrderIndependent(), 7, {}, "8 pixels or more"),
        (OrderIndependent(), 1025, {}, "crop or shrink"),
        (WeiLevoy(), 513, {}, "crop or shrink"),
        (WeiLevoy(), 256, {"size": (4000, 4000)}, "searches the whole exemplar"),
        (WeiLevoy(levels=3), 32, {}, "room for 2"),
        (DirectNeighbor(neighborhood=33), 32, {}, "neighborhood is 33"),
        (DirectNeighbor(tolerance=1), 64, {"size": (4000, 4000)}, "lower tolerance"),
        ("wei-levoy", 32, {}, r"WeiLevoy\(\)"),
    ],
)
def test_what_cannot_be_honoured_is_refused_up_front(method, side, asked, message):
    pixels = np.random.default_rng(0).integers(256, size=(side, side, 3), dtype=np.uint8)
    arguments = {"size": (16, 16), "seed": 0, "progress": lambda _: pytest.fail("it started")}
    with pytest.raises(InputError, match=message):
        method_coords(method, pixels, **arguments | asked)
