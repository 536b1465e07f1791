"""Scanline synthesis in which one of the four direct neighbours must match in colour.

Section numbers are those of the paper. A canvas holds exemplar indices; its first `radius` rows
are the upper band, which is not part of the result.

With the paper's distance, a patch that runs off the exemplar finds its best match a few texels
back, and loops there for ever; exhaustive search does too. `varied` makes such reuse cost more.
"""

import math
from collections.abc import Callable

import numpy as np

from texsynth_gl.errors import InputError
from texsynth_gl.image.picture import Array
from texsynth_gl.methods import colour_lists, neighborhoods, pyramid
from texsynth_gl.methods.colour_lists import USUAL_LIST, ColourLists, build_lists
from texsynth_gl.methods.parameters import DirectNeighbor, MethodRequest, check_exemplar

LARGEST_EXEMPLAR = 1024
# Output pixels × candidates for each × rows in an L.
MAX_WORK = 2 * 10**11
# The work is estimated from the lists of this many colours.
ESTIMATE_SAMPLES = 32


def synthesize(method: DirectNeighbor, pixels: Array, request: MethodRequest) -> Array:
    """The (height, width, 2) coordinates of a whole picture."""
    return search(method, pixels, request)[0]


def search(
    method: DirectNeighbor, pixels: Array, request: MethodRequest, *, exhaustive: bool = False
) -> tuple[Array, float]:
    """The coordinates, and the mean number of candidates compared for each pixel.

    With `exhaustive` every texel is a candidate, which is the baseline that the colour lists are
    measured against.
    """
    check_exemplar(pixels, "direct-neighbor", LARGEST_EXEMPLAR)
    request.refuse_origin("direct-neighbor")
    if request.tile:
        raise InputError(
            "direct-neighbor never revisits an edge, so it cannot tile: "
            "leave tiling off, or use another method"
        )
    usual = min(45, min(pixels.shape[:2]) // 4 + 1)
    radius = neighborhoods.fit_radius(method.neighborhood, pixels, usual=usual)
    image = pyramid.match_colours(pixels)
    lists = build_lists(image, radius, method)
    _check_work(lists, request.size)

    width, height = request.size
    random = np.random.default_rng(request.seed)
    canvas = np.zeros((radius + height, width), np.int32)
    share = 0.0
    if method.start == "random":
        canvas[:radius] = random.integers(len(lists.keys), size=(radius, width))
    else:
        share = 3 * radius / (3 * radius + height)
        progress = request.part(0, share)
        canvas[:radius] = _grow_band(image, radius, width, method, random, exhaustive, progress)
    tested = _fill(lists, canvas, exhaustive, request.part(share, 1))
    return neighborhoods.to_coords(canvas[radius:], image), tested / (width * height)


def _grow_band(
    image: Array,
    radius: int,
    width: int,
    method: DirectNeighbor,
    random: np.random.Generator,
    exhaustive: bool,
    progress: Callable[[float], None],
) -> Array:
    """The (radius, width) exemplar indices of the band above the first row (4.3).

    The band must grow sideways, so the exemplar is transposed, and the usual search grows the band
    downwards from a block of the exemplar.
    """
    turned = np.ascontiguousarray(image.swapaxes(0, 1))
    # A band only `radius` thick sees too little, and can settle into stripes.
    room = np.array(turned.shape[1::-1]) - 2 * radius
    thickness = max(radius, min(3 * radius, int(room[0]) // 2))
    left, top = random.integers(np.maximum(room - (thickness, 0), 1))
    block = neighborhoods.grid(left + radius, top, thickness, radius)
    canvas = np.zeros((radius + width, thickness), np.int32)
    canvas[:radius] = neighborhoods.to_index(block, turned).reshape(radius, thickness)
    _fill(build_lists(turned, radius, method), canvas, exhaustive, progress)
    first = (thickness - radius) // 2
    band = neighborhoods.to_coords(canvas[radius:, first : first + radius].T, turned)
    return neighborhoods.to_index(band[..., ::-1], image)


def _fill(
    lists: ColourLists, canvas: Array, exhaustive: bool, progress: Callable[[float], None]
) -> int:
    """Synthesize everything below the band (4.2), and count the candidates compared."""
    painted = np.zeros((*canvas.shape, lists.palette.shape[1]), np.uint8)
    painted[: lists.radius] = lists.palette[lists.keys[canvas[: lists.radius]]]
    pixel, total = lists.radius * canvas.shape[1], 0
    while pixel < canvas.size:
        pixel, tested = colour_lists.scan(lists, canvas, painted.ravel(), pixel, exhaustive)
        total += tested
        progress(pixel / canvas.size)
    return total


def _check_work(lists: ColourLists, size: tuple[int, int]) -> None:
    """Refuse a run of hours, judging by the lengths of a few colours' lists."""
    counts, palette = np.diff(lists.starts), lists.palette.astype(np.int32)
    keys = lists.keys[np.linspace(0, len(lists.keys) - 1, ESTIMATE_SAMPLES).astype(int)]
    listed = [counts[((palette - palette[key]) ** 2).sum(1) <= lists.reach].sum() for key in keys]
    # Going through the palette for a wide range costs about a row for each colour.
    wide = np.mean(np.diff(lists.near_starts)[keys] == 0) * len(palette)
    candidates = max(np.mean(listed), USUAL_LIST)
    most = MAX_WORK / (4 * (candidates * (lists.radius + 1) + wide))
    (width, height), band = size, 3 * lists.radius
    if width * (height + band) > most:
        side = max(1, math.isqrt(int(most)) - band)
        raise InputError(
            f"size is {width}×{height}, but direct-neighbor would take too long over it: "
            f"ask for {side}×{side} or less, lower tolerance, shrink the exemplar, "
            "or use the default method"
        )
