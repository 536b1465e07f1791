"""A driver is tried against NumPy at first sight, and not used if it disagrees."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.samples import asset_path, clouds
from texsynth_gl import TexsynthError, TexsynthWarning, Texture
from texsynth_gl.backends import selection, trial, trust
from texsynth_gl.backends.kinds import Format, Search
from texsynth_gl.cli import info
from texsynth_gl.cli.reporting import run


@pytest.fixture(scope="module")
def original():
    maps = {"height": clouds(48, 40, 1, np.uint16)}
    return Texture(clouds(48, 40), maps=maps, search="kcoherence")


@pytest.fixture
def trials(restart, monkeypatch):
    """The search and formats of each trial."""
    tried, compare = [], trial.compare

    def noting(backend, search, formats, *more, **named):
        tried.append((search, *formats))
        return compare(backend, search, formats, *more, **named)

    monkeypatch.setattr(trial, "compare", noting)
    return tried


@pytest.fixture
def miscompiled(restart):
    """A driver whose correction is a little off. Call it to mend the driver."""
    backend = selection.opengl()
    correct = backend.correct
    backend.correct = lambda field, rect, level, *more: correct(
        field, rect, replace(level, penalty=level.penalty + 1), *more
    )
    yield lambda: vars(backend).pop("correct")
    vars(backend).pop("correct", None)


def test_each_kind_of_work_is_tried_once_and_only_when_it_comes(original, trials, restart):
    plain, walk = Search(False, False), Search(True, False)
    for _ in range(2):
        original.replace().render(8)
        original.replace(seed=1).render(8)
        original.replace().render(8, map="height")
        original.replace(search="walk").coords(8)
        restart()
    tried = [(search, *(format[:2] for format in formats)) for search, *formats in trials]
    assert tried == [(plain, (3, "uint8")), (plain, (1, "uint16")), (walk,)]


@pytest.mark.parametrize("name", [None, "normal", "height"])
def test_the_trial_uses_the_very_shaders_of_the_real_work(name, monkeypatch):
    """Any other would slow the first run, and any fewer would go untried."""
    maps = {kind: asset_path(f"maps/pebbles_{kind}") for kind in ("normal", "height")}
    pebbles = Texture(asset_path("pebbles"), maps=maps, backend="gl")
    backend, asked, used = selection.opengl(), [], set()
    shader = backend._shader

    def noting(name, **defines):
        used.add((name, *defines.items()))
        return shader(name, **defines)

    monkeypatch.setattr(
        trust, "confirm", lambda _, search, kinds, size: asked.extend([search, [*kinds]])
    )
    monkeypatch.setitem(vars(backend), "_shader", noting)
    pebbles.render(8, map=name)
    real = used.copy()
    used.clear()
    trial.compare(backend, *asked)
    assert used == real


def test_another_driver_or_other_shaders_are_tried_anew(original, trials, restart, monkeypatch):
    original.replace().coords(8)
    monkeypatch.setattr(selection.opengl(), "driver", "an update")
    original.replace().coords(8)
    restart()
    monkeypatch.setattr(trust, "_passes_version", lambda: "edited")
    original.replace().coords(8)
    assert len(trials) == 3


def test_a_driver_that_disagrees_is_not_used(original, miscompiled, trials, restart):
    right = original.replace(backend="cpu").render(64)
    for _ in range(2):
        with pytest.warns(TexsynthWarning, match="wrong.*info --check") as said:
            assert_array_equal(original.replace().render(64), right)
            assert original.replace().backend == "cpu"
        assert len(said) == 1
        with pytest.raises(TexsynthError, match="wrong"):
            original.replace(backend="gl").render(64)
        restart()
    assert len(trials) == 1


def test_the_trial_can_be_waived(original, miscompiled, trials, monkeypatch):
    monkeypatch.setenv("TEXSYNTH_TRUST_DRIVER", "1")
    original.replace(backend="gl").render(8)
    assert not trials


def test_a_cache_that_takes_no_files_costs_one_trial_a_process(original, trials, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    for _ in range(2):
        original.replace(backend="gl").render(8)
    assert len(trials) == 1


@pytest.mark.parametrize("damage", [b"", b"\xff{", b'{"agreed": 3}'])
def test_a_damaged_verdict_is_made_again(damage, restart):
    trust.record("driver", [], trust.Verdict(differed={"pixels"}))
    trust._path("driver").write_bytes(damage)
    restart()
    assert trust.verdict("driver") == trust.Verdict()


def test_the_report_shows_a_fault_and_clears_it_once_mended(miscompiled, monkeypatch, capsys):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr(info, "_TRIAL_WINDOW", trial.SMALL)
    monkeypatch.setattr(info, "_SAMPLE_SIDE", 64)
    monkeypatch.setattr(info, "FORMATS", [Format(3, "uint8"), Format(4, "float32", True)])
    assert run(info.info, ["--check"]) == 1
    assert "DIFFERENT:       k-coherence coordinates" in capsys.readouterr().out
    assert run(info.info, []) == 0
    assert "back end:        cpu, as the driver" in capsys.readouterr().out
    miscompiled()
    assert run(info.info, ["--check"]) == 0
    report = capsys.readouterr().out
    for words in ("guided walk", "opacity float32", "gl speed", "cpu speed", "back end:        gl"):
        assert words in report
    assert selection.opengl().driver in report and report.isascii()
