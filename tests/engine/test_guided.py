"""Labels, transfer, sample masks and several exemplars."""

import io

import numpy as np
import pytest
from PIL import Image, ImageFilter

from tests.samples import BACKENDS, asset, box_mask, clouds, look_up, resized, texture
from texsynth_gl import InputError, Stroke, TexsynthWarning, Texture
from texsynth_gl.files.read import read_picture
from texsynth_gl.image.filters import shrink
from texsynth_gl.material.labels import cluster

PALETTE = np.array([[230, 30, 30], [20, 200, 40], [30, 40, 220]], np.uint8)
SOURCE = np.tile(np.arange(192) // 64, (160, 1))
PHOTO = np.choose(SOURCE[..., None], [asset(n)[:160, :192] for n in ("moss", "pebbles", "leaves")])
_y, _x = np.indices((200, 260))
TARGET = (np.hypot(_x - 130, _y - 100) // 45 % 3).astype(int)


def right_label(made):
    return (look_up(SOURCE, made.coords()) == TARGET).mean()


def jpeg(colours):
    file = io.BytesIO()
    Image.fromarray(colours).save(file, "JPEG", quality=70)
    return Image.open(file)


SAVED_AS = {
    "flat": lambda index: PALETTE[index],
    "indexed": lambda index: Image.fromarray(PALETTE[index]).quantize(3),
    "anti-aliased": lambda index: Image.fromarray(PALETTE[index]).filter(
        ImageFilter.GaussianBlur(1)
    ),
    "jpeg": lambda index: jpeg(PALETTE[index]),
    "class numbers": lambda index: index.astype(np.uint8),
    "16-bit": lambda index: PALETTE[index] * np.uint16(257),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_pixels_come_from_the_right_label(form):
    made = Texture(PHOTO, labels=SAVED_AS[form](SOURCE), target_labels=SAVED_AS[form](TARGET))
    assert made.size == (260, 200)
    assert right_label(made) > 0.95


def test_labels_as_small_as_single_leaves_still_give_whole_leaves():
    labels = cluster([read_picture(asset("leaves"))], 3)[0].pixels
    made = Texture(asset("leaves"), labels=labels, target_labels=labels[:1, :1], size=300)
    assert made.render().std((0, 1)).mean() > 0.8 * asset("leaves").std((0, 1)).mean()
    # Where the target is as fine, they are followed closely.
    copy = made.replace(target_labels=labels, size=256).coords()
    assert (look_up(labels, copy) == labels).all(2).mean() > 0.9


def test_the_walk_matches_labels_better_than_k_coherence():
    # Thin stripes, which no whole patch can serve: only the search can find them.
    source = np.indices((128, 128)).sum(0) // 32 % 3
    target = np.indices((160, 160))[1] // 5 % 3
    made = Texture(clouds(128, 128), labels=PALETTE[source], target_labels=PALETTE[target])
    walk, coherence = (
        (look_up(source, made.replace(search=search).coords()) != target).mean()
        for search in ("walk", "kcoherence")
    )
    assert walk < 0.8 * coherence


def test_a_gradient_is_followed():
    ramp = np.tile(np.linspace(0, 255, 192).astype(np.uint8), (160, 1))
    coords = Texture(PHOTO, labels=ramp, target_labels=ramp.T).coords()
    assert np.abs(coords[..., 0] - np.arange(192)[:, None]).mean() < 8


def test_an_unknown_target_colour_is_named():
    target = PALETTE[TARGET]
    target[:40, :40] = (255, 255, 0)
    with pytest.warns(TexsynthWarning, match="#ffff00"):
        Texture(PHOTO, labels=PALETTE[SOURCE], target_labels=target)


def test_labels_can_be_found_by_clustering():
    halves = np.concatenate([asset("cells")[:96, :80], asset("bricks")[:96, :80]], 1)
    green, red = halves[:, :80].mean((0, 1)), halves[:, 80:].mean((0, 1))
    target = (
        np.where(np.arange(100)[:, None, None] < 50, red, green).repeat(120, 1).astype(np.uint8)
    )
    coords = Texture(halves, labels="auto:2", target_labels=target).coords()
    assert (coords[:44, :, 0] >= 80).mean() > 0.95
    assert (coords[56:, :, 0] < 80).mean() > 0.95


def test_the_guide_weight_trades_labels_for_texture():
    made = Texture(PHOTO, labels=PALETTE[SOURCE], target_labels=PALETTE[TARGET])
    assert right_label(made.replace(guide_weight=0)) < 0.6
    assert right_label(made.replace(guide_weight=0.05)) < right_label(made.replace(guide_weight=8))


def test_painted_labels_are_followed_anywhere():
    stroke = Stroke("target_labels", ((5000, -900), (5100, -900)), 30, tuple(PALETTE[2].tolist()))
    made = Texture(PHOTO, labels=PALETTE[SOURCE], target_labels=PALETTE[:1, None], strokes=[stroke])
    assert (look_up(SOURCE, made.coords((100, 40), (5000, -920))) == 2).all()
    assert (look_up(SOURCE, made.coords((100, 40), (5000, -850))) == 0).all()


def test_labels_combine_with_tiling_maps_magnification_and_canvas():
    large = resized(PHOTO, 960, 800)
    made = Texture(
        large,
        labels=PALETTE[SOURCE],
        target_labels=PALETTE[TARGET],
        canvas=(780, 600),
        tile=(780, 600),
        maps={"label": SOURCE.astype(np.uint8).repeat(5, 0).repeat(5, 1)},
    )
    assert made.choices["working_size"] == (480, 400)
    assert (made.render(map="label")[1::3, 1::3, 0] == TARGET).mean() > 0.93
    np.testing.assert_array_equal(made.render(90, (780, -600)), made.render(90))


def test_transfer_redraws_a_picture():
    picture = clouds(256, 192, octaves=5, channels=1)
    pixels = texture("pebbles").replace(transfer=picture).render()
    assert pixels.shape == (192, 256, 3)
    assert np.corrcoef(shrink(pixels, 8).mean(2).ravel(), shrink(picture, 8).ravel())[0, 1] > 0.85


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"search": "walk"},
        {"randomness": (1,) * 5},
        {"passes": 0},
        {"randomness": 0},
        {"turns": True},
    ],
)
def test_a_masked_stain_never_shows_not_even_faintly(backend, options):
    stained = asset("moss") * np.uint8([1, 1, 0])
    stained[100:150, 90:170, 2] = 255
    made = Texture(
        stained, sample_mask=box_mask((256, 256), 90, 100, 80, 50), backend=backend, **options
    )
    assert not made.render(600)[..., 2].any()


@pytest.mark.parametrize("white", [0, 3])
def test_a_mask_that_leaves_nothing_is_refused(white):
    with pytest.raises(InputError, match="leaves nothing to sample"):
        texture("moss").replace(sample_mask=255 - box_mask((256, 256), 50, 50, white, white))


def test_exemplars_of_different_sizes_and_kinds_all_appear():
    grey = clouds(90, 140, 1, np.uint16)
    made = Texture([asset("moss"), grey], feather=False)
    coords, pixels = made.coords(700), made.render(700)
    second = coords[..., 0] >= 256
    assert 0.15 < second.mean() < 0.85
    np.testing.assert_array_equal(pixels[second][:, 1:2], look_up(grey, coords[second] - (256, 0)))
    np.testing.assert_array_equal(
        pixels[~second], look_up(asset("moss"), coords[~second]) * np.uint16(257)
    )


@pytest.mark.parametrize(
    ("options", "count"),
    [({}, 1), ({"flips": True}, 4), ({"turns": True}, 4), ({"flips": True, "turns": True}, 8)],
)
def test_flips_and_turns_point_at_the_real_pixels(options, count):
    exemplar = clouds(72, 56)
    made = Texture(exemplar, feather=False, **options)
    coords = made.coords(400)
    np.testing.assert_array_equal(made.render(400), look_up(exemplar, coords))
    moves = np.dstack([np.diff(coords, axis=1)[:-1], np.diff(coords, axis=0)[:, :-1]]).reshape(
        -1, 4
    )
    assert (np.unique(moves, axis=0, return_counts=True)[1] > 0.02 * len(moves)).sum() == count
