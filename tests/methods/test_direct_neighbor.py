import itertools

import numpy as np
import pytest
from msgspec.structs import replace
from skimage import data

from texsynth_gl.methods import DirectNeighbor, colour_lists, method_coords
from texsynth_gl.methods.direct_neighbor import search
from texsynth_gl.methods.parameters import MethodRequest

SIMPLE = DirectNeighbor(neighborhood=5, nearest=1, start="random")


def run(method, pixels, size=(24, 20), **options):
    return search(method, pixels, MethodRequest(size, (0, 0), 7, None, lambda _: None), **options)


def textbook(pixels, size, radius, tolerance, varied):
    """Section 4.2 from a random band, with none of the lists and none of the optimisations."""
    (height, width, channels), source = pixels.shape, pixels.astype(int)
    band = np.random.default_rng(7).integers(height * width, size=(radius, size[0]))
    output = np.zeros((radius + size[1], size[0], channels), int)
    output[:radius] = source.reshape(-1, channels)[band]
    v, u = np.mgrid[radius:height, radius : width - radius].reshape(2, -1)
    offsets = [o for o in itertools.product(range(-radius, radius + 1), repeat=2) if o < (0, 0)]
    origins = np.pad(band, ((0, size[1]), (0, 0)), constant_values=-1)
    places, memory = v * width + u, 3 * min(height, width) // 4
    known = {(dy, dx): source[v + dy, u + dx] for dy, dx in offsets}
    coords = []

    def uses(y, x, reach):
        window = origins[max(y - reach, 0) :, max(x - reach, 0) : x + reach + 1]
        return np.bincount(window[window >= 0], minlength=height * width)[places]

    for y, x in itertools.product(range(radius, len(output)), range(size[0])):
        errors = {
            (dy, dx): (known[dy, dx] - output[y + dy, x + dx]) ** 2 @ np.ones(channels, int)
            for dy, dx in offsets
            if 0 <= x + dx < size[0]
        }
        direct = [error for (dy, dx), error in errors.items() if max(-dy, abs(dx)) == 1]
        allowed = np.min(direct, axis=0) <= (255 * tolerance) ** 2 * channels
        distances = sum(errors.values())
        if varied:
            distances = sum(np.ceil(127 / np.hypot(*at) ** 0.5) * e for at, e in errors.items())
            used = uses(y, x, memory) + 16 * uses(y, x, memory // 4)
            onward = [origins[y - 1, x] + width, origins[y, x - 1] + 1 if x else -1]
            distances *= np.where(np.isin(places, onward), 8 + used, 9 + 4 * used)
        best = np.lexsort([distances, ~allowed])[0]
        origins[y, x] = places[best]
        output[y, x] = source[v[best], u[best]]
        coords.append((u[best], v[best]))
    return np.reshape(coords, (size[1], size[0], 2))


@pytest.mark.parametrize("tolerance", [0, 0.03, 0.3, 1])
@pytest.mark.parametrize("levels", [256, 3])
def test_it_equals_the_textbook_loop(tolerance, levels, gravel):
    pixels = gravel[:24, :28] // (256 // levels + (levels < 256)) * (255 // (levels - 1))
    method = replace(SIMPLE, tolerance=tolerance, varied=False)
    assert np.array_equal(run(method, pixels)[0], textbook(pixels, (24, 20), 2, tolerance, False))


def test_the_sliding_counts_equal_counting_afresh(gravel):
    pixels, size = gravel[:16, :20], (32, 18)
    coords = run(replace(SIMPLE, tolerance=0.03), pixels, size)[0]
    assert np.array_equal(coords, textbook(pixels, size, 2, 0.03, True))


def test_a_photo_does_not_loop_into_garbage():
    pixels = data.immunohistochemistry()[:128:2, :128:2]

    def most_copies(varied):
        coords = run(DirectNeighbor(varied=varied), pixels, (96, 96))[0]
        return np.unique(coords.reshape(-1, 2), axis=0, return_counts=True)[1].max()

    assert most_copies(True) <= 12 < most_copies(False) / 2


@pytest.mark.parametrize("start", ["structured", "random"])
def test_full_tolerance_equals_exhaustive_search(start, gravel):
    exhaustive, everything = run(DirectNeighbor(start=start), gravel, exhaustive=True)
    coords, tested = run(DirectNeighbor(start=start, tolerance=1), gravel)
    assert np.array_equal(coords, exhaustive)
    assert tested == everything == (40 - 5) * (48 - 10)
    assert not np.array_equal(run(DirectNeighbor(start=start, nearest=1), gravel)[0], exhaustive)


def test_stored_ranges_and_pauses_change_nothing(gravel, monkeypatch):
    method = DirectNeighbor(tolerance=0.05, nearest=1)
    expected = run(method, gravel, size=(160, 160))
    monkeypatch.setattr(colour_lists, "MAX_NEAR", 2)
    pauses = []
    scan = colour_lists.scan
    monkeypatch.setattr(
        colour_lists, "scan", lambda *arguments: pauses.append(1) or scan(*arguments)
    )
    coords, tested = run(method, gravel, size=(160, 160))
    assert np.array_equal(coords, expected[0])
    assert tested == expected[1]
    assert len(pauses) > 2


def test_candidates_are_near_the_papers_estimate():
    pixels = np.random.default_rng(0).integers(200, size=(128, 128, 1), dtype=np.uint8)
    exact, wider = (run(DirectNeighbor(neighborhood=5, nearest=n), pixels)[1] for n in (1, 3))
    assert exact == pytest.approx(4 * 128**2 / 200, rel=0.15)
    assert wider == pytest.approx(3 * exact, rel=0.1)


def test_equal_neighborhoods_share_one_entry():
    cell = np.random.default_rng(0).integers(256, size=(6, 5, 3), dtype=np.uint8)
    assert run(DirectNeighbor(tolerance=1), np.tile(cell, (8, 8, 1)))[1] == 30


def test_the_structured_band_carries_a_pattern_from_the_first_row():
    cell = np.random.default_rng(0).integers(256, size=(7, 5, 3), dtype=np.uint8)
    coords = method_coords(DirectNeighbor(), np.tile(cell, (6, 9, 1)), size=(120, 30), seed=3)
    shifts = (coords - np.moveaxis(np.mgrid[:30, :120][::-1], 0, 2)) % (5, 7)
    assert np.all(shifts == shifts[0, 0])
