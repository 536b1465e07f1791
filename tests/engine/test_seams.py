"""What shows at 1:1: cliffs, smudges, twins and broken planks."""

import numpy as np
import pytest

from tests.samples import BACKENDS, asset, clouds, look_up, texture
from texsynth_gl import Feature, Stroke, Texture
from texsynth_gl.engine.passes import even_spread
from texsynth_gl.image.filters import blur, spread


def hills(dtype=np.float32):
    """Heights that have nothing to do with any asset's colours, so no seam matches by chance."""
    y, x = np.indices((256, 256)) * 2 * np.pi / 256
    unit = 0.5 + 0.2 * np.sin(x + 1) + 0.15 * np.cos(2 * y) + 0.05 * np.sin(3 * x - y)
    if dtype == np.float32:
        return (900 * unit - 300).astype(dtype)[..., None]  # metres
    return np.rint(unit * np.iinfo(dtype).max).astype(dtype)[..., None]


def seam_band(coords):
    jumps = np.zeros(coords.shape[:2], bool)
    jumps[1:] |= np.abs(np.diff(coords, axis=0) - (0, 1)).max(2) % 254 > 2
    jumps[:, 1:] |= np.abs(np.diff(coords, axis=1) - (1, 0)).max(2) % 254 > 2
    return spread(jumps[..., None], 1, np.maximum)[..., 0]


def slope(image):
    return sum(part**2 for part in np.gradient(blur(image.astype(np.float32), 1), axis=(0, 1)))


def grain(image):
    return (image - blur(image.astype(np.float32), 1)) ** 2


def along_seams(measure, source, made, name=None, size=512):
    """A measure along seams, over what the same pixels have in the source."""
    coords = made.coords(size)
    band = seam_band(coords)
    assert band.mean() > 0.03
    own = look_up(measure(source), coords)[band].mean()
    return np.sqrt(measure(made.render(size, map=name))[band].mean() / own)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_heights_have_no_cliffs_at_any_depth(dtype):
    made = texture("moss").replace(maps={"h": hills(dtype)})
    steps = [along_seams(slope, hills(dtype), made.replace(seed=n), "h") for n in range(3)]
    assert np.mean(steps) < 1.3
    assert along_seams(slope, hills(dtype), made.replace(even_seams=False), "h") > 6


def test_evening_clips_no_peak_into_a_plateau():
    heights = hills().astype(float)
    full = np.rint((heights - heights.min()) / np.ptp(heights) * 65535).astype(np.uint16)
    made = texture("moss").replace(maps={"h": full}).render(768, map="h")
    assert np.isin(made, (0, 65535)).mean() < 3 * np.isin(full, (0, 65535)).mean()


def test_a_feature_keeps_its_heights_and_has_no_cliff_around_it():
    made = texture("moss").replace(maps={"h": hills()}, features=[Feature((40, 128), (90, 90), 16)])
    heights = made.render(180, map="h")
    np.testing.assert_array_equal(heights[79:101, 79:101], hills()[117:139, 29:51])
    ring = np.s_[55:125, 55:125]
    uneven = made.replace(even_seams=False).render(180, map="h")
    assert slope(heights)[ring].max() < slope(uneven)[ring].max() / 9


def test_plain_tiling_under_a_stroke_keeps_its_values():
    stroke = Stroke("output_randomness", ((128, 128),), 110, 0.0)
    made = texture("cells").replace(strokes=[stroke])
    np.testing.assert_array_equal(made.render(96, (80, 80)), asset("cells")[80:176, 80:176])


@pytest.mark.parametrize("slant", [0, 0.5, 1])
@pytest.mark.parametrize(("reach", "steepest"), [(2, 0.42), (5, 0.24), (10, 0.125), (24, 0.0625)])
def test_evening_turns_a_step_into_a_ramp(reach, steepest, slant):
    """Across a straight seam the offsets jump by the whole difference, and fade to nothing."""
    y, x = np.indices((91, 131))
    step = np.where(x - 65 > slant * (y - 45), np.int32(30000), np.int32(0))
    around = np.pad(step, 1, "edge")
    sources = around[:-2, 1:-1] + around[2:, 1:-1] + around[1:-1, :-2] + around[1:-1, 2:] - 4 * step
    border = even_spread.margin(reach)
    offsets = even_spread.potential(sources, reach)[45 - border]
    ramp = np.diff(offsets + step[45, border:-border]) / 30000
    assert ramp.min() > -0.005 and ramp.max() <= steepest
    assert not offsets[:12].any() and not offsets[-12:].any()


@pytest.mark.parametrize("name", ["moss", "leaves", "pebbles"])
def test_seams_keep_their_grain_and_show_no_step(name):
    assert along_seams(grain, asset(name), texture(name)) > 0.88
    assert along_seams(slope, asset(name), texture(name)) < 1.1


def test_seams_are_finer_than_the_samples():
    made = texture("moss")
    columns = np.nonzero((np.diff(made.coords(512), axis=1) != (1, 0)).any(2))[1] + 1
    assert (columns % made.choices["finest"] != 0).mean() > 0.3


def copies_of(coords, x, y):
    """Where this pixel of the exemplar appears, and how far each copy is from the nearest other."""
    places = np.argwhere((coords == (x, y)).all(2))
    gaps = np.linalg.norm(places[:, None] - places, axis=2) + 1e9 * np.eye(len(places))
    return gaps.min(1) if len(places) else np.zeros(0)


@pytest.mark.parametrize("name", ["bricks", "pebbles", "cells"])
def test_few_pixels_have_a_twin_close_by(name):
    coords = texture(name).coords(900)
    probes = [(x, y) for x in range(16, 256, 32) for y in range(16, 256, 32)]
    gaps = np.concatenate([copies_of(coords, *probe) for probe in probes])
    assert (gaps < 256 / 3).mean() < 0.06


def test_a_landmark_recurs_but_not_in_clusters():
    photo = clouds(256, 256, wrap=True)
    photo[90:110, 140:160] = 255, 0, 0
    gaps = copies_of(Texture(photo).coords(2048), 150, 100)
    assert len(gaps) > 0.5 * 64 and np.quantile(gaps, 0.1) > 150


def test_a_plank_stays_the_same_plank_along_its_length():
    tones = np.repeat([0.4, 0.9, 0.55, 1.0, 0.7, 0.45, 0.8, 0.6], 32)[:, None, None]
    photo = (tones * (150 + 0.4 * clouds(256, 256, wrap=True))).astype(np.uint8)
    photo[np.arange(256) % 32 < 3] = 10
    planks = Texture(photo).coords((1500, 512))[16::32, :, 1] // 32
    commonest = np.array([np.bincount(row).max() for row in planks]) / 1500
    assert np.median(commonest) > 0.97


@pytest.mark.parametrize("seed", [0, 1])
def test_a_tile_of_the_exemplars_size_is_a_new_arrangement(seed):
    coords = Texture(clouds(256, 256, wrap=True), tile=(256, 256), seed=seed).coords(256)
    shifts = (coords - np.indices((256, 256)).T) % 256 @ (256, 1)
    assert np.bincount(shifts.ravel()).max() < 0.3 * 256**2


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_id_map_keeps_its_values_and_follows_the_coordinates(backend):
    ids = (clouds(256, 256, 1, octaves=3) // 64 * 70).astype(np.uint8)
    made = texture("moss").replace(maps={"parts": ids}, backend=backend)
    np.testing.assert_array_equal(made.render(300, map="parts"), look_up(ids, made.coords(300)))


@pytest.mark.parametrize(
    ("options", "level"), [({"scale": 0.7}, 0), ({"scale": 2.5}, 0), ({}, 2), ({"extend": True}, 1)]
)
def test_no_path_adds_colours_to_pixel_art(options, level):
    sprite = clouds(32, 32) // 128 * 200
    assert set(np.unique(Texture(sprite, **options).render(90, level=level))) == {0, 200}
