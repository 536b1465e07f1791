"""Patterns, the home folder and code pages, as on Windows."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.samples import texsynth
from texsynth_gl import cli


def test_patterns_expand_in_order_and_names_stay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b[1].png", "b1.png", "B2.png", "a.png", ".hidden.png"):
        Path(name).touch()
    assert cli.expanded(["*.png"]) == ["B2.png", "a.png", "b1.png", "b[1].png"]
    assert cli.expanded(["b[1].p?g"]) == ["b[1].png"]
    literal = ["b[1].png", "*.jpg", "~old.png", "$HOME", "%TEMP%", "-", ""]
    assert cli.expanded(literal) == literal


def test_a_tilde_is_the_home_folder():
    assert list(map(Path, cli.expanded(["~/out.png"]))) == [Path.home() / "out.png"]


@pytest.mark.parametrize(("system", "word"), [("win32", "photo.png"), ("linux", "ph*.png")])
def test_only_windows_has_its_words_expanded(system, word, folder, monkeypatch):
    monkeypatch.setattr(cli, "sys", type("sys", (), {"platform": system, "argv": ["", "ph*.png"]}))
    assert cli.command_line() == [word]


@pytest.mark.parametrize("page", ["cp437", "cp932"])
def test_any_code_page_takes_the_output(page, tmp_path):
    call = texsynth("info", PYTHONIOENCODING=page, TEXSYNTH_CACHE=str(tmp_path / "ąж한"))
    done = subprocess.run(**call, capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"\\ud55c" in done.stdout


def test_view_explains_itself_without_its_library(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "imgui_bundle", None)
    said = command("view", status=2).err
    assert said.count("\n") == 1 and "imgui-bundle" in said and "texsynth render" in said
