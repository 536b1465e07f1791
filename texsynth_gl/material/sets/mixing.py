"""Several materials as one: each map gets a picture from every material."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from texsynth_gl.base.picture import from_unit, white
from texsynth_gl.material.roles import NEUTRAL, SCALARS, Kind, Map, find_scalar

Maps = Mapping[str | None, Map]
"""One material: its maps by name, and with None its colours."""


def kinds_of(maps: Maps) -> dict[str | None, Kind]:
    return {name: picture.kind for name, picture in maps.items() if picture.kind}


def _places(kind: Kind) -> object:
    """Which channel holds what, where two maps of one role may differ in that."""
    if kind.role in SCALARS:
        return kind.channels.index(kind.role)
    return kind.role == "packed" and kind.channels


def mix(materials: Sequence[Maps]) -> dict[str, tuple[Map, ...]]:
    """Packed maps that differ are taken apart, and a map that one material lacks is neutral."""
    kinds = [kinds_of(maps) for maps in materials]
    every = {name: kind for own in kinds for name, kind in own.items() if name is not None}
    mixed: dict[str, tuple[Map, ...]] = {}
    wanted: list[str] = []
    for name, kind in every.items():
        shared = all(name in own and own[name].role == kind.role for own in kinds)
        if shared and all(_places(own[name]) == _places(kind) for own in kinds):
            mixed[name] = tuple(maps[name] for maps in materials)
        elif kind.role == "packed" or kind.role in SCALARS:
            wanted += [held for held in kind.channels if held in SCALARS]
        else:
            mixed[name] = tuple(
                maps[name]
                if name in own and own[name].role == kind.role
                else _neutral(maps, kind.role)
                for maps, own in zip(materials, kinds, strict=True)
            )
    for role in wanted:
        role = {"gloss": "roughness", "depth": "height"}.get(role, role)
        if role not in mixed:
            mixed[role] = tuple(_scalar(maps, role) for maps in materials)
    return mixed


def _scalar(maps: Maps, role: Any) -> Map:
    found = find_scalar(kinds_of(maps), role)
    if found is None:
        return _neutral(maps, role)
    source = maps[found.name]
    pixels = source.pixels[..., found.channel, None].copy()
    if found.inverted:
        pixels = pixels.dtype.type(white(pixels.dtype)) - pixels
    return Map(pixels, source.name, kind=Kind(role, (role,), in_set=True))


def _neutral(maps: Maps, role: Any) -> Map:
    values = (0.5, 0.5, 1) if role == "normal" else (NEUTRAL.get(role, 0),)
    pixels = np.tile(from_unit(np.array(values), np.dtype(np.uint8)), (*maps[None].size[::-1], 1))
    kind = Kind(role, ("x", "y", "z") if role == "normal" else (role,), in_set=True)
    return Map(pixels, "a neutral value", kind=kind)
