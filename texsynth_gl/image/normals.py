"""Tangent-space normal maps, whose pixels are directions and not colours.

Blending or filtering shortens a normal. There are three ways to undo that. They round differently
and saved scenes pin their pixels, so none can stand in for another:

- `renormalise` makes every vector one long, for a map whose vectors all were.
- `length_map` and `restore_lengths` filter the lengths beside the vectors, for a map whose
  vectors may be shorter on purpose. They work in floats, for the resamplers in `resize`.
- `lengths` and `lengthen` do the same inside the passes, in integers, so that NumPy and every
  OpenGL driver agree bit for bit.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from texsynth_gl.image.picture import Array, from_unit, to_unit, white

_LENGTH_TOLERANCE = 0.01  # just over what rounding to eight bits does
_LONGEST = 2.0  # a length's full scale; the corner of the colour cube is at 1.73
_ROWS = 32


def _bands(pixels: Array) -> Iterator[Array]:
    """Views of a few rows at a time, which stay in the processor's cache."""
    return (pixels[start : start + _ROWS] for start in range(0, len(pixels), _ROWS))


def _vectors(pixels: Array) -> Array:
    """The directions as float32, each component from -1 to 1."""
    return 2 * to_unit(pixels[..., :3]) - 1


def squared_length(vectors: Array) -> Array:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return x * x + y * y + z * z


def renormalise(pixels: Array) -> None:
    """Restore unit length, in place, wherever blending or filtering has lost it."""
    for rows in _bands(pixels):
        vectors = _vectors(rows)
        squared = squared_length(vectors)
        wrong = (np.abs(squared - 1) > 2 * _LENGTH_TOLERANCE) & (squared > 1e-6)
        unit = vectors[wrong] / np.sqrt(squared[wrong])[:, None]
        rows[wrong, :3] = from_unit((unit + 1) / 2, pixels.dtype)


def all_unit(pixels: Array) -> bool:
    """Whether `renormalise` would change nothing."""
    errors = (np.abs(squared_length(_vectors(band)) - 1).max() for band in _bands(pixels))
    return all(error <= 2 * _LENGTH_TOLERANCE for error in errors)


def length_map(pixels: Array) -> Array:
    """The length of each vector, as a (height, width, 1) map to filter beside the vectors."""
    result = np.empty((*pixels.shape[:2], 1), np.uint16)
    for rows, result_rows in zip(_bands(pixels), _bands(result), strict=True):
        length = np.sqrt(squared_length(_vectors(rows)))
        result_rows[..., 0] = from_unit(length / _LONGEST, result.dtype)
    return result


def restore_lengths(pixels: Array, wanted: Array) -> None:
    """Give filtered vectors the lengths in `wanted`, a `length_map` filtered alike, in place.

    A pixel that was only copied has its length already, so it stays exactly as it is.
    """
    for rows, wanted_rows in zip(_bands(pixels), _bands(wanted), strict=True):
        vectors = _vectors(rows)
        length = np.sqrt(squared_length(vectors))
        target = to_unit(wanted_rows[..., 0]) * np.float32(_LONGEST)
        wrong = (np.abs(length - target) > _LENGTH_TOLERANCE / 2) & (length > 1e-3)
        scaled = vectors[wrong] * (target[wrong] / length[wrong])[:, None]
        rows[wrong, :3] = from_unit((scaled + 1) / 2, pixels.dtype)


def reorient(
    pixels: Array, mirrored: bool, turns: int, green_up: bool, axes: tuple[int, int] = (0, 1)
) -> Array:
    """The normals of a picture that is mirrored in x, and then given anticlockwise quarter turns.

    Only the directions change; the caller moves the pixels. `axes` are the channels that hold x and
    y, and `green_up` is true in OpenGL's convention.
    """
    full = pixels.dtype.type(white(pixels.dtype))
    x, y = pixels[..., axes[0]], pixels[..., axes[1]]
    if mirrored:
        x = full - x
    for _ in range(turns):
        x, y = (full - y, x) if green_up else (y, full - x)
    result = pixels.copy()
    result[..., axes[0]], result[..., axes[1]] = x, y
    return result


def flip_green(pixels: Array) -> Array:
    """From OpenGL's convention to DirectX's, or back."""
    result = pixels.copy()
    result[..., 1] = pixels.dtype.type(white(pixels.dtype)) - pixels[..., 1]
    return result


def three_channels(pixels: Array, channels: Sequence[str]) -> Array:
    """Just x, y and z, with z worked out where it isn't stored. `channels` names each channel."""
    if "z" in channels:
        return pixels[..., :3]
    flat = pixels[..., [channels.index("x"), channels.index("y")]]
    x, y = np.moveaxis(2 * to_unit(flat) - 1, -1, 0)
    z = np.sqrt(np.maximum(1 - x * x - y * y, 0))
    return np.dstack([flat, from_unit((z + 1) / 2, pixels.dtype)])


def _centred(normals: Array) -> Array:
    """The vectors in the pixels' own units: from -1 to 1 in floats, from -255 to 255 in bytes."""
    if normals.dtype.kind == "f":
        return 2 * normals[..., :3] - 1
    return 2 * normals[..., :3].astype(np.int32) - np.iinfo(normals.dtype).max


def lengths(normals: Array) -> Array:
    """Each vector's length, as shaders/lengths.glsl finds it.

    Integer pixels give int32, in which a unit vector is about 2**14 long; floats give floats.
    """
    integers = normals.dtype.kind != "f"
    vectors = _centred(normals) << 14 >> 8 * normals.itemsize if integers else _centred(normals)
    roots = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return roots.astype(np.int32) if integers else roots


def lengthen(normals: Array, total: Array) -> None:
    """Give (N, channels) blended normals a length, in place, as shaders/lengths.glsl does.

    `total` is the sum of their sources' `lengths` under weights that add up to 4096. No vector
    grows more than eightfold, since one that has nearly cancelled out has no direction.
    """
    own, vectors = lengths(normals), _centred(normals)
    scale: Array
    if normals.dtype.kind == "f":
        scale = total / 4096 / np.maximum(own, total / 32768 + 1e-6)
        normals[:, :3] = vectors * scale[:, None] / 2 + 0.5
        return
    wanted, codes = (total + 2048) >> 12, 1 << 8 * normals.itemsize
    scale = np.where(own == wanted, 4096, (wanted << 12) // np.maximum(own, (wanted >> 3) + 1))
    normals[:, :3] = np.clip((vectors * scale[:, None] + (codes << 12)) >> 13, 0, codes - 1)
