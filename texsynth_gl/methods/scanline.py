"""The inner loop of direct-neighbour search.

It calls no kernel of another file, since numba's cache would not notice a change to it.
"""

import numpy as np

from texsynth_gl.image.picture import Array
from texsynth_gl.methods.colour_lists import RUN, ColourLists
from texsynth_gl.methods.kernels import FAR, WORK_PER_CALL, compiled

# A patch under way doubles its distance at this many uses. At 32, bland places crowd out the rest.
PATIENCE = 8
# One use close by counts as this many further off, since garbage is made of short loops.
CLOSE_USE = 16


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
def _slide(uses: Array, canvas: Array, x: int, y: int, reach: int, step: int, anew: bool) -> None:
    """Have `uses` count `step` for each copy of a texel among the finished pixels in `reach`."""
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
                _slide(uses, canvas, x, y, reach, step, anew)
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
        best, least = left, FAR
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
