"""`texsynth render`."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import click

from texsynth_gl import arguments
from texsynth_gl.cli.flags import input_files, named_maps, texture_options
from texsynth_gl.cli.help import Brief
from texsynth_gl.cli.opening import open_texture
from texsynth_gl.cli.reporting import progress_bar, say
from texsynth_gl.engine import selection
from texsynth_gl.engine.selection import CHOICES
from texsynth_gl.errors import InputError, warn
from texsynth_gl.export.outputs import palette_of
from texsynth_gl.export.plan import ExportPlan
from texsynth_gl.export.presets import PRESETS
from texsynth_gl.export.run import export
from texsynth_gl.image.filters import Wrap
from texsynth_gl.image.geometry import size_text
from texsynth_gl.material.images import Images
from texsynth_gl.material.material import Material
from texsynth_gl.material.roles import kind_of
from texsynth_gl.options import MethodName
from texsynth_gl.sources import making
from texsynth_gl.sources.pipeline import Pipeline
from texsynth_gl.sources.source import Source, refusal
from texsynth_gl.texture import Texture, source_of
from texsynth_gl.threads import thread_pool

_METHODS = ("default", *get_args(MethodName))
_PLAIN = ("color", "color+opacity", "height")
_EXAMPLES = """\b
Examples:
  texsynth render photo.jpg -o tile.png --size 2048 --tile both
  texsynth render Rock.zip -o Wall.png --size 4096 --tile both --preset unreal
"""

backend_option = click.option(
    "--backend",
    type=click.Choice(CHOICES),
    default="auto",
    help="gl is OpenGL and cpu is NumPy. auto, the default, falls back to NumPy if OpenGL fails.",
)
output_option = click.option(
    "-o", "--output", required=True, metavar="OUT", help="The picture to write; - for a pipe."
)
format_option = click.option(
    "--format", metavar="SUFFIX", help="Stands in for OUT's suffix; - and tiles are otherwise PNG."
)


@click.command(cls=Brief, epilog=_EXAMPLES, short_help="Write a texture, or a whole material.")
@click.argument("sources", metavar="EXEMPLAR...|FILE.texsynth", nargs=-1, required=True)
@output_option
@click.option(
    "--preset",
    type=click.Choice(list(PRESETS), case_sensitive=False),
    metavar="ENGINE",
    help=f"Names and packs the maps for one of {', '.join(PRESETS)}.",
)
@texture_options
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
    started = time.monotonic()
    scene = flags["save_scene"]
    if scene and not scene.lower().endswith(".texsynth"):
        raise InputError(f"`save_scene` {scene} must end in .texsynth")
    arguments.checked_level(flags["level"])
    exported = {name: flags[name] for name in ("coords", "mipmaps", "tile_size", "format")}
    # With several sources, only reading them tells which maps there are.
    several = sources[1:] or sources[0].lower().endswith(".texsynth")
    maps = [] if several else list(named_maps(flags, 1))
    plan = ExportPlan(output, maps, **exported, preset_name=flags["preset"], scene=scene)
    # A scene may be saved over the one it came from; nothing else may replace an input.
    inputs = [file for file in input_files(sources, flags) if file != scene]
    plan.check(arguments.checked_size(flags["size"] or 1), inputs)

    texture = _open_beside_opengl(sources, flags)
    source = source_of(texture)
    source.guard(inputs)
    if not flags["quiet"]:
        list_maps(source.definition.images)
        list_derived(making.completed(source) if plan.preset else source)
    warn_of_surprises(texture, flags)
    analysed = time.monotonic()
    if flags["verbose"]:
        describe(texture)
    plan = replace(plan, maps=texture.maps)
    with progress_bar(output, flags["quiet"]) as progress:
        written = export(source, plan, source.window, flags["level"], flags["scheduler"], progress)
    layered = source.definition.overlays or source.definition.decals
    if not plan.preset and not layered and not flags["quiet"]:
        _note_lost_palette(source.material)
    if plan.preset and not flags["quiet"] and not flags["verbose"]:
        say(f"wrote {', '.join(map(str, written))}")
    if flags["verbose"]:
        say(f"wrote {', '.join(map(str, written))} at {size_text(texture.size)}")
        rendering = time.monotonic() - analysed
        say(f"{analysed - started:.2f} s to read and analyse, {rendering:.2f} s to render")


def _open_beside_opengl(sources: tuple[str, ...], flags: dict[str, Any]) -> Texture:
    """A second core starts the driver while the files are read, and then goes on to compile."""
    method = _method(flags)
    needed = flags["backend"] != "cpu" and method is None and flags["scheduler"] is None
    pool = click.get_current_context().with_resource(thread_pool())

    def prepare(*known: Any) -> None:
        if needed:
            pool.submit(selection.prepare, *known)

    prepare()
    texture = open_texture(sources, flags, prepare, backend=flags["backend"], method=method)
    if isinstance(source := source_of(texture), Pipeline):
        prepare(source.chain.summary.size, [sheet.level for sheet in source.chain.sheets.values()])
    return texture


def _method(flags: dict[str, Any]) -> object:
    if flags["method"] in (None, "default"):
        if flags["option"]:
            raise InputError("`option` is for `method`; the default method has flags of its own")
        return None
    from texsynth_gl.methods import parse_method

    if flags["save_scene"]:
        raise refusal("`save_scene`")
    return parse_method(flags["method"], flags["option"])


def list_maps(images: Images) -> None:
    """What each file was taken for, unless there is only a plain photo to speak of."""
    kinds = filter(None, map(kind_of, images.exemplars))
    if images.maps or any(kind.in_set or kind.word not in _PLAIN for kind in kinds):
        for line in images.account():
            say(line)


def list_derived(source: Source) -> None:
    if derived := source.material.derived:
        hint = "" if source.definition.settings.derive else "; --no-derive leaves them flat"
        say(f"derived the missing maps, which are estimates: {', '.join(derived)}{hint}")


def warn_of_surprises(texture: Texture, flags: dict[str, Any]) -> None:
    """Where the result is right by the rules but may not be what was meant."""
    source = source_of(texture)
    material = source.material
    if flags["flatten"] is None and isinstance(source, Pipeline) and texture.choices["flatten"]:
        say("evened out the uneven light in the photo; --no-flatten keeps it")
    settings = source.definition.settings
    if material.known is not None and (settings.extend or any(settings.tile)):
        from texsynth_gl.analysis.treatment import keeps_uneven_light

        if keeps_uneven_light(material):
            say("kept the uneven light in the photo, which may show as blotches; add --flatten")
    if flags["wrap"] is None and isinstance(source, Pipeline):
        _warn_of_breaks(material.images, source.chain.analysis.summary.wrap)
    if material.insides:
        say("left out the frame round the photo; --wrap both keeps it")
    if flags["inpaint"] and not material.holes:
        warn(f"{material.images.roles['inpaint'][0].name} marks nothing to fill; holes are black")
    if flags["canvas"] or flags["origin"] or not flags["size"]:
        return
    roles = "target_labels", "transfer", "output_randomness"
    masks = [overlay.mask for overlay in source.definition.overlays if flags["overlays"]]
    for picture in [material.images.one(role) for role in roles if flags[role]] + masks:
        if picture and picture.size != texture.size:
            warn(
                f"{picture.name} covers {size_text(picture.size)} of an output of "
                f"{size_text(texture.size)}; `canvas` stretches it"
            )


def _note_lost_palette(material: Material) -> None:
    first, *others = material.images.exemplars
    if (
        first.palette
        and not others
        and first.pixels.shape[2] > 2
        and not palette_of(material, None)
    ):
        flags = "--no-feather" + " --no-flatten" * material.flattened
        say(f"{Path(first.name).name} is indexed, and seams add colours; {flags} keeps its palette")


def _warn_of_breaks(images: Images, wrap: Wrap) -> None:
    for name, axes in images.breaks.items():
        if any(broken and wrapped for broken, wrapped in zip(axes, wrap, strict=True)):
            file = images.maps[name][0].name
            warn(f"the colours tile but {file} doesn't, so it gets steps; `wrap` off avoids them")


def describe(texture: Texture) -> None:
    say(f"back end: {texture.backend}")
    if method := source_of(texture).definition.method:
        say(f"method: {method}")
        return
    choices = dict(texture.choices)
    steps = [f"{x:.1f},{y:.1f}".replace("-0.0", "0.0") for x, y in choices.pop("lattice_steps")]
    choices["lattice"] = f"steps of {' and '.join(steps)} pixels" if steps else "none"
    choices["working_size"] = size_text(choices["working_size"])
    for name, value in choices.items():
        text = ",".join(f"{item:g}" for item in value) if isinstance(value, tuple) else value
        say(f"{name.replace('_', ' ')}: {text}")
