"""`texsynth render`: writes a texture, or a whole material, to pictures."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, get_args

import click

from texsynth_gl import arguments
from texsynth_gl.cli.flags import (
    backend_option,
    format_option,
    input_files,
    named_maps,
    output_option,
    texture_options,
)
from texsynth_gl.cli.help import TextureCommand
from texsynth_gl.cli.opening import SCENE_SUFFIX, open_texture
from texsynth_gl.cli.reporting import note_lost_palette, progress_bar, report_texture, say
from texsynth_gl.engine import selection
from texsynth_gl.errors import InputError
from texsynth_gl.export.plan import ExportPlan
from texsynth_gl.export.presets import PRESETS
from texsynth_gl.export.run import checked, completes, export
from texsynth_gl.files.atomic import STANDARD_STREAM
from texsynth_gl.image.geometry import size_text
from texsynth_gl.options import MethodName
from texsynth_gl.sources import making
from texsynth_gl.sources.pipeline import Pipeline
from texsynth_gl.sources.source import refusal
from texsynth_gl.texture import Texture, source_of
from texsynth_gl.threads import ThreadPool, thread_pool

_METHODS = ("default", *get_args(MethodName))
_MOST_VARIANTS = 256
_EXAMPLES = """\b
Examples:
  texsynth render photo.jpg -o tile.png --size 2048 --tile both
  texsynth render Rock.zip -o Wall.png --size 4096 --tile both --preset unreal
"""


@click.command(
    cls=TextureCommand, epilog=_EXAMPLES, short_help="Write a texture, or a whole material."
)
@click.argument("sources", metavar="EXEMPLAR...|FILE.texsynth", nargs=-1, required=True)
@output_option
@click.option(
    "--preset",
    type=click.Choice(list(PRESETS), case_sensitive=False),
    metavar="ENGINE",
    help=f"Packs for {', '.join(PRESETS)}.",
)
@click.option(
    "--variants",
    type=click.IntRange(1, _MOST_VARIANTS),
    metavar="N",
    help="Writes N tiles, of which any two join.",
)
@click.option("--each", is_flag=True, help="Renders each item of a library into the folder OUT.")
@texture_options
@click.option(
    "--pack",
    multiple=True,
    metavar="NAME=R+G+B",
    help="Also writes <OUT stem>_NAME with channels such as roughness+0+1-ao. Repeatable.",
)
@click.option("--coords", metavar="OUT.npy", help="Also writes where each pixel came from.")
@click.option(
    "--save-scene", metavar="FILE.texsynth", help="Also writes all it takes to redo this."
)
@click.option("--level", type=int, default=0, help="Renders this mipmap level, in its own pixels.")
@click.option("--mipmaps", is_flag=True, help="Also writes each half size, as <OUT stem>_mip<N>.")
@click.option("--tile-size", type=int, help="Makes OUT a folder of tiles; a second run resumes it.")
@format_option
@click.option("--method", type=click.Choice(_METHODS), help="Another paper's algorithm.")
@click.option("--option", multiple=True, metavar="NAME=VALUE", help="A parameter of --method.")
@click.option("--scheduler", metavar="ADDRESS|local", help="Spreads the work over a Dask cluster.")
@backend_option
@click.option("-v", "--verbose", is_flag=True, help="Prints what was chosen, and the times.")
@click.option("-q", "--quiet", is_flag=True, help="Shows no progress, nor the maps found.")
def render(sources: tuple[str, ...], output: str, **flags: Any) -> None:
    """Write a texture of any size, with all its maps. An EXEMPLAR is a photo, or a material as a
    folder, a zip or its files; several are mixed. FILE.texsynth is a saved scene.
    """
    if flags["variants"]:
        flags["variant"] = flags["variant"] or 0  # the first to write
    plans = _plans(flags, "any.png" if flags["each"] else output)
    with thread_pool() as pool:
        if flags["each"]:
            from texsynth_gl.cli.each import render_each

            render_each(sources, output, flags, partial(_read, flags, pool))
            return
        # Check the outputs before the long work. The flags name the maps only for a single
        # exemplar; otherwise that takes reading the sources.
        several = sources[1:] or sources[0].lower().endswith(SCENE_SUFFIX)
        maps = [] if several else list(named_maps(flags, 1))
        size = arguments.checked_size(flags["size"] or 1)
        for plan in plans:
            replace(plan, maps=maps).check(size, _inputs(sources, flags))
        _read(flags, pool, sources)(output, ())


def _inputs(sources: tuple[str, ...], flags: dict[str, Any]) -> list[str]:
    """The files that no output may replace. A scene may be saved over the one it came from."""
    return [file for file in input_files(sources, flags) if file != flags["save_scene"]]


def _plans(flags: dict[str, Any], output: str) -> list[ExportPlan]:
    """What the flags say of the files to write: one plan, or one for each of the variants."""
    scene = flags["save_scene"]
    if scene and not scene.lower().endswith(SCENE_SUFFIX):
        raise InputError(f"`save_scene` {scene} must end in .texsynth")
    arguments.checked_level(flags["level"])
    packs: dict[str, str] = {}
    for text in flags["pack"]:
        name, equals, recipe = text.partition("=")
        if not equals or packs.setdefault(name, recipe) != recipe:
            raise InputError(f"`pack` {text} needs a name of its own, as in mask=roughness+0+1")
    exported = {name: flags[name] for name in ("coords", "mipmaps", "tile_size", "format")}
    exported |= {"preset_name": flags["preset"], "named": not flags["each"]}
    plan = ExportPlan(output, (), **exported, scene=scene, packs=packs)
    if not flags["variants"]:
        return [plan]
    if output == STANDARD_STREAM or Path(output).name in ("", ".."):
        raise InputError("`variants` adds a number to the name of `output`; name a file")

    def numbered(path: str, number: int) -> str:
        stem = Path(path).name if plan.tile_size and path == output else Path(path).stem
        return str(Path(path).with_name(f"{stem}_{number}{Path(path).name.removeprefix(stem)}"))

    first, coords = flags["variant"], flags["coords"]
    return [
        replace(
            plan,
            path=numbered(output, number),
            coords=coords and numbered(coords, number),
            scene=scene if number == first else None,  # from which `variant` gives the others
            named=False,
        )
        for number in range(first, first + flags["variants"])
    ]


def _read(
    flags: dict[str, Any], pool: ThreadPool, sources: tuple[str, ...]
) -> Callable[[str, Sequence[str]], list[Path]]:
    """Reads and analyses one texture, and returns a function that writes it.

    That function takes the path and the `taken` of an `ExportPlan`, and returns the files. `flags`
    are not changed, so they can serve many textures. `pool` has one thread, on which OpenGL gets
    ready while the sources are read.
    """
    started = time.monotonic()
    texture = _open_while_opengl_starts(sources, flags, pool)
    source = source_of(texture)
    source.guard(_inputs(sources, flags))
    if flags["each"]:  # derive and build the maps now, while the texture before this one renders
        derives = completes(_plans(flags, "any.png")[0], source)
        _ = (making.completed(source) if derives else source).material.kinds
    reading = time.monotonic() - started

    def write(output: str, taken: Sequence[str]) -> list[Path]:
        started = time.monotonic()
        plans = [replace(one, maps=texture.maps, taken=taken) for one in _plans(flags, output)]
        plan, level, scheduler = plans[0], flags["level"], flags["scheduler"]
        report_texture(texture, flags, completed=completes(plan, source))
        if flags["variants"]:
            _check_whole_tiles(texture, level)
            # Whatever would be refused is refused now, and leaves no mix of old and new variants.
            texture.replace(variant=flags["variant"] + len(plans) - 1)
            for one in plans[1:]:
                checked(source, one, source.window)
        written = []
        for index, one in enumerate(plans):
            own = source_of(texture.replace(variant=flags["variant"] + index)) if index else source
            with progress_bar(one.path, flags["quiet"]) as progress:
                written += export(own, one, source.window, level, scheduler, progress)
        if not plan.preset and not flags["quiet"]:
            note_lost_palette(source)
        wrote = f"wrote {', '.join(map(str, written))}"
        if flags["verbose"]:
            say(f"{wrote} at {size_text(texture.size)}")
            rendering = time.monotonic() - started
            say(f"{reading:.2f} s to read and analyse, {rendering:.2f} s to render")
        elif (plan.preset or flags["variants"]) and not flags["quiet"]:  # names that we chose
            say(wrote)
        return written

    return write


def _check_whole_tiles(texture: Texture, level: int) -> None:
    """Refuses a window whose edges aren't the tile's, since variants agree only there."""
    if not (periods := texture.settings.get("tile")):
        raise InputError("`variants` are tiles, so `tile` can't be off")
    for period, start, length in zip(periods, texture.origin, texture.size, strict=True):
        if period and ((start << level) % period or (length << level) % period):
            raise InputError(
                f"`variants` join only at the tile's border; make `size` and `origin` multiples of "
                f"{size_text(periods)}"
            )


def _open_while_opengl_starts(
    sources: tuple[str, ...], flags: dict[str, Any], pool: ThreadPool
) -> Texture:
    """Opens the texture while another thread starts the OpenGL driver and compiles shaders.

    `prepare` is called whenever more is known of the texture, and so of the shaders that it
    needs.
    """
    method = _method(flags)
    needed = flags["backend"] != "cpu" and method is None and flags["scheduler"] is None

    def prepare(*known: Any) -> None:
        if needed:
            pool.submit(selection.prepare, *known)

    prepare()
    texture = open_texture(sources, flags, prepare, backend=flags["backend"], method=method)
    if isinstance(source := source_of(texture), Pipeline):
        prepare(source.chain.summary.size, [sheet.level for sheet in source.chain.sheets.values()])
    if needed:  # the render must not overtake the other thread, and start OpenGL as a viewer would
        selection.prepare()
    return texture


def _method(flags: dict[str, Any]) -> object:
    """The algorithm that --method and --option ask for, or None for the default."""
    if flags["method"] in (None, "default"):
        if flags["option"]:
            raise InputError("`option` is for `method`; the default method has flags of its own")
        return None
    from texsynth_gl.methods import parse_method

    if flags["save_scene"]:
        raise refusal("`save_scene`")
    return parse_method(flags["method"], flags["option"])
