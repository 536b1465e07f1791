"""The words that name a map, alone or run together."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from texsynth_gl.material.roles import SCALARS, Claim, parse_role

# For each role, the words that mean it anywhere in a name, then those that are also ordinary
# words or initials, which the pixels must bear out. Of two files, the earlier word's is preferred.
_VOCABULARY = {
    "color": (
        "basecolor basecolour albedo basemap color colour diffuse maintex",
        "diff col alb dif base bc d c b farbe couleur colore cor kleur kolor difuso diffus "
        "цвет 颜色 基础色 漫反射 カラー 색상",
    ),
    "color+opacity": ("albedotransparency basecoloropacity basecoloralpha", "bca bco"),
    "color+height": ("albedoheight basecolorheight colorheight", "bch"),
    "color+gloss": ("albedosmoothness", ""),
    "color+roughness": ("albedoroughness", "bcr"),
    "normal": (
        "normal normals",
        "nor nrm norm nrml nml nm n normale normalen normales нормаль нормали 法线 法線 노멀",
    ),
    "normal+height": ("normalheight", "nh"),
    "height": (
        "height displacement heightfield",
        "disp displace parallax dp hgt ht h bump höhe hoehe hauteur altura altezza hoogte "
        "высота 高度 置换 高さ 높이",
    ),
    "depth": ("", "depth"),
    "roughness": (
        "roughness",
        "rough rgh r rauheit rauigkeit rugosité rugosidad rugosidade rugosità ruwheid "
        "шероховатость 粗糙度 粗さ ラフネス 거칠기",
    ),
    "gloss": ("glossiness smoothness", "gloss smooth gls g glanz brillance brillo 光泽度"),
    "metallic": (
        "metallic metalness metallness metalic",
        "metal mtl met mt m metall metallisch métallique metálico metallico металл 金属度 金属",
    ),
    "ao": (
        "ambientocclusion mixedao ao occlusion",
        "occ o verdeckung oclusión oclusão occlusione окклюзия 环境光遮蔽",
    ),
    "opacity": (
        "opacity alphamasked",
        "alpha transparency cutout op a deckkraft opacité opacidad opacidade opacità 不透明度",
    ),
    "emission": ("emission emissive emissioncolor emissivecolor", "emit glow e émissif 自发光"),
    "id": ("materialid matid colorid objectid", "id ids"),
    "orm": ("orm occlusionroughnessmetallic", "arm aorm"),
    "orm+height": ("ormh", ""),
    "mask": ("maskmap", "mask mads mods"),
    "roughness+metallic+ao": ("rma rmao", ""),
    "metallic+roughness+ao": ("mra mrao", ""),
    "ao+roughness+height": ("ordp", ""),
    "height+roughness+unused": ("dpr", ""),
    "data+roughness+metallic": ("metallicroughness roughnessmetallic", "mr"),
    "metallic+gloss": ("metallicsmoothness metallicgloss", ""),
    "data+gloss": ("specularsmoothness specgloss specularglossiness", ""),
    "data": (
        "specular specularlevel cavity curvature translucency thickness subsurface scattering "
        "transmission anisotropy bentnormal normalbump normalobject objectnormal worldnormal "
        "worldspacenormal worldspacenormals",
        "spec refl reflection fuzz sheen sss translucent position flow s",
    ),
}
# What comes before a role to say that it is another layer's, as in Coat_Roughness.
_LAYER = re.compile(
    "(?:(?:clear)?coat|sheen|fuzz|specular|subsurface|sss|scattering|transmission|detail)(.+)"
)
_CONVENTION = re.compile(r"(opengl|ogl|gl|directx|dx)?(.+?)(opengl|ogl|gl|directx|dx)?")
_INITIALS = {"o": "ao", "a": "ao", "r": "roughness", "g": "gloss", "s": "gloss", "m": "metallic"}
_INITIALS |= {"h": "height", "d": "height", "e": "data"}
_LONGEST = 48


class Meaning(NamedTuple):
    """What a word or a phrase says of a map. Unless it is `sure`, it may be no role at all.

    A `joined` one is several roles in a row, and a `layer` is no map of the surface itself.
    """

    claim: Claim
    sure: bool
    rank: int = 200
    joined: bool = False
    layer: bool = False


def plain(text: str) -> str:
    """Without accents, which each system stores in its own way."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return unicodedata.normalize("NFC", "".join(letters))


_WORDS = {
    word: Meaning(parse_role(role), not weak, rank)
    for role, lists in _VOCABULARY.items()
    for weak, words in enumerate(lists)
    for rank, word in enumerate(plain(words).split(), 100 * weak)
}


def _word(text: str) -> Meaning | None:
    """One role, perhaps with "map" or a depth after it, or with its convention for normals."""
    bare = re.sub(r"(?<=..)(map|karte|贴图|マップ|16|32)$", "", text)
    if found := _WORDS.get(text) or _WORDS.get(bare):
        return found
    parts = _CONVENTION.fullmatch(bare)
    if parts and (way := parts[1] or parts[3]) and (found := _word(parts[2])):
        green_up = way.endswith("gl")
        if found.claim.role == "normal":
            return Meaning(found.claim._replace(green_up=green_up), len(parts[2]) > 1, found.rank)
    return None


def _in_a_row(text: str, most: int = 4) -> list[Meaning] | None:
    for cut in range(len(text), 1, -1) if most else ():
        first = _word(text[:cut])
        # MetallicRoughness alone is glTF's layout, but not as part of a longer list.
        if first and first.claim.packing[:1] != ("data",):
            rest = _in_a_row(text[cut:], most - 1) if text[cut:] else []
            if rest is not None:
                return [first, *rest]
    return None


def _joined(parts: list[Meaning]) -> Claim | None:
    """Roles in a row name the channels in order: OcclusionRoughMetal, alb_ht, diffspec."""
    first, *rest = claims = [part.claim for part in parts]
    if all(claim.role == first.role != "packed" for claim in rest):
        return first  # DiffuseColor
    if first.role in (*SCALARS, "emission") and rest == [_WORDS["mask"].claim]:
        return first  # OpacityMask
    held = [
        "data" if role == "emission" else role
        for claim in claims
        for role in (claim.packing or (claim.role, claim.alpha))
        if role
    ]
    if len(set(held)) < len(held) or len(held) > 4 or not {*held[1:]} <= {*SCALARS, "data"}:
        return None
    if first.role in ("color", "normal") or len(held) == 2:
        return first._replace(alpha=held[-1])
    return Claim("packed", tuple(held)) if held[0] in (*SCALARS, "data") else None


def _initials(text: str) -> Claim | None:
    """MRO, ARD, RMAH and the like. Ordinary words seldom spell three different quantities."""
    letters = text.replace("ao", "o").replace("dp", "d")
    if len(letters) not in (3, 4) or not set(letters) <= set(_INITIALS) or "e" in letters[:3]:
        return None
    # Beside roughness s is specular, and beside occlusion a is alpha.
    other = {"s": "data"} if "r" in letters else {}
    other |= {"a": "opacity"} if "o" in letters else {}
    held = tuple((_INITIALS | other)[letter] for letter in letters)
    distinct = len(set(held)) == len(held) and len({"roughness", "gloss"} & set(held)) < 2
    return Claim("packed", held) if distinct else None


@lru_cache(4096)
def meaning_of(text: str) -> Meaning | None:
    """`text` is in lower case, with nothing between its words."""
    if len(text) > _LONGEST:
        return None
    if found := _word(text):
        return found
    if (layered := _LAYER.fullmatch(text)) and layered[1][1:] and (found := _word(layered[1])):
        claim = found.claim if found.claim.role == "normal" else Claim("data")
        return Meaning(claim, found.sure, layer=True)
    if (parts := _in_a_row(text)) and (joined := _joined(parts)):
        return Meaning(joined, any(part.sure for part in parts), joined=True)
    packed = _initials(text)
    return packed and Meaning(packed, False)
