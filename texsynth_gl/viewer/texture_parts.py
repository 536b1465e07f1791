"""All that the viewer takes from a `Texture` beyond its public API."""

from collections.abc import Mapping
from typing import NamedTuple

from texsynth_gl.base.geometry import Rect
from texsynth_gl.material import normals
from texsynth_gl.material.images import Group
from texsynth_gl.sources.pipeline import Pipeline, pipeline_for
from texsynth_gl.synthesis.stages import Stage
from texsynth_gl.texture import Texture, source_of


class MapKind(NamedTuple):
    """`ratio` is the map's pixels for each of the colours'."""

    ratio: tuple[float, float]
    normal: bool
    grey: bool


def roles(texture: Texture) -> Mapping[str, Group]:
    """The pictures of "exemplar", "labels" and so on, without what is painted over them."""
    return source_of(texture).definition.images.roles


def maps(texture: Texture) -> Mapping[str, Group]:
    return source_of(texture).definition.images.maps


def kind(texture: Texture, name: str | None) -> MapKind:
    layer = source_of(texture).material.layer(name)
    return MapKind(layer.ratio, layer.normal, layer.atlas.shape[2] < 3)


def green_is_up(texture: Texture, name: str | None) -> bool:
    return normals.green_is_up(source_of(texture).material.layer(name).first[:128, :128])


def photo(texture: Texture) -> Rect | None:
    """Where the texture is the first exemplar itself, as when holes in it are filled."""
    known = source_of(texture).material.known
    return None if known is None else Rect(0, 0, known.shape[1], known.shape[0])


def prepared(texture: Texture) -> Texture:
    """Builds the atlases now, so that the interface's thread doesn't have to."""
    for name in (None, *texture.maps):
        source_of(texture).material.layer(name)
    return texture


def prepare_levels(texture: Texture, levels: Mapping[str | None, int]) -> None:
    """Builds each map's mipmap of this level."""
    for name, level in levels.items():
        _pipeline(texture).renderer.stage(name, level)


def memory(texture: Texture) -> dict[int, int]:
    """The bytes of each large array that it holds, by identity, since textures share them."""
    return {id(array): array.nbytes for array in _pipeline(texture).program.tables()}


def colour_stage(texture: Texture) -> Stage:
    """The last of the chain that makes the colours."""
    return _pipeline(texture).renderer.stage(None, 0)


def _pipeline(texture: Texture) -> Pipeline:
    return pipeline_for("the viewer", source_of(texture))
