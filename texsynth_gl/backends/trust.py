"""Which drivers give NumPy's pixels. Each kind of work is tried once, and the verdict is kept.

Trying only the kind that is about to be done costs no compiling that it wouldn't do anyway.
"""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
import xxhash

from texsynth_gl.analysis import cache as analysis_cache
from texsynth_gl.backends.gl.faults import DriverError
from texsynth_gl.backends.kinds import Format, Outcome, Search
from texsynth_gl.base import resources
from texsynth_gl.base.geometry import Pair
from texsynth_gl.errors import TexsynthError
from texsynth_gl.files.atomic import atomic_file
from texsynth_gl.version import __version__

if TYPE_CHECKING:
    from texsynth_gl.backends.gl.passes import GLBackend


class Verdict(msgspec.Struct):
    """The kinds of work in which a driver has agreed with NumPy, and those in which it hasn't."""

    agreed: set[str] = set()
    differed: set[str] = set()


_verdicts: dict[str, Verdict] = {}


def verdict(driver: str) -> Verdict:
    if driver not in _verdicts:
        try:
            known = msgspec.json.decode(_path(driver).read_bytes(), type=Verdict)
        except (OSError, ValueError, msgspec.DecodeError):
            known = Verdict()
        _verdicts.setdefault(driver, known)
    return _verdicts[driver]


def refuse_if_wrong(driver: str) -> None:
    """By what is known already."""
    if not _waived() and (differed := verdict(driver).differed):
        raise DriverError(
            f"the driver ({driver}) gives wrong {min(differed)}; update it, and report what "
            "`texsynth info --check` prints"
        )


def confirm(backend: "GLBackend", search: Search, formats: Iterable[Format], size: Pair) -> None:
    """Raise DriverError unless the driver is right at this work, trying what hasn't been tried.

    `size` is the exemplar's.
    """
    if _waived():
        return
    known = verdict(backend.driver)
    untried = [format for format in dict.fromkeys(formats) if str(format) not in known.agreed]
    if not known.differed and (untried or str(search) not in known.agreed):
        from texsynth_gl.backends.trial import compare

        outcomes = compare(backend, search, untried, size)
        record(backend.driver, outcomes, verdict(backend.driver))  # another thread may have added
    refuse_if_wrong(backend.driver)


def record(driver: str, outcomes: Sequence[Outcome], earlier: Verdict) -> None:
    """Where the cache takes no files, the verdict lasts as long as the process."""
    _verdicts[driver] = known = Verdict(
        earlier.agreed | {outcome.kind for outcome in outcomes if not outcome.wrong},
        earlier.differed | {outcome.kind for outcome in outcomes if outcome.wrong},
    )
    with suppress(OSError, TexsynthError):
        path = _path(driver)
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_file(path, sync=False) as file:
            file.write(msgspec.json.encode(known, order="sorted"))


def _waived() -> bool:
    """For work on a shader that NumPy doesn't follow yet."""
    return os.environ.get("TEXSYNTH_TRUST_DRIVER") == "1"


def _path(driver: str) -> Path:
    key = xxhash.xxh3_64_hexdigest(f"{driver}|{_passes_version()}".encode())
    return analysis_cache.folder() / "drivers" / f"{key}.json"


@cache
def _passes_version() -> str:
    """Changes with either side of the comparison, so that a mended pass gets a new trial."""
    digest = xxhash.xxh3_64(__version__.encode())
    files = [*resources.folder("shaders").glob("*.*"), *Path(__file__).parent.glob("*/*.py")]
    for file in sorted(files):
        with suppress(OSError):  # an editor may be replacing it
            digest.update(file.read_bytes())
    return digest.hexdigest()
