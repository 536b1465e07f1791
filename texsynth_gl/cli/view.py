"""`texsynth view`."""

import sys
from importlib.util import find_spec
from typing import Any

import click

from texsynth_gl.cli.flags import input_files, texture_options
from texsynth_gl.cli.help import Brief
from texsynth_gl.cli.opening import open_texture
from texsynth_gl.errors import InputError
from texsynth_gl.texture import Texture, source_of


@click.command(cls=Brief, short_help="Shape a texture live in a window, and export it.")
@click.argument("sources", metavar="[EXEMPLAR...|FILE.texsynth]", nargs=-1)
@texture_options
def view(sources: tuple[str, ...], **flags: Any) -> None:
    """Fly over a texture and shape it live. With no file, it opens a sample."""
    if not find_spec("imgui_bundle"):
        raise InputError(_without_viewer())
    from texsynth_gl.scene.format import is_scene
    from texsynth_gl.viewer import samples
    from texsynth_gl.viewer.app import App

    flagged = any(value not in (None, ()) for value in flags.values())
    if not sources:
        sources = (samples.path(samples.FIRST),)
        flags["map"] = flags["map"] or tuple(samples.maps(samples.FIRST).values())

    def load() -> Texture:
        texture = open_texture(sources, flags)
        source_of(texture).guard(input_files(sources, flags))
        return texture

    scene = sources[0] if is_scene(sources[0]) else None
    App(load, scene, changed=bool(scene) and flagged).run()


def _without_viewer() -> str:
    remedy = "run pip install imgui-bundle"
    if sys.platform == "darwin":
        remedy = f"it comes ready-built only for macOS 14 and later; to compile it, {remedy}"
    return f"the viewer needs imgui-bundle: {remedy}. `texsynth render` works without it"
