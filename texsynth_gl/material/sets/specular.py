"""Metals in the specular/gloss workflow, whose colour is in the specular map and not the diffuse.

The conversion is that of Khronos's KHR_materials_pbrSpecularGlossiness.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from texsynth_gl.base.filters import stretch
from texsynth_gl.base.picture import Array, from_unit, has_alpha, to_linear, to_srgb, to_unit
from texsynth_gl.errors import warn
from texsynth_gl.material.colours import colour_part
from texsynth_gl.material.roles import Kind, Map, find_scalar
from texsynth_gl.material.sets.mixing import Maps, kinds_of
from texsynth_gl.material.sets.overrides import advice

_DIELECTRIC = 0.04  # the share of light that anything but a metal reflects
_BRIGHT, _BLACK = 0.25, 0.03  # in linear light


def _light(picture: Map, size: tuple[int, int]) -> Array:
    values = to_unit(colour_part(stretch(picture.pixels, size)))
    return np.clip(values if picture.linear else to_linear(values), 0, 1)


def _shows_metal(diffuse: Array, specular: Array) -> bool:
    """An old game's specular map is bright too, but not only where its diffuse map is black."""
    bright = specular.max(2) > _BRIGHT
    return bool(bright.mean() > 0.005 and (diffuse.max(2)[bright] < _BLACK).mean() > 0.6)


def with_metals(maps: Maps, name: str) -> Maps:
    """With base colours and a metallic map, if the specular map of this `name` shows any metal."""
    colours, source = maps[None], maps[name]
    if find_scalar(kinds_of(maps), "metallic") or not _shows_metal(
        _light(colours, (128, 128)), _light(source, (128, 128))
    ):
        return maps
    diffuse, specular = _light(colours, colours.size), _light(source, colours.size)
    strength = specular.max(2, keepdims=True)
    diffuse = diffuse * (1 - strength) / (1 - _DIELECTRIC)
    # The root of a quadratic: the metalness that reflects and scatters as much as these do.
    b = diffuse.max(2, keepdims=True) + strength - 2 * _DIELECTRIC
    root = np.sqrt(np.maximum(b * b - 4 * _DIELECTRIC * (_DIELECTRIC - strength), 0))
    metal = np.clip((root - b) / (2 * _DIELECTRIC), 0, 1) * (strength > _DIELECTRIC)
    as_metal = (specular - _DIELECTRIC * (1 - metal)) / np.maximum(metal, 1e-4)
    base = (1 - metal**2) * diffuse / np.maximum(1 - metal, 1e-4) + metal**2 * as_metal
    base = np.broadcast_to(np.clip(base, 0, 1), (*base.shape[:2], 3))
    pixels = from_unit(base if colours.linear else to_srgb(base), colours.pixels.dtype)
    assert colours.kind
    channels = ("color",) * 3 + colours.kind.channels[-1:] * has_alpha(colours.pixels)
    if channels[3:]:
        pixels = np.dstack([pixels, colours.pixels[..., -1:]])
    warn(
        f"{source.name} holds the colours of a metal, so base colours and a metallic map are made "
        f"from it and {Path(colours.name).name}; {advice(source.name, 'data')} prevents that"
    )
    kind = Kind("color", channels, in_set=True)  # type: ignore[arg-type]
    metallic = Kind("metallic", ("metallic",), in_set=True)
    return {
        **maps,
        None: replace(colours, pixels=pixels, kind=kind, icc=None, name="the base colours"),
        "diffuse": replace(colours, left_out=()),
        "metallic": Map(from_unit(metal, np.dtype(np.uint8)), "the metals", kind=metallic),
    }
