"""Small images and helpers that several test modules use."""

import os
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from PIL import Image

from texsynth_gl import Texture, resources
from texsynth_gl.files.read import read_picture
from texsynth_gl.image.filters import smooth

BACKENDS = ("gl", "cpu")


def effort(usual, long):
    """For a test that is marked `long`, which `tools/test --hosts` runs again in its long form."""
    return long if os.environ.get("TEXSYNTH_LONG_TESTS") == "1" else usual


def examples(usual, long, **others):
    """A decorator that says how many cases hypothesis generates. They are the same in every run."""
    chosen = settings(max_examples=effort(usual, long), derandomize=True, deadline=None, **others)
    return lambda test: pytest.mark.long(chosen(test))


def asset_path(name):
    return str(resources.folder("assets") / f"{name}.png")


def asset(name):
    return read(asset_path(name))


@cache
def texture(name, **options):
    return Texture(asset_path(name), backend="gl", **options)


def resized(pixels, width, height):
    return np.array(Image.fromarray(pixels).resize((width, height), Image.Resampling.LANCZOS))


def clouds(width, height, channels=3, dtype=np.uint8, seed=0, octaves=1, wrap=False):
    """Smooth noise, which tiles only if asked to."""
    rim = 0 if wrap else 8
    noise = np.random.default_rng(seed).random((height + 2 * rim, width + 2 * rim, channels))
    noise = smooth(noise.astype(np.float32), octaves, (True, True))[rim:, rim:][:height, :width]
    noise = (noise - noise.min()) / np.ptp(noise)
    return noise if dtype == np.float32 else np.rint(noise * np.iinfo(dtype).max).astype(dtype)


def box_mask(size, x, y, width, height):
    """White, with a black box."""
    mask = np.full(size[::-1], 255, np.uint8)
    mask[y : y + height, x : x + width] = 0
    return mask


def look_up(image, coords):
    return image[coords[..., 1], coords[..., 0]]


def steps(pixels, axis):
    """The mean difference between each column (axis 1) or row (axis 0) and the next, wrapping."""
    values = pixels.astype(float)
    return np.abs(np.roll(values, -1, axis) - values).mean((1 - axis, 2))


def changed_within(before, after):
    """Left, top, right and bottom of the pixels that differ."""
    rows, columns = np.nonzero((before != after).any(2))
    return columns.min(), rows.min(), columns.max(), rows.max()


def read(path):
    return read_picture(path).pixels


def texsynth(*arguments, **variables):
    """The words and the environment that start the command as a process of its own."""
    words = [sys.executable, "-m", "texsynth_gl", *map(str, arguments)]
    return {"args": words, "env": os.environ | variables}


def without_opengl():
    """Variables under which no driver can be found, except on macOS."""
    linux = {"__EGL_VENDOR_LIBRARY_FILENAMES": os.devnull, "DISPLAY": ""}
    return linux | {"GLCONTEXT_WIN_LIBGL": "missing.dll"}


def at_home(folder):
    """Variables that give a process another home. It still shares the driver's compiled shaders."""
    return {
        "HOME": str(folder),
        "XDG_CONFIG_HOME": str(folder / "config"),
        "XDG_STATE_HOME": str(folder / "state"),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
    }
