"""Which of a heap of files belong together, and what to say when that can't be told."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from texsynth_gl.errors import InputError
from texsynth_gl.files.ownership import is_ours
from texsynth_gl.material.roles import SKIP, Claim
from texsynth_gl.material.sets import content, names
from texsynth_gl.material.sets.listing import Entry
from texsynth_gl.material.sets.overrides import Overrides, quoted
from texsynth_gl.material.sets.recognition import fits, normals_in

_MOST_LISTED = 12


class Member(NamedTuple):
    """A file with the role that it is taken for. `told` says that the claim is the user's own."""

    entry: Entry
    claim: Claim
    told: bool = False
    note: str = ""


class Heap(NamedTuple):
    """Files that are given a role by their name or by the user, and the `rest`.

    `left_out` holds the reasons for those that are in neither list.
    """

    members: list[Member]
    rest: list[Entry]
    left_out: dict[str, str]


def sort_out(entries: list[Entry], overrides: Overrides) -> Heap:
    heap = Heap([], [], {})
    for entry, label in zip(entries, names.read_names([e.stem for e in entries]), strict=True):
        entry.label = label
        role = label.claim.role if label.claim and not label.layer else "data"
        own = label.word or "".join(label.words[-1:]) or "data"
        told = overrides.claim(entry.name, own if role in ("data", "packed") else role, own)
        if told and told.role == SKIP:
            heap.left_out[entry.short_name] = "as asked"
        elif label.preview and not told:
            heap.left_out[entry.short_name] = "a preview"
        elif claim := told or label.claim:
            heap.members.append(Member(entry, claim, bool(told)))
        else:
            heap.rest.append(entry)
    return heap


def earlier_export(entries: list[Entry], overrides: Overrides) -> list[Entry]:
    """A material that texsynth wrote beside another, whose maps it must not be taken for."""
    ours = [entry for entry in entries if is_ours(entry.name)]
    for side in (ours, [entry for entry in entries if entry not in ours]):
        labels = names.read_names([entry.stem for entry in side if ours])
        families = {label.family for label in labels if label.claim}
        if not any(
            label.claim.role == "color" if label.claim else label.family in families
            for label in labels
        ):
            return []
    return [entry for entry in ours if not overrides.names_file(entry.name)]


def is_evidence(member: Member, others: list[Entry]) -> bool:
    """Whether this is a map, and not one more photo that is called rusty_metal or wall_a."""
    label, claim = member.entry.label, member.claim
    if member.told:
        return claim.role != "color"
    if claim.role == "color":
        return False
    kin = [e for e in others if e is not member.entry and e.label.family == label.family]
    if label.sure and any(e.label.sure and e.label.claim != claim for e in kin):
        return True
    lettered = label.word in ("a", "e") and any(e.label.word == "b" for e in kin)
    if not label.sure and claim.role != "normal" and (lettered or not kin):
        return False
    pixels = member.entry.picture.pixels
    if claim.role == "normal":
        return normals_in(pixels, named=label.sure)
    if claim.role in ("packed", "emission", "id") or claim.alpha:
        return label.sure or bool(label.word[1:] and any(e.label.claim for e in kin))
    grey = content.is_grey(pixels)
    return grey and (label.sure or not all(content.is_grey(e.picture.pixels) for e in kin))


def are_one_set(entries: list[Entry], overrides: Overrides) -> bool:
    """Whether files that were listed one by one are a material's maps, and not photos to mix."""
    members, rest, _ = sort_out(entries, overrides)
    maps = [member for member in members if is_evidence(member, entries)]
    if not maps:
        named = any(member.entry.label.sure for member in members)
        normals = [entry for entry in rest if normals_in(entry.picture.pixels)]
        related = named or shared_words(entries)
        return bool(related) and 0 < len(normals) < len(members) + len(rest)
    if len({member.claim.role for member in maps}) > 1:
        return True
    # Heights of two terrains, or two normal maps, are exemplars like any others.
    others = [entry for entry in entries if all(entry is not m.entry for m in maps)]
    if any(
        entry.label.sure or entry.label.family == maps[0].entry.label.family for entry in others
    ):
        return True
    return not all(fits(maps[0].claim, entry.picture.pixels) for entry in others)


def shared_words(entries: Iterable[Entry]) -> str:
    """What all their names begin with."""
    shared = []
    for words in zip(*(entry.label.words for entry in entries), strict=False):
        if len(set(words)) > 1:
            break
        shared.append(words[0])
    return names.family_of(shared)


def family_of(entry: Entry) -> str:
    """Plain names, such as albedo.jpg, take their material's name from their folder."""
    folder = names.family_of(names.words_of(" ".join(entry.folders[-1:])))
    return entry.label.family or (folder and f"{folder}/")


def _roles(members: Iterable[Member]) -> set[str]:
    return {member.claim.role for member in members}


def _is_whole(members: Iterable[Member]) -> bool:
    return _roles(members) > {"color"}


def _materials(members: list[Member]) -> dict[tuple[str, str], list[Member]]:
    """By what comes before the role, and by what comes after it where that parts whole sets."""
    families: dict[str, list[Member]] = {}
    for member in members:
        families.setdefault(family_of(member.entry), []).append(member)
    # Rock_Red_Albedo and Rock_Wet_Roughness are still Rock's.
    for family in sorted(families, key=len, reverse=True):
        kin = families[family][0].entry.label.beginnings & families.keys()
        if not (parent := max((f for f in kin if len(f) < len(family)), key=len, default="")):
            continue
        fills = "color" not in _roles(families[parent])
        rivals = [f for f in families if fills and f.startswith(parent) and _is_whole(families[f])]
        if not _is_whole(families[family]) or len(rivals) == 1:
            families[parent] += families.pop(family)
    materials = {}
    for family, group in families.items():
        tails: dict[str, list[Member]] = {}
        for member in group:
            tails.setdefault(member.entry.label.tail, []).append(member)
        whole = {t: own for t, own in tails.items() if _is_whole(own) or _is_udim(t, tails)}
        if len(whole) < 2:
            materials[family, ""] = group
            continue
        common = [member for member in group if member.entry.label.tail not in whole]
        materials.update({(family, tail): own + common for tail, own in whole.items()})
    return materials


def _is_udim(tail: str, tails: Iterable[str]) -> bool:
    return bool(re.fullmatch(r"1[01]\d\d", tail)) and "1001" in tails


class Refusal(NamedTuple):
    """An error about some files, ending in a command that works. `given` is how they were named."""

    entries: list[Entry]
    given: Sequence[str]

    def error(self, problem: str, remedy: str, colours: Entry) -> InputError:
        def line(entry: Entry) -> str:
            label = entry.label
            role = "preview" if label.preview else label.claim.role if label.claim else "no role"
            return f"{entry.short_name} ({role})"

        more = len(self.entries) - _MOST_LISTED
        seen = ", ".join(map(line, self.entries[:_MOST_LISTED]))
        seen += f" and {more} more" if more > 0 else ""
        where = "the files given" if self.given[1:] else self.given[0]
        words = [f"./{path}" if path.startswith("-") else path for path in self.given]
        words += ["--role", f"{colours.name if self.given[1:] else colours.short_name}=color"]
        command = " ".join(map(quoted, ["texsynth", "render", *words, "-o", "out.png"]))
        return InputError(f"{problem} in {where}: {seen}; {remedy}, as in: {command}")


def likely_colours(entries: Sequence[Entry]) -> Entry:
    """For a refusal to suggest."""
    readable = [entry for entry in entries[:6] if not entry.fault]

    def likelihood(entry: Entry) -> tuple[object, ...]:
        pixels = entry.picture.pixels
        return not normals_in(pixels), not content.is_grey(pixels), entry.size

    return max(readable, key=likelihood, default=entries[0])


def one_material(heap: Heap, overrides: Overrides, refusal: Refusal) -> tuple[str, Heap, Heap]:
    """The material's name, the files that bear it, and the others."""
    pinned = [m for m in heap.members if m.told and overrides.names_file(m.entry.name)]
    chosen = next((m for m in pinned if m.claim.role == "color"), None)
    materials = _materials([m for m in heap.members if m not in pinned or m.entry.label.claim])
    # A stray logo_a.png is no material.
    real = {
        key: group
        for key, group in materials.items()
        if any(m.told or m.entry.label.sure for m in group) or len(_roles(group)) > 1
    } or materials
    bare = {entry.label.family: entry for entry in reversed(heap.rest)}
    colours = {
        key: entry
        for key, group in real.items()
        if (entry := next((m.entry for m in group if m.claim.role == "color"), bare.get(key[0])))
    }
    keys = list(colours or real)
    if chosen:
        own = [key for key in real if chosen in real[key] and chosen.entry.label.claim]
        kin = [key for key in real if key[0] and key[0] in chosen.entry.label.beginnings]
        keys = own[:1] or sorted(kin)[-1:] or (keys if len(keys) == 1 else [])
    if keys[1:]:
        tiles = all(_is_udim(tail, [key[1] for key in keys]) for _, tail in keys)
        problem = "there are " + ("UDIM tiles of one material" if tiles else "several materials")
        kin_files = [e for e in refusal.entries if keys[0][0] in e.label.beginnings]
        first = colours.get(keys[0]) or likely_colours(kin_files or refusal.entries)
        raise refusal.error(problem, "choose one by its colour map", first)
    family = keys[0][0] if keys else shared_words(heap.rest)
    if chosen and not keys:
        shared = (shared_words([chosen.entry, entry]) for entry in heap.rest)
        family = max(shared, key=len, default="")
    members = real[keys[0]] if keys else []
    members = members + [member for member in pinned if member not in members]
    others = [member for member in heap.members if member not in members]
    family = "" if family.endswith("/") else family
    rivals = [key[0] for key in real if key not in keys and len(key[0]) > len(family)]
    folders = {member.entry.folders for member in members}

    def is_kin(entry: Entry) -> bool:
        if not family:
            return not folders or entry.folders in folders or not real
        return family in entry.label.beginnings and entry.label.beginnings.isdisjoint(rivals)

    return (
        family,
        Heap(members, [entry for entry in heap.rest if is_kin(entry)], heap.left_out),
        Heap(others, [entry for entry in heap.rest if not is_kin(entry)], {}),
    )
