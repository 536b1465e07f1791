import os
import shutil
import sys

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Elsewhere the first would find a display and wait in its window. The second needs SIGKILL.
LINUX_ONLY = (
    "test_with_no_display_one_line_points_to_render",
    "test_files_equal_those_of_one_process[True]",
)


def pytest_configure(config):
    config.addinivalue_line("markers", "long: has a longer form; see `effort` in tests/samples.py")


def pytest_runtest_setup(item):
    """On Linux nothing is skipped: `tools/test` installs all that is needed."""
    if sys.platform == "linux":
        return
    windowed = "display" in getattr(item, "fixturenames", ())  # it is Xvfb's
    if windowed or item.name in LINUX_ONLY or item.get_closest_marker("linux"):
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
