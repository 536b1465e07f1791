"""Computing a window piece by piece, here or on a cluster, and handing it to the writers."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from texsynth_gl.errors import InputError, warn
from texsynth_gl.export.documents.text import quotable
from texsynth_gl.export.documents.writing import write_document
from texsynth_gl.export.outputs import Output, layers_of, outputs_of, widened_first
from texsynth_gl.export.plan import ExportPlan
from texsynth_gl.export.sinks import MipChain, Sink, coords_file, keeping_cover, mip_size
from texsynth_gl.files.atomic import FileSet, StrPath, atomic_file, file_set
from texsynth_gl.files.fit import FileOptions
from texsynth_gl.files.write import Writer, check_format, open_writer
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.material.images import Images
from texsynth_gl.material.keys import COORDS, Key
from texsynth_gl.sources import making
from texsynth_gl.sources.pipeline import Pipeline, pipeline_for
from texsynth_gl.sources.source import Compute, Progress, Source

_BAND_BYTES = 96 << 20
_BAND_HEIGHT = 1024
_PIECE_WIDTH = 4096
_COLOURS = "color"


def export(
    source: Source,
    plan: ExportPlan,
    window: Rect,
    level: int,
    scheduler: str | None,
    progress: Progress,
) -> list[Path]:
    source = making.completed(source) if plan.preset else source
    outputs = [widened_first(source.material, o) for o in outputs_of(source.material, plan.preset)]
    inputs = source.definition.inputs_when_saving(plan.scene)
    sizes = [source.material.window_of(output.grid, window).size for output in outputs]
    plan = replace(plan, largest=max(sizes))
    unnamed = plan.check(window.size, inputs, outputs)
    height = plan.preset and plan.preset.exr_height and any(o.slot == "height" for o in outputs)
    if height and (obstacle := plan.obstacle_to_exr()):
        warn(f"this engine will cut the height's PNG to 8 bits; {obstacle}")
    write = partial(_write_files, unnamed) if plan.tile_size is None else _write_tiles
    with _computing(source, window, level, scheduler, progress) as compute:
        return write(
            source, plan, outputs, window, level, compute, progress if source.piecewise else _ignore
        )


def _ignore(_: float) -> None:
    pass


@contextmanager
def _computing(
    source: Source, window: Rect, level: int, scheduler: str | None, progress: Progress
) -> Iterator[Compute]:
    if scheduler is None:
        read = source.reader(window, level, progress)
        yield lambda names, parts: (read(names, part) for part in parts)
        return
    from texsynth_gl.export.cluster import connect

    with connect(scheduler, pipeline_for("`scheduler`", source), level) as compute:
        yield compute


def _write_files(
    unnamed: Sequence[StrPath],
    source: Source,
    plan: ExportPlan,
    outputs: Sequence[Output],
    window: Rect,
    level: int,
    compute: Compute,
    progress: Progress,
) -> list[Path]:
    material = source.material
    names: list[Key] = [*layers_of(outputs)]
    sizes = [material.window_of(output.grid, window).size for output in outputs]
    format = None if plan.preset else plan.format
    for output, size in zip(outputs, sizes, strict=True):
        check_format(plan.file(output), size, format)
    written = []
    with file_set(unnamed) as group, ExitStack() as files:
        sinks: list[Sink] = []
        for output, size in zip(outputs, sizes, strict=True):
            chain: list[Sink] = []
            for mip in plan.mips(size):
                written.append(Path(path := plan.file(output, mip)))
                options = _file_options(source, plan, output, level + mip)
                writer = _writer(path, mip_size(size, mip), output, format, options, group)
                chain.append(files.enter_context(writer).write)
            if chain[1:] and output.cut_out is not None:
                chain = files.enter_context(keeping_cover(chain, output.cut_out))
            sinks.append(MipChain(chain, size, output.filtering))
        if plan.document:
            written.append(Path(plan.document))
            write_document(plan, outputs, source, window, group)
        if plan.coords is not None:
            names.append(COORDS)
            written.append(Path(plan.coords))
            trailer = _scene_trailer(source, os.fspath(plan.coords), window, level)
            coords = files.enter_context(coords_file(plan.coords, window.size, trailer, group))
        _save_scene(source, plan, group)
        for band in _bands(source, names, window, level, compute, progress):
            layers = dict(zip(names, band, strict=True))
            for sink, output in zip(sinks, outputs, strict=True):
                sink(output.pack(layers))
            if COORDS in layers:
                coords(layers[COORDS])
            del band, layers  # or they would be kept while the next is made
    return written


def _file_options(source: Source, plan: ExportPlan, output: Output, level: int) -> FileOptions:
    if preset := plan.preset:
        lit = output.colour is not None or output.slot in ("color", "emission")
        return FileOptions(suffixes=preset.formats, shallow=preset.byte_colours and lit)
    # The surface keeps its printed size, however many pixels it gets.
    if dpi := source.definition.images.exemplars[0].dpi:
        zoom, (x, y) = (
            source.definition.settings.scale / 2**level,
            source.material.ratio_of(output.grid),
        )
        dpi = dpi[0] * zoom * x, dpi[1] * zoom * y
    layered = source.definition.overlays or source.definition.decals  # in colours of their own
    return FileOptions(dpi if dpi and min(dpi) >= 1 else None, None if layered else output.palette)


def _writer(
    path: StrPath,
    size: Pair,
    output: Output,
    format: str | None,
    options: FileOptions,
    group: FileSet,
) -> AbstractContextManager[Writer]:
    return open_writer(
        path,
        size,
        output.channels,
        output.dtype,
        output.icc,
        format=format,
        colour=output.colour,
        alpha_is_data=not output.filtering.opacity,
        options=options,
        group=group,
    )


def _save_scene(source: Source, plan: ExportPlan, group: FileSet | None) -> None:
    if plan.scene is not None:
        from texsynth_gl.scene.format import write_scene

        with atomic_file(plan.scene, group=group) as file:
            write_scene(file, os.fspath(plan.scene), pipeline_for("a scene", source).scene())


def _bands(
    source: Source,
    names: Sequence[Key],
    window: Rect,
    level: int,
    compute: Compute,
    progress: Progress,
) -> Iterator[list[Array]]:
    material = source.material
    probe = Rect(0, 0, 64, 64)
    bytes_per_row = (
        sum(material.blank(name, probe).nbytes for name in names) * window.width // probe.area
    )
    side = source.piece_side(names, level)
    height = min(max(16, min(_BAND_HEIGHT, _BAND_BYTES // bytes_per_row)), side)
    width = min(_PIECE_WIDTH, 2 * side)
    results = compute(names, window.split(width, height))
    done = 0
    progress(0)
    for band in window.split(window.width, height):
        parts = list(band.split(width, height))
        arrays = [material.blank(name, band) for name in names] if parts[1:] else []
        for part, result in zip(parts, islice(results, len(parts)), strict=True):
            for name, array, pixels in zip(names, arrays, result, strict=False):
                array[material.window_of(name, part).within(material.window_of(name, band))] = (
                    pixels
                )
            done += part.area
            progress(done / window.area)
        yield arrays or result


def _scene_trailer(
    source: Source, name: str, window: Rect, level: int
) -> Callable[[BinaryIO, int], None]:
    """Coordinates alone can't say how seams were blended, so the scene rides along for `apply`."""

    def append(file: BinaryIO, crc: int) -> None:
        from texsynth_gl.scene.format import Provenance, write_scene

        if isinstance(source, Pipeline):
            scene = source.scene()
            matched = {key: scene.images.maps[key] for key in source.material.matched}
            images = Images(scene.images.roles, matched)
            scene = replace(
                scene, images=images, size=window.size, origin=window.origin, derived={}
            )
            write_scene(file, name, scene, Provenance(crc, level))

    return append


def _write_tiles(
    source: Source,
    plan: ExportPlan,
    outputs: Sequence[Output],
    window: Rect,
    level: int,
    compute: Compute,
    progress: Progress,
) -> list[Path]:
    from texsynth_gl.files.tiles import open_tiles

    assert plan.tile_size
    material, names = source.material, layers_of(outputs)
    for output in outputs:
        if any(not (plan.tile_size * r).is_integer() for r in material.layer(output.grid).ratio):
            raise InputError(
                f"`tile_size` {plan.tile_size} is no whole number of the pixels of {output.tail!r}"
            )
    if plan.preset and plan.preset.document:
        warn(f"a folder of tiles gets the maps of `preset`, but no .{plan.preset.document} file")
    prefix = () if plan.preset else (_COLOURS,)
    labels = [quotable("_".join(filter(None, (*prefix, output.tail)))) for output in outputs]
    suffixes = dict(zip(labels, map(plan.suffix, outputs), strict=True))
    if len({label.casefold() for label in labels}) < len(labels):
        raise InputError(f"two of the maps {', '.join(labels)} would share their tiles; rename one")
    fingerprint = f"{source.fingerprint()} at {window.x},{window.y} level {level}"
    fingerprint += f" for {plan.preset_name}" if plan.preset else ""
    with open_tiles(plan.path, fingerprint, window.size, plan.tile_size, suffixes) as folder:
        _save_scene(source, plan, None)  # first, so that the job can be finished from it
        missing = folder.missing()
        parts = (Rect(*tile.offset, *tile.size).moved(window.x, window.y) for tile in missing)
        done = len(folder) - len(missing)
        progress(done / len(folder))
        for tile, arrays in zip(missing, compute(names, parts), strict=True):
            layers = dict(zip(names, arrays, strict=True))
            with file_set() as group:
                for output, label in zip(outputs, labels, strict=True):
                    # A map of this tile that is there already may have been edited.
                    if not (path := folder.file(tile, label)).is_file():
                        options = _file_options(source, plan, output, level)
                        _write_tile(path, output.pack(layers), output, options, group)
            done += 1
            progress(done / len(folder))
    return [folder.path]


def _write_tile(
    path: Path, pixels: Array, output: Output, options: FileOptions, group: FileSet
) -> None:
    if not pixels.size:  # the last tile of a map at low resolution may have rounded to nothing
        pixels = np.zeros((1, 1, output.channels), output.dtype)
    with _writer(path, (pixels.shape[1], pixels.shape[0]), output, None, options, group) as writer:
        writer.write(pixels)
