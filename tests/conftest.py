import os
import shutil
import sys

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_runtest_setup(item):
    """On Linux nothing is skipped: `tools/test` installs all that is needed."""
    if sys.platform == "linux":
        return
    windowed = "display" in getattr(item, "fixturenames", ())  # it is Xvfb's
    if windowed or item.get_closest_marker("linux"):
        pytest.skip("needs Linux")
    for mark in item.iter_markers("needs"):
        if not shutil.which(*mark.args):
            pytest.skip(f"needs {mark.args[0]}")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """One for the run, so that parallel workers analyse each exemplar once between them."""
    folder = tmp_path_factory.getbasetemp()
    folder = (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "analyses"
    folder.mkdir(exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TEXSYNTH_CACHE", str(folder))
        yield
