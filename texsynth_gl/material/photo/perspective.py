"""Undoing the perspective of a flat surface. A matrix acts on the column (x, y, 1).

Products are written out, since a linear algebra library may round differently on another machine.
"""

import math

import numpy as np

from texsynth_gl.image import normals
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.palettes import has_palette
from texsynth_gl.image.picture import Array, Picture, from_unit, has_alpha, to_unit, white
from texsynth_gl.image.resize import CLEAR
from texsynth_gl.material.roles import LIGHT, kind_of
from texsynth_gl.material.sets import content

Quad = tuple[Pair, Pair, Pair, Pair]

_USUAL_FOCAL = 0.62  # in diagonals of the photo: a phone's main camera, 27 mm on full frame
_ZOOMS = [(step / 32) ** 2 for step in range(22, 100)]  # tried, times the expected focal length
_SKEW = 0.02  # a cosine between the sides this large is as unlikely as twice the expected lens
_DOUBT = 4  # the most that skew can cost, so that corners no lens explains ask for no wild one
_MULTIPLE = 4  # maps at a half and a quarter of the resolution still come to whole pixels
_BAND = 64  # rows at a time, which stay in the processor's cache


def is_clockwise(quad: Quad) -> bool:
    """Whether the corners go clockwise on a screen, round a convex shape."""
    turns = zip(quad, (*quad[1:], *quad[:1]), (*quad[2:], *quad[:2]), strict=True)
    return all((b[0] - a[0]) * (c[1] - b[1]) > (b[1] - a[1]) * (c[0] - b[0]) for a, b, c in turns)


def from_square(quad: Quad) -> Array:
    """The projection that takes the unit square's corners to these (Heckbert 1989)."""
    (x0, y0), (x1, y1), (x2, y2), (x3, y3) = quad
    sx, sy = x0 - x1 + x2 - x3, y0 - y1 + y2 - y3
    determinant = (x1 - x2) * (y3 - y2) - (x3 - x2) * (y1 - y2)
    g = (sx * (y3 - y2) - sy * (x3 - x2)) / determinant
    h = (sy * (x1 - x2) - sx * (y1 - y2)) / determinant
    return np.array(
        [
            [x1 - x0 + g * x1, x3 - x0 + h * x3, x0],
            [y1 - y0 + g * y1, y3 - y0 + h * y3, y0],
            [g, h, 1],
        ]
    )


def inverse(matrix: Array) -> Array:
    """The inverse, up to a positive factor, which a projection ignores."""
    a, b, c = matrix.T
    return np.array([np.cross(b, c), np.cross(c, a), np.cross(a, b)])


def project(matrix: Array, points: Array) -> Array:
    """(..., 2) `points` through a projection. One beyond the horizon comes out as NaN."""
    x, y, w = (row[0] * points[..., 0] + row[1] * points[..., 1] + row[2] for row in matrix)
    w = np.where(w > 0, w, np.nan)
    return np.stack([x / w, y / w], -1)


def true_size(quad: Quad, photo: Pair, lens: float | None) -> Pair:
    """The size to straighten to: the quad's area, in the proportions of the real rectangle.

    The proportions depend on the focal length, which is the one that makes the rectangle's corners
    square (Zhang and He 2007). Where two sides are parallel any length would do, so it is drawn
    towards the photo's `lens`, or else a phone's. The corners can overrule `lens`, because cropping
    a photo makes it wrong.
    """
    matrix, diagonal = from_square(quad), math.sqrt(photo[0] ** 2 + photo[1] ** 2)
    sides = [(x - w * photo[0] / 2, y - w * photo[1] / 2, w * diagonal) for x, y, w in matrix.T[:2]]
    guesses, expected = [], lens or _USUAL_FOCAL
    for focal in (expected * zoom for zoom in _ZOOMS):
        (ax, ay, az), (bx, by, bz) = ((x, y, z * focal) for x, y, z in sides)
        across, down = ax * ax + ay * ay + az * az, bx * bx + by * by + bz * bz
        skew = (ax * bx + ay * by + az * bz) ** 2 / (across * down) / _SKEW**2
        oddness = 2 * (focal / expected + expected / focal - 2)
        guesses.append((skew * _DOUBT / (skew + _DOUBT) + oddness, math.sqrt(across / down)))
    aspect = min(guesses)[1]
    (x0, y0), (x1, y1), (x2, y2), (x3, y3) = quad
    area = ((x2 - x0) * (y3 - y1) - (x3 - x1) * (y2 - y0)) / 2
    width, height = math.sqrt(area * aspect), math.sqrt(area / aspect)
    return _MULTIPLE * round(width / _MULTIPLE), _MULTIPLE * round(height / _MULTIPLE)


def _resampled(pixels: Array, matrix: Array, size: Pair, filter: str) -> Array:
    """Pillow's perspective transform, of one plane or of RGB bytes."""
    from PIL import Image

    coefficients = (matrix / matrix[2, 2]).ravel()[:8].tolist()
    image, kind = Image.fromarray(pixels), Image.Transform.PERSPECTIVE
    return np.asarray(image.transform(size, kind, coefficients, Image.Resampling[filter]))


def warp_mask(mask: Array, matrix: Array, size: Pair) -> Array:
    """Like `warp`, for one channel of bytes. It is black where `matrix` points outside `mask`."""
    matrix = matrix + np.diag([0, 0, 1e-9 * (matrix[2, 2] == 0)])  # the horizon may cross 0,0
    return _resampled(mask[..., 0], matrix, size, "NEAREST")[..., None]


def warp(picture: Picture, matrix: Array, size: Pair, mask: bool) -> Array:
    """`picture` resampled to `size`. `matrix` takes a position in the result to one in
    `picture`.
    """
    ends = project(matrix, np.array([(0, 0), (size[0], 0), size, (0, size[1])]))
    used = Rect.between(*np.floor(ends.min(0)), *np.ceil(ends.max(0))).grown(2)
    used = used.overlap(Rect(0, 0, *picture.size))
    pixels, kind = picture.pixels[used.within()], kind_of(picture)
    matrix = matrix - np.outer((*used.origin, 0), matrix[2])

    normal = kind.role == "normal" if kind else not mask and content.are_normals(pixels)
    # A cubic keeps a photo sharp, but would ripple a slope of heights.
    filter = "BICUBIC" if not normal and (kind is None or kind.role in LIGHT) else "BILINEAR"
    if mask or (kind and kind.role == "id") or has_palette(pixels):
        filter = "NEAREST"
    if pixels.dtype == np.uint8 and pixels.shape[2] == 3 and filter != "BILINEAR":
        result = _resampled(pixels, matrix, size, filter).copy()
    else:
        opacity = has_alpha(pixels) and (kind is None or kind.opacity) and filter != "NEAREST"
        result = _by_planes(pixels, matrix, size, filter, opacity)
    if normal:
        held = kind.channels if kind else ("x", "y", "z")
        green_up = kind.green_up if kind else content.read_normals(pixels).green_up is not False
        _turn(result, matrix, (held.index("x"), held.index("y")), green_up)
        if "z" in held and normals.all_unit(pixels):
            normals.renormalise(result)
    return result


def _by_planes(pixels: Array, matrix: Array, size: Pair, filter: str, opacity: bool) -> Array:
    """`_resampled` for any format, a channel at a time.

    With `opacity`, the last channel weighs the others, or what it hides would bleed out. A clear
    pixel keeps the nearest colour, since an engine would filter black into a dark fringe.
    """
    result = np.empty((size[1], size[0], pixels.shape[2]), pixels.dtype)
    weight = to_unit(pixels[..., -1]) if opacity else np.ones(1, np.float32)
    cover = np.maximum(_resampled(weight, matrix, size, filter), CLEAR) if opacity else weight
    clear = from_unit(cover, pixels.dtype) <= CLEAR
    for channel in range(pixels.shape[2]):
        plane = to_unit(pixels[..., channel])
        if opacity and channel == pixels.shape[2] - 1:
            values = _resampled(plane, matrix, size, filter)
        else:
            values = _resampled(plane * weight, matrix, size, filter) / cover
            if opacity:
                values = np.where(clear, _resampled(plane, matrix, size, "NEAREST"), values)
        result[..., channel] = from_unit(np.clip(values, plane.min(), plane.max()), pixels.dtype)
    return result


def _turn(pixels: Array, matrix: Array, axes: Pair, green_up: bool) -> None:
    """Turn each normal, in place, as far as the picture has turned around it."""
    half = white(pixels.dtype) / 2
    (a, b, _), (c, d, _), (g, h, _) = matrix
    for top in range(0, len(pixels), _BAND):
        band = pixels[top : top + _BAND]
        grid = np.meshgrid(np.arange(band.shape[1]) + 0.5, top + np.arange(len(band)) + 0.5)
        u, v = np.moveaxis(project(matrix, np.stack(grid, -1)), -1, 0)
        # The rotation nearest to the projection's derivative.
        cos, sin = a - g * u + d - h * v, c - g * v - b + h * u
        length = np.sqrt(cos * cos + sin * sin)
        cos, sin = cos / length, sin / (-length if green_up else length)
        x, y = (band[..., axis] - half for axis in axes)
        for axis, turned in zip(axes, (cos * x + sin * y, cos * y - sin * x), strict=True):
            band[..., axis] = from_unit((turned / half + 1) / 2, pixels.dtype)
