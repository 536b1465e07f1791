import numpy as np
import pytest

from tests.analysis.test_bands import trim
from texsynth_gl import Texture


@pytest.mark.parametrize("upright", [False, True])
@pytest.mark.parametrize(("flips", "scale"), [(True, 1), (False, 2), (False, 0.25), (True, 1.5)])
def test_a_trim_keeps_its_edges_when_it_is_scaled_or_mirrored(upright, flips, scale):
    strip, size = trim(128), (500, round(64 * scale))
    if upright:
        strip, size = strip.swapaxes(0, 1), size[::-1]
    made = Texture(strip, flips=flips, scale=scale, size=size, backend="cpu")
    pixels, coords = made.render(), made.coords()
    if upright:
        pixels, coords = pixels.swapaxes(0, 1), coords.swapaxes(0, 1)[..., ::-1]
    assert np.abs(pixels[[0, -1]].mean((1, 2)) - (13, 230)).max() < 8
    assert np.abs(coords[..., 1] - (np.arange(len(coords))[:, None] + 0.5) / scale).max() <= 1
    assert ((np.diff(coords[len(coords) // 3, :, 0]) == -1).mean() > 0.05) == flips
