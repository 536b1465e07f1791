"""`texsynth view`."""

from typing import Any

import click

from texsynth_gl.cli.flags import input_files, texture_options
from texsynth_gl.cli.opening import open_texture
from texsynth_gl.texture import Texture, source_of


@click.command()
@click.argument("sources", metavar="[EXEMPLAR...|FILE.texsynth]", nargs=-1)
@texture_options
def view(sources: tuple[str, ...], **flags: Any) -> None:
    """Fly over a texture and shape it live. Takes what render does; with no file, a sample."""
    from texsynth_gl.scene import is_scene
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
