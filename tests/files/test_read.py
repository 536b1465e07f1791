import io
import struct
import sys
import warnings
import zlib

import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

from tests.samples import examples
from texsynth_gl.errors import InputError, TexsynthWarning
from texsynth_gl.files.read import read_picture
from texsynth_gl.files.write import write_picture


@pytest.fixture
def path(tmp_path):
    return tmp_path / "é [1] wrong suffix.JPG"


def check(source, expected):
    assert_array_equal(read_picture(source).pixels, expected, strict=True)


def refusal(path):
    with pytest.raises(InputError) as caught:
        read_picture(path)
    message = str(caught.value)
    assert str(path) in message
    assert "\n" not in message
    return message


def png_file(width, height, depth, colour_type, rows, **chunks):
    header = struct.pack(">IIBB3x", width, height, depth, colour_type)
    chunks = {"IHDR": header, **chunks, "IDAT": zlib.compress(rows), "IEND": b""}
    data = b"\x89PNG\r\n\x1a\n"
    for kind, body in chunks.items():
        named = kind.encode() + body
        data += struct.pack(">I", len(body)) + named + struct.pack(">I", zlib.crc32(named))
    return data


@pytest.mark.parametrize("format", ["PNG", "TIFF", "BMP", "TGA", "WEBP"])
def test_the_format_is_told_by_content(path, noise, format):
    Image.fromarray(noise()).save(path, format, lossless=True)
    check(path, noise())


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_png_keeps_16_bits(path, noise, channels):
    path.write_bytes(imagecodecs.png_encode(noise(channels, "uint16")))
    check(path, noise(channels, "uint16"))


@pytest.mark.parametrize(
    ("depth", "colour_type", "row", "key", "expected"),
    [
        (4, 0, [0x5F], [5], [[85, 0], [255, 255]]),
        (16, 0, [1, 2, 1, 3], [258], [[258, 0], [259, 65535]]),
        (8, 2, [1, 2, 3, 1, 2, 4], [1, 2, 3], [[1, 2, 3, 0], [1, 2, 4, 255]]),
    ],
)
def test_a_transparent_colour_becomes_alpha(path, depth, colour_type, row, key, expected):
    trns = struct.pack(f">{len(key)}H", *key)
    path.write_bytes(png_file(2, 1, depth, colour_type, bytes([0, *row]), tRNS=trns))
    assert read_picture(path).pixels.tolist() == [expected]


@pytest.mark.parametrize("format", ["PNG", "GIF", "BMP", "TGA", "TIFF"])
def test_a_palette_gives_its_colours(path, noise, format):
    image = Image.fromarray(noise()).quantize(16)
    image.save(path, format)
    check(path, np.asarray(image.convert("RGB")))


def test_a_grey_gif_stays_grey_and_keeps_its_transparency(path, noise):
    grey = noise(1) // 16 * 16
    Image.fromarray(grey[..., 0]).save(path, "GIF", transparency=32)
    check(path, np.dstack([grey, np.uint8(255) * (grey != 32)]))


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "TIFF"])
def test_rotations_are_undone(path, noise, format, orientation):
    image = Image.fromarray(noise())
    image.save(path, format, progressive=True)
    expected = Image.fromarray(read_picture(path).pixels)
    expected.getexif()[274] = orientation
    image.save(path, format, progressive=True, exif=expected.getexif())
    check(path, np.asarray(ImageOps.exif_transpose(expected)))


@pytest.mark.parametrize("format", ["JPEG", "TIFF"])
@pytest.mark.parametrize("icc", [None, bytes(16) + b"CMYK" + bytes(200)])
def test_cmyk_becomes_rgb_without_its_profile(path, format, icc):
    Image.new("CMYK", (9, 9), (255, 0, 102, 51)).save(path, format, icc_profile=icc)
    picture = read_picture(path)
    assert_allclose(picture.pixels[4, 4], [0, 204, 122], atol=2)
    assert picture.icc is None


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
@pytest.mark.parametrize(
    "options",
    [{"compression": "lzw"}, {"byteorder": ">"}, {"tile": (16, 16), "bigtiff": True}],
)
def test_tiff_storage_does_not_change_values(path, noise, dtype, options):
    pixels = noise(3, dtype) * 40 - 3
    tifffile.imwrite(path, pixels, photometric="rgb", **options)
    check(path, pixels)
    planes = np.moveaxis(pixels, 2, 0)
    tifffile.imwrite(path, planes, photometric="rgb", planarconfig="separate", **options)
    check(path, pixels)


def test_tiff_samples_are_given_their_meaning(path, noise):
    grey = noise(1, "uint16")
    tifffile.imwrite(path, grey[..., 0], photometric="miniswhite")
    check(path, 65535 - grey)
    tifffile.imwrite(path, np.array([[True, False]]), photometric="miniswhite")
    check(path, np.array([[[0], [255]]], "u1"))
    tifffile.imwrite(path, np.array([[0, 1365, 4095]], "u2"), bitspersample=12)
    check(path, np.array([[[0], [21845], [65535]]], "u2"))
    tifffile.imwrite(path, np.array([[-400, 8848]], "i2"))
    check(path, np.array([[[-400], [8848]]], "f4"))
    premultiplied = np.array([[[51, 17, 0, 51], [0, 0, 0, 0]]], "u1")
    tifffile.imwrite(path, premultiplied, photometric="rgb", extrasamples=["assocalpha"])
    check(path, np.array([[[255, 85, 0, 51], [0, 0, 0, 0]]], "u1"))
    tifffile.imwrite(path, noise(4), photometric="rgb", extrasamples=["unspecified"])
    with pytest.warns(TexsynthWarning, match="neither colour nor alpha"):
        check(path, noise(4)[..., :3])
    tifffile.imwrite(path, np.full((16, 16, 3), (200, 90, 30), np.uint8), compression="jpeg")
    assert_allclose(read_picture(path).pixels[8, 8], (200, 90, 30), atol=2)
    tifffile.imwrite(path, noise(), photometric="cielab")
    assert "CIELAB is not supported" in refusal(path)


@pytest.mark.parametrize("layer", ["", "beauty."])
def test_exr_is_unpremultiplied_and_not_clipped(tmp_path, layer):
    values = {"R": 8, "G": -1, "B": 0.25, "A": 0.5, "Z": 99}
    planes = {layer + name: np.full((1, 1), value, np.float16) for name, value in values.items()}
    OpenEXR.File({}, planes).write(str(tmp_path / "a.exr"))
    check(tmp_path / "a.exr", np.array([[[16, -2, 0.5, 0.5]]], "f4"))


def test_exr_names_its_extra(path, monkeypatch):
    path.write_bytes(b"v/1\x01")
    monkeypatch.setitem(sys.modules, "OpenEXR", None)
    assert '".[exr]" in a clone, or else pip install OpenEXR' in refusal(path)


@pytest.mark.parametrize(
    ("given", "dtype", "expected"),
    [
        (np.array([[True, False]]), "uint8", [255, 0]),
        (np.array([[0, 255]]), "uint8", [0, 255]),
        (np.array([[0, 256]]), "uint16", [0, 256]),
        (np.array([[1, 2]], ">u2"), "uint16", [1, 2]),
        (np.array([[1, 2]], "uint8"), "uint8", [1, 2]),
        (np.array([[-1, 2]]), "float32", [-1, 2]),
        (np.array([[0.5, 7]]), "float32", [0.5, 7]),
    ],
)
def test_arrays_keep_their_values_and_are_copied(given, dtype, expected):
    picture = read_picture(given)
    check(picture, np.array(expected, dtype).reshape(1, 2, 1))
    assert not np.shares_memory(picture.pixels, given)
    assert read_picture(picture) is picture


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (np.zeros(5), "shape"),
        (np.zeros((3, 9, 9)), "shape"),
        (np.zeros((0, 9)), "nothing in it"),
        (np.zeros((2, 2), complex), "complex"),
        (np.array([[0, np.nan]]), "NaN.*x=1, y=0"),
        (np.array([[1e300]]), "infinite"),
        (np.zeros((1, 16385)), "limit is 16384"),
        (None, "must be a path"),
    ],
)
def test_bad_arrays_are_refused(given, cause):
    with pytest.raises(InputError, match=f"the mask.*{cause}"):
        read_picture(given, "the mask")


@pytest.mark.parametrize("mode", Image.MODES)
def test_every_pil_mode_is_read(mode):
    pixels = read_picture(Image.new(mode, (5, 3))).pixels
    assert pixels.shape[:2] == (3, 5)
    assert (pixels.shape[2] % 2 == 0) == (mode in ("LA", "La", "PA", "RGBA", "RGBa"))
    assert (pixels.dtype == np.uint16) == mode.startswith("I;16")


def test_what_is_no_picture_is_named(path):
    assert "no such file" in refusal(path)
    assert "folder" in refusal(path.parent)
    for content, cause in [(b"", "empty"), (b"hello", "not an image"), (b"%PDF", "a PDF")]:
        path.write_bytes(content)
        assert cause in refusal(path)


def test_size_is_refused_from_the_header(path, noise):
    path.write_bytes(png_file(100_000, 90_000, 8, 2, b""))
    assert "100000×90000" in refusal(path)
    tifffile.imwrite(path, noise())
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tiff.pages.first.tags["ImageWidth"].overwrite(20_000)
    assert "limit is 16384" in refusal(path)
    path.write_bytes(png_file(16384, 16384, 1, 0, b""))
    assert "truncated" in refusal(path)


def test_standard_input_is_read_with_few_imports(python, noise):
    data = io.BytesIO()
    Image.fromarray(noise()).save(data, "PNG")
    code = (
        "heavy = {'tifffile', 'imagecodecs', 'OpenEXR', 'PIL.JpegImagePlugin'}\n"
        "print(read_picture('-').pixels.sum(), *heavy & set(sys.modules))"
    )
    assert python(code, data.getvalue()).stdout.split() == [b"%d" % noise().sum()]


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory, noise):
    folder = tmp_path_factory.mktemp("sound")
    for suffix in ("png", "jpg", "tif", "webp", "bmp", "tga", "gif"):
        Image.fromarray(noise()).save(folder / f"8.{suffix}")
    for suffix in ("png", "tif", "exr"):
        write_picture(folder / f"16.{suffix}", noise(4, "uint16"))
    return sorted(folder.iterdir())


def test_a_truncated_file_gets_one_line_and_no_other_output(path, sound_files, capfd):
    for file in sound_files:
        data = file.read_bytes()
        for kept in (40, len(data) // 2, len(data) - 40):
            path.write_bytes(data[:kept])
            assert "truncated" in refusal(path), (file.name, kept)
    assert capfd.readouterr() == ("", "")


@examples(200, 500)
@given(st.data())
def test_damage_gives_a_picture_or_our_own_error(sound_files, data):
    file = data.draw(st.sampled_from(sound_files))
    content = bytearray(file.read_bytes())
    places = st.integers(0, 300) | st.integers(0, len(content) - 1)
    for place, byte in data.draw(st.lists(st.tuples(places, st.integers(0, 255)), max_size=4)):
        content[place % len(content)] = byte
    damaged = file.with_name("damaged")
    damaged.write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TexsynthWarning)
        try:
            pixels = read_picture(damaged).pixels
        except InputError as error:
            assert "\n" not in str(error)
            return
    assert pixels.dtype in (np.uint8, np.uint16, np.float32)
    assert pixels.shape[2] <= 4
    assert np.isfinite(pixels).all()
