import itertools
from functools import cache

import numpy as np
import pytest
from skimage import morphology

from tests.samples import effort
from texsynth_gl.methods import WeiLevoy, kernels, method_coords
from texsynth_gl.methods.neighborhoods import causal, square
from texsynth_gl.methods.pyramid import gaussian_pyramid
from texsynth_gl.methods.wei_levoy import Guide, build_index, thicken


@pytest.mark.parametrize("weight", [1, 2])
def test_the_pruned_search_finds_the_true_nearest(weight, gravel):
    parent, image = gaussian_pyramid(gravel, 2)
    index = build_index(image, causal(3), Guide(parent, square(2), weight), 3)
    weights = np.where(np.arange(index.vectors.shape[1]) < 25 * 3, weight, 1)
    random = np.random.default_rng(0)
    for share in np.linspace(0, 1, 150):
        a, b = random.choice(index.vectors, 2)
        query = (share * a + (1 - share) * b).astype(np.uint8)
        distances = (index.vectors.astype(int) - query) ** 2 @ weights
        assert distances[kernels.nearest(index, query, 0)] == distances.min()


def test_one_level_equals_the_textbook_loop(gravel):
    pixels = gravel[:16, :18]
    method = WeiLevoy(levels=1, neighborhood=5, noncausal=False, morphology="off")
    coords = method_coords(method, pixels, size=(12, 10), seed=4)

    noise = np.random.default_rng(4).integers(16 * 18, size=(10, 12), dtype=np.int32)
    output = pixels.reshape(-1, 3)[noise].astype(int)
    dy, dx = np.array(list(itertools.product(range(-2, 3), repeat=2))[:12]).T
    places = list(itertools.product(range(2, 14), range(2, 16)))
    known = np.array([pixels[v + dy, u + dx] for v, u in places])
    for y, x in np.ndindex(10, 12):
        errors = (known - output[(y + dy) % 10, (x + dx) % 12]) ** 2
        output[y, x] = pixels[places[errors.sum(axis=(1, 2)).argmin()]]
    assert np.array_equal(pixels[coords[..., 1], coords[..., 0]], output)


def test_each_improvement_can_be_switched_off_alone(gravel):
    switches = [{}, {"weighted": False}, {"noncausal": False}, {"morphology": "off"}]
    results = {
        method_coords(WeiLevoy(**off), gravel, size=(32, 32), seed=1).tobytes() for off in switches
    }
    assert len(results) == len(switches)


@pytest.mark.long
@pytest.mark.parametrize("size", effort([(45, 51)], [(45, 51), (48, 48)]))
def test_the_noncausal_pass_joins_the_edges(size, gravel):
    @cache
    def synthesize(noncausal, seed):
        return method_coords(WeiLevoy(noncausal=noncausal), gravel, size=size, seed=seed)

    def steps(noncausal, axis):
        """The jump in colour across the wrap, as a multiple of the usual jump."""
        ratios = []
        for seed in range(6):
            coords = synthesize(noncausal, seed)
            image = np.moveaxis(gravel[coords[..., 1], coords[..., 0]].astype(float), axis, 0)
            ratios.append(
                np.mean((image[0] - image[-1]) ** 2) / np.mean(np.diff(image, axis=0) ** 2)
            )
        return np.mean(ratios)

    assert max(steps(True, 0), steps(True, 1)) < 1.35 < steps(False, 0)


def test_thickening_follows_the_kind_of_line(wall):
    footprint = np.ones((5, 5, 1), bool)
    for pixels, name, reference in (
        (wall, "erode", morphology.erosion),
        (255 - wall, "dilate", morphology.dilation),
    ):
        expected = reference(pixels, footprint)
        assert np.array_equal(thicken(pixels, WeiLevoy(morphology=name)), expected)
        assert np.array_equal(thicken(pixels, WeiLevoy()), expected)
