"""Which file is each of a material's maps, and why each other file is left out."""

import string
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from texsynth_gl.errors import InputError, warn
from texsynth_gl.material.roles import PACKINGS, SKIP, Claim
from texsynth_gl.material.sets import choosing, content, names
from texsynth_gl.material.sets.choosing import Heap, Member, Refusal
from texsynth_gl.material.sets.listing import ARCHIVE, UNREAD, Entry, Listing
from texsynth_gl.material.sets.overrides import Overrides, advice
from texsynth_gl.material.sets.recognition import claim_of_exemplar, claim_of_map, fits, normals_in

# Exact before lossy, and integers before floats, which are slower and fit fewer formats.
_FORMATS = ("png", "tif", "tiff", "tga", "psd", "bmp", "r16", "raw", "exr", "hdr", "webp", "jpg")
_MOST_UNNAMED = 24  # more pictures than a material has, so they are not decoded to find out
_BY_PIXELS = "going by its pixels"
_PREVIEW = "a preview"
_COLOUR = Claim("color")


class Chosen(NamedTuple):
    """A material's files: by the map's name, with None the colours, and those left out."""

    maps: dict[str | None, Member]
    left_out: dict[str, str]


def choose(listing: Listing, overrides: Overrides, given: Sequence[str]) -> Chosen:
    """`given` is the folder or zip, or else the files, each of which was asked for."""
    if not listing.entries:
        raise _no_image(given[0], listing)
    written = choosing.earlier_export(listing.entries, overrides)
    entries = [entry for entry in listing.entries if entry not in written]
    refusal, heap = Refusal(entries, given), _believed(entries, overrides)
    heap.left_out.update({entry.short_name: "written by texsynth" for entry in written})
    copies = [Member(entry, _COLOUR) for entry in (*(m.entry for m in heap.members), *heap.rest)]
    distinct = {(m.entry.label.whole, choosing.family_of(m.entry)) for m in copies}
    family, own, others = choosing.one_material(heap, overrides, refusal)
    chooser = _Chooser(family, own, overrides, listed=bool(given[1:]))
    if len(distinct) == 1 and not any(member.told for member in heap.members):
        # One picture, perhaps in several formats, is what it would be if it were given alone.
        entry = _best(copies).entry
        chooser.take(None, Member(entry, claim_of_exemplar(entry.picture, entry.label)), copies)
    else:
        chooser.take_colours(others.rest, refusal)
        chooser.take_named()
        chooser.take_strangers(others)
        chooser.take_unnamed()
        chooser.find_height()
    for name, why in listing.passed.items():
        label = names.read_name(Path(name).stem)
        lost = why == UNREAD and label.sure and label.family == family and label.claim
        if lost and lost.role not in {member.claim.role for member in chooser.maps.values()}:
            warn(f"{name} is named as a map, but is {why}; save it as PNG")
    return Chosen(chooser.maps, listing.passed | own.left_out)


def _no_image(where: str, listing: Listing) -> InputError:
    held = sorted(name for name, why in listing.passed.items() if why in (ARCHIVE, UNREAD))
    archives = [name for name in held if listing.passed[name] == ARCHIVE]
    if archives:
        fix = f"unpack {archives[0]}, which is in it, and name the folder"
    else:
        fix = "name a material's folder or zip"
        fix += f", or save the pictures among {', '.join(held[:6])} as PNG" if held else ""
    return InputError(f"there is no image in {where}; {fix}")


def _believed(entries: list[Entry], overrides: Overrides) -> Heap:
    """Names that are all ordinary words or initials count only if some pixels bear one out."""
    heap = choosing.sort_out(entries, overrides)
    members = heap.members
    if any(m.told or m.entry.label.sure for m in members) or len(members) > _MOST_UNNAMED:
        return heap
    if any(choosing.is_evidence(member, entries) for member in members):
        return heap
    for member in members:
        member.entry.label = names.Label(member.entry.label.words, member.entry.label.whole)
    return Heap([], [member.entry for member in members] + heap.rest, heap.left_out)


class _Chooser:
    """One material's files, as they are handed out to its maps."""

    def __init__(self, family: str, heap: Heap, overrides: Overrides, listed: bool) -> None:
        self.maps: dict[str | None, Member] = {}
        self._family, self._overrides, self._listed = family, overrides, listed
        self._members, self._rest, self._left_out = heap

    def take_colours(self, strangers: list[Entry], refusal: Refusal) -> None:
        named = [member for member in self._members if member.claim.role == "color"]
        # One letter may stand for something else: _d for displacement, _b for bump.
        firm = [m for m in named if m.told or m.entry.label.word[1:] or _is_coloured(m.entry)]
        rivals = firm or self._unnamed_colours(strangers, grey=not named) or named
        if not rivals:
            maps = [member.entry for member in self._members]
            usable = [
                entry
                for entry in (self._rest + strangers)[:_MOST_UNNAMED]
                if entry.size and all(m.size and content.line_up(entry.size, m.size) for m in maps)
            ]
            likely = choosing.likely_colours(usable or maps or refusal.entries)
            raise refusal.error("there is no colour map", "say which file to go by", likely)
        tails = {m.entry.label.tail for m in self._members if m.claim.role != "color"}
        matching = [m for m in rivals if m.told or m.entry.label.tail in tails]
        self.take(None, _best(matching or rivals), rivals)
        taken = [member.entry for member in rivals]
        self._rest = [e for e in (*self._rest, *(m.entry for m in named)) if e not in taken]
        self._members = [m for m in self._members if m.entry not in taken and m not in named]
        strangers[:] = [entry for entry in strangers if entry not in taken]

    def _unnamed_colours(self, strangers: list[Entry], grey: bool) -> list[Member]:
        """The file that bears just the material's name, or else the only one like a photo."""
        maps = [member.entry for member in self._members if not member.entry.fault]
        # _A is albedo as often as it is alpha.
        doubted = [m.entry for m in self._members if m.entry.label.word == "a" and not m.told]
        pool = (self._rest + doubted) or strangers
        if len(pool) > _MOST_UNNAMED // 2:
            pool = [entry for entry in pool if entry.label.whole == self._family]
        pool = [entry for entry in pool if not entry.fault]
        sizes = [entry.size for entry in maps]
        largest = max(sizes or [entry.size for entry in pool], default=())
        large = [entry for entry in pool if entry.size in sizes or entry.size >= largest]
        photos = [entry for entry in large if not normals_in(entry.picture.pixels, beside=True)]
        coloured = list(filter(_is_coloured, photos))
        if not maps and len(coloured or photos) == len(large):
            return []  # nothing here is plainly a map
        # Bricks.png beside Bricks_1K_Normal.png is a preview.
        bare = [e for e in pool if e.label.whole == self._family and not _is_preview(e, maps)]
        if bare and (grey or _is_coloured(bare[0])):
            return [Member(entry, _COLOUR) for entry in bare]
        photos = coloured or (photos if grey else [])
        photos = [entry for entry in photos if not content.has_backdrop(entry.picture.pixels)]
        photos = [e for e in photos if content.has_related_channels(e.picture.pixels)] or photos
        # brick1 and brick2 are variants, if there are maps of brick.
        digits = string.digits * bool(self._family)
        if len({entry.label.whole.rstrip(digits) for entry in photos}) != 1:
            return []
        self._family = self._family or ("" if maps else choosing.shared_words(large))
        return [Member(entry, _COLOUR, note=_BY_PIXELS) for entry in photos]

    def take_named(self) -> None:
        rivals: dict[str, list[Member]] = {}
        for member in self._members:
            rivals.setdefault(_name(member), []).append(member)
        for name, group in rivals.items():
            best = _best(group)
            # A word as loose as bump or _d may be another map altogether, so it gets a second look.
            loose = [
                member
                for member in group
                if not member.entry.label.sure and member.entry.label.word != best.entry.label.word
                if not member.told and not member.entry.fault
                if not fits(member.claim, member.entry.picture.pixels)
            ]
            self._rest += [member.entry for member in loose]
            optional = not best.told and (best.claim.role == "data" or best.entry.label.layer)
            if optional and (why := self._misfit(best.entry)):
                self._left_out.update({m.entry.short_name: why for m in group})
                continue
            if not best.told:
                best = best._replace(claim=claim_of_map(best.entry.picture, best.entry.label, True))
                named = best.entry.label.claim
                if named and named.role != best.claim.role != "packed":
                    best = best._replace(note=_BY_PIXELS)
            # If its pixels overruled its name, it makes way for a map whose pixels don't.
            better = _name(best)
            clash = better != name and (better in rivals or better in self.maps)
            name = best.entry.label.word if clash else better
            self.take(name, best, [member for member in group if member not in loose])

    def take_strangers(self, others: Heap) -> None:
        """Files that bear another name come along only if each was asked for."""
        colours = Path(self.maps[None].entry.name).name
        families = [m.entry.label.family for m in others.members if m.claim.role == "color"]
        families += [entry.label.family for entry in others.rest]
        for member in others.members:
            entry, name = member.entry, _name(member)
            lacking = name not in self.maps and entry.label.family not in families
            if lacking and self._listed and not self._misfit(entry):
                self.take(name, member._replace(claim=claim_of_map(entry.picture, entry.label)))
                continue
            self._left_out[entry.short_name] = "named as another material's"
            if lacking and entry.label.sure:
                fix = advice(entry.name, "+".join(member.claim.packing) or member.claim.role)
                warn(f"{entry.name} is not named like {colours}, so it is left out; {fix} adds it")
        for entry in others.rest:
            if self._family.startswith(entry.label.whole):
                self._leave(entry, _PREVIEW)
            elif self._listed:
                self._rest.append(entry)
            else:
                self._leave(entry, "named as no map of this material")

    def take_unnamed(self) -> None:
        """A map that nothing names is carried along, if it lines up with the colours."""
        rivals: dict[str, list[Member]] = {}
        for entry in self._rest:
            own = entry.label.whole.removeprefix(self._family)
            if why := self._why_no_map(entry, own):
                self._leave(entry, why)
            else:
                claim = claim_of_map(entry.picture, None, True)
                note = "an unknown map, carried along" if claim.role == "data" else _BY_PIXELS
                rivals.setdefault(own or "data", []).append(Member(entry, claim, note=note))
        for own, group in rivals.items():
            best = _best(group)
            role = best.claim.role
            self.take(role if role != "data" and role not in self.maps else own, best, group)

    def find_height(self) -> None:
        """Among unknown maps, the one that slopes as the normals do."""
        normals = self.maps.get("normal")
        if not normals or {"height", "depth"} & set(self.maps):
            return
        scores = {
            name: content.height_score(normals.entry.picture.pixels, member.entry.picture.pixels)
            for name, member in self.maps.items()
            if name and member.claim.role == "data" and member.note and not member.told
        }
        if scores and scores[best := max(scores, key=scores.__getitem__)] > 0:
            self.take("height", Member(self.maps.pop(best).entry, Claim("height"), note=_BY_PIXELS))

    def take(self, name: str | None, member: Member, rivals: Sequence[Member] = ()) -> None:
        entry = member.entry
        # A map whose pixels gave it its name can be overruled by that name.
        told = None if member.told or not name else self._overrides.claim(entry.name, name)
        if told and told.role == SKIP:
            self._left_out[entry.short_name] = "as asked"
        else:
            member = Member(entry, told, True) if told else member
            name = _name(member) if told else name
            while name in self.maps:
                name = f"{name}2"
            self.maps[name] = member
        for other in (rival.entry for rival in rivals if rival.entry is not entry):
            why = f"{entry.short_name} is taken instead"
            variant = other.label.tail != entry.label.tail or "var" in "".join(other.label.words)
            if name is None and (variant or other.label.family != entry.label.family):
                why = f"another colour map; {advice(other.short_name, 'color', True)} takes it"
            self._left_out[other.short_name] = why
            other.forget()

    def _leave(self, entry: Entry, why: str) -> None:
        self._left_out[entry.short_name] = why
        entry.forget()
        if self._listed and not why.startswith(_PREVIEW):
            fix = "" if self._misfit(entry) else f"; {advice(entry.name, 'data')} adds it"
            warn(f"{entry.name} is no map of {self.maps[None].entry.name}, so it is left out{fix}")

    def _why_no_map(self, entry: Entry, word: str) -> str | None:
        """Of a file with no role. What needs no decoding is tried first."""
        usual = entry.size in [member.entry.size for member in self.maps.values()]
        if self._family and not word:
            return _PREVIEW
        if len(self._rest) > _MOST_UNNAMED and not self._listed:
            return "one of too many pictures with no role"
        if entry.size and not usual and not self._family and not self._listed:
            return "named as no map, and of another size"
        if why := self._misfit(entry):
            return why
        pixels = entry.picture.pixels
        if content.is_grey(pixels) or normals_in(pixels, beside=True):
            return None
        if not usual or content.has_backdrop(pixels):
            return f"{_PREVIEW}, {_BY_PIXELS}"
        related = self._family and self._family in entry.label.beginnings
        return None if related or not content.has_related_channels(pixels) else "a photo"

    def _misfit(self, entry: Entry) -> str | None:
        full = self.maps[None].entry.picture.size
        if not entry.size or content.line_up(entry.size, sorted(full)):
            if entry.fault:
                return f"unreadable: {entry.fault}"
            if content.line_up(entry.picture.size, full):  # a header may have the sides swapped
                return None
        return "not the shape of the colour map"


def _is_coloured(entry: Entry) -> bool:
    return not entry.fault and not content.is_grey(entry.picture.pixels)


def _is_preview(entry: Entry, maps: list[Entry]) -> bool:
    """Of a file that bears just the material's name."""
    sized = [bool(names.resolution_of(one.label.words)) for one in (entry, *maps)]
    plainer = maps and all(sized[1:]) and not sized[0]
    same_size = any(other.size == entry.size for other in maps)
    return bool(plainer) and (not same_size or content.has_backdrop(entry.picture.pixels))


def _name(member: Member) -> str:
    """What the map is called in the output."""
    label, claim = member.entry.label, member.claim
    own = label.word or "".join(label.words[-1:]) or "data"
    if claim.role == "packed" and member.told and claim != label.claim:
        return next((word for word, held in PACKINGS.items() if held == claim.packing), "packed")
    paired = label.claim and label.claim.alpha and label.claim.alpha != "gloss"
    apart = not member.told and (label.layer or (paired and claim.role not in ("color", "normal")))
    return own if claim.role in ("packed", "data") or apart else claim.role


def _preference(member: Member) -> tuple[object, ...]:
    entry, label = member.entry, member.entry.label
    suffix = "jpg" if entry.suffix == "jpeg" else entry.suffix
    format = _FORMATS.index(suffix) if suffix in _FORMATS else len(_FORMATS)
    if suffix == "exr" and (member.claim.role == "color" or not find_spec("OpenEXR")):
        format = len(_FORMATS)
    size = names.resolution_of(label.words)
    size = size or names.resolution_of(names.words_of(" ".join(entry.folders)))
    convention = {True: 0, None: 1, False: 2}[member.claim.green_up]
    plainness = len(label.family) + (0 if label.tail in ("16", "32") else len(label.tail))
    return not member.told, label.word == "bump", plainness, -size, format, convention, label.rank


def _best(rivals: list[Member]) -> Member:
    first, *others = ranked = sorted(rivals, key=_preference)
    equals = [member for member in ranked if _preference(member)[:4] == _preference(first)[:4]]
    if not others or not first.entry.size:
        return first
    # A thumbnail may differ from its map only in format.
    largest = max(member.entry.size for member in equals)
    equals = [member for member in equals if member.entry.size == largest]
    # Terraces show in an 8-bit height, so depth counts for more than format.
    heights = (m for m in equals if m.claim.role == "height" and not m.entry.fault)
    return next((m for m in heights if m.entry.picture.pixels.itemsize > 1), equals[0])
