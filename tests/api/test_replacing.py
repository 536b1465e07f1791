"""`replace` gives the texture that the same options give afresh, in any order."""

from itertools import permutations

import numpy as np
import pytest

from tests.samples import clouds, effort
from texsynth_gl import Texture

RAMP = np.linspace(0.35, 1, 64)[:, None]
PHOTO = ((100 + clouds(64, 64) // 2) * RAMP).astype(np.uint8)
OTHER = np.dstack([clouds(56, 56, seed=1), 255 * (clouds(56, 56, 1, seed=2, octaves=2) < 200)])
CHANGES = {
    "border": {"inpaint": "border"},
    "crop": {"crop": (8, 8, 48, 48)},
    "maps": {"maps": {"wear": PHOTO[..., 0]}},
    "tile": {"tile": (48, 0)},
    "exemplar": {"exemplar": OTHER.astype(np.uint8)},
    "labels": {"labels": "auto:2", "target_labels": np.zeros((8, 8), np.uint8)},
    "alpha": {"alpha": "data"},
    "flatten": {"flatten": False},
    "no maps": {"maps": None},
    "no inpaint": {"inpaint": None},
}
USUAL = [
    *(("border", then) for then in ("crop", "tile", "exemplar", "no inpaint")),
    *((first, "exemplar") for first in ("labels", "alpha")),
    *(("tile", "border"), ("no maps", "maps"), ("maps", "no maps")),
]


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::texsynth_gl.TexsynthWarning")
@pytest.mark.parametrize(("first", "then"), effort(USUAL, list(permutations(CHANGES, 2))))
def test_the_order_of_changes_makes_no_difference(first, then):
    before = {"exemplar": PHOTO, "backend": "cpu", **CHANGES[first]}
    replaced, fresh = Texture(**before).replace(**CHANGES[then]), Texture(**before | CHANGES[then])
    assert replaced.settings == fresh.settings
    np.testing.assert_array_equal(replaced.render(48), fresh.render(48))


def test_a_scene_keeps_its_colours_when_it_gains_a_map(tmp_path):
    made = Texture(PHOTO, backend="cpu", size=48)
    assert made.choices["flatten"]
    made.save(tmp_path / "a.texsynth")
    opened = Texture.open(tmp_path / "a.texsynth", backend="cpu").replace(**CHANGES["maps"])
    np.testing.assert_array_equal(opened.render(), made.render())
