"""renders.py SIDES PHOTO... writes each render's median seconds to renders.json: elapsed, and on
the host.

It runs under any commit, so it uses nothing of the benchmark's.
"""

import json
import statistics
import sys
import time
from contextlib import suppress
from pathlib import Path

from texsynth_gl import Texture

_RENDERS = 7


def host_seconds() -> float:
    """The processor time so far, less that of llvmpipe's threads, whose work a GPU would do."""
    drawing = 0
    for thread in Path("/proc/self/task").glob("*"):
        with suppress(OSError):  # it has ended
            if "llvmpipe" in (thread / "comm").read_text("ascii", "replace"):
                drawing += int((thread / "schedstat").read_text("ascii").split()[0])
    return time.process_time() - drawing / 1e9


def medians(texture: Texture, side: int) -> list[float]:
    texture.render(side)
    runs = []
    for number in range(1, _RENDERS + 1):
        before = host_seconds(), time.perf_counter()
        texture.render(side, (number * 40000, 0))  # a new place, so nothing is remembered
        runs.append((time.perf_counter() - before[1], host_seconds() - before[0]))
    return [statistics.median(column) for column in zip(*runs, strict=True)]


def main(sides: str, *photos: str) -> None:
    textures = (Texture(photo, backend="gl") for photo in photos)
    results = [[medians(one, int(side)) for side in sides.split(",")] for one in textures]
    Path("renders.json").write_text(json.dumps(results), "ascii")


if __name__ == "__main__":
    main(*sys.argv[1:])
