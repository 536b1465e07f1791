"""Undoing premultiplied alpha, which would otherwise draw a dark ring round each edge.

EXR and TIFF say when colours are premultiplied. PNG forbids it, but atlas packers and renderers do
it anyway, so the pixels are tested too.
"""

from dataclasses import replace

import numpy as np

from texsynth_gl.errors import warn
from texsynth_gl.files.pixels import as_opacity
from texsynth_gl.image.picture import Array, Picture, from_unit, to_linear, to_srgb, to_unit
from texsynth_gl.material.roles import LIGHT, Division, Kind, MapPicture, kind_of

_ROUNDING = 2 / 255
_SAMPLES = 512  # along each side


def straightened(picture: Picture, kind: Kind, alpha: str | None) -> MapPicture:
    """The picture as a map of this kind, with colours that are not multiplied by its opacity.

    `alpha` is the option of that name. It overrules the file, which overrules the pixels.
    """
    earlier, result = kind_of(picture), MapPicture.of(replace(picture, alpha="straight"), kind)
    if not kind.opacity or alpha == "straight":
        if not result.divided:
            return result
        return replace(result, pixels=_scaled(result.pixels, 1, result.divided), divided=None)
    if picture.alpha == "premultiplied":
        return replace(result, pixels=as_opacity(picture).pixels, divided="values")
    declared = alpha == "premultiplied" and kind.role in LIGHT
    if result.divided or (earlier and earlier.opacity and not declared):
        return result
    division = _division(picture.pixels) or ("values" if declared else None)
    if not division:
        return result
    if not declared:
        warn(
            f"the colours of {picture.name} fade with its alpha, so they are taken as "
            "premultiplied; if they are meant to fade, give `alpha` straight"
        )
    return replace(result, pixels=_scaled(result.pixels, -1, division), divided=division)


def _division(pixels: Array) -> Division | None:
    """Whether the pixels were premultiplied as stored values or as linear light; else None.

    In a premultiplied picture no colour is brighter than its alpha, and dividing by alpha brings
    the faint pixels much nearer to the brightness of the solid ones. A shadow passes only the first
    test.
    """
    sample = to_unit(pixels[:: -(-len(pixels) // _SAMPLES), :: -(-pixels.shape[1] // _SAMPLES)])
    alpha, brightest = sample[..., -1], sample[..., :-1].max(2)
    solid = alpha > alpha.max() / 2
    faint = ~solid & (alpha > 0)
    if not faint.any():
        return None
    division: Division
    for division, values in ("values", brightest), ("light", to_linear(brightest)):
        if (values <= alpha + _ROUNDING).all():
            stored = abs(values[faint].mean() - values[solid].mean())
            edge, core = (values[part].sum() / alpha[part].sum() for part in (faint, solid))
            if abs(edge - core) < stored / 2:
                return division
    return None


def _scaled(pixels: Array, power: int, division: Division) -> Array:
    """The pixels with their colours times alpha to this `power`. Clear pixels are left alone."""
    values = to_unit(pixels)
    colours, alpha = values[..., :-1], values[..., -1:]
    factor = np.where(alpha > np.finfo(np.float16).tiny, alpha, 1) ** power
    colours[:] = to_srgb(to_linear(colours) * factor) if division == "light" else colours * factor
    return from_unit(values, pixels.dtype)
