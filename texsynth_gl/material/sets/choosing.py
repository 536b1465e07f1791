"""Which of a heap of files are one material's maps."""

from typing import NamedTuple

from texsynth_gl.errors import InputError, warn
from texsynth_gl.material.roles import PACKINGS, SKIP, Claim
from texsynth_gl.material.sets import content, names
from texsynth_gl.material.sets.listing import Entry
from texsynth_gl.material.sets.overrides import Overrides
from texsynth_gl.material.sets.recognition import claim_of_map, fits

# Exact before lossy, and integers before floats, which are slower and fit fewer formats.
_FORMATS = ("png", "tif", "tiff", "tga", "psd", "bmp", "r16", "raw", "exr", "hdr", "webp", "jpg")
_MOST_LISTED = 12
_BY_HAND = "COLOUR --map A --map B"


class Member(NamedTuple):
    """`told` says that the claim is the user's own."""

    entry: Entry
    claim: Claim
    told: bool = False


Chosen = dict[str | None, Member]
"""By the map's name, and with None the colours."""


def _name(entry: Entry, claim: Claim) -> str:
    """What the map is called in the output."""
    if claim.role == "packed":
        usual = next((word for word, held in PACKINGS.items() if held == claim.packing), None)
        return entry.label.word if claim == entry.label.claim else usual or "packed"
    if claim.role == "data":
        return entry.label.word or "".join(entry.label.stem[-1:]) or "data"
    return claim.role


def _family(entry: Entry) -> str:
    """Plain names, such as albedo.jpg, take their material's name from their folder."""
    folder = names.family_of(names.words_of(" ".join(entry.folders[-1:])))
    return entry.label.family or (folder and f"{folder}/")


def _named(entries: list[Entry], overrides: Overrides) -> tuple[list[Member], list[Entry]]:
    """The files that are given a role by their name or by the user, and the others."""
    members, rest = [], []
    for entry in entries:
        label = entry.label
        usual = _name(entry, label.claim or Claim("data"))
        if told := overrides.claim(entry.name, usual, label.word or usual):
            members += [] if told.role == SKIP else [Member(entry, told, True)]
        elif label.preview:
            continue
        elif label.claim:
            members.append(Member(entry, label.claim))
        else:
            rest.append(entry)
    return members, rest


def _is_evidence(member: Member, others: list[Entry]) -> bool:
    """Whether this is a map, and not one more photo that is called rusty_metal or wall_a."""
    label, claim = member.entry.label, member.claim
    if member.told:
        return claim.role != "color"
    if claim.role == "color":
        return False
    kin = [e for e in others if e is not member.entry and e.label.family == label.family]
    if label.sure and any(e.label.sure and e.label.claim != claim for e in kin):
        return True
    pixels = member.entry.picture.pixels
    if claim.role == "normal":
        return content.could_be_normals(pixels) if label.sure else content.are_normals(pixels)
    if not label.sure and (len(label.word) == 1 or not kin):
        return False
    if claim.role in ("packed", "emission", "id") and any(e.label.sure for e in kin):
        return True
    if claim.role == "packed":
        return label.sure
    grey = content.is_grey(pixels)
    return grey and (label.sure or not all(content.is_grey(e.picture.pixels) for e in kin))


def are_one_set(entries: list[Entry], overrides: Overrides) -> bool:
    """Whether files that were listed one by one are a material's maps, and not photos to mix."""
    members, rest = _named(entries, overrides)
    maps = [member for member in members if _is_evidence(member, entries)]
    if not maps:
        named = any(member.entry.label.sure for member in members)
        return named and any(content.are_normals(entry.picture.pixels) for entry in rest)
    if len({member.claim.role for member in maps}) > 1:
        return True
    # Heights of two terrains, or two normal maps, are exemplars like any others.
    others = [entry for entry in entries if all(entry is not m.entry for m in maps)]
    if any(
        entry.label.sure or entry.label.family == maps[0].entry.label.family for entry in others
    ):
        return True
    return not all(fits(maps[0].claim, entry.picture.pixels) for entry in others)


def _seen(entries: list[Entry]) -> str:
    def line(entry: Entry) -> str:
        label = entry.label
        role = "preview" if label.preview else label.claim.role if label.claim else "no role"
        return f"{'/'.join([*entry.folders[-1:], entry.file_name])} ({role})"

    more = len(entries) - _MOST_LISTED
    return ", ".join(map(line, entries[:_MOST_LISTED])) + (f" and {more} more" if more > 0 else "")


def _one_family(members: list[Member], entries: list[Entry], where: str) -> list[Member]:
    families: dict[str, list[Member]] = {}
    for member in members:
        families.setdefault("" if member.told else _family(member.entry), []).append(member)
    plain = families.pop("", [])
    coloured = {f for f, group in families.items() if any(m.claim.role == "color" for m in group)}
    for family in sorted(set(families) - coloured):
        # Rock_Height_16 and Rock_Normal_Unity are still Rock's.
        prefix = families[family][0].entry.label.prefix
        if prefix != family and prefix in families:
            families[prefix] += families.pop(family)
    # A stray logo_a.png is no material.
    real = {
        family: group
        for family, group in families.items()
        if any(m.entry.label.sure for m in group) or len({m.claim.role for m in group}) > 1
    } or ({} if any(m.entry.label.sure for m in plain) else families)
    colours = [any(m.claim.role == "color" for m in group) for group in (plain, *real.values())]
    told = any(m.told and m.claim.role == "color" for m in plain)
    if len(real) > 1 or (sum(colours) > 1 and not told):
        raise InputError(
            f"there are several materials in {where}: {_seen(entries)}; "
            f"name one's files, or give {_BY_HAND}"
        )
    return plain + [member for group in real.values() for member in group]


def _preference(member: Member) -> tuple[object, ...]:
    entry, label = member.entry, member.entry.label
    suffix = "jpg" if entry.suffix == "jpeg" else entry.suffix
    format = _FORMATS.index(suffix) if suffix in _FORMATS else len(_FORMATS)
    if suffix == "exr" and (member.claim.role == "color" or not _reads_exr()):
        format = len(_FORMATS)
    size = label.resolution or names.resolution_of(names.words_of(" ".join(entry.folders)))
    convention = {True: 0, None: 1, False: 2}[member.claim.green_up]
    return (
        not member.told,
        label.word == "bump",
        -size,
        len(label.family),
        format,
        convention,
        label.rank,
    )


def _reads_exr() -> bool:
    from importlib.util import find_spec

    return find_spec("OpenEXR") is not None


def _best(rivals: list[Member]) -> Member:
    first, *others = sorted(rivals, key=_preference)
    if first.claim.role != "height":
        return first
    # Terraces show in an 8-bit height, so depth counts for more than format.
    equals = [m for m in others if _preference(m)[:3] == _preference(first)[:3]]
    equals = [m for m in equals if m.entry.suffix != "exr" or _reads_exr()]
    return next((m for m in (first, *equals) if m.entry.picture.pixels.itemsize > 1), first)


def _bare_colours(members: list[Member], rest: list[Entry], entries: list[Entry]) -> list[Member]:
    """Wall.png beside Wall_normal.png; but Bricks.png beside Bricks_1K_Normal.png is a preview."""
    stems = {"".join(member.entry.label.stem) for member in members}
    bare = [e for e in entries if "".join(e.label.stem) in stems and not e.label.claim]
    if members and not bare and all(m.told or not m.entry.label.family for m in members):
        bare = rest if len({entry.label.family for entry in rest}) == 1 else []
    # _A is albedo as often as it is alpha.
    bare = bare or [
        m.entry
        for m in members
        if m.entry.label.word == "a" and not fits(m.claim, m.entry.picture.pixels)
    ]
    return [Member(entry, Claim("color")) for entry in bare]


def choose(entries: list[Entry], overrides: Overrides, where: str, listed: bool = False) -> Chosen:
    """`where` is what messages call the files, and `listed` says that each was asked for."""
    if not entries:
        raise InputError(f"there is no image in {where}; name a material's folder or zip")
    members, rest = _named(entries, overrides)
    if not any(member.told or member.entry.label.sure for member in members):
        usable = [member.entry for member in members] + rest
        if len({entry.label.family + entry.label.word for entry in usable}) == 1:
            members, rest = [Member(entry, Claim("color")) for entry in usable], []
        elif not any(_is_evidence(member, entries) for member in members):
            members, rest = [], usable
    members = _one_family(members, entries, where)
    if not any(member.claim.role == "color" for member in members):
        colours = _bare_colours(members, rest, entries)
        taken = [member.entry for member in colours]
        members = colours + [member for member in members if member.entry not in taken]
        rest = [entry for entry in rest if entry not in taken]
    rivals: dict[str, list[Member]] = {}
    for member in members:
        rivals.setdefault(_name(member.entry, member.claim), []).append(member)
    if "color" not in rivals:
        raise InputError(
            f"there is no colour map in {where}: {_seen(entries)}; "
            f"say which it is with --role FILE=color, or give {_BY_HAND}"
        )
    chosen: Chosen = {None: _best(rivals.pop("color"))}
    for name, group in rivals.items():
        member = _best(group)
        if not member.told:
            member = member._replace(claim=claim_of_map(member.entry.picture, member.entry.label))
        # If its pixels overruled its name, it makes way for a map whose pixels don't.
        better = _name(member.entry, member.claim)
        chosen[name if better in rivals or better in chosen else better] = member
    _add_unnamed(chosen, rest, listed)
    return chosen


def _add_unnamed(chosen: Chosen, entries: list[Entry], listed: bool) -> None:
    """Files with no role in their name come along if they are plainly of this material."""
    colours = chosen[None].entry
    family = colours.label.family
    for entry in entries:
        if family and family.startswith(entry.label.family):
            continue  # a preview, named after the material
        if (listed or entry.label.family.startswith(family)) and _belongs(entry, colours):
            claim = claim_of_map(entry.picture, None)
            own = entry.label.family.removeprefix(family) or "data"
            name = claim.role if claim.role != "data" and claim.role not in chosen else own
            chosen.setdefault(name, Member(entry, claim))
        elif listed:
            warn(f"{entry.name} is no map of {colours.name}, so it is left out; `roles` adds it")


def _belongs(entry: Entry, colours: Entry) -> bool:
    try:
        picture = entry.picture
    except InputError:
        return False
    if picture.size != colours.picture.size:
        return False
    family, pixels = colours.label.family, picture.pixels
    related = bool(family) and entry.label.family.startswith(family)
    return related or content.is_grey(pixels) or content.are_normals(pixels)
