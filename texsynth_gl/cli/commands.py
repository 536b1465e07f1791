"""The `texsynth` group of commands, and the short ones: view, apply and labels."""

import sys
from importlib.util import find_spec
from typing import Any

import click

from texsynth_gl.cli.flags import (
    alpha_option,
    backend_option,
    format_option,
    input_files,
    output_option,
    texture_options,
)
from texsynth_gl.cli.help import OrderedGroup, TextureCommand
from texsynth_gl.cli.info import info
from texsynth_gl.cli.opening import open_texture
from texsynth_gl.cli.render import render
from texsynth_gl.cli.reporting import progress_bar
from texsynth_gl.cli.shader import shader
from texsynth_gl.errors import InputError
from texsynth_gl.files.atomic import check_writable
from texsynth_gl.files.write import check_format, open_writer, write_picture
from texsynth_gl.material.images import Images
from texsynth_gl.material.labels import MAX_LABELS
from texsynth_gl.texture import Texture, source_of
from texsynth_gl.version import __version__

_EXAMPLES = """\b
Examples:
  texsynth view photo.jpg
  texsynth render photo.jpg -o tile.png --size 2048 --tile both
  texsynth render Rock.zip -o Wall.png --size 4096 --tile both --preset unreal
  texsynth shader Rock.zip -o ground/ --size 16384 --engine godot
"""


@click.group(
    cls=OrderedGroup, epilog=_EXAMPLES, context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(__version__, prog_name="texsynth", message="%(prog)s %(version)s")
def texsynth() -> None:
    """An endless, non-repeating texture from a photo or a material."""


# Help lists the commands in the order in which they are added here.
texsynth.add_command(render)


@texsynth.command(cls=TextureCommand, short_help="Shape a texture live in a window, and export it.")
@click.argument("sources", metavar="[EXEMPLAR...|FILE.texsynth]", nargs=-1)
@texture_options
def view(sources: tuple[str, ...], **flags: Any) -> None:
    """Fly over a texture and shape it live. With no file, it opens a sample."""
    if not find_spec("imgui_bundle"):
        raise InputError(_without_viewer())
    from texsynth_gl.scene.format import is_scene
    from texsynth_gl.viewer import samples
    from texsynth_gl.viewer.app import App

    has_flags = any(value not in (None, ()) for value in flags.values())
    if not sources:
        sources = (samples.path(samples.FIRST),)
        flags["map"] = flags["map"] or tuple(samples.maps(samples.FIRST).values())

    def load() -> Texture:
        texture = open_texture(sources, flags)
        source_of(texture).guard(input_files(sources, flags))
        return texture

    scene = sources[0] if is_scene(sources[0]) else None
    App(load, scene, changed=bool(scene) and has_flags).run()


def _without_viewer() -> str:
    """The error for a missing imgui-bundle, with the remedy for this system."""
    remedy = "run pip install imgui-bundle"
    if sys.platform == "darwin":
        remedy = f"it comes ready-built only for macOS 14 and later; to compile it, {remedy}"
    return f"the viewer needs imgui-bundle: {remedy}. `texsynth render` works without it"


texsynth.add_command(shader)


@texsynth.command(short_help="Put another map through saved coordinates.")
@click.argument("coords", metavar="COORDS.npy")
@click.argument("images", metavar="IMG...", nargs=-1, required=True)
@output_option
@click.option("--role", metavar="ROLE", help="What IMG holds, if its name and pixels mislead.")
@alpha_option
@format_option
@backend_option
def apply(
    coords: str,
    images: tuple[str, ...],
    output: str,
    role: str | None,
    alpha: str | None,
    format: str | None,
    backend: str,
) -> None:
    """Put another map through what `render --coords` saved. Give one IMG for each exemplar."""
    from texsynth_gl.coords import look_up

    check_writable(output, (coords, *images))
    check_format(output, (1, 1), format)
    found = look_up(coords, images, backend, role, alpha)
    with (
        progress_bar(output) as progress,
        open_writer(
            output,
            found.size,
            found.channels,
            found.dtype,
            found.icc,
            format=format,
            colour=found.colour,
            alpha_is_data=not found.opacity,
        ) as writer,
    ):
        for band in found.bands(progress):
            writer.write(band)


@texsynth.command(short_help="Find labels in a photo by colour, to paint by numbers.")
@click.argument("exemplar")
@output_option
@click.option(
    "--count",
    type=click.IntRange(2, MAX_LABELS),
    metavar="N",
    default=3,
    show_default=True,
    help="How many labels to find.",
)
def labels(exemplar: str, output: str, count: int) -> None:
    """Write the label map that `--labels auto` uses, to touch up or to pick colours from."""
    check_writable(output, [exemplar])
    check_format(output, (1, 1))
    images = Images().changed({"exemplar": exemplar, "labels": f"auto:{count}"})
    check_writable(output, [picture.name for group in images.layers.values() for picture in group])
    write_picture(output, images.roles["labels"][0].pixels)


texsynth.add_command(info)
