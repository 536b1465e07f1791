"""Runs an export: computes a window piece by piece, here or on a cluster, and writes it."""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from texsynth_gl.errors import InputError, warn
from texsynth_gl.export.outputs import (
    Output,
    layers_of,
    outputs_of,
    packed_outputs,
    with_deep_height,
)
from texsynth_gl.export.plan import ExportPlan, quotable
from texsynth_gl.export.recipes import Term, terms_of
from texsynth_gl.export.sinks import MipChain, Sink, coords_file, mip_size, preserving_coverage
from texsynth_gl.files.atomic import FileSet, StrPath, atomic_file, file_set
from texsynth_gl.files.fit import FileOptions
from texsynth_gl.files.write import Writer, check_format, open_writer
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.material.conforming import DERIVABLE
from texsynth_gl.material.images import Images
from texsynth_gl.material.layers import COORDS, Key
from texsynth_gl.material.material import Material
from texsynth_gl.material.roles import find_scalar
from texsynth_gl.sources import making
from texsynth_gl.sources.pipeline import Pipeline, pipeline_for
from texsynth_gl.sources.source import Compute, Progress, Source

# A window is written in bands of its full width, and each band is computed in pieces.
_BAND_BYTES = 96 << 20  # the memory for one band of all layers
_LEAST_BAND_HEIGHT, _BAND_HEIGHT = 16, 1024  # rows; in thinner bands the margins would dominate
_PIECE_WIDTH = 4096  # pixels at most


def export(
    source: Source,
    plan: ExportPlan,
    window: Rect,
    level: int,
    scheduler: str | None,
    progress: Progress,
) -> list[Path]:
    """Writes `window` of `source` as `plan` says, and returns the files, or the folder of tiles.

    `window` counts pixels of the mipmap `level`. `scheduler` is a Dask address, or None to compute
    here. `progress` is told the share done, and may raise to stop the export.
    """
    source, plan, outputs, unnamed = checked(source, plan, window)
    has_height = any(output.slot == "height" for output in outputs)
    if plan.preset and plan.preset.needs_exr_height and has_height and (error := plan.exr_error()):
        warn(f"this engine will cut the height's PNG to 8 bits; {error}")
    with _computing(source, window, level, scheduler, progress) as compute:
        # A source that can't render in pieces has by now done all its work, and reported it.
        report = progress if source.piecewise else lambda _: None
        job = _ExportJob(source, plan, outputs, window, level, compute, report)
        return job.write_files(unnamed) if plan.tile_size is None else job.write_tiles()


def checked(
    source: Source, plan: ExportPlan, window: Rect
) -> tuple[Source, ExportPlan, list[Output], list[StrPath]]:
    """Refuses an export that can't be written. Otherwise gives the source with any derived maps,
    the finished plan, the pictures to write, and what `ExportPlan.check` returned."""
    given = source.material
    source = making.completed(source) if completes(plan, source) else source
    outputs = _outputs(source.material, given, plan)
    sizes = [source.material.window_of(output.sized_by, window).size for output in outputs]
    plan = replace(plan, largest=max(sizes))
    inputs = source.definition.inputs_when_saving(plan.scene)
    return source, plan, outputs, plan.check(window.size, inputs, outputs)


def completes(plan: ExportPlan, source: Source) -> bool:
    """Whether the export needs the missing maps derived: for a preset, or for a pack of them."""
    if plan.preset or not plan.packs:
        return bool(plan.preset)
    kinds = source.material.kinds
    terms = [term for recipe in plan.packs.values() for term in terms_of(recipe)]
    wanted = {term.word for term in terms if isinstance(term, Term)}
    wanted = wanted & {*DERIVABLE, "normal"} - {kind.role for kind in kinds.values()}
    return not all(find_scalar(kinds, role) for role in wanted)


def _outputs(material: Material, given: Material, plan: ExportPlan) -> list[Output]:
    """The pictures to write. `material` is the `given` one, with any maps that were derived."""
    outputs = [with_deep_height(material, one) for one in outputs_of(material, plan.preset)]
    if not plan.preset:  # a map that was derived only for a pack gets no file of its own
        outputs = [one for one in outputs if one.ending in given.images.layers]
    # A pack takes the place of a picture of the same name, unless a document relies on that one.
    names = {name.casefold() for name in plan.packs if not plan.document}
    outputs = [one for one in outputs if (one.ending or "").casefold() not in names]
    return outputs + (packed_outputs(material, plan.packs) if plan.packs else [])


@contextmanager
def _computing(
    source: Source, window: Rect, level: int, scheduler: str | None, progress: Progress
) -> Iterator[Compute]:
    """A function that renders pieces of `window`, in this process or on the cluster."""
    if scheduler is None:
        read = source.reader(window, level, progress)
        yield lambda names, parts: (read(names, part) for part in parts)
        return
    from texsynth_gl.export.cluster import connect

    with connect(scheduler, pipeline_for("`scheduler`", source), level) as compute:
        yield compute


@dataclass
class _ExportJob:
    """One checked export: the `outputs` of `source` over `window`, at the mipmap `level`."""

    source: Source
    plan: ExportPlan
    outputs: Sequence[Output]
    window: Rect
    level: int
    compute: Compute
    progress: Progress

    def write_files(self, unnamed: Sequence[StrPath]) -> list[Path]:
        """Streams each output to a file of its own. The files appear together, or not at all.

        `unnamed` are the files that `ExportPlan.check` returned.
        """
        plan, outputs = self.plan, self.outputs
        names: list[Key] = [*layers_of(outputs)]
        sizes = [self.source.material.window_of(one.sized_by, self.window).size for one in outputs]
        format = None if plan.preset else plan.format  # a preset's file names carry the format
        for output, size in zip(outputs, sizes, strict=True):
            check_format(plan.file(output), size, format)
        written = []
        with file_set(unnamed) as group, ExitStack() as files:
            sinks: list[Sink] = []
            for output, size in zip(outputs, sizes, strict=True):
                chain: list[Sink] = []
                for mip in plan.mip_levels(size):
                    written.append(Path(path := plan.file(output, mip)))
                    writer = self._writer(path, mip_size(size, mip), output, group, mip, format)
                    chain.append(files.enter_context(writer).write)
                if chain[1:] and output.cut_out is not None:
                    chain = files.enter_context(preserving_coverage(chain, output.cut_out))
                sinks.append(MipChain(chain, size, output.filtering))
            if plan.document:
                from texsynth_gl.export.documents import write_document

                written.append(Path(plan.document))
                write_document(plan, outputs, self.source, self.window.size, group, self.level)
            if plan.coords is not None:
                names.append(COORDS)
                written.append(Path(plan.coords))
                opened = coords_file(plan.coords, self.window.size, self._append_scene, group)
                write_coords = files.enter_context(opened)
            self._save_scene(group)
            for band in self._bands(names):
                layers = dict(zip(names, band, strict=True))
                for sink, output in zip(sinks, outputs, strict=True):
                    sink(output.pack(layers))
                if COORDS in layers:
                    write_coords(layers[COORDS])
                del band, layers  # or this band would stay in memory while the next is made
        return written

    def _bands(self, names: Sequence[Key]) -> Iterator[list[Array]]:
        """The window in bands of its full width, from the top: an array for each of `names`."""
        material, window = self.source.material, self.window
        # Layers differ in resolution and depth, so their cost is measured on a small square.
        probe = Rect(0, 0, 64, 64)
        probe_bytes = sum(material.blank(name, probe).nbytes for name in names)
        affordable_rows = _BAND_BYTES // (probe_bytes * window.width // probe.area)
        side = self.source.piece_side(names, self.level)
        height = min(max(_LEAST_BAND_HEIGHT, min(_BAND_HEIGHT, affordable_rows)), side)
        width = min(_PIECE_WIDTH, 2 * side)
        results = self.compute(names, window.split(width, height))
        done = 0
        self.progress(0)
        for band in window.split(window.width, height):
            pieces = list(band.split(width, height))
            # A band of a single piece is passed on as it is, with no copy.
            arrays = [material.blank(name, band) for name in names] if pieces[1:] else []
            for piece, result in zip(pieces, islice(results, len(pieces)), strict=True):
                for name, array, pixels in zip(names, arrays, result, strict=False):
                    place = material.window_of(name, piece).within(material.window_of(name, band))
                    array[place] = pixels
                done += piece.area
                self.progress(done / window.area)
            yield arrays or result

    def write_tiles(self) -> list[Path]:
        """Writes the tiles that the folder lacks, so that a second run resumes the first."""
        from texsynth_gl.files.tiles import open_tiles

        plan, window, outputs = self.plan, self.window, self.outputs
        tile_size, names = plan.tile_size, layers_of(outputs)
        assert tile_size
        for output in outputs:
            ratios = self.source.material.layer(output.sized_by).ratio
            if any(not (tile_size * ratio).is_integer() for ratio in ratios):
                raise InputError(
                    f"`tile_size` {tile_size} is no whole number of the pixels of {output.ending!r}"
                )
        if document := plan.preset and plan.preset.document:
            warn(f"a folder of tiles gets the maps of `preset`, but no .{document} file")
        # A label starts the names of one output's tiles: color, color_height, or a preset's own.
        prefix = None if plan.preset else "color"
        labels = [quotable("_".join(filter(None, (prefix, one.ending)))) for one in outputs]
        suffixes = dict(zip(labels, map(plan.suffix, outputs), strict=True))
        if len({label.casefold() for label in labels}) < len(labels):
            raise InputError(
                f"two of the maps {', '.join(labels)} would share their tiles; rename one"
            )
        fingerprint = f"{self.source.fingerprint()} at {window.x},{window.y} level {self.level}"
        fingerprint += f" for {plan.preset_name}" if plan.preset else ""
        fingerprint += f" with {plan.packs}" if plan.packs else ""
        with open_tiles(plan.path, fingerprint, window.size, tile_size, suffixes) as folder:
            self._save_scene(None)  # first, so that an interrupted job can be resumed from it
            missing = folder.missing()
            pieces = (Rect(*tile.offset, *tile.size).moved(window.x, window.y) for tile in missing)
            done = len(folder) - len(missing)
            self.progress(done / len(folder))
            for tile, arrays in zip(missing, self.compute(names, pieces), strict=True):
                layers = dict(zip(names, arrays, strict=True))
                with file_set() as group:
                    for output, label in zip(outputs, labels, strict=True):
                        # A map of this tile that is there already may have been edited.
                        if not (path := folder.file(tile, label)).is_file():
                            self._write_tile(path, output.pack(layers), output, group)
                done += 1
                self.progress(done / len(folder))
        return [folder.path]

    def _write_tile(self, path: Path, pixels: Array, output: Output, group: FileSet) -> None:
        if not pixels.size:  # the last tile of a map at low resolution may have rounded to nothing
            pixels = np.zeros((1, 1, output.channels), output.dtype)
        with self._writer(path, (pixels.shape[1], pixels.shape[0]), output, group) as writer:
            writer.write(pixels)

    def _writer(
        self,
        path: StrPath,
        size: Pair,
        output: Output,
        group: FileSet,
        mip: int = 0,
        format: str | None = None,
    ) -> AbstractContextManager[Writer]:
        """Opens the file for mipmap `mip` of `output`, counted from the export's own level."""
        return open_writer(
            path,
            size,
            output.channels,
            output.dtype,
            output.icc,
            format=format,
            colour=output.colour,
            alpha_is_data=not output.filtering.opacity,
            options=self._file_options(output, self.level + mip),
            group=group,
        )

    def _file_options(self, output: Output, level: int) -> FileOptions:
        """What a file must respect besides its pixels: an engine's limits, or DPI and palette."""
        definition = self.source.definition
        if preset := self.plan.preset:
            is_colour = output.colour is not None or output.slot in ("color", "emission")
            shallow = preset.needs_8_bit_colour and is_colour
            return FileOptions(suffixes=preset.formats, shallow=shallow)
        # The surface keeps its printed size, however many pixels it gets.
        if dpi := definition.images.exemplars[0].dpi:
            zoom = definition.settings.scale / 2**level
            ratio_x, ratio_y = self.source.material.ratio_of(output.sized_by)
            dpi = dpi[0] * zoom * ratio_x, dpi[1] * zoom * ratio_y
        layered = definition.overlays or definition.decals  # these add colours to a palette's
        palette = None if layered else output.palette
        return FileOptions(dpi if dpi and min(dpi) >= 1 else None, palette)

    def _save_scene(self, group: FileSet | None) -> None:
        """Writes the scene file, if the plan asks for one."""
        if (path := self.plan.scene) is not None:
            from texsynth_gl.scene.format import write_scene

            with atomic_file(path, group=group) as file:
                write_scene(file, os.fspath(path), pipeline_for("a scene", self.source).scene())

    def _append_scene(self, file: BinaryIO, crc: int) -> None:
        """Ends a coordinates file with a small scene, from which `apply` blends seams alike.

        `crc` is that of the coordinates. Of the maps, only those that took part in matching stay.
        """
        from texsynth_gl.scene.format import Provenance, write_scene

        if isinstance(self.source, Pipeline):
            scene, window = self.source.scene(), self.window
            matched = {key: scene.images.maps[key] for key in self.source.material.matched}
            images = Images(scene.images.roles, matched)
            scene = replace(
                scene, images=images, size=window.size, origin=window.origin, derived={}
            )
            write_scene(file, os.fspath(self.plan.coords or ""), scene, Provenance(crc, self.level))
