"""A map at another resolution shows the same place as the colours, however far from the origin."""

import numpy as np
import pytest

from tests.samples import BACKENDS, clouds, look_up, resized
from texsynth_gl import Overlay, Texture

SIDE = 96
PHOTO = clouds(SIDE, SIDE, 1, octaves=3, wrap=True)[..., 0]
FAR = 999_999_996  # a whole number of pixels in every map below


def material(side, photo=PHOTO, **options):
    maps = {"copy": resized(photo, side, side)}
    return Texture(np.dstack([photo] * 3), maps=maps, derive=False, **options)


def likeness(texture, origin, level=0):
    """The correlation of the map with the colours, which show the same picture. It is near 0 when
    they are out of step."""
    colours, copy = (texture.render(48, origin, level=level, map=name) for name in (None, "copy"))
    one, other = (resized(pixels[..., 0].copy(), 16, 16).ravel() for pixels in (colours, copy))
    return np.corrcoef(one, other)[0, 1]


@pytest.mark.parametrize(
    ("side", "level", "options"),
    [
        (48, 0, {"tile": (133, 101)}),
        (48, 0, {"tile": (133, 0), "scale": 1.3}),
        (144, 0, {"tile": (133, 101), "scale": 0.7}),
        (48, 1, {"tile": (134, 101)}),
        (192, 1, {"tile": (133, 101)}),
        (32, 0, {}),  # a third is no whole number of 65536ths
        (80, 1, {"scale": 0.7}),
    ],
)
def test_a_map_stays_in_step_with_the_colours(side, level, options):
    texture = material(side, **options)
    for origin in (0, 0), (3000, -3000), (-FAR >> 3 << 2, FAR >> 3 << 2):
        assert likeness(texture, origin, level) > 0.8, origin


def test_an_overlay_stays_in_step_too():
    over = Overlay(material(48, clouds(SIDE, SIDE, 1, seed=1, octaves=3)[..., 0]), scale=1.3)
    texture = material(48, tile=(133, 101), overlays=[over])
    for origin in (3000, -3000), (FAR, FAR):
        assert likeness(texture, origin) > 0.8, origin


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_repeat_starts_at_the_pixel_nearest_to_that_of_the_colours(backend):
    texture = material(48, tile=(133, 133), backend=backend)
    first = texture.render((133, 8), map="copy")
    assert first.shape[1] == 67
    row = texture.render((4 * 133, 8), (-2 * 133, 0), map="copy")
    np.testing.assert_array_equal(row, np.hstack([first, first[:, :66]] * 2))
    points = [(x, 2) for x in range(-133, 133, 7)]
    np.testing.assert_array_equal(texture.sample(points, map="copy"), row[2, ::7])


def test_coordinates_stay_in_step_with_scaled_colours():
    texture = material(48, scale=0.7)
    shown = look_up(PHOTO, texture.coords(48, (FAR >> 1, 0)))
    colours = texture.render(48, (FAR >> 1, 0))[..., 0]
    assert np.corrcoef(shown.ravel(), colours.ravel())[0, 1] > 0.8


@pytest.mark.parametrize(("scale", "level"), [(2, 1), (16, 4), (4, 3)])
def test_a_level_of_an_enlarged_texture_is_the_plain_texture_at_that_size(scale, level):
    plain = material(48).render(48, level=level - round(np.log2(scale)))
    np.testing.assert_array_equal(material(48, scale=scale).render(48, level=level), plain)
