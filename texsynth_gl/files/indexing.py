"""Colours as places in a palette, which is the RGBA bytes of up to 256 colours."""

import numpy as np

from texsynth_gl.image.picture import Array, has_alpha

_AT_ONCE = 8192  # colours to compare with a whole palette


def as_rgba(pixels: Array) -> Array:
    rgba = np.full((*pixels.shape[:-1], 4), 255, np.uint8)
    rgba[..., :3] = pixels[..., : 1 if pixels.shape[-1] < 3 else 3]
    if has_alpha(pixels):
        rgba[..., 3] = pixels[..., -1]
    return rgba


def lie_on(pixels: Array, palette: bytes) -> bool:
    words = np.frombuffer(palette, np.uint32)
    return pixels.dtype == np.uint8 and bool(np.isin(as_rgba(pixels).view(np.uint32), words).all())


def nearest(pixels: Array, palette: bytes) -> Array:
    """Each pixel's index, as one channel."""
    words = as_rgba(pixels).view(np.uint32)
    distinct = np.unique(words)
    colours = distinct.view(np.uint8).reshape(-1, 4)
    entries = np.frombuffer(palette, np.uint8).reshape(-1, 4).astype(np.float32)
    indices = [
        ((entries**2).sum(1) - 2 * (colours[at : at + _AT_ONCE] @ entries.T)).argmin(1)
        for at in range(0, len(colours), _AT_ONCE)
    ]
    return np.concatenate(indices).astype(np.uint8)[np.searchsorted(distinct, words)]
