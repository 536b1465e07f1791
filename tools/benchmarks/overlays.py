"""What an overlay costs beside one material, and how soon its brush shows, beside the targets."""

import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.viewer import _five_maps, _verdict, seconds_to_show, settled_viewer
from texsynth_gl import Overlay, Texture
from texsynth_gl.image.geometry import Rect
from texsynth_gl.texture import source_of
from texsynth_gl.viewer.tools.layers import MaskDrag

_SIDE, _ROUNDS, _DABS = 2048, 7, 11
_MOST, _MOST_BLACK, _DAB_SECONDS = 2.3, 1.1, 0.1


def _materials() -> tuple[Texture, Texture]:
    base = _five_maps().replace(tile=None)
    return base, base.replace(seed=1)


def _costs(folder: Path) -> None:
    base, other = _materials()
    ramp = np.tile(np.linspace(0, 255, _SIDE).astype(np.uint8), (_SIDE, 1))
    masks = {"a ramp": (ramp, _MOST), "no mask": (None, _MOST), "black": (0 * ramp, _MOST_BLACK)}
    textures = {"": base} | {
        name: base.replace(overlays=[Overlay(other, mask)]) for name, (mask, _) in masks.items()
    }
    jobs: dict[str, Callable[[Texture, Rect], object]] = {
        "in memory": lambda one, window: source_of(one).render([None, *base.maps], window),
        "to files": lambda one, window: one.export(folder / "a.png", window.size, window.origin),
    }
    for where, job in jobs.items():
        seconds: dict[str, list[float]] = {name: [] for name in textures}
        for number in range(_ROUNDS):
            for name, texture in textures.items():
                started = time.process_time()
                job(texture, Rect(0, number * 16384, _SIDE, _SIDE))
                seconds[name].append(time.process_time() - started)
        one = min(seconds[""])
        print(f"Five 1K maps at {_SIDE}², {where}: {one:.2f} s of CPU")
        for name, (_, most) in masks.items():
            ratio = min(seconds[name]) / one
            print(
                f"  overlaid, {name}: {ratio:.2f} times (at most {most}: {_verdict(ratio <= most)})"
            )


def _dabs() -> None:
    """From the pointer's move to the end of the first frame that holds it, by the default brush."""
    base, other = _materials()
    headless = sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    with settled_viewer(lambda: base.replace(overlays=[Overlay(other, amount=0)]), headless) as app:
        state = app.state
        state.layers_shown, state.layer = True, ("overlays", 0)
        for mode in ("flat", "material"):
            state.shading, times = replace(state.shading, mode=mode), []
            brush, (x, y) = MaskDrag(state, 0.8), state.camera.centre
            for dab in range(_DABS):
                place = (
                    x + state.radii["mask"] * (dab - _DABS / 2) / 4,
                    y + (100 if mode == "flat" else -100),
                )
                times.append(seconds_to_show(app, partial(brush.move, place)))
            taken = statistics.median(times)
            print(
                f"A dab on a mask, in the {mode} view: {1000 * taken:.0f} ms "
                f"(target at most {1000 * _DAB_SECONDS:.0f}: {_verdict(taken <= _DAB_SECONDS)})",
                flush=True,
            )


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _costs(Path(folder))
    sys.stdout.flush()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # the viewer needs its own context
        pool.submit(_dabs).result()


if __name__ == "__main__":
    run()
