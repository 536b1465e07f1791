"""What files' names say: the words that differ within a set give the roles.

One name can often be read in several ways. Paint_Metallic_Roughness is a packed map of Paint, or
the roughness of Paint_Metallic. So `read_names` lists every reading of every name, and keeps for
each file the reading whose other words the neighbouring files share.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import accumulate, chain, combinations
from string import digits

from texsynth_gl.material.roles import PACKINGS, Claim
from texsynth_gl.material.sets.vocabulary import RoleWord, meaning_of, without_accents

GAMUTS = r"aces(?:cg|cct?|2065.?1)?|ap[01]|rec.?2020|(?:display.?)?p3|adobe.?rgb|prophoto"
_SPACES = rf"{GAMUTS}|srgb|rec.?709|lin(?:ear)?|raw|non.?colou?r"
_SPACE = re.compile(rf"(?<![^\W_])(?:{_SPACES})(?![^\W_])", re.IGNORECASE)
_CAMEL_CASE = re.compile(r"(?<=[a-zа-я])(?=[A-ZА-Я])|(?<=[A-Z0-9])(?=[A-Z][a-z])")  # noqa: RUF001
_RESOLUTION = re.compile(r"(\d{1,2})k|(256|512|1024|2048|4096|8192)(?:x\d+|px)?")
_FORMATS = r"jpe?g|png|exr|tiff?|tga|(?:8|16|32)bits?|lod\d|var\d+|map|ue|utility|texture"
# Sizes, formats and colour spaces say nothing of the material or the role.
_NOISE = re.compile(f"{_RESOLUTION.pattern}|{_FORMATS}|{_SPACES}")
_PREVIEW = re.compile(r"(previews?|thumbs?|thumbnails?|screenshot)\d*")
_SHOWCASE = re.compile(r"sphere|cube|ball|flat|render|sample|icon|popup|mip\d+")
# Poliigon ends every name with the workflow, which would pass for a role in a file read alone.
_POLIIGON = r"(_(?:COL|NRM|DISP|BUMP|AO|ROUGHNESS|METALNESS|GLOSS|REFL|VAR)\d*_\d+K)_[A-Z]+$"


@dataclass(frozen=True)
class ParsedName(RoleWord):
    """One way to read a file's name: a `material`, the `word` for a role, and the words `after`.

    The role lies in the `words` from `start` to `end`. `end` is 0 for a role that is run on to
    the material's last word, and -1 for a name without a role, which is all `material`.
    A reading that stands `alone` needs no other file to back it.
    """

    words: tuple[str, ...] = ()
    material: str = ""
    word: str = ""
    after: tuple[str, ...] = ()
    start: int = 0
    end: int = -1
    alone: bool = True

    @cached_property
    def whole(self) -> str:
        return without_noise(self.words)

    @cached_property
    def tail(self) -> str:
        return without_noise(self.after)

    @property
    def preview(self) -> bool:
        """Only the words after the material count, as a material may be called sphere_tiles."""
        ending = "".join(_meaningful(self.after)[-1:])
        return is_preview(self.after) or bool(_SHOWCASE.fullmatch(ending))

    @cached_property
    def beginnings(self) -> set[str]:
        """The materials that the name may belong to. wall2 begins with wall, but not wall20."""
        words = " ".join(_meaningful(self.words))
        return set(accumulate(re.findall(r"\d+|[^\d ]+" if " " in words else r"\d+|.", words)))


def _fields(text: str) -> list[list[str]]:
    """The words between each two punctuation marks, in lower case."""
    text = _SPACE.sub(lambda space: re.sub(r"[\W_]", "", space[0].lower()), without_accents(text))
    fields = (_CAMEL_CASE.split(field) for field in re.split(r"[\W_]+", text) if field)
    return [[word.casefold() for word in field] for field in fields]


def words_of(text: str) -> tuple[str, ...]:
    return tuple(chain(*_fields(text)))


def _meaningful(words: Sequence[str]) -> list[str]:
    return [word for word in words if not _NOISE.fullmatch(word)]


def without_noise(words: Sequence[str]) -> str:
    """The words run together, without sizes, formats and colour spaces."""
    return "".join(_meaningful(words))


def resolution_of(text: str) -> int:
    """The size in pixels that a name gives, as in 4K, or else 0."""
    sizes = filter(None, map(_RESOLUTION.fullmatch, words_of(text)))
    return max((int(size[2] or 0) or 1024 * int(size[1]) for size in sizes), default=0)


def is_preview(words: Sequence[str]) -> bool:
    return any(map(_PREVIEW.fullmatch, words))


def _readings(stem: str) -> Iterator[ParsedName]:
    """Every way to read a name. The first reading has no role."""
    fields = _fields(re.sub(_POLIIGON, r"\1", stem))
    words, marks = tuple(chain(*fields)), set(accumulate(map(len, fields), initial=0))
    yield (bare := ParsedName(words=words, material=without_noise(words)))
    variants = set()  # where a letter names a variant, like the A of Rock_Color_A
    for start, end in combinations(range(len(words) + 1), 2):
        text = "".join(words[start:end])
        word = text if meaning_of(text) else re.sub(r"(?<=\D\D)\d\d?$", "", text)
        if not (meaning := meaning_of(word)) or (start in variants and word in [*"abcde"]):
            continue
        if meaning.sure and meaning.claim.role in ("color", "normal"):
            variants.add(end)
        material, after = without_noise(words[:start]), (text[len(word) :], *words[end:])
        name = replace(bare, **vars(meaning), material=material, word=word, after=after)
        final = not name.tail.strip(digits)
        sure = meaning.sure or (final and words[0] == "t")  # Unreal's T_Rock_D
        # rusty_metal_rough is seldom packed, but rusty_MetalRough is.
        joined = meaning.joined and marks & set(range(start, end + 1)) != {start, end}
        alone = sure or (final and bool(start or word[1:]))
        yield replace(name, sure=sure, joined=joined, start=start, end=end, alone=alone)
        # Blender's glTF export names a packed map after its sources: w_metallic-w_roughness.
        sources = bare.whole.split(material or " ")[1:]
        roles = {source and source.claim.role for source in map(meaning_of, sources)}
        if len(roles) > 1 and roles <= {*PACKINGS["orm"]}:
            packed = Claim("packed", tuple(r if r in roles else "data" for r in PACKINGS["orm"]))
            name = replace(bare, claim=packed, sure=True, material=material, word="".join(sources))
            yield replace(name, start=start, end=len(words) + 1)
    # The role may follow the material with no mark: brickalbedo, rocknrm, rock01n.
    last = "".join(_meaningful(words)[-1:])
    for cut in range(1, 0 if meaning_of(last) else len(last)):
        meaning = meaning_of(word := last[cut:])
        if meaning and (word[2:] or not word.isascii() or last[cut - 1].isdecimal()):
            name = replace(bare, **vars(meaning), material=bare.whole[: -len(word)], word=word)
            sure = meaning.sure and len(word) > 5
            yield replace(name, sure=sure, start=cut, end=0, alone=sure)


def read_names(stems: Sequence[str]) -> list[ParsedName]:
    """The likeliest reading of each name, for files that lie together."""
    every = [list(_readings(stem)) for stem in stems]
    # The roles of the names that are alike in all but the role.
    alike: dict[tuple[str, str], set[Claim]] = defaultdict(set)
    for name in (name for name in chain(*every) if name.word):
        alike[name.material, name.tail].add(name.claim)

    def is_plausible(name: ParsedName, rivals: list[ParsedName]) -> bool:
        """Whether another name differs only in its role, or no sure role follows in this one."""
        shared = name.material or name.tail.strip(digits)  # a_1 and b_1 are photos
        matched = bool(shared) and len(alike[name.material, name.tail]) > 1
        overruled = name.end > 0 and any(n.sure and name.end <= n.start < n.end for n in rivals)
        return matched or (not overruled and (name.alone or bool(name.material and name.word[1:])))

    every = [[name for name in readings if is_plausible(name, readings)] for readings in every]
    # For each possible material, the different words that follow it, and the roles they name.
    following: dict[str, set[str]] = defaultdict(set)
    roles: dict[str, set[str]] = defaultdict(set)
    for name in chain(*every):
        following[name.material].add(name.words[name.start] if name.end > 0 else name.word)
        roles[name.material].add(name.claim.role)
    # A complete material has colours and another map. Beside normals, a bare name is the colours.
    complete = {m for m, has in roles.items() if has - {""} > {"color"} or has >= {"", "normal"}}

    def likelihood(name: ParsedName) -> tuple[object, ...]:
        """A complete material first, then the most sharing of words, then the last role."""
        files, partners = len(following[name.material]), len(alike[name.material, name.tail])
        by_set = name.material in complete, name.material in complete and name.layer
        by_sharing = files, len(name.material) * (files > 1), partners * bool(name.word)
        by_position = partners > 1 and not name.joined, name.end, not name.joined, -name.start
        return by_set, by_sharing, by_position

    def likeliest(readings: list[ParsedName]) -> ParsedName:
        # No role is looked for inside the name of a complete material.
        least = max(map(len, readings[0].beginnings & complete), default=0)
        outside = [name for name in readings if len(name.material) >= least or name.layer]
        return max((n for n in outside if n.alone or n.material in complete), key=likelihood)

    parsed = list(map(likeliest, every))
    materials = {name.material for name in parsed if name.word and not name.preview}
    return [name if name.word else _with_ending(name, materials) for name in parsed]


def _with_ending(bare: ParsedName, materials: set[str]) -> ParsedName:
    """Note the words that are not the material's, as sample.png is no preview of sample_ao.png."""
    material = max(bare.beginnings & materials, key=len, default="")
    return replace(bare, after=tuple(word for word in bare.words if word not in material))


@lru_cache(256)
def read_name(stem: str) -> ParsedName:
    """For a lone file's stem, or the name that the user gave a map."""
    return read_names([stem])[0]
