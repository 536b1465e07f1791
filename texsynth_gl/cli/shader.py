"""`texsynth shader`: writes a folder from which an engine draws the texture."""

import time
from pathlib import Path
from typing import Any, get_args

import click
import msgspec

from texsynth_gl import arguments
from texsynth_gl.cli.flags import backend_option, input_files, texture_options
from texsynth_gl.cli.help import TextureCommand
from texsynth_gl.cli.opening import open_texture
from texsynth_gl.cli.reporting import progress_bar, report_texture, say
from texsynth_gl.errors import InputError
from texsynth_gl.export.shader import EngineName, MappingName
from texsynth_gl.image.geometry import Pair, size_text
from texsynth_gl.texture import source_of

_EXAMPLES = """\b
Examples:
  texsynth shader Rock.zip -o wall/ --size 16384 --engine threejs
  texsynth shader meadow.texsynth -o ground/ --engine godot4 --mapping triplanar
"""
# Flags of `texture_options` that mean something else for a shader.
_HELP = {
    "size": "The surface repeats after this many pixels of the exemplar. "
    "[default: a scene's own, or about 8192 for a 1K photo]",
    "tile": "A shader always tiles both ways, so WxH is the same as --size.",
}
_REFUSED = ("scale", "density", "inpaint", "extend")  # still parsed, so that the error can say why


@click.command(
    cls=TextureCommand, epilog=_EXAMPLES, short_help="Write a shader that draws it in an engine."
)
@click.argument("sources", metavar="EXEMPLAR...|FILE.texsynth", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="FOLDER", help="The folder to write.")
@click.option(
    "--engine",
    type=click.Choice(get_args(EngineName), case_sensitive=False),
    default="glsl",
    show_default=True,
    help="Whose material to write; hlsl is for Unity and Unreal.",
)
@click.option(
    "--mapping",
    type=click.Choice(get_args(MappingName), case_sensitive=False),
    default="uv",
    show_default=True,
    help="Lays it by the mesh's UVs, from above, or from three sides of the world or the object.",
)
@click.option(
    "--prefix", metavar="NAME", help="Starts its names, so that surfaces can share a shader."
)
@texture_options
@backend_option
@click.option("-v", "--verbose", is_flag=True, help="Prints what was chosen, and the times.")
@click.option("-q", "--quiet", is_flag=True, help="Shows no progress, nor the maps found.")
def shader(sources: tuple[str, ...], output: str, **flags: Any) -> None:
    """Write a material that draws a vast tile in your engine, from the exemplar and an index."""
    from texsynth_gl.export.shader.engines import ShaderTarget
    from texsynth_gl.export.shader.run import check_folder, default_size, export_shader

    started = time.monotonic()
    size = _period(flags)
    target = ShaderTarget(flags["engine"], flags["mapping"], flags["prefix"])
    check_folder(output)
    inputs = input_files(sources, flags)
    texture = open_texture(sources, flags | {"size": None, "tile": None}, backend=flags["backend"])
    source = source_of(texture)
    source.guard(inputs)
    size = size or (texture.size if flags["tile"] else default_size(source))
    texture = texture.replace(size=size)
    report_texture(texture, flags, completed=True)
    with progress_bar(output, flags["quiet"]) as progress:
        export_shader(source_of(texture), output, size, target, progress)
    if not flags["quiet"]:
        seconds = f" in {time.monotonic() - started:.2f} s" if flags["verbose"] else ""
        say(f"wrote a surface that repeats after {size_text(size)}{seconds}; {_summary(output)}")


def _summary(folder: str) -> str:
    """What the shader that was just written costs an engine, and where to read on."""
    from texsynth_gl.export.shader.description import SurfaceSpec, megabytes

    surface = msgspec.json.decode(Path(folder, "shader.json").read_bytes(), type=SurfaceSpec)
    looks = surface, *(look for look, _ in surface.overlays)
    tiles = ", ".join(size_text(look.tile) for look in looks)
    repeating = any(look.repeats != (1, 1) for look in looks)
    return (
        f"{f'within it, its layers repeat after {tiles}; ' if repeating else ''}it takes "
        f"{megabytes(surface.samplers.values())} MB as RGBA8, in {len(surface.samplers)} samplers; "
        f"see {Path(folder, 'README.md')}"
    )


# Adapt the help of the shared flags to this command.
for _option in shader.params:
    if isinstance(_option, click.Option):
        _option.help = _HELP.get(str(_option.name), _option.help)
        _option.hidden = _option.name in _REFUSED


def _period(flags: dict[str, Any]) -> Pair | None:
    """The shader's period by --size or --tile WxH, or None if neither gives one."""
    size, tile = flags["size"] and arguments.checked_size(flags["size"]), flags["tile"]
    if tile in (None, "both"):
        return size
    if isinstance(tile, str) or not all(tile):
        raise InputError("a shader's index repeats both ways; drop `tile`")
    if size not in (None, tuple(tile)):
        raise InputError("`size` is a shader's period, and `tile` gives another; drop one")
    return arguments.checked_size(tile)
