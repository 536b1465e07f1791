"""Writing the folder: all of its files appear together, or none does."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from msgspec.structs import asdict

from texsynth_gl import arguments
from texsynth_gl.errors import InputError, warn
from texsynth_gl.export.outputs import transparency
from texsynth_gl.export.shader.covers import Covers
from texsynth_gl.export.shader.description import Description, Sampler
from texsynth_gl.export.shader.engines import Target, texts
from texsynth_gl.export.shader.index import Grid
from texsynth_gl.export.shader.layer import Jobs, Layer, Made, layers_of
from texsynth_gl.export.shader.maps import warn_of_rounding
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
from texsynth_gl.sources import making
from texsynth_gl.sources.layered import Layered
from texsynth_gl.sources.pipeline import Pipeline, pipeline_for
from texsynth_gl.sources.source import Progress, Source

_DEFAULT_SAMPLES = 1024
_MOST_SAMPLES = 8192
_SURE_SAMPLERS = 16
_SETTING = re.compile(r"^([\w/]+)=(.*)$", re.MULTILINE)  # a line of an .import file
_LONGEST_SIDE = 16384  # of a picture, on every desktop driver


def check_folder(path: StrPath) -> None:
    """Before any long work."""
    name, folder = os.fspath(path), Path(path)
    if name in ("", STANDARD_STREAM):
        raise InputError("a shader is several files; name a folder for them")
    if os.path.isdir(name):  # noqa: PTH112 - it says no to a name that the system refuses
        # Those that are sure to be written.
        check_set([folder / "shader.json", folder / "README.md"], [])
    elif os.path.lexists(name):
        raise InputError(f"cannot write {name}: it is a file; name a folder")
    else:
        check_writable(folder)


def default_size(source: Source) -> Pair:
    """The period when none is given: the texture's own, if it has one, and else a large one."""
    pipeline, definition = _carried(source), source.definition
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
    source: Source,
    path: StrPath,
    size: Pair | None,
    engine: str,
    progress: Progress,
    mapping: str = "uv",
    prefix: str | None = None,
) -> list[Path]:
    target = Target(engine, mapping, prefix)
    check_folder(path)
    size = size or default_size(source)
    pipeline = _carried(making.completed(making.from_source(_carried(source), {"tile": size})))
    origin = source.window.x % size[0], source.window.y % size[1]
    layers, folder = layers_of(pipeline, origin, target.maps), Path(path)
    for layer in layers:
        _check(layer.grid, size)
    warn_of_rounding(pipeline.material, target.maps)
    steps = sum(layer.steps for layer in layers)
    with _made(folder), file_set() as group, Jobs(steps, progress) as jobs:
        description, pictures = _surface(pipeline, layers, target, folder.resolve().name, jobs)
        written = texts(description)
        files = [folder / name for name in (*(f"{key}.png" for key in pictures), *written)]
        written = {name: text for name, text in written.items() if not _kept(folder / name, text)}
        replaced = [file for file in files if file.suffix == ".png" or file.name in written]
        check_set(replaced, source.definition.inputs)

        def write(key: str) -> None:
            write_picture(folder / f"{key}.png", pictures[key].pixels, group=group)

        jobs.each(write, pictures)
        for name, text in written.items():
            write_text(folder / name, text, group)
        progress(1.0)
    return files


def _surface(
    pipeline: Pipeline, layers: list[Layer], target: Target, name: str, jobs: Jobs
) -> tuple[Description, dict[str, Made]]:
    backend = pipeline.definition.backend
    (base, pictures), *others = (one.make(backend, target.powers_of_two, jobs) for one in layers)
    overlays = []
    if isinstance(pipeline, Layered) and others:
        covers = Covers(pipeline.maps, base.period, base.origin)
        for layer, (look, own) in zip(layers[1:], others, strict=True):
            cover, pixels = covers.next(layer.number, f"{layer.tag}cover")
            pictures |= own | {cover.picture: Made(pixels, True)}
            overlays.append((look, cover))
    if len(pictures) > _SURE_SAMPLERS:
        warn(f"this shader takes {len(pictures)} samplers, and many devices have {_SURE_SAMPLERS}")
    description = Description(
        **asdict(base),
        name=name,
        engine=target.engine,
        mapping=target.mapping,
        stem=target.stem,
        outputs=[key for key in base.maps if key in (target.maps or base.maps)],
        overlays=overlays,
        samplers={f"{target.stem}_{key}": _sampler(key, one) for key, one in pictures.items()},
        transparency=transparency(pipeline.material),
    )
    return description, pictures


def _sampler(key: str, made: Made) -> Sampler:
    height, width, channels = made.pixels.shape
    if max(width, height) > _LONGEST_SIDE:
        raise InputError(
            f"{key}.png would be {size_text((width, height))}, and engines load {_LONGEST_SIDE} a "
            "side at most; use a smaller `size` or exemplar, or no `flips` and `turns`"
        )
    return Sampler(f"{key}.png", "mipmap" if made.mipmaps else "linear", (width, height), channels)


def _kept(path: Path, text: str) -> bool:
    """Whether this is an .import file that must stay in place of `text`.

    Godot rewrites those whenever it imports, so refusing a changed one would refuse every export
    into a project. They hold the picture's uid and the user's choices in the Import tab.
    """
    if path.suffix != ".import" or not is_the_users(path):
        return False
    with naming_write_errors(str(path)):
        held = dict(_SETTING.findall(path.read_text("utf-8", "replace")))
    unlike = [f"{key}={due}" for key, due in _SETTING.findall(text) if held.get(key, due) != due]
    if unlike:
        warn(f"kept {path} as it is, though a new one would have {', '.join(unlike)}")
    return True


def _carried(source: Source) -> Pipeline:
    pipeline = pipeline_for("a shader", source)
    if any(not decal.hidden for decal in pipeline.definition.decals):
        raise InputError(
            "a shader has only patches, and no room for decals; place them in your engine, or "
            "render a tile"
        )
    if pipeline.chain.settings.scale != 1:
        raise InputError(
            "a shader draws the exemplar's own pixels; set `scale` to 1, and scale the UVs instead"
        )
    return pipeline


def _check(grid: Grid, size: Pair) -> None:
    if grid.chain.material.known is not None:
        raise InputError(
            "a shader has only patches, and can't keep a photo's own pixels as `inpaint` and "
            "`extend` do; render that first, and make the shader from the result"
        )
    if max(grid.samples.size) > _MOST_SAMPLES:
        spacing = grid.sheet.level.spacing
        largest = _MOST_SAMPLES * spacing * max(size) // max(grid.period)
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
