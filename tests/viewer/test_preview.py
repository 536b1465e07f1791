"""The material preview, against what is known of light."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.material.made import MAPS, NORMALS, VECTORS
from tests.viewer.showing import frame, shown
from texsynth_gl import Reroll, Texture
from texsynth_gl.engine.gl import contexts
from texsynth_gl.image.picture import Picture, to_linear
from texsynth_gl.viewer.views import sky
from texsynth_gl.viewer.views.camera import Camera
from texsynth_gl.viewer.views.canvas import Canvas
from texsynth_gl.viewer.views.shading import MapChannel, ViewShading, parts

LIT, BALL = ViewShading("material", bumps="none"), ViewShading("solid", bumps="none")
# So faint a pattern that it is one colour to the light.
GREY = MAPS["color"] // 64 + 150


@pytest.fixture(scope="module")
def canvas():
    context = contexts.create()
    with context:
        yield Canvas(context)
    context.release()


def material(colours=GREY, **maps):
    """Repeated plainly, so that 0,0 shows the maps themselves. A number is a constant map."""
    maps = {
        name: np.full((96, 96, 1), m, np.uint8) if np.isscalar(m) else m for name, m in maps.items()
    }
    roles = {name: name.replace("_", "-") for name in maps}
    return Texture(colours, maps=maps, roles=roles, randomness=0, wrap="both", flatten=False)


def test_the_sky_makes_and_loses_no_light():
    bands = sky.light().bands
    areas = np.sin((np.arange(bands.shape[1]) + 0.5) * np.pi / bands.shape[1])[:, None]
    totals = (bands.mean(2) * areas).sum(1)
    assert_allclose(totals, np.broadcast_to(totals[0], totals.shape), rtol=0.01)
    mirrored = sky.response().sum(2)
    assert_allclose(mirrored[0, 2:], 1, atol=0.01)
    assert mirrored[-1, -1] == pytest.approx(1 - np.log(2), abs=0.03)  # GGX's, at its roughest


def test_level_matte_ground_keeps_its_colour_and_occlusion_spares_the_sun(canvas):
    texture = material()
    assert_allclose(shown(canvas, texture, LIT), texture.render(96), atol=4)
    share = to_linear(shown(canvas, material(ao=0), LIT) / 255) / to_linear(GREY / 255)
    assert share.mean() == pytest.approx(1 - sky.light().bands[-1, 0].mean(), abs=0.03)
    glowing = shown(canvas, material(emission=np.full((96, 96, 3), (255, 0, 0), np.uint8)), LIT)
    assert glowing[..., 0].min() > 235 and glowing[..., 1].max() < 160


def test_a_polished_ball_has_a_highlight_and_metal_mirrors_the_dark_ground(canvas):
    matte, polished, metal = (
        shown(canvas, material(roughness=roughness, metallic=metallic), BALL)[..., 1]
        for roughness, metallic in ((255, 0), (60, 0), (60, 255))
    )
    assert polished.max() > 245 and matte.max() < 200
    row, column = np.unravel_index(polished.argmax(), polished.shape)
    assert row < 48 and column < 48
    assert metal[56:66, 36:60].mean() < 0.7 * polished[56:66, 36:60].mean()


def test_bumps_face_the_light_however_the_maps_are_stored(canvas):
    shading = ViewShading("material", light=90)
    rough = {"roughness": MAPS["roughness"], "metallic": MAPS["metallic"], "ao": MAPS["ao"]}
    wanted = shown(canvas, material(normal_gl=MAPS["normal-gl"], **rough), shading)
    for maps in (
        {"normal_dx": MAPS["normal-dx"], "orm": MAPS["orm"]},
        {"normal_gl": NORMALS["two channels"][0], "mask": MAPS["mask"]},
    ):
        assert_allclose(shown(canvas, material(**maps), shading), wanted, atol=8)  # in a glint
    for maps in ({"normal_gl": MAPS["normal-gl"]}, {"height": MAPS["height"]}):
        for light, axis in ((0, 0), (90, 1)):
            picture = shown(canvas, material(**maps), ViewShading("material", light=light))
            assert np.corrcoef(picture[..., 1].ravel(), VECTORS[..., axis].ravel())[0, 1] > 0.8


def test_heights_displace_a_plane_and_a_channel_is_shown_alone(canvas):
    def top_edge(height):
        picture = shown(
            canvas, material(height=height), ViewShading("solid", solid="plane", depth=2)
        )
        return (picture[:, 48] != picture[0, 0]).any(1).argmax()

    assert top_edge(255) < top_edge(0) - 3
    packed = material(orm=MAPS["orm"])
    assert parts(packed) == [
        MapChannel(),
        MapChannel("orm"),
        *(MapChannel("orm", n) for n in range(3)),
    ]
    alone = shown(canvas, packed, ViewShading(part=MapChannel("orm", 2)))
    assert_array_equal(alone, packed.render(96, map="orm")[..., [2, 2, 2]])
    on_ball = shown(canvas, material(roughness=77), ViewShading("solid", MapChannel("roughness")))
    assert_array_equal(on_ball[24:72, 24:72], 77)


def test_linear_light_is_curved_for_the_screen(canvas):
    linear = Picture(to_linear(GREY / 255).astype(np.float32), "grey.exr", linear=True)
    assert_allclose(shown(canvas, material(linear), ViewShading()), GREY, atol=1)


@pytest.mark.parametrize("shading", [ViewShading(), LIT])
def test_a_redone_spot_is_whole_in_the_first_frame_after_it(canvas, shading):
    texture = Texture(MAPS["color"])
    redone = texture.replace(rerolls=[Reroll((60, 200), 24)])
    wanted = shown(canvas, redone, shading, 256)
    shown(canvas, texture, shading, 256, (0, 0))
    assert (shown(canvas, texture, shading, 256) != wanted).any()
    picture = frame(canvas, redone, shading, Camera((128, 128), 1.0, (256, 256)))
    assert canvas.progress < 0.1
    assert_array_equal(picture, wanted)
