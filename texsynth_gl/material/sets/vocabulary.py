"""The words that name a map, alone or run together."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from texsynth_gl.material.roles import SCALARS, Claim, parse_role

# For each role, the words that mean it anywhere in a name. After the bar come those that are also
# everyday words or initials, which the pixels must bear out. The earlier word's file is preferred.
_ENGLISH = {
    "color": "basecolor basecolour albedo basemap color colour diffuse maintex "
    "| diff col alb dif base bc d c b",
    "color+opacity": "albedotransparency basecoloropacity basecoloralpha",
    "color+height": "albedoheight basecolorheight colorheight",
    "normal": "normal normals | nor nrm norm nrml nml nm n",
    "height": "height displacement heightfield | disp displace parallax dp hgt ht h bump",
    "depth": "| depth",
    "roughness": "roughness | rough rgh r",
    "gloss": "glossiness smoothness | gloss smooth gls g",
    "metallic": "metallic metalness metallness metalic | metal mtl met mt m",
    "ao": "ambientocclusion mixedao ao occlusion | occ o",
    "opacity": "opacity alphamasked | alpha transparency cutout op a",
    "emission": "emission emissive emissioncolor emissivecolor | emit glow e",
    "id": "materialid matid colorid objectid | id ids",
    "orm": "orm occlusionroughnessmetallic | arm aorm",
    "orm+height": "ormh",
    "mask": "maskmap | mask mads mods",
    "roughness+metallic+ao": "rma rmao",
    "metallic+roughness+ao": "mra mrao",
    "ao+roughness+height": "ordp",
    "height+roughness+unused": "dpr",
    "data+roughness+metallic": "metallicroughness roughnessmetallic | mr",
    "metallic+gloss": "metallicsmoothness metallicgloss",
    "data+gloss": "specularsmoothness specgloss specularglossiness",
    "data": "specular specularlevel cavity curvature translucency thickness subsurface scattering "
    "transmission anisotropy bentnormal normalbump normalobject objectnormal worldnormal "
    "worldspacenormal worldspacenormals "
    "| spec refl reflection fuzz sheen sss translucent position flow s",
}
# Words of other languages count as everyday words.
_TRANSLATIONS = {
    "color": "farbe couleur colore cor kleur kolor difuso diffus цвет "
    "颜色 基础色 漫反射 カラー 색상",
    "normal": "normale normalen normales нормаль нормали 法线 法線 노멀",
    "height": "höhe hoehe hauteur altura altezza hoogte высота 高度 置换 高さ 높이",
    "roughness": "rauheit rauigkeit rugosité rugosidad rugosidade rugosità ruwheid шероховатость "
    "粗糙度 粗さ ラフネス 거칠기",
    "gloss": "glanz brillance brillo 光泽度",
    "metallic": "metall metallisch métallique metálico metallico металл 金属度 金属",
    "ao": "verdeckung oclusión oclusão occlusione окклюзия 环境光遮蔽",
    "opacity": "deckkraft opacité opacidad opacidade opacità 不透明度",
    "emission": "émissif 自发光",
}
# What comes before a role to say that it is another layer's, as in Coat_Roughness.
_LAYER = "(?:(?:clear)?coat|sheen|fuzz|specular|subsurface|sss|scattering|transmission|detail)(..+)"
_CONVENTION = re.compile(r"(opengl|ogl|gl|directx|dx)?(.+?)(opengl|ogl|gl|directx|dx)?")
_INITIALS = {"o": "ao", "a": "ao", "r": "roughness", "g": "gloss", "s": "gloss", "m": "metallic"}
_INITIALS |= {"h": "height", "d": "height", "e": "data"}
_LONGEST = 48  # letters in the name of a role
NO_CLAIM = Claim("")


@dataclass(frozen=True)
class RoleWord:
    """What a word or a phrase says of a map. Unless the word is `sure`, it may be no role at all.

    Of two files for one role, the lower `rank` is taken. A `layer` is a map of a coat or the like,
    and not of the surface itself. A `joined` word is several roles or initials in a row.
    """

    claim: Claim = NO_CLAIM
    sure: bool = False
    rank: int = 200
    layer: bool = False
    joined: bool = False


def without_accents(text: str) -> str:
    """Each system stores accents in its own way, so names are compared without them."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return unicodedata.normalize("NFC", "".join(letters))


_WORDS = {
    word: RoleWord(parse_role(role), not weak, rank)
    for role, english in _ENGLISH.items()
    for weak, words in enumerate(f"{english} {_TRANSLATIONS.get(role, '')}".split("|"))
    for rank, word in enumerate(without_accents(words).split(), 100 * weak)
}


def _word(text: str) -> RoleWord | None:
    """One role, perhaps with "map" or a depth after it, or with its convention for normals."""
    bare = re.sub(r"(?<=..)(map|karte|贴图|マップ|16|32)$", "", text)
    if found := _WORDS.get(text) or _WORDS.get(bare):
        return found
    parts = _CONVENTION.fullmatch(bare)
    found = _word(parts[2]) if parts and (convention := parts[1] or parts[3]) else None
    if parts and found and found.claim.role == "normal":
        claim = found.claim._replace(green_up=convention.endswith("gl"))
        return RoleWord(claim, len(parts[2]) > 1, found.rank)
    return None


def _in_a_row(text: str, most: int = 4) -> list[RoleWord] | None:
    """The text as up to `most` roles with nothing between them, if it can be read so."""
    for cut in range(len(text), 1, -1) if most else ():
        first = _word(text[:cut])
        # MetallicRoughness alone is glTF's layout, but not as part of a longer list.
        if first and first.claim.packing[:1] != ("data",):
            rest = _in_a_row(text[cut:], most - 1) if text[cut:] else []
            if rest is not None:
                return [first, *rest]
    return None


def _joined(parts: list[RoleWord]) -> Claim | None:
    """Roles in a row name the channels in order: OcclusionRoughMetal, alb_ht, diffspec."""
    first, *rest = claims = [part.claim for part in parts]
    masked = first.role in (*SCALARS, "emission") and rest == [_WORDS["mask"].claim]
    if masked or all(claim.role == first.role != "packed" for claim in rest):
        return first  # OpacityMask and DiffuseColor name one role each
    roles = (role for claim in claims for role in claim.packing or (claim.role, claim.alpha))
    held = [role.replace("emission", "data") for role in roles if role]
    if len(held) > 4 or not {*held[1:]} <= {*SCALARS, "data"}:
        return None
    if first.role in ("color", "normal") or len(held) == 2:
        return first._replace(alpha=held[-1]) if len(set(held)) == len(held) else None
    return _packed(tuple(held)) if held[0] in (*SCALARS, "data") else None


def _initials(text: str) -> Claim | None:
    """MRO, MER, B-O and the like. Ordinary words seldom spell three different quantities."""
    letters = text.replace("ao", "o").replace("dp", "d")
    if pair := re.fullmatch("(bc|[bcdn])([oarghsm])", letters):
        # Colours keep opacity in their alpha, and never occlusion.
        alpha = "opacity" if pair[2] in "oa" and pair[1] != "n" else _INITIALS[pair[2]]
        return _WORDS[pair[1]].claim._replace(alpha=alpha)
    # So many words have an e that it is emission only at the end, or beside metal and roughness.
    if not re.fullmatch("[oargsmhd]{3}[oargsmhde]?|(?=.*m)(?=.*r)[oargsmhde]{3,4}", letters):
        return None
    # Beside roughness s is specular or subsurface, and beside occlusion a is alpha.
    other = {"s": "data"} if "r" in letters else {}
    other |= {"a": "opacity"} if "o" in letters else {}
    held = tuple((_INITIALS | other)[letter] for letter in letters)
    return _packed(held) if len(set(letters)) == len(letters) else None


def _packed(held: tuple[str, ...]) -> Claim | None:
    """Channels in this order, unless a quantity would be there twice."""
    known = [role.replace("gloss", "roughness") for role in held if role != "data"]
    # A fourth channel is data anyway, and the file may lack it.
    channels = held[:3] if held[3:] == ("data",) else held
    return Claim("packed", channels) if len(set(known)) == len(known) > 1 else None


@lru_cache(4096)
def meaning_of(text: str) -> RoleWord | None:
    """The role that `text` names, if any. The text is in lower case, with no marks or spaces."""
    if len(text) > _LONGEST:
        return None
    if found := _word(text):
        return found
    if (layered := re.fullmatch(_LAYER, text)) and (found := _word(layered[1])):
        held = found.claim if found.claim.role == "normal" else Claim("data")
        return RoleWord(held, found.sure, layer=True)
    if (parts := _in_a_row(text)) and (joined := _joined(parts)):
        return RoleWord(joined, any(part.sure for part in parts), joined=True)
    return RoleWord(claim, joined=True) if (claim := _initials(text)) else None
