import io

import numpy as np
import pytest
from PIL import Image

from tests.samples import asset, clouds, resized
from texsynth_gl import Texture
from texsynth_gl.analysis.lattice.wrapping import tiling_axes


def compressed(pixels, quality):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", quality=quality)
    return np.asarray(Image.open(file))


def scan(brick=64):
    """A wall that tiles, cut along a joint that is lit on one side and dark on the other."""
    wall = 60 + clouds(256, 256, wrap=True) // 2
    y, x = np.indices((256, 256))
    x = (x + y // 32 % 2 * 32) % 256
    wall[(y % 32 < 2) | (x % brick < 2)] //= 3
    wall[y % 32 >= 30] += 60
    return wall


CHANGES = {
    "none": lambda image: image,
    "rolled": lambda image: np.roll(image, (37, 101), (0, 1)),
    "shrunk": lambda image: resized(image, 180, 180),
    "compressed": lambda image: compressed(image, 60),
    "16 bits": lambda image: image.astype(np.uint16) * 16,
    "radiance": lambda image: image * np.float32(1e4),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
@pytest.mark.parametrize("name", ["leaves", "scan"])
def test_what_tiles_is_told_from_its_crops(name, change):
    image = scan() if name == "scan" else asset(name)
    assert tiling_axes(change(image)) == (True, True)
    if change is not CHANGES["rolled"]:
        assert tiling_axes(change(image[10:180, 9:210])) == (False, False)
        assert not tiling_axes(change(image[10:180]))[1]


def test_a_scan_with_one_short_brick_still_tiles():
    assert Texture(np.roll(scan(brick=49), 12, (0, 1))).choices["wrap"] == "both"


def test_a_crop_between_the_studs_of_a_plain_floor_does_not():
    y, x = np.indices((250, 250))
    studs = np.hypot(x % 30 - 15, y % 30 - 15) * (x < 240) * (y < 240)
    floor = np.where(
        (studs > 0) & (studs < 6), 40, 120 + clouds(250, 250, 1, octaves=0)[..., 0] // 8
    )
    assert Texture(floor.astype(np.uint8)).choices["wrap"] == "off"
