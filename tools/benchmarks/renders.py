"""renders.py PHOTO SIDE [host] writes the median seconds of a render to the file `seconds`.

It runs under any commit, so it uses nothing of the benchmark's. With `host`, the time in OpenGL
is left out.
"""

import statistics
import sys
import time
from collections.abc import Callable
from functools import partialmethod
from pathlib import Path
from typing import Any

from texsynth_gl import Texture

_PASSES = ("upsample", "correct", "finish", "magnify", "read")
_RENDERS = 7


def main(photo: str, side: str, part: str = "all") -> None:
    texture, in_passes, seconds = Texture(photo, backend="gl"), [], []
    texture.render(int(side))

    def waited(backend: Any, method: Callable[..., Any], *arguments: Any) -> Any:
        start = time.perf_counter()
        result = method(backend, *arguments)
        backend.context.finish()
        in_passes.append(time.perf_counter() - start)
        return result

    if part == "host":
        home = next(module for name, module in sys.modules.items() if name.endswith("gl.passes"))
        for name in _PASSES:
            setattr(home.GLBackend, name, partialmethod(waited, getattr(home.GLBackend, name)))
    for number in range(1, _RENDERS + 1):
        in_passes.clear()
        start = time.perf_counter()
        texture.render(int(side), (number * 16384, 0))  # a new place, so nothing is remembered
        seconds.append(time.perf_counter() - start - sum(in_passes))
    Path("seconds").write_text(str(statistics.median(seconds)), "ascii")


if __name__ == "__main__":
    main(*sys.argv[1:])
