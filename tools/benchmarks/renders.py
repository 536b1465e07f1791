"""For each line of JSON that it reads, a photo and a side, it renders a new window and prints the
seconds: elapsed, and on the host.

It runs under any commit, so it uses nothing of the benchmark's.
"""

import json
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path

from texsynth_gl import Texture


def _drawing() -> float:
    """The processor seconds of llvmpipe's threads so far."""
    nanoseconds = 0
    for thread in Path("/proc/self/task").glob("*"):
        with suppress(OSError):  # it has ended
            if "llvmpipe" in (thread / "comm").read_text("ascii", "replace"):
                nanoseconds += int((thread / "schedstat").read_text("ascii").split()[0])
    return nanoseconds / 1e9


def clocked(job: Callable[[], object]) -> tuple[float, float]:
    """Seconds elapsed, and of processor time less llvmpipe's, whose work a GPU would do. Asking
    for llvmpipe's takes half a millisecond, so it stays outside."""
    drawn, spent, started = _drawing(), time.process_time(), time.perf_counter()
    job()
    elapsed, spent = time.perf_counter() - started, time.process_time() - spent
    return elapsed, spent - (_drawing() - drawn)


def main() -> None:
    texture = lru_cache(1)(lambda photo: Texture(photo, backend="gl"))
    for number, line in enumerate(sys.stdin):
        photo, side = json.loads(line)
        # At a new place, so that nothing is remembered.
        seconds = clocked(partial(texture(photo).render, side, (number * 40000, 0)))
        sys.stdout.write(json.dumps(seconds) + "\n")
        sys.stdout.flush()


if __name__ == "__main__":
    main()
