"""The formats of games and film, built here byte by byte from their specifications."""

import io
import struct
import zipfile
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from texsynth_gl.errors import InputError, TexsynthWarning
from texsynth_gl.files.read import read_picture
from texsynth_gl.files.write import write_picture
from texsynth_gl.image.picture import from_unit, to_unit

DATA = Path(__file__).with_name("data")


def read(data, name="a", **options):
    return read_picture(io.BytesIO(data), name, **options)


def check(data, expected, name="a"):
    assert_array_equal(read(data, name).pixels, expected, strict=True)


def ramp():
    y, x = np.mgrid[:16, :24]
    return np.dstack([x / 23, y / 15, np.full(x.shape, 0.25), 1 - x / 46])


def saved(pixels, format, **options):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, format, **options)
    return file.getvalue()


def dds(body, size=(4, 4), *, dxgi=None, mode=0, fourcc=b"", flags=4, bits=0, masks=(0, 0, 0, 0)):
    head = struct.pack("<4s4I56x", b"DDS ", 124, 0x1007, size[1], size[0])
    head += struct.pack("<II4s5I20x", 32, flags, b"DX10" if dxgi else fourcc, bits, *masks)
    return head + (struct.pack("<5I", dxgi, 3, 0, 1, mode) if dxgi else b"") + bytes(body)


def tga(body, size, kind=2, depth=32, alpha_bits=0, attributes=None):
    data = struct.pack("<2xB9xHHBB", kind, *size, depth, 0x20 | alpha_bits) + bytes(body)
    if attributes is None:
        return data
    area = struct.pack("<H492xB", 495, attributes)
    return data + area + struct.pack("<I4x", len(data)) + b"TRUEVISION-XFILE.\0"


def bmp(body, size, bits, masks):
    info = struct.pack("<IiiHHI20x4I52x", 108, size[0], -size[1], 1, bits, 3, *masks)
    return struct.pack("<2sI4xI", b"BM", 122 + len(body), 122) + info + bytes(body)


def psd(pixels, mode=3, *, version=1, packed=False, resources=(), palette=b""):
    height, width, channels = pixels.shape
    depth = 8 * pixels.itemsize
    data = struct.pack(">4sH6xHIIHH", b"8BPS", version, channels, height, width, depth, mode)
    blocks = b"".join(struct.pack(">4sH2xI", b"8BIM", key, len(v)) + v for key, v in resources)
    for section in (palette, blocks):
        data += struct.pack(">I", len(section)) + section
    data += bytes(4 * version) + struct.pack(">H", packed)
    planes = np.moveaxis(pixels, 2, 0).astype(pixels.dtype.newbyteorder(">"))
    rows = [row.tobytes() for plane in planes for row in plane]
    if packed:
        rows = [imagecodecs.packbits_encode(row) for row in rows]
        data += np.array([len(row) for row in rows], f">u{2 * version}").tobytes()
    return data + b"".join(rows)


RED_BLOCK = struct.pack("<HHI", 0xF800, 0, 0)
# Mode 6, with both end points at (254, 128, 64, 200).
BC7_BLOCK = sum(v << 7 * i for i, v in enumerate([64, 127, 127, 64, 64, 32, 32, 100, 100]))
# Mode 11, with both end points at 10-bit values that come to about 4, 1 and 0.
BC6_BLOCK = 3 + sum(v << 5 + 10 * i for i, v in enumerate([561, 495, 0] * 2))


def level(value):
    return bytes([value % 256] * 2 + [0] * 6)


@pytest.mark.parametrize(
    ("names", "block", "expected"),
    [
        ([b"DXT1", 71, 72], RED_BLOCK, [255, 0, 0]),
        ([b"DXT3", 74, 75], b"\x55" * 8 + RED_BLOCK, [255, 0, 0, 85]),
        ([b"DXT5", 77, 78], level(9) + RED_BLOCK, [255, 0, 0, 9]),
        ([b"ATI1", b"BC4U", 80], level(77), [77]),
        ([b"BC4S", 81], level(-28), [100]),
        ([b"ATI2", b"BC5U", 83], level(30) + level(200), [30, 200, 0]),
        ([b"BC5S", 84], level(0) + level(127), [128, 255, 0]),
        ([95], BC6_BLOCK.to_bytes(16, "little"), [4, 1, 0]),
        ([98, 99], BC7_BLOCK.to_bytes(16, "little"), [254, 128, 64, 200]),
    ],
    ids=["1", "2", "3", "4", "4s", "5", "5s", "6", "7"],
)
def test_dds_blocks_at_a_size_that_cuts_them(names, block, expected):
    for name in names:
        kind = {"dxgi" if isinstance(name, int) else "fourcc": name}
        picture = read(dds(block * 6 + b"mipmaps", (9, 5), **kind))
        assert picture.linear == (name == 95)
        assert_allclose(picture.pixels, np.tile(expected, (5, 9, 1)), atol=0.05)


@pytest.mark.parametrize("options", [{}, {"pixel_format": "DXT5"}])
@pytest.mark.parametrize("channels", [0, [0, 3], [0, 1, 2], [0, 1, 2, 3]])
def test_dds_agrees_with_pillow(options, channels):
    data = saved(from_unit(ramp()[..., channels], np.dtype("u1")), "DDS", **options)
    ours = Image.fromarray(read(data).pixels.squeeze()).convert("RGBA")
    theirs = Image.open(io.BytesIO(data)).convert("RGBA")
    assert_allclose(np.asarray(ours), np.asarray(theirs), atol=1)


def test_uncompressed_dds_keeps_its_depth(noise):
    size, deep, halves = (21, 13), noise(4, "uint16"), (9 * noise(4, "float32")).astype("f2")
    check(dds(deep, size, dxgi=11), deep)
    check(dds(halves, size, fourcc=bytes([113])), halves.astype("f4"))
    check(dds(noise(4)[..., [2, 1, 0, 3]].copy(), size, dxgi=91), noise(4))
    heights = noise(1, "uint16")
    check(dds(heights, size, flags=0x20000, bits=16, masks=(65535, 0, 0, 0)), heights)
    check(dds(noise(2), size, dxgi=49), np.dstack([noise(2), 0 * noise(1)]))
    check(dds(np.array([-127, 0], "i1"), (1, 1), dxgi=51), np.array([[[0, 128, 0]]], "u1"))
    check(dds(np.array([0xF81F], "u2"), (1, 1), dxgi=85), np.array([[[255, 0, 255]]], "u1"))


@pytest.mark.parametrize("filler", [0, 255])
def test_an_unused_fourth_channel_is_not_alpha(noise, filler):
    size, masks = (21, 13), (0xFF0000, 0xFF00, 0xFF, 0)
    bgrx = np.dstack([noise()[..., ::-1], np.full((13, 21), filler, np.uint8)]).copy()
    junk = np.dstack([bgrx[..., :3], noise(1)]).copy()
    check(tga(bgrx, size), noise())
    check(tga(junk, size, alpha_bits=8, attributes=1), noise())
    check(bmp(junk.tobytes(), size, 32, masks), noise())
    check(dds(junk, size, flags=0x40, bits=32, masks=masks), noise())
    check(dds(junk, size, dxgi=88), noise())
    check(dds(junk, size, dxgi=87, mode=3), noise())
    for depth in (15, 16):
        reds = np.full(8, 0x7C00 | (filler & 1) << 15, "<u2")
        check(tga(reds, (4, 2), depth=depth), np.tile(np.array([255, 0, 0], "u1"), (2, 4, 1)))


def test_alpha_that_is_declared_and_all_zero_is_left_out_but_real_alpha_is_not(noise):
    size, masks = (21, 13), (0xFF0000, 0xFF00, 0xFF, 0xFF000000)
    real = noise(4)[..., [2, 1, 0, 3]].copy()
    check(tga(real, size), noise(4))
    for make in (
        lambda body: tga(body, size, alpha_bits=8),
        lambda body: bmp(body.tobytes(), size, 32, masks),
        lambda body: dds(body, size, flags=0x41, bits=32, masks=masks),
    ):
        check(make(real), noise(4))
        with pytest.warns(TexsynthWarning, match="zero everywhere"):
            check(make(real * np.array([1, 1, 1, 0], "u1")), noise(4)[..., :3])


def test_rarer_layouts_are_not_called_damaged():
    check(tga([1, 2, 3, 4], (1, 1), alpha_bits=8), np.array([[[3, 2, 1, 4]]], "u1"))
    nibbles = np.array([0x5F00, 0xF00F], "u2").tobytes()
    expected = np.array([[[255, 0, 0, 85], [0, 0, 255, 255]]], "u1")
    check(bmp(nibbles, (2, 1), 16, (0xF00, 0xF0, 0xF, 0xF000)), expected)


@pytest.mark.parametrize(("kind", "channels"), [(10, 3), (10, 4), (11, 1)])
def test_tga_runs_may_cross_rows(noise, kind, channels):
    colours = noise(channels, size=(9, 1))[0]
    body = b"".join(b"\x84" + c.tobytes() + b"\x02" + c.tobytes() * 3 for c in colours)
    expected = colours.repeat(8, 0).reshape(6, 12, channels)
    if channels > 1:
        expected[..., :3] = expected[..., 2::-1].copy()
    check(tga(body, (12, 6), kind, 8 * channels, 8 * (channels == 4)), expected)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
@pytest.mark.parametrize(("version", "packed"), [(1, False), (1, True), (2, True)])
def test_psd_keeps_its_depth(noise, dtype, version, packed):
    for channels, mode in ((3, 3), (1, 1)):
        data = psd(noise(channels, dtype), mode, version=version, packed=packed)
        check(data, noise(channels, dtype))
        assert read(data).linear == (dtype == "float32")


def test_psd_modes_and_channels(noise):
    check(psd(np.array([[[0, 255, 153, 204]]], "u1"), 4), np.array([[[0, 204, 122]]], "u1"))
    palette = noise(size=(256, 1))[0]
    check(psd(noise(1), 2, palette=palette.T.tobytes()), palette[noise(1)[..., 0]])
    transparent = [(1053, bytes(4))]
    on_white = np.array([[[255, 204, 221, 51]]], "u1")
    check(psd(on_white, resources=transparent), np.array([[[255, 0, 85, 51]]], "u1"))
    check(psd(noise(4), resources=transparent), noise(4))
    added = read(psd(on_white), untouched=True)
    assert (added.alpha, added.pixels.tolist()) == ("extra", on_white.tolist())


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (psd(np.zeros((2, 2, 3), "u1"), 9), "LAB mode is not supported"),
        (
            psd(np.zeros((2, 2, 3), "u1"), resources=[(1057, struct.pack(">I?8xIx", 1, 0, 1))]),
            "Maximize Compatibility",
        ),
        (dds(bytes(64), dxgi=103), "DXGI format 103 is not supported"),
        (dds(b"", (20000, 4), dxgi=71), "limit is 16384"),
        (b"#?RADIANCE\nFORMAT=32-bit_rle_xyze\n\n-Y 1 +X 1\nabcd", "XYZ"),
        (b"#?RADIANCE\n\n-Y 1 +X 99999\nabcd", "limit is 16384"),
    ],
    ids=range(6),
)
def test_what_cannot_be_read_is_named_and_not_called_damaged(data, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(data)
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize("bits", [8, 10, 12])
@pytest.mark.parametrize("channels", [0, slice(3), slice(4)])
def test_avif_fills_its_type(bits, channels):
    stored = np.rint(ramp()[..., channels] * (2**bits - 1)).astype("u1" if bits == 8 else "u2")
    data = imagecodecs.avif_encode(stored, 100, speed=10, bitspersample=bits, numthreads=1)
    pixels = read(data).pixels
    assert pixels.dtype == stored.dtype
    assert_allclose(to_unit(pixels).squeeze(), ramp()[..., channels], atol=1 / 2**bits)


@pytest.mark.parametrize(
    ("name", "channels", "dtype"),
    [("ramp8", 3, "uint8"), ("ramp8_turned", 3, "uint8"), ("ramp10_alpha", 4, "uint16")],
)
def test_heic(name, channels, dtype):
    pixels = read_picture(DATA / f"{name}.heic").pixels
    assert pixels.dtype == dtype
    assert_allclose(to_unit(pixels), ramp()[..., :channels], atol=0.03)


def test_hdr_is_linear_and_unclipped_whichever_way_it_lies():
    light = (ramp()[..., :3] * 50).astype("f4")
    picture = read(imagecodecs.rgbe_encode(light))
    assert picture.linear
    assert_allclose(picture.pixels, light, atol=0.3)
    body = b"".join(bytes([128, 128, 128, 129 + power]) for power in range(6))
    values = 2.0 ** np.arange(6).reshape(2, 3)
    for line, expected in [
        (b"-Y 2 +X 3", values),
        (b"+Y 2 -X 3", values[::-1, ::-1]),
        (b"+X 2 +Y 3", values.T[::-1]),
    ]:
        data = b"#?RGBE\n# no format line\n\n" + line + b"\n" + body
        assert_allclose(read(data).pixels[..., 0], expected, rtol=0.01)


@pytest.mark.parametrize("height", [0, 257, 0x0200, 0x4D42, 0xD8FF, 0x0A0A])
def test_flat_heights_are_not_taken_for_another_format(height):
    flat = np.full((64, 64, 1), height, "<u2")
    for name in ("low.r16", "LOW.RAW"):
        check(flat.tobytes(), flat, name)


def test_raw_heights_of_each_depth_and_byte_order(noise):
    y, x = np.mgrid[:33, :33]
    hills = (30000 + 9000 * np.sin(x / 19) * np.cos(y / 23)).astype("u2")[..., None]
    for order in "<>":
        check(hills.astype(f"{order}u2").tobytes(), hills, "a.raw")
    check((hills & 0xFF00).tobytes(), hills & 0xFF00, "a.raw")
    for dtype, name in (("uint8", "a.raw"), ("uint16", "a.raw"), ("float32", "a.r32")):
        check(noise(1, dtype, (9, 9)).tobytes(), noise(1, dtype, (9, 9)), name)
    check(saved(noise(), "PNG"), noise(), "misnamed.raw")
    with pytest.raises(InputError, match="no square of 16-bit"):
        read(bytes([1, 1]) * 600, "a.r16")


def test_r16_is_written_little_endian_from_the_top(tmp_path, noise):
    path, heights = tmp_path / "a.r16", noise(1, "uint16", (600, 600))
    write_picture(path, heights.repeat(3, 2))
    assert path.read_bytes() == heights.astype("<u2").tobytes()
    with pytest.warns(TexsynthWarning) as caught:
        write_picture(path, np.array([[[1, 2, 3], [255, 0, 0]]], "u1"))
    for warning, loss in zip(caught, ["2×1", "only red"], strict=True):
        assert loss in str(warning.message)
    assert path.read_bytes() == b"\x01\x01\xff\xff"


@pytest.fixture(scope="module")
def samples(noise):
    return {
        "a.dds": saved(noise(4), "DDS", pixel_format="DXT5"),
        "b.dds": saved(noise(), "DDS"),
        "a.avif": saved(noise(), "AVIF", speed=10),
        "a.heic": (DATA / "ramp8.heic").read_bytes(),
        "a.hdr": imagecodecs.rgbe_encode(noise(3, "float32")),
        "a.psd": psd(noise()),
        "b.psd": psd(noise(3, "uint16"), packed=True),
        "a.tga": saved(noise(), "TGA", rle=True),
    }


def test_a_truncated_file_gets_one_line_and_no_other_output(samples, capfd):
    for name, data in samples.items():
        for kept in (40, len(data) // 2, len(data) - 40):
            with pytest.raises(InputError, match=rf"\Acannot read {name}: .*truncated.*\Z"):
                read(data[:kept], name)
    assert capfd.readouterr() == ("", "")


def test_members_of_a_zip_are_read_in_place(tmp_path, noise, samples):
    members = samples | {"a.r16": noise(1, "uint16", (9, 9)).tobytes()}
    members |= {
        "a.jpg": saved(noise(), "JPEG"),
        "key.png": saved(noise(), "PNG", transparency=(1, 2, 3)),
    }
    for name in ("c.png", "c.tif", "c.exr"):
        write_picture(tmp_path / name, noise(2, "uint16"))
        members[name] = (tmp_path / name).read_bytes()
    with zipfile.ZipFile(tmp_path / "set.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
            (tmp_path / name).write_bytes(data)
            loose = read_picture(tmp_path / name)
            with archive.open(name) as member:
                assert_array_equal(read_picture(member).pixels, loose.pixels, strict=True)


def test_a_damaged_member_of_a_zip_is_named(noise):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("a.bmp", saved(noise(), "BMP"))
    file.getbuffer()[200] ^= 1
    with (
        zipfile.ZipFile(file) as archive,
        archive.open("a.bmp") as member,
        pytest.raises(InputError, match=r"cannot read set\.zip/a\.bmp: .*CRC"),
    ):
        read_picture(member, "set.zip/a.bmp")
