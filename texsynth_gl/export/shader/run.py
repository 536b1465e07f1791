"""Runs a shader export: checks it, bakes the layers, and writes the folder, all or nothing."""

import os
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from msgspec.structs import asdict

from texsynth_gl import arguments
from texsynth_gl.errors import InputError, warn
from texsynth_gl.export.outputs import transparency
from texsynth_gl.export.shader.covers import CoverBaker
from texsynth_gl.export.shader.description import SamplerSpec, SurfaceSpec
from texsynth_gl.export.shader.engines import ShaderTarget, text_files
from texsynth_gl.export.shader.index import SampleGrid
from texsynth_gl.export.shader.layer import ShaderLayer, StepPool, shader_layers
from texsynth_gl.export.shader.maps import warn_of_rounding
from texsynth_gl.export.shader.repeating import fitted
from texsynth_gl.export.sinks import write_text
from texsynth_gl.files.atomic import (
    STANDARD_STREAM,
    StrPath,
    check_set,
    check_writable,
    file_set,
    is_the_users,
    naming_write_errors,
)
from texsynth_gl.files.write import write_picture
from texsynth_gl.image.geometry import Pair, size_text
from texsynth_gl.image.picture import Array
from texsynth_gl.sources import making
from texsynth_gl.sources.pipeline import Pipeline, pipeline_for
from texsynth_gl.sources.source import Progress, Source
from texsynth_gl.threads import thread_pool

_DEFAULT_SAMPLES = 1024  # along a side of the period, if the user gives no size
_MOST_THREADS = 4
_SURE_SAMPLERS = 16  # what OpenGL 3.3 and ES 3 promise a fragment shader
_SETTING = re.compile(r"^([\w/]+)=(.*)$", re.MULTILINE)  # a line of an .import file
_LONGEST_SIDE = 16384  # of a picture, on every desktop driver


def check_folder(path: StrPath) -> None:
    """Raises InputError if a shader can't be written to this folder. It is quick."""
    name, folder = os.fspath(path), Path(path)
    if name in ("", STANDARD_STREAM):
        raise InputError("a shader is several files; name a folder for them")
    if os.path.isdir(name):  # noqa: PTH112 - it says no to a name that the system refuses
        # Only these two files are known before the material is.
        check_set([folder / "shader.json", folder / "README.md"], [])
    elif os.path.lexists(name):
        raise InputError(f"cannot write {name}: it is a file; name a folder")
    else:
        check_writable(folder)


def default_size(source: Source) -> Pair:
    """The period when the user gives none. Raises InputError for a texture no shader can draw.

    A texture with a size, a tile, or a guide or mask to cover keeps its window. Any other gets a
    large period, since that costs a shader little.
    """
    pipeline, definition = _supported_pipeline(source), source.definition
    settings, window = definition.settings, source.window.size
    if all(settings.tile):
        return settings.tile
    guided = pipeline.chain.summary.guided or any(one.mask for one in definition.overlays)
    if definition.size or any(settings.tile) or guided:
        return window
    side = _DEFAULT_SAMPLES << pipeline.chain.summary.finest
    width, height = (min(max(side, own), arguments.MAX_SIDE) for own in window)
    return width, height


def export_shader(
    source: Source, path: StrPath, size: Pair | None, target: ShaderTarget, progress: Progress
) -> list[Path]:
    """Writes a shader that repeats after `size` pixels into the folder `path`; returns its files.

    `progress` is told the share done, and may raise to stop the export.
    """
    check_folder(path)
    size = size or default_size(source)
    pipeline = _supported_pipeline(
        making.completed(making.from_source(_supported_pipeline(source), {"tile": size}))
    )
    origin = source.window.x % size[0], source.window.y % size[1]
    layers, folder = shader_layers(pipeline, origin, target.maps), Path(path)
    for layer in layers:
        _check_layer(layer.grid)
    layers = fitted(layers, size, pipeline.definition.backend)
    warn_of_rounding(pipeline.material, target.maps)
    steps = sum(len(layer.grid.tiles()) for layer in layers)
    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    with (
        _creating(folder),
        file_set() as group,
        thread_pool(threads) as pool,
        closing(StepPool(pool, steps, progress)) as jobs,
    ):
        description, pictures = _bake(pipeline, layers, origin, target, folder.resolve().name, jobs)
        texts = {folder / name: text for name, text in text_files(description).items()}
        pngs = {folder / f"{key}.png": pixels for key, pixels in pictures.items()}
        new_texts = [file for file in texts if not _keeps_import_file(file, texts[file])]
        check_set([*pngs, *new_texts], source.definition.inputs)
        jobs.each(lambda file: write_picture(file, pngs[file], group=group), pngs)
        for file in new_texts:
            write_text(file, texts[file], group)
        progress(1.0)
    return [*pngs, *texts]


def _bake(
    pipeline: Pipeline,
    layers: list[ShaderLayer],
    origin: Pair,
    target: ShaderTarget,
    name: str,
    jobs: StepPool,
) -> tuple[SurfaceSpec, dict[str, Array]]:
    """The description of the surface called `name`, and its pictures by the stems of their
    files."""
    backend = pipeline.definition.backend
    (base, pictures), *others = (one.bake(backend, target.powers_of_two, jobs) for one in layers)
    overlays = []
    if pipeline.composite and others:
        repeating = any(layer.grid.repeating for layer in layers)
        covers = CoverBaker(
            pipeline.composite, base.period, origin, repeating, target.powers_of_two
        )
        for layer, (lookup, own) in zip(layers[1:], others, strict=True):
            cover, pixels = covers.bake(layer.number, layer.tag)
            pictures |= own | {cover.picture: pixels}
            overlays.append((lookup, cover))
    if len(pictures) > _SURE_SAMPLERS:
        warn(f"this shader takes {len(pictures)} samplers, and many devices have {_SURE_SAMPLERS}")
    # An index holds numbers, which mipmaps would mix.
    indexes = {base.index, *(lookup.index for lookup, _ in overlays)}
    samplers = {key: _sampler(key, one, key not in indexes) for key, one in pictures.items()}
    density = pipeline.definition.exemplar_density
    description = SurfaceSpec(
        **asdict(base),
        name=name,
        engine=target.engine,
        mapping=target.mapping,
        stem=target.stem,
        outputs=[key for key in base.maps if key in (target.maps or base.maps)],
        overlays=overlays,
        samplers={f"{target.stem}_{key}": one for key, one in samplers.items()},
        transparency=transparency(pipeline.material),
        real_width=density and round(base.exemplar.width / density, 9),
    )
    return description, pictures


def _sampler(key: str, pixels: Array, mipmaps: bool) -> SamplerSpec:
    height, width, channels = pixels.shape
    if max(width, height) > _LONGEST_SIDE:
        raise InputError(
            f"{key}.png would be {size_text((width, height))}, and engines load {_LONGEST_SIDE} a "
            "side at most; use a smaller `size` or exemplar, or no `flips` and `turns`"
        )
    return SamplerSpec(f"{key}.png", "mipmap" if mipmaps else "linear", (width, height), channels)


def _keeps_import_file(path: Path, text: str) -> bool:
    """Whether `path` is a Godot .import file that must stay, instead of the new `text`.

    Godot rewrites these files whenever it imports, and keeps the picture's uid and the user's
    import options in them. Refusing a changed one, as for other files, would refuse every second
    export into a project.
    """
    if path.suffix != ".import" or not is_the_users(path):
        return False
    with naming_write_errors(str(path)):
        existing = dict(_SETTING.findall(path.read_text("utf-8", "replace")))
    due = _SETTING.findall(text)
    differing = [f"{key}={value}" for key, value in due if existing.get(key, value) != value]
    if differing:
        warn(f"kept {path} as it is, though a new one would have {', '.join(differing)}")
    return True


def _supported_pipeline(source: Source) -> Pipeline:
    """The source as a pipeline, or an InputError if it uses what a shader can't draw."""
    pipeline = pipeline_for("a shader", source)
    if any(not decal.hidden for decal in pipeline.definition.decals):
        raise InputError(
            "a shader has only patches, and no room for decals; place them in your engine, or "
            "render a tile"
        )
    if pipeline.chain.settings.scale != 1:
        raise InputError(
            "a shader draws the exemplar's own pixels; drop `scale` and `density`, and scale the "
            "UVs instead"
        )
    return pipeline


def _check_layer(grid: SampleGrid) -> None:
    """Refuses a layer that keeps a photo's pixels."""
    if grid.chain.material.known is not None:
        raise InputError(
            "a shader has only patches, and can't keep a photo's own pixels as `inpaint` and "
            "`extend` do; render that first, and make the shader from the result"
        )


@contextmanager
def _creating(folder: Path) -> Iterator[None]:
    """Makes the folder if it is missing, and then removes it again if the export fails."""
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
