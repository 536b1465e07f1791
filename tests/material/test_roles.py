"""Telling what a map holds from its pixels, and fitting its size."""

import numpy as np
import pytest

from tests.material.made import HEIGHT, MAPS, NORMALS, SIDE, directions, eight, encoded, noise
from tests.samples import asset
from texsynth_gl import InputError, TexsynthWarning
from texsynth_gl.material.images import Images

COLOUR = MAPS["color"]
RAMP = np.arange(SIDE)[:, None, None] + np.zeros((1, SIDE, 1))


def kind(pixels, name="x", exemplar=COLOUR, **options):
    images = Images().changed({"exemplar": exemplar, "maps": {name: pixels}, **options})
    return images.maps[name][0].kind


def colour_kind(pixels, **options):
    return Images().changed({"exemplar": pixels, **options}).exemplars[0].kind


@pytest.mark.parametrize("name", NORMALS)
@pytest.mark.parametrize("green_up", [True, False])
def test_normals_are_known_without_a_name(name, green_up):
    pixels, channels = NORMALS[name]
    pixels = pixels.copy()
    pixels[..., 1] = pixels[..., 1] if green_up else 255 - pixels[..., 1]
    found = kind(pixels)
    assert (found.role, "".join(found.channels), found.green_up) == ("normal", channels, green_up)


LOOKALIKES = {
    "lavender paint": eight((0.5, 0.5, 0.96) + (noise(1) - 0.5) * (0.15, 0.15, 0.05)),
    "sky": eight((0.42, 0.58, 0.95) + (noise(1) - 0.5) * (0.2, 0.15, 0.03)),
    "twill": eight((0.5, 0.5, 0.9) + np.sin((RAMP + RAMP.swapaxes(0, 1)) / 2) * (0.1, 0.1, 0.08)),
    "grey": MAPS["ao"].repeat(3, 2),
    "packed": MAPS["orm"],
    "missing data": np.where(noise(2) < 0.2, np.float32(-1e30), noise(1).repeat(4, 2)),
    "packed metal": MAPS["orm"] | np.uint8([0, 0, 255]),
    **{name: asset(name)[:SIDE, :SIDE] for name in ("bricks", "cells", "planks", "pebbles")},
}


@pytest.mark.filterwarnings("ignore:.*has no data")
@pytest.mark.parametrize("name", LOOKALIKES)
def test_nothing_else_is_taken_for_normals(name):
    assert kind(LOOKALIKES[name]).role == "data"
    assert colour_kind(LOOKALIKES[name]).role == "color"


def test_a_name_that_the_pixels_contradict_is_warned_of():
    with pytest.warns(TexsynthWarning, match="doesn't hold tangent-space normals"):
        assert kind(LOOKALIKES["grey"], "normal").role == "data"
    with pytest.warns(TexsynthWarning, match="named as OpenGL but its slopes look like DirectX"):
        assert kind(MAPS["normal-dx"], "NormalGL").green_up


@pytest.mark.parametrize("green_up", [True, False])
def test_grooves_get_their_convention_from_the_height_or_a_warning(green_up):
    height = np.sin(RAMP / 3).astype(np.float32) / 2 + 0.5
    grooves = encoded(directions(height, green_up, 3))
    assert kind(grooves, exemplar=height).green_up == green_up
    with pytest.warns(TexsynthWarning, match="which way green points"):
        kind(grooves)


CUT = eight((noise(7) - 0.45) * 60)
SOFT = eight((noise(7) - 0.5) * 4)


@pytest.mark.parametrize(
    ("pixels", "fourth"),
    [
        (np.dstack([COLOUR, CUT]), "opacity"),
        (np.dstack([COLOUR * (SOFT > 0), SOFT]), "opacity"),
        (np.dstack([COLOUR, CUT * 0 + 128]), "opacity"),
        (np.dstack([COLOUR, SOFT]), "data"),
        (np.dstack([COLOUR, eight(HEIGHT)]), "data"),
        (np.dstack([COLOUR, eight(noise(7, 0) * 0.6)]), "data"),
    ],
)
def test_opacity_is_told_from_data(pixels, fourth):
    assert colour_kind(pixels).channels[-1] == fourth
    for alpha in ("opacity", "data"):
        assert colour_kind(pixels, alpha=alpha).channels[-1] == alpha
        settled = Images().changed({"exemplar": pixels})
        assert settled.changed({"alpha": alpha}).exemplars[0].kind.channels[-1] == alpha


def test_a_map_has_opacity_only_if_it_is_cut_out():
    assert not kind(np.dstack([MAPS["orm"], CUT])).opacity
    assert not kind(MAPS["mask"], "MaskMap", alpha="opacity").opacity
    assert kind(np.dstack([MAPS["orm"] * (CUT > 0), CUT])).opacity
    assert kind(np.dstack([MAPS["orm"], CUT]), exemplar=np.dstack([COLOUR, CUT])).opacity


def test_data_in_alpha_does_not_sway_automatic_labels():
    plain, loaded = (
        Images().changed({"exemplar": pixels, "labels": "auto"}).one("labels").pixels
        for pixels in (COLOUR, np.dstack([COLOUR, SOFT]))
    )
    np.testing.assert_array_equal(loaded, plain)


def test_ids_are_known_by_name_or_by_their_few_values():
    assert kind(MAPS["data"], "wall_id").role == "id"
    assert kind(eight(np.floor(noise(3) * 5) / 5 * (1, 0.5, 0.2))).role == "id"
    assert kind(MAPS["opacity"]).role == "data"


@pytest.mark.parametrize("role", ["sample_mask", "inpaint", "labels", "source_randomness", "maps"])
def test_an_image_a_little_off_in_size_is_stretched(role):
    image = MAPS["opacity"][2:]
    with pytest.warns(TexsynthWarning, match="96×94, so it is stretched to the 96×96"):
        images = Images().changed(
            {"exemplar": COLOUR, role: {role: image} if role == "maps" else image}
        )
    assert {**images.roles, **images.maps}[role][0].size == (SIDE, SIDE)


@pytest.mark.parametrize("shape", [(1, 1), (4, 4), (16, 3)])
def test_a_constant_map_may_have_any_size(shape):
    images = Images().changed({"exemplar": COLOUR, "maps": {"metal": np.full(shape, 9, np.uint8)}})
    np.testing.assert_array_equal(images.maps["metal"][0].pixels, np.full((SIDE, SIDE, 1), 9))
    with pytest.raises(InputError, match="same proportions"):
        kind(MAPS["ao"][:4, :4])
