"""The direct-neighbour method's index of the exemplar by colour, and the search that reads it.

A candidate for a pixel is a texel that has, beside it, the colour of one of the pixel's four
finished neighbours. `build_lists` lists where each colour occurs (the paper's 4.1 and 4.4), and
`scan` compares the candidates by their L: the finished part of the square around a pixel.

The kernels here call none from another file, since numba's cache would not notice a change to it.
"""

from typing import NamedTuple

import numpy as np

from texsynth_gl.image.picture import Array
from texsynth_gl.methods import kernels, neighborhoods
from texsynth_gl.methods.kernels import NO_MATCH, WORK_PER_CALL, compiled
from texsynth_gl.methods.parameters import DirectNeighbor

# The most colours within the tolerance that are stored for one colour, and for all together.
MAX_NEAR = 512
MAX_NEAR_TOTAL = 2**25
# What nearest="auto" aims at: enough places to find a good join, and few enough to stay quick.
USUAL_LIST = 64
BATCH = 2048
# Rows are compared in runs of this many bytes: a fixed length leaves no slow scalar remainder.
RUN = 32
# The furthest back that reuse is counted. Each pixel costs time in proportion.
MAX_MEMORY = 192
# The largest weight whose product with a difference of bytes fits in 16 bits.
TOP_WEIGHT = 127

# A candidate that continues a patch has its distance doubled once it has this many uses nearby. At
# 32, bland places crowd out the rest.
PATIENCE = 8
# One use close by counts as this many further off, since short loops are what ruins a result.
CLOSE_USE = 16


class ColourLists(NamedTuple):
    """An index of the exemplar by colour, with the rest of what the scanline search reads."""

    width: int
    radius: int
    colours: Array  # the exemplar's bytes, and room for a last run to overshoot
    palette: Array  # its distinct colours
    keys: Array  # texel → row of the palette
    positions: Array  # texels, grouped by colour
    starts: Array  # where each colour's group begins
    reach: int  # the tolerance, as a squared distance
    near: Array  # the colours in reach, grouped by colour; none where there are too many
    near_starts: Array
    centres: Array  # the texels that may be copied
    open: Array  # the same as a mask, in which the search marks what it has listed
    weights: Array  # of the L's bytes, in rows from the pixel's own upwards
    memory: int  # how far around a pixel the copies of each texel are counted; 0 for not at all


def build_lists(image: Array, radius: int, method: DirectNeighbor) -> ColourLists:
    """Index a uint8 `image` for a search with an L of this `radius`."""
    texels = neighborhoods.texels(image)
    _, examples, keys = np.unique(_pack(image).ravel(), return_index=True, return_inverse=True)
    palette = texels[examples]
    centres = _distinct_centres(image, radius)
    is_centre = np.zeros(len(texels), bool)
    is_centre[centres] = True
    # A texel is worth listing only as a direct neighbour of a centre.
    steps = neighborhoods.to_index(neighborhoods.causal(1), image)
    listed = np.flatnonzero(np.bincount((centres[:, None] + steps).ravel()))
    counts = np.bincount(keys[listed], minlength=len(palette))

    reach, nearest = int((255 * method.tolerance) ** 2 * image.shape[2]), method.nearest
    if nearest == "auto":
        typical_list = (counts @ counts) / len(listed)
        nearest = int(np.clip(USUAL_LIST / typical_list, 1, 32))
    near, near_counts = _colours_in_reach(palette, reach, nearest)
    return ColourLists(
        width=image.shape[1],
        radius=radius,
        colours=np.pad(image.ravel(), (0, RUN)),
        palette=palette,
        keys=keys,
        positions=listed[np.argsort(keys[listed], kind="stable")],
        starts=np.append(0, np.cumsum(counts)),
        reach=reach,
        near=near,
        near_starts=np.append(0, np.cumsum(near_counts)),
        centres=centres,
        open=is_centre,
        weights=_weights(radius, image.shape[2], method.varied),
        # A window that holds about one exemplar, so that each texel is due about once in it.
        memory=min(3 * min(image.shape[:2]) // 4, MAX_MEMORY) if method.varied else 0,
    )


def _weights(radius: int, channels: int, falling: bool) -> Array:
    """The weight of each byte of the L, as (radius + 1, a whole number of runs).

    If `falling`, a weight falls with the root of the distance. Even weights shatter smooth shapes,
    and 1/distance loses grids.
    """
    y, x = np.mgrid[: radius + 1, -radius : radius + 1]
    weights = np.ceil(TOP_WEIGHT / np.hypot(x, y).clip(1) ** 0.5) if falling else np.ones_like(x)
    rows = np.repeat(weights, channels, axis=1).astype(np.uint8)
    return np.pad(rows, ((0, 0), (0, -rows.shape[1] % RUN)))


def _pack(image: Array) -> Array:
    """Each pixel's channels as one integer."""
    return image @ (256 ** np.arange(image.shape[2], dtype=np.uint64))


def _colours_in_reach(palette: Array, reach: int, nearest: int) -> tuple[Array, Array]:
    """For each colour, the palette rows within the squared distance `reach` or among the `nearest`.

    Returns those lists end to end, and their lengths. A list too long to store is left empty. The
    output holds only the exemplar's colours, so one query for each serves the whole run.
    """
    if len(palette) == 1 or (reach == 0 and nearest == 1):
        return np.arange(len(palette), dtype=np.int32), np.ones(len(palette), np.int64)
    points = palette.astype(np.float32)
    tree = kernels.KDTree(points)
    room = min(MAX_NEAR, MAX_NEAR_TOTAL // len(palette)) if reach else 0
    most = min(max(room, nearest) + 1, len(palette))
    near, counts = [], []
    for start in range(0, len(points), BATCH):
        distances, found = tree.query(points[start : start + BATCH], k=most, sqr_dists=True)
        within = (distances <= reach) | (np.arange(most) < nearest)
        if most < len(palette):
            within[within[:, -1]] = False
        near.append(found[within].astype(np.int32))
        counts.append(within.sum(axis=1))
    return np.concatenate(near), np.concatenate(counts)


def _distinct_centres(image: Array, radius: int) -> Array:
    """Texels whose L lies inside the image; of those with equal Ls, only the first (4.4)."""
    height, width = image.shape[0] - radius, image.shape[1] - 2 * radius
    packed = _pack(image)
    columns = [packed[:, x : x + width] for x in range(2 * radius + 1)]
    rows = _digest(columns)
    own_row = _digest(columns[:radius])[radius:]
    digest = _digest([own_row, *(rows[y:][:height] for y in range(radius))])
    firsts = np.sort(np.unique(digest, return_index=True)[1])
    positions = neighborhoods.grid(radius, radius, width, height)[firsts]
    return neighborhoods.to_index(positions, image).astype(np.int32)


def _digest(parts: list[Array]) -> Array:
    """A 64-bit hash of the parts, element by element."""
    digest = np.zeros_like(parts[0])
    for part in parts:
        digest ^= part
        digest *= np.uint64(0x9E3779B97F4A7C15)
        digest ^= digest >> np.uint64(32)
    return digest


@compiled
def _list_candidates(lists: ColourLists, canvas: Array, x: int, y: int, found: Array) -> int:
    """Fill `found` with the union of the four direct neighbours' lists, and return its length."""
    count = 0
    for dx, dy in ((-1, 0), (0, -1), (-1, -1), (1, -1)):
        if not 0 <= x + dx < canvas.shape[1]:
            continue
        key = lists.keys[canvas[y + dy, x + dx]]
        first, last = lists.near_starts[key], lists.near_starts[key + 1]
        # A range too wide to store is found again by going through the palette.
        wide = first == last
        for n in range(len(lists.palette) if wide else last - first):
            colour = n if wide else lists.near[first + n]
            if wide:
                gap = 0
                for channel in range(lists.palette.shape[1]):
                    own = np.int64(lists.palette[key, channel])
                    gap += (own - lists.palette[colour, channel]) ** 2
                if gap > lists.reach:
                    continue
            for entry in range(lists.starts[colour], lists.starts[colour + 1]):
                centre = lists.positions[entry] - dy * lists.width - dx
                if centre < len(lists.open) and lists.open[centre]:
                    lists.open[centre] = False
                    found[count] = centre
                    count += 1
    for n in range(count):
        lists.open[found[n]] = True
    return count


@compiled
def _update_uses(
    uses: Array, canvas: Array, x: int, y: int, reach: int, step: int, anew: bool
) -> None:
    """Add `step` to `uses` for each copy of a texel among the finished pixels in `reach` of (x, y).

    Unless the count starts `anew`, the window has moved one pixel to the right, so only its first
    and last columns change.
    """
    top, width = max(y - reach, 0), canvas.shape[1]
    for column in range(max(x - reach, 0) if anew else x + reach, min(x + reach + 1, width)):
        for row in range(top, y + (column < x)):
            uses[canvas[row, column]] += step
    if not anew:
        uses[canvas[y, x - 1]] += step
        for row in range(top, y + 1 if x > reach else top):
            uses[canvas[row, x - reach - 1]] -= step


@compiled
def scan(
    lists: ColourLists, canvas: Array, painted: Array, start: int, exhaustive: bool
) -> tuple[int, int]:
    """Go on filling `canvas`, and `painted` with its colours, in scanline order from `start`.

    Returns the next pixel to do and how many candidates were compared.
    """
    width, radius, channels = canvas.shape[1], lists.radius, lists.palette.shape[1]
    found = np.empty(len(lists.centres), np.int32)
    mask, query = np.empty_like(lists.weights), np.empty_like(lists.weights)
    uses = np.zeros(len(lists.open), np.int32)
    pixel, tested, work = start, 0, 0
    while pixel < canvas.size and work < WORK_PER_CALL:
        y, x = divmod(pixel, width)
        if lists.memory:
            anew = x == 0 or pixel == start
            if anew:
                uses[:] = 0
                work += len(uses)
            for reach, step in ((lists.memory, 1), (lists.memory // 4, CLOSE_USE)):
                _update_uses(uses, canvas, x, y, reach, step, anew)
        count = 0 if exhaustive else _list_candidates(lists, canvas, x, y, found)
        # The lists are empty where a patch of unique colours runs off the exemplar.
        candidates = found[:count] if count else lists.centres
        # The L's rows, from the pixel's own upwards, blanked where they leave the canvas.
        low, high = max(radius - x, 0), min(2 * radius + 1, radius + width - x)
        reshaped = pixel == start or x <= radius or x >= width - radius
        for row in range(radius + 1):
            first, last = low * channels, (high if row else radius) * channels
            if reshaped:
                for k in range(mask.shape[1]):  # numba takes seconds to compile a copy of a slice
                    mask[row, k] = lists.weights[row, k] if first <= k < last else 0
                    query[row, k] = 0
            here = np.uint64((pixel - row * width - radius) * channels + first)
            for k in range(np.uint64(last - first)):
                query[row, np.uint64(first) + k] = painted[here + k]
        # Carrying on from the left is always a candidate, and usually the best. Trying it first
        # cuts the other comparisons short.
        left, above = canvas[y, x - 1] + 1 if x else -1, canvas[y - 1, x] + lists.width
        best, least = left, NO_MATCH
        if x == 0 or best >= len(lists.open) or not lists.open[best]:
            best = candidates[0]
        for n in range(-1, len(candidates)):
            centre = best if n < 0 else candidates[n]
            distance, factor = 0, 1
            if lists.memory:
                # A patch under way pays less for reuse than a jump, or it would crumble into noise.
                goes_on = (centre == left) | (centre == above)
                factor = PATIENCE + uses[centre] if goes_on else PATIENCE + 1 + 4 * uses[centre]
            for row in range(radius + 1):
                there = np.uint64((centre - row * lists.width - radius) * channels)
                for run in range(np.uint64(mask.shape[1] // RUN)):
                    total = np.int32(0)
                    for lane in range(np.uint64(RUN)):
                        at = run * np.uint64(RUN) + lane
                        value = np.int16(lists.colours[there + at])
                        difference = np.int16(value - np.int16(query[row, at]))
                        weighted = np.int32(np.int16(difference * np.int16(mask[row, at])))
                        total = np.int32(total + np.int32(weighted * np.int32(difference)))
                    distance += int(total) * factor
                if distance > least:
                    break
            if distance < least or (distance == least and centre < best):
                best, least = centre, distance
        canvas[y, x] = best
        for channel in range(channels):
            painted[pixel * channels + channel] = lists.colours[best * channels + channel]
        tested += len(candidates)
        work += (len(candidates) + 8) * mask.size + len(lists.palette)
        pixel += 1
    return pixel, tested
