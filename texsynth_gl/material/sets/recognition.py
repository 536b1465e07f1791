"""Settling a picture's role: by the user's word, else by its name, else by its pixels."""

from dataclasses import replace
from typing import Any

import numpy as np

from texsynth_gl.base.picture import Array, Picture, has_alpha, white
from texsynth_gl.errors import InputError, warn
from texsynth_gl.files.pixels import as_opacity
from texsynth_gl.material.roles import CHANNEL_NAMES, LIGHT, SCALARS, Claim, Kind, Map
from texsynth_gl.material.sets import content
from texsynth_gl.material.sets.names import Label
from texsynth_gl.material.sets.overrides import advice

_GLTF = ("ao", "roughness", "metallic")
_BLACK_IS_EXTREME = ("opacity", "ao", "roughness", "gloss")


def normals_in(pixels: Array, named: bool = False, beside: bool = False) -> bool:
    """Less will do for a map that is `named` so, or that lies `beside` a material's others."""
    if content.could_be_normals(pixels) if named else content.are_normals(pixels):
        return True
    if not named and not beside:
        return False
    return content.face_up(pixels) or content.decoded_normals(pixels, named) is not None


def fits(claim: Claim, pixels: Array, sure: bool = True) -> bool:
    """Whether the pixels look as a map of this role does."""
    if claim.role == "normal":
        return content.could_be_normals(pixels)
    if claim.role == "packed":
        enough = pixels.shape[2] >= len(claim.packing) or (pixels.shape[2] == 3 and sure)
        return enough and (sure or not content.is_grey(pixels))
    if claim.role in SCALARS:
        # Unity and BC4 leave green and blue empty, and Blender's glTF all but one channel.
        return content.is_grey(pixels) or len({0, 1, 2} & {*content.live_channels(pixels)}) < 2
    return True


def _pair(claim: Claim, pixels: Array) -> Claim:
    """Where the two quantities of a name such as MetalRough lie."""
    held, live = (claim.role, str(claim.alpha)), content.live_channels(pixels)
    in_alpha = has_alpha(pixels) and (claim.alpha == "gloss" or live == [0, 3])
    if in_alpha or content.is_grey(pixels):
        return claim
    if set(held) == set(_GLTF[1:]):
        return Claim("packed", ("data", *_GLTF[1:]))
    places = live[:2] if len({0, 1, 2} & {*live}) == 2 else [0, 1]
    at = dict(zip(places, held, strict=True))
    return Claim("packed", tuple(at.get(channel, "data") for channel in range(3)))


def claim_of_map(picture: Picture, label: Label | None, in_set: bool = False) -> Claim:
    pixels = picture.pixels
    if label and (claim := label.claim):
        if claim.role in SCALARS and claim.alpha:
            return _pair(claim, pixels)
        if claim.role == "normal" and normals_in(pixels, named=True):
            return claim
        if len(label.word) == 1 and _is_a_bad_guess(picture, claim):
            return Claim("data")
        # A tinted roughness map is still one, but normals are turned, so they must be real.
        trusted = label.sure and len(label.word) > 1 and claim.role in SCALARS
        if fits(claim, pixels, label.sure) or (trusted and not normals_in(pixels, beside=in_set)):
            return claim
        if claim.role == "normal" and label.sure:
            fix = f"; {advice(picture.name, 'normal')} overrides that" * (pixels.shape[2] > 1)
            warn(
                f"{picture.name} is named as a normal map but doesn't hold tangent-space normals, "
                f"so it is taken as data{fix}"
            )
    if normals_in(pixels, beside=in_set or bool(label and label.word == "bump")):
        return Claim("normal")
    return Claim("id" if content.is_ids(pixels) else "data")


def _is_a_bad_guess(picture: Picture, claim: Claim) -> bool:
    """One letter has many meanings. A map that is nearly all black is more often a glow."""
    if claim.role not in _BLACK_IS_EXTREME or not fits(claim, picture.pixels):
        return False
    black = content.black_share(picture.pixels)
    soft = claim.role == "opacity" and not content.alpha_is_opacity(picture.pixels[..., [0, 0]])
    if black > 0.85 or soft:
        warn(
            f"{picture.name} doesn't look like {claim.role}, which its last letter may stand for, "
            f"so it is taken as data; if it is, give {advice(picture.name, claim.role)}"
        )
    elif black > 0.5:
        warn(
            f"{picture.name} is taken as {claim.role} by one letter, and is {black:.0%} black; "
            f"if it is something else, give {advice(picture.name, 'data')}"
        )
    return black > 0.85 or soft


def claim_of_exemplar(picture: Picture, label: Label) -> Claim:
    """An exemplar is a photo, whatever its name, unless its pixels bear the name out."""
    pixels, claim = picture.pixels, label.claim
    if claim and claim.role == "color" and label.sure:
        return claim
    if claim and claim.role == "id":
        claim = claim if content.is_ids(pixels) else None
    elif claim and (claim.role == "data" or not label.sure):
        named = claim.role in (*SCALARS, "data") and len(label.word) > 1
        claim = claim if named and content.is_grey(pixels) else None
    if claim and (fits(claim, pixels) or (claim.role == "normal" and normals_in(pixels, True))):
        return claim
    if content.are_normals(pixels):
        return Claim("normal")
    # Nobody keeps a grey photo in 16 bits or floats; terrain always is.
    return Claim("height" if pixels.itemsize > 1 and pixels.shape[2] == 1 else "color")


def settle(
    picture: Picture,
    claim: Claim,
    alpha: str | None = None,
    *,
    told: bool = False,
    in_set: bool = False,
    colours: Picture | None = None,
    height: Array | None = None,
) -> Map:
    """`alpha` is the option of that name, and `told` says that the claim is the user's own.

    The material's `colours` and `height` help where the picture alone leaves doubt.
    """
    if picture.alpha == "extra" and claim.role != "packed" and not picture.pixels[..., -1].any():
        picture = replace(picture, pixels=picture.pixels[..., :-1].copy(), alpha="straight")
    if claim.role == "normal" and (decoded := content.decoded_normals(picture.pixels)):
        warn(
            f"the normals in {picture.name} were {decoded[1]}, which is undone; "
            f"{advice(picture.name, 'data')} keeps the numbers as they are"
        )
        picture = replace(picture, pixels=decoded[0])
    pixels, green_up = picture.pixels, True
    count = pixels.shape[2]
    if count < {"normal": 2, "packed": 3}.get(claim.role, 1):
        raise InputError(f"{picture.name} has too few channels to be {claim.role}; check `roles`")
    channels: Any = (claim.role,) * (count - has_alpha(pixels))
    if claim.role == "packed":
        channels = (*claim.packing, "data")[:count]
    elif claim.role == "normal":
        channels, seen = content.read_normals(pixels)
        if seen is None and height is not None:
            agreement = content.slopes_beside(pixels, height)[1]
            seen = None if abs(agreement) < 0.2 else agreement > 0
        green_up = _convention(picture, claim.green_up, seen, told)
    elif claim.role in SCALARS and (own := _own_channel(picture, claim)) is not None:
        channels = ("unused",) * own + (claim.role,) + ("unused",) * (len(channels) - own - 1)
    if len(channels) < count:
        channels = (*channels, _fourth(picture, claim, alpha, told, colours))
    role: Any = claim.role
    kind = Kind(role, channels, green_up, in_set, told or (alpha is not None and has_alpha(pixels)))
    if kind.opacity and picture.alpha == "premultiplied":
        picture = as_opacity(picture)
    return Map.of(replace(picture, alpha="straight"), kind)


def _own_channel(picture: Picture, claim: Claim) -> int | None:
    """The one channel that holds a quantity, unless it is all of them."""
    pixels, last = picture.pixels, picture.pixels.shape[2] - 1
    if has_alpha(pixels) and not _is_solid(pixels):
        blank = content.live_channels(pixels) == [last] and not claim.alpha
        if claim.role == "opacity" or (blank and claim.role != "metallic"):
            return last
    live = [channel for channel in content.live_channels(pixels) if channel < 3]
    if last < 2 or claim.alpha or (len(live) != 1 and content.is_grey(pixels)):
        return None
    if not live:  # all is black or white, so it is the odd one out
        level = pixels[0, 0, :3].astype(float)
        return int(np.abs(level - np.median(level)).argmax())
    if live[1:] and not content.is_tinted(pixels):
        own = _GLTF.index(claim.role) if claim.role in _GLTF else 0
        fix = advice(picture.name, f"data+data+{claim.role}")
        warn(
            f"{picture.name} holds several maps, and {claim.role} is read from "
            f"{CHANNEL_NAMES[own]}; if that is wrong, list them, as in {fix}"
        )
        return own
    return None if live[1:] else live[0]


def _is_solid(pixels: Array) -> bool:
    return bool(pixels[..., -1].min() >= white(pixels.dtype))


def _convention(picture: Picture, claimed: bool | None, seen: bool | None, told: bool) -> bool:
    if claimed is None and seen is None and content.leans_in_green(picture.pixels):
        warn(
            f"nothing shows which way green points in {picture.name}, so it is taken as OpenGL; "
            f"if it isn't, give {advice(picture.name, 'normal-dx')}"
        )
    elif claimed is not None and seen not in (None, claimed) and not told:
        named, other, word = ("OpenGL", "DirectX", "dx") if claimed else ("DirectX", "OpenGL", "gl")
        warn(
            f"{picture.name} is named as {named} but its slopes look like {other}; "
            f"if they are, give {advice(picture.name, f'normal-{word}')}"
        )
    return next(answer for answer in (claimed, seen, True) if answer is not None)


def _fourth(
    picture: Picture, claim: Claim, alpha: str | None, told: bool, colours: Picture | None
) -> str:
    pixels = picture.pixels
    if claim.alpha and told:
        return claim.alpha
    if alpha == "opacity" and claim.role in (*LIGHT, "data"):
        return "opacity"
    if claim.alpha and (alpha, claim.alpha) != ("data", "opacity"):
        return claim.alpha
    if _is_solid(pixels):
        return "opacity" if claim.role in (*LIGHT, "data") and alpha is None else "unused"
    if alpha != "data" and picture.alpha != "extra":
        if claim.role == "color":
            if not pixels[..., -1].any():
                warn(f"{picture.name} is wholly transparent, so its alpha is taken as data")
            return "opacity" if content.alpha_is_opacity(pixels) else "data"
        if _shares_cut_out(pixels, colours):
            return "opacity"
        if claim.role != "metallic" and content.hides_nothing(pixels):
            return "opacity"
    return "gloss" if claim.role == "metallic" else "data"  # where Unity keeps smoothness


def _shares_cut_out(pixels: Array, colours: Picture | None) -> bool:
    if not isinstance(colours, Map) or not colours.kind or not colours.kind.opacity:
        return False
    return np.array_equal(pixels[..., -1], colours.pixels[..., -1])
