"""Heights and their slopes, and conversions between heights, normals and occlusion.

Heights are (height, width) floats, in pixels of their own picture. Scenes store the results, so
this needn't give the same bits on every machine.
"""

import numpy as np

from texsynth_gl.image import normals
from texsynth_gl.image.filters import Wrap, blur, extend_plane
from texsynth_gl.image.picture import Array, from_unit, to_unit
from texsynth_gl.image.resize import bicubic

_ROWS = 64  # a few rows at a time stay in the processor's cache
_STEEPEST = 0.4  # the least z that is believed: noise in a normal that lies flat would be a cliff
_SWELL = 0.5  # cycles across the picture; anything broader is a lean of the whole surface
_USUAL_SLOPE = 0.25  # the root mean square of scans' slopes, at 512 pixels a side
_DEEPEST = 1 / 8  # of the side, for the whole range of a height map
_OCCLUSION_SIDE = 1024
_OCCLUSION = 1.0  # how fast the sky closes as the surroundings rise


def reduced(plane: Array, side: float, wrap: Wrap) -> Array:
    """The plane with no more pixels than a square of this `side`."""
    share = min(side / np.sqrt(plane.size), 1)
    width, height = (max(round(length * share), 2) for length in plane.shape[::-1])
    return bicubic(plane, (width, height), wrap)


def slopes(plane: Array, wrap: Wrap) -> tuple[Array, Array]:
    """The rise for each pixel to the right, and for each pixel down."""
    wide = extend_plane(plane, 1, 1, wrap)
    return (wide[1:-1, 2:] - wide[1:-1, :-2]) / 2, (wide[2:, 1:-1] - wide[:-2, 1:-1]) / 2


def steepness(plane: Array, wrap: Wrap) -> float:
    """The root mean square of the slopes."""
    return float(np.sqrt(np.mean(np.square(slopes(plane, wrap), dtype=np.float64))))


def from_normals(pixels: Array, channels: tuple[str, ...], green_up: bool, wrap: Wrap) -> Array:
    """The surface that a normal map describes."""
    vectors = normals.three_channels(pixels, channels)
    x, y, z = (2 * to_unit(vectors[..., axis]) - 1 for axis in range(3))
    z = np.maximum(z, _STEEPEST)
    return from_slopes((-x / z, (y if green_up else -y) / z), wrap, max(z.shape) / _SWELL)


def from_slopes(rises: tuple[Array, Array], wrap: Wrap, longest: float) -> Array:
    """The surface whose slopes to the right and down are nearest to `rises`.

    The method is Frankot and Chellappa's (1988). Waves longer than `longest` pixels fade away.
    """
    # An axis that doesn't wrap is mirrored, so that the borders needn't meet.
    divergence = np.zeros(rises[0].shape, np.float32)
    for axis, rise, wraps in zip((1, 0), rises, wrap, strict=True):
        rise = np.moveaxis(rise - rise.mean(), axis, 0)
        ends = (rise[-1:], rise[:1]) if wraps else (-rise[:1], -rise[-1:])
        wide = np.concatenate([ends[0], rise, ends[1]])
        divergence += np.moveaxis(wide[2:] - wide[:-2], 0, axis) / 2
    # Poisson's equation, solved by dividing each wave by the Laplacian's response to it.
    spectrum = _waves(_waves(divergence, wrap[0]).T, wrap[1])
    across, down = (
        np.arange(n, dtype=np.float32) / (n if wraps else 2 * n)
        for n, wraps in zip(spectrum.shape, wrap, strict=True)
    )
    curvature = np.add.outer(*(4 * np.sin(np.pi * cycles) ** 2 for cycles in (across, down)))
    spectrum /= -(curvature + (2 * np.pi / longest) ** 2)
    return _waves(_waves(spectrum, wrap[1], back=True).T, wrap[0], back=True)


def _waves(plane: Array, wraps: bool, back: bool = False) -> Array:
    """Each row's Hartley transform, or if it doesn't wrap its cosine transform. Both are real."""
    count = plane.shape[1]
    turn = np.exp(-0.5j * np.pi * np.arange(count) / count).astype(np.complex64)
    result = np.empty(plane.shape, np.float32)
    for top in range(0, len(plane), _ROWS):
        rows = np.ascontiguousarray(plane[top : top + _ROWS])
        if wraps:
            waves = np.fft.fft(rows, norm="ortho")
            rows = waves.real - waves.imag
        elif back:
            rows = np.fft.irfft(rows / turn, 2 * count)[:, :count]
        else:
            rows = (np.fft.rfft(np.hstack([rows, rows[:, ::-1]]))[:, :count] * turn).real
        result[top : top + _ROWS] = rows
    return result


def from_map(values: Array, wrap: Wrap) -> Array:
    """Heights in pixels from a height map's `values`, which run from 0 to 1.

    A map doesn't say how deep it is, so it is made about as steep as scans are.
    """
    small = reduced(values, 512, wrap)
    slope = steepness(small, wrap) * len(small) / len(values)
    deepest = _DEEPEST * np.sqrt(values.size) / max(float(np.ptp(values)), 1)
    return (values - values.mean()) * float(min(_USUAL_SLOPE / (slope + 1e-12), deepest))


def to_normals(height: Array, wrap: Wrap, dtype: np.dtype) -> Array:
    """A normal map in OpenGL's convention."""
    across, down = slopes(height, wrap)
    result = np.empty((*height.shape, 3), dtype)
    for top in range(0, len(height), _ROWS):
        x, y = across[top : top + _ROWS], down[top : top + _ROWS]
        half = 0.5 / np.sqrt(1 + x * x + y * y)
        for axis, part in enumerate((-x * half, y * half, half)):
            result[top : top + _ROWS, :, axis] = from_unit(part + 0.5, dtype)
    return result


def occlusion(height: Array, wrap: Wrap) -> Array:
    """The share of the sky that each pixel sees, by how far its surroundings rise above it."""
    small = reduced(height, _OCCLUSION_SIDE, wrap)
    small = around = small * np.float32(len(small) / len(height))
    octaves = max(int(np.log2(np.sqrt(small.size) / 16)), 1)
    hidden = np.zeros_like(small)
    for octave in range(octaves):
        around = blur(around, 1 << octave, wrap)
        hidden += np.maximum(around - small, 0) / (1 << octave)
    return bicubic(1 / (1 + _OCCLUSION * hidden), height.shape[::-1], wrap)
