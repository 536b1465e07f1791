"""Settling one picture's role: by the user's word, else by its name, else by its pixels.

`claim_of_map` and `claim_of_exemplar` weigh a name against the pixels. `settle` then works out what
each channel holds.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from texsynth_gl.errors import InputError, warn
from texsynth_gl.image.picture import Array, Picture, has_alpha, white
from texsynth_gl.material.premultiplied import straightened
from texsynth_gl.material.roles import (
    CHANNEL_NAMES,
    LIGHT,
    PACKINGS,
    SCALARS,
    Claim,
    Kind,
    MapPicture,
    kind_of,
)
from texsynth_gl.material.sets import content
from texsynth_gl.material.sets.names import ParsedName
from texsynth_gl.material.sets.overrides import advice, warn_of_doubt

AGREEMENT = 0.2  # of the slopes of a height and its normals; scans measure from 0.3 up
_GLTF = PACKINGS["orm"]


def fits(claim: Claim, pixels: Array, sure: bool = True) -> bool:
    """Whether the pixels look as a map of this role does. More is asked of a name not `sure`."""
    if claim.role == "normal":
        return content.could_be_normals(pixels)
    if claim.role == "packed":
        enough = pixels.shape[2] >= len(claim.packing) or (pixels.shape[2] == 3 and sure)
        return enough and (sure or not content.is_grey(pixels))
    # Unity and BC4 leave green and blue empty, and Blender's glTF all but one channel.
    return claim.role not in SCALARS or content.is_grey(pixels) or len(_live_rgb(pixels)) < 2


def _live_rgb(pixels: Array) -> list[int]:
    return [channel for channel in content.live_channels(pixels) if channel < 3]


def _pair(claim: Claim, pixels: Array) -> Claim:
    """Where the two quantities of a name such as MetalRough lie."""
    held, live = (claim.role, str(claim.alpha)), _live_rgb(pixels)
    in_alpha = claim.alpha == "gloss" or content.live_channels(pixels) == [0, 3]
    if (in_alpha and has_alpha(pixels)) or content.is_grey(pixels):
        return claim
    at = dict(zip(live if len(live) == 2 else [0, 1], held, strict=True))
    at = {1: "roughness", 2: "metallic"} if set(held) == set(_GLTF[1:]) else at
    return Claim("packed", tuple(at.get(channel, "data") for channel in range(3)))


def claim_of_map(picture: Picture, name: ParsedName, in_set: bool = False) -> Claim:
    """A map has the role that its name claims, unless its pixels refute the name."""
    pixels, claim = picture.pixels, name.claim
    if claim.role in SCALARS and claim.alpha:
        return _pair(claim, pixels)
    if len(name.word) == 1 and _is_a_bad_guess(picture, claim):
        return Claim("data")
    normals = claim.role == "normal" and content.holds_normals(pixels, named=True)
    if normals or (claim.role and fits(claim, pixels, name.sure)):
        return claim
    if content.holds_normals(pixels, beside=in_set or name.word == "bump"):
        return Claim("normal")
    if name.sure and name.word[1:] and claim.role in SCALARS:
        return claim  # a tinted roughness map is still one
    if name.sure and claim.role == "normal":
        problem = "is named as a normal map but doesn't hold tangent-space normals"
        fix = f"; {advice(picture.name, 'normal')} overrides that" * (pixels.shape[2] > 1)
        warn(f"{picture.name} {problem}, so it is taken as data{fix}")
    return Claim("id" if content.is_ids(pixels) else "data")


def _is_a_bad_guess(picture: Picture, claim: Claim) -> bool:
    """One letter has many meanings. A map that is nearly all black is more often a glow."""
    role, pixels = claim.role, picture.pixels
    if role not in ("opacity", "ao", "roughness", "gloss") or not fits(claim, pixels):
        return False
    black = content.black_share(pixels)
    if black > 0.85 or (role == "opacity" and not content.alpha_is_opacity(pixels[..., [0, 0]])):
        doubt = f"doesn't look like {role}, which its last letter may stand for"
        warn_of_doubt(picture.name, f"{doubt}, so it is taken as data; if it is", role)
        return True
    if black > 0.5:
        doubt = f"is taken as {role} by one letter, and is {black:.0%} black"
        warn_of_doubt(picture.name, f"{doubt}; if it is something else", "data")
    return False


def claim_of_exemplar(picture: Picture, name: ParsedName) -> Claim:
    """An exemplar is a photo, whatever its name, unless its pixels bear the name out."""
    pixels, role = picture.pixels, name.claim.role
    believed = content.holds_normals(pixels, True) if role == "normal" else fits(name.claim, pixels)
    if role == "data" or not name.sure:
        believed = role in (*SCALARS, "data") and len(name.word) > 1 and content.is_grey(pixels)
    if content.is_ids(pixels) if role == "id" else believed:
        return name.claim
    # Nobody keeps a grey photo in 16 bits or floats; terrain always is.
    terrain = pixels.itemsize > 1 and pixels.shape[2] == 1
    return Claim("normal" if content.are_normals(pixels) else "height" if terrain else "color")


def settle(
    picture: Picture,
    claim: Claim,
    alpha: str | None = None,
    *,
    by_user: bool = False,
    in_set: bool = False,
    colours: Picture | None = None,
    height: Array | None = None,
) -> MapPicture:
    """The picture as a map of the claimed role, with what each of its channels holds.

    `alpha` is the option of that name, and `by_user` says that the claim is the user's own.
    The material's `colours` and `height` help where the picture alone leaves doubt.
    """
    if picture.alpha == "extra" and claim.role != "packed" and not picture.pixels[..., -1].any():
        picture = replace(picture, pixels=picture.pixels[..., :-1].copy(), alpha="straight")
    if claim.role == "normal" and (decoded := content.decoded_normals(picture.pixels)):
        fix = f"{advice(picture.name, 'data')} keeps the numbers as they are"
        warn(f"the normals in {picture.name} were {decoded[1]}, which is undone; {fix}")
        picture = replace(picture, pixels=decoded[0])
    pixels, count, green_up = picture.pixels, picture.pixels.shape[2], True
    if count < {"normal": 2, "packed": 3}.get(claim.role, 1):
        raise InputError(f"{picture.name} has too few channels to be {claim.role}; check `roles`")
    role: Any = claim.role
    channels: Any = (role,) * (count - has_alpha(pixels))
    if role == "packed":
        channels = (*claim.packing, "data")[:count]
    elif role == "normal":
        channels, seen = content.read_normals(pixels)
        if seen is None and height is not None:
            agreement = content.slopes_beside(pixels, height)[1]
            seen = None if abs(agreement) < AGREEMENT else agreement > 0
        green_up = _green_is_up(picture, claim.green_up, seen, by_user)
    elif role in SCALARS and (own := _own_channel(picture, claim)) is not None:
        channels = ("unused",) * own + (role,) + ("unused",) * (len(channels) - own - 1)
    if len(channels) < count:
        channels = (*channels, _fourth_channel(picture, claim, alpha, by_user, colours))
    kind = Kind(
        role, channels, green_up, in_set, by_user or (alpha is not None and has_alpha(pixels))
    )
    return straightened(picture, kind, alpha)


def _own_channel(picture: Picture, claim: Claim) -> int | None:
    """The one channel that holds a quantity, or None if every channel holds it."""
    pixels, last, live = picture.pixels, picture.pixels.shape[2] - 1, _live_rgb(picture.pixels)
    if has_alpha(pixels) and not _is_opaque(pixels):
        blank = content.live_channels(pixels) == [last] and not claim.alpha
        if claim.role == "opacity" or (blank and claim.role != "metallic"):
            return last
    if last < 2 or claim.alpha or (len(live) != 1 and content.is_grey(pixels)):
        return None
    if not live:  # all is black or white, so the quantity is in the odd channel out
        level = pixels[0, 0, :3].astype(float)
        return int(np.abs(level - np.median(level)).argmax())
    if live[1:] and not content.is_tinted(pixels):
        own = _GLTF.index(claim.role) if claim.role in _GLTF else 0
        problem = f"holds several maps, and {claim.role} is read from {CHANNEL_NAMES[own]}"
        fix = advice(picture.name, f"data+data+{claim.role}")
        warn(f"{picture.name} {problem}; if that is wrong, list them, as in {fix}")
        return own
    return None if live[1:] else live[0]


def _is_opaque(pixels: Array) -> bool:
    return bool(pixels[..., -1].min() >= white(pixels.dtype))


def _green_is_up(picture: Picture, claimed: bool | None, seen: bool | None, by_user: bool) -> bool:
    """The convention that is `claimed` wins over the one `seen` in the pixels, or else OpenGL's."""
    if claimed is None and seen is None and content.leans_in_green(picture.pixels):
        doubt = f"nothing shows which way green points in {picture.name}, so it is taken as OpenGL"
        warn(f"{doubt}; if it isn't, give {advice(picture.name, 'normal-dx')}")
    elif claimed is not None and seen not in (None, claimed) and not by_user:
        named, other, word = ("OpenGL", "DirectX", "dx") if claimed else ("DirectX", "OpenGL", "gl")
        doubt = f"is named as {named} but its slopes look like {other}; if they are"
        warn_of_doubt(picture.name, doubt, f"normal-{word}")
    return seen is not False if claimed is None else claimed


def _fourth_channel(
    picture: Picture, claim: Claim, alpha: str | None, by_user: bool, colours: Picture | None
) -> str:
    """What alpha holds: by the user's word, else by the name, else by the pixels."""
    pixels, may_cover = picture.pixels, claim.role in (*LIGHT, "data")
    if alpha not in (None, "data") and may_cover and not (claim.alpha and by_user):
        return "opacity"
    if claim.alpha and (by_user or (alpha, claim.alpha) != ("data", "opacity")):
        return claim.alpha
    if _is_opaque(pixels):
        return "opacity" if may_cover and alpha is None else "unused"
    if alpha != "data" and picture.alpha != "extra":
        if claim.role == "color":
            if not pixels[..., -1].any():
                warn(f"{picture.name} is wholly transparent, so its alpha is taken as data")
            return "opacity" if content.alpha_is_opacity(pixels) else "data"
        cut_out = colours and (kind := kind_of(colours)) and kind.opacity
        shared = colours and cut_out and np.array_equal(pixels[..., -1], colours.pixels[..., -1])
        if shared or (claim.role != "metallic" and content.hides_nothing(pixels)):
            return "opacity"
    return "gloss" if claim.role == "metallic" else "data"  # where Unity keeps smoothness
