"""Analyses kept on disk by content. The cache is a convenience: no fault in it stops the work."""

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
from texsynth_gl.material.layout import MAX_ATLAS_SIDE
from texsynth_gl.material.material import Material
from texsynth_gl.threads import one_blas_thread

MAX_BYTES = 512 << 20
REVISION = 31  # raise this whenever the same material would be analysed differently

_ENTRY = re.compile(r"[0-9a-f]{32}-\d+\.analysis")
_ABANDONED_SECONDS = 3600


def folder() -> Path:
    if given := os.environ.get("TEXSYNTH_CACHE"):
        return Path(given)
    from platformdirs import user_cache_path

    return user_cache_path("texsynth", appauthor=False)


def analysis_of(material: Material) -> Analysis:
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
    with open_archive(path) as archive:
        summary = msgspec.json.decode(archive.document, type=Summary)
        analysis = Analysis.load(summary, partial(archive.array, max_side=MAX_ATLAS_SIDE))
    with suppress(OSError):
        os.utime(path)
    return analysis


def _trim(cache: Path) -> None:
    """Drop the least recently used entries, and nothing that isn't ours."""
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
