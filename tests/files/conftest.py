import subprocess
import sys

import numpy as np
import pytest


@pytest.fixture(scope="session")
def noise():
    """Makes a picture whose values fill their type. It is not square, so a transpose shows."""

    def make(channels=3, dtype="uint8", size=(21, 13)):
        values = np.random.default_rng(0).random((size[1], size[0], channels))
        scale = 1 if np.dtype(dtype).kind == "f" else np.iinfo(dtype).max + 1
        return (values * scale).astype(dtype)

    return make


@pytest.fixture(scope="session")
def srgb():
    from PIL import ImageCms

    return ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.fixture
def python(tmp_path):
    """Runs code in a fresh process, in the test's folder."""

    def run(code, stdin=b""):
        prelude = (
            "import os, signal, sys, numpy as np\n"
            "from texsynth_gl.files.read import read_picture\n"
            "from texsynth_gl.files.write import open_writer, write_picture\n"
        )
        command = [sys.executable, "-c", prelude + code]
        return subprocess.run(command, input=stdin, capture_output=True, cwd=tmp_path, timeout=60)

    return run
