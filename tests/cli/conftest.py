import shlex
import shutil
from typing import NamedTuple

import pytest

from tests.samples import asset_path
from texsynth_gl.cli.commands import texsynth
from texsynth_gl.cli.reporting import run


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a photo and two of its maps."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(asset_path("pebbles"), "photo.png")
    shutil.copy(asset_path("maps/pebbles_height"), "height.png")
    shutil.copy(asset_path("maps/pebbles_normal"), "normal.png")
    return tmp_path


@pytest.fixture
def command(folder, capsys, monkeypatch):
    """Runs a command line in this process. Without `status`, it must succeed."""
    monkeypatch.setattr("signal.signal", lambda *_: None)

    def call(line, status=0):
        outcome = Outcome(
            run(texsynth, shlex.split(line) if isinstance(line, str) else line),
            *capsys.readouterr(),
        )
        assert status is None or outcome.status == status, outcome.err
        return outcome

    return call
