"""Colour reaches an engine as it expects it, and mipmaps keep their light and their cover."""

import numpy as np
import pytest
from imagecodecs import cms_profile, cms_transform
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tests.samples import clouds, read
from texsynth_gl import Overlay, TexsynthWarning, Texture
from texsynth_gl.export import run
from texsynth_gl.files import profiles
from texsynth_gl.files.codecs import exr
from texsynth_gl.files.read import read_picture
from texsynth_gl.files.write import write_picture
from texsynth_gl.image.picture import from_unit, to_linear, to_unit

COPY = {"randomness": 0, "wrap": "both", "size": 64, "backend": "cpu"}
PHOTO = clouds(64, 64, wrap=True)
SMOOTH = clouds(64, 64, 1, np.float32, octaves=2, wrap=True)
CONTRASTY = (PHOTO // 8 + 200 * (SMOOTH > 0.5)).astype(np.uint8)
MESH = (np.arange(64) % 8 == 0) | (np.arange(64)[:, None] % 8 == 0)
CUT_OUTS = {"veins": np.abs(SMOOTH[..., 0] - 0.5) < 0.04, "mesh": MESH, "holes": ~MESH}


def light(pixels):
    return to_linear(to_unit(pixels)).mean()


@pytest.mark.parametrize("preset", ["gltf", "unreal"])
@pytest.mark.parametrize("space", ["linear", "P3"])
def test_a_preset_gets_plain_srgb(tmp_path, preset, space):
    stored, icc = from_unit(to_linear(to_unit(PHOTO)), np.dtype("u2")), profiles.linear_profile(3)
    wanted = PHOTO
    if space == "P3":
        stored, icc = (PHOTO // 64 + (180, 80, 60)).astype("u1"), profiles.coded(3, 12, 13)
        wanted = PHOTO // 64 + (194, 73, 52)
    write_picture(tmp_path / "in.png", stored, icc)
    made = Texture(tmp_path / "in.png", maps={"emission": tmp_path / "in.png"}, **COPY)
    paths = made.export(tmp_path / "W.png", preset=preset)
    lit = [path for path in paths if path.stem.endswith(("BC", "_E", "basecolor", "emission"))]
    assert len(lit) == 2
    for picture in map(read_picture, lit):
        assert picture.icc is None
        assert picture.pixels.dtype == (np.uint8 if preset == "unreal" else stored.dtype)
        assert_allclose(255 * to_unit(picture.pixels), wanted, atol=2)


@pytest.mark.filterwarnings("ignore:.*so they are rounded")
@pytest.mark.parametrize("seed", range(6))
def test_any_encoding_of_the_same_colours_gives_the_same_preset(tmp_path, seed):
    random = np.random.default_rng(seed)
    space = (profiles.SRGB, profiles.ADOBE_RGB, profiles.ACES_CG)[seed % 3]
    icc = profiles.described(3, space, random.choice([1.0, 1.8, 2.6]))
    suffix, dtype = [("png", "u2"), ("tif", "u2"), ("tif", "f4")][random.integers(3)]
    stored = cms_transform(to_unit(PHOTO), cms_profile("srgb"), icc, colorspace="rgb", intent=1)
    write_picture(tmp_path / f"in.{suffix}", from_unit(stored, np.dtype(dtype)), icc)
    colours = Texture(tmp_path / f"in.{suffix}", **COPY).export(tmp_path / "W.gltf")[0]
    assert np.abs(255 * to_unit(read(colours)) - PHOTO).mean() < 0.3


@pytest.mark.parametrize("in_alpha", [False, True])
def test_an_8_bit_height_is_widened_before_it_is_evened(tmp_path, in_alpha):
    def exported(dtype):
        colour, height = (from_unit(to_unit(one), np.dtype(dtype)) for one in (PHOTO, stored))
        options = {"size": 96, "backend": "cpu", "derive": False}
        if in_alpha:
            made = Texture(np.dstack([colour, height]), roles={"color": "color+height"}, **options)
        else:
            made = Texture(colour, maps={"height": height}, **options)
        return read(made.export(tmp_path / "W.png", preset="unreal")[-1]).astype(int)

    stored = from_unit(clouds(64, 64, 1, np.float32, octaves=3), np.dtype("u1"))
    assert_array_equal(exported("u1"), exported("u2"))


def test_godot_gets_a_height_that_it_will_not_cut(tmp_path, monkeypatch):
    made = Texture(PHOTO, maps={"height": from_unit(SMOOTH, np.dtype("u2"))}, **COPY)
    made.export(tmp_path / "W.tres")
    assert "W_height.exr" in (tmp_path / "W.tres").read_text()
    assert_allclose(read(tmp_path / "W_height.exr"), SMOOTH, atol=1e-4)
    monkeypatch.setattr(exr, "package", lambda: None)
    with pytest.warns(TexsynthWarning, match=r"to 8 bits.*pip install"):
        made.export(tmp_path / "W.tres")
    assert "W_height.png" in (tmp_path / "W.tres").read_text()


@pytest.mark.parametrize("preset", [None, "unity"])
@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_mipmaps_keep_the_light_of_colour_and_the_mean_of_data(tmp_path, preset, dtype):
    colour = from_unit(to_unit(CONTRASTY), np.dtype(dtype))
    made = Texture(colour, maps={"height": colour[..., 0]}, **COPY)
    paths = made.export(tmp_path / "W.png", preset=preset, mipmaps=True)
    assert_allclose([light(read(path)) for path in paths[:7]], light(colour), rtol=0.01)
    heights = [to_unit(read(path)).mean() for path in paths if "height" in path.name.lower()]
    assert_allclose(heights, [to_unit(colour[..., 0]).mean()] * 7, rtol=0.01)


@pytest.mark.parametrize("preset", [None, "gltf", "materialx"])
@pytest.mark.parametrize("shape", CUT_OUTS)
def test_the_mipmaps_of_a_cut_out_keep_its_cover(tmp_path, monkeypatch, preset, shape):
    monkeypatch.setattr(run, "_BAND_HEIGHT", 24)
    shown = CUT_OUTS[shape]
    made = Texture(PHOTO, maps={"opacity": shown * np.uint8(255)}, **COPY)
    made.export(tmp_path / "W.png", 128, preset=preset, mipmaps=True)
    stem = "W_basecolor" if preset == "gltf" else "W_opacity"
    for level in range(1, 5):
        pixels = read(tmp_path / f"{stem}_mip{level}.png")
        assert abs((pixels[..., -1] > 127).mean() - shown.mean()) < 0.04
        assert abs(pixels[..., -1].mean() / 255 - shown.mean()) < 0.05
        assert preset != "gltf" or pixels[..., :3].max(2).min() > 30  # no black fringe


def test_a_surface_keeps_its_printed_size(tmp_path):
    Image.fromarray(PHOTO).save(tmp_path / "scan.tif", dpi=(300, 300))
    made = Texture(
        tmp_path / "scan.tif", maps={"half": PHOTO[::2, ::2]}, scale=2, size=4, backend="cpu"
    )
    paths = made.export(tmp_path / "a.png", mipmaps=True)
    assert [read_picture(path).dpi[0] for path in paths] == [600, 300, 150, 300, 150]
    with pytest.warns(TexsynthWarning, match="TGA doesn't store"):
        made.export(tmp_path / "a.tga")


def test_indexed_pixel_art_stays_indexed_with_its_clear_colour(tmp_path):
    Image.fromarray(PHOTO).quantize(12).save(tmp_path / "in.png", transparency=3)
    made = Texture(tmp_path / "in.png", size=96, backend="cpu")
    (path,) = made.export(tmp_path / "a.png")
    assert read_picture(path).palette == read_picture(tmp_path / "in.png").palette
    assert_array_equal(read(path), made.render())
    mossy = made.replace(overlays=[Overlay(CONTRASTY)])
    assert_array_equal(read(mossy.export(path)[0]), mossy.render())
