"""The colour under a cut-out's clear pixels survives filtering, so engines draw no dark fringe."""

import numpy as np
import pytest

from tests.samples import BACKENDS, clouds
from texsynth_gl import Overlay, Texture
from texsynth_gl.image.picture import from_unit, to_unit
from texsynth_gl.image.resize import resize

SHOWN = clouds(64, 64, 1, np.float32, seed=1, octaves=3) > 0.5


def cut_out(channels, dtype):
    """No colour is darker than 0.5."""
    colours = 0.5 + 0.3 * clouds(64, 64, channels - 1, np.float32, octaves=2)
    return from_unit(np.dstack([colours, SHOWN.astype(np.float32)]), np.dtype(dtype))


def assert_padded(pixels):
    values = to_unit(pixels)
    clear = values[values[..., -1] == 0, :-1]
    # The filter rings where opacity is nearly 0, and a stray pixel takes its colour from there.
    assert len(clear) > 20 and np.mean((clear > 0.4) & (clear < 0.9)) > 0.99


@pytest.mark.parametrize(
    ("channels", "dtype"), [(4, np.uint8), (2, np.uint8), (4, np.uint16), (4, np.float32)]
)
@pytest.mark.parametrize(("scale", "level"), [(0.6, 0), (2, 0), (1, 1), (0.2, 0)])
def test_clear_pixels_keep_a_colour(channels, dtype, scale, level):
    textures = (Texture(cut_out(channels, dtype), scale=scale, backend=name) for name in BACKENDS)
    gl, cpu = (texture.render(64, level=level) for texture in textures)
    assert_padded(gl)
    np.testing.assert_allclose(gl, cpu, atol=1e-3)


def test_a_base_keeps_its_padding_beside_an_overlay():
    nowhere = Overlay(clouds(64, 64), amount=0)
    assert_padded(Texture(cut_out(4, np.uint8), scale=0.6, overlays=[nowhere]).render(64))


def test_what_is_hidden_still_has_no_say_in_what_is_shown():
    padded = cut_out(4, np.uint8)
    one, other = (resize(pixels, (40, 90), (False, False)) for pixels in (padded, padded * SHOWN))
    assert_padded(one)
    np.testing.assert_array_equal(one[one[..., 3] > 0], other[one[..., 3] > 0])
