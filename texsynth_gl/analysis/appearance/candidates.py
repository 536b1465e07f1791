"""k-coherence with k = 2 (Tong et al. 2002): for each texel, the jump to a look-alike far away."""

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.image.filters import spread
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array

SEPARATION = 0.15  # of the side; a nearer look-alike would show up as a twin
_QUERIES = 4096
_TARGETS = 3000
_PHASE_WEIGHT = 400.0


def find_jumps(analysis: Analysis, level: int, features: Array, allowed: Array) -> Array:
    """(H, W, 2) moves in pixels. From a texel that isn't `allowed`, the move leads to one that is.

    Small squares of texels share a jump, which saves most of the search and keeps them together.
    """
    summary = analysis.summary
    shift = summary.shift(level)
    height, width = allowed.shape
    texels = np.stack(np.meshgrid(np.arange(width), np.arange(height)), -1)
    group = max(1, round((height * width / _QUERIES) ** 0.5))
    # A texel cut short by the edge may not hold the pixel that a jump arrives at.
    landing = allowed & ((texels + 1) << shift <= summary.size).all(-1)
    landing = landing if landing.any() else allowed
    roomy = spread(landing[..., None], group // 2 + 1, np.minimum, summary.wrap)[..., 0]
    targets = texels[roomy if roomy.sum() > landing.sum() // 4 else landing]

    def centre(points: Array) -> Array:
        return (points << shift) + (1 << shift >> 1)

    def describe(points: Array) -> Array:
        values = features[points[..., 1], points[..., 0]].astype(np.float32) - 128
        if summary.lattice:
            angles = 2 * np.pi * analysis.phase(centre(points))
            circle = _PHASE_WEIGHT * np.concatenate([np.cos(angles), np.sin(angles)], -1)
            values = np.concatenate([values, circle.astype(np.float32)], -1)
        return values

    queries = np.minimum(texels[::group, ::group] + group // 2, (width - 1, height - 1))
    found = np.empty_like(queries)
    gap = int(SEPARATION * max(height, width)) + group + 1
    if summary.lattice:
        gap += int(summary.lattice.period / 4) >> shift
    # A fixed seed: the analysis is a function of the material alone.
    random = np.random.default_rng(level)
    rows, columns = queries.shape[:2]
    for block in Rect(0, 0, columns, rows).split(-(-columns // 4), -(-rows // 4)):
        asked = queries[block.within()].reshape(-1, 2)
        pool = targets[random.integers(len(targets), size=min(_TARGETS, 4 * len(targets)))]
        far = ((pool < asked.min(0) - gap) | (pool > asked.max(0) + gap)).any(1)
        pool = pool[far] if far.any() else pool
        known = describe(pool)
        # One product gives |known|² - 2 asked·known, which is least where the distance is.
        left = np.pad(describe(asked), ((0, 0), (0, 1)), constant_values=1)
        distances = left @ np.column_stack([-2 * known, np.einsum("nc,nc->n", known, known)]).T
        found[block.within()] = pool[distances.argmin(1)].reshape(block.height, block.width, 2)

    jumps = (found - queries) << shift
    if summary.lattice:
        error = analysis.phase(centre(found)) - analysis.phase(centre(queries))
        jumps = summary.lattice.snap(jumps, error)
    jumps, found = (a.repeat(group, 0).repeat(group, 1)[:height, :width] for a in (jumps, found))

    stuck = ~allowed
    lands = np.ones(stuck.sum(), bool)
    for corner in ((0, 0), (1, 0), (0, 1), (1, 1)):
        arrival = (texels[stuck] << shift) + jumps[stuck] + np.multiply(corner, (1 << shift) - 1)
        x, y = np.clip(arrival >> shift, 0, (width - 1, height - 1)).T
        lands &= landing[y, x] & ((arrival >= 0) & (arrival < summary.size)).all(1)
    stuck[stuck] = ~lands
    jumps[stuck] = (found[stuck] - texels[stuck]) << shift
    return jumps.astype(np.int16)
