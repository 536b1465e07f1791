"""What the analysis takes a picture for, and that a mild change of the picture doesn't alter it."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage, spatial

from tests.samples import asset, clouds
from texsynth_gl import Texture
from texsynth_gl.analysis.shapes.segmentation import Segmentation

Y, X = np.mgrid[:256, :256]


def choices(picture, **options):
    return Texture(picture, backend="cpu", **options).choices


def grainy(tones, grain=12):
    noise = clouds(*tones.shape[::-1], 3, np.float32, octaves=0, wrap=True) - 0.5
    return (tones[..., None] + grain * noise).clip(0, 255).astype(np.uint8)


def from_joints(apart):
    """How far each pixel lies from the joints between stones that are about so far apart."""
    grid = np.mgrid[0:256:apart, 0:256:apart].reshape(2, -1).T
    centres = grid + np.random.default_rng(3).uniform(0, apart, grid.shape)
    return np.diff(spatial.KDTree(centres).query(np.dstack([X, Y]), 2)[0])[..., 0] / 2


@pytest.mark.parametrize("side", [190, 358])
@pytest.mark.parametrize(("name", "kind"), [("pebbles", "heap"), ("cells", "joints")])
def test_a_resized_picture_keeps_its_kind(name, kind, side):
    resized = Image.fromarray(asset(name)).resize((side, side), Image.Resampling.LANCZOS)
    assert choices(resized)["shapes"] == kind


def test_soft_cells_are_cut_between_them_and_get_no_hard_edges():
    tones = ndimage.gaussian_filter(np.tanh(from_joints(26) / 3), 1.5) * 250
    texture = Texture(grainy(tones, 0), backend="gl")
    x, y = np.moveaxis(texture.coords(600), 2, 0)
    shown, seams = tones[y, x], np.diff(x, axis=1) != 1
    assert texture.choices["shapes"] == "joints"
    assert shown[:, 1:][seams].mean() < tones.mean()
    assert np.abs(np.diff(shown, axis=1))[seams].mean() < 0.75 * tones.std()  # closed: 0.9


def test_long_clouds_are_no_lines():
    streaks = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(256, 256)), (7, 22))
    tones = 128 + 30 * streaks / streaks.std()
    assert choices(grainy(tones, 25), flatten=False)["shapes"] == "grain"


def test_boards_that_lean_a_little_are_still_boards():
    turned = Image.fromarray(asset("planks")).rotate(3, Image.Resampling.BICUBIC)
    assert choices(turned.crop((9, 9, 247, 247)))["shapes"] == "lines"


def test_screws_are_not_the_ends_of_planks():
    y, x = np.mgrid[:512, :512]
    tones = np.where(y % 48 < 4, 60.0, 90)
    for across in 13, 24, 35:
        tones[np.hypot(x % 256 - 100, y % 48 - across - 2) < 1.1] = 130
    assert choices(grainy(tones[:480], 14))["shapes"] == "lines"


def test_a_grid_is_found_in_perspective():
    depth = 1 + 0.2 * (0.5 - Y / 256)
    x, y = (X - 128) * depth, (Y - 128) * depth
    u, v = (x + 0.6 * y) / 40 % 1, (y - 0.6 * x) / 34 % 1
    studs = np.hypot(u - 0.5, 2 * (v - 0.5)) < 0.3
    assert len(choices(grainy(110.0 + 70 * studs, 40))["lattice_steps"]) == 2


def test_the_hollows_of_a_height_map_are_joints_only_between_stones():
    colours, bumps = grainy(np.full((256, 256), 120.0), 60), clouds(256, 256, 1, octaves=3)
    stones = (np.tanh(from_joints(30) / 5) * 255).astype(np.uint8)
    assert choices(colours, maps={"height": stones}, match=["height"])["shapes"] == "joints"
    assert choices(colours, maps={"height": bumps}, match=["height"])["shapes"] == "grain"


@pytest.mark.parametrize("wrap", [(False, False), (True, False), (False, True), (True, True)])
def test_each_shape_has_an_id_of_its_own(wrap):
    solid = np.random.default_rng(5).random((40, 50)) < 0.45
    ids = Segmentation("things", passable=1.0 - solid[..., None]).ids(wrap, 99)[..., 0]
    # Among copies laid side by side, the middle one's shapes carry on as they do where it wraps.
    copies = 1 + 2 * wrap[1], 1 + 2 * wrap[0]
    parts = ndimage.label(np.tile(solid, copies))[0]
    laid = np.tile(ids, copies)
    assert ((ids > 0) == solid).all()
    assert len(np.unique([parts.ravel(), laid.ravel()], axis=1).T) == len(np.unique(parts))
    middle = parts[40 * wrap[1] :, 50 * wrap[0] :][:40, :50]
    areas = np.bincount(parts.ravel())[middle]
    assert (np.bincount(ids.ravel())[ids] == areas)[solid].all()
