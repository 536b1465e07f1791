import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import msgspec
import numpy as np

from tests.samples import asset_path, read, texture
from texsynth_gl.analysis.detectors import Weights, fitted

TOOLS = Path(__file__).parents[2] / "tools"


def tool(name, *arguments):
    return subprocess.run(
        [sys.executable, TOOLS / name, *arguments], capture_output=True, text=True
    )


def test_the_gallery_shows_each_exemplar_and_skips_other_files(tmp_path):
    shutil.copy(asset_path("moss"), tmp_path / "mó ss,1.png")
    (tmp_path / "notes.txt").write_text("not a picture")
    done = tool("gallery", tmp_path, "-o", tmp_path / "sheet.png", "--size", "64", "--no-gmic")
    assert done.returncode == 0 and "notes.txt" in done.stderr
    sheet = read(tmp_path / "sheet.png")
    np.testing.assert_array_equal(sheet[-64:, -64:], texture("moss", seed=1).render(64))


def test_the_benchmark_still_finds_the_passes_that_it_times(monkeypatch, capsys):
    monkeypatch.syspath_prepend(TOOLS)
    monkeypatch.setattr("benchmarks.passes._SIDE", 64)
    monkeypatch.setattr(sys, "argv", ["benchmark", "passes"])
    with patch.dict(os.environ):  # it names a cache of its own
        runpy.run_path(str(TOOLS / "benchmark"), run_name="__main__")
    printed = capsys.readouterr().out
    assert "| correct |" in printed and "Only its fetches" in printed


def test_the_detectors_can_be_fitted_again(tmp_path, monkeypatch, capsys):
    for name in "bricks", "cells", "leaves", "moss":
        shutil.copy(asset_path(name), tmp_path)
    monkeypatch.syspath_prepend(TOOLS)
    monkeypatch.setattr("fit_detectors.CASES", 10)
    monkeypatch.setattr("fit_detectors.STEPS", 5)
    monkeypatch.setattr("fit_detectors.WEIGHTS", tmp_path / "weights.json")
    monkeypatch.setattr(sys, "argv", ["fit_detectors.py", str(tmp_path), "--write"])
    sys.modules["fit_detectors"].main()
    assert "ramp found" in capsys.readouterr().out
    written = msgspec.json.decode((tmp_path / "weights.json").read_bytes(), type=Weights)
    assert np.shape(written.hidden) == np.shape(fitted().hidden)
