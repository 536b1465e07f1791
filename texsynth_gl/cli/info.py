"""`texsynth info`: what this machine offers, and with --check a test of its OpenGL driver."""

import os
import platform
import textwrap
import time
from collections import Counter
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import click

from texsynth_gl import arguments, resources
from texsynth_gl.analysis import cache
from texsynth_gl.engine import selection
from texsynth_gl.engine.gl import trust
from texsynth_gl.engine.gl.faults import DriverError
from texsynth_gl.engine.gl.trust import Outcome
from texsynth_gl.engine.passes import covering, every_variant
from texsynth_gl.files.pixels import MAX_SIDE
from texsynth_gl.image.picture import Array
from texsynth_gl.material.images import MIN_SIDE
from texsynth_gl.settings import MAX_POSITION
from texsynth_gl.texture import Texture
from texsynth_gl.threads import in_background
from texsynth_gl.version import __version__

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device

_LIBRARIES = "numpy", "moderngl", "glcontext", "imgui-bundle"
_WIDTH = 80  # characters in a line of the report
# --check times the sample at this side on both back ends, and at two more sides on OpenGL.
_GL_SIDES = 128, 2048
_SAMPLE, _SAMPLE_SIDE, _TIMINGS = "pebbles", 1024, 3


@click.command(short_help="Show the OpenGL driver and the limits, or check the driver.")
@click.option(
    "--check",
    is_flag=True,
    help="Also compares the driver with NumPy and times both, as a report to paste.",
)
def info(check: bool) -> int:
    """Show the driver, the devices, the back end, the limits and the cache folder."""
    _row("version", __version__)
    if check:
        _describe_system()
    gl, missing = None, ""
    try:
        gl = selection.opengl()
    except DriverError as error:
        missing = f"none: {error}"
    _row("driver", gl.driver if gl else missing)
    _list_devices()
    _row("exemplar limits", f"{MIN_SIDE} to {MAX_SIDE} pixels a side")
    if gl and gl.max_side < MAX_SIDE:
        _row("driver's limit", f"{gl.max_side} pixels a side; larger images go to NumPy")
    origins = f"at origins from -{MAX_POSITION} to {MAX_POSITION}"
    _row("output limits", f"{arguments.MAX_SIDE} pixels a side, {origins}")
    _row("cache folder", f"{cache.folder()} (at most {cache.MAX_BYTES >> 20} MiB)")
    passed = _check(gl) if check else True
    _row("back end", _backend(gl))
    return 0 if passed else 1


def _row(name: str, value: str) -> None:
    click.echo(f"{name + ':' if name else '':17}{value}")


def _backend(gl: "Device | None") -> str:
    """Which back end a render would use, given what is known of the driver's faults."""
    if gl is None:
        return "cpu"
    differed = trust.verdict(gl).differed
    if trust.WHOLE_RENDER in differed:
        return "cpu, as the driver gives wrong pixels"
    return f"gl, but cpu for textures that need {'; '.join(sorted(differed))}" if differed else "gl"


def _describe_system() -> None:
    from importlib import metadata

    _row("system", f"{platform.platform()}, {platform.machine()}, {os.cpu_count()} cores")
    versions = [f"Python {platform.python_version()}"]
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{library} {metadata.version(library)}")
    _row("libraries", ", ".join(versions))


def _list_devices() -> None:
    try:
        from texsynth_gl.engine.gl import contexts
    except ImportError:  # the driver's row has said so
        return
    devices = in_background(contexts.describe_devices).result()
    for number, name in devices.items():
        _row(f"device {number}", name)
    if len(devices) > 1:
        _row("", "set TEXSYNTH_DEVICE to a number to choose one")


def _check(gl: "Device | None") -> bool:
    """Compares the driver with NumPy, pass by pass and then in a whole render, and times both.

    Returns whether there is a driver and it agrees. The result replaces any stored verdict on
    it.
    """
    passed = gl is not None and _compare(gl)
    texture = Texture(resources.folder("assets") / f"{_SAMPLE}.png")
    pictures = []
    for backend in ("gl", "cpu") if passed else ("cpu",):
        timed = texture.replace(backend=backend)
        for side in _GL_SIDES if backend == "gl" else ():
            _time(timed, side)
        pictures.append(_time(timed, _SAMPLE_SIDE))
    if gl and passed:
        wrong = int((pictures[0] != pictures[1]).any(2).sum())
        outcome = Outcome(trust.WHOLE_RENDER, wrong, _SAMPLE_SIDE**2)
        trust.record(gl, [outcome], trust.verdict(gl))
        passed = _report([outcome])
    fault = "the driver can't be relied on" if gl else "there is no driver to check"
    _row("result", "the driver agrees with NumPy" if passed else fault)
    return passed


def _time(texture: Texture, side: int) -> Array:
    """Prints the best of a few timings of a square render, and returns the last one's pixels."""
    runs = []
    for attempt in range(_TIMINGS):  # each in a new place, so that nothing is remembered
        started = time.perf_counter(), time.process_time()
        pixels = texture.render(side, (attempt << 16, 0))
        runs.append((time.perf_counter() - started[0], time.process_time() - started[1]))
    elapsed, spent = (1000 * seconds for seconds in min(runs))
    timing = f"{side}x{side} in {elapsed:.1f} ms, with {spent:.1f} ms of processor time"
    _row(f"{texture.backend} speed", timing)
    return pixels


def _compare(gl: "Device") -> bool:
    """Runs the trials of every pass on the driver and on NumPy. Returns whether all agree."""
    outcomes, passed = [], True
    for variant in covering(every_variant()):
        try:
            outcomes.append(gl.run(partial(trust.compare, gl, variant)))
        except DriverError as error:
            _row("FAILED", f"{variant}: {error}")
            passed = False
    passed &= _report(outcomes)
    trust.forget(gl.driver)
    trust.record(gl, outcomes, trust.Verdict())
    return passed


def _report(outcomes: list[Outcome]) -> bool:
    """Names each variant of a pass that differs, counts the others, and returns if all agree."""
    agreed = Counter(kind.partition(" (")[0] for kind, wrong, _ in outcomes if not wrong)
    listed = ", ".join(f"{name} x{count}" if count > 1 else name for name, count in agreed.items())
    for number, line in enumerate(textwrap.wrap(listed, _WIDTH)):
        _row("" if number else "same", line)
    for kind, wrong, total in outcomes:
        if wrong:
            _row("DIFFERENT", f"{kind}, {wrong} of {total}")
    return not any(outcome.wrong for outcome in outcomes)
