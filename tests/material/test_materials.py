"""Magnification, scale, mipmaps and maps."""

import numpy as np
import pytest

from tests.samples import BACKENDS, asset, clouds, look_up, resized, texture
from texsynth_gl import InputError, Stroke, Texture
from texsynth_gl.image.filters import shrink
from texsynth_gl.image.resize import Filtering, resize
from texsynth_gl.material.images import Images
from texsynth_gl.material.material import Material
from texsynth_gl.settings import validate

HEIGHT, NORMAL = asset("maps/pebbles_height"), asset("maps/pebbles_normal")


def lengths(pixels):
    return np.linalg.norm(pixels / np.iinfo(pixels.dtype).max * 2 - 1, axis=2)


def test_a_magnified_exemplar_keeps_every_pixel_inside_patches():
    grain = clouds(1003, 777, octaves=0) // 2 + resized(asset("pebbles"), 1003, 777) // 2
    made = Texture(grain, even_seams=False)
    assert made.choices["working_size"] == (251, 195)
    copied = (made.render(1200) == look_up(grain, made.coords(1200))).all(2)
    assert 0.85 < copied.mean() < 1


@pytest.mark.parametrize("scale", [0.5, 0.25, 0.125])
def test_a_smaller_scale_is_the_native_picture_filtered(scale):
    native = texture("pebbles").render(1024)
    side = int(1024 * scale)
    light = resize(native, (side, side), (False, False), Filtering(curved=True, faithful=True))
    error = texture("pebbles", scale=scale).render(side).astype(int) - light
    assert np.abs(error[3:-3, 3:-3]).mean() < (0.6 if scale >= 0.5 else 8)


def test_a_larger_scale_is_the_native_picture_interpolated():
    error = texture("pebbles", scale=2.5).render(500).astype(int) - resized(
        texture("pebbles").render(200), 500, 500
    )
    assert np.abs(error[9:-9, 9:-9]).mean() < 0.6


def test_a_small_scale_does_not_alias():
    lines = np.tile(np.array([0, 255], np.uint8), (64, 32))
    assert Texture(lines, scale=0.3, feather=True).render(64).std() < 8


@pytest.mark.parametrize("level", [1, 2, 3, 4])
def test_coarser_levels_serve_as_mipmaps(level):
    true = shrink(texture("leaves").render(1024, (-512, 0)), 1 << level)
    mip = texture("leaves").render(1024 >> level, (-512 >> level, 0), level=level)
    assert np.corrcoef(true.ravel(), mip.ravel())[0, 1] > 0.92


@pytest.mark.parametrize("backend", BACKENDS)
def test_maps_keep_their_depth_channels_and_low_bits(backend):
    deep, hdr = (
        clouds(256, 256, 1, np.uint16, octaves=0),
        clouds(256, 256, 2, np.float32) * (900, 1),
    )
    made = texture("pebbles").replace(
        maps={"deep": deep, "hdr": hdr, "same": asset("pebbles")}, backend=backend, even_seams=False
    )
    coords = made.coords(300)
    np.testing.assert_array_equal(made.render(300, map="same"), made.render(300))
    for name, source in (("deep", deep), ("hdr", hdr.astype(np.float32))):
        pixels = made.render(300, map=name)
        assert (pixels.dtype, pixels.shape[2]) == (source.dtype, source.shape[2])
        assert (pixels == look_up(source, coords)).all(2).mean() > 0.7


@pytest.mark.parametrize("side", [128, 171, 512])
@pytest.mark.parametrize("options", [{}, {"tile": (384, 384)}, {"turns": True}, {"scale": 0.5}])
def test_a_map_at_another_resolution_stays_aligned(side, options):
    soft = resized(resized(asset("pebbles"), 64, 64), 256, 256)
    made = Texture(soft, maps={"other": resized(soft, side, side)}, variation=0, **options)
    pixels = made.render(512, (256, -256), map="other")
    assert pixels.shape == (2 * side, 2 * side, 3)
    colours = resized(made.render(512, (256, -256)), 2 * side, 2 * side)

    def error(dx, dy):
        return np.abs(np.roll(pixels, (dy, dx), (0, 1)).astype(int) - colours).mean()

    assert error(0, 0) < 7  # a patch's shift is rounded to the map's own pixels
    assert error(0, 0) < min(error(1, 0), error(-1, 0), error(0, 1), error(0, -1))


@pytest.mark.parametrize("options", [{}, {"scale": 0.4}, {"flips": True, "turns": True}])
def test_normals_stay_unit_length(options):
    made = texture("pebbles").replace(maps={"normal": NORMAL}, **options)
    assert np.abs(lengths(made.render(400, map="normal")) - 1).max() < 0.015


@pytest.mark.parametrize("green_up", [True, False])
def test_normals_turn_with_their_piece(green_up):
    def slopes(height):
        down, across = np.gradient(height[..., 0].astype(float))
        return np.stack([-across, down if green_up else -down], -1)

    height = clouds(96, 96, 1, np.uint16, octaves=3)
    vectors = np.dstack([slopes(height) / 6000, np.ones((96, 96))])
    normal = np.rint((vectors / np.linalg.norm(vectors, axis=2, keepdims=True) + 1) * 127.5).astype(
        np.uint8
    )
    made = Texture(height, maps={"normal": normal}, flips=True, turns=True)
    assert made.roles["normal"] == ("normal-gl" if green_up else "normal-dx")
    found = made.render(500, map="normal")[..., :2] - 127.5
    assert np.corrcoef(found.ravel(), slopes(made.render(500)).ravel())[0, 1] > 0.85


def test_a_matched_map_joins_better():
    def roughness(**options):
        made = Texture(clouds(128, 128, octaves=2), maps={"h": height}, feather=False, **options)
        return np.abs(np.diff(made.render(500, map="h").astype(float), axis=1)).mean()

    height = clouds(128, 128, 1, seed=9, octaves=3)
    assert roughness(match=["h"]) < 0.92 * roughness()


@pytest.mark.parametrize("role", ["maps", "sample_mask", "source_randomness", "labels", "inpaint"])
def test_a_wrong_shape_names_both_files_and_sizes(role, tmp_path):
    from texsynth_gl.files.write import write_picture

    write_picture(tmp_path / "odd.png", HEIGHT[:100])
    value = {"odd": tmp_path / "odd.png"} if role == "maps" else tmp_path / "odd.png"
    with pytest.raises(InputError, match=r"odd\.png is 256×100 but .*pebbles\.png is 256×256"):
        texture("pebbles").replace(**{role: value})


def test_a_stroke_with_no_value_restores_what_was_under_the_others():
    mask, line = HEIGHT[..., 0] > np.median(HEIGHT), [(20, 20), (200, 90)]
    strokes = [Stroke("sample_mask", line, 30, 1), Stroke("sample_mask", line, 10, None)]
    images = Images().changed({"exemplar": asset("pebbles"), "sample_mask": mask})
    painted = Material(images, validate({"strokes": strokes})).painted("sample_mask")[0][..., 0] > 0
    np.testing.assert_array_equal(painted[50:60, 105:115], mask[50:60, 105:115])
    assert painted[70:80, 105:115].all()
    assert not mask[50:60, 105:115].all()
