"""The filter for `scale`: shaders/scale.frag."""

import numpy as np

from texsynth_gl.backends.cpu.magnify import lengthen, lengths
from texsynth_gl.base.picture import Array
from texsynth_gl.synthesis.backend import Buffer, Scaling

_TOP = 65535


def scale(pixels: Buffer, scaling: Scaling) -> Array:
    image, lit = pixels.data, slice(scaling.colours)
    widen = _TOP // np.iinfo(image.dtype).max
    values = image.astype(np.int32) * widen
    if scaling.curves:
        values[..., lit] = scaling.curves[0].ravel()[image[..., lit]]
    if scaling.normals:
        values = np.dstack([values, lengths(image)])
    for kernel in scaling.down, scaling.across:
        taps, total = kernel.shape[1], np.full((len(kernel), *values.shape[1:]), 2048, np.int32)
        for index, weight in kernel.transpose(1, 2, 0):
            total += values[index] * weight[:, None, None]
        total >>= 12
        if scaling.curves:
            near = values[kernel[:, taps // 3 : taps - taps // 3, 0].T]
            total = total.clip(near.min(0), near.max(0))
        values = np.ascontiguousarray(total.swapaxes(0, 1))
    values = values.clip(0, _TOP)
    result = ((values[..., : image.shape[2]] + widen // 2) // widen).astype(image.dtype)
    if scaling.curves:
        result[..., lit] = scaling.curves[1].ravel()[values[..., lit]]
    if scaling.normals:
        lengthen(result.reshape(-1, 3), values[..., 3].ravel() << 12)
    return result
