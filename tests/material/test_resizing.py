"""Scaling and mipmap levels keep light, range and cover."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.export.test_light import CONTRASTY, COPY, CUT_OUTS, PHOTO, SMOOTH, light
from texsynth_gl import Texture
from texsynth_gl.files import profiles
from texsynth_gl.image.picture import Picture


@pytest.mark.parametrize("level", [1, 3, 5])
def test_a_smaller_texture_has_the_same_light(level):
    made, side = Texture(CONTRASTY, **COPY), 128 >> level
    for pixels in (made.render(side, level=level), made.replace(scale=0.5**level).render(side)):
        assert_allclose(light(pixels), light(CONTRASTY), rtol=0.04)


@pytest.mark.parametrize("scale", [0.3, 0.5, 2])
def test_a_bright_spot_gets_no_ring(scale):
    sky = (0.02 + PHOTO / 5000 + 500 * (SMOOTH > 0.8)).astype(np.float32)
    pixels = Texture(sky, scale=scale, **COPY).render()
    assert sky.min() <= pixels.min() and pixels.max() <= sky.max()


@pytest.mark.parametrize("shape", CUT_OUTS)
def test_a_cut_out_keeps_its_cover_at_other_levels(shape):
    made = Texture(PHOTO, maps={"opacity": CUT_OUTS[shape] * np.uint8(255)}, **COPY)
    for level in (1, 2, 3):
        shown = made.render(64 >> level, level=level, map="opacity") > 127
        assert abs(shown.mean() - CUT_OUTS[shape].mean()) < 0.05


def test_exemplars_in_two_colour_spaces_are_mixed_in_one():
    wide = Picture((PHOTO // 64 + (180, 80, 60)).astype("u1"), "wide", profiles.coded(3, 12, 13))
    plain = (PHOTO // 64 + (194, 73, 52)).astype("u1")
    assert_allclose(
        Texture([wide, plain], backend="cpu").render(128),
        plain.mean((0, 1)) + np.zeros((128, 128, 3)),
        atol=6,
    )
