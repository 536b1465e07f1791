import pytest

from texsynth_gl.engine import selection
from texsynth_gl.engine.gl import trust


@pytest.fixture
def restart(tmp_path, monkeypatch):
    """An empty cache. Call it to forget all that a process knows of drivers, as a new one would."""
    monkeypatch.setenv("TEXSYNTH_CACHE", str(tmp_path / "cache"))

    def forget():
        monkeypatch.setattr(trust, "_verdicts", {})
        monkeypatch.setattr(selection.opengl(), "_trusted", {})
        selection._warn_once.cache_clear()

    forget()
    yield forget
    selection._warn_once.cache_clear()
