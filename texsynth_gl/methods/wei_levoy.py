"""Wei and Levoy's multiresolution synthesis, with three improvements that keep structure.

Each pixel, in scanline order, takes the exemplar's texel whose neighbourhood is nearest to its own.
The search is exact, but a `SearchIndex` lets it skip most texels. The loops are in `kernels`.

Section numbers are those of the paper on the improvements. A canvas is a picture of exemplar
indices, and wraps around.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from texsynth_gl.errors import InputError
from texsynth_gl.image.picture import Array
from texsynth_gl.methods import kernels, neighborhoods, pyramid
from texsynth_gl.methods.kernels import SearchIndex
from texsynth_gl.methods.neighborhoods import causal, gather, square, texels
from texsynth_gl.methods.parameters import MethodRequest, WeiLevoy, check_exemplar

LARGEST_EXEMPLAR = 512
# Output pixels × exemplar pixels × values in a square: 1024² from 256² of RGBA, 9 wide.
MAX_WORK = 1024**2 * 256**2 * 81 * 4
# With `weighted`, differences in the parent level count this many times.
PARENT_WEIGHT = 2

# Neighbourhoods are projected on this many principal axes, and the first BOX_AXES of them bound
# each block. A block is BLOCK_ROWS alike neighbourhoods, which the kernel compares side by side.
SEARCH_AXES = 48
BOX_AXES = 8
BLOCK_ROWS = 64


class Guide(NamedTuple):
    """A finished image that is compared too: the parent level, or the first half of an analogy."""

    image: Array
    offsets: Array
    weight: int


def synthesize(method: WeiLevoy, pixels: Array, request: MethodRequest) -> Array:
    """The (height, width, 2) coordinates of a whole picture, made from coarse to fine."""
    check_exemplar(pixels, "wei-levoy", LARGEST_EXEMPLAR)
    radius = neighborhoods.fit_radius(method.neighborhood, pixels, usual=9)
    levels = pyramid.count_levels(method.levels, pixels, usual_side=16, least_side=2 * radius + 1)
    _check_request(method, request, pixels.size * (2 * radius + 1) ** 2)

    colours = pyramid.match_colours(pixels)
    analogy = method.morphology != "off"
    thickened = thicken(colours, method) if analogy else colours
    images = pyramid.gaussian_pyramid(thickened, levels, restore_range=method.weighted)
    width, height = request.size
    shapes = [(-(-height >> n), -(-width >> n)) for n in reversed(range(levels))]
    total = sum(map(math.prod, shapes)) * (1 + method.noncausal) + analogy * width * height
    passes = _Passes(radius, method.noncausal, total, request.progress)
    random = np.random.default_rng(request.seed)

    # The coarsest level has no parent: its guide has no offsets.
    guide, parent = Guide(images[0], causal(0), 1), np.zeros((1, 1), np.int32)
    for image, shape in zip(images, shapes, strict=True):
        if method.noncausal and image is not images[0]:
            # Whole squares read pixels not yet made, and noise there would pull towards grey.
            canvas = _enlarge(parent, guide.image, shape, image)
        else:
            # Texels drawn at random are white noise with this level's histogram.
            canvas = random.integers(image.shape[0] * image.shape[1], size=shape, dtype=np.int32)
        passes.run(image, canvas, guide, parent, refine=method.noncausal)
        weight = PARENT_WEIGHT if method.weighted else 1
        guide, parent = Guide(image, square((radius + 1) // 2), weight), canvas
    if analogy:
        # 4.1: the result is to the thickened output as the exemplar is to the thickened one.
        canvas = parent.copy()
        passes.run(colours, canvas, Guide(thickened, square(radius), 1), parent, refine=False)
    return neighborhoods.to_coords(canvas, colours)


def thicken(colours: Array, method: WeiLevoy) -> Array:
    """Erode or dilate each channel by a square (4.1)."""
    dark = _lines_are_dark(colours) if method.morphology == "auto" else method.morphology == "erode"
    return _filter(colours, method.element, np.min if dark else np.max)


def _lines_are_dark(colours: Array) -> bool:
    """Whether the picture's thin lines are darker than their surroundings.

    Lines cover few pixels and differ much from the rest, so they skew the detail their own way.
    """
    grey = colours.mean(axis=2, keepdims=True)
    detail = grey - _filter(grey, 15, np.mean)
    return bool(np.mean(detail**3) <= 0)


def _filter(image: Array, side: int, reduce: Callable[..., Array]) -> Array:
    """Apply `reduce`, such as np.min, over a square of this `side` around each pixel."""
    reach = side // 2
    image = np.pad(image, ((reach, reach), (reach, reach), (0, 0)), mode="edge")
    for axis in (0, 1):
        image = reduce(sliding_window_view(image, side, axis=axis), axis=-1)
    return np.ascontiguousarray(image)


def _enlarge(parent: Array, coarse: Array, shape: tuple[int, int], fine: Array) -> Array:
    """A first guess at a level's canvas: each pixel is the child of its parent's texel.

    `parent` holds indices into the image `coarse`, and the result holds indices into `fine`.
    """
    positions = neighborhoods.grid(0, 0, shape[1], shape[0])
    x, y = (positions // 2).T
    children = 2 * neighborhoods.to_coords(parent[y, x], coarse) + positions % 2
    inside = np.minimum(children, (fine.shape[1] - 1, fine.shape[0] - 1))
    return neighborhoods.to_index(inside, fine).astype(np.int32).reshape(shape)


@dataclass
class _Passes:
    """The scanline passes of one synthesis, with a count of the pixels that they have done."""

    radius: int
    wrap: bool
    total: int
    progress: Callable[[float], None]
    done: int = 0

    def run(
        self, image: Array, canvas: Array, guide: Guide, guiding: Array, *, refine: bool
    ) -> None:
        """Fill `canvas` from `image` in a causal pass, then a non-causal one if `refine` (4.2).

        `guiding` is the finished canvas of indices into the guide's image.
        """
        height, width = canvas.shape
        # The last rows look at whole squares, which reach round to the finished top.
        bottom = max(height - self.radius, 0) * width if self.wrap else canvas.size
        index = build_index(image, causal(self.radius), guide, self.radius)
        self._sweep(index, canvas, guiding, 0, bottom)
        if not self.wrap:
            return
        # Without its centre, a square cannot vote for the pixel that is being replaced.
        around = np.vstack([causal(self.radius), -causal(self.radius)])
        index = build_index(image, around, guide, self.radius)
        self._sweep(index, canvas, guiding, bottom, canvas.size)
        if refine:
            self._sweep(index, canvas, guiding, 0, canvas.size)

    def _sweep(
        self, index: SearchIndex, canvas: Array, guiding: Array, start: int, stop: int
    ) -> None:
        """Match the pixels from `start` to `stop`, and report progress at each pause."""
        while start < stop:
            reached = kernels.sweep(index, canvas, guiding, start, stop)
            self.done += reached - start
            self.progress(self.done / self.total)
            start = reached


def _check_request(method: WeiLevoy, request: MethodRequest, work_per_pixel: int) -> None:
    """Refuse what this method cannot do, or would take hours over."""
    request.refuse_origin("wei-levoy")
    if request.tile and not method.noncausal:
        raise InputError(
            "wei-levoy joins its edges in the non-causal pass: "
            "set noncausal=true, or leave tiling off"
        )
    width, height = request.size
    most = min(MAX_WORK // work_per_pixel, 4096**2)
    if width * height > most:
        side = math.isqrt(most)
        raise InputError(
            f"size is {width}×{height}, but wei-levoy searches the whole exemplar for each pixel: "
            f"ask for the area of {side}×{side} or less, shrink the exemplar, "
            "or use the default method"
        )


def build_index(image: Array, offsets: Array, guide: Guide, margin: int) -> SearchIndex:
    """Index the neighbourhoods of all texels at least `margin` from the edges of `image`."""
    positions = neighborhoods.interior(image, margin)
    guide_positions = positions if guide.image.shape == image.shape else positions // 2
    guiding = gather(guide.image, guide_positions, guide.offsets)
    vectors = np.hstack([guiding, gather(image, positions, offsets)])
    split = guiding.shape[1]

    weights = np.where(np.arange(vectors.shape[1]) < split, guide.weight, 1)
    axes = neighborhoods.principal_axes(vectors, SEARCH_AXES, weights)
    axes = np.pad(axes, ((0, 0), (0, SEARCH_AXES - axes.shape[1])))
    points = neighborhoods.project(vectors, axes)
    order = _cluster(points[:, :BOX_AXES], np.arange(len(points)))
    padded = np.pad(order, (0, -len(order) % BLOCK_ROWS), mode="edge")
    blocks = np.ascontiguousarray(
        points[padded].reshape(-1, BLOCK_ROWS, SEARCH_AXES).swapaxes(1, 2)
    )

    sources = neighborhoods.to_index(positions[order], image)
    rows = np.full(len(texels(image)), -1)
    rows[sources] = np.arange(len(sources))
    return SearchIndex(
        vectors=vectors[order],
        split=split,
        weight=guide.weight,
        sources=sources,
        rows=rows,
        axes=axes,
        blocks=blocks,
        lows=blocks[:, :BOX_AXES].min(axis=2).T.copy(),
        highs=blocks[:, :BOX_AXES].max(axis=2).T.copy(),
        width=image.shape[1],
        colours=texels(image),
        offsets=offsets,
        guide_colours=texels(guide.image),
        guide_offsets=guide.offsets,
    )


def _cluster(points: Array, members: Array) -> Array:
    """The indices `members`, ordered so that each block of them has a small bounding box.

    They are split again and again along their widest axis, as in a kd-tree.
    """
    if len(members) <= BLOCK_ROWS:
        return members
    own = points[members]
    half = (len(members) // BLOCK_ROWS + 1) // 2 * BLOCK_ROWS
    members = members[np.argpartition(own[:, own.var(axis=0).argmax()], half)]
    return np.concatenate([_cluster(points, members[:half]), _cluster(points, members[half:])])
