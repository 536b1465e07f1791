"""A virtual X display, for the viewer's tests, benchmark and screenshot."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def virtual_display(size: tuple[int, int] = (1280, 800), *options: str) -> Iterator[str]:
    """Its name, such as ":1". Xvfb picks a free one, and says which once it is ready."""
    reading, writing = os.pipe()
    screen = "-screen", "0", f"{size[0]}x{size[1]}x24"
    command = [
        "Xvfb",
        "-displayfd",
        str(writing),
        "-nolisten",
        "tcp",
        "-noreset",
        *screen,
        *options,
    ]
    with subprocess.Popen(command, pass_fds=[writing], stderr=subprocess.DEVNULL) as server:
        os.close(writing)
        try:
            with os.fdopen(reading) as pipe:
                number = pipe.readline().strip()
            if not number:
                raise RuntimeError("Xvfb did not start")
            yield f":{number}"
        finally:
            server.terminate()
