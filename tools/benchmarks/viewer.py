"""Panning, in the library and in the viewer's window, and redoing a spot, beside the targets."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from unittest import mock

import moderngl
import numpy as np
from PIL import Image

from texsynth_gl import Panner, Reroll, Texture
from texsynth_gl.viewer import samples
from texsynth_gl.viewer.app import App
from texsynth_gl.viewer.document.history import Document

from .renders import clocked

_PAPER = {128: (13.8, 1.3), 256: (25.6, 1.4), 512: (72.4, 2.1)}  # full and panning, in ms
_PAN_FRAMES = 1000
_ROUNDS, _ROUND_FRAMES = 5, 100
_DABS, _DAB_SECONDS = 11, 0.15
_LONG_RUN, _WARM_UP = 5000, 500


@contextmanager
def virtual_display(size: tuple[int, int] = (1280, 800)) -> Iterator[str]:
    """Its name, such as ":1". Xvfb picks a free one, and says which once it is ready."""
    reading, writing = os.pipe()
    command = ["Xvfb", "-displayfd", str(writing), "-nolisten", "tcp", "-noreset"]
    command += ["-screen", "0", f"{size[0]}x{size[1]}x24"]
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


@contextmanager
def settled_viewer(load: Callable[[], Texture], virtual: bool) -> Iterator[App]:
    """A viewer with its picture finished, that leaves the user's preferences alone."""
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(mock.patch("platformdirs.user_config_path", return_value=home))
        stack.enter_context(mock.patch("platformdirs.user_state_path", return_value=home))
        if virtual:
            display = stack.enter_context(virtual_display())
            stack.enter_context(
                mock.patch.dict(os.environ, DISPLAY=display, XDG_SESSION_TYPE="x11")
            )
        app = App(load)
        stack.enter_context(app.opened())
        settle(app)
        app.state.zoom(1)
        settle(app)
        yield app


def settle(app: App) -> None:
    for _ in range(3):  # ImGui lays out new controls over several frames
        app.frame()
        while app.state.document.busy or not app.workspace.canvas.complete:
            app.frame()


def _milliseconds(context: moderngl.Context, draw: Callable[[int], object], frames: range) -> float:
    """The mean for a frame, each one finished before the next begins."""
    started = time.perf_counter()
    for frame in frames:
        draw(frame)
        context.finish()
    return 1000 * (time.perf_counter() - started) / len(frames)


def _full_and_panning(
    context: moderngl.Context, texture: Texture, side: int
) -> tuple[float, float, float]:
    """Milliseconds for a whole window, for a step of panning, and of host time for the first."""
    panner = Panner(context)

    def jump(frame: int) -> None:
        panner.view(texture, side, (10_007 * frame, -7_001 * frame))

    def pan(frame: int) -> None:
        panner.view(texture, side, (frame, frame))

    jump(100)
    jumps = (partial(_milliseconds, context, jump, range(n, n + 1)) for n in range(1, 22))
    full, host = 1000 * np.median([clocked(one) for one in jumps], 0)
    _milliseconds(context, pan, range(-100, 0))
    panning = _milliseconds(context, pan, range(_PAN_FRAMES))
    panner.close()
    return full, panning, host


def _verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def _library(context: moderngl.Context) -> None:
    full, panning, _ = _full_and_panning(context, Texture(samples.path("pebbles")), 512)
    print(
        f"Panning 512² by a pixel in x and y: {panning:.2f} ms against {full:.1f} ms in full, "
        f"1/{full / panning:.0f} (target at most 1/20: {_verdict(20 * panning <= full)})"
    )
    with Image.open(samples.path("pebbles")) as picture:
        small = Texture(np.array(picture.resize((64, 64), Image.Resampling.LANCZOS)))
    print("\n| From 64² | Full, ms | Host | With finest=2 | Panning | Paper: full | Panning |")
    print("|---" * 7 + "|")
    for side, paper in _PAPER.items():
        full, panning, host = _full_and_panning(context, small, side)
        halved = _full_and_panning(context, small.replace(finest=2), side)[0]
        ours = f"{full:.1f} | {host:.1f} | {halved:.1f} | {panning:.2f}"
        print(f"| {side}² | {ours} | {paper[0]} | {paper[1]} |")
    print()


def _panning(app: App, pixels: int) -> Callable[[int], None]:
    def draw(_: int) -> None:
        app.state.camera = app.state.camera.dragged(-pixels, -pixels)
        app.window.wait(0)
        app.frame()

    return draw


def _frame_rates(app: App) -> None:
    speeds = 0, 1, 8
    rounds = [
        [_milliseconds(app.window.context, _panning(app, n), range(_ROUND_FRAMES)) for n in speeds]
        for _ in range(_ROUNDS)
    ]
    still, *moving = 1000 / np.median(rounds, axis=0)
    width, height = app.window.size
    for speed, rate in zip(speeds[1:], moving, strict=True):
        print(
            f"Window of {width}×{height}, panning {speed} px a frame in x and y: {rate:.1f} "
            f"frames/s against {still:.1f} still, {rate / still:.2f} "
            f"(target at least 0.6: {_verdict(rate >= 0.6 * still)})"
        )


def _five_maps() -> Texture:
    def enlarged(path: str) -> Image.Image:
        with Image.open(path) as picture:
            return picture.resize((1024, 1024), Image.Resampling.BICUBIC)

    colours = enlarged(samples.path("pebbles"))
    height, normal = map(enlarged, samples.maps("pebbles").values())
    maps = {"height": height, "normal": normal}
    maps |= {"roughness": colours.getchannel(0), "ao": colours.getchannel(1)}
    return Texture(colours, maps=maps, tile=(2048, 2048))


def seconds_to_show(app: App, edit: Callable[[], object]) -> float:
    """From an edit to the end of the first frame that holds it."""
    settle(app)
    canvas = app.workspace.canvas
    before, started = canvas.drawn, time.perf_counter()
    edit()
    while canvas.drawn is before:
        app.frame()
    app.window.context.finish()
    return time.perf_counter() - started


def _editing(app: App) -> None:
    """With the default brush. Each dab is added to those before it."""
    state = app.state
    for mode in ("flat", "material"):
        state.adopt(Document(_five_maps(), print))
        state.shading, (x, y) = replace(state.shading, mode=mode), map(round, state.camera.centre)
        dabs = [Reroll((x + 40 * n - 200, y), round(state.radii["reroll"])) for n in range(_DABS)]
        slider, dab = (
            statistics.median(
                seconds_to_show(app, partial(state.document.edit, **one)) for one in edits
            )
            for edits in (
                [{"randomness": 0.5 - n / 50} for n in reversed(range(_DABS))],
                [{"rerolls": dabs[: n + 1]} for n in range(_DABS)],
            )
        )
        print(
            f"Five 1K maps in the {mode} view: a slider {1000 * slider:.0f} ms, a reroll dab "
            f"{1000 * dab:.0f} ms (target at most {1000 * _DAB_SECONDS:.0f}: "
            f"{_verdict(dab <= _DAB_SECONDS)})"
        )


def _resident_megabytes() -> float:
    import psutil

    return psutil.Process().memory_info().rss / 1e6


def _memory(app: App) -> None:
    readings = []
    for _ in range(_LONG_RUN // _WARM_UP):
        _milliseconds(app.window.context, _panning(app, 8), range(_WARM_UP))
        readings.append(_resident_megabytes())
    print(
        f"Resident memory over {_LONG_RUN} frames of panning: {readings[0]:.0f} MB after "
        f"{_WARM_UP}, {readings[-1]:.0f} MB at the end, {max(readings):.0f} MB at most "
        f"(target flat, within 5%: {_verdict(max(readings) <= 1.05 * readings[0])})"
    )


def _measure() -> None:
    headless = sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    with settled_viewer(lambda: samples.load(samples.FIRST), headless) as app:
        print(f"Driver: {app.window.context.info['GL_RENDERER']}")
        _library(app.window.context)
        _frame_rates(app)
        _memory(app)
        _editing(app)
    sys.stdout.flush()


def run() -> None:
    """In a process of its own, so that what ran before doesn't count as the viewer's memory."""
    sys.stdout.flush()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(_measure).result()
