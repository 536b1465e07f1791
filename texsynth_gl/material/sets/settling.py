"""Settling a material's maps together, since each may say something about the others."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from texsynth_gl.base.picture import Array, Picture, to_unit
from texsynth_gl.errors import warn
from texsynth_gl.material.roles import Claim, Map
from texsynth_gl.material.sets import content
from texsynth_gl.material.sets.assigning import Chosen
from texsynth_gl.material.sets.choosing import Member
from texsynth_gl.material.sets.mixing import Maps
from texsynth_gl.material.sets.names import Label
from texsynth_gl.material.sets.overrides import advice
from texsynth_gl.material.sets.recognition import settle
from texsynth_gl.material.sets.specular import with_metals

_AGREEMENT = 0.2  # of the slopes of a height and its normals; scans measure from 0.3 up


def settle_set(chosen: Chosen, alpha: str | None) -> Maps:
    members = _right_way_up(chosen.maps)
    first = members.pop(None)
    picture = in_named_space(first.entry.picture, first.entry.label)
    colours = settle(picture, first.claim, alpha, told=first.told, in_set=True)
    left_out = tuple(sorted(chosen.left_out.items()))
    maps: dict[str | None, Map] = {None: replace(colours, note=first.note, left_out=left_out)}
    height = next(filter(lambda one: one is not None, map(_height, members.values())), None)
    for name, (entry, claim, told, note) in members.items():
        hints: dict[str, Any] = {"told": told, "in_set": True, "colours": colours, "height": height}
        maps[name] = replace(settle(entry.picture, claim, alpha, **hints), note=note)
    for name, member in members.items():
        word = member.entry.label.word
        specular = word == "s" or word.startswith(("spec", "refl"))
        if name and specular and member.claim.role == "data" and not member.told:
            return with_metals(maps, name)
    return maps


def _height(member: Member) -> Array | None:
    if member.claim.role not in ("height", "depth"):
        return None
    pixels = member.entry.picture.pixels
    return pixels if member.claim.role == "height" else -to_unit(pixels)


def _right_way_up(maps: dict[str | None, Member]) -> dict[str | None, Member]:
    """Red shows which way is up, in either convention. "Depth" is used for both ways."""
    maps = dict(maps)
    normals = maps.get("normal")
    for name in ("height", "depth"):
        if not (member := maps.get(name)) or member.told or member.claim.role != name:
            continue
        file, agreement = member.entry.name, 0.0
        if normals and normals.claim.role == "normal":
            pixels = member.entry.picture.pixels
            agreement = content.slopes_beside(normals.entry.picture.pixels, pixels)[0]
        if name == "height" and normals and agreement < -_AGREEMENT:
            warn(
                f"{file} and {Path(normals.entry.name).name} disagree: the height is upside down "
                f"against the normals; if white is deep in it, give {advice(file, 'depth')}"
            )
        elif name == "depth" and agreement > _AGREEMENT and "height" not in maps:
            note = "white is high, going by the normals"
            maps["height"] = maps.pop(name)._replace(claim=Claim("height"), note=note)
        elif name == "depth" and agreement > -_AGREEMENT:
            note = f"white is taken as deep; if it is high, give {advice(file, 'height')}"
            maps[name] = member._replace(note=note)
    return maps


def in_named_space(picture: Picture, label: Label) -> Picture:
    """Colours whose name ends in a colour space, as under OpenColorIO. The file's own word wins."""
    if picture.icc:
        return picture
    # Eight bits are too few for linear light, so there the name is a renderer's working space.
    deep = picture.pixels.itemsize > 1
    if label.gamut or (label.linear and not deep):
        space = (label.gamut or "linear").replace("acescg", "ACEScg")
        what = "primaries are" if label.gamut else "numbers are"
        warn(f"{picture.name} is named as {space}, but its {what} not converted to sRGB's")
    return replace(picture, linear=True) if label.linear and deep else picture
