"""A surface that is too vast for one index: each layer repeats within it."""

import numpy as np
import pytest

from tests.export.test_shader import described, drawing_of, example
from tests.samples import asset, clouds
from texsynth_gl import InputError, Overlay, Reroll, Texture
from texsynth_gl.export.shader.description import SamplerSpec, megabytes
from texsynth_gl.image.filters import shrink
from tools.surfaces import decibels, flat_view

EXTENT = 40_000
SIDE = 64


@pytest.fixture(scope="module")
def ground():
    return Texture(clouds(SIDE, SIDE), derive=False)


@pytest.fixture(scope="module")
def alone(ground, tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    ground.export_shader(folder, EXTENT)
    return folder


def test_up_close_it_is_a_short_tile_under_a_smooth_drift(ground, alone):
    held = described(alone)
    (width, height), (across, down) = held["tile"], held["repeats"]
    assert held["period"] == [EXTENT, EXTENT] and across * width == pytest.approx(EXTENT, rel=0.01)
    view = flat_view((3 / across, 5 / down), (96 / width / across, 96 / height / down))
    drawn = example(alone).picture((96, 96), view)[..., :3].astype(int)
    wanted = ground.replace(tile=(width, height)).render(96)
    assert decibels(np.diff(drawn, axis=1), np.diff(wanted.astype(int), axis=1)) >= 42


def test_from_afar_its_repeats_differ_as_a_render_varies(ground, alone):
    across, down = described(alone)["repeats"]
    drawing = example(alone)
    first, second = (
        drawing.picture((64, 64), flat_view((n / across, 0), (1 / across, 1 / down)))[..., :3]
        for n in (0, 1)
    )
    assert decibels(first, second) < 40
    # The spread of tone between squares of two exemplars, over 32 exemplars.
    span = 32 * SIDE / EXTENT
    drawn = drawing.picture((128, 128), flat_view((0, 0), (span, span)))[..., :3]
    ours, rendered = (
        shrink(one, 8).std((0, 1)).sum() for one in (drawn, ground.render(128, level=5))
    )
    assert 0.6 < ours / rendered < 1.6


def test_layers_repeat_apart_and_masks_span_the_whole(ground, tmp_path):
    mask = np.zeros((64, 64), np.uint8)
    mask[8:24, 40:56] = 255
    moss = Texture(asset("moss")[:SIDE, :SIDE], derive=False)
    overlays = [Overlay(moss, amount=0.3), Overlay(moss, mask)]
    ground.replace(overlays=overlays, canvas=(EXTENT, EXTENT)).export_shader(tmp_path, EXTENT)
    held = described(tmp_path)
    looks = held, *(look for look, _ in held["overlays"])
    assert len({look["repeats"][0] for look in looks}) == 3
    assert megabytes(SamplerSpec(**one) for one in held["samplers"].values()) <= 100
    weight = drawing_of(tmp_path, "overlay2_map").picture((64, 64), flat_view())[..., 0]
    assert weight[10:22, 42:54].min() == 255 and weight[28:].max() == weight[:, :36].max() == 0
    patchy = drawing_of(tmp_path, "overlay1_map")
    for span in (0.02, 0.4):
        share = patchy.picture((256, 256), flat_view((0, 0.5), (span, span)))[..., 0].mean() / 255
        assert share == pytest.approx(0.3, abs=0.05)


def test_what_is_steered_cannot_repeat_and_the_error_names_its_layer(ground, tmp_path):
    steered = ground.replace(rerolls=[Reroll((50, 50), 30)])
    with pytest.raises(InputError, match=r"overlay 1 is steered.*use at most \d+"):
        ground.replace(overlays=[Overlay(steered)]).export_shader(tmp_path / "out", 1 << 17)
    assert not list(tmp_path.iterdir())
