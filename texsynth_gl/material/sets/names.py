"""What a file's name says: which material it belongs to, and which of its maps it is."""

import re
from typing import NamedTuple

from texsynth_gl.material.roles import Claim, parse_role

# For each role, the words that mean it anywhere in a name, then those that are also ordinary
# words or initials and so count only at its end. Of two files, the earlier word's is preferred.
_VOCABULARY = {
    "color": (
        "basecolor basecolour albedo basemap color colour diffuse maintex",
        "diff col alb dif base bc d c b",
    ),
    "color+opacity": ("albedotransparency basecoloropacity basecoloralpha", "bca bco"),
    "color+height": ("albedoheight basecolorheight colorheight", "bch"),
    "color+gloss": ("albedosmoothness", ""),
    "color+roughness": ("albedoroughness", "bcr"),
    "normal-gl": ("normalgl normalopengl normalogl norgl nrmgl glnormal openglnormal", ""),
    "normal": ("normal normals", "nor nrm norm nrml nml nm n"),
    "normal-dx": ("normaldx normaldirectx nordx nrmdx dxnormal directxnormal", ""),
    "normal+height": ("normalheight", "nh"),
    "height": ("height displacement heightfield", "disp displace parallax dp h bump"),
    "roughness": ("roughness", "rough rgh r"),
    "gloss": ("glossiness smoothness", "gloss g"),
    "metallic": ("metallic metalness metallness metalic", "metal mtl met mt m"),
    "ao": ("ambientocclusion mixedao ao occlusion", "occ o"),
    "opacity": ("opacity alphamasked", "alpha transparency cutout op a"),
    "emission": ("emission emissive emissioncolor emissivecolor", "emit glow e"),
    "id": ("materialid matid colorid objectid", "id ids"),
    "orm": ("orm occlusionroughnessmetallic", "arm aorm"),
    "orm+height": ("ormh", ""),
    "mask": ("maskmap", "mask mads mods"),
    "roughness+metallic+ao": ("rma rmao", ""),
    "metallic+roughness+ao": ("mra mrao", "mro"),
    "ao+roughness+height": ("ordp", "ord"),
    "height+roughness+unused": ("dpr", ""),
    "data+roughness+metallic": ("metallicroughness roughnessmetallic", "mr"),
    "metallic+gloss": ("metallicsmoothness metallicgloss", ""),
    "data+gloss": ("specularsmoothness specgloss specularglossiness", ""),
    "data": (
        "specular specularlevel specularcolor cavity curvature translucency thickness subsurface "
        "subsurfacecolor scattering scatteringcolor transmission anisotropy bentnormal "
        "normalbump normalobject objectnormal worldnormal worldspacenormal worldspacenormals "
        "coatnormal coatroughness clearcoatnormal clearcoatroughness sheencolor roughao",
        "spec refl reflection fuzz sheen sss translucent position flow s",
    ),
}
_WORDS = {
    word: (parse_role(role), not weak, rank)
    for role, lists in _VOCABULARY.items()
    for weak, words in enumerate(lists)
    for rank, word in enumerate(words.split(), 100 * weak)
}
_RUN_ON = re.compile(r"(.+?)(albedo|basecolor|diffuse|normal|roughness|displacement|metallic)")
_BREAKS = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z0-9])(?=[A-Z][a-z])")
_RESOLUTION = re.compile(r"(\d{1,2})k|(256|512|1024|2048|4096|8192)(?:x\d+|px)?")
_NOISE = re.compile(r"jpe?g|png|exr|tiff?|tga|(8|16|32)bits?|lod\d|var\d|map|srgb|linear|raw|ue")
_PREVIEWS = {"preview", "previews", "thumb", "thumbs", "thumbnail", "thumbnails", "screenshot"}
_SHOWCASES = re.compile(r"sphere|cube|ball|flat|render|sample|icon|popup|mip\d+")
# Poliigon ends every name with the workflow, which would pass for a role.
_WORKFLOW = re.compile(
    r"(_(?:COL|NRM|DISP|BUMP|AO|ROUGHNESS|METALNESS|GLOSS|REFL|VAR)\d*_\d+K)_(METALNESS|SPECULAR)$",
    re.IGNORECASE,
)


class Label(NamedTuple):
    """`stem` is the name's other words, and `family` those that stay across sizes and formats.

    `prefix` is the part of that before the role.
    Unless it is `sure`, the `word` may be no role at all, as in rusty_metal.jpg.
    """

    claim: Claim | None
    word: str
    sure: bool
    rank: int
    stem: tuple[str, ...]
    family: str
    prefix: str
    resolution: int
    preview: bool


def words_of(text: str) -> list[str]:
    return [word.casefold() for word in _BREAKS.split(text) if word]


def _is_noise(word: str) -> bool:
    return bool(_RESOLUTION.fullmatch(word) or _NOISE.fullmatch(word))


def family_of(words: list[str] | tuple[str, ...]) -> str:
    return "".join(word for word in words if not _is_noise(word))


def resolution_of(words: list[str]) -> int:
    sizes = filter(None, map(_RESOLUTION.fullmatch, words))
    return max((int(size[2] or 0) or 1024 * int(size[1]) for size in sizes), default=0)


def is_preview(words: list[str] | tuple[str, ...]) -> bool:
    return any(word.rstrip("0123456789") in _PREVIEWS for word in words)


def _known(text: str) -> str | None:
    """The word of the vocabulary, without a depth, a variant's number or "map" after it."""
    if text in _WORDS:
        return text
    bare = re.sub(r"(map|16|32|\d)$", "", text)
    return bare if len(bare) > 1 and bare in _WORDS else None


def _last_role(words: list[str]) -> tuple[str, int, int] | None:
    """The last role named, and where its words start and end. Longer phrases come first."""
    for end in range(len(words), 0, -1):
        final = all(_is_noise(word) or word.isdecimal() for word in words[end:])
        for start in range(max(0, end - 3), end):
            word = _known("".join(words[start:end]))
            # Initials are never run together: wall_b_c is not wall_bc.
            if word is None or (end - start > 1 and len(words[start]) == 1):
                continue
            if _WORDS[word][1] or (final and (start or len(word) > 1)):
                return word, start, end
    return None


def read_name(name: str) -> Label:
    """`name` is a file's stem, or a map's name."""
    words = words_of(_WORKFLOW.sub(r"\1", name))
    if words and not _last_role(words) and (parts := _RUN_ON.fullmatch(words[-1])):
        words[-1:] = parts.groups()
    word, start, end = _last_role(words) or ("", len(words), len(words))
    claim, sure, rank = _WORDS.get(word, (None, False, 0))
    stem = (*words[:start], *words[end:])
    unreal = words[:1] == ["t"]
    # After the role, since a material may well be called sphere_tiles or preview_wall.
    tail = words[end:] if claim else words
    ending = [word for word in tail if not _is_noise(word)][-1:]
    preview = is_preview(tail) or any(map(_SHOWCASES.fullmatch, ending))
    sure = sure or (unreal and claim is not None)
    return Label(
        claim,
        word,
        sure,
        rank,
        stem,
        family_of(stem),
        family_of(words[:start]),
        resolution_of(words),
        preview,
    )
