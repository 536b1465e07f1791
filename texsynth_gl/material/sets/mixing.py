"""Several materials as one: each map gets a picture from every material."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from texsynth_gl.image.picture import from_unit, white
from texsynth_gl.material.roles import NEUTRAL, SCALARS, Kind, MapPicture, find_scalar

MapSet = Mapping[str | None, MapPicture]
"""One material: its maps by name, and with None its colours."""

_USUAL_WAY_UP = {"gloss": "roughness", "depth": "height"}


def kinds_of(maps: MapSet) -> dict[str | None, Kind]:
    return {name: picture.kind for name, picture in maps.items() if picture.kind}


def _layout(kind: Kind | None) -> object:
    """A map's role and the channels that hold it. Maps of one layout can lie side by side."""
    if kind and kind.role in SCALARS:
        return kind.role, kind.channels.index(kind.role)
    return kind and (kind.role, kind.role == "packed" and kind.channels)


def mix(materials: Sequence[MapSet]) -> dict[str, tuple[MapPicture, ...]]:
    """Packed maps that differ are taken apart, and a map that one material lacks is neutral."""
    every = {name: kind for maps in materials for name, kind in kinds_of(maps).items() if name}
    mixed: dict[str, tuple[MapPicture, ...]] = {}
    apart: list[str] = []
    for name, kind in every.items():
        alike = [m for m in materials if name in m and _layout(m[name].kind) == _layout(kind)]
        if len(alike) < len(materials) and kind.role in ("packed", *SCALARS):
            apart += [_USUAL_WAY_UP.get(held, held) for held in kind.channels if held in SCALARS]
        else:
            pictures = (m[name] if m in alike else _neutral(m, kind.role) for m in materials)
            mixed[name] = tuple(pictures)
    return mixed | {r: tuple(_scalar(m, r) for m in materials) for r in apart if r not in mixed}


def _scalar(maps: MapSet, role: Any) -> MapPicture:
    """One quantity as a map of its own, from whichever channel of the material holds it."""
    if not (found := find_scalar(kinds_of(maps), role)):
        return _neutral(maps, role)
    pixels = maps[found.name].pixels[..., found.channel, None].copy()
    pixels = pixels.dtype.type(white(pixels.dtype)) - pixels if found.inverted else pixels
    return MapPicture(pixels, maps[found.name].name, kind=Kind(role, (role,), in_set=True))


def _neutral(maps: MapSet, role: Any) -> MapPicture:
    """A map that has no effect, the size of the material's colours."""
    values = (0.5, 0.5, 1) if role == "normal" else (NEUTRAL.get(role, 0),)
    pixels = np.tile(from_unit(np.array(values), np.dtype(np.uint8)), (*maps[None].size[::-1], 1))
    kind = Kind(role, ("x", "y", "z") if role == "normal" else (role,), in_set=True)
    return MapPicture(pixels, "a neutral value", kind=kind)
