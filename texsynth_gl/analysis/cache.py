"""Analyses kept on disk, named by a digest of the material.

The cache is only a convenience, so no fault in it stops the work. The code that analyses is
imported only when an entry is missing, which keeps start-up quick.
"""

import os
import re
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import msgspec

from texsynth_gl.analysis.result import Analysis, Summary
from texsynth_gl.errors import TexsynthError
from texsynth_gl.files.archive import DamagedError, open_archive, write_archive
from texsynth_gl.files.atomic import atomic_file, is_temporary
from texsynth_gl.material.atlas import MAX_ATLAS_SIDE
from texsynth_gl.material.material import Material
from texsynth_gl.threads import one_blas_thread

MAX_BYTES = 512 << 20
REVISION = 38  # raise this whenever the same material would be analysed differently

_ENTRY = re.compile(r"[0-9a-f]{32}-\d+\.analysis")
# A temporary file of this age was left by a process that died.
_ABANDONED_SECONDS = 3600


def folder() -> Path:
    """The cache's folder: `TEXSYNTH_CACHE`, or the usual place on this system."""
    if given := os.environ.get("TEXSYNTH_CACHE"):
        return Path(given)
    from platformdirs import user_cache_path

    return user_cache_path("texsynth", appauthor=False)


def analysis_of(material: Material) -> Analysis:
    """A material's analysis, from the cache if it is there.

    Small brush strokes amend the analysis of the material without them: see `amendments`.
    """
    if not material.settings.strokes:
        return _cached(material)
    from texsynth_gl.analysis import amendments

    with one_blas_thread():
        base = amendments.unedited(material)
        analysis = _cached(base)
        if base is material:
            return analysis
        return amendments.amended(analysis, material) or _cached(material)


def _cached(material: Material) -> Analysis:
    """Read a material's entry, or analyse the material and try to write one."""
    path = folder() / f"{material.digest}-{REVISION}.analysis"
    with suppress(OSError, DamagedError):
        return _read(path)
    from texsynth_gl.analysis.analyse import analyse

    with one_blas_thread():
        analysis = analyse(material)
    with suppress(OSError, TexsynthError, DamagedError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_file(path, sync=False) as file:
            write_archive(file, msgspec.json.encode(analysis.summary), analysis.tables, False)
        _trim(path.parent)
    return analysis


def _read(path: Path) -> Analysis:
    """Load an entry, and mark it as recently used."""
    with open_archive(path) as archive:
        summary = msgspec.json.decode(archive.document, type=Summary)
        analysis = Analysis.load(summary, partial(archive.array, max_side=MAX_ATLAS_SIDE))
    with suppress(OSError):
        os.utime(path)
    return analysis


def _trim(cache: Path) -> None:
    """Delete the least recently used entries beyond MAX_BYTES. Other people's files are left."""
    entries = []
    for path in cache.iterdir():
        with suppress(OSError):  # another process may be trimming too
            status = path.stat()
            if _ENTRY.fullmatch(path.name):
                entries.append((status.st_mtime, status.st_size, path))
            elif is_temporary(path.name) and status.st_mtime < time.time() - _ABANDONED_SECONDS:
                path.unlink()
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > MAX_BYTES:
            path.unlink(missing_ok=True)
