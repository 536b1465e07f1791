"""Which drivers give NumPy's pixels. Each variant of a pass is tried once, and the verdict kept.

Trying only the one that is about to be used costs no compiling that it wouldn't do anyway.
"""

import os
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import msgspec
import numpy as np
import xxhash

from texsynth_gl import resources
from texsynth_gl.analysis import cache as analysis_cache
from texsynth_gl.engine.gl import relaying
from texsynth_gl.engine.gl.faults import DriverError
from texsynth_gl.engine.passes.variants.variant import Variant
from texsynth_gl.errors import TexsynthError
from texsynth_gl.files.atomic import atomic_file
from texsynth_gl.image.geometry import Pair
from texsynth_gl.version import __version__

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device


# Stands among the variants for a whole render, which `texsynth info --check` compares as well.
# If that differs although every trial agreed, no variant can be relied on.
WHOLE_RENDER = "whole render"


class WrongPixels(DriverError):
    """The work needs a variant in which the driver has disagreed with NumPy."""


class Outcome(NamedTuple):
    """The result of a trial: how many texels differed from NumPy's, out of how many."""

    kind: str
    wrong: int
    total: int


class Verdict(msgspec.Struct):
    """The variants in which a driver has agreed with NumPy, and those in which it hasn't."""

    agreed: set[str] = set()
    differed: set[str] = set()


_verdicts: dict[str, Verdict] = {}
_trials: dict[Variant, threading.Lock] = {}
_recording = threading.Lock()


def verdict(driver: str) -> Verdict:
    if driver not in _verdicts:
        try:
            known = msgspec.json.decode(_path(driver, relaying.wanted).read_bytes(), type=Verdict)
        except (OSError, ValueError, msgspec.DecodeError):
            known = Verdict()
        _verdicts.setdefault(driver, known)
    return _verdicts[driver]


def is_tried(driver: str, variant: Variant) -> bool:
    known = verdict(driver)
    return str(variant) in known.agreed or str(variant) in known.differed


def confirm(device: "Device", variant: Variant, like: Pair) -> None:
    """Raise DriverError unless the driver is right at this variant, trying it if it is new."""
    if os.environ.get("TEXSYNTH_TRUST_DRIVER") == "1":  # for a shader that NumPy doesn't follow yet
        return
    with _trials.setdefault(variant, threading.Lock()):  # another context may be at it
        if not is_tried(device.driver, variant):
            outcome = compare(device, variant, like)
            with _recording:
                record(device.driver, [outcome], verdict(device.driver))
    if wrong := verdict(device.driver).differed & {str(variant), WHOLE_RENDER}:
        raise WrongPixels(
            f"the driver ({device.driver}) gives wrong pixels in {min(wrong)}; update it, and "
            "report what `texsynth info --check` prints"
        )


def trial_size(like: Pair) -> Pair:
    """llvmpipe compiles again for a texture whose side is, or isn't, a power of two, so a trial's
    tables follow the size that the real ones have, `like`."""
    width, height = (32 if side.bit_count() == 1 else 38 for side in like)
    return width, height


def compare(device: "Device", variant: Variant, like: Pair = (1, 1)) -> Outcome:
    """Call it inside a job of the device."""
    from texsynth_gl.engine.passes.cpu.passes import CPUBackend

    size = trial_size(like)
    found, right = device.on_trial(variant, size), variant.trial(CPUBackend(), size)
    same = found == right
    if right.dtype.kind == "f":  # a driver may round a blend its own way
        same = np.isclose(found, right, rtol=1e-4, atol=1e-5)
    return Outcome(str(variant), int((~same).any(2).sum()), right[..., 0].size)


def record(driver: str, outcomes: Sequence[Outcome], earlier: Verdict) -> None:
    """Where the cache takes no files, the verdict lasts as long as the process."""
    _verdicts[driver] = known = Verdict(
        earlier.agreed | {outcome.kind for outcome in outcomes if not outcome.wrong},
        earlier.differed | {outcome.kind for outcome in outcomes if outcome.wrong},
    )
    with suppress(OSError, TexsynthError):
        path = _path(driver, relaying.wanted)
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_file(path, sync=False) as file:
            file.write(msgspec.json.encode(known, order="sorted"))


def forget(driver: str) -> None:
    """Drop the stored verdicts, that of the programs which this process doesn't use too."""
    for relayed in (False, True):
        with suppress(OSError):
            _path(driver, relayed).unlink()


def _path(driver: str, relayed: bool) -> Path:
    relayed &= "llvmpipe" in driver  # which makes them other programs
    key = xxhash.xxh3_64_hexdigest(f"{driver}|{_passes_version()}|{relayed}".encode())
    return analysis_cache.folder() / "drivers" / f"{key}.json"


@cache
def _passes_version() -> str:
    """Changes with either side of the comparison, so that a mended pass gets a new trial."""
    digest = xxhash.xxh3_64(__version__.encode())
    files = [
        *resources.folder("shaders").glob("*.*"),
        *Path(__file__).parents[1].glob("passes/**/*.py"),
    ]
    for file in sorted(files):
        with suppress(OSError):  # an editor may be replacing it
            digest.update(file.read_bytes())
    return digest.hexdigest()
