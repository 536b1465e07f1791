"""Computing a window piece by piece, here or on a cluster, and handing it to the writers."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from texsynth_gl.base.geometry import Rect
from texsynth_gl.base.picture import Array
from texsynth_gl.errors import InputError
from texsynth_gl.export.plan import Plan
from texsynth_gl.export.sinks import MipChain, Sink, coords_file, mip_size
from texsynth_gl.files.write import check_format, open_writer, write_picture
from texsynth_gl.material.images import Images
from texsynth_gl.material.material import COORDS, Name
from texsynth_gl.sources.pipeline import Pipeline, pipeline_for
from texsynth_gl.sources.source import Compute, Progress, Source

_BAND_BYTES = 96 << 20
_BAND_HEIGHT = 1024
_PIECE_WIDTH = 4096
_COLOURS = "color"


def export(
    source: Source,
    plan: Plan,
    window: Rect,
    level: int,
    scheduler: str | None,
    progress: Progress,
) -> list[Path]:
    plan.check(window.size, source.definition.inputs)
    write = _write_files if plan.tile_size is None else _write_tiles
    with _computing(source, window, level, scheduler, progress) as compute:
        return write(
            source, plan, window, level, compute, progress if source.piecewise else _ignore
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
    source: Source, plan: Plan, window: Rect, level: int, compute: Compute, progress: Progress
) -> list[Path]:
    material = source.material
    names: list[Name] = [None, *plan.maps]
    sizes = [material.window_of(name, window).size for name in names]
    for name, size in zip(names, sizes, strict=True):
        check_format(plan.picture(name), size, plan.format)
    written = []
    with ExitStack() as files:
        sinks: list[Sink] = []
        for name, size in zip(names, sizes, strict=True):
            layer, chain = material.layer(name), []
            for mip in plan.mips(size):
                written.append(Path(path := plan.picture(name, mip)))
                channels, dtype = material.format_of(name)
                writer = open_writer(
                    path, mip_size(size, mip), channels, dtype, layer.icc, format=plan.format
                )
                chain.append(files.enter_context(writer).write)
            sinks.append(MipChain(chain, size, layer.normal))
        if plan.coords is not None:
            names.append(COORDS)
            written.append(Path(plan.coords))
            trailer = _scene_trailer(source, os.fspath(plan.coords), window, level)
            sinks.append(files.enter_context(coords_file(plan.coords, window.size, trailer)))
        for band in _bands(source, names, window, level, compute, progress):
            for sink, pixels in zip(sinks, band, strict=True):
                sink(pixels)
    return written


def _bands(
    source: Source,
    names: Sequence[Name],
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
        from texsynth_gl.scene import Provenance, write_scene

        if isinstance(source, Pipeline):
            scene = source.scene()
            matched = {key: scene.images.maps[key] for key in scene.settings.match}
            images = Images(scene.images.roles, matched)
            scene = replace(scene, images=images, size=window.size, origin=window.origin)
            write_scene(file, name, scene, Provenance(crc, level))

    return append


def _write_tiles(
    source: Source, plan: Plan, window: Rect, level: int, compute: Compute, progress: Progress
) -> list[Path]:
    from texsynth_gl.files.tiles import TileFolder

    assert plan.tile_size
    material, names = source.material, [None, *plan.maps]
    labels = [_COLOURS, *(f"{_COLOURS}_{name}" for name in plan.maps)]
    layers = {}
    for name, label in zip(names, labels, strict=True):
        ratio = material.layer(name).ratio
        if any(not (plan.tile_size * r).is_integer() for r in ratio):
            raise InputError(
                f"`tile_size` {plan.tile_size} is no whole number of the pixels of {name!r}"
            )
        floating = material.format_of(name)[1].kind == "f"
        layers[label] = plan.format or ("tif" if floating else "png")
    fingerprint = f"{source.fingerprint()} at {window.x},{window.y} level {level}"
    folder = TileFolder(plan.path, fingerprint, window.size, plan.tile_size, layers)
    missing = folder.missing()
    parts = (Rect(*tile.offset, *tile.size).moved(window.x, window.y) for tile in missing)
    done = len(folder) - len(missing)
    progress(done / len(folder))
    for tile, arrays in zip(missing, compute(names, parts), strict=True):
        for name, label, pixels in zip(names, labels, arrays, strict=True):
            # The last tile of a map at low resolution may have rounded to nothing.
            pixels = pixels if pixels.size else material.blank(name, Rect(0, 0, 16, 16))[:1, :1] * 0
            write_picture(folder.file(tile, label), pixels, material.layer(name).icc)
        done += 1
        progress(done / len(folder))
    return [folder.path]
