"""Which channel of a picture is the mask, for every option that takes one."""

import numpy as np
import pytest
from PIL import Image

from tests.cli.conftest import command, folder  # noqa: F401
from tests.samples import clouds
from texsynth_gl import InputError, TexsynthWarning
from texsynth_gl.image.colours import grey_bytes, mask_bytes
from texsynth_gl.material.images import Images
from texsynth_gl.material.masks import MASK_ROLES, channels_to_offer, read_mask

SPLAT = np.tile(np.eye(4, dtype=np.uint8).repeat(8, 0) * 255, (32, 1, 1))  # a stripe for each


def saved(path, pixels):
    Image.fromarray(pixels).save(path)
    return path


def grey(source):
    return grey_bytes(read_mask(source).pixels)[..., 0]


@pytest.mark.parametrize("suffix", ["png", "tga", "tif"])
def test_a_path_may_name_a_channel(tmp_path, suffix):
    path = saved(tmp_path / f"splat.{suffix}", SPLAT)
    for index, channel in enumerate(["red", "green", "blue", "alpha"]):
        assert np.array_equal(grey(f"{path}:{channel}"), SPLAT[..., index])


@pytest.mark.parametrize("role", MASK_ROLES)
def test_every_kind_of_mask_is_read_alike(tmp_path, role):
    path, photo = saved(tmp_path / "splat.png", SPLAT), {"exemplar": clouds(32, 32)}
    mask = Images().changed(photo | {role: f"{path}:green"}).one(role)
    assert np.array_equal(mask.pixels[..., 0], SPLAT[..., 1])
    with pytest.warns(TexsynthWarning, match="splat.png:red"):
        Images().changed(photo | {role: path})


@pytest.mark.parametrize("channel", range(3))
@pytest.mark.parametrize("fourth", [None, 0, 255])
def test_the_only_channel_in_use_is_the_mask(tmp_path, channel, fourth):
    pixels = SPLAT * (np.arange(4) == channel)
    pixels[..., 3] = fourth or 0
    path = saved(tmp_path / "one.png", pixels[..., :3] if fourth is None else pixels)
    assert np.array_equal(grey(path), SPLAT[..., channel])
    assert not channels_to_offer(path)


@pytest.mark.parametrize("used", [(1, 1, 1, 1), (1, 1, 1, 0), (1, 1, 0, 0), (1, 0, 0, 1)])
def test_channels_that_differ_get_a_warning_unless_grey_is_named(tmp_path, used):
    path = saved(tmp_path / "splat.png", SPLAT * np.uint8(used))
    with pytest.warns(TexsynthWarning, match="channels of the mask"):
        unnamed = grey(path)
    assert np.array_equal(grey(f"{path}:grey"), unnamed)
    assert unnamed.min() < 255
    assert channels_to_offer(path) == ("red", "green", "blue", "alpha", "grey")


def test_a_grey_mask_shows_through_an_empty_fourth_channel():
    assert np.array_equal(grey(SPLAT[..., [0, 0, 0, 0]] * np.uint8([1, 1, 1, 0])), SPLAT[..., 0])


def test_ones_alone_are_white_with_a_warning():
    with pytest.warns(TexsynthWarning, match="1 everywhere"):
        assert mask_bytes(read_mask(np.ones((8, 8), np.uint8)).pixels).all()


def test_a_nearly_empty_channel_is_not_a_mask_of_zeros_and_ones(tmp_path):
    path = saved(tmp_path / "splat.png", SPLAT // np.uint8([1, 255, 1, 1]))
    assert not mask_bytes(read_mask(f"{path}:green").pixels).any()


def test_alpha_cannot_be_named_where_there_is_none(tmp_path):
    with pytest.raises(InputError, match="no alpha channel"):
        read_mask(f"{saved(tmp_path / 'splat.png', SPLAT[..., :3])}:alpha")


def test_the_file_of_a_named_channel_is_never_written_over(command):  # noqa: F811
    saved("splat.png", SPLAT)
    line = "render photo.png --size 32 --output-randomness splat.png:red -o splat.png"
    assert "splat.png" in command(line, status=2).err
