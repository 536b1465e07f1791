"""All that the viewer takes from a `Texture` beyond its public API."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.engine.stages import Stage
from texsynth_gl.export.outputs import outputs_of
from texsynth_gl.export.plan import ExportPlan
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Picture
from texsynth_gl.material.images import Group
from texsynth_gl.material.layers import MapLayer
from texsynth_gl.material.overlays import Decal, Overlay
from texsynth_gl.material.photo.framing import Framing, framing_for
from texsynth_gl.material.roles import Kind
from texsynth_gl.settings import Settings
from texsynth_gl.sources.definition import Definition
from texsynth_gl.sources.pipeline import Pipeline, pipeline_for
from texsynth_gl.texture import Texture, completed, source_of


def definition(texture: Texture) -> Definition:
    return source_of(texture).definition


def layer_picture(layer: Overlay | Decal) -> Picture:
    """The colours of one of the `definition`'s."""
    held = layer.material.definition if isinstance(layer, Overlay) else layer.material
    return held.images.exemplars[0]


def settings(texture: Texture) -> Settings:
    """Defaults included, and far quicker than `Texture.settings`."""
    return source_of(texture).definition.settings


def roles(texture: Texture) -> Mapping[str, Group]:
    """The pictures of "exemplar", "labels" and so on, without what is painted over them."""
    return source_of(texture).definition.images.roles


def framed_roles(texture: Texture) -> Mapping[str, Group]:
    """The same, cropped and straightened."""
    return source_of(texture).material.images.roles


def framing(texture: Texture) -> Framing:
    definition = source_of(texture).definition
    return framing_for(definition.images, definition.settings)


def lattice(texture: Texture) -> Lattice | None:
    return _pipeline(texture).chain.summary.lattice


def exported_files(texture: Texture, path: Path, preset: str | None) -> list[Path]:
    plan = ExportPlan(str(path), texture.maps, None, False, None, None, preset)
    texture = completed(texture) if plan.preset else texture
    names = [plan.file(output) for output in outputs_of(source_of(texture).material, plan.preset)]
    return [Path(name) for name in (*names, plan.document) if name]


def guard(texture: Texture, inputs: Sequence[Path]) -> None:
    """Refuse to write over these files, in this texture and in its edits."""
    source_of(texture).guard(map(str, inputs))


def shader_period(texture: Texture) -> Pair:
    """It raises for a texture that no shader can draw."""
    from texsynth_gl.export.shader.run import default_size

    return default_size(source_of(texture))


def maps(texture: Texture) -> Mapping[str, Group]:
    return source_of(texture).definition.images.maps


def layers(texture: Texture) -> dict[str | None, Group]:
    """The maps, after the colours as None."""
    return source_of(texture).definition.images.layers


def derived(texture: Texture) -> tuple[str, ...]:
    return source_of(texture).material.derived


def layer(texture: Texture, name: str | None) -> MapLayer:
    return source_of(texture).material.layer(name)


def kinds(texture: Texture) -> dict[str | None, Kind]:
    """What the colours, as None, and each map hold."""
    return {name: layer(texture, name).kind for name in (None, *texture.maps)}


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
        _pipeline(texture).maps.stage(name, level)


def memory(texture: Texture) -> dict[int, int]:
    """The bytes of each large array that it holds, by identity, since textures share them."""
    return {id(array): array.nbytes for array in _pipeline(texture).maps.tables()}


def colour_stage(texture: Texture) -> Stage:
    """The last of the chain that makes the colours."""
    return _pipeline(texture).maps.stage(None, 0)


def _pipeline(texture: Texture) -> Pipeline:
    return pipeline_for("the viewer", source_of(texture))
