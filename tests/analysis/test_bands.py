import numpy as np
import pytest

from tests.samples import asset, box_mask, clouds
from texsynth_gl import Texture


def trim(length):
    strip = clouds(length, 64)
    strip[:8], strip[30:34], strip[-8:] = 13, (200, 150, 25), 230
    return strip


@pytest.mark.parametrize("length", [100, 600])
@pytest.mark.parametrize("upright", [False, True])
def test_a_longer_trim_keeps_its_edges(length, upright):
    if upright:
        pixels = Texture(trim(length).swapaxes(0, 1)).render((64, 900)).swapaxes(0, 1)
    else:
        pixels = Texture(trim(length)).render((900, 64))
    rows = np.r_[:8, 30:34, 56:64]
    assert np.abs(pixels[rows] - trim(900)[rows].astype(int)).mean((1, 2)).max() < 3
    assert (pixels[:, :length] != trim(length)).any()


def test_a_sheet_of_several_materials_keeps_each_in_its_rows():
    sheet = np.concatenate([asset("moss")[:70], asset("bricks")[:110], asset("pebbles")[:60] // 2])
    rows = Texture(sheet).coords((700, 240))[..., 1]
    assert (rows == np.arange(240)[:, None]).mean() > 0.97


def test_an_ornament_keeps_its_spacing_along_a_trim():
    strip = trim(400)
    strip[10:26, np.arange(400) % 30 < 12] = 250
    steps = sorted(np.abs(Texture(strip).choices["lattice_steps"]).tolist())
    np.testing.assert_allclose(steps, [(0, 64), (30, 0)], atol=0.3)


def test_strips_of_ordinary_textures_are_no_trims():
    assert Texture(asset("moss")[:48]).choices["lattice_steps"] == ()
    assert np.abs(Texture(asset("bricks")[:112]).choices["lattice_steps"])[:, 1].max() < 60
    lit = clouds(256, 64) * np.linspace(0.2, 1, 64)[:, None, None]
    assert Texture(lit.astype(np.uint8)).choices["lattice_steps"] == ()


def uneven_wall(size):
    """Bricks in courses of 8 to 10 pixels, and which rows are bed joints."""
    rng = np.random.default_rng(0)
    wall, joints, top = np.full((size, size), 180.0), np.zeros(size, bool), 0
    while top < size:
        tall, left = rng.choice([8, 9, 9, 10]), -rng.integers(20)
        while left < size:
            right = left + rng.choice([13, 26, 26])
            wall[top + 2 : top + tall, max(left + 2, 0) : max(right, 0)] = rng.uniform(45, 90)
            left = right
        joints[top : top + 2] = True
        top += tall
    return (wall + rng.normal(0, 5, wall.shape)).astype(np.uint8), joints


@pytest.mark.parametrize(
    ("size", "holes"),
    [
        (300, [(80, 70, 130, 140)]),
        (900, [(431, 517, 90, 100)]),
        (1100, [(700, 817, 90, 90), (160, 233, 80, 80)]),
    ],
)
def test_uneven_courses_carry_on_through_holes(size, holes):
    wall, joints = uneven_wall(size)
    known = np.minimum.reduce([box_mask((size, size), *hole) for hole in holes])
    mortar = Texture(wall & known, inpaint=known).render()[..., 0] > 135
    assert mortar[(known == 0) & joints[:, None]].mean() > 0.95
    assert mortar[(known == 0) & ~joints[:, None]].mean() < 0.15


def test_a_hole_that_takes_whole_courses_is_filled_from_others():
    known = box_mask((256, 256), 0, 100, 256, 50)
    assert Texture(asset("planks"), inpaint=known).choices["lattice_steps"] == ()


@pytest.mark.parametrize("size", [256, 900])
def test_a_regular_bond_carries_on_through_a_hole(size):
    y, x = np.indices((size, size))
    joints = (y % 17 < 3) | ((x + y // 17 % 2 * 21) % 42 < 3)
    wall = np.where(joints, 190, 60).astype(np.uint8) + clouds(size, size, 1)[..., 0] // 6
    known = box_mask((size, size), size // 2 - 50, size // 2 - 37, 100, 90)
    mortar = Texture(wall & known, inpaint=known).render()[..., 0] > 135
    assert (mortar == joints)[known == 0].mean() > 0.95


def test_a_band_of_bold_courses_gives_a_trim_no_lattice_of_its_own():
    sheet = np.concatenate(
        [asset("moss")[:64] // 2, 100 + clouds(256, 64) // 3, clouds(256, 96) // 4]
    )
    sheet[128:192][np.arange(64) % 8 < 2] = 230
    assert np.abs(Texture(sheet).choices["lattice_steps"])[:, 1].max() == pytest.approx(224)
