"""Order-independent texture synthesis (Wei and Levoy 2003).

A texel is a pure function of its level, generation and position: it reads only the previous
generation of its level and the last generation of the parent. Level 0 is noise.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from texsynth_gl.errors import InputError
from texsynth_gl.image.picture import Array
from texsynth_gl.methods import kernels, neighborhoods, pyramid
from texsynth_gl.methods.kernels import CoherenceLevel
from texsynth_gl.methods.neighborhoods import grid, interior, to_index
from texsynth_gl.methods.parameters import (
    MethodRequest,
    OrderIndependent,
    check_exemplar,
    check_seed,
)

LARGEST_EXEMPLAR = 1024
# The output is made in squares of this side, and BATCH texels at a time, to bound the memory.
BLOCK = 512
BATCH = 2048
# Similar neighbourhoods are sought along this many principal axes.
SIMILARITY_AXES = 8
# A level with more texels than this is searched loosely, in a sample of SAMPLED_TEXELS that fits
# the processor's cache. Coarser levels have settled the layout, so such a level only mends joins.
THOROUGH_TEXELS = 256**2
SAMPLED_TEXELS = 2**15
# Output pixels × generations × candidates × side⁴: the defaults may fill 8192² twice over.
MAX_WORK = 2 * 8192**2 * 3 * 2 * 5**4


class Synthesizer:
    """The analysed exemplar, and the rule that makes a texel from older ones.

    `levels` runs from coarsest to finest. `period` is the size of a tile in pixels, with 0 along an
    axis where the texture does not repeat.
    """

    def __init__(
        self,
        method: OrderIndependent,
        pixels: Array,
        *,
        seed: int,
        period: tuple[int, int] = (0, 0),
        progress: Callable[[float], None] = lambda _: None,
    ) -> None:
        check_exemplar(pixels, "order-independent", LARGEST_EXEMPLAR)
        check_seed(seed)
        self.radius = neighborhoods.fit_radius(method.neighborhood, pixels, usual=5)
        self.offsets = neighborhoods.square(self.radius)
        self.generations, self.seed = int(method.generations), int(seed)
        count = max(2, pyramid.count_levels(method.levels, pixels, usual_side=8, least_side=4))
        cell = 1 << count - 1
        if any(side % cell for side in period):
            fit = " or ".join(str(-(-side // cell) * cell) for side in set(period) if side % cell)
            raise InputError(
                f"order-independent with {count} levels tiles only at multiples of {cell} pixels: "
                f"round the size up to {fit}, or lower levels"
            )
        self._cells = [int(side) // cell for side in period]

        images = pyramid.gaussian_pyramid(pyramid.match_colours(pixels), count)
        total, done = sum(len(neighborhoods.texels(image)) for image in images), 0

        def advance(texels: int) -> None:
            nonlocal done
            done += texels
            progress(done / total)

        self.levels = [_analyse(image, self.radius, method.candidates, advance) for image in images]

    def noise(self, positions: Array) -> Array:
        """Level 0: texels copied at random, by a hash, so that the plane has no end."""
        state = np.full(len(positions), self.seed, np.uint64)
        for axis, cells in enumerate(self._cells):
            along = positions[:, axis] % cells if cells else positions[:, axis]
            state = _mix(_mix(state) + along.astype(np.uint64))
        return (state % np.uint64(len(self.levels[0].colours))).astype(np.int32)

    def generate(self, level: int, positions: Array, above: Array, around: Array | None) -> Array:
        """Exemplar indices for (N, 2) `positions` of `level`. See `kernels.k_coherence`.

        `around` is None for generation 0, which reads only the parent level.
        """
        if around is None:
            around = np.empty((len(positions), 0), np.int32)
        own, parent = self.levels[level], self.levels[level - 1]
        return kernels.k_coherence(own, parent, positions, above, around)

    def window(self, level: int, left: int, top: int, width: int, height: int) -> Array:
        """The (height, width) exemplar indices of a rectangle of `level`, in its last generation.

        Each earlier generation is made over a margin one radius wider than the next, so every texel
        that the result depends on is computed just once.
        """
        if level == 0:
            return self.noise(grid(left, top, width, height)).reshape(height, width)
        radius, side = self.radius, 2 * self.radius + 1
        halo = radius * (self.generations - 1)
        corner = np.array([left - halo, top - halo]) // 2
        extent = np.array([left + width - 1 + halo, top + height - 1 + halo]) // 2 - corner + side
        parent = self.window(level - 1, *(corner - radius).tolist(), *extent.tolist())
        parents = sliding_window_view(parent, (side, side))

        older = None
        for margin in range(halo, -1, -radius):
            columns, rows = width + 2 * margin, height + 2 * margin
            positions = grid(left - margin, top - margin, columns, rows)
            texels = np.empty(len(positions), np.int32)
            for start in range(0, len(positions), BATCH):
                batch = positions[start : start + BATCH]
                above = _squares(parents, batch // 2 - corner)
                around = None if older is None else _squares(older, batch - positions[0])
                texels[start : start + BATCH] = self.generate(level, batch, above, around)
            if margin:
                older = sliding_window_view(texels.reshape(rows, columns), (side, side))
        return texels.reshape(height, width)


def synthesize(method: OrderIndependent, pixels: Array, request: MethodRequest) -> Array:
    """The (height, width, 2) coordinates of the window that `request` asks for."""
    (width, height), (left, top) = request.size, request.origin
    most = MAX_WORK // (method.generations * method.candidates * int(method.neighborhood) ** 4)
    if width * height > most:
        side = int(most**0.5)
        raise InputError(
            f"size is {width}×{height}, too slow for these options: ask for the area of "
            f"{side}×{side} or less, or lower neighborhood, candidates or generations"
        )
    period = width * (request.tile in ("both", "x")), height * (request.tile in ("both", "y"))
    # A guess at the share of the time that analysing the exemplar takes.
    share = pixels.size / (pixels.size + 3 * width * height)
    analysing = request.part(0, share)
    synthesizer = Synthesizer(method, pixels, seed=request.seed, period=period, progress=analysing)
    finest = len(synthesizer.levels) - 1
    coords = np.empty((height, width, 2), np.int32)
    corners = [(x, y) for y in range(0, height, BLOCK) for x in range(0, width, BLOCK)]
    for done, (x, y) in enumerate(corners):
        request.progress(share + (1 - share) * done / len(corners))
        block = coords[y : y + BLOCK, x : x + BLOCK]
        texels = synthesizer.window(finest, left + x, top + y, block.shape[1], block.shape[0])
        block[:] = synthesizer.levels[finest].coords[texels]
    return coords


def _analyse(
    image: Array, radius: int, count: int, advance: Callable[[int], None]
) -> CoherenceLevel:
    """Find each texel's similarity set: itself, and the most alike texels that lie elsewhere.

    Each set has `count` texels. `advance` is called with the number of texels done in each batch.
    """
    height, width = image.shape[:2]
    positions, offsets = grid(0, 0, width, height), neighborhoods.square(radius)
    vectors = neighborhoods.gather(image, positions, offsets)
    points = neighborhoods.project(vectors, neighborhoods.principal_axes(vectors, SIMILARITY_AXES))
    # Only texels clear of the edges are offered, so a patch that nears one is led elsewhere.
    margin = min(radius, min(width, height) // 8)
    inner = to_index(interior(image, margin), image)
    asked, slack = 2 * count + 4, 1.0
    if len(positions) > THOROUGH_TEXELS:
        # A sample holds few of the texels next door, so fewer matches are thrown away.
        inner, asked, slack = inner[:: len(inner) // SAMPLED_TEXELS | 1], count + 1, 16.0
    # Equal points, as on a flat colour, would make every query visit the whole tree.
    rounded = np.ascontiguousarray(np.rint(points[inner]), np.int16)
    inner = inner[np.unique(rounded.view(f"V{rounded[0].nbytes}"), return_index=True)[1]]
    tree = kernels.KDTree(points[inner])
    is_inner = np.all((positions >= margin) & (positions < (width - margin, height - margin)), 1)

    similar = np.empty((len(positions), count), np.int32)
    asked = min(len(inner), asked)
    for start in range(0, len(positions), BATCH):
        own = np.arange(start, min(start + BATCH, len(positions)))
        found = inner[tree.query(points[own], k=asked, eps=slack)[1].reshape(len(own), asked)]
        # The texels next door are the most alike, and offer nothing new.
        apart = np.abs(positions.take(found, axis=0) - positions[own, None])
        close = np.maximum(apart[..., 0], apart[..., 1]) <= radius
        found = np.take_along_axis(found, np.argsort(close, axis=1, kind="stable"), axis=1)
        ranks = (np.arange(count) - is_inner[own, None]) % asked
        similar[own] = np.take_along_axis(found, ranks, axis=1)
        similar[own, 0] = np.where(is_inner[own], own, similar[own, 0])
        advance(len(own))
    colours = neighborhoods.texels(image)
    return CoherenceLevel(
        width, height, offsets, positions.astype(np.int32), colours, vectors, similar
    )


def _squares(windows: Array, corners: Array) -> Array:
    """A row for each of (N, 2) `corners`: that square of a sliding window view, flattened."""
    return np.ascontiguousarray(windows[corners[:, 1], corners[:, 0]].reshape(len(corners), -1))


def _mix(state: Array) -> Array:
    """One step of SplitMix64."""
    state = state + np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ state >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return state ^ state >> np.uint64(31)
