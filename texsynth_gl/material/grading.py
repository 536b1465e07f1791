"""Grading colours: another picture's palette, then hue, saturation, contrast and brightness.

The work is done in Oklab (Ottosson 2020), where lightness, chroma and hue change independently to
the eye. Colours here are planes, (3, ...) arrays. Only sums, products and square roots are used,
which every machine rounds alike, so that a scene's colours are the same everywhere.
"""

import math
from dataclasses import replace

import msgspec
import numpy as np

from texsynth_gl.files.profiles import meaning, to_standard
from texsynth_gl.image.colours import colour_part, light_to_srgb, srgb_to_light
from texsynth_gl.image.picture import Array, from_unit, has_alpha, to_unit
from texsynth_gl.material.layers import MapLayer
from texsynth_gl.settings import TONES, Adjustments, Palette

_Matrix = tuple[tuple[float, ...], ...]

_RGB_TO_CONES = (
    (0.4122214708, 0.5363325363, 0.0514459929),
    (0.2119034982, 0.6806995451, 0.1073969566),
    (0.0883024619, 0.2817188376, 0.6299787005),
)
_ROOTS_TO_LAB = (
    (0.2104542553, 0.7936177850, -0.0040720468),
    (1.9779984951, -2.4285922050, 0.4505937099),
    (0.0259040371, 0.7827717662, -0.8086757660),
)
_LAB_TO_ROOTS = (
    (1, 0.3963377774, 0.2158037573),
    (1, -0.1055613458, -0.0638541728),
    (1, -0.0894841775, -1.2914855480),
)
_CONES_TO_RGB = (
    (4.0767416621, -3.3077115913, 0.2309699292),
    (-1.2684380046, 2.6097574011, -0.3413193965),
    (-0.0041960863, -0.7034186147, 1.7076147010),
)
_SAMPLES = 128  # about this many pixels each way give a picture's palette
_BAND = 1 << 14  # pixels at a time, which stay in the processor's cache
_MOST_GAIN = 4  # of the variety of hues, so that a plain picture's noise doesn't become confetti


def palette_of(layer: MapLayer, name: str) -> Palette:
    """The palette of a material's colours, to be given to another."""
    return _measure(_in_srgb_primaries(layer), name)


def graded(layer: MapLayer, wanted: Adjustments) -> MapLayer:
    """A layer of colours with the `wanted` palette, hue, saturation, contrast and brightness."""
    if wanted.color_from:
        layer = _in_srgb_primaries(layer)
    own, linear = _measure(layer), layer.colour == "linear"

    def exactly(colours: Array) -> Array:
        result, rows = np.empty_like(colours), max(1, _BAND // colours.shape[1])
        for top in range(0, len(colours), rows):
            lab = _graded(_to_lab(colours[top : top + rows], linear), own, wanted)
            result[top : top + rows] = _from_lab(lab, colours.dtype, linear)[..., : result.shape[2]]
        return result

    def grade(pixels: Array) -> Array:
        colours = colour_part(pixels)
        if colours.dtype == np.uint8 and colours.shape[2] == 3:
            # A photo has a tenth as many colours as pixels, and a slider grades them many times.
            key = id(pixels)
            if key not in layer.distinct:
                layer.distinct[key] = _distinct(colours)
            distinct, places = layer.distinct[key]
            colours = exactly(distinct)[:, 0].take(places, 0)
        else:
            colours = exactly(colours)
        return np.dstack([colours, pixels[..., -1:]]) if has_alpha(pixels) else colours

    atlas = grade(layer.atlas)
    first = atlas if layer.first is layer.atlas else grade(layer.first)
    return replace(layer, atlas=atlas, first=first, mipmaps={})


def _distinct(colours: Array) -> tuple[Array, Array]:
    """The (N, 1, 3) distinct colours of RGB bytes, and each pixel's index among them."""
    red, green, blue = (colours[..., channel].astype(np.int32) for channel in range(3))
    codes, present = red | green << 8 | blue << 16, np.zeros(1 << 24, bool)
    present[codes] = True
    found, indices = np.flatnonzero(present), np.empty(1 << 24, np.int32)
    indices[found] = np.arange(len(found))
    return (found[:, None, None] >> (0, 8, 16)).astype(np.uint8), indices[codes]


def _in_srgb_primaries(layer: MapLayer) -> MapLayer:
    """The layer as RGB with no profile of its own, which is how palettes are measured."""
    linear, grey = layer.colour == "linear", layer.atlas.shape[2] < 3
    if not grey and meaning(layer.icc).plain:
        return layer

    def converted(pixels: Array) -> Array:
        pixels = from_unit(to_standard(pixels, layer.icc, linear, linear), pixels.dtype)
        return np.dstack([pixels[..., :1]] * 2 * grey + [pixels])

    channels = layer.kind.channels[:1] * 2 * grey + layer.kind.channels
    kind = msgspec.structs.replace(layer.kind, channels=channels)
    atlas, first = converted(layer.atlas), converted(layer.first)
    return replace(layer, atlas=atlas, first=first, kind=kind, icc=None, mipmaps={})


def _measure(layer: MapLayer, name: str = "") -> Palette:
    """The palette of the first exemplar's visible pixels."""
    height, width = layer.first.shape[:2]
    sample = layer.first[:: max(1, height // _SAMPLES), :: max(1, width // _SAMPLES)]
    sample = sample.reshape(1, -1, sample.shape[2])
    if layer.opacity:
        sample = sample[:, sample[0, :, -1] >= sample[..., -1].max() / 2]
    lab = _to_lab(colour_part(sample), layer.colour == "linear")[:, 0]
    # Whole numbers, whose sums are exact in any order. Each tone needs at least one.
    lab = np.rint(lab.clip(-64, 64) * 65536).astype(np.int64).repeat(-(-TONES // lab.shape[1]), 1)
    tones = np.array_split(lab[:, np.argsort(lab[0], kind="stable")], TONES, 1)
    means = [tone.sum(1) // tone.shape[1] for tone in tones]
    a, b = np.hstack([tone - mean[:, None] for tone, mean in zip(tones, means, strict=True)])[1:]
    aa, ab, bb = (int(one.sum()) / len(a) / 65536**2 for one in (a * a, a * b, b * b))
    return Palette(name, tuple(tuple((mean / 65536).tolist()) for mean in means), (aa, ab, bb))


def _graded(lab: Array, own: Palette, wanted: Adjustments) -> Array:
    """`own` is the palette of the whole picture that these colours are from."""
    if wanted.color_from:
        lab = _repainted(lab, own, wanted.color_from)
    mean = math.fsum(tone[0] for tone in (wanted.color_from or own).tones) / TONES
    lab[0] = mean + (lab[0] - mean) * wanted.contrast
    # Chroma is scaled with lightness, as it is when the light on a surface changes.
    turn, light = math.radians(wanted.hue % 360), wanted.brightness
    cos, sin = (round(f(turn), 9) * wanted.saturation * light for f in (math.cos, math.sin))
    return _product(((light, 0, 0), (0, cos, -sin), (0, sin, cos)), lab)


def _repainted(lab: Array, own: Palette, other: Palette) -> Array:
    """Colours of a picture with the palette `own`, moved to the palette `other`.

    Each tone becomes the other's tone of the same rank. What sets a pixel's hue apart from its
    tone's is scaled to the other's variety, by the least change that does so (Pitié and Kokaram
    2007).
    """
    old, new = np.array(own.tones), np.array(other.tones)
    # A flat part of a picture holds several equal tones, which must all become one.
    levels, group = np.unique(old[:, 0], return_inverse=True)
    old, new = (np.array([t[group == n].mean(0) for n in range(len(levels))]) for t in (old, new))
    index = (np.searchsorted(levels, lab[0]) - 1).clip(0, max(len(levels) - 2, 0))
    after = np.minimum(index + 1, len(levels) - 1)
    share = ((lab[0] - levels[index]) / np.maximum(levels[after] - levels[index], 1e-9)).clip(0, 1)
    was, becomes = (t.T[:, index] + (t.T[:, after] - t.T[:, index]) * share for t in (old, new))
    (aa, ab), (_, bb) = _transport(own.spread, other.spread)
    # Lightness differs from its tone's only beyond the darkest and the lightest tone.
    tails = min(1, np.ptp(new[:, 0]) / max(np.ptp(old[:, 0]), 1e-9))
    return (becomes + _product(((tails, 0, 0), (0, aa, ab), (0, ab, bb)), lab - was)).astype(
        np.float32
    )


def _transport(old: tuple[float, ...], new: tuple[float, ...]) -> _Matrix:
    """The symmetric 2×2 matrix that turns one covariance (aa, ab, bb) into another."""
    floor = abs(new[0] + new[2]) / _MOST_GAIN**2 + 1e-9
    # Raising the old variances to a floor limits the gain; equal ones stay equal.
    short = max(0, floor - old[0] - old[2])
    extra = floor / 16
    a, b, c = old[0] + short / 2 + extra, old[1], old[2] + short / 2 + extra
    p, q, r = new[0] + extra, new[1], new[2] + extra
    determinant = max(a * c - b * b, 1e-30)
    root = math.sqrt(max(determinant * (p * r - q * q), 0))
    scale = 1 / math.sqrt(max(a * p + 2 * b * q + c * r + 2 * root, 1e-30))
    ratio = root / determinant
    across = (q - ratio * b) * scale
    return ((p + ratio * c) * scale, across), (across, (r + ratio * a) * scale)


def _product(matrix: _Matrix, planes: Array) -> Array:
    """Written out, since a linear algebra library may round differently on another machine."""
    return np.stack([x * planes[0] + y * planes[1] + z * planes[2] for x, y, z in matrix])


def _to_lab(colours: Array, linear: bool) -> Array:
    """Planes of Oklab, from grey or RGB pixels."""
    light = to_unit(colours) if linear else srgb_to_light(colours)
    planes = np.broadcast_to(np.moveaxis(light, -1, 0), (3, *light.shape[:-1]))
    cones = _product(_RGB_TO_CONES, planes).clip(1e-12, 1e12)
    # The cube root: the power 5/16 is near, and each step of Halley's method triples its digits.
    roots = np.sqrt(np.sqrt(cones))
    roots *= np.sqrt(np.sqrt(roots))
    for _ in range(2):
        cubes = roots * roots * roots
        roots *= (cubes + 2 * cones) / (2 * cubes + cones)
    return _product(_ROOTS_TO_LAB, roots)


def _from_lab(lab: Array, dtype: np.dtype, linear: bool) -> Array:
    """RGB pixels. A colour that they can't hold keeps its lightness, and moves towards grey."""
    top = np.float32(1e4 if dtype.kind == "f" else 1)
    lab[0] = lab[0].clip(0, top)
    roots, grey = _product(_LAB_TO_ROOTS, lab), lab[0] * lab[0] * lab[0]
    chroma = _product(_CONES_TO_RGB, roots * roots * roots) - grey
    room = grey / np.maximum(-chroma.min(0), 1e-9)
    if dtype.kind != "f":
        room = np.minimum(room, (1 - grey) / np.maximum(chroma.max(0), 1e-9))
    light = np.moveaxis(grey + chroma * np.minimum(room, 1), 0, -1)
    return from_unit(light if linear else light_to_srgb(light, dtype), dtype)
