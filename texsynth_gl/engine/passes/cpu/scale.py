"""The filter for `scale`: shaders/scale.frag."""

import numpy as np

from texsynth_gl.engine.backend import Buffer, Scaling
from texsynth_gl.image.normals import lengthen, lengths
from texsynth_gl.image.picture import Array, to_linear, to_srgb
from texsynth_gl.image.resize import CLEAR, pad_clear

_TOP, _OPAQUE = 65535, 1 << 20


def scale(pixels: Buffer, scaling: Scaling) -> Array:
    image = pixels.data
    result, wanted = (_floats if image.dtype.kind == "f" else _integers)(image, scaling)
    if scaling.normals:
        lengthen(result.reshape(-1, image.shape[2]), wanted.ravel().clip(0, _TOP) * 4096)
    if scaling.opacity:
        pad_clear(result, image, *scaling.nearest())
    return result


def _integers(image: Array, scaling: Scaling) -> tuple[Array, Array]:
    """The pixels, and the lengths that they should have if they are normals."""
    lit, last, top = slice(scaling.colours), image.shape[2] - 1, _TOP << 4 * scaling.wide
    widen = top // np.iinfo(image.dtype).max
    values: Array = image.astype(np.int64 if scaling.wide else np.int32) * widen
    if scaling.curves:
        values[..., lit] = scaling.curves[0].ravel()[image[..., lit]]
    if scaling.normals:
        values = np.dstack([values, lengths(image)])
    if scaling.opacity:
        weights, values[..., last] = values[..., last, None] >> 4, _OPAQUE
        values = values * weights >> 8
    values = _filtered(values, scaling)
    if scaling.opacity:
        alpha = values[..., last, None].clip(0)
        values = (values.clip(0, alpha) * _OPAQUE + (alpha >> 1)) // alpha.clip(1)
        values[..., last] = alpha[..., 0] >> 8
    values = values.clip(0, top)
    result = ((values[..., : last + 1] + widen // 2) // widen).astype(image.dtype)
    if scaling.curves:
        result[..., lit] = scaling.curves[1].ravel()[values[..., lit]]
    return result, values[..., -1]


def _floats(image: Array, scaling: Scaling) -> tuple[Array, Array]:
    lit, last = slice(scaling.colours), image.shape[2] - 1
    values = np.dstack([image, lengths(image)]) if scaling.normals else image.copy()
    values[..., lit] = to_linear(values[..., lit])
    if scaling.opacity:
        values[..., last] = 1
        values *= image[..., last:]
    values = _filtered(values, scaling)
    if scaling.opacity:
        alpha = values[..., last].copy()
        values /= np.maximum(alpha, CLEAR)[..., None]
        values[..., last] = alpha.clip(0, 1)
    values[..., lit] = to_srgb(values[..., lit])
    return np.ascontiguousarray(values[..., : last + 1]), values[..., -1]


def _filtered(values: Array, scaling: Scaling) -> Array:
    whole = values.dtype.kind != "f"
    for kernel in scaling.down, scaling.across:
        taps, places, weights = kernel.shape[1], kernel[..., 0].T, kernel[..., 1].T
        weights = weights if whole else weights.astype(np.float32) / 4096
        total = np.full((len(kernel), *values.shape[1:]), 2048 * whole, values.dtype)
        for index, weight in zip(places, weights, strict=True):
            total += values[index] * weight[:, None, None]
        if whole:
            total >>= 12
        if scaling.colours or not whole:
            near = values[places[taps // 3 : taps - taps // 3]]
            total = total.clip(near.min(0), near.max(0))
        values = np.ascontiguousarray(total.swapaxes(0, 1))
    return values
