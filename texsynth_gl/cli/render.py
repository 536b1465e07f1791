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
from texsynth_gl.export.run import completes, export
from texsynth_gl.image.geometry import size_text
from texsynth_gl.options import MethodName
from texsynth_gl.sources.pipeline import Pipeline
from texsynth_gl.sources.source import refusal
from texsynth_gl.texture import Texture, source_of
from texsynth_gl.threads import ThreadPool, thread_pool

_METHODS = ("default", *get_args(MethodName))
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
    help=f"Names and packs the maps for one of {', '.join(PRESETS)}.",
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
    plan = _plan(flags, "any.png" if flags["each"] else output)
    with thread_pool() as pool:
        if flags["each"]:
            from texsynth_gl.cli.each import render_each

            render_each(sources, output, flags, partial(_read, flags, pool))
            return
        # Check the outputs before the long work. The flags name the maps only for a single
        # exemplar; otherwise that takes reading the sources.
        several = sources[1:] or sources[0].lower().endswith(SCENE_SUFFIX)
        plan = replace(plan, maps=[] if several else list(named_maps(flags, 1)))
        plan.check(arguments.checked_size(flags["size"] or 1), _inputs(sources, flags))
        _read(flags, pool, sources)(output, ())


def _inputs(sources: tuple[str, ...], flags: dict[str, Any]) -> list[str]:
    """The files that no output may replace. A scene may be saved over the one it came from."""
    return [file for file in input_files(sources, flags) if file != flags["save_scene"]]


def _plan(flags: dict[str, Any], output: str) -> ExportPlan:
    """What the flags say of the files to write. Each is checked, as far as it can be by itself."""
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
    return ExportPlan(output, (), **exported, scene=scene, packs=packs)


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
    reading = time.monotonic() - started

    def write(output: str, taken: Sequence[str]) -> list[Path]:
        started = time.monotonic()
        plan = replace(_plan(flags, output), maps=texture.maps, taken=taken)
        report_texture(texture, flags, completed=completes(plan, source))
        level, scheduler = flags["level"], flags["scheduler"]
        with progress_bar(output, flags["quiet"]) as progress:
            written = export(source, plan, source.window, level, scheduler, progress)
        if not plan.preset and not flags["quiet"]:
            note_lost_palette(source)
        wrote = f"wrote {', '.join(map(str, written))}"
        if flags["verbose"]:
            say(f"{wrote} at {size_text(texture.size)}")
            rendering = time.monotonic() - started
            say(f"{reading:.2f} s to read and analyse, {rendering:.2f} s to render")
        elif plan.preset and not flags["quiet"]:  # the user chose none of a preset's file names
            say(wrote)
        return written

    return write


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
