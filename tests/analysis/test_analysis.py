import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

from tests.samples import asset, asset_path, clouds, resized, texture
from texsynth_gl import Texture
from texsynth_gl.analysis import analyse, cache
from texsynth_gl.analysis.result import FORBIDDEN
from texsynth_gl.image.filters import gaussian_stack


@pytest.mark.parametrize(
    ("name", "wrap"),
    [("cells", "both"), ("terrain", "both"), ("leaves", "both")]
    + [(name, "off") for name in ("pebbles", "bricks", "planks", "moss")],
)
def test_tiling_exemplars_are_recognised(name, wrap):
    assert texture(name).choices["wrap"] == wrap


def test_wrap_is_found_for_each_direction_and_can_be_overridden():
    cut = asset("leaves")[:200]
    assert Texture(cut).choices["wrap"] == "x"
    assert Texture(cut.transpose(1, 0, 2)).choices["wrap"] == "y"
    assert Texture(cut, wrap="both").choices["wrap"] == "both"
    checks = np.kron(np.indices((4, 4)).sum(0) % 2, np.full((8, 8), 255)).astype(np.uint8)
    assert Texture(checks).choices["wrap"] == "both"


def test_the_stack_wraps_or_reflects():
    spot = np.zeros((16, 16, 1), np.float32)
    spot[8, 0] = 1
    wrapped, reflected = (gaussian_stack(spot, 2, (w, w))[2] for w in (True, False))
    assert wrapped[8, -1] == wrapped[8, 1] > 0
    assert reflected[8, -1] == 0
    assert wrapped.sum() == reflected.sum() == 1


@pytest.mark.parametrize("name", ["pebbles", "bricks"])
def test_candidates_are_far_alike_and_clear_of_the_border(name):
    analysis = texture(name)._source.chain.analysis
    for level in analysis.summary.levels:
        shift = analysis.summary.shift(level)
        words, jumps = analysis.tables[f"descriptors{level}"], analysis.tables[f"jumps{level}"]
        forbidden = words[..., 0] & FORBIDDEN != 0
        assert forbidden[0].all() and forbidden[:, -1].all() and not forbidden[20:-20, 20:-20].any()
        assert np.abs(jumps).max(2).min() >= 0.05 * 256
        y, x = np.indices(forbidden.shape) << shift
        x, y = (np.clip(v + jumps[..., i], 0, 255) >> shift for i, v in enumerate((x, y)))
        assert not forbidden[y, x][forbidden].any()
        values = words.view(np.uint8).astype(float)
        assert ((values - values[y, x]) ** 2).mean() < 0.5 * (
            (values - values[::-1, ::-1]) ** 2
        ).mean()


def test_a_large_exemplar_is_analysed_small():
    assert Texture(resized(asset("moss"), 2000, 1500)).choices["working_size"] == (250, 188)


def test_smooth_exemplars_are_rebuilt_from_farther_out():
    assert (texture("terrain").choices["search"], texture("terrain").choices["coarsest"]) == (
        "walk",
        16,
    )
    assert (texture("moss").choices["search"], texture("moss").choices["coarsest"]) == (
        "kcoherence",
        8,
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("search", "walk"),
        ("feature_size", 48),
        ("coarsest", 16),
        ("finest", 1),
        ("penalty", 3.0),
        ("feather", False),
    ],
)
def test_each_choice_can_be_overridden(name, value):
    changed = texture("moss").replace(**{name: value})
    assert changed.choices[name] == value != texture("moss").choices[name]
    assert (changed.render(200) != texture("moss").render(200)).any()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TEXSYNTH_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def analyses(monkeypatch):
    calls, real = [], analyse.analyse
    monkeypatch.setattr(analyse, "analyse", lambda material: calls.append(1) or real(material))
    return calls


def test_the_cache_goes_by_content(folder, analyses):
    first = Texture(asset_path("moss")).coords(64)
    np.testing.assert_array_equal(
        Texture(asset("moss"), tile=(0, 0), passes=None).coords(64), first
    )
    Texture(asset("moss"), seed=5, search="walk")
    assert len(analyses) == 1
    Texture(asset("moss")[::-1])
    Texture(asset("moss"), edges="dark")
    assert len(analyses) == len(list(folder.iterdir())) == 3


@pytest.mark.parametrize("damage", ["empty", "cut", "flipped", "text"])
def test_a_damaged_entry_is_rebuilt(folder, analyses, damage):
    expected = Texture(clouds(40, 40)).coords(64)
    (entry,) = folder.glob("*.analysis")
    data = bytearray(entry.read_bytes())
    data[len(data) // 2] ^= 1
    entry.write_bytes({"empty": b"", "cut": data[:999], "flipped": data, "text": b"hello"}[damage])
    for _ in range(2):
        np.testing.assert_array_equal(Texture(clouds(40, 40)).coords(64), expected)
    assert len(analyses) == 2


def test_the_cache_is_bounded_and_drops_only_its_own_oldest(folder, analyses, monkeypatch):
    Texture(clouds(40, 40))
    (entry,) = folder.iterdir()
    monkeypatch.setattr(cache, "MAX_BYTES", int(2.5 * entry.stat().st_size))
    (folder / "notes.txt").write_bytes(bytes(1 << 20))
    os.utime(entry, (1, 1))
    for seed in (1, 2):
        Texture(clouds(40, 40, seed=seed))
    assert not entry.exists()
    assert len(list(folder.glob("*.analysis"))) == 2
    assert (folder / "notes.txt").exists()


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("TEXSYNTH_CACHE", str(tmp_path / "file" / "cache"))
    assert Texture(clouds(40, 40)).render(20).shape == (20, 20, 3)


def test_processes_share_the_cache(folder, analyses):
    with ProcessPoolExecutor(3, get_context("spawn")) as pool:
        textures = list(pool.map(Texture, [clouds(64, 64, seed=n % 2) for n in range(9)]))
    for n, made in enumerate(textures):
        np.testing.assert_array_equal(
            made.coords(50), Texture(clouds(64, 64, seed=n % 2)).coords(50)
        )
    assert not analyses
    assert len(list(folder.iterdir())) == 2
