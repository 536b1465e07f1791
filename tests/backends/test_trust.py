"""A driver is tried against NumPy at first sight, and not used if it disagrees."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.samples import clouds
from texsynth_gl import Panner, TexsynthError, TexsynthWarning, Texture
from texsynth_gl.cli import info
from texsynth_gl.cli.reporting import run
from texsynth_gl.engine import selection
from texsynth_gl.engine.gl import contexts, trust
from texsynth_gl.engine.passes import every_variant
from texsynth_gl.engine.passes.correct import CorrectPass, CorrectVariant
from texsynth_gl.engine.passes.finish import FinishVariant
from texsynth_gl.engine.passes.upsample import UpsampleVariant

LABELS = "labels", "target_labels"


@pytest.fixture(scope="module")
def original():
    maps = {"height": clouds(48, 40, 1, np.uint16)}
    return Texture(clouds(48, 40), maps=maps, search="kcoherence")


@pytest.fixture
def trials(restart, monkeypatch):
    """The variant of each trial."""
    tried, compare = [], trust.compare

    def noting(device, variant, *more):
        tried.append(variant)
        return compare(device, variant, *more)

    monkeypatch.setattr(trust, "compare", noting)
    return tried


@pytest.fixture
def miscompiled(restart, monkeypatch):
    """A driver whose correction is a little off. Call it to mend the driver."""
    sound = CorrectPass.on_gl

    def faulty(work, device):
        level = replace(work.level, penalty=work.level.penalty + 1)
        return sound(work._replace(level=level), device)

    monkeypatch.setattr(CorrectPass, "on_gl", faulty)
    return lambda: monkeypatch.setattr(CorrectPass, "on_gl", sound)


def test_each_variant_is_tried_once_and_only_when_it_comes(original, trials, restart):
    for _ in range(2):
        original.replace().render(8)
        original.replace(seed=1).render(8)
        assert CorrectVariant() in trials and len(trials) == len(set(trials))
        original.replace().render(8, map="height")
        restart()
    assert CorrectVariant(walk=True) not in trials
    before = len(trials)
    original.replace(search="walk").coords(8)
    assert trials[before:] == [CorrectVariant(walk=True)]


def test_rare_variants_are_tried_too(trials):
    strokes = [
        {"layer": layer, "points": [(9, 9)], "radius": 6, "value": (255, 0, 0)} for layer in LABELS
    ]
    Texture(clouds(48, 40), strokes=strokes, feather=False, backend="gl").render(8)
    assert any(getattr(variant, "sketched", False) for variant in trials)
    assert any(not getattr(variant, "feather", True) for variant in trials)
    assert set(trials) <= set(every_variant())


def test_another_driver_or_other_shaders_are_tried_anew(original, trials, restart, monkeypatch):
    original.replace().coords(8)
    monkeypatch.setattr(selection.opengl(), "driver", "an update")
    restart()
    original.replace().coords(8)
    restart()
    monkeypatch.setattr(trust, "_passes_version", lambda: "edited")
    original.replace().coords(8)
    assert trials.count(CorrectVariant()) == 3


def test_a_form_that_disagrees_is_not_used(original, miscompiled, trials, restart):
    right = original.replace(backend="cpu").render(64)
    for _ in range(2):
        with pytest.warns(TexsynthWarning, match="wrong.*info --check") as said:
            for texture in original.replace(), original.replace():
                assert_array_equal(texture.render(64), right)
                assert texture.backend == "cpu"
        assert len(said) == 1
        with pytest.raises(TexsynthError, match="wrong"):
            original.replace(backend="gl").render(64)
        restart()
    assert trials.count(CorrectVariant()) == 1


@pytest.fixture
def wrong_walk(restart):
    """A driver whose verdict is against the random walk alone."""
    outcome = trust.Outcome(str(CorrectVariant(walk=True)), 1, 1)
    trust.record(selection.opengl(), [outcome], trust.Verdict())


def test_other_textures_keep_opengl_in_this_run_and_the_next(original, wrong_walk, restart):
    for _ in range(2):
        walking, jumping = original.replace(search="walk"), original.replace()
        with pytest.warns(TexsynthWarning, match=r"wrong pixels in correct \(walk\)"):
            walking.render(8)
        jumping.render(8, map="height")
        assert (walking.backend, jumping.backend) == ("cpu", "gl")
        restart()


def test_a_panner_returns_to_opengl_once_the_wrong_form_is_not_needed(original, wrong_walk):
    context = contexts.create()
    panner = Panner(context)
    with pytest.warns(TexsynthWarning, match="wrong"):
        panner.view(original.replace(search="walk"), 8)
    assert panner._store.backend.name == "cpu"
    panner.view(original, 8)
    assert panner._store.backend.name == "gl"
    panner.close()
    context.release()


def test_a_wrong_render_that_no_trial_explains_bars_every_form(original, restart):
    outcome = trust.Outcome(trust.WHOLE_RENDER, 1, 1)
    trust.record(selection.opengl(), [outcome], trust.Verdict())
    with pytest.raises(TexsynthError, match="wrong pixels in whole render"):
        original.replace(backend="gl").render(8)


def test_the_trial_can_be_waived(original, miscompiled, trials, monkeypatch):
    monkeypatch.setenv("TEXSYNTH_TRUST_DRIVER", "1")
    original.replace(backend="gl").render(8)
    assert not trials


def test_a_cache_that_takes_no_files_costs_one_trial_a_process(original, trials, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    for _ in range(2):
        original.replace(backend="gl").render(8)
    assert trials.count(CorrectVariant()) == 1


@pytest.mark.parametrize("damage", [b"", b"\xff{", b'{"agreed": 3}'])
def test_a_damaged_verdict_is_made_again(damage, restart):
    device = selection.opengl()
    trust.record(device, [], trust.Verdict(differed={"pixels"}))
    trust._path(device.driver, device.relays).write_bytes(damage)
    restart()
    assert trust.verdict(device) == trust.Verdict()


def test_the_report_shows_a_fault_and_clears_it_once_mended(miscompiled, monkeypatch, capsys):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr(info, "_SAMPLE_SIDE", 64)
    monkeypatch.setattr(info, "_GL_SIDES", [32])
    monkeypatch.setattr(
        info,
        "every_variant",
        lambda: [UpsampleVariant(), CorrectVariant(walk=True), FinishVariant()],
    )
    assert run(info.info, ["--check"]) == 1
    assert "DIFFERENT:       correct (walk)" in capsys.readouterr().out
    assert run(info.info, []) == 0
    assert "gl, but cpu for textures that need correct (walk)" in capsys.readouterr().out
    miscompiled()
    assert run(info.info, ["--check"]) == 0
    report = capsys.readouterr().out
    for words in ("upsample, correct, finish", "gl speed", "cpu speed", "back end:        gl\n"):
        assert words in report
    assert selection.opengl().driver in report and report.isascii()


def test_the_report_clears_the_verdict_of_the_render_command_too(restart, monkeypatch):
    monkeypatch.setattr(info, "every_variant", lambda: [FinishVariant()])
    device = selection.opengl()
    other = SimpleNamespace(driver=device.driver, relays=not device.relays)
    trust.record(other, [trust.Outcome("finish", 1, 1)], trust.Verdict())
    restart()
    assert trust.verdict(other).differed
    assert info._compare(device)
    restart()
    assert not trust.verdict(other).differed
