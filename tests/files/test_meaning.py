"""What a file says beside its pixels: colour space, resolution, palette, layers, pages and gaps."""

import io
import struct
import tracemalloc
import zipfile

import imagecodecs
import numpy as np
import OpenEXR
import pillow_heif
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import ExifTags, Image, PngImagePlugin

from texsynth_gl.errors import InputError, TexsynthWarning
from texsynth_gl.files import profiles
from texsynth_gl.files.archive import DamagedError, open_archive
from texsynth_gl.files.fit import FileOptions
from texsynth_gl.files.read import read_picture, size_of
from texsynth_gl.files.write import write_picture

BRICK = np.full((16, 16, 3), (180, 80, 60), np.uint8)
# Worked out from the matrices and curves of the standards.
FROM_P3, FROM_ADOBE, FROM_LINEAR = (194, 73, 52), (207, 79, 56), (219, 152, 133)
P3 = (0.3127, 0.329, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06)


def png_with(path, kind, data):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(kind, data)
    Image.fromarray(BRICK).save(path, "PNG", pnginfo=chunks)


def adobe_jpeg(path):
    exif = Image.Exif()
    exif[ExifTags.IFD.Exif] = {ExifTags.IFD.Interop: {1: "R03"}}
    Image.fromarray(BRICK).save(path, "JPEG", exif=exif, quality=100)


def p3_heic(path):
    codes = {"color_primaries": 12, "transfer_characteristics": 13}
    pillow_heif.from_pillow(Image.fromarray(BRICK)).save(path, quality=95, **codes)


def p3_avif(path):
    path.write_bytes(imagecodecs.avif_encode(BRICK, level=100, primaries=12, transfer=13))


def p3_exr(path):
    light = ((BRICK / 255 + 0.055) / 1.055) ** 2.4
    header = {"chromaticities": (*P3[2:], *P3[:2])}
    OpenEXR.File(header, {"RGB": light.astype("f4")}).write(str(path))


def chromaticities(path):
    png_with(path, b"cHRM", struct.pack(">8I", *(round(value * 1e5) for value in P3)))


@pytest.mark.filterwarnings("ignore:.*so they are rounded")
@pytest.mark.parametrize(
    ("make", "shown"),
    [
        (lambda path: png_with(path, b"gAMA", struct.pack(">I", 100_000)), FROM_LINEAR),
        (lambda path: png_with(path, b"gAMA", struct.pack(">I", 45_455)), BRICK[0, 0]),
        (lambda path: png_with(path, b"cHRM", bytes(32)), BRICK[0, 0]),
        (lambda path: png_with(path, b"cICP", bytes([12, 13, 0, 1])), FROM_P3),
        (chromaticities, FROM_P3),
        (adobe_jpeg, FROM_ADOBE),
        (p3_heic, FROM_P3),
        (p3_avif, FROM_P3),
        (p3_exr, FROM_P3),
    ],
)
def test_a_format_with_no_profile_gets_srgb_however_the_space_was_named(tmp_path, make, shown):
    make(tmp_path / "in")
    picture = read_picture(tmp_path / "in")
    colour = "linear" if picture.linear else "srgb"
    write_picture(tmp_path / "a.tga", picture.pixels, picture.icc, colour=colour)
    assert_allclose(read_picture(tmp_path / "a.tga").pixels[8, 8], shown, atol=2)


def test_grey_is_converted_too_and_data_is_not(tmp_path):
    grey, icc = np.full((2, 2, 2), 128, np.uint8), profiles.described(1, None, 1.8)
    write_picture(tmp_path / "a.tga", grey, icc, colour="srgb")
    assert read_picture(tmp_path / "a.tga").pixels[0, 0].tolist() == [146, 128]
    with pytest.warns(TexsynthWarning, match="ICC profile"):
        write_picture(tmp_path / "a.tga", grey, icc)
    assert_array_equal(read_picture(tmp_path / "a.tga").pixels, grey)


@pytest.mark.parametrize("suffix", ["png", "tif", "jpg", "bmp"])
def test_resolution_is_written_and_read(tmp_path, suffix):
    write_picture(path := tmp_path / f"a.{suffix}", BRICK, options=FileOptions(dpi=(300, 150)))
    with Image.open(path) as image:
        assert_allclose(np.array(image.info["dpi"], float), (300, 150), atol=0.02)
    assert read_picture(path).dpi == (300, 150)


@pytest.mark.parametrize("suffix", ["png", "tga", "bmp"])
def test_a_palette_is_kept_in_its_order_and_a_stray_colour_takes_the_nearest(tmp_path, suffix):
    colours = np.array([[9, 9, 200, 255], [200, 0, 0, 255], [1, 99, 1, 255]], np.uint8)
    pixels = np.array([[[200, 0, 0], [9, 9, 200], [190, 20, 0]]], np.uint8)
    write_picture(
        path := tmp_path / f"a.{suffix}", pixels, options=FileOptions(palette=colours.tobytes())
    )
    with Image.open(path) as image:
        assert (image.mode, np.asarray(image).tolist()) == ("P", [[1, 0, 1]])
    assert read_picture(path).palette[:12] == colours.tobytes()


@pytest.mark.parametrize("parts", [False, True])
@pytest.mark.parametrize("picture", ["View.Combined", "beauty", "BaseColor", "Z"])
def test_the_picture_is_found_among_the_layers_of_an_exr(tmp_path, picture, parts):
    colours = {"View.Ambient Occlusion": (0.9,) * 3, "N": (-1, 0, 1), picture: (0.3, 0.2, 0.1)}
    layers = [
        {f"{name}.{c}": np.full((4, 4), value, "f4") for c, value in zip("RGB", rgb, strict=True)}
        for name, rgb in colours.items()
    ]
    if parts:
        file = OpenEXR.File([OpenEXR.Part({}, one, f"p{n}") for n, one in enumerate(layers)])
    else:
        file = OpenEXR.File({}, layers[0] | layers[1] | layers[2])
    file.write(str(tmp_path / "a.exr"))
    with pytest.warns(TexsynthWarning, match=f"{picture} is read, not"):
        assert_allclose(read_picture(tmp_path / "a.exr").pixels[0, 0], colours[picture])


@pytest.mark.parametrize("nested", [0, 1])
def test_a_tiffs_thumbnail_is_passed_over_and_a_cameras_refused(tmp_path, nested):
    def saved(pixels, photometric):
        with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
            tiff.write(BRICK[:4, :4], subfiletype=1, subifds=nested, metadata=None)
            tiff.write(pixels, photometric=photometric, metadata=None)
        return tmp_path / "a.tif"

    assert_array_equal(read_picture(saved(BRICK, "rgb")).pixels, BRICK)
    with pytest.raises(InputError, match=r"camera RAW.*develop"):
        read_picture(saved(BRICK[..., 0], "cfa"))


@pytest.mark.parametrize("suffix", ["tif", "gif", "webp", "png"])
def test_other_pages_and_frames_are_not_passed_over_in_silence(tmp_path, suffix):
    first, second = Image.fromarray(BRICK), Image.fromarray(~BRICK)
    first.save(tmp_path / f"a.{suffix}", save_all=True, append_images=[second], lossless=True)
    with pytest.warns(TexsynthWarning, match="first"):
        assert_array_equal(read_picture(tmp_path / f"a.{suffix}").pixels[..., :3], BRICK)


@pytest.mark.parametrize(
    ("head", "words"),
    [
        (b"FUJIFILMCCD-RAW ", "camera RAW"),
        (b"II*\0\x10\0\0\0CR\2\0", "camera RAW"),
        (b"\0\0\0\x18ftypcrx ", "camera RAW"),
        (b"\0\0\0\x0cJXL \r\n", "JPEG XL.*convert"),
        (b"7z\xbc\xaf\x27\x1c", "Substance.*export"),
        (b"<?xml version='1.0'?>\n<svg ", "SVG.*export"),
        (b"version https://git-lfs", "git lfs pull"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_the_way_round(head, words):
    with pytest.raises(InputError, match=words):
        read_picture(io.BytesIO(head.ljust(99)))


@pytest.mark.parametrize(
    ("mark", "dtype"), [(-9999, "f4"), (-32768, "i2"), (-3.4e38, "f4"), (1e30, "f4"), (0, "u2")]
)
def test_a_small_gap_in_heights_is_filled_and_a_large_one_refused(tmp_path, mark, dtype):
    land = (800 + np.add.outer(np.arange(40), np.arange(40))).astype(dtype)
    holed, tags = land.copy(), [] if mark else [(42113, "s", 0, "0")]
    holed[10:14, 10:14] = mark
    tifffile.imwrite(tmp_path / "a.tif", holed, extratags=tags)
    with pytest.warns(TexsynthWarning, match=r"no data .* in 1\.00%"):
        assert_allclose(read_picture(tmp_path / "a.tif").pixels[..., 0], land, atol=4)
    holed[:10] = mark
    tifffile.imwrite(tmp_path / "a.tif", holed, extratags=tags)
    with pytest.raises(InputError, match="no data"):
        read_picture(tmp_path / "a.tif")


def test_a_sea_bed_and_a_sun_are_no_gaps():
    for values in ([-9999, -7000, -3000, 40], [0.1, 0.2, 0.3, 65504], [-2000, 0, 0, 0]):
        pixels = np.array(values, "f4").reshape(2, 2, 1)
        assert_array_equal(read_picture(pixels).pixels, pixels)


@pytest.mark.parametrize(
    "head",
    [
        struct.pack("<BBBHHB4xHHBB", 0, 0, 2, 0, 0, 0, 20000, 20000, 24, 0),
        b"#?RADIANCE\n\n-Y 20000 +X 20000\n",
    ],
)
def test_a_file_past_the_limit_is_not_read_through(tmp_path, head):
    with (tmp_path / "big").open("wb") as file:
        file.write(head)
        file.truncate(64 << 20)
    tracemalloc.start()
    with pytest.raises(InputError, match="limit is 16384"):
        read_picture(tmp_path / "big")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 << 20


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_an_archive_that_unpacks_without_a_bound_is_refused(method):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        archive.writestr("document.json", "{}")
    with pytest.raises(DamagedError, match="limit of 8 GiB"), open_archive(data):
        pass


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "exr", "tga"])
def test_the_size_alone_can_be_asked(tmp_path, suffix):
    write_picture(tmp_path / f"a.{suffix}", BRICK[:5])
    assert size_of(tmp_path / f"a.{suffix}") == (16, 5)
