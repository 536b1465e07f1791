"""Scenes saved by each release, beside what that release rendered from them.

Never remake these fixtures: they stand for what users have saved.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.api.released import digest, results
from tests.samples import BACKENDS, box_mask, clouds, effort
from texsynth_gl import Texture
from texsynth_gl.texture import source_of

FIXTURES = Path(__file__).parents[1] / "fixtures"
HASHED = {
    name: scene
    for path in sorted(FIXTURES.glob("v*.json"))
    for name, scene in json.loads(path.read_text("utf-8")).items()
}


def opened(name, backend="cpu"):
    return Texture.open(FIXTURES / f"{name}.texsynth", backend=backend)


def nearly(found, stored):
    """Flattening and undoing perspective are in floats, which a processor may round its own way."""
    difference = np.abs(found.astype(int) - stored)
    return difference.max() <= 2 and np.count_nonzero(difference) < difference.size / 50


def assert_hashes_hold(name, scene, case):
    made = results(scene, case)
    hashes = {layer: digest(pixels) for layer, pixels in made.items()}
    if name.endswith(("flatten", "corners")) and hashes != case["hashes"]:
        with np.load(FIXTURES / f"{name}.npz") as stored:
            assert nearly(made["color"], stored["color"])
            hashes["color"] = digest(stored["color"])
    assert hashes == case["hashes"], case


def runs():
    """In the short form each hash is checked once with NumPy, a scene's first in the test of saving
    it again. OpenGL then draws only the plainest scenes, since it compiles anew for each other."""
    for name, scene in HASHED.items():
        cases = scene["cases"]
        short = {"cpu": cases[1:], "gl": cases if name.endswith("default") else []}
        for backend in BACKENDS:
            if chosen := effort(short[backend], cases):
                marks = [pytest.mark.linux] if backend == "gl" else []
                yield pytest.param(name, backend, chosen, marks=marks, id=f"{name}-{backend}")


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:the tile can't hold")
@pytest.mark.parametrize(("name", "backend", "cases"), list(runs()))
def test_every_hash_holds(name, backend, cases):
    """Floats too, to their last bit, which another driver than Mesa's needn't give."""
    scene = opened(name, backend)
    for case in cases:
        assert_hashes_hold(name, scene, case)


@pytest.mark.parametrize("name", HASHED)
def test_a_scene_saved_again_keeps_its_pixels_and_its_folders_of_tiles(name, tmp_path):
    scene = opened(name)
    scene.save(tmp_path / "again.texsynth")
    again = Texture.open(tmp_path / "again.texsynth", backend="cpu")
    assert source_of(again).fingerprint() == source_of(scene).fingerprint()
    assert_hashes_hold(name, again, HASHED[name]["cases"][0])


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", ["v1-painted", "v1-lattice", "v1-labels", "v1-inpaint"])
def test_version_1_renders_what_it_always_did(name, backend):
    made = opened(name, backend)
    with np.load(FIXTURES / f"{name}.npz") as stored:
        np.testing.assert_array_equal(made.coords(), stored["coords"])
        np.testing.assert_array_equal(made.render(), stored["pixels"])


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", ["v2-material", "v2-edited", "v2-planks", "v2-photo"])
def test_version_2_renders_what_it_always_did(name, backend):
    made = opened(name, backend)
    same = nearly if name == "v2-photo" else np.array_equal
    with np.load(FIXTURES / f"{name}.npz") as stored:
        np.testing.assert_array_equal(made.coords(), stored["coords"])
        np.testing.assert_array_equal(made.coords(6, level=5), stored["far"])
        assert set(stored) == {"coords", "far", "color", *made.maps}
        for layer in (None, *made.maps):
            assert same(made.render(map=layer), stored[layer or "color"]), layer


def test_a_new_texture_never_takes_the_layout_of_earlier_releases(monkeypatch):
    monkeypatch.setitem(sys.modules, "texsynth_gl.scene.frozen.quilting", None)
    with pytest.raises(ImportError):
        opened("v2-planks").render(8)
    photo, mask = clouds(64, 64), box_mask((64, 64), 20, 20, 16, 16)
    for options in {"inpaint": mask}, {"labels": mask, "target_labels": mask.T}, {"extend": True}:
        assert Texture(photo, backend="cpu", **options).render(8).shape == (8, 8, 3)
