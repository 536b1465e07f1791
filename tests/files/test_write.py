import os
import threading
import tracemalloc

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from texsynth_gl.errors import InputError, TexsynthError, TexsynthWarning
from texsynth_gl.files.codecs import tiff
from texsynth_gl.files.read import read_picture
from texsynth_gl.files.write import check_format, open_writer, write_picture

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")

LOSSLESS = [
    *(("png", c, d) for c in (1, 2, 3, 4) for d in ("uint8", "uint16")),
    *(("tif", c, d) for c in (1, 2, 3, 4) for d in ("uint8", "uint16", "float32")),
    *(("tga", c, "uint8") for c in (1, 2, 3, 4)),
    *(("webp", c, "uint8") for c in (3, 4)),
    *(("bmp", c, "uint8") for c in (1, 3)),
    *(("exr", c, "float32") for c in (1, 3)),
]


@pytest.mark.parametrize(("suffix", "channels", "dtype"), LOSSLESS)
@settings(max_examples=5, derandomize=True, deadline=None)
@given(size=st.tuples(st.integers(1, 300), st.integers(1, 300)), band=st.integers(7, 99))
def test_any_bands_give_the_same_file_and_the_same_pixels_back(
    tmp_path_factory, noise, suffix, channels, dtype, size, band
):
    whole, banded = (tmp_path_factory.getbasetemp() / f"{name}.{suffix}" for name in "ab")
    pixels = noise(channels, dtype, size)
    write_picture(whole, pixels)
    with open_writer(banded, size, channels, dtype) as writer:
        for y in range(0, size[1], band):
            scratch = pixels[y : y + band].copy()
            writer.write(scratch)
            scratch[:] = 0
    assert banded.read_bytes() == whole.read_bytes()
    assert_array_equal(read_picture(whole).pixels, pixels, strict=True)


def test_other_decoders_agree_across_blocks(tmp_path, noise):
    pixels = noise(3, "uint8", (700, 600))
    with (
        open_writer(tmp_path / "a.PNG", (700, 600), 3, np.uint8) as first,
        open_writer(tmp_path / "a.tiff", (700, 600), 3, np.uint8) as second,
    ):
        first.write(pixels)
        second.write(pixels)
    assert_array_equal(imagecodecs.png_decode((tmp_path / "a.PNG").read_bytes()), pixels)
    with Image.open(tmp_path / "a.tiff") as image:
        assert_array_equal(image, pixels)


def test_a_large_tiff_is_a_tiled_bigtiff(tmp_path, noise, monkeypatch):
    monkeypatch.setattr(tiff, "BIGTIFF_BYTES", 1000)
    for channels, big in ((3, False), (4, True)):
        write_picture(tmp_path / "a.tif", noise(channels))
        with tifffile.TiffFile(tmp_path / "a.tif") as file:
            assert file.is_bigtiff == big
            assert file.pages.first.is_tiled


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_memory_is_far_below_the_size_of_the_picture(tmp_path, suffix):
    band = np.zeros((256, 2048, 4), np.uint8)
    tracemalloc.start()
    with open_writer(tmp_path / f"a.{suffix}", (2048, 64 * 256), 4, np.uint8) as writer:
        for _ in range(64):
            writer.write(band)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * band.nbytes


def test_exr_keeps_alpha_and_range(tmp_path, noise):
    pixels = noise(4, "float32") * np.array([50, -2, 1, 1], "f4")
    write_picture(tmp_path / "a.exr", pixels)
    assert_allclose(read_picture(tmp_path / "a.exr").pixels, pixels, rtol=1e-6)


@pytest.mark.parametrize("suffix", ["png", "tif", "jpg", "webp"])
def test_the_profile_is_carried(tmp_path, noise, srgb, suffix):
    write_picture(tmp_path / f"a.{suffix}", noise(), srgb)
    picture = read_picture(tmp_path / f"a.{suffix}")
    assert picture.icc == srgb
    assert np.abs(picture.pixels - noise().astype(int)).mean() < 5


def test_each_loss_is_warned_of(tmp_path, srgb):
    with pytest.warns(TexsynthWarning) as caught:
        write_picture(tmp_path / "a.bmp", np.array([[[2, 0.2, -1, 0.5]]], "f4"), srgb)
    for warning, loss in zip(caught, ["float", "alpha", "clipped"], strict=True):
        assert loss in str(warning.message)
    assert read_picture(tmp_path / "a.bmp").pixels.tolist() == [[[255, 51, 0]]]
    with pytest.warns(TexsynthWarning, match="rounded to 16-bit"):
        write_picture(tmp_path / "a.png", np.array([[0.2]], "f4"))
    assert read_picture(tmp_path / "a.png").pixels.item() == 13107


@pytest.mark.parametrize(
    ("name", "size", "cause"),
    [
        ("a.gif", (9, 9), r"\.gif is not an output format"),
        ("a", (9, 9), "no suffix"),
        ("a.png", (0, 9), "at least 1"),
        ("a.png", (300_000, 9), "folder of tiles"),
        ("a.webp", (16384, 9), "16383"),
        ("a.jpg", (20_000, 20_000), "megapixels"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(name, size, cause):
    with pytest.raises(InputError, match=cause):
        check_format(name, size)


@pytest.mark.parametrize("suffix", ["png", "tif", "jpg"])
@pytest.mark.parametrize(
    ("shape", "cause"), [((4, 9, 3), "4 of 9"), ((10, 9, 3), "only 9"), ((9, 8, 3), "shape")]
)
def test_wrong_bands_leave_no_file_and_no_thread(tmp_path, suffix, shape, cause):
    threads = set(threading.enumerate())
    with (
        pytest.raises(TexsynthError, match=cause),
        open_writer(tmp_path / f"a.{suffix}", (9, 9), 3, np.uint8) as writer,
    ):
        writer.write(np.zeros(shape, np.uint8))
    assert not list(tmp_path.iterdir())
    assert set(threading.enumerate()) <= threads


@pytest.mark.parametrize("format", [None, "tif"])
def test_standard_output_gets_the_same_bytes_as_a_file(python, tmp_path, format):
    result = python(f"for to in '-', 'a.png': write_picture(to, np.eye(9, dtype='u1'), {format=})")
    assert result.stdout == (tmp_path / "a.png").read_bytes()
    assert result.stdout.startswith(b"II*" if format else b"\x89PNG")


@posix
@pytest.mark.parametrize("signal", ["SIGINT", "SIGKILL"])
def test_a_signal_spares_the_existing_file(python, tmp_path, signal):
    (tmp_path / "a.png").write_bytes(b"old")
    result = python(
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "with open_writer('a.png', (2000, 2000), 1, 'u1') as writer:\n"
        "    writer.write(np.eye(1000, 2000, dtype='u1'))\n"
        f"    signal.raise_signal(signal.{signal})\n"
    )
    assert result.returncode < 0
    assert (tmp_path / "a.png").read_bytes() == b"old"
    assert len(list(tmp_path.iterdir())) == (1 if signal == "SIGINT" else 2)


@posix
def test_running_out_of_room_is_one_line_and_spares_the_existing_file(python, tmp_path):
    names = [f"a.{suffix}" for suffix in ("png", "tif", "jpg", "webp", "bmp", "tga", "exr")]
    for name in names:
        (tmp_path / name).write_bytes(b"old")
    result = python(
        "import resource\n"
        "from texsynth_gl.errors import TexsynthError\n"
        "sys.dont_write_bytecode = True\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))\n"
        f"for name in {names}:\n"
        "    try: write_picture(name, np.random.randint(0, 256, (600, 300, 3), 'u1'))\n"
        "    except TexsynthError as error: print(error)\n"
    )
    lines = result.stdout.decode().splitlines()
    assert lines == [f"cannot write {name}: file too large" for name in names]
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"] * len(names)
