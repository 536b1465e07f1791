"""Writing the folder: all of its files appear together, or none does."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from texsynth_gl import arguments
from texsynth_gl.base.geometry import Pair, size_text
from texsynth_gl.base.picture import Array
from texsynth_gl.errors import InputError
from texsynth_gl.export.shader import engines, pages
from texsynth_gl.export.shader.description import describe
from texsynth_gl.export.shader.far import far_picture
from texsynth_gl.export.shader.index import Grid, Index
from texsynth_gl.export.shader.maps import Map, maps_of, warn_of_rounding
from texsynth_gl.files.atomic import (
    STANDARD_STREAM,
    FileSet,
    StrPath,
    atomic_file,
    check_writable,
    file_set,
    naming_write_errors,
)
from texsynth_gl.files.write import write_picture
from texsynth_gl.sources import making
from texsynth_gl.sources.pipeline import Pipeline, pipeline_for
from texsynth_gl.sources.source import Progress, Source

_DEFAULT_SAMPLES = 1024
_MOST_SAMPLES = 8192  # with its border, the index is then within every desktop driver's limit
_PROGRESS_SECONDS = 0.1


def check_folder(path: StrPath) -> None:
    """Before any long work."""
    name, folder = os.fspath(path), Path(path)
    if name in ("", STANDARD_STREAM):
        raise InputError("a shader is several files; name a folder for them")
    if os.path.isdir(name):  # noqa: PTH112 - it says no to a name that the system refuses
        return check_writable(folder / "shader.json")
    if os.path.lexists(name):
        raise InputError(f"cannot write {name}: it is a file; name a folder")
    return check_writable(folder)


def default_size(source: Source) -> Pair:
    """The period when none is given: the texture's own, if it has one, and else a large one."""
    pipeline, definition = _carried(source), source.definition
    settings, window = definition.settings, source.window.size
    if all(settings.tile):
        return settings.tile
    if definition.size or any(settings.tile) or pipeline.program.summary.guided:
        return window
    side = _DEFAULT_SAMPLES << pipeline.program.summary.finest
    width, height = (min(max(side, own), arguments.MAX_SIDE) for own in window)
    return width, height


def export_shader(
    source: Source, path: StrPath, size: Pair | None, engine: object, progress: Progress
) -> list[Path]:
    engine = engines.checked(engine)
    check_folder(path)
    size = size or default_size(source)
    pipeline = _carried(making.from_source(_carried(source), {"tile": size}))
    origin = source.window.x % size[0], source.window.y % size[1]
    grid, folder = Grid(pipeline.program, origin), Path(path)
    _check_size(grid, size)
    maps = maps_of(pipeline.program)
    warn_of_rounding(pipeline.material)
    description = describe(folder.resolve().name, engine, grid, maps)
    texts = engines.texts(description)
    files = [folder / name for name in (*(s.file for s in description.samplers.values()), *texts)]
    with _made(folder), file_set() as group:
        for file in files:
            check_writable(file, source.definition.inputs)
        _write_pictures(folder, grid, maps, source.definition.backend, group, progress)
        for name, text in texts.items():
            with atomic_file(folder / name, group=group) as stream:
                stream.write(text.encode())
        progress(1.0)
    return files


def _carried(source: Source) -> Pipeline:
    pipeline = pipeline_for("a shader", source)
    if pipeline.material.known is not None:
        raise InputError(
            "a shader has only patches, and can't keep a photo's own pixels as `inpaint` and "
            "`extend` do; render that first, and make the shader from the result"
        )
    if pipeline.program.settings.scale != 1:
        raise InputError(
            "a shader draws the exemplar's own pixels; set `scale` to 1, and scale the UVs instead"
        )
    return pipeline


def _check_size(grid: Grid, size: Pair) -> None:
    if max(grid.samples.size) > _MOST_SAMPLES:
        spacing = grid.sheet.level.spacing
        largest = _MOST_SAMPLES * spacing
        raise InputError(
            f"`size` {size_text(size)} needs an index of {size_text(grid.samples.size)}, "
            "over the limit of "
            f"{_MOST_SAMPLES} a side; use at most {largest}, or a `finest` over {spacing}"
        )


@contextmanager
def _made(folder: Path) -> Iterator[None]:
    new = not folder.is_dir()
    with naming_write_errors(str(folder)):
        folder.mkdir(exist_ok=True)
    try:
        yield
    except BaseException:
        if new:
            with suppress(OSError):
                folder.rmdir()
        raise


def _write_pictures(
    folder: Path, grid: Grid, maps: list[Map], backend: str, group: FileSet, progress: Progress
) -> None:
    """The sheet comes first. Then maps are evened side by side, while this thread reports."""
    steps = len(grid.tiles()) * (1 + sum(one.blend.evened for one in maps)) + 1
    done: list[None] = []
    stopped = threading.Event()

    def report() -> None:
        progress(len(done) / steps)

    def tile_done() -> None:
        if stopped.is_set():
            raise CancelledError
        done.append(None)

    def write(name: str, pixels: Array, icc: bytes | None = None) -> None:
        write_picture(folder / f"{name}.png", pixels, icc, group=group)

    def write_map(one: Map) -> None:
        offsets = index.offsets(one, tile_done) if one.evened_channels else None
        if offsets is not None:
            write(f"{one.name}_even", offsets)
        page = pages.picture(pages.page_of(grid, one), one, far_picture(index, one, offsets))
        write(one.name, page, one.icc)

    def sheet_done() -> None:
        tile_done()
        report()

    index = Index(grid, backend, sheet_done)
    jobs: list[Callable[[], None]] = [partial(write_map, one) for one in maps]
    jobs.insert(1, lambda: write("index", index.picture()))
    if (salience := maps[0].blend.salience) is not None:
        jobs.append(partial(write, "salience", salience))
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 4), "texsynth-shader")
    try:
        waiting = {pool.submit(job) for job in jobs}
        while waiting:
            finished, waiting = wait(waiting, _PROGRESS_SECONDS)
            for job in finished:
                job.result()
            report()
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)
