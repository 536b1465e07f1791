"""For each line of JSON that it reads, a photo and a side, it renders a new window and prints the
seconds: elapsed, and on the host.

It runs under any commit, so it uses nothing of the benchmark's.
"""

import json
import sys
import time
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from texsynth_gl import Texture


def host_seconds() -> float:
    """The processor time so far, less that of llvmpipe's threads, whose work a GPU would do."""
    drawing = 0
    for thread in Path("/proc/self/task").glob("*"):
        with suppress(OSError):  # it has ended
            if "llvmpipe" in (thread / "comm").read_text("ascii", "replace"):
                drawing += int((thread / "schedstat").read_text("ascii").split()[0])
    return time.process_time() - drawing / 1e9


def main() -> None:
    texture = lru_cache(1)(lambda photo: Texture(photo, backend="gl"))
    for number, line in enumerate(sys.stdin):
        photo, side = json.loads(line)
        made, before = texture(photo), (host_seconds(), time.perf_counter())
        made.render(side, (number * 40000, 0))  # a new place, so nothing is remembered
        elapsed = time.perf_counter() - before[1]
        sys.stdout.write(json.dumps([elapsed, host_seconds() - before[0]]) + "\n")
        sys.stdout.flush()


if __name__ == "__main__":
    main()
