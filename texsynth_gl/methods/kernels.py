"""The inner loops of the two Wei and Levoy methods, compiled by numba.

They share a file because numba's cache notices changes only to a function's own file. Integer
distances decide every match. The sequential loops return after a bounded amount of work, since
Python cannot act on Ctrl-C while they run.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from texsynth_gl.errors import InputError
from texsynth_gl.image.picture import Array

try:
    import numba
    from pykdtree.kdtree import KDTree as KDTree  # here, so that one message serves the extra
except ImportError as error:
    _missing = (error.name or "numba").partition(".")[0]
    raise InputError(
        f'this method needs {_missing}: run pip install ".[methods]" in a clone, '
        "or else pip install numba pykdtree"
    ) from error


# Greater than any distance, so the first candidate always beats it.
NO_MATCH = 2**62
# Values compared in one call: a few hundredths of a second.
WORK_PER_CALL = 100_000_000
# A zero to pass to kernels. numba compiles a function again for each literal that it is called
# with, but not for a variable.
ZERO: Any = np.int64(0)


class CoherenceLevel(NamedTuple):
    """One level of the exemplar's pyramid, analysed for K-coherence.

    Apart from `offsets`, each array has a row for each texel.
    """

    width: int
    height: int
    offsets: Array  # (N, 2): the shape of a neighbourhood
    coords: Array  # each texel's x and y
    colours: Array
    vectors: Array  # the colours of each texel's neighbourhood, end to end
    similar: Array  # the indices of the K texels most like each one: its similarity set


class SearchIndex(NamedTuple):
    """A level's neighbourhoods, in blocks of alike ones that a search can rule out whole."""

    vectors: Array  # a row for each candidate: the guide's neighbourhood, then the image's
    split: int  # where the guide's part ends
    weight: int  # of the guide's part
    sources: Array  # row → texel
    rows: Array  # texel → row, or −1 near an edge
    axes: Array  # (length, SEARCH_AXES)
    blocks: Array  # the projected rows, as (blocks, SEARCH_AXES, BLOCK_ROWS)
    lows: Array  # with `highs`, each block's bounding box, as (BOX_AXES, blocks)
    highs: Array
    width: int  # of the image
    colours: Array  # (texels, channels)
    offsets: Array  # (N, 2): the shape of a neighbourhood
    guide_colours: Array  # the same two for the guide
    guide_offsets: Array


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel with numba, and keep the result on disk where that is possible."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # Neither the install nor the home folder can be written: compile on each run.
        return numba.njit(**options)(function)


@compiled
def ssd(a: Array, a_start: int, b: Array, b_start: int, length: int) -> int:
    """The sum of squared differences of two runs of bytes."""
    # Unsigned indices and 32-bit sums are what let LLVM vectorize this loop.
    i, j, total = np.uint64(a_start), np.uint64(b_start), np.int32(0)
    for k in range(np.uint64(length)):
        difference = np.int32(np.int32(a[i + k]) - np.int32(b[j + k]))
        total = np.int32(total + np.int32(difference * difference))
    return int(total)


# Order-independent synthesis


@compiled
def _copy_colours(colours: Array, indices: Array, query: Array, start: int) -> None:
    """Write the colours of the texels `indices` into `query`, from byte `start` on."""
    channels = colours.shape[1]
    for i in range(len(indices)):
        for channel in range(channels):
            query[start + i * channels + channel] = colours[indices[i], channel]


@compiled
def _shifted(level: CoherenceLevel, index: int, offset: Array) -> int:
    """Where the centre lies in the exemplar, if its neighbour at `offset` came from `index`."""
    x = min(max(level.coords[index, 0] - offset[0], 0), level.width - 1)
    y = min(max(level.coords[index, 1] - offset[1], 0), level.height - 1)
    return y * level.width + x


@compiled
def k_coherence(
    level: CoherenceLevel, parent: CoherenceLevel, positions: Array, above: Array, around: Array
) -> Array:
    """One generation of the texels at (N, 2) `positions`, as indices into the exemplar's `level`.

    Each row of `above` is a texel's neighbourhood in the parent level, and each row of `around` is
    its neighbourhood in its own level's previous generation. For generation 0, `around` has no
    columns.

    Each neighbour proposes the texel that would continue its patch, and the texels most like that
    one (K-coherence: Tong et al. 2002). The proposal whose neighbourhood is nearest wins.
    """
    channels, first = level.colours.shape[1], around.shape[1] == 0
    split, length = above.shape[1] * channels, around.shape[1] * channels
    query = np.empty(split + length, np.uint8)
    coarse, fine, stride = parent.vectors.ravel(), level.vectors.ravel(), level.vectors.shape[1]
    source, voters = (parent, above) if first else (level, around)
    chosen = np.empty(len(positions), np.int32)
    seen = np.empty(voters.shape[1], np.int64)
    for i in range(len(positions)):
        _copy_colours(parent.colours, above[i], query, ZERO)
        _copy_colours(level.colours, around[i], query, split)
        least, count = NO_MATCH, 0
        for n in range(voters.shape[1]):
            centre = _shifted(source, voters[i, n], source.offsets[n])
            # Inside a patch all neighbours point to one place: try it once.
            known = False
            for m in range(count):
                known |= seen[m] == centre
            if known:
                continue
            seen[count] = centre
            count += 1
            for k in range(source.similar.shape[1]):
                candidate = source.similar[centre, k]
                x, y = source.coords[candidate, 0], source.coords[candidate, 1]
                if first:
                    distance = ssd(query, ZERO, coarse, candidate * stride, split)
                    x = min(2 * x + (positions[i, 0] & 1), level.width - 1)
                    y = min(2 * y + (positions[i, 1] & 1), level.height - 1)
                else:
                    up = (y >> 1) * parent.width + (x >> 1)
                    distance = ssd(query, ZERO, coarse, up * stride, split)
                    distance += ssd(query, split, fine, candidate * stride, length)
                if distance < least:
                    least, chosen[i] = distance, y * level.width + x
    return chosen


# Wei and Levoy's exhaustive search


@compiled
def _read_wrapped(
    canvas: Array, colours: Array, x: int, y: int, offsets: Array, query: Array, start: int
) -> None:
    """Write the colours at `offsets` from (x, y) into `query`, from byte `start` on.

    `canvas` holds indices into `colours`, and wraps around.
    """
    (height, width), channels = canvas.shape, colours.shape[1]
    for i in range(len(offsets)):
        source = canvas[(y + offsets[i, 1]) % height, (x + offsets[i, 0]) % width]
        for channel in range(channels):
            query[start + i * channels + channel] = colours[source, channel]


@compiled
def _weighted_ssd(index: SearchIndex, query: Array, row: int) -> int:
    """The distance from `query` to one row of `index`, with the guide's part weighted."""
    vector, split = index.vectors[row], index.split
    guide = ssd(query, ZERO, vector, ZERO, split)
    return index.weight * guide + ssd(query, split, vector, split, len(query) - split)


@compiled
def nearest(index: SearchIndex, query: Array, hint: int) -> int:
    """The row of `index` nearest to `query`; among equals, the row `hint`, or else the first texel.

    The result is exact. Distance along the principal axes is a lower bound on the true distance, so
    whole blocks are ruled out by their bounding boxes, and most other rows after a few axes.
    """
    blocks, axes, lanes = index.blocks.shape
    point = np.zeros(axes, np.float32)
    for i in range(len(query)):
        value = np.float32(query[i])
        for axis in range(axes):
            point[axis] += value * index.axes[i, axis]
    gaps = np.zeros(blocks, np.float32)
    for axis in range(len(index.lows)):
        for block in range(blocks):
            gap = max(index.lows[axis, block] - point[axis], point[axis] - index.highs[axis, block])
            gaps[block] += max(gap, np.float32(0)) ** 2

    best, least = hint, _weighted_ssd(index, query, hint)
    bounds = np.empty(lanes, np.float32)
    for block in range(blocks):
        # The slack is far above the rounding error of float32 projections.
        limit = np.float32((np.sqrt(least) + 0.5) ** 2)
        if gaps[block] > limit or (least == 0 and best == hint):
            continue
        bounds[:] = 0
        alive = 0
        for axis in range(0, axes, 8):
            alive = 0
            for lane in range(lanes):
                bound = bounds[lane]
                for step in range(8):
                    at = np.uint64(axis + step)
                    difference = index.blocks[block, at, lane] - point[at]
                    bound += difference * difference
                bounds[lane] = bound
                alive += bound <= limit
            if not alive:
                break
        for lane in range(min(lanes, len(index.sources) - block * lanes) if alive else 0):
            if bounds[lane] <= limit:
                row = block * lanes + lane
                distance = _weighted_ssd(index, query, row)
                earlier = best != hint and index.sources[row] < index.sources[best]
                if distance < least or (distance == least and earlier):
                    best, least = row, distance
    return best


@compiled
def sweep(index: SearchIndex, canvas: Array, guide: Array, start: int, stop: int) -> int:
    """Match the pixels of `canvas` from `start` towards `stop`, and return the next one to do."""
    height, width = canvas.shape
    query = np.empty(index.vectors.shape[1], np.uint8)
    # Most of the worst case is pruned away.
    stop = min(stop, start + 1 + 20 * WORK_PER_CALL // index.vectors.size)
    for pixel in range(start, stop):
        y, x = divmod(pixel, width)
        u, v = x * guide.shape[1] // width, y * guide.shape[0] // height
        _read_wrapped(guide, index.guide_colours, u, v, index.guide_offsets, query, ZERO)
        _read_wrapped(canvas, index.colours, x, y, index.offsets, query, index.split)
        # Carrying on from a neighbour is usually close, which makes the bound tight at once.
        hint, least = ZERO, NO_MATCH
        for dx, dy in ((-1, 0), (0, -1), (0, 0), (1, -1), (-1, -1)):
            source = canvas[(y + dy) % height, (x + dx) % width] - dy * index.width - dx
            if 0 <= source < len(index.rows) and index.rows[source] >= 0:
                distance = _weighted_ssd(index, query, index.rows[source])
                if distance < least:
                    hint, least = index.rows[source], distance
        canvas[y, x] = index.sources[nearest(index, query, hint)]
    return stop
