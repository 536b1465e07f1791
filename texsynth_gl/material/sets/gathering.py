"""From whatever the user gave as exemplars and maps, to pictures with roles."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from texsynth_gl.errors import InputError, warn
from texsynth_gl.image.picture import Picture, has_alpha
from texsynth_gl.material.roles import (
    SCALARS,
    SKIP,
    Claim,
    Kind,
    MapPicture,
    in_set,
    kind_of,
    parse_role,
)
from texsynth_gl.material.sets import listing
from texsynth_gl.material.sets.choosing import PREVIEW, SetChooser, are_one_set
from texsynth_gl.material.sets.listing import MapFile, path_of
from texsynth_gl.material.sets.mixing import MapSet, mix
from texsynth_gl.material.sets.names import ParsedName, is_preview, read_name
from texsynth_gl.material.sets.overrides import Overrides
from texsynth_gl.material.sets.recognition import claim_of_exemplar, claim_of_map, settle
from texsynth_gl.material.sets.settling import in_named_space, settle_set
from texsynth_gl.material.sets.sidecars import measured

Group = tuple[Picture, ...]

_ORDER = ("normal", *SCALARS, "emission")


def _as_list(source: Any) -> list[Any]:
    return list(source) if isinstance(source, list | tuple) else [source]


def read_exemplars(source: Any, overrides: Overrides) -> tuple[Group, dict[str, Group] | None]:
    """The colours of each exemplar, and their maps if any exemplar is a whole material."""
    sources = _as_list(source)
    files = [MapFile(one) for one in sources]
    with ExitStack() as stack:
        paths = [file for file, one in zip(files, sources, strict=True) if path_of(one)]
        sets, used = _sets_among(paths, len(files) > 1, overrides, stack)
        materials: list[MapSet] = []
        for file, one in zip(files, sources, strict=True):
            if file in sets:
                own = settle_set(sets[file], overrides.alpha)
                materials.append({**own, None: measured(own[None], sets[file].maps[None])})
            elif file not in used:
                photo = _exemplar(file, overrides)
                materials.append({None: measured(photo, file) if path_of(one) else photo})
    exemplars = tuple(maps[None] for maps in materials)
    normals = [one.name for one in exemplars if one.kind and one.kind.role == "normal"]
    if 0 < len(normals) < len(exemplars) and not all(
        isinstance(one, MapPicture) for one in sources
    ):
        fix = "to keep it in line with a photo, give it as one of the `maps`"
        warn(f"{normals[0]} holds normals but is mixed in as one more photo; {fix}")
    maps = mix(materials) if sets else {}
    order = sorted(maps, key=lambda name: (*_ORDER, name).index(name))
    return exemplars, {name: maps[name] for name in order} if sets else None


def _sets_among(
    paths: list[MapFile], several: bool, overrides: Overrides, stack: ExitStack
) -> tuple[dict[MapFile, SetChooser], set[MapFile]]:
    """Each material by the first of its `paths`, and all the paths that are no photos to mix."""
    containers = [f for f in paths if f.name.lower().endswith(".zip") or os.path.isdir(f.name)]  # noqa: PTH112
    files = [file for file in paths if file not in containers and Path(file.name).is_file()]
    # A glob over a download also takes in its licence, its scene files and so on.
    litter = {f: why for f in files if (why := listing.why_no_picture(f.short_name, asked=True))}
    sets: dict[MapFile, SetChooser] = {}
    used = set()
    for group in _by_folder([file for file in files if file not in litter]):
        if group[1:] and are_one_set(group, overrides):
            others = {file.short_name: why for file, why in litter.items() if not sets}
            sets[group[0]] = SetChooser(group, others, overrides, [file.name for file in group])
            used.update(group)
    folders = {Path(file.name).parent for file in sets}
    for file in containers:
        beside = (parent := Path(file.name).parent) in folders
        why = listing.why_unsearched(file.short_name.removeprefix("..")) if several else None
        if not why and not (beside and parent != Path()):
            pictures, others = listing.files_in(file.name, stack)
            if pictures or not beside:
                sets[file] = SetChooser(pictures, others, overrides, [file.name])
        if file not in sets:
            litter[file] = why or "beside the maps, and not searched"
    if sets:
        # A glob over a download whose maps are in a folder or zip also takes in their preview.
        materials = {chosen.maps[None].material for chosen in sets.values() if len(chosen.maps) > 1}
        for file in set(files) - used - set(litter):
            if is_preview(file.parsed.words) or file.parsed.whole in materials:
                litter[file] = PREVIEW
        next(iter(sets.values())).left_out |= {file.short_name: why for file, why in litter.items()}
    return sets, used | set(litter if sets else ())


def _by_folder(files: list[MapFile]) -> list[list[MapFile]]:
    """Two globs are two materials, but one material may keep each map in a folder of its own."""
    groups: dict[Path, list[MapFile]] = {}
    for file in files:
        groups.setdefault(Path(file.name).parent, []).append(file)
    apart = all(any(file.role in ("", "color") for file in group) for group in groups.values())
    return list(groups.values()) if apart else [files]


def _exemplar(file: MapFile, overrides: Overrides) -> MapPicture:
    picture, parsed = file.picture, read_name(file.stem)
    requested = _users_claim(overrides, picture.name, None, "color")
    if kept := _already_settled(picture, requested, overrides):
        return kept
    claim = requested or claim_of_exemplar(picture, parsed)
    picture = in_named_space(picture, parsed) if claim.role == "color" else picture
    return settle(picture, claim, overrides.alpha, by_user=bool(requested), in_set=in_set(picture))


def read_map(name: str, source: Any, exemplars: Group, overrides: Overrides) -> Group:
    """One map's picture for each exemplar. The first picture settles the role of them all."""
    group: list[MapPicture] = []
    for index, file in enumerate(map(MapFile, _as_list(source))):
        picture, parsed = file.picture, read_name(name)
        requested = _users_claim(overrides, picture.name, name)
        if kept := _already_settled(picture, requested, overrides):
            group.append(kept)
            continue
        # The file's own name may add to the map's, as NormalDX does to normal.
        if file.role and parsed.claim.role in ("", file.role):
            parsed = file.parsed
        claim = requested or claim_of_map(picture, parsed)
        if group and group[0].kind and group[0].kind.role != claim.role:
            claim = _claim_of(group[0].kind)._replace(green_up=None)
        colours = exemplars[index] if index < len(exemplars) else None
        kind = colours and kind_of(colours)
        height = colours.pixels if colours and kind and kind.role == "height" else None
        hints: dict[str, Any] = {"colours": colours, "height": height, "in_set": in_set(picture)}
        group.append(settle(picture, claim, overrides.alpha, by_user=bool(requested), **hints))
    return tuple(group)


def _users_claim(overrides: Overrides, file: str, *names: str | None) -> Claim | None:
    """The role that the user gave a file which was named outright."""
    claim = overrides.claim(file, *names)
    if claim and claim.role == SKIP:
        raise InputError(f"`roles` can skip only a file of a folder, zip or list; leave out {file}")
    return claim


def _claim_of(kind: Kind) -> Claim:
    return parse_role(kind.word)._replace(alpha=None)


def _already_settled(
    picture: Picture, requested: Claim | None, overrides: Overrides
) -> MapPicture | None:
    """A picture that has a role keeps it, unless the user says otherwise. None for any other."""
    kind, alpha = kind_of(picture), overrides.alpha
    if not isinstance(picture, MapPicture) or (overrides.afresh and kind and kind.by_user):
        return None
    if requested is None and (alpha is None or not has_alpha(picture.pixels)):
        return picture
    claim = requested or (_claim_of(kind) if kind else claim_of_map(picture, ParsedName()))
    if kind and not requested and kind.channels[-1] not in ("opacity", "unused"):
        claim = claim._replace(alpha=kind.channels[-1] if alpha == "data" else None)
    revised = settle(picture, claim, alpha, by_user=True, in_set=in_set(picture))
    old, new = (one and (one.word, one.channels) for one in (kind, revised.kind))
    return picture if old == new and revised.divided == picture.divided else revised
