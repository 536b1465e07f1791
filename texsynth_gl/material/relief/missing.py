"""The maps that a material lacks, each made from the best that it has."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from texsynth_gl.image.filters import Wrap
from texsynth_gl.image.picture import Array, from_unit, to_srgb, to_unit
from texsynth_gl.material.images import Group, Images
from texsynth_gl.material.layers import MapName
from texsynth_gl.material.material import Material
from texsynth_gl.material.relief import estimate, heights
from texsynth_gl.material.roles import DerivedPicture, Kind, find_scalar
from texsynth_gl.settings import Settings
from texsynth_gl.threads import one_blas_thread

_BYTE, _WORD = np.dtype(np.uint8), np.dtype(np.uint16)
_SHALLOWEST = 1 / 400  # of the side: less relief than this doesn't fill a height map's range


def with_missing_maps(material: Material, wrap: Wrap) -> Material:
    """The material with normals, height, roughness and occlusion. `wrap` says where it tiles."""
    maps = material.derivation.get(lambda: missing_maps(material, wrap))
    return material.with_images(Images(material.images.roles, {**material.images.maps, **maps}))


@one_blas_thread()
def missing_maps(material: Material, wrap: Wrap) -> dict[str, Group]:
    # These two shape only a relief that is guessed from the colours.
    invert, detail = material.adjustments.invert_relief, material.adjustments.relief_detail
    # Maps are derived from unadjusted layers, and are then adjusted like any given map.
    material = replace(material, adjustments=Settings())
    kinds = material.kinds
    lacking = [role for role in ("height", "roughness", "ao") if not find_scalar(kinds, role)]
    if all(kind.role != "normal" for kind in kinds.values()):
        lacking.insert(0, "normal")
    if not lacking:
        return {}
    photos = list(zip(_colours(material), _shown(material), strict=True))
    reliefs, depth = _given_relief(material, kinds, wrap)
    if not reliefs:
        reliefs = [estimate.height_of(*photo, wrap, detail) for photo in photos]
        reliefs = [-relief for relief in reliefs] if invert else reliefs

    made: dict[str, list[Array]] = {}
    if "normal" in lacking:
        made["normal"] = [heights.to_normals(relief, wrap, depth) for relief in reliefs]
    if "height" in lacking:
        made["height"] = _height_maps(reliefs)
    if {"roughness", "ao"} & set(lacking):
        skies = [heights.occlusion(relief, wrap) for relief in reliefs]
        made["ao"] = [from_unit(sky, _BYTE) for sky in skies]
    if "roughness" in lacking:
        made["roughness"] = [
            from_unit(estimate.roughness_of(*photo, sky, wrap), _BYTE)
            for photo, sky in zip(photos, skies, strict=True)
        ]
    return {_name(role, kinds): _group(role, made[role]) for role in lacking}


def _given_relief(
    material: Material, kinds: Mapping[MapName, Kind], wrap: Wrap
) -> tuple[list[Array], np.dtype]:
    """Each exemplar's heights, if a map gives them, and the type for normals made from them."""
    for name, kind in kinds.items():
        if kind.role == "normal":  # which unlike a height map says how steep the surface is
            each = material.pictures(name)
            return [
                heights.from_normals(p, kind.channels, kind.green_up, wrap) for p in each
            ], _BYTE
    if found := find_scalar(kinds, "height"):
        each = [pixels[..., found.channel] for pixels in material.pictures(found.name)]
        sign, depth = -1 if found.inverted else 1, _BYTE if each[0].dtype == _BYTE else _WORD
        return [heights.from_map(sign * to_unit(plane), wrap) for plane in each], depth
    return [], _BYTE


def _colours(material: Material) -> list[Array]:
    """Each exemplar's colours, on the sRGB curve."""
    layer, pictures = material.layer(None), material.pictures(None)
    return [to_srgb(to_unit(p)) for p in pictures] if layer.colour == "linear" else pictures


def _shown(material: Material) -> list[Array | None]:
    """Which pixels of each exemplar are of the surface: not transparent, in a hole or on a rim."""
    cut_out = material.layer(None).opacity
    shown = [to_unit(p[..., -1]) > 0.5 if cut_out else None for p in material.pictures(None)]
    if material.known is not None:
        shown[0] = material.known if shown[0] is None else shown[0] & material.known
    for index, framed in material.insides.items():
        inside = np.zeros(material.layout.sizes[index][::-1], bool)
        inside[framed.within()] = True
        shown[index] = inside if (own := shown[index]) is None else own & inside
    return shown


def _height_maps(reliefs: list[Array]) -> list[Array]:
    """All on one scale, so that mixed exemplars lie level with each other."""
    low, high = min(r.min() for r in reliefs), max(r.max() for r in reliefs)
    span = max(float(high - low), _SHALLOWEST * float(np.sqrt(reliefs[0].size)))
    return [from_unit((relief - (low + high) / 2) / span + 0.5, _WORD) for relief in reliefs]


def _name(role: str, given: Mapping[MapName, Kind]) -> str:
    """A name for a derived map that no given map has."""
    taken = {name.casefold() for name in given if name}
    while role in taken:  # by a map that holds something else
        role = f"derived_{role}"
    return role


def _group(role: str, pictures: list[Array]) -> Group:
    kind = Kind(role, ("x", "y", "z") if role == "normal" else (role,))  # type: ignore[arg-type]
    return tuple(
        DerivedPicture(np.atleast_3d(p), f"the derived {role}", kind=kind) for p in pictures
    )
