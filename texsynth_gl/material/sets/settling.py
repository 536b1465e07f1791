"""Settling a material's maps together, since each map may say something about the others."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from texsynth_gl.errors import warn
from texsynth_gl.image.colours import colour_part
from texsynth_gl.image.filters import stretch
from texsynth_gl.image.picture import (
    Array,
    Picture,
    from_unit,
    has_alpha,
    to_linear,
    to_srgb,
    to_unit,
)
from texsynth_gl.material.roles import Claim, Kind, MapPicture, find_scalar
from texsynth_gl.material.sets import content
from texsynth_gl.material.sets.choosing import SetChooser
from texsynth_gl.material.sets.listing import MapFile
from texsynth_gl.material.sets.mixing import MapSet, kinds_of
from texsynth_gl.material.sets.names import GAMUTS, ParsedName
from texsynth_gl.material.sets.overrides import advice
from texsynth_gl.material.sets.recognition import AGREEMENT, settle

_DIELECTRIC = 0.04  # the share of light that anything but a metal reflects
_BRIGHT, _BLACK = 0.25, 0.03  # in linear light


def settle_set(chosen: SetChooser, alpha: str | None) -> MapSet:
    """The chosen files as maps. `alpha` is the option of that name."""
    files = chosen.maps
    height = _upright_height(files)
    maps: dict[str | None, MapPicture] = {}
    for name, file in files.items():  # the colours come first
        picture = file.picture if name else in_named_space(file.picture, file.parsed)
        hints: dict[str, Any] = {"colours": maps.get(None), "height": height if name else None}
        settled = settle(picture, file.claim, alpha, by_user=file.by_user, in_set=True, **hints)
        maps[name] = replace(settled, note=file.note)
    maps[None] = replace(maps[None], left_out=tuple(sorted(chosen.left_out.items())))
    for name, file in files.items():
        if file.role == "data" and not file.by_user and re.match("s$|spec|refl", file.parsed.word):
            return _with_metals(maps, maps[name])
    return maps


def _upright_height(files: dict[str | None, MapFile]) -> Array | None:
    """The material's height with white high, once a "depth" map has its true role in `files`.

    "Depth" is used for both ways up. The normals' red shows which is meant, in either convention.
    """
    normals = files.get("normal")
    if not (file := files.get("height") or files.get("depth")):
        return None
    agreement = content.slopes_beside(normals.pixels, file.pixels)[0] if normals else 0
    if file.role == "height" and normals and agreement < -AGREEMENT and not file.by_user:
        problem = "disagree: the height is upside down against the normals"
        fix = f"if white is deep in it, give {advice(file.name, 'depth')}"
        warn(f"{file.name} and {Path(normals.name).name} {problem}; {fix}")
    elif file.role == "depth" and agreement > -AGREEMENT and not file.by_user:
        file.note = f"white is taken as deep; if it is high, give {advice(file.name, 'height')}"
        if agreement > AGREEMENT:
            file.claim, file.note = Claim("height"), "white is high, going by the normals"
            files["height"] = files.pop("depth")
    return -to_unit(file.pixels) if file.role == "depth" else file.pixels


def in_named_space(picture: Picture, name: ParsedName) -> Picture:
    """Colours whose name ends in a colour space, as under OpenColorIO. An ICC profile wins."""
    after = () if picture.icc or not name.word else name.after
    gamut = next((space for space in after if re.fullmatch(GAMUTS, space)), "")
    linear = not {"lin", "linear", "acescg", "aces20651"}.isdisjoint(after)
    # Eight bits are too few for linear light, so there the name is a renderer's working space.
    deep = picture.pixels.itemsize > 1
    if gamut or (linear and not deep):
        space = (gamut or "linear").replace("acescg", "ACEScg")
        what = "primaries are" if gamut else "numbers are"
        warn(f"{picture.name} is named as {space}, but its {what} not converted to sRGB's")
    return replace(picture, linear=True) if linear and deep else picture


def _light(picture: MapPicture, size: tuple[int, int]) -> Array:
    """The picture's colours in linear light, at this size."""
    values = to_unit(colour_part(stretch(picture.pixels, size)))
    return np.clip(values if picture.linear else to_linear(values), 0, 1)


def _with_metals(maps: MapSet, source: MapPicture) -> MapSet:
    """The maps with base colours and a metallic map, if the specular map `source` shows any metal.

    In the specular/gloss workflow a metal's colour is in the specular map, and the diffuse map is
    black. The conversion is that of Khronos's KHR_materials_pbrSpecularGlossiness.
    """
    colours = maps[None]
    diffuse, specular = (_light(one, (128, 128)).max(2) for one in (colours, source))
    # An old game's specular map is bright too, but not only where its diffuse map is black.
    bright = specular > _BRIGHT
    shows_metal = bright.mean() > 0.005 and (diffuse[bright] < _BLACK).mean() > 0.6
    if not shows_metal or find_scalar(kinds_of(maps), "metallic"):
        return maps
    diffuse, specular = _light(colours, colours.size), _light(source, colours.size)
    strength = specular.max(2, keepdims=True)
    diffuse = diffuse * (1 - strength) / (1 - _DIELECTRIC)
    # The root of a quadratic: the metalness that reflects and scatters as much as these do.
    b = diffuse.max(2, keepdims=True) + strength - 2 * _DIELECTRIC
    root = np.sqrt(np.maximum(b * b - 4 * _DIELECTRIC * (_DIELECTRIC - strength), 0))
    metal = np.clip((root - b) / (2 * _DIELECTRIC), 0, 1) * (strength > _DIELECTRIC)
    as_metal = (specular - _DIELECTRIC * (1 - metal)) / np.maximum(metal, 1e-4)
    base = (1 - metal**2) * diffuse / np.maximum(1 - metal, 1e-4) + metal**2 * as_metal
    base = np.broadcast_to(np.clip(base, 0, 1), (*base.shape[:2], 3))
    pixels = from_unit(base if colours.linear else to_srgb(base), colours.pixels.dtype)
    assert colours.kind
    channels = ("color",) * 3 + colours.kind.channels[-1:] * has_alpha(colours.pixels)
    if channels[3:]:
        pixels = np.dstack([pixels, colours.pixels[..., -1:]])
    made = f"base colours and a metallic map are made from it and {Path(colours.name).name}"
    fix = f"{advice(source.name, 'data')} prevents that"
    warn(f"{source.name} holds the colours of a metal, so {made}; {fix}")
    kind = Kind("color", channels, in_set=True)  # type: ignore[arg-type]
    metallic = Kind("metallic", ("metallic",), in_set=True)
    return {
        **maps,
        None: replace(colours, pixels=pixels, kind=kind, icc=None, name="the base colours"),
        "diffuse": replace(colours, left_out=()),
        "metallic": MapPicture(from_unit(metal, np.dtype(np.uint8)), "the metals", kind=metallic),
    }
