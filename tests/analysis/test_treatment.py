"""What is done to a photo before its analysis: its rim, its light and its wrap."""

import numpy as np
import pytest

from tests.samples import asset, clouds
from texsynth_gl import Texture
from texsynth_gl.analysis.treatment import treated
from texsynth_gl.material.images import Images
from texsynth_gl.material.material import Material
from texsynth_gl.settings import Settings

PHOTO = asset("moss")[10:138, 20:180]
Y, X = np.indices((128, 160, 1))[:2]
INWARDS = np.minimum(np.minimum(Y, Y[::-1]), np.minimum(X, X[:, ::-1]))


def treat(pixels, **settings):
    return treated(Material(Images().changed({"exemplar": pixels}), Settings(**settings)))


@pytest.mark.parametrize(
    ("framed", "depths"),
    [
        (np.where(INWARDS < 1, 255, PHOTO), (1, 3)),
        (np.where(INWARDS < 9, 0, PHOTO), (9, 11)),
        ((PHOTO * np.clip(INWARDS / 10, 0, 1)).astype(np.uint8), (6, 12)),
    ],
)
def test_a_frame_is_found_and_not_taken_for_tiling(framed, depths):
    material, wrap = treat(framed)
    assert wrap == (False, False)
    assert all(depths[0] <= depth <= depths[1] for depth in material.treatment.rim)
    assert treat(framed, wrap="both")[0].inside is None


def test_a_frame_is_never_copied():
    texture = Texture(np.where(INWARDS < 6, 255, PHOTO), backend="cpu")
    assert (texture.render(256).min(2) < 240).all()


def test_blank_margins_of_unlike_shades_do_not_tile():
    print_ = np.where((X > 12) & (X < 148), PHOTO, 140 + X // 4 + Y // 5)
    assert treat(print_.astype(np.uint8))[1] == (False, False)


def test_joints_along_the_borders_are_no_frame():
    y, x = np.indices((128, 128, 1))[:2]
    floor = np.where(((y + 2) % 64 < 4) | ((x + 2) % 64 < 4), 10, 100 + clouds(128, 128) // 3)
    assert treat(floor.astype(np.uint8))[0].inside is None


def test_a_picture_that_tiles_still_does_once_it_is_flattened():
    y, x = np.indices((256, 256, 1))[:2] * (2 * np.pi / 256)
    lit = asset("leaves") * (0.7 + 0.15 * np.sin(x + 1) + 0.15 * np.sin(2 * y))
    material, wrap = treat(lit.astype(np.uint8), flatten=True)
    gain = material.layer(None).first.mean(2) / lit.mean(2)
    assert wrap == (True, True) and np.ptp(gain.mean(0)) > 0.3
    for rows in gain, gain.T:
        assert np.abs((rows[0] - rows[-1]).reshape(8, -1).mean(1)).max() < 0.04


def test_the_broad_shapes_of_a_smooth_tile_are_kept():
    assert not treat(asset("terrain")[..., [0, 0, 0]])[0].flattened


def test_what_labels_tell_apart_is_not_evened_out():
    lit = (asset("moss") * np.linspace(0.3, 1, 256)[:, None]).astype(np.uint8)
    labels = np.repeat(np.uint8([[(255, 0, 0), (0, 0, 255)]]), 128, 1).repeat(256, 0)
    assert Texture(lit).choices["flatten"]
    assert not Texture(lit, labels=labels, target_labels=labels[:, ::-1]).choices["flatten"]
