"""Which drivers give NumPy's pixels. Each variant of a pass is tried once, and the verdict kept.

Only the variant that is about to be used is tried, so a trial compiles nothing that the work
wouldn't. Verdicts are stored in the cache folder.
"""

import os
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple, Protocol

import msgspec
import numpy as np
import xxhash

from texsynth_gl import resources
from texsynth_gl.analysis import cache as analysis_cache
from texsynth_gl.engine.backend import CPUBackend
from texsynth_gl.engine.gl.faults import DriverError
from texsynth_gl.engine.passes.variant import Variant
from texsynth_gl.errors import TexsynthError
from texsynth_gl.files.atomic import atomic_file
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array
from texsynth_gl.version import __version__

# Stands among the variants for a whole render, which `texsynth info --check` compares as well.
# If that differs although every trial agreed, no variant can be relied on.
WHOLE_RENDER = "whole render"


class TriedDevice(Protocol):
    """What a trial needs of a `Device`."""

    driver: str
    relays: bool

    def on_trial(self, variant: Variant, size: Pair) -> Array: ...


class WrongPixels(DriverError):
    """The work needs a variant in which the driver has disagreed with NumPy."""


class Outcome(NamedTuple):
    """The result of one variant's trial: how many texels differed from NumPy's, out of how many."""

    kind: str
    wrong: int
    total: int


class Verdict(msgspec.Struct):
    """The variants in which a driver has agreed with NumPy, and those in which it hasn't."""

    agreed: set[str] = set()
    differed: set[str] = set()


_verdicts: dict[tuple[str, bool], Verdict] = {}  # by driver, and whether it relays uniforms
_trials: dict[Variant, threading.Lock] = {}
_recording = threading.Lock()


def verdict(device: TriedDevice) -> Verdict:
    """What is known of the device's driver. A missing or damaged file says nothing."""
    key = device.driver, device.relays
    if key not in _verdicts:
        try:
            known = msgspec.json.decode(_path(*key).read_bytes(), type=Verdict)
        except (OSError, ValueError, msgspec.DecodeError):
            known = Verdict()
        _verdicts.setdefault(key, known)
    return _verdicts[key]


def is_tried(device: TriedDevice, variant: Variant) -> bool:
    known = verdict(device)
    return str(variant) in known.agreed or str(variant) in known.differed


def confirm(device: TriedDevice, variant: Variant, like: Pair) -> None:
    """Raise DriverError unless the driver is right at this variant, trying it if it is new."""
    if os.environ.get("TEXSYNTH_TRUST_DRIVER") == "1":  # for a shader that NumPy doesn't follow yet
        return
    with _trials.setdefault(variant, threading.Lock()):  # another context may be at it
        if not is_tried(device, variant):
            outcome = compare(device, variant, like)
            with _recording:
                record(device, [outcome], verdict(device))
    if wrong := verdict(device).differed & {str(variant), WHOLE_RENDER}:
        raise WrongPixels(
            f"the driver ({device.driver}) gives wrong pixels in {min(wrong)}; update it, and "
            "report what `texsynth info --check` prints"
        )


def trial_size(like: Pair) -> Pair:
    """The size of a trial's tables, where the real ones have the size `like`.

    llvmpipe compiles again for a texture whose side is, or isn't, a power of two, so both must
    agree in that.
    """
    width, height = (32 if side.bit_count() == 1 else 38 for side in like)
    return width, height


def compare(device: TriedDevice, variant: Variant, like: Pair = (1, 1)) -> Outcome:
    """Run a variant's trial on the device and in NumPy. Call this inside a job of the device."""
    size = trial_size(like)
    found, right = device.on_trial(variant, size), variant.trial(CPUBackend(), size)
    same = found == right
    if right.dtype.kind == "f":  # a driver may round a blend its own way
        same = np.isclose(found, right, rtol=1e-4, atol=1e-5)
    return Outcome(str(variant), int((~same).any(2).sum()), right[..., 0].size)


def record(device: TriedDevice, outcomes: Sequence[Outcome], earlier: Verdict) -> None:
    """Store the `earlier` verdict with these outcomes added.

    Where the cache takes no files, the verdict lasts as long as the process.
    """
    _verdicts[device.driver, device.relays] = known = Verdict(
        earlier.agreed | {outcome.kind for outcome in outcomes if not outcome.wrong},
        earlier.differed | {outcome.kind for outcome in outcomes if outcome.wrong},
    )
    with suppress(OSError, TexsynthError):
        path = _path(device.driver, device.relays)
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_file(path, sync=False) as file:
            file.write(msgspec.json.encode(known, order="sorted"))


def forget(driver: str) -> None:
    """Delete a driver's stored verdicts, both with relayed uniforms and without."""
    for relayed in (False, True):
        with suppress(OSError):
            _path(driver, relayed).unlink()


def _path(driver: str, relayed: bool) -> Path:
    key = xxhash.xxh3_64_hexdigest(f"{driver}|{_passes_version()}|{relayed}".encode())
    return analysis_cache.folder() / "drivers" / f"{key}.json"


@cache
def _passes_version() -> str:
    """A hash of the shaders and their twins, so that a mended pass gets a new trial."""
    digest = xxhash.xxh3_64(__version__.encode())
    files = [
        *resources.folder("shaders").glob("*.*"),
        *Path(__file__).parents[1].glob("passes/*.py"),
    ]
    for file in sorted(files):
        with suppress(OSError):  # an editor may be replacing it
            digest.update(file.read_bytes())
    return digest.hexdigest()
