"""Every pixel is a function of its position: on any window, back end and driver."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.samples import BACKENDS, asset, box_mask, clouds, effort, examples, resized, texture
from texsynth_gl import Feature, Reroll, Stroke, Texture
from texsynth_gl.engine import levels, maps, renderer
from texsynth_gl.engine.gl import targets
from texsynth_gl.engine.passes.magnify import MagnifyVariant
from texsynth_gl.engine.stores import computed
from texsynth_gl.image.geometry import Rect
from texsynth_gl.scene.frozen import quilt_placing
from texsynth_gl.texture import source_of

FAR = 1 << 30
STRIPES = np.repeat(np.arange(96)[:, None] // 24 % 2 * 255, 96, 1).astype(np.uint8)

CASES = {
    "photo": lambda: (asset("pebbles"), {}),
    "tileable": lambda: (asset("cells"), {"randomness": (1, 0.3, 0.5, 0.5, 0.4)}),
    "lattice": lambda: (asset("bricks"), {"randomness": 0.8}),
    "tiny": lambda: (clouds(8, 11), {"randomness": (0.7, 1)}),
    "strip": lambda: (clouds(300, 20, 1, np.uint16), {}),
    "magnified": lambda: (resized(asset("pebbles"), 801, 603), {}),
    "tiled": lambda: (clouds(70, 50, 4), {"tile": (101, 37), "randomness": (1, 0.5, 0.5, 0.5)}),
    "tiled in x": lambda: (asset("planks"), {"tile": (333, 0)}),
    "scaled": lambda: (clouds(64, 64, 2, np.uint16), {"scale": 0.7}),
    "mixed": lambda: ([clouds(64, 48), clouds(40, 56, seed=1)], {"flips": True, "turns": True}),
    "labelled": lambda: (clouds(96, 96), {"labels": STRIPES, "target_labels": STRIPES.T}),
    "inpainted": lambda: (clouds(96, 96), {"inpaint": box_mask((96, 96), 10, 5, 30, 24)}),
    "edited": lambda: (
        clouds(96, 96),
        {
            "labels": STRIPES,
            "rerolls": [Reroll((0, 0), 30), Reroll((-30, 20), 14, 3), Reroll((60, -70), 50)],
            "strokes": [
                Stroke("target_labels", ((-90, 40), (20, 60)), 25, (255, 255, 255)),
                Stroke("sample_mask", ((50, 50),), 6, 0.0),
            ],
        },
    ),
    "controls": lambda: (
        clouds(96, 96),
        {
            "randomness": (1, 0.6, 0.6, 0.6, 0.6),
            "source_randomness": 128
            + box_mask((96, 96), 9, 9, 50, 30) // 2
            - 128 * np.eye(96, dtype=np.uint8),
            "output_randomness": clouds(40, 40, 1),
            "sample_mask": box_mask((96, 96), 60, 60, 20, 20),
            "features": [Feature((70, 70), (5, 9), 9), Feature((70, 70), (-30, 20), 12, 30, 1)],
            "strokes": [Stroke("output_randomness", ((-40, -40), (60, 10)), 9, 0.1)],
        },
    ),
}


@cache
def case(name):
    exemplar, options = CASES[name]()
    return Texture(exemplar, **options)


near = st.integers(-150, 100)
places = near | st.integers(-FAR, FAR - 200) | st.sampled_from([-FAR, FAR - 200])
variants = st.fixed_dictionaries(
    {"seed": st.integers(0, 2**32 - 1), "search": st.sampled_from(["kcoherence", "walk"])}
)
windows = st.tuples(st.integers(1, 160), st.integers(1, 160))
origins = st.tuples(near, near) | st.tuples(places, places)
seeded = examples(3, 12)


@pytest.mark.parametrize("name", CASES)
@seeded
@given(variant=variants, size=windows, origin=origins, data=st.data())
def test_a_window_equals_the_crop_of_a_larger_one(name, variant, size, origin, data):
    whole = case(name).replace(backend="gl", **variant)
    x, y = (data.draw(st.integers(0, side - 1)) for side in size)
    width, height = (
        data.draw(st.integers(1, side - at)) for side, at in zip(size, (x, y), strict=True)
    )
    # Another object, so that nothing remembered from the first window can help.
    part = case(name).replace(backend="gl", **variant)
    inner = (width, height), (origin[0] + x, origin[1] + y)
    crop = np.s_[y : y + height, x : x + width]
    np.testing.assert_array_equal(part.coords(*inner), whole.coords(size, origin)[crop])
    np.testing.assert_array_equal(part.render(*inner), whole.render(size, origin)[crop])


@pytest.mark.parametrize("name", CASES)
@seeded
@given(variant=variants, size=windows, origin=origins, level=st.sampled_from([0, 0, 1, 3]))
def test_opengl_equals_numpy(name, variant, size, origin, level):
    gl, cpu = (case(name).replace(backend=backend, **variant) for backend in BACKENDS)
    assert (gl.backend, cpu.backend) == BACKENDS
    size = tuple(-(-side // (1 + level)) for side in size)  # a coarse pixel is that much more work
    window = {"size": size, "origin": origin, "level": level}
    np.testing.assert_array_equal(gl.coords(**window), cpu.coords(**window))
    np.testing.assert_array_equal(gl.render(**window), cpu.render(**window))


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_float_pixels_agree_to_rounding(channels):
    gl, cpu = (
        Texture(clouds(48, 48, channels, np.float32), backend=b).render(96) for b in BACKENDS
    )
    np.testing.assert_allclose(gl, cpu, rtol=1e-5, atol=1e-6)


@pytest.mark.long
@pytest.mark.linux
@pytest.mark.parametrize("driver", ["softpipe", "zink"])
def test_other_drivers_equal_llvmpipe(driver, tmp_path):
    textures = [
        case(name).replace(backend="gl", search=search, size=(48, 40), origin=origin)
        for name, search, origin in [
            ("lattice", "kcoherence", (-FAR, FAR - 99)),
            ("tiled", "walk", (80, -13)),
            ("labelled", "walk", (3, 9)),
            ("controls", "kcoherence", (-31, -7)),
        ][: effort(1, 4)]
    ]
    (tmp_path / "in").write_bytes(pickle.dumps(textures))
    script = (
        "import pickle, sys; from pathlib import Path; from texsynth_gl.engine import selection\n"
        "textures = pickle.loads(Path('in').read_bytes())\n"
        "Path('out').write_bytes(pickle.dumps([(t.coords(), t.render()) for t in textures]))\n"
        "print(selection.opengl().driver)"
    )
    environment = os.environ | {"LIBGL_ALWAYS_SOFTWARE": "1", "GALLIUM_DRIVER": driver}
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.stdout.startswith(driver), done.stderr
    for ours, theirs in zip(textures, pickle.loads((tmp_path / "out").read_bytes()), strict=True):
        np.testing.assert_array_equal(theirs[0], ours.coords())
        np.testing.assert_array_equal(theirs[1], ours.render())


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("search", ["kcoherence", "walk"])
@pytest.mark.parametrize("size", [(64, 64), (50, 37), (901, 650)])
def test_a_tileable_exemplar_without_randomness_tiles_exactly(backend, search, size):
    exemplar = clouds(*size, wrap=True)
    x, y = np.meshgrid(np.arange(-77, 900) % size[0], np.arange(-5, 200) % size[1])
    plain = Texture(exemplar, randomness=0, search=search, backend=backend, seed=3)
    np.testing.assert_array_equal(plain.coords((977, 205), (-77, -5)), np.stack([x, y], -1))
    np.testing.assert_array_equal(plain.render((977, 205), (-77, -5)), exemplar[y, x])


@pytest.mark.parametrize("name", ["pebbles", "cells", "bricks"])
def test_seeds_and_places_differ(name):
    first = texture(name, seed=1).coords(1024)
    assert (first != texture(name, seed=2).coords(1024)).any(2).mean() > 0.7
    assert (first != texture(name, seed=1).coords(1024, (1 << 16, 0))).any(2).mean() > 0.7


@pytest.mark.parametrize("side", range(4))
def test_one_block_less_padding_would_be_caught(monkeypatch, side):
    restless = Texture(
        clouds(64, 64), randomness=(1, 1, 1, 1, 1), passes=1, penalty=0, backend="cpu"
    )
    stage = restless._source.chain.sheets[0].inputs[0]
    whole = Rect(0, 0, 60, 60)

    def crops_agree():
        backend = restless._source.backend
        reference, parts = computed(backend, stage, whole), whole.split(20, 20)
        return all((computed(backend, stage, p) == reference[p.within()]).all() for p in parts)

    assert crops_agree()
    short = list(levels.padding(1))
    short[side] -= 1
    monkeypatch.setattr(levels, "padding", lambda _: short)
    assert not crops_agree()


def test_a_large_window_is_computed_in_tiles(monkeypatch):
    expected = texture("moss").render((500, 300), (-7, 3))
    monkeypatch.setattr(maps, "_TILE_PIXELS", 97)
    assert texture("moss")._source.maps.tile_side([None], 0) == 97
    np.testing.assert_array_equal(texture("moss").render((500, 300), (-7, 3)), expected)


@pytest.mark.parametrize(("name", "width"), [("photo", 420), ("photo", 417), ("controls", 301)])
def test_bands_and_halves_change_nothing(monkeypatch, name, width):
    window = (width, 700), (-7 - width % 2, -303)
    expected = case(name).replace(backend="gl").render(*window)
    monkeypatch.setattr(renderer, "_BAND_PIXELS", 420 * 97)
    monkeypatch.setattr(quilt_placing, "_WORTH_A_THREAD", 0)
    monkeypatch.setattr(targets, "_CACHED_TEXELS", 1000)
    np.testing.assert_array_equal(case(name).replace(backend="gl").render(*window), expected)


RUN_FORMATS = [(3, np.uint8), (1, np.uint16), *((n, np.uint8) for n in (1, 2, 4)), (2, np.uint16)]


@pytest.mark.long
@pytest.mark.parametrize(("channels", "dtype"), RUN_FORMATS[: effort(2, 6)])
@pytest.mark.parametrize(("width", "wraps"), [(259, True), (261, False), (806, True)])
def test_runs_of_pixels_equal_numpy_at_every_offset(channels, dtype, width, wraps):
    exemplar = clouds(width, 256, channels, dtype, wrap=wraps)
    gl, cpu = (Texture(exemplar, wrap="both" if wraps else "off", backend=b) for b in BACKENDS)
    stage = source_of(gl).maps.stage(None, 0)
    taps = stage._taps(np.arange(4), np.arange(4), (0, 0))
    assert MagnifyVariant.of(stage.image, stage.blend, *taps).reading == "runs"
    expected = cpu.render((330, 120), (-40, -9))
    for x, across in (0, 330), (1, 1), (1, 324), (2, 3), (3, 322), (4, 320):
        np.testing.assert_array_equal(
            gl.render((across, 120), (x - 40, -9)), expected[:, x : x + across]
        )


def test_textures_share_a_process_and_its_threads():
    textures = [texture(name) for name in ("moss", "cells", "terrain")]
    expected = [one.render(150) for one in textures]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda one: one.render(150), textures * 4))
    for result, wanted in zip(results, expected * 4, strict=True):
        np.testing.assert_array_equal(result, wanted)
