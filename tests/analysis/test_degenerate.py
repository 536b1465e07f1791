"""Pictures with next to nothing in them. A warning from NumPy fails a test, like any other."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.samples import examples
from texsynth_gl import InputError, Texture

SHAPES = {
    "flat": lambda y, x: x < 0,
    "one dot": lambda y, x: (x == 7) & (y == 5),
    "one gap": lambda y, x: (x != 7) | (y != 5),
    "one row": lambda y, x: y == 5,
    "one diagonal": lambda y, x: x == y,
    "two halves": lambda y, x: x > x.mean(),
    "checks": lambda y, x: (x + y) % 2 == 0,
}
VALUES = np.uint8(255), np.uint16(1), *np.float32([1, -3, 1e-38, 1e30])


@examples(10, 200)
@given(
    shape=st.sampled_from(list(SHAPES)),
    size=st.sampled_from([(8, 8), (130, 9), (33, 47), (128, 128)]),
    value=st.sampled_from(VALUES),
    channels=st.sampled_from([1, 3]),
    options=st.sampled_from(
        [{}, {"flatten": True, "derive": True}, {"flips": True}, {"inpaint": "border"}]
    ),
)
@example("one dot", (128, 128), VALUES[0], 3, {})
@example("one row", (130, 9), VALUES[-1], 3, {"flatten": True, "derive": True})
def test_a_nearly_empty_picture_renders_in_silence(shape, size, value, channels, options):
    pixels = (SHAPES[shape](*np.indices(size)) * value)[..., None].repeat(channels, 2)
    options = options if min(size) > 32 or "inpaint" not in options else {}
    texture = Texture(pixels, backend="cpu", **options)
    for name in (None, *texture.maps):
        assert np.isfinite(texture.render(24, map=name)).all()


def test_a_picture_that_is_all_clear_stays_clear():
    texture = Texture(np.zeros((64, 64, 4), np.uint8), alpha="opacity", derive=True, backend="cpu")
    assert not texture.render(24).any()


@pytest.mark.parametrize("value", [3e38, -3e38])
def test_floats_whose_sums_would_overflow_are_refused(value):
    with pytest.raises(InputError, match="too large to blend"):
        Texture(np.eye(16, dtype=np.float32) * np.float32(value))
