"""Pictures of few colours: recognising them, and storing them as indices into a palette.

A palette is the RGBA bytes of up to 256 colours.
"""

import math

import numpy as np

from texsynth_gl.image.picture import Array, has_alpha, white

_FEW = 32  # so few colours are a palette, however they are arranged
_MANY = 256  # up to so many are a palette too, if they lie in flat areas with hard edges
_FLAT = 0.5  # the share of neighbouring pixels that are equal in such a picture
_HARD = 8  # of 255: the steps of a smooth map that has few levels are smaller
_PROBES = 64  # the pixels along a side whose colours are counted
_AT_ONCE = 8192  # colours to compare with a whole palette


def has_palette(pixels: Array) -> bool:
    """Whether this looks like pixel art or an ID map, whose values must never be blended."""
    step = max(1, math.isqrt(pixels.shape[0] * pixels.shape[1]) // _PROBES)
    probes = np.ascontiguousarray(pixels[::step, ::step])
    # Viewed as raw bytes, each pixel is one value, whatever its channels.
    counts = np.unique(probes.view(f"V{probes.strides[1]}"), return_counts=True)[1]
    few = len(counts) <= _FEW
    grey = (probes[..., :1] == probes[..., :3]).all() or probes.shape[2] < 3
    # Anti-aliasing makes colours that occur once, and any grey picture has at most 256 shades.
    if not few and (len(counts) > _MANY or (counts == 1).mean() > 0.25 or grey):
        return False
    # The largest change of any channel between neighbours, along some rows and some columns.
    lines = pixels[::step], pixels[:, ::step].swapaxes(0, 1)
    steps = np.concatenate(
        [np.abs(np.diff(line.astype(np.float32), axis=1)).max(2).ravel() for line in lines]
    )
    edges = steps[steps > 0]
    if not len(edges):
        return True
    # IDs may be 1, 2, 3, but then they change rarely; a faint photo changes at most pixels.
    soft = np.median(edges) < _HARD / 255 * white(pixels.dtype)
    flat = 1 - len(edges) / len(steps)
    if soft:
        return few and flat > _FLAT and bool((edges > edges.min()).mean() > 0.1)
    return few or flat > _FLAT


def as_rgba(pixels: Array) -> Array:
    """Four bytes a pixel, from one to four."""
    rgba = np.full((*pixels.shape[:-1], 4), 255, np.uint8)
    rgba[..., :3] = pixels[..., : 1 if pixels.shape[-1] < 3 else 3]
    if has_alpha(pixels):
        rgba[..., 3] = pixels[..., -1]
    return rgba


def lie_on(pixels: Array, palette: bytes) -> bool:
    """Whether every pixel is exactly one of the palette's colours."""
    words = np.frombuffer(palette, np.uint32)
    return pixels.dtype == np.uint8 and bool(np.isin(as_rgba(pixels).view(np.uint32), words).all())


def nearest(pixels: Array, palette: bytes) -> Array:
    """The index of the palette's nearest colour to each pixel, as (height, width, 1) bytes."""
    words = as_rgba(pixels).view(np.uint32)
    distinct = np.unique(words)
    colours = distinct.view(np.uint8).reshape(-1, 4)
    entries = np.frombuffer(palette, np.uint8).reshape(-1, 4).astype(np.float32)
    # The squared distance to each entry, less the colour's own square, which is the same for all.
    indices = [
        ((entries**2).sum(1) - 2 * (colours[at : at + _AT_ONCE] @ entries.T)).argmin(1)
        for at in range(0, len(colours), _AT_ONCE)
    ]
    return np.concatenate(indices).astype(np.uint8)[np.searchsorted(distinct, words)]
