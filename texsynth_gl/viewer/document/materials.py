"""Naming a texture's exemplars and maps, and adding or removing them.

The `with_` and `without_` functions return options for `Texture.replace`. They take the texture
last, to be passed to `Document.revise` through `partial`.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from texsynth_gl.errors import TexsynthError
from texsynth_gl.export.outputs import transparency
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Picture
from texsynth_gl.inspection import Inspector
from texsynth_gl.material.images import SOURCE_ROLES, shared_start, title_of
from texsynth_gl.material.overlays import Decal, Overlay
from texsynth_gl.material.roles import MapPicture, kind_of
from texsynth_gl.material.sets.choosing import are_one_set
from texsynth_gl.material.sets.gathering import read_exemplars, read_map
from texsynth_gl.material.sets.listing import MapFile, kin_of
from texsynth_gl.material.sets.mixing import MapSet, mix
from texsynth_gl.material.sets.overrides import Overrides
from texsynth_gl.scene.format import is_scene
from texsynth_gl.settings import OUTPUT_LAYERS
from texsynth_gl.sources.making import read_decal, read_overlay
from texsynth_gl.texture import Texture

_MOST_SIBLINGS = 40


def title(texture: Texture) -> str:
    """The name of the work, from the names of its files."""
    return title_of(Inspector(texture).images)


def short_names(texture: Texture) -> dict[str | None, str]:
    """Each map's name without the prefix that all share, so that it fits a narrow list."""
    first = PurePath(Inspector(texture).images.exemplars[0].name).stem
    given = tuple(Inspector(texture).images.maps)
    shared = shared_start(given if given[1:] else (first, *given))
    role = Inspector(texture).kinds[None].role
    names: dict[str | None, str] = {None: "colour" if role == "color" else "exemplar"}
    return names | {name: name.removeprefix(shared) or name for name in texture.maps}


def siblings(path: Path) -> list[Path]:
    """All the files of the material that `path` is a map of, or none if it is a lone picture."""
    with suppress(OSError, TexsynthError):
        files = kin_of(path)
        if path.is_file() and 1 < len(files) <= _MOST_SIBLINGS:
            return files if are_one_set(list(map(MapFile, files)), Overrides()) else []
    return []


def _materials(texture: Texture) -> list[MapSet]:
    """For each exemplar, its colours (under None) and its maps."""
    kinds, exemplars = Inspector(texture).kinds, Inspector(texture).images.exemplars
    groups = Inspector(texture).images.layers.items()
    return [
        {name: MapPicture.of(group[i], kind_of(group[i]) or kinds[name]) for name, group in groups}
        for i in range(len(exemplars))
    ]


def _with_maps(texture: Texture, maps: dict[str, Any]) -> dict[str, Any]:
    """Options that set the maps, and stop matching on any map that is gone."""
    matched = [name for name in texture.settings.get("match", ()) if name in maps]
    return {"maps": maps, "match": matched}


def with_exemplar(files: Sequence[Path], texture: Texture) -> dict[str, Any]:
    """Mixes in a photo or a material. A map that either side lacks is filled in as neutral."""
    held, roles = _materials(texture), Inspector(texture).images.roles
    added, their_maps = read_exemplars(list(files), Overrides())
    # A map joins the one of its role, whatever that is called here.
    kinds = Inspector(texture).kinds
    ours = {kinds[name].role: name for name in reversed(texture.maps)}
    for index, colours in enumerate(added):
        material: dict[str | None, MapPicture] = {None: MapPicture.of(colours, kind_of(colours))}
        for name, group in (their_maps or {}).items():
            kind = kind_of(group[index])
            joins = kind and kind.role in ours and kind.role != "data"
            material[ours[kind.role] if kind and joins else name] = MapPicture.of(
                group[index], kind
            )
        held.append(material)
    options = {"exemplar": [*roles["exemplar"], *added], **_with_maps(texture, mix(held))}
    for role in set(SOURCE_ROLES) & set(roles):
        value = 0 if role == "labels" else 255
        blanks = [np.full((*one.size[::-1], 1), value, np.uint8) for one in added]
        options[role] = [*roles[role], *(Picture(blank, "a blank") for blank in blanks)]
    return options


def without_last_exemplar(texture: Texture) -> dict[str, Any]:
    """Removes the last exemplar, with its features and strokes.

    Positions on the exemplars count from the first, so removing any other would shift them.
    """
    roles = Inspector(texture).images.roles
    width = sum(picture.size[0] for picture in roles["exemplar"][:-1])
    features = [one for one in texture.settings.get("features", ()) if one.source[0] < width]
    strokes = [
        stroke
        for stroke in texture.settings.get("strokes", ())
        if stroke.layer in OUTPUT_LAYERS or stroke.points[0][0] < width
    ]
    return {
        **{role: roles[role][:-1] for role in ("exemplar", *SOURCE_ROLES) if role in roles},
        "maps": {name: group[:-1] for name, group in Inspector(texture).images.maps.items()},
        "features": features,
        "strokes": strokes,
    }


def with_map(path: Path, texture: Texture) -> dict[str, Any]:
    """Adds a map to the first exemplar. Any other exemplars get a neutral one."""
    maps: dict[str, Any] = dict(Inspector(texture).images.maps)
    first, *others = _materials(texture)
    if not others:
        return {"maps": maps | {path.stem: path}}
    own = read_map(path.stem, path, (first[None],), Overrides())[0]
    added = {None: first[None], path.stem: MapPicture.of(own, kind_of(own))}
    bare: list[MapSet] = [{None: other[None]} for other in others]
    return {"maps": maps | mix([added, *bare])}


def without_map(name: str, texture: Texture) -> dict[str, Any]:
    maps = Inspector(texture).images.maps
    return _with_maps(texture, {other: group for other, group in maps.items() if other != name})


def read_layer(paths: Sequence[Path], position: Pair, decal: bool | None) -> Overlay | Decal:
    """Reads files as a decal at `position`, or as an overlay.

    If `decal` is None, a material that is transparent anywhere becomes a decal.
    """
    source = paths[0] if is_scene(paths[0]) else list(paths)
    if isinstance(source, list) and not paths[1:]:  # one map of a material stands for all of it
        source = siblings(paths[0]) or source
    if decal is None and not is_scene(source):
        decal = transparency(read_decal(Decal(source, position)).material) != "none"
    return read_decal(Decal(source, position)) if decal else read_overlay(Overlay(source))
