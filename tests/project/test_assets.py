import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.samples import effort
from texsynth_gl.files.read import read_picture
from texsynth_gl.image.picture import to_unit

ROOT = Path(__file__).parents[2]
TILEABLE = ["cells", "leaves", "terrain"]
OTHERS = ["bricks", "moss", "pebbles", "planks"]


def load(name, folder=ROOT / "assets"):
    return read_picture(folder / f"{name}.png").pixels


@pytest.mark.parametrize("name", TILEABLE + OTHERS)
def test_only_the_tileable_samples_continue_across_their_edges(name):
    pixels = to_unit(load(name))
    assert pixels.shape[:2] == (256, 256)
    steps = [np.abs(pixels - np.roll(pixels, 1, axis)).mean(axis=(1 - axis, 2)) for axis in (0, 1)]
    seam = max(step[0] / step[1:].mean() for step in steps)
    assert (seam < 1.3) == (name in TILEABLE), seam


@pytest.mark.parametrize("name", ["terrain", "maps/pebbles_height"])
def test_heights_use_their_16_bits(name):
    assert load(name).shape[2] == 1
    assert len(np.unique(load(name))) > 10_000


def test_the_normals_are_those_of_the_height_with_y_up():
    down, right = np.gradient(to_unit(load("maps/pebbles_height"))[..., 0])
    normals = to_unit(load("maps/pebbles_normal"))
    assert np.corrcoef(normals[..., 0].ravel(), -right.ravel())[0, 1] > 0.7
    assert np.corrcoef(normals[..., 1].ravel(), down.ravel())[0, 1] > 0.7


@pytest.mark.long
def test_the_tool_paints_what_is_shipped(tmp_path):
    names = effort(["bricks"], ["bricks", "cells"])
    tool = [sys.executable, ROOT / "tools/make_assets.py", *names, "--folder", tmp_path]
    subprocess.run(tool, check=True, capture_output=True)
    for name in names:
        # The last bit of an FFT can differ between processors, and tip a rounding.
        np.testing.assert_allclose(load(name, tmp_path), load(name), atol=1)
