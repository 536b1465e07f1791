"""What files' names say: the part that they share is the material's, and the rest is the role.

A name may be read in several ways. Paint_Metallic_Roughness is a packed map of Paint, or the
roughness of Paint_Metallic, and only the names beside it tell which.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from texsynth_gl.material.roles import Claim
from texsynth_gl.material.sets.vocabulary import Meaning, meaning_of, plain

_BREAKS = re.compile(r"(?<=[a-zа-я])(?=[A-ZА-Я])|(?<=[A-Z0-9])(?=[A-Z][a-z])")  # noqa: RUF001
_RESOLUTION = re.compile(r"(\d{1,2})k|(256|512|1024|2048|4096|8192)(?:x\d+|px)?")
_GAMUTS = r"aces(?:cg|cct?|2065.?1)?|ap[01]|rec.?2020|(?:display.?)?p3|adobe.?rgb|prophoto"
_SPACES = rf"{_GAMUTS}|srgb|rec.?709|lin(?:ear)?|raw|non.?colou?r"
_SPACE = re.compile(rf"(?<![^\W_])(?:{_SPACES})(?![^\W_])", re.IGNORECASE)
_NOISE = re.compile(
    rf"jpe?g|png|exr|tiff?|tga|(8|16|32)bits?|lod\d|var\d+|map|ue|utility|texture|{_SPACES}"
)
_PREVIEWS = {"preview", "previews", "thumb", "thumbs", "thumbnail", "thumbnails", "screenshot"}
_SHOWCASES = re.compile(r"sphere|cube|ball|flat|render|sample|icon|popup|mip\d+")
# Poliigon ends every name with the workflow, which would pass for a role.
_WORKFLOW = re.compile(r"(?<=\dk)_(metalness|specular)$", re.IGNORECASE)
_POLIIGON = re.compile(r"_(COL|NRM|DISP|BUMP|AO|ROUGHNESS|METALNESS|GLOSS|REFL|VAR)\d*_\d+K_")
_MOST_WORDS = 8  # in a role


class Label(NamedTuple):
    """What one name says. `family` comes before the role's `word`, and `tail` after it.

    Neither holds a size, a format or a colour space. With no role, all the name is the `family`.
    Unless it is `sure`, the `word` may be no role at all, as in rusty_metal.jpg.
    """

    words: tuple[str, ...]
    family: str
    word: str = ""
    tail: str = ""
    claim: Claim | None = None
    sure: bool = False
    rank: int = 0
    layer: bool = False
    preview: bool = False
    gamut: str = ""  # a colour space after the role, whose primaries are not sRGB's
    linear: bool = False

    @property
    def whole(self) -> str:
        return family_of(self.words)

    @property
    def beginnings(self) -> set[str]:
        """wall_wet and wall2 begin with wall, but wall10 doesn't begin with wall1."""
        words = " ".join(word for word in self.words if not _is_noise(word))
        pieces = re.findall(r"\d+|[^\d ]+" if " " in words else r"\d+|.", words)
        return set(accumulate(pieces, initial=""))


class _Reading(NamedTuple):
    """One way to read a name. It stands `alone` if it needs no other name to back it."""

    label: Label
    alone: bool
    overruled: bool  # by another role later in the name
    order: tuple[int, ...]  # the greatest is the likeliest, with nothing else to go by


def _fields(text: str) -> list[list[str]]:
    """The words between each two marks."""
    text = _SPACE.sub(lambda space: re.sub(r"[\W_]", "", space[0].lower()), plain(text))
    fields = (_BREAKS.split(field) for field in re.split(r"[\W_]+", text) if field)
    return [[word.casefold() for word in field] for field in fields]


def words_of(text: str) -> list[str]:
    return [word for field in _fields(text) for word in field]


def _is_noise(word: str) -> bool:
    return bool(_RESOLUTION.fullmatch(word) or _NOISE.fullmatch(word))


def family_of(words: Sequence[str]) -> str:
    return "".join(word for word in words if not _is_noise(word))


def resolution_of(words: Sequence[str]) -> int:
    sizes = filter(None, map(_RESOLUTION.fullmatch, words))
    return max((int(size[2] or 0) or 1024 * int(size[1]) for size in sizes), default=0)


def is_preview(words: Sequence[str]) -> bool:
    return any(word.rstrip("0123456789") in _PREVIEWS for word in words)


def _shows_off(words: Sequence[str]) -> bool:
    ending = [word for word in words if not _is_noise(word)][-1:]
    return is_preview(words) or any(map(_SHOWCASES.fullmatch, ending))


def _roles_in(words: list[str]) -> Iterator[tuple[int, int, str, str, Meaning]]:
    """Each run of words that names a role: its span, its text, any number, and its meaning."""
    for start in range(len(words)):
        for end in range(start + 1, min(start + _MOST_WORDS, len(words)) + 1):
            # Initials are never run together: wall_b_c is not wall_bc.
            if end - start > 1 and len(words[start]) == 1:
                continue
            text = "".join(words[start:end])
            for word in dict.fromkeys((text, re.sub(r"(?<=\D\D)\d\d?$", "", text))):
                if meaning := meaning_of(word):
                    yield start, end, word, text[len(word) :], meaning
                    break


def _readings(name: str) -> list[_Reading]:
    fields = _fields(name)
    words = [word for field in fields for word in field]
    marks = {sum(map(len, fields[:count])) for count in range(len(fields) + 1)}
    bare = Label(tuple(words), family_of(words), preview=_shows_off(words))
    readings = [_Reading(bare, True, False, (-1,)), *_run_on(bare), *_two_names(bare)]
    roles = list(_roles_in(words))
    for start, end, word, number, meaning in roles:
        after = [*filter(None, [number]), *words[end:]]
        final = all(_is_noise(word) or word.isdecimal() for word in after)
        # The A of Rock_Color_A is a variant.
        before = [m for _, stop, _, _, m in roles if stop == start and m.sure]
        if word in [*"abcde"] and any(m.claim.role in ("color", "normal") for m in before):
            continue
        sure = meaning.sure or (final and words[0] == "t")  # Unreal's T_Rock_D
        label = _label(bare, family_of(words[:start]), word, after, meaning._replace(sure=sure))
        overruled = any(
            m.sure or (not sure and len(text) >= min(len(word), 2) and not family_of(words[stop:]))
            for other, stop, text, _, m in roles
            if other >= end
        )
        alone = not overruled and (sure or (final and bool(start or word[1:])))
        # rusty_metal_rough is not packed, but rusty_MetalRough is.
        one_field = marks & set(range(start, end + 1)) == {start, end}
        likely = one_field or not meaning.joined
        readings.append(_Reading(label, alone, overruled, (end, likely, -start)))
    return readings


def _label(bare: Label, family: str, word: str, after: Sequence[str], meaning: Meaning) -> Label:
    claim, sure, rank, _, layer = meaning
    # Only after the role, since a material may well be called sphere_tiles or preview_wall.
    preview = _shows_off(after)
    gamut = next((space for space in after if re.fullmatch(_GAMUTS, space)), "")
    linear = not {"lin", "linear", "acescg", "aces20651"}.isdisjoint(after)
    tail = family_of(after)
    return Label(bare.words, family, word, tail, claim, sure, rank, layer, preview, gamut, linear)


def _run_on(bare: Label) -> Iterator[_Reading]:
    """A role with no mark before it: brickalbedo, rocknrm, rock01n."""
    last = next((word for word in reversed(bare.words) if not _is_noise(word)), "")
    for cut in range(1, len(last)) if not meaning_of(last) else ():
        word = last[cut:]
        meaning = meaning_of(word)
        if meaning and (word[2:] or not word.isascii() or last[cut - 1].isdecimal()):
            alone = meaning.sure and len(word) > 5
            meaning = meaning._replace(sure=alone)
            label = _label(bare, bare.family.removesuffix(word), word, (), meaning)
            yield _Reading(label, alone, False, (0, -cut))


def _two_names(bare: Label) -> Iterator[_Reading]:
    """Blender's glTF export names a packed map after its sources: w_metallic-w_roughness."""
    words = [word for word in bare.words if not _is_noise(word)]
    for count in range(1, len(words) // 2):
        family = "".join(words[:count])
        parts = " ".join(["", *words, ""]).split(" ".join(["", *words[:count], ""]))[1:]
        texts = [part.replace(" ", "") for part in parts]
        roles = {meaning.claim.role if (meaning := meaning_of(t)) else None for t in texts}
        if len(roles) > 1 and roles <= {"ao", "roughness", "metallic"}:
            held = tuple(r if r in roles else "data" for r in ("ao", "roughness", "metallic"))
            label = _label(bare, family, "".join(texts), (), Meaning(Claim("packed", held), True))
            yield _Reading(label, True, False, (len(bare.words) + 1,))


def _is_material(claims: set[Claim | None]) -> bool:
    roles = {claim.role for claim in claims if claim}
    return "color" in roles and len(roles) > 1


def read_names(names: Sequence[str]) -> list[Label]:
    """`names` are the stems of files that lie together."""
    usual = sum(bool(_WORKFLOW.search(name)) for name in names) > max(1, len(names) / 2)
    every = [_readings(_WORKFLOW.sub("", n) if usual or _POLIIGON.search(n) else n) for n in names]
    # Beside Rock_B_N, the B of Rock_B is no role.
    final = (r.label for readings in every for r in readings if r.alone and not r.label.tail)
    owners = {label.family for label in final if label.claim and label.claim.role == "normal"}
    every = [
        [r for r in readings if r.label.sure or not r.label.claim or r.label.whole not in owners]
        for readings in every
    ]
    by_family: dict[str, set[Claim | None]] = defaultdict(set)
    by_both: dict[tuple[str, str], set[Claim | None]] = defaultdict(set)
    for label, alone, overruled, _ in (reading for readings in every for reading in readings):
        if alone or (label.family and label.word[1:] and not overruled):
            by_family[label.family].add(label.claim)
        if label.word[1:] or not (overruled or label.tail.isdecimal()):  # a_1 and b_1 are photos
            by_both[label.family, label.tail].add(label.claim)

    materials = {family for family, claims in by_family.items() if _is_material(claims)}

    def is_backed(reading: _Reading) -> bool:
        label = reading.label
        alike = by_both[label.family, label.tail]
        beside = label.family in materials and not reading.overruled
        if beside and ((label.family and label.word[1:]) or (label.tail and len(alike) > 1)):
            return True
        return bool(label.family or label.tail) and _is_material(alike)

    def likelihood(reading: _Reading) -> tuple[object, ...]:
        """The longest name that makes a whole material, or else the one that most maps share."""
        label = reading.label
        claims = by_family[label.family] | by_both[label.family, label.tail]
        if label.claim and _is_material(claims):
            return 1, label.layer, len(label.family), reading.order
        shared = len(claims) if claims - {None, label.claim} and names[1:] else 0
        return 0, shared, len(label.family) * bool(shared), reading.order

    labels = []
    for bare, *readings in every:
        # No role is looked for inside a material's own name.
        least = max(map(len, bare.label.beginnings & materials), default=0)
        readings = [r for r in readings if len(r.label.family) >= least or r.label.layer]
        backed = [reading for reading in readings if reading.alone or is_backed(reading)]
        labels.append(max([bare, *backed], key=likelihood).label)
    # sample.png is no preview beside sample_normal.png.
    families = {label.family for label in labels if label.claim and not label.preview}
    for index, label in enumerate(labels):
        if label.preview and not label.claim:
            family = max(label.beginnings & families, key=len, default="")
            own = [word for word in label.words if word not in family]
            labels[index] = label._replace(preview=_shows_off(own))
    return labels


def read_name(name: str) -> Label:
    """`name` is a lone file's stem, or a map's name."""
    return read_names([name])[0]
