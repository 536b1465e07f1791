"""Any image and any option: a result, or our own error."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import texsynth_gl
from tests.samples import asset, asset_path, clouds, examples, texture
from texsynth_gl import InputError, TexsynthWarning, Texture
from texsynth_gl.settings import NAMES


def test_the_public_names_are_these():
    assert sorted(texsynth_gl.__all__) == [
        *("Decal", "DirectNeighbor", "Feature", "InputError", "OrderIndependent", "Overlay"),
        *("Panner", "Reroll"),
        *("Stroke", "TexsynthError", "TexsynthWarning", "Texture", "WeiLevoy"),
        *("__version__", "apply"),
    ]
    assert all(getattr(texsynth_gl, name) for name in texsynth_gl.__all__)


def test_the_same_picture_in_any_form_gives_the_same_coordinates():
    colour = asset("moss")
    opaque = np.dstack([colour, np.full((256, 256), 255, np.uint8)])
    expected = texture("moss").coords(200)
    for form in (Image.open(asset_path("moss")), opaque, colour * np.uint16(257), colour / 255):
        np.testing.assert_array_equal(Texture(form).coords(200), expected)
    grey = colour[..., 1]
    np.testing.assert_array_equal(
        Texture(np.dstack([grey] * 3)).coords(200), Texture(grey).coords(200)
    )


def test_colour_under_transparent_pixels_neither_steers_nor_shows():
    alpha = (clouds(256, 256, 1, octaves=3) > 120) * np.uint8(255)
    black, magenta = (
        Texture(np.dstack([np.where(alpha, asset("moss"), np.uint8(hidden)), alpha]))
        for hidden in ((0, 0, 0), (255, 0, 255))
    )
    np.testing.assert_array_equal(black.coords(300), magenta.coords(300))
    shown = black.render(300)[..., 3] > 0
    np.testing.assert_array_equal(black.render(300)[shown], magenta.render(300)[shown])


def test_alpha_is_matched_on():
    shape = np.dstack([np.zeros((128, 128, 3), np.uint8), clouds(128, 128, 1, octaves=3)])
    alpha = Texture(shape, feather=False).render(400)[..., 3].astype(int)
    assert np.abs(np.diff(alpha)).mean() < 1.3 * np.abs(np.diff(shape[..., 3].astype(int))).mean()


def test_hdr_values_are_not_clipped():
    hdr = np.exp(clouds(64, 64, dtype=np.float32) * 12) - 50
    pixels = Texture(hdr).render(300)
    assert pixels.min() < -40
    assert pixels.max() > 0.5 * hdr.max()


@pytest.mark.parametrize("value", [0, 77, 255])
def test_a_flat_colour_stays_flat(value):
    assert (Texture(np.full((30, 20, 3), value, np.uint8)).render(100) == value).all()


def test_a_two_colour_pattern_goes_on_unbroken():
    checks = np.kron(np.indices((8, 8)).sum(0) % 2, np.full((8, 8), 255)).astype(np.uint8)
    pixels = Texture(checks).render(256)
    np.testing.assert_array_equal(pixels[16:, 16:], pixels[:-16, :-16])


def test_a_long_strip_works():
    strip = np.concatenate(
        [asset("pebbles")[40 * n : 40 * n + 40, :250] for n in (0, 1, 2, 3, 4, 5, 0, 3)], 1
    )
    made = Texture(strip)
    assert np.ptp(made.coords(512)[..., 0]) > 1800
    assert made.render(512).std() > 0.8 * strip.std()


def test_too_small_an_exemplar_is_refused():
    with pytest.raises(InputError, match="too small at 7×30"):
        Texture(clouds(7, 30))


@examples(20, 120)
@given(
    size=st.tuples(st.integers(8, 70), st.integers(8, 70)),
    channels=st.integers(1, 4),
    dtype=st.sampled_from([np.uint8, np.uint16, np.float32]),
    factor=st.sampled_from([1, 1, 0, -3, 1e30, 1e-30]),
    options=st.fixed_dictionaries(
        {},
        optional={
            "flips": st.booleans(),
            "turns": st.booleans(),
            "flatten": st.booleans(),
            "feather": st.booleans(),
            "wrap": st.sampled_from(["both", "x", "off"]),
            "search": st.just("walk"),
            "randomness": st.sampled_from([0, 1]),
            "feature_size": st.integers(2, 200),
            "lattice": st.tuples(st.integers(0, 4), st.integers(0, 4)),
            "tile": st.tuples(st.integers(0, 50), st.integers(0, 50)),
            "scale": st.sampled_from([0.24, 0.6, 3]),
            "transfer": st.just(clouds(9, 5)),
        },
    ),
)
def test_any_mode_and_size_keeps_its_kind_on_both_back_ends(size, channels, dtype, factor, options):
    exemplar = clouds(*size, channels, dtype)
    if dtype == np.float32:
        exemplar[..., 0] *= factor
    with warnings.catch_warnings(action="ignore", category=TexsynthWarning):
        # llvmpipe compiles anew for most of these cases, so one in three is drawn on it.
        made = Texture(exemplar, backend="cpu" if sum(size) % 3 else "gl", **options)
        pixels = made.render((25, 14), (-9, 4))
        if made.backend == "gl":
            np.testing.assert_array_equal(made.coords(24), made.replace(backend="cpu").coords(24))
    assert (pixels.shape, pixels.dtype) == ((14, 25, channels), dtype)
    assert np.isfinite(pixels).all()


scalars = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.integers(0, 9)
    | st.floats()
    | st.floats(0, 1)
    | st.text(max_size=4)
)
anything = scalars | st.lists(scalars, max_size=3) | st.just(object()) | st.just({"a": 1})
OPTIONS = (*NAMES, "size", "origin", "backend", "method", "maps", "labels", "inpaint", "nonsense")


@examples(200, 600)
@given(name=st.sampled_from(OPTIONS), value=anything)
def test_any_option_value_gives_a_result_or_our_own_error(name, value):
    try:
        with warnings.catch_warnings(action="ignore", category=TexsynthWarning):
            assert Texture(clouds(24, 24), **{name: value}).render(8).shape == (8, 8, 3)
    except InputError as error:
        assert str(error).strip()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": -1}, r"`seed` can't be -1: expected a number >= 0"),
        ({"search": "fast"}, "choose from auto, kcoherence, walk"),
        ({"randomness": float("nan")}, "`randomness` can't be nan"),
        ({"sed": 1}, "'sed' is not a setting"),
        ({"size": (0, 5)}, "`size` must be from 1"),
        ({"origin": (1 << 31, 0)}, "`origin` must be from"),
        ({"match": ["height"]}, "not one of the maps"),
        ({"maps": {"../up": clouds(24, 24)}}, "fit for a file's name"),
        ({"coarsest": 64}, "at most 4"),
    ],
)
def test_errors_name_the_option_and_its_bounds(options, message):
    with pytest.raises(InputError, match=message):
        Texture(clouds(24, 24), **options)


def test_numpy_numbers_are_numbers():
    made = Texture(clouds(24, 24), seed=np.int64(3), randomness=np.array([1, 0.5]))
    assert dict(made.settings) == {"seed": 3, "randomness": (1.0, 0.5)}
    assert made.render(np.array([5, 4]), np.array([-1, 2])).shape == (4, 5, 3)


def test_replace_leaves_the_original_alone_and_none_restores_a_default():
    before = texture("moss").render(50)
    changed = texture("moss").replace(seed=4, flips=True)
    np.testing.assert_array_equal(texture("moss").render(50), before)
    np.testing.assert_array_equal(changed.replace(seed=None, flips=None).render(50), before)
