"""Makes a `Texture` from a command's arguments. The render, shader and view commands share it."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from texsynth_gl.cli.flags import library_options
from texsynth_gl.cli.units import in_pixels
from texsynth_gl.errors import InputError, warn
from texsynth_gl.image.geometry import Pair, size_text
from texsynth_gl.image.picture import Picture
from texsynth_gl.material.images import Group, Images
from texsynth_gl.material.photo.framing import framing_of
from texsynth_gl.material.sets.gathering import read_exemplars, read_map
from texsynth_gl.material.sets.overrides import Overrides
from texsynth_gl.settings import FRAMES, validate
from texsynth_gl.sources.definition import Definition
from texsynth_gl.texture import Texture, source_of

SCENE_SUFFIX = ".texsynth"
_LAYERS = "overlay", "decal"


def open_texture(
    sources: Sequence[str],
    flags: Mapping[str, Any],
    once_read: Callable[[Pair], object] = lambda _: None,
    **extra: Any,
) -> Texture:
    """The texture of the exemplars or the scene in `sources`, changed by the `flags` given.

    `once_read` is called with the first exemplar's size, after any crop and before the analysis.
    `extra` are further options for `Texture`.
    """
    scene = None
    if any(source.lower().endswith(SCENE_SUFFIX) for source in sources):
        if len(sources) > 1:
            raise InputError("a scene holds its own exemplars; give it alone")
        scene = Texture.open(sources[0])
    in_scene = source_of(scene).definition.images.roles if scene else {}
    if scene:
        exemplars = in_scene["exemplar"]
        options = library_options(flags, len(exemplars)) | extra
        for name in {"overlays", "decals"} & set(options):  # they go on top of the scene's
            options[name] = (*getattr(source_of(scene).definition, name), *options[name])
    else:
        exemplars, options = _read_material(sources, flags)
        options |= extra
    options |= {one.name: one for one in flags["measured"]}
    sized = _sized(exemplars, options, scene)
    options = in_pixels(options, sized, flags.get("level", 0))
    _check_guides(options, set(in_scene) | _guides_without_files(scene) if scene else set())

    framed = _framed_size(exemplars[0], options, scene)
    once_read(framed)
    # --extend takes a margin, where the library takes a switch and a window.
    margin = options["extend"] if type(options.get("extend")) is int else flags["extend"]
    if margin is not None:
        options["extend"] = True
    if margin:
        width, height = framed
        options.setdefault("size", (width + 2 * margin, height + 2 * margin))
        options.setdefault("origin", (-margin, -margin))
    # --tile both means a period of the output's size, which only the texture may know. With
    # --inpaint border the output is the photo, and the texture needs its period from the start.
    direction = options.pop("tile") if isinstance(options.get("tile"), str) else None
    # A variant is one of a tile, so it waits for the period, and asks for one if none is given.
    variant = {"variant": options.pop("variant")} if "variant" in options else {}
    if variant and not (direction or "tile" in options or (scene and "tile" in scene.settings)):
        direction = "both"
    if direction and options.get("inpaint") == "border":
        options["tile"] = _period(direction, framed)
    texture = scene.replace(**options) if scene else Texture(exemplars, **options)
    if direction:
        texture = texture.replace(tile=_period(direction, texture.size), size=texture.size)
    elif scene and "size" in options and "tile" not in options:
        _warn_unless_tiling(texture)
    return texture.replace(**variant) if variant else texture


def _read_material(
    sources: Sequence[str], flags: Mapping[str, Any]
) -> tuple[Group, dict[str, Any]]:
    """Reads the exemplars and their maps; returns the exemplars and the options for `Texture`.

    The reading comes first because a folder may hold any number of exemplars, and that number
    decides how the files of --map are grouped.
    """
    overrides = Overrides(dict(flags["roles"]), flags["alpha"])
    exemplars, maps = read_exemplars(sources, overrides)
    options = library_options(flags, len(exemplars))
    given = options.get("maps", {})
    # A file that --map names replaces the same file found in a folder, rather than appear twice.
    named = {os.path.realpath(files[0]) for files in given.values()}
    found = (maps or {}).items()
    options["maps"] = {key: one for key, one in found if os.path.realpath(one[0].name) not in named}
    for name, files in given.items():
        options["maps"][name] = read_map(name, files, exemplars, overrides)
    try:
        if not flags.get("each"):  # in a library, a role is for the materials that have its map
            overrides.check_used()
    except InputError as error:
        hints = [f"`{kind}_roles` after its `{kind}`" for kind in _LAYERS if flags[f"{kind}s"]]
        advice = f"; for a layer's file, give {' or '.join(hints)}" if hints else ""
        raise InputError(f"{error}{advice}") from error
    options.pop("roles", None)
    return exemplars, options


def _sized(exemplars: Group, options: Mapping[str, Any], scene: Texture | None) -> Definition:
    """As much of the texture's definition as decides how many pixels a metre holds."""
    own = source_of(scene).definition if scene else Definition(Images({"exemplar": exemplars}))
    names = {"real_width", "density", "scale", "corners"} & set(options)
    return own.changed({name: options[name] for name in names}) if names else own


def _framed_size(photo: Picture, options: Mapping[str, Any], scene: Texture | None) -> Pair:
    """The size of `photo` after the crop or corners of the options, or else of the scene."""
    frames = {name: options.get(name) for name in FRAMES if name in options}
    settings = validate(frames, source_of(scene).definition.settings if scene else None)
    return framing_of(photo.size, settings.crop, settings.corners, photo.lens).size


def _guides_without_files(texture: Texture) -> set[str]:
    """The guides that a scene has without a picture: painted layers, and overlays."""
    layers = {stroke.layer for stroke in texture.settings.get("strokes", ())}
    return layers | ({"overlays"} if source_of(texture).definition.overlays else set())


def _period(direction: str, size: Pair) -> Pair:
    """The `tile` setting that repeats after `size` along `direction`, and is 0 along any other."""
    return size[0] * (direction in ("both", "x")), size[1] * (direction in ("both", "y"))


def _check_guides(options: Mapping[str, Any], in_scene: set[str]) -> None:
    """Refuses a flag that does nothing without another, unless the scene supplies that other."""
    present = in_scene | set(options)
    if "target_labels" in options and "labels" not in present:
        raise InputError("`target_labels` needs `labels`: a map of the exemplar, or auto")
    if "labels" in options and "target_labels" not in present:
        raise InputError("`labels` needs `target_labels`, which says what goes where")
    if "guide_weight" in options and not present & {"target_labels", "transfer"}:
        raise InputError("`guide_weight` needs `target_labels` or `transfer`")
    stretched = {"target_labels", "transfer", "output_randomness", "overlays"}
    if "canvas" in options and not present & stretched:
        raise InputError(
            "`canvas` needs `target_labels`, `transfer`, `output_randomness` or an overlay's mask"
        )


def _warn_unless_tiling(texture: Texture) -> None:
    """Warns if a new --size is no multiple of the period that a scene has."""
    period = texture.settings.get("tile", (0, 0))
    if any(p and side % p for p, side in zip(period, texture.size, strict=True)):
        warn(f"the scene repeats after {size_text(period)}; add `tile` to make this size tile")
