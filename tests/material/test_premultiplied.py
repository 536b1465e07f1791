"""Colour that was saved multiplied by its opacity, in a file that can't say so."""

import numpy as np
import pytest

from tests.samples import clouds
from texsynth_gl import TexsynthWarning
from texsynth_gl.image.picture import from_unit, to_linear, to_srgb, to_unit
from texsynth_gl.material.images import Images

ALPHA = np.clip((28 - np.hypot(*np.mgrid[-32:32, -32:32])) / 12, 0, 1)[..., None]
COLOURS = 0.6 + 0.3 * to_unit(clouds(64, 64))


def stored(colours, dtype=np.uint8):
    return from_unit(np.dstack([colours, ALPHA]), np.dtype(dtype))


def read(pixels, **options):
    return Images().changed({"exemplar": pixels, **options})


def error(images):
    return np.abs(to_unit(images.exemplars[0].pixels[..., :3]) - COLOURS)[ALPHA[..., 0] > 0.2].max()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize(
    "colours", [COLOURS * ALPHA, to_srgb(to_linear(COLOURS) * ALPHA)], ids=["values", "light"]
)
def test_it_is_noticed_and_undone_just_once(colours, dtype):
    with pytest.warns(TexsynthWarning, match="`alpha` straight"):
        images = read(stored(colours, dtype))
    assert error(images) < 0.03
    assert error(images.changed({"alpha": "premultiplied"})) < 0.03
    assert error(read(stored(colours, dtype), alpha="premultiplied")) < 0.03


def test_the_option_overrules_the_pixels_either_way():
    pixels = stored(COLOURS * ALPHA)
    straight = read(pixels, alpha="straight")
    assert np.array_equal(straight.exemplars[0].pixels, pixels)
    divided = straight.changed({"alpha": "premultiplied"})
    assert error(divided) < 0.03
    assert np.array_equal(divided.changed({"alpha": "straight"}).exemplars[0].pixels, pixels)


@pytest.mark.parametrize(
    "colours",
    [COLOURS, COLOURS * (ALPHA > 0), COLOURS * (ALPHA == 1), 0 * COLOURS + 0.004, 0 * COLOURS],
    ids=["straight", "black where clear", "with a shadow", "dark", "black"],
)
def test_straight_colour_is_left_alone(colours):
    assert np.array_equal(read(stored(colours)).exemplars[0].pixels, stored(colours))
