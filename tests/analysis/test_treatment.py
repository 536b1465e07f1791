"""What is done to a photo before its analysis: its rim, its light and its wrap."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from threadpoolctl import threadpool_limits

from tests.samples import asset, clouds, read
from texsynth_gl import Texture
from texsynth_gl.analysis.treatment import treated
from texsynth_gl.cli.commands import texsynth
from texsynth_gl.cli.reporting import run
from texsynth_gl.material.images import Images
from texsynth_gl.material.material import Material
from texsynth_gl.rules import PhotoTreatment
from texsynth_gl.settings import Settings

PHOTO = asset("moss")[10:138, 20:180]
Y, X = np.indices((128, 160, 1))[:2]
INWARDS = np.minimum(np.minimum(Y, Y[::-1]), np.minimum(X, X[:, ::-1]))


def treat(pixels, **settings):
    return treated(Material(Images().changed({"exemplar": pixels}), Settings(**settings)))


@pytest.mark.parametrize(
    ("framed", "depths"),
    [
        (np.where(INWARDS < 1, 255, PHOTO), (1, 3)),
        (np.where(INWARDS < 9, 0, PHOTO), (9, 11)),
        ((PHOTO * np.clip(INWARDS / 10, 0, 1)).astype(np.uint8), (6, 12)),
    ],
)
def test_a_frame_is_found_and_not_taken_for_tiling(framed, depths):
    material, wrap = treat(framed)
    assert wrap == (False, False)
    assert all(depths[0] <= depth <= depths[1] for depth in material.treatment.rim)
    assert treat(framed, wrap="both")[0].insides == {}


def test_a_frame_is_never_copied():
    texture = Texture(np.where(INWARDS < 6, 255, PHOTO), backend="cpu")
    assert (texture.render(256).min(2) < 240).all()


def test_blank_margins_of_unlike_shades_do_not_tile():
    print_ = np.where((X > 12) & (X < 148), PHOTO, 140 + X // 4 + Y // 5)
    assert treat(print_.astype(np.uint8))[1] == (False, False)


def test_joints_along_the_borders_are_no_frame():
    y, x = np.indices((128, 128, 1))[:2]
    floor = np.where(((y + 2) % 64 < 4) | ((x + 2) % 64 < 4), 10, 100 + clouds(128, 128) // 3)
    assert treat(floor.astype(np.uint8))[0].insides == {}


def test_a_picture_that_tiles_still_does_once_it_is_flattened():
    y, x = np.indices((256, 256, 1))[:2] * (2 * np.pi / 256)
    lit = asset("leaves") * (0.7 + 0.15 * np.sin(x + 1) + 0.15 * np.sin(2 * y))
    material, wrap = treat(lit.astype(np.uint8), flatten=True)
    gain = material.layer(None).first.mean(2) / lit.mean(2)
    assert wrap == (True, True) and np.ptp(gain.mean(0)) > 0.3
    for rows in gain, gain.T:
        assert np.abs((rows[0] - rows[-1]).reshape(8, -1).mean(1)).max() < 0.04


def test_the_broad_shapes_of_a_smooth_tile_are_kept():
    assert not treat(asset("terrain")[..., [0, 0, 0]])[0].flattened


def test_what_labels_tell_apart_is_not_evened_out():
    lit = (asset("moss") * np.linspace(0.3, 1, 256)[:, None]).astype(np.uint8)
    labels = np.repeat(np.uint8([[(255, 0, 0), (0, 0, 255)]]), 128, 1).repeat(256, 0)
    assert Texture(lit).choices["flatten"]
    assert not Texture(lit, labels=labels, target_labels=labels[:, ::-1]).choices["flatten"]


LIT = (PHOTO * (0.4 + 0.6 * X / 160)).astype(np.uint8)
SWELLS = np.sin(np.indices((256, 256, 1))[:2] * np.pi / 128).sum(0)
VERDICTS = {
    "a smooth tile": ((asset("terrain")[..., [0, 0, 0]] >> 8).astype(np.uint8), PhotoTreatment()),
    "a lit tile, beyond doubt only across": (
        (asset("cells") * (0.6 + 0.2 * SWELLS)).astype(np.uint8),
        PhotoTreatment("light", (True, False)),
    ),
    "a lit photo": (LIT, PhotoTreatment("light")),
    "a framed photo": (np.where(INWARDS < 9, 0, PHOTO), PhotoTreatment(rim=(10, 10, 10, 10))),
    "pixel art": (LIT // 64 * 64, PhotoTreatment()),
}


@pytest.mark.parametrize("name", VERDICTS)
def test_flips_turns_and_mixing_do_not_change_what_is_done_to_a_photo(name):
    photo, verdict = VERDICTS[name]
    alone = treat(photo)[0]
    assert alone.treatment.of(0) == verdict
    for index, (material, wrap) in [
        (0, treat(photo, flips=True, turns=True)),
        (0, treat([photo, PHOTO])),
        (1, treat([PHOTO, photo])),
    ]:
        assert material.treatment.of(index) == verdict and wrap == (False, False)
        pictures = material.pictures(None)
        assert_array_equal(pictures.pop(index), alone.layer(None).first)
        assert all(np.array_equal(other, PHOTO) for other in pictures)


def test_a_mix_copies_no_frame_and_its_scene_keeps_each_treatment(tmp_path):
    texture = Texture([LIT // 2, np.where(INWARDS < 6, 255, PHOTO)], backend="cpu", size=192)
    assert texture.choices["flatten"] and (texture.render().min(2) < 240).all()
    texture.save(tmp_path / "mix.texsynth")
    opened = Texture.open(tmp_path / "mix.texsynth", backend="cpu")
    assert_array_equal(opened.render(), texture.render())


@pytest.mark.parametrize(
    ("photo", "flags", "noted"),
    [
        (LIT, "--inpaint border", True),
        (LIT, "--extend 8 --derive", True),
        (LIT, "--inpaint border --no-flatten", False),
        (PHOTO, "--inpaint border", False),
    ],
)
def test_uneven_light_in_pixels_that_must_stay_is_noted(photo, flags, noted, tmp_path, capsys):
    photo, source, output = photo[::2, ::2], tmp_path / "photo.png", tmp_path / "out.png"
    Image.fromarray(photo).save(source)
    words = ["render", str(source), "-o", str(output), "--backend", "cpu", *flags.split()]
    assert run(texsynth, words) == 0
    assert ("add --flatten" in capsys.readouterr().err) == noted
    margin = 8 * ("extend" in flags)
    assert_array_equal(read(output)[margin:, margin:][20:44, 20:60], photo[20:44, 20:60])


def test_a_first_analysis_a_cached_one_and_a_scene_agree_whatever_threads_blas_has(
    tmp_path, monkeypatch
):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    monkeypatch.setenv("TEXSYNTH_CACHE", str(tmp_path))
    photo = clouds(200, 150, 3, np.uint16) * np.linspace(0.35, 1, 200)[:, None]
    options = {"backend": "cpu", "size": 128, "derive": True}

    def pixels(texture):
        return np.dstack([texture.render(map=name) for name in (None, "height")])

    with threadpool_limits(2):
        first = Texture(photo.astype(np.uint16), **options)
        first.save(tmp_path / "first.texsynth")
        assert first.choices["flatten"]
        assert_array_equal(pixels(Texture.open(tmp_path / "first.texsynth")), pixels(first))
    for threads in (1, 2):
        with threadpool_limits(threads):
            assert_array_equal(pixels(Texture(photo.astype(np.uint16), **options)), pixels(first))


def worn_paint(grain):
    """Rust on the left gives way to paint on the right, in flakes that have this `grain`."""
    rusty = grain < np.linspace(1.3, -0.3, 128)[:, None]
    return (np.where(rusty, (150, 40, 20), (60, 170, 170)) + clouds(128, 128) // 6).astype("u1")


FLAKES = clouds(64, 64, 1, np.float32, octaves=0).repeat(2, 0).repeat(2, 1)


def test_paint_that_gives_way_to_rust_is_turned_and_so_seldom_meets_it_at_an_edge(tmp_path):
    def steepest_border(texture):
        """The largest step in the share of rust between neighbouring blocks of 8×24 pixels."""
        red, green, _ = np.moveaxis(texture.render(384).astype(int), 2, 0)
        shares = (red > green).reshape(16, 24, 48, 8).mean((1, 3))
        return np.quantile(np.abs(np.diff(shares)), 0.99)

    texture = Texture(worn_paint(FLAKES), shapes="grain", variation=0, backend="cpu")
    upright = texture.replace(turns=False)
    assert texture.choices["turns"] and not texture.choices["flatten"]
    assert not upright.choices["turns"]
    assert steepest_border(texture) < 0.75 * steepest_border(upright)
    texture.save(tmp_path / "rust.texsynth")
    opened = Texture.open(tmp_path / "rust.texsynth", backend="cpu")
    assert_array_equal(opened.render(128), texture.render(128))


@pytest.mark.parametrize("photo", [worn_paint(FLAKES[:, ::8].repeat(8, 1)), PHOTO])
def test_grain_with_a_direction_and_a_photo_of_one_material_stay_upright(photo):
    assert not Texture(photo, shapes="grain", backend="cpu").choices["turns"]
