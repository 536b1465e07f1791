"""Overlays in the exported GLSL, drawn beside `render`."""

import re

import numpy as np
import pytest

from tests.export.test_shader import described, drawing_of, example, score
from tests.samples import asset, asset_path, clouds
from texsynth_gl import Decal, InputError, Overlay, Texture
from tools.surfaces import Drawing, flat_view

SIZE = 256, 128
RAMP = np.tile(np.linspace(-60, 315, 256).clip(0, 255).astype(np.uint8), (128, 1))


@pytest.fixture(scope="module")
def stones():
    height = (asset("maps/pebbles_height") >> 8).astype(np.uint8)
    maps = {"normal": asset_path("maps/pebbles_normal"), "height": height, "ao": 128 + height // 2}
    return Texture(asset("pebbles"), maps=maps, tile=SIZE)


@pytest.fixture(scope="module")
def moss():
    return Texture(asset("moss"), maps={"height": clouds(256, 256, 1)})


def test_a_mask_blends_every_map_by_height(stones, moss, tmp_path):
    made = stones.replace(overlays=[Overlay(moss, RAMP)], origin=(40, -24))
    made.export_shader(tmp_path)
    assert score(example(tmp_path), made.render()) >= 42
    for name, own, least in (("height", "height", 42), ("overlay1_map", "overlay1", 32)):
        assert score(drawing_of(tmp_path, name), made.render(map=own)) >= least, name
    # Only at the edge do the normals differ, which a render bevels.
    normals = drawing_of(tmp_path, "normal").picture(SIZE, flat_view())[..., :3]
    assert np.median(np.abs(normals - made.render(map="normal").astype(int))) <= 1


@pytest.mark.parametrize(("scale", "least"), [(1, 42), (0.5, 39), (1.7, 40)])
def test_any_period_and_scale_draws_what_render_does(scale, least, stones, moss, tmp_path):
    made = stones.replace(tile=(333, 217), overlays=[Overlay(moss, scale=scale)])
    made.export_shader(tmp_path)
    assert score(example(tmp_path), made.render()) >= least


def test_an_overlay_ends_in_the_whole_stones_that_a_render_lays(stones, moss, tmp_path):
    made = moss.replace(tile=SIZE, overlays=[Overlay(stones, RAMP, whole=True)])
    made.export_shader(tmp_path)
    assert score(example(tmp_path), made.render()) >= 42


def test_splat_weights_leave_no_base(stones, moss, tmp_path):
    made = stones.replace(overlays=[Overlay(moss, 255 - RAMP), Overlay(moss, RAMP, seed=5)])
    made.export_shader(tmp_path)
    assert score(example(tmp_path), made.render()) >= 40
    weights = (drawing_of(tmp_path, f"overlay{n}_map").picture(SIZE, flat_view()) for n in (1, 2))
    assert sum(one[..., 0].astype(int) for one in weights).min() >= 253


def test_a_live_share_covers_as_a_mask_of_that_grey_would(stones, moss, tmp_path):
    above = Overlay(moss, amount=0.3, seed=5)  # it must follow how deeply the live one buries
    stones.replace(overlays=[Overlay(moss, live=True), above]).export_shader(tmp_path)
    source = (tmp_path / "example.frag").read_text("utf-8")
    for grey in (0, 60, 200, 255):
        drawing = Drawing(tmp_path, re.sub(r"\(uv, [\d.]+,", f"(uv, {grey / 255},", source))
        masked = Overlay(moss, np.full(SIZE[::-1], grey, np.uint8))
        assert score(drawing, stones.replace(overlays=[masked, above]).render()) >= 40, grey


def test_black_is_the_base_alone_and_white_the_overlay(stones, moss, tmp_path):
    stones.replace(overlays=[Overlay(moss, RAMP)]).export_shader(tmp_path)
    weight = drawing_of(tmp_path, "overlay1_map").picture(SIZE, flat_view())[..., 0]
    # An eighth of the period on each side joins the ramp's two ends.
    assert (weight[:, 33:40] == 0).all() and (weight[:, -40:-33] == 255).all()
    assert abs(weight[:, 0].mean() - weight[:, -1].mean()) < 32


def test_three_materials_take_under_sixteen_samplers(stones, moss, tmp_path):
    overlays = [
        Overlay(moss, amount=0.4),
        Overlay(moss, amount=1, hidden=True),
        Overlay(moss, amount=0.3, high_first=True),
    ]
    made = stones.replace(overlays=overlays)
    made.export_shader(tmp_path)
    assert len(described(tmp_path)["samplers"]) <= 14
    assert score(example(tmp_path), made.render()) >= 36


def test_an_overlay_keeps_its_own_scale_and_its_holes(stones, tmp_path):
    leaves = np.dstack([clouds(96, 96), 255 * (clouds(96, 96, 1, octaves=2) > 128)]).astype(
        np.uint8
    )
    overlay = Overlay(Texture(leaves, alpha="opacity"), amount=1, scale=2)
    made = stones.replace(overlays=[overlay], origin=(40, -24))
    made.export_shader(tmp_path)
    # The shader filters hard edges its own way, so the score is low even when it is right.
    unscaled = made.replace(overlays=[Overlay(overlay.material, amount=1)]).render()
    assert score(example(tmp_path), made.render()) >= 25 > 3 + score(example(tmp_path), unscaled)


def test_what_the_base_hides_does_not_darken_an_overlays_edge(tmp_path):
    pale = 255 - clouds(64, 64) // 8
    solid = clouds(64, 64, 1, octaves=3) > 128
    base = Texture(np.dstack([pale, np.full_like(pale[..., 0], 255)]) * solid, alpha="opacity")
    base.replace(tile=SIZE, overlays=[Overlay(pale, softness=1)]).export_shader(tmp_path)
    drawn = drawing_of(tmp_path, "color").picture(SIZE, flat_view())
    faint = (drawn[..., 3] > 40) & (drawn[..., 3] < 140)
    assert faint.any() and np.median(drawn[faint, :3]) > 200


def test_from_afar_an_overlay_keeps_its_share(stones, moss, tmp_path):
    made = stones.replace(overlays=[Overlay(moss, np.full((8, 8), 77, np.uint8))], canvas=SIZE)
    made.export_shader(tmp_path)
    far = drawing_of(tmp_path, "overlay1_map").picture((8, 4), flat_view())[..., 0]
    assert abs(far.mean() - 77) < 6


def test_a_mask_gives_the_period(stones, moss, tmp_path):
    stones.replace(tile=None, overlays=[Overlay(moss, RAMP[:64, :96])]).export_shader(tmp_path)
    assert described(tmp_path)["period"] == [96, 64]


def test_decals_are_refused(stones, tmp_path):
    with pytest.raises(InputError, match="decals"):
        stones.replace(decals=[Decal(clouds(16, 16), (9, 9))]).export_shader(tmp_path)
