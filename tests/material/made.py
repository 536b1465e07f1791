"""A small made-up material, and ways to save it as the libraries of scans do."""

import shutil
from pathlib import Path

import numpy as np

from tests.samples import clouds
from texsynth_gl.files.write import write_picture
from texsynth_gl.image.picture import from_unit

SIDE = 96


def noise(seed, octaves=3, side=SIDE):
    return clouds(side, side, 1, np.float32, seed, octaves, wrap=True)


def eight(values):
    return from_unit(np.asarray(values), np.dtype(np.uint8))


def directions(height, green_up=True, depth=12):
    down, across = np.gradient(height[..., 0] * depth)
    vectors = np.dstack([-across, down if green_up else -down, np.ones_like(down)])
    return vectors / np.linalg.norm(vectors, axis=2, keepdims=True)


def encoded(vectors):
    return eight(vectors / 2 + 0.5)


HEIGHT = noise(5)
VECTORS = directions(HEIGHT)
MAPS = {
    "color": eight(np.dstack([noise(1), 0.7 * noise(1) + 0.2 * noise(2), 0.5 * noise(3)])),
    "normal-gl": encoded(VECTORS),
    "normal-dx": encoded(directions(HEIGHT, green_up=False)),
    "height": from_unit(HEIGHT, np.dtype(np.uint16)),
    "roughness": eight(noise(6)),
    "gloss": 255 - eight(noise(6)),
    "metallic": eight(noise(7)),
    "ao": eight(noise(8)),
    "opacity": eight(noise(9) > 0.4),
    "emission": eight(noise(10) * (1, 0.5, 0.1)),
    "data": eight(noise(11)),
    "preview": eight(np.dstack([noise(12, side=40), noise(13, side=40), noise(14, side=40)])),
}
MAPS["orm"] = np.dstack([MAPS["ao"], MAPS["roughness"], MAPS["metallic"]])
MAPS["mask"] = np.dstack([MAPS["metallic"], MAPS["ao"], MAPS["ao"] * 0, MAPS["gloss"]])
UNIT = MAPS["normal-gl"]

NORMALS = {
    "unit": (UNIT, "xyz"),
    "faint": (encoded(directions(HEIGHT, depth=1)), "xyz"),
    "shortened": (encoded(VECTORS * np.where(noise(6) < 0.4, 0.8, 1)), "xyz"),
    "ao in length": (encoded(VECTORS * (0.5 + noise(6) / 2)), "xyz"),
    "blue 0": (UNIT * np.uint8([1, 1, 0]), "xyunused"),
    "blue 255": (UNIT | np.uint8([0, 0, 255]), "xyunused"),
    "ao in blue": (np.dstack([UNIT[..., :2], eight(0.5 + HEIGHT / 2)]), "xydata"),
    "roughness in blue": (np.dstack([UNIT[..., :2], MAPS["roughness"]]), "xydata"),
    "two channels": (UNIT[..., :2], "xy"),
    "height in alpha": (np.dstack([UNIT, eight(HEIGHT)]), "xyzdata"),
    "x in alpha": (np.dstack([UNIT[..., 0] | 255, UNIT[..., [1, 1, 0]]]), "unusedyunusedx"),
}


def save(folder, files):
    """`files` gives each name a key of MAPS, an array, or None for litter."""
    for name, held in files.items():
        path = Path(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        if held is None:
            path.write_text("not a picture")
        else:
            pixels = MAPS[held] if isinstance(held, str) else held
            lossy = path.suffix.lower() in (".jpg", ".tga") and pixels.dtype == np.uint16
            write_picture(path, (pixels >> 8).astype(np.uint8) if lossy else pixels)
    return Path(folder)


def zipped(folder):
    return Path(shutil.make_archive(str(folder), "zip", folder))


ROCK = {
    "Rock_Color.png": "color",
    "Rock_NormalDX.png": "normal-dx",
    "Rock_Displacement.png": "height",
    "Rock_Roughness.png": "roughness",
    "Rock_AmbientOcclusion.png": "ao",
}


def follows_slope(normal, height, channels=(0, 1), green_up=True):
    """The lesser correlation of x and y with the slopes of the height."""
    slopes = directions(height[..., :1] / np.float32(np.iinfo(height.dtype).max), green_up)
    return min(
        np.corrcoef(slopes[..., axis].ravel(), normal[..., channel].ravel())[0, 1]
        for axis, channel in enumerate(channels)
    )
