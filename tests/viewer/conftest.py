from contextlib import ExitStack, closing

import pytest

from tests.viewer.driving import Viewer
from tools.benchmarks.viewer import virtual_display


@pytest.fixture
def screen():
    """A narrow canvas is quick to draw, and at this height the usual controls need no scrolling."""
    return 900, 800


@pytest.fixture
def display(screen):
    with virtual_display(screen) as name:
        yield name


@pytest.fixture
def launch(display, tmp_path):
    """Starts `texsynth view` with these arguments, with `tmp_path` as its home."""
    with ExitStack() as stack:
        viewers = []

        def start(*arguments):
            viewers.append(stack.enter_context(closing(Viewer(display, tmp_path, *arguments))))
            viewers[-1].rest()
            return viewers[-1]

        yield start
        assert not any("Traceback" in viewer.errors for viewer in viewers)
