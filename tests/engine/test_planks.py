"""A floor is laid from whole planks, on pictures painted here."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from skimage import measure, segmentation

from tests.samples import asset, clouds
from texsynth_gl import InputError, Texture

WIDTH, JOINT = 16, 2


def floor(bond=True):
    """It tiles. Each plank has a tone of its own, and a dark joint along its top and left."""
    luck, tones = np.random.default_rng(4), np.zeros((256, 384))
    for course, top in enumerate(range(0, 256, WIDTH)):
        lengths = [128] * 3 if bond else luck.permutation([104 + course, 128, 152 - course])
        row = np.repeat(luck.uniform(110, 220, 3), lengths)
        row[np.add.outer(np.cumsum(lengths) % 384, range(JOINT))] = 20
        row = np.roll(row, 64 * course if bond else luck.integers(384))
        tones[top : top + WIDTH] = np.where(np.arange(WIDTH)[:, None] < JOINT, 20, row)
    grain = clouds(384, 256, 3, np.float32, octaves=0, wrap=True) * 12
    return (tones[..., None] + grain).astype(np.uint8)


@cache
def laid(bond=True, upright=False, **options):
    return Texture(floor(bond).swapaxes(0, 1) if upright else floor(bond), backend="gl", **options)


def flawed(picture):
    """The share of level planks that are stubs, no rectangles, or of two tones."""
    grey = picture.mean(2)
    parts = measure.regionprops(measure.label(segmentation.clear_border(grey > 70), connectivity=1))
    assert len(parts) > 40

    def is_flawed(part):
        top, left, bottom, right = part.bbox
        tones = grey[top + 2 : bottom - 2, left + 2 : right - 2]
        if right - left < 70 or abs(bottom - top - WIDTH + JOINT) > 2 or part.extent < 0.9:
            return True
        return abs(tones[:, :20].mean() - tones[:, -20:].mean()) > 8

    return np.mean([is_flawed(part) for part in parts])


@pytest.mark.parametrize("upright", [False, True])
@pytest.mark.parametrize("bond", [True, False])
def test_planks_are_whole_and_end_at_a_joint(bond, upright):
    texture = laid(bond, upright)
    assert texture.choices["shapes"] == "planks"
    picture = texture.render(700, (-90, 5000))
    assert flawed(picture.swapaxes(0, 1) if upright else picture) == 0


def test_taken_for_grain_they_would_break():
    assert flawed(laid(False, shapes="grain").render(700)) > 0.1


@pytest.mark.parametrize("options", [{"tile": (500, 320)}, {"flips": True}])
def test_they_stay_whole_in_a_tile_and_when_mirrored(options):
    assert flawed(laid(False, **options).render(700, (200, 100))) == 0


def test_a_bond_is_kept():
    grey = laid().render(512).mean(2)
    first = int(grey.mean(1)[:WIDTH].argmin()) + WIDTH // 2
    ends = [row.reshape(4, 128).mean(0).argmin() for row in grey[first::WIDTH]]
    assert (np.abs(np.abs(np.diff(ends)) - 64) <= JOINT).all()


@pytest.mark.parametrize("tile", [(0, 0), (300, 160)])
def test_any_window_on_numpy_equals_the_crop_on_opengl(tile):
    texture, (x, y) = laid(False, tile=tile), (-(1 << 30), 70001)
    whole = texture.render((420, 230), (x, y))
    part = texture.replace(backend="cpu").render((150, 90), (x + 201, y + 133))
    assert_array_equal(part, whole[133:223, 201:351])


def test_asking_for_planks_where_there_are_none_names_the_way_out():
    with pytest.raises(InputError, match=r"`shapes`.*lines"):
        Texture(asset("moss"), shapes="planks").render(8)


@pytest.mark.parametrize("bond", [True, False])
def test_a_plank_seldom_recurs_within_a_few_courses(bond):
    coords = laid(bond).coords(1024)
    x, y = np.moveaxis(coords[int(coords[:WIDTH, 0, 1].argmin()) + WIDTH // 2 :: WIDTH], 2, 0)
    near = [
        (y[n:] // WIDTH == y[:-n] // WIDTH) & (np.abs(x[n:] - x[:-n]) < 40) for n in (1, 2, 3, 4)
    ]
    assert sum(one.mean() for one in near) < 0.005
