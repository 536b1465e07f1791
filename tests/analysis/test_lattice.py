import numpy as np
import pytest
from PIL import Image
from skimage import data

from tests.samples import asset, clouds, texture
from texsynth_gl import InputError, Texture


def dots(a, b, size=240):
    """Spots on the lattice with steps a and b, over noise."""
    y, x = np.indices((size, size))
    turns = np.stack([x, y], -1) @ np.linalg.inv(np.array([a, b]))
    offset = (turns - np.rint(turns)) @ np.array([a, b])
    spots = np.exp(-(offset**2).sum(-1) / 30)
    return np.rint(spots * 170 + clouds(size, size, 1)[..., 0] / 3).astype(np.uint8)


def same_lattice(found, expected):
    change = np.array(found) @ np.linalg.inv(np.array(expected))
    return np.abs(change - np.rint(change)).max() < 0.02 and round(abs(np.linalg.det(change))) == 1


@pytest.mark.parametrize(
    "steps",
    [
        ((30, 0), (0, 24)),
        ((27.4, 0), (0, 33.7)),
        ((31.3, 4.2), (11.6, 26.5)),
        ((52.5, 0), (26.2, 19.3)),
    ],
)
def test_square_fractional_and_skewed_lattices_are_found(steps):
    assert same_lattice(Texture(dots(*steps)).choices["lattice_steps"], steps)


def test_running_bond_is_told_from_stacked_bricks():
    assert same_lattice(texture("bricks").choices["lattice_steps"], ((70.6, 0), (35.3, 27.7)))


@pytest.mark.parametrize("angle", [0, 90, 12])
def test_planks_repeat_in_one_direction_only(angle):
    turned = Image.fromarray(asset("planks")).rotate(angle, Image.Resampling.BICUBIC)
    (step,) = Texture(turned.crop((24, 24, 232, 232))).choices["lattice_steps"]
    expected = 36.5 * np.array([np.sin(np.radians(angle)), np.cos(np.radians(angle))])
    np.testing.assert_allclose(np.abs(step), expected, atol=0.5)


def test_lines_of_text_are_found():
    (step,) = Texture(data.page()[:, :256]).choices["lattice_steps"]
    assert 16.5 < abs(step[1]) < 18.5


@pytest.mark.parametrize(
    "name", ["pebbles", "cells", "moss", "leaves", "terrain", "grass", "gravel"]
)
def test_irregular_textures_have_none(name):
    image = getattr(data, name)()[:256, :256] if name in ("grass", "gravel") else asset(name)
    assert Texture(image).choices["lattice_steps"] == ()


def straightness(pixels):
    """How much of the picture's variance is the same all along each row."""
    grey = pixels.astype(float).mean(2)
    return grey.mean(1).var() / grey.var()


@pytest.mark.parametrize("name", ["bricks", "planks"])
@pytest.mark.parametrize("options", [{}, {"search": "walk"}, {"randomness": 0.8}, {"flips": True}])
def test_courses_run_straight_across_the_picture(name, options):
    wanted = straightness(asset(name))
    window = (2000, 300), (-(1 << 29), 1 << 29)
    assert straightness(texture(name, **options).render(*window)) > 0.55 * wanted
    assert straightness(texture(name, lattice="off", **options).render(*window)) < 0.4 * wanted


def test_a_given_lattice_quantises_every_move():
    noise = clouds(120, 120, wrap=True)
    coords = Texture(noise, lattice=(4, 3), randomness=0.7).coords(300)
    moves = coords - np.stack(np.meshgrid(np.arange(300), np.arange(300)), -1)
    assert (moves % (30, 40) == 0).all()
    assert len(np.unique(moves.reshape(-1, 2) % 120, axis=0)) > 8


def test_an_impossible_lattice_is_refused():
    with pytest.raises(InputError, match="from 1 to 20 across"):
        Texture(clouds(40, 40), lattice=(30, 2))


def test_joints_stay_level_between_planks_of_unequal_width():
    photo = 100 + clouds(256, 256, 1, octaves=0) // 4
    for joint in (20, 72, 125, 175, 224):
        photo[joint - 1 : joint + 2] = 10
    pixels = Texture(photo).render((1500, 400))[..., 0].astype(int)
    darkness = pixels[:-2] + pixels[1:-1] + pixels[2:]
    first = darkness[:51].mean(1).argmin()
    heights = np.array([darkness[y + 25 : y + 76].argmin(0) for y in range(first, 300, 51)])
    assert (np.abs(heights[:, 16:] - heights[:, :-16]) >= 2).mean() < 0.004


def herringbone(length, width, angle, size=320):
    """Planks `length` widths long, each of its own tone, turned by `angle` degrees."""
    rng = np.random.default_rng(0)
    y, x = np.indices((size, size)) + 0.5
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    i, u = np.divmod((x * cos + y * sin) / width, 1)
    j, v = np.divmod((y * cos - x * sin) / width, 1)
    stair = (i - j) % (2 * length)
    level = stair < length
    part = np.where(level, stair, 2 * length - 1 - stair)
    along, across = part + np.where(level, u, v), np.where(level, v, u)
    plank = ((i - part * level) * 37 + (j - part * ~level) * 11 + level).astype(int)
    inside = np.minimum.reduce([along, length - along, across, 1 - across]) * width
    grey = rng.uniform(140, 220, 997)[plank % 997] * (0.3 + 0.7 * np.clip(inside - 0.3, 0, 1))
    return np.rint(grey + rng.normal(0, 5, grey.shape)).astype(np.uint8)


@pytest.mark.parametrize(("length", "width"), [(2, 20), (3, 15), (4, 24), (6, 15)])
def test_a_herringbone_steps_by_whole_planks(length, width):
    steps = Texture(herringbone(length, width, 45)).choices["lattice_steps"]
    assert same_lattice(steps, np.diag([length, 1]) * width * 2**0.5)


def test_a_close_up_of_herringbone_keeps_its_spine():
    photo = herringbone(8, 44, 45, 800)[:440, 100:410]
    short, long = sorted(np.abs(Texture(photo).choices["lattice_steps"]).tolist())
    np.testing.assert_allclose(short, (0, 44 * 2**0.5), atol=1.5)
    assert long[0] > 200


def test_jpeg_blocks_on_a_plain_wall_are_no_lattice(tmp_path):
    wall = 120 + clouds(512, 512, 1, octaves=0) // 24 + clouds(512, 512, 1, octaves=3) // 24
    for quality in (30, 75):
        Image.fromarray(wall[..., 0]).save(tmp_path / "wall.jpg", quality=quality)
        assert Texture(tmp_path / "wall.jpg").choices["lattice_steps"] == ()


def test_the_drift_gives_every_joint_of_uneven_planks_one_phase():
    joints = np.array([18, 76, 119, 163, 224])
    photo = 100 + clouds(256, 256, 1, octaves=0) // 4
    photo[(joints[:, None] + [-1, 0, 1]).ravel()] = 10
    analysis = Texture(photo)._source.chain.analysis
    phases = analysis.phase(np.stack(np.meshgrid(np.arange(256), joints), -1))[..., 0]
    errors = (phases - phases[0, 0] + 0.5) % 1 - 0.5
    assert np.ptp(errors) * analysis.summary.lattice.period < 1
