"""`crop` and `corners`."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import ExifTags, Image
from pillow_heif import from_pillow

from tests.material.made import MAPS, follows_slope
from tests.samples import box_mask, clouds, read
from texsynth_gl import Feature, InputError, Stroke, TexsynthWarning, Texture, apply
from texsynth_gl.cli.commands import texsynth
from texsynth_gl.cli.reporting import run
from texsynth_gl.files.read import read_picture
from texsynth_gl.files.write import write_picture
from texsynth_gl.image.picture import Picture, from_unit, to_unit
from texsynth_gl.material.photo.framing import framed_picture, framed_strokes, framing_of
from texsynth_gl.texture import source_of

PHOTO = clouds(96, 80)
CROP = 10, 6, 64, 56
SLANT = (30, 6), (90, 30), (70, 90), (4, 66)


def cut(pixels, ratio=1):
    return pixels[6 * ratio : 62 * ratio, 10 * ratio : 74 * ratio]


def layer(texture, name=None):
    return source_of(texture).material.layer(name).first


def test_a_crop_equals_cutting_every_picture_and_moving_what_is_on_them():
    fine, mask = clouds(192, 160, 1, np.uint16), box_mask((96, 80), 50, 10, 8, 8)
    framed = Texture(
        PHOTO,
        crop=CROP,
        maps={"fine": fine},
        sample_mask=mask,
        strokes=[Stroke("sample_mask", ((30, 40), (34, 42)), 4, 0.0)],
        features=[Feature((40, 30), (20, 20), 6)],
    )
    by_hand = Texture(
        cut(PHOTO),
        maps={"fine": cut(fine, 2)},
        sample_mask=cut(mask),
        strokes=[Stroke("sample_mask", ((20, 34), (24, 36)), 4, 0.0)],
        features=[Feature((30, 24), (20, 20), 6)],
    )
    for name in (None, "fine"):
        assert_array_equal(framed.render(96, map=name), by_hand.render(96, map=name))
    assert source_of(framed.replace(seed=1)).chain.analysis is source_of(framed).chain.analysis
    assert_array_equal(layer(framed.replace(crop=None)), PHOTO)


def test_a_frame_outlives_a_scene_a_pickle_and_coordinates(tmp_path):
    texture = Texture(MAPS["color"], corners=SLANT, maps={"ao": MAPS["ao"]}, size=64)
    texture.save(tmp_path / "work.texsynth")
    opened = Texture.open(tmp_path / "work.texsynth")
    for other in (opened, pickle.loads(pickle.dumps(texture))):
        assert_array_equal(other.render(), texture.render())
    assert_array_equal(layer(opened.replace(crop=CROP)), cut(MAPS["color"]))
    texture.export(tmp_path / "out.png", coords=tmp_path / "out.npy")
    assert_array_equal(apply(tmp_path / "out.npy", MAPS["ao"]), texture.render(map="ao"))


def photographed(points, tilt, turn, focal):
    """Where a camera sees points of a wall, in a photo of 800 by 600."""
    x, y = np.moveaxis(np.asarray(points, float), -1, 0)
    x, z = x * np.cos(turn), x * np.sin(turn)
    y, z = y * np.cos(tilt) - z * np.sin(tilt), y * np.sin(tilt) + z * np.cos(tilt)
    return np.stack([x, y], -1) * (focal / (focal + z))[..., None] + (400, 300)


@pytest.mark.parametrize("view", [(0.5, 0.4, 620), (0.6, 0.5, 1400), (0.7, 0, 620), (0, 0, 620)])
def test_corners_give_a_wall_its_true_shape_and_even_spacing(view):
    wall = np.array([(-240, -160), (240, -160), (240, 160), (-240, 160)])
    corners = tuple(map(tuple, np.rint(photographed(wall, *view)).astype(int).tolist()))
    framing = framing_of((800, 600), None, corners)
    width, height = framing.size
    assert width / height == pytest.approx(1.5, rel=0.04)
    # Each pixel of this photo holds its own position.
    places = np.stack(np.meshgrid(np.arange(800), np.arange(600)), -1) + 0.5
    ruler = Picture(np.dstack([places, places[..., :1]]).astype(np.float32), "ruler")
    shares = (np.stack(np.meshgrid(np.arange(width), np.arange(height)), -1) + 0.5) / (
        width,
        height,
    )
    wanted = photographed((shares - 0.5) * (480, 320), *view)
    assert_allclose(framed_picture(ruler, framing).pixels[..., :2], wanted, atol=1)


def with_exif(path, pixels, **tags):
    exif = Image.Exif()
    exif[ExifTags.IFD.Exif] = {ExifTags.Base[name]: value for name, value in tags.items()}
    image = Image.fromarray(pixels)
    (from_pillow(image) if path.suffix == ".heic" else image).save(path, exif=exif.tobytes())
    return path


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "tif", "avif", "heic"])
def test_the_lens_is_read_from_every_format_that_cameras_and_editors_write(suffix, tmp_path):
    path = with_exif(tmp_path / f"photo.{suffix}", PHOTO, FocalLengthIn35mmFilm=87)
    assert read_picture(path).lens == pytest.approx(2, abs=0.02)


SENSOR = {"FocalLength": 50.0, "FocalPlaneXResolution": 2000.0, "FocalPlaneResolutionUnit": 3}


@pytest.mark.parametrize(
    ("tags", "lens"),
    [
        (SENSOR | {"ExifImageWidth": 4000, "ExifImageHeight": 3000}, 2),
        (SENSOR | {"FocalPlaneXResolution": 25.0}, pytest.approx(1, abs=0.01)),
        ({"FocalLength": 50.0}, None),
        ({"FocalLengthIn35mmFilm": 0}, None),
        ({"FocalLengthIn35mmFilm": 65535}, None),
    ],
)
def test_the_lens_follows_from_the_sensor_or_is_unknown(tags, lens, tmp_path):
    assert read_picture(with_exif(tmp_path / "photo.jpg", PHOTO, **tags)).lens == lens


@pytest.mark.parametrize(
    ("stated", "view"),
    [(0.3, (0.7, 0, 300)), (1.8, (0.7, 0, 1800)), (5, (0, 0.7, 5000)), (0.6, (0.6, 0.5, 1400))],
    ids=["wide", "long", "turned", "cropped since"],
)
def test_corners_go_by_the_lens_unless_they_contradict_it(stated, view):
    wall = np.array([(-150, -150), (150, -150), (150, 150), (-150, 150)])
    corners = tuple(map(tuple, np.rint(photographed(wall, *view)).astype(int).tolist()))
    width, height = framing_of((800, 600), None, corners, stated).size
    assert width / height == pytest.approx(1, abs=0.04)


def test_the_command_and_its_scene_keep_to_the_lens(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with_exif(tmp_path / "floor.jpg", clouds(200, 150), FocalLengthIn35mmFilm=77)
    square = [(-200, -200), (200, -200), (200, 200), (-200, 200)]
    corners = photographed(square, 0.7, 0, 77_000 / math.hypot(36, 24)) / 4
    flags = "floor.jpg --extend 2 -o a.png --backend cpu --save-scene s.texsynth --corners"
    points = ":".join(f"{x:.0f},{y:.0f}" for x, y in corners)
    assert run(texsynth, ["render", *flags.split(), points]) == 0
    height, width, _ = read("a.png").shape
    assert width / height == pytest.approx(1, abs=0.05)
    assert_array_equal(Texture.open("s.texsynth", backend="cpu").render(), read("a.png"))


def test_a_shape_that_no_lens_explains_keeps_about_its_proportions():
    width, height = framing_of((1024, 512), None, ((179, 5), (1024, 0), (1024, 512), (0, 512))).size
    assert 1.5 < width / height < 2


@pytest.mark.parametrize("role", ["normal-gl", "normal-dx"])
@pytest.mark.parametrize("corners", [SLANT, ((96, 0), (96, 96), (0, 96), (0, 0))])
def test_normals_turn_with_the_picture(role, corners):
    maps = {"normal": MAPS[role], "height": MAPS["height"]}
    texture = Texture(MAPS["color"], maps=maps, roles={"normal": role}, corners=corners)
    normal, height = layer(texture, "normal"), layer(texture, "height")
    assert follows_slope(normal, height, green_up=role == "normal-gl") > 0.97
    assert_allclose(np.linalg.norm(normal / 127.5 - 1, axis=2), 1, atol=0.02)


def test_straightening_mixes_no_ids_and_bleeds_no_hidden_colour():
    ids = (MAPS["ao"] > 128) * np.uint8(200) + np.uint8(7)
    hidden = np.where(MAPS["opacity"], MAPS["color"] * np.uint8([1, 0, 1]), np.uint8(255))
    colours = np.dstack([hidden, MAPS["opacity"]])
    texture = Texture(colours, maps={"id": ids}, roles={"id": "id"}, alpha="opacity", corners=SLANT)
    assert set(np.unique(layer(texture, "id"))) == {7, 207}
    assert not layer(texture)[layer(texture)[..., 3] > 0, 1].any()


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_straightening_keeps_the_colour_under_clear_pixels(dtype):
    hidden = np.where(MAPS["opacity"], MAPS["color"] // 2, np.uint8(200))
    colours = from_unit(to_unit(np.dstack([hidden, MAPS["opacity"]])), np.dtype(dtype))
    result = to_unit(layer(Texture(colours, alpha="opacity", corners=SLANT)))
    assert np.median(result[result[..., 3] == 0, :3]) == pytest.approx(200 / 255)


def test_a_coarse_map_stays_in_line_under_a_crop_of_odd_size():
    places = (np.dstack(np.indices((40, 48))[::-1]) * 2 + 0.5).astype(np.float32)
    slant = np.array([[1, 0.37], [-0.29, 1]], np.float32)  # or the maps would pass for pixel art
    maps = dict(zip("uv", np.moveaxis(0.3 + places @ slant / 200, 2, 0), strict=True))
    texture = Texture(PHOTO, maps=maps, crop=(3, 5, 51, 41), randomness=0, wrap="both")
    found = np.dstack([200 * texture.render((51, 41), map=name) - 60 for name in maps])
    assert_allclose(found, np.add(texture.coords((51, 41)), (3, 5)) @ slant, atol=0.1)


def test_paint_stays_on_the_photo_and_off_its_neighbour():
    framing = framing_of((96, 96), None, SLANT)
    dab, across = (
        Stroke("labels", points, 3, (1, 2, 3)) for points in (((50, 48),), ((0, 40), (95, 90)))
    )
    away, beside = Stroke("inpaint", ((93, 3),), 3, 0.0), Stroke("inpaint", ((100, 9),), 3, 0.0)
    framings = framing, framing_of((96, 96), None, None)
    dab, across, beside = framed_strokes((dab, across, away, beside), framings)
    assert_allclose(framing.source_of(dab.points[0]), (50, 48), atol=1)
    assert max(x for x, _ in across.points) < framing.size[0] + 3
    assert beside.points == ((framing.size[0] + 4, 9),)
    with pytest.warns(TexsynthWarning, match="from 2,2 is not placed"):
        Texture(PHOTO, crop=CROP, features=[Feature((2, 2), (0, 0), 4)])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"crop": (40, 0, 60, 20)}, "`crop`: 100,0 lies outside the photo; keep within its 96×80"),
        ({"crop": (0, 0, 5, 50)}, "`crop` would leave 5×50"),
        ({"corners": ((0, 0), (0, 50), (50, 50), (50, 0))}, "`corners` must go clockwise"),
        ({"corners": ((0, 0), (50, 0), (10, 10), (0, 50))}, "no dent"),
        ({"corners": ((0, 0),) * 4}, "no dent"),
        ({"crop": CROP, "corners": SLANT}, "give one"),
    ],
)
def test_a_frame_that_cannot_be_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        Texture(PHOTO, **options)


def test_the_command_extends_and_tiles_the_part_that_is_framed(tmp_path, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    write_picture(tmp_path / "photo.png", PHOTO)

    def render(*flags):
        words = ["render", str(tmp_path / "photo.png"), "-o", str(tmp_path / "out.png"), *flags]
        assert run(texsynth, words) == 0
        return read(tmp_path / "out.png")

    assert_array_equal(render("--crop=10,6,64,56", "--extend=8")[8:-8, 8:-8], cut(PHOTO))
    tile = render("--crop=10,6,64,56", "--inpaint=border")
    assert_array_equal(tile[7:-7, 7:-7], cut(PHOTO)[7:-7, 7:-7])
    assert (tile[:, 0] != cut(PHOTO)[:, 0]).any()
    tile = render("--corners=20,4:90,10:80,76:4,66", "--inpaint=border", "--tile=both")
    assert (
        tile.shape[1::-1] == framing_of((96, 80), None, ((20, 4), (90, 10), (80, 76), (4, 66))).size
    )
