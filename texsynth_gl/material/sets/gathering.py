"""From what was given as exemplars and maps to pictures with roles."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeGuard

from texsynth_gl.base.picture import Picture, has_alpha
from texsynth_gl.errors import InputError, warn
from texsynth_gl.material.roles import SCALARS, SKIP, Claim, Kind, Map, in_set, kind_of, parse_role
from texsynth_gl.material.sets import listing
from texsynth_gl.material.sets.assigning import Chosen, choose
from texsynth_gl.material.sets.choosing import are_one_set
from texsynth_gl.material.sets.listing import Entry, Listing, path_of
from texsynth_gl.material.sets.mixing import Maps, mix
from texsynth_gl.material.sets.names import is_preview, read_name
from texsynth_gl.material.sets.overrides import Overrides
from texsynth_gl.material.sets.recognition import claim_of_exemplar, claim_of_map, settle
from texsynth_gl.material.sets.settling import in_named_space, settle_set

Group = tuple[Picture, ...]

_ORDER = ("normal", *SCALARS, "emission")


def _listed(source: Any) -> list[Any]:
    return list(source) if isinstance(source, list | tuple) else [source]


def read_exemplars(source: Any, overrides: Overrides) -> tuple[Group, dict[str, Group] | None]:
    """The colours of each exemplar, and if any of them is a whole material, their maps."""
    sources = _listed(source)
    with ExitStack() as stack:
        entries = [Entry.of(one) for one in sources]
        sets, used = _sets_among(sources, entries, overrides, stack)
        materials: list[Maps] = [
            settle_set(sets[index], overrides.alpha)
            if index in sets
            else {None: _exemplar(entry, overrides)}
            for index, entry in enumerate(entries)
            if index in sets or index not in used
        ]
    exemplars = tuple(maps[None] for maps in materials)
    if not all(isinstance(one, Map) for one in sources):
        _warn_of_mixed_roles(exemplars)
    if not sets:
        return exemplars, None
    maps = mix(materials)
    order = sorted(maps, key=lambda name: (*_ORDER, name).index(name))
    return exemplars, {name: maps[name] for name in order}


def _sets_among(
    sources: Sequence[Any], entries: list[Entry], overrides: Overrides, stack: ExitStack
) -> tuple[dict[int, Chosen], set[int]]:
    """The materials by the index of their first source, and the indices that they use up."""
    sets: dict[int, Chosen] = {}
    used: set[int] = set()
    paths = {index: path for index, one in enumerate(sources) if (path := path_of(one))}
    containers = {index: path for index, path in paths.items() if listing.is_container(path)}
    files = {i: entries[i] for i, p in paths.items() if i not in containers and Path(p).is_file()}
    # A glob over a download also takes in its licence, its scene files and so on.
    reasons = {i: listing.why_no_picture(Path(paths[i]).name, asked=True) for i in files}
    passed = {index: why for index, why in reasons.items() if why}
    files = {index: entry for index, entry in files.items() if index not in passed}
    folders = set()
    for indices in _by_folder(files):
        group = [files[index] for index in indices]
        if group[1:] and are_one_set(group, overrides):
            others = {Path(paths[index]).name: why for index, why in passed.items() if not sets}
            sets[indices[0]] = choose(Listing(group, others), overrides, [e.name for e in group])
            used.update(indices)
            folders.add(Path(group[0].name).parent)
    for index, path in containers.items():
        beside = Path(path).parent in folders
        why = listing.why_litter(Path(path).name.removeprefix("..")) if sources[1:] else None
        if not why and not (beside and Path(path).parent != Path()):
            held = listing.entries_in(path, stack)
            if held.entries or not beside:
                sets[index] = choose(held, overrides, [path])
        if index not in sets:
            passed[index] = why or "beside the maps, and not searched"
    # A glob over a download whose maps are in a folder also takes in the preview beside that.
    loose = {index: entry for index, entry in files.items() if index not in used}
    passed |= {index: "a preview" for index in loose if is_preview(loose[index].label.words)}
    if not sets:
        for entry in files.values():
            entry.label = read_name(entry.stem)
        return {}, set()
    sets[min(sets)].left_out.update({Path(paths[i]).name: why for i, why in passed.items()})
    return sets, used | set(passed)


def _by_folder(files: dict[int, Entry]) -> list[list[int]]:
    """Two globs are two materials, but one material may keep each map in a folder of its own."""
    groups: dict[Path, list[int]] = {}
    for index, entry in files.items():
        groups.setdefault(Path(entry.name).parent, []).append(index)
    claims = [[files[index].label.claim for index in group] for group in groups.values()]
    if all(any(claim is None or claim.role == "color" for claim in own) for own in claims):
        return list(groups.values())
    return [list(files)]


def _warn_of_mixed_roles(exemplars: Group) -> None:
    normals = [p for p in exemplars if (kind := kind_of(p)) and kind.role == "normal"]
    if 0 < len(normals) < len(exemplars):
        warn(
            f"{normals[0].name} holds normals but is mixed in as one more photo; "
            "to keep it in line with a photo, give it as one of the `maps`"
        )


def _told(overrides: Overrides, file: str, *names: str | None) -> Claim | None:
    claim = overrides.claim(file, *names)
    if claim and claim.role == SKIP:
        raise InputError(f"`roles` can skip only a file of a folder, zip or list; leave out {file}")
    return claim


def _is_settled(picture: Picture, overrides: Overrides) -> TypeGuard[Map]:
    kind = kind_of(picture)
    return isinstance(picture, Map) and not (overrides.afresh and kind and kind.told)


def _exemplar(entry: Entry, overrides: Overrides) -> Map:
    picture = entry.picture
    told = _told(overrides, picture.name, None, "color")
    if _is_settled(picture, overrides):
        return _revised(picture, told, overrides.alpha)
    claim = told or claim_of_exemplar(picture, entry.label)
    picture = in_named_space(picture, entry.label) if claim.role == "color" else picture
    return settle(picture, claim, overrides.alpha, told=bool(told), in_set=in_set(picture))


def read_map(name: str, source: Any, exemplars: Group, overrides: Overrides) -> Group:
    """One map's picture for each exemplar. The first settles the role of them all."""
    group: list[Map] = []
    for index, entry in enumerate(map(Entry.of, _listed(source))):
        picture = entry.picture
        told = _told(overrides, picture.name, name)
        if _is_settled(picture, overrides):
            group.append(_revised(picture, told, overrides.alpha))
            continue
        label = read_name(name)
        if not label.claim or (entry.label.claim or label.claim).role == label.claim.role:
            label = entry.label if entry.label.claim else label
        claim = told or claim_of_map(picture, label)
        if group and group[0].kind and group[0].kind.role != claim.role:
            claim = _claim_of(group[0].kind)._replace(green_up=None)
        colours = exemplars[index] if index < len(exemplars) else None
        heights = colours if colours and (k := kind_of(colours)) and k.role == "height" else None
        hints: dict[str, Any] = {"colours": colours, "height": heights and heights.pixels}
        hints["in_set"] = in_set(picture)
        group.append(settle(picture, claim, overrides.alpha, told=bool(told), **hints))
    return tuple(group)


def _claim_of(kind: Kind) -> Claim:
    return parse_role(kind.word)._replace(alpha=None)


def _revised(picture: Map, told: Claim | None, alpha: str | None) -> Map:
    """A picture that has its role already keeps it, unless the user says otherwise."""
    kind = picture.kind
    if told is None and (alpha is None or not has_alpha(picture.pixels)):
        return picture
    claim = told or (_claim_of(kind) if kind else claim_of_map(picture, None))
    if kind and not told and kind.channels[-1] not in ("opacity", "unused"):
        claim = claim._replace(alpha=None if alpha == "opacity" else kind.channels[-1])
    revised = settle(picture, claim, alpha, told=True, in_set=in_set(picture))
    same = (
        kind
        and revised.kind
        and (kind.word, kind.channels) == (revised.kind.word, revised.kind.channels)
    )
    return picture if same else revised
