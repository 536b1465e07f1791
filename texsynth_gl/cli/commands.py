"""The command group, and its short commands."""

import click

from texsynth_gl.cli.flags import alpha_option
from texsynth_gl.cli.info import info
from texsynth_gl.cli.render import backend_option, format_option, output_option, render
from texsynth_gl.cli.reporting import progress_bar
from texsynth_gl.cli.shader import shader
from texsynth_gl.cli.view import view
from texsynth_gl.files.atomic import check_writable
from texsynth_gl.files.write import check_format, open_writer, write_picture
from texsynth_gl.material.images import Images
from texsynth_gl.material.labels import MAX_LABELS
from texsynth_gl.version import __version__

_EXAMPLES = """\b
Examples:
  texsynth render Bricks.zip -o Wall.png --size 4096 --tile both --preset unreal
  texsynth render photo.jpg -o out.png --size 1024
  texsynth render photo.jpg -o tile.png --size 2048 --tile both
  texsynth shader Bricks.zip -o wall/ --size 16384 --engine godot
  texsynth view photo.jpg
"""


@click.group(epilog=_EXAMPLES, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="texsynth", message="%(prog)s %(version)s")
def texsynth() -> None:
    """An endless, non-repeating texture from one photo."""


texsynth.add_command(render)
texsynth.add_command(shader)
texsynth.add_command(view)
texsynth.add_command(info)


@texsynth.command()
@click.argument("coords", metavar="COORDS.npy")
@click.argument("images", metavar="IMG...", nargs=-1, required=True)
@output_option
@click.option("--role", help="What IMG holds, if its name and pixels mislead.")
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
    """Put another map of the exemplar through what `render --coords` saved."""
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


@texsynth.command()
@click.argument("exemplar")
@output_option
@click.option("--count", type=click.IntRange(2, MAX_LABELS), default=3, show_default=True)
def labels(exemplar: str, output: str, count: int) -> None:
    """Write the label map that `--labels auto` uses, to touch up or to pick colours from."""
    check_writable(output, [exemplar])
    check_format(output, (1, 1))
    images = Images().changed({"exemplar": exemplar, "labels": f"auto:{count}"})
    check_writable(output, [picture.name for group in images.layers.values() for picture in group])
    write_picture(output, images.roles["labels"][0].pixels)
