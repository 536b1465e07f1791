"""Settling a picture's role: by the user's word, else by its name, else by its pixels."""

from dataclasses import replace
from typing import Any

import numpy as np

from texsynth_gl.base.picture import Array, Picture, has_alpha, white
from texsynth_gl.errors import InputError, warn
from texsynth_gl.files.pixels import as_opacity
from texsynth_gl.material.roles import LIGHT, SCALARS, Claim, Kind, Map
from texsynth_gl.material.sets import content
from texsynth_gl.material.sets.names import Label


def fits(claim: Claim, pixels: Array, sure: bool = True) -> bool:
    """Whether the pixels look as a map of this role does."""
    if claim.role == "normal":
        return content.could_be_normals(pixels)
    if claim.role == "packed":
        enough = pixels.shape[2] >= len(claim.packing) or (pixels.shape[2] == 3 and sure)
        return enough and (sure or not content.is_grey(pixels))
    if claim.role in SCALARS:
        # Unity and BC4 leave green and blue empty.
        return content.is_grey(pixels) or not pixels[::8, ::8, 1:3].any()
    return True


def claim_of_map(picture: Picture, label: Label | None) -> Claim:
    pixels = picture.pixels
    if label and label.claim:
        # A tinted roughness map is still one, but normals are turned, so they must be real.
        trusted = label.sure and len(label.word) > 1 and label.claim.role in SCALARS
        if fits(label.claim, pixels, label.sure) or (trusted and not content.are_normals(pixels)):
            return label.claim
        if label.claim.role == "normal" and label.sure:
            warn(
                f"{picture.name} is named as a normal map but doesn't hold tangent-space normals, "
                "so it is taken as data; `roles` overrides that"
            )
    if content.are_normals(pixels):
        return Claim("normal")
    return Claim("id" if content.is_ids(pixels) else "data")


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
    if claim and fits(claim, pixels):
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
            seen = content.green_is_up_beside(pixels, height)
        green_up = _convention(picture, claim.green_up, seen, told)
    elif claim.role == "opacity" and has_alpha(pixels) and not _is_solid(pixels):
        channels = (*("unused",) * (count - 1), "opacity")
    if len(channels) < count:
        channels = (*channels, _fourth(picture, claim, alpha, told, colours))
    role: Any = claim.role
    kind = Kind(role, channels, green_up, in_set, told or (alpha is not None and has_alpha(pixels)))
    if kind.opacity and picture.alpha == "premultiplied":
        picture = as_opacity(picture)
    return Map.of(replace(picture, alpha="straight"), kind)


def _is_solid(pixels: Array) -> bool:
    return bool(pixels[..., -1].min() >= white(pixels.dtype))


def _convention(picture: Picture, claimed: bool | None, seen: bool | None, told: bool) -> bool:
    if claimed is None and seen is None and content.leans_in_green(picture.pixels):
        warn(
            f"nothing shows which way green points in {picture.name}, so it is taken as OpenGL; "
            "if it isn't, give it normal-dx in `roles`"
        )
    elif claimed is not None and seen not in (None, claimed) and not told:
        named, other, word = ("OpenGL", "DirectX", "dx") if claimed else ("DirectX", "OpenGL", "gl")
        warn(
            f"{picture.name} is named as {named} but its slopes look like {other}; "
            f"if they are, give it normal-{word} in `roles`"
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
