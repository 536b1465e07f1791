"""Curves go on colour alone, and a fourth channel of data harms nothing."""

import numpy as np
import OpenEXR
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from texsynth_gl.files.pixels import as_opacity
from texsynth_gl.files.profiles import linear_profile
from texsynth_gl.files.read import read_picture
from texsynth_gl.files.write import write_picture
from texsynth_gl.image.picture import to_unit

rounded = pytest.mark.filterwarnings("ignore:.*so they are rounded")

# The same three values, from both parts of the curve, and an alpha.
SRGB = np.array([[[5, 128, 188, 102]]], "u1")
LIGHT = np.array([[[0.0015176, 0.2158605, 0.5028865, 0.4]]], "f4")


@rounded
@pytest.mark.parametrize("suffix", ["png", "webp", "tga"])
@pytest.mark.parametrize("colour", ["linear", "srgb", None])
def test_linear_colour_gets_the_curve_and_alpha_and_data_do_not(tmp_path, suffix, colour):
    write_picture(tmp_path / f"a.{suffix}", LIGHT, colour=colour)
    picture = read_picture(tmp_path / f"a.{suffix}")
    assert not picture.linear
    expected = to_unit(SRGB) if colour == "linear" else LIGHT
    assert_allclose(to_unit(picture.pixels), expected, atol=0.5 / 255)


@pytest.mark.parametrize("channels", [[1], [1, 3], [0, 1, 2], [0, 1, 2, 3]])
@pytest.mark.parametrize("colour", ["linear", "srgb", None])
def test_exr_holds_linear_light(tmp_path, channels, colour):
    write_picture(tmp_path / "a.exr", SRGB[..., channels], colour=colour)
    picture = read_picture(tmp_path / "a.exr")
    assert picture.linear
    expected = LIGHT if colour == "srgb" else to_unit(SRGB)
    assert_allclose(picture.pixels, expected[..., channels], atol=1e-6)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("colour", ["linear", "srgb", None])
def test_float_tiff_keeps_its_numbers_and_says_what_they_are(tmp_path, noise, channels, colour):
    pixels = noise(channels, "float32") * 9
    write_picture(tmp_path / "a.tif", pixels, colour=colour)
    picture = read_picture(tmp_path / "a.tif")
    assert picture.linear == (colour == "linear")
    assert_array_equal(picture.pixels, pixels)


def test_float_tiff_from_a_renderer_is_linear_unless_its_profile_has_a_curve(tmp_path, srgb):
    path = tmp_path / "a.tif"
    for icc in (None, srgb):
        tifffile.imwrite(path, LIGHT[..., :3], photometric="rgb", software="Nuke", iccprofile=icc)
        assert read_picture(path).linear == (icc is None)
    assert not read_picture(LIGHT).linear


@rounded
def test_a_profile_is_kept_only_while_it_is_true(tmp_path, srgb):
    deep, icc = np.rint(LIGHT[..., :3] * 65535).astype("u2"), linear_profile(3)
    write_picture(tmp_path / "a.png", deep, icc, colour="linear")
    picture = read_picture(tmp_path / "a.png")
    assert (picture.linear, picture.icc, picture.pixels.tolist()) == (True, icc, deep.tolist())
    write_picture(tmp_path / "a.webp", deep, icc, colour="linear")
    picture = read_picture(tmp_path / "a.webp")
    assert (picture.icc, picture.pixels.tolist()) == (None, SRGB[..., :3].tolist())
    # Swapping the tags of red and green makes a profile that a curve can't stand in for.
    other = srgb.replace(b"rXYZ", b"?XYZ").replace(b"gXYZ", b"rXYZ").replace(b"?XYZ", b"gXYZ")
    write_picture(tmp_path / "a.exr", SRGB, other, colour="srgb")
    assert_allclose(read_picture(tmp_path / "a.exr").pixels, LIGHT[..., [1, 0, 2, 3]], atol=1e-3)


@pytest.mark.parametrize(
    ("suffix", "dtype"),
    [("png", "uint16"), ("tif", "uint8"), ("webp", "uint8"), ("tga", "uint8"), ("exr", "float32")],
)
def test_data_in_alpha_harms_no_channel(tmp_path, noise, suffix, dtype):
    path, pixels = tmp_path / f"a.{suffix}", noise(4, dtype)
    pixels[:6, :, 3] = 0
    write_picture(path, pixels, alpha_is_data=True)
    picture = read_picture(path, untouched=True)
    assert_array_equal(picture.pixels, pixels, strict=True)
    assert picture.alpha == ("extra" if suffix in ("tif", "exr") else "straight")


def test_an_untouched_read_leaves_the_division_for_later(tmp_path):
    stored = np.array([[[0.25, 0.5, 0.125, 0.5], [0.25, 0.5, 0.125, 0]]], "f4")
    OpenEXR.File({}, {"RGBA": stored}).write(str(tmp_path / "a.exr"))
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="rgb", extrasamples=["assocalpha"])
    for name in ("a.exr", "a.tif"):
        picture = read_picture(tmp_path / name, untouched=True)
        assert picture.alpha == "premultiplied"
        assert as_opacity(picture).pixels[0, 0].tolist() == [0.5, 1, 0.25, 0.5]
        assert_array_equal(picture.pixels, stored)
