"""The tables that say what each place of the atlas looks like, for matching.

- `look` is a blurred copy of the working image, by which patches are placed.
- A descriptor is a neighbourhood in sixteen bytes (appearance space: Lefebvre and Hoppe 2006),
  which correction compares.
- A jump leads to a look-alike far away (k-coherence with k = 2: Tong et al. 2002).
- A guide's labels or tones are laid out like the first two.
"""

import numpy as np

from texsynth_gl.analysis import masks
from texsynth_gl.analysis.channels import (
    project,
    standardised,
    thinned,
    with_edges,
    with_grain,
    with_joints,
)
from texsynth_gl.analysis.result import FORBIDDEN, Analysis, Summary
from texsynth_gl.image.colours import grey_bytes, rgb_bytes
from texsynth_gl.image.filters import (
    Wrap,
    extend,
    gaussian_stack,
    shrink,
    smooth,
    spread,
    stretch,
    subsample,
)
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.material.labels import Coding, learn_coding
from texsynth_gl.material.material import Material

_CORNERS = ((-1, -1), (1, -1), (-1, 1), (1, 1))

# The weight of a side neighbour in a 3×3 neighbourhood: a Gaussian of 0.8 samples.
_SIDE_WEIGHT = 0.46
_CONTRAST = 36  # leaves room for three and a half deviations in a byte

# The shortest jump, as a share of the atlas' side. A nearer look-alike would show up as a twin.
_SEPARATION = 0.15
# About so many jumps are sought for a level, each among at most _TARGETS random texels.
_QUERIES = 4096
_TARGETS = 3000
# The weight of a lattice's phase beside a descriptor's bytes: enough that jumps keep to the
# lattice.
_PHASE_WEIGHT = 400.0

# One standard deviation in the table `look`.
_LOOK_CONTRAST = 16
_LOOK_LIMIT = 63  # keeps sums of squares exact in float32


def _shifted(
    image: Array, step: int, wrap: Wrap, moves: tuple[tuple[int, int], ...]
) -> list[Array]:
    """For each of `moves`, the image as seen that many times `step` texels further on."""
    height, width = image.shape[:2]
    wide = extend(image, step, step, wrap)
    return [wide[(1 + y) * step :, (1 + x) * step :][:height, :width] for x, y in moves]


def _appearance(image: Array, step: int, wrap: Wrap) -> Array:
    """Each 3×3 neighbourhood, `step` texels apart, projected to four bytes.

    Blurring drains the contrast of coarse levels, so each level is given the same contrast again.
    """
    moves = tuple((x, y) for y in (-1, 0, 1) for x in (-1, 0, 1))
    weights = np.repeat([_SIDE_WEIGHT ** (x * x + y * y) for x, y in moves], image.shape[2])
    neighbourhoods = np.concatenate(_shifted(image, step, wrap, moves), 2)
    neighbourhoods *= weights.astype(np.float32)
    values = standardised(project(neighbourhoods, 4)) * _CONTRAST + 128.5
    return np.clip(values, 0, 255).astype(np.uint8)


def _corners(values: Array, step: int, wrap: Wrap) -> Array:
    """(rows, columns, 4) words: the four bytes of `values` at each diagonal neighbour."""
    words = np.ascontiguousarray(values).view("<u4")
    return np.concatenate(_shifted(words, step, wrap, _CORNERS), 2)


def find_jumps(analysis: Analysis, level: int, features: Array, allowed: Array) -> Array:
    """(rows, columns, 2) moves in pixels, from each texel of `level`'s tables to a look-alike.

    `features` are the bytes to compare. From a texel that isn't `allowed`, the move leads to one
    that is. Small squares of texels share a jump, which saves most of the search and keeps them
    together.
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

    def features_at(points: Array) -> Array:
        values = features[points[..., 1], points[..., 0]].astype(np.float32) - 128
        if summary.lattice:
            angles = 2 * np.pi * analysis.phase(centre(points))
            circle = _PHASE_WEIGHT * np.concatenate([np.cos(angles), np.sin(angles)], -1)
            values = np.concatenate([values, circle.astype(np.float32)], -1)
        return values

    queries = np.minimum(texels[::group, ::group] + group // 2, (width - 1, height - 1))
    found = np.empty_like(queries)
    gap = int(_SEPARATION * max(height, width)) + group + 1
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
        known = features_at(pool)
        # One product gives |known|² - 2 asked·known, which is least where the distance is.
        left = np.pad(features_at(asked), ((0, 0), (0, 1)), constant_values=1)
        distances = left @ np.column_stack([-2 * known, np.einsum("nc,nc->n", known, known)]).T
        found[block.within()] = pool[distances.argmin(1)].reshape(block.height, block.width, 2)

    jumps = (found - queries) << shift
    if summary.lattice:
        error = analysis.phase(centre(found)) - analysis.phase(centre(queries))
        jumps = summary.lattice.snap(jumps, error)
    jumps, found = (a.repeat(group, 0).repeat(group, 1)[:height, :width] for a in (jumps, found))

    # A shared jump may take a forbidden texel to another one. Those go straight to the match
    # instead.
    stuck = ~allowed
    lands = np.ones(stuck.sum(), bool)
    for corner in ((0, 0), (1, 0), (0, 1), (1, 1)):
        arrival = (texels[stuck] << shift) + jumps[stuck] + np.multiply(corner, (1 << shift) - 1)
        x, y = np.clip(arrival >> shift, 0, (width - 1, height - 1)).T
        lands &= landing[y, x] & ((arrival >= 0) & (arrival < summary.size)).all(1)
    stuck[stuck] = ~lands
    jumps[stuck] = (found[stuck] - texels[stuck]) << shift
    return jumps.astype(np.int16)


def describe_guide(
    material: Material, summary: Summary, usable: Array
) -> tuple[Coding | None, dict[str, Array]]:
    """The coding of the labels, if any, and the tables `look_guide`, `tones` and `guideN`."""
    working, height = summary.working, summary.coarsest - summary.working
    coding, guide = _guide_image(material, working)
    stack = [np.rint(g).astype(np.uint8) for g in gaussian_stack(guide, height + 1, summary.wrap)]
    look = stack[max(height - 1, 0)]
    tones = np.quantile(look[usable[..., 0], 0], np.linspace(0, 1, 256), method="nearest")
    tables = {"look_guide": look, "tones": tones.reshape(1, 256, 1)}
    for level in summary.levels:
        factor = 1 << (summary.shift(level) - working)
        labels = subsample(stack[max(level - working, 1)], factor)
        step = max(1, 1 << (level - summary.shift(level)) >> 1)
        tables[f"guide{level}"] = _corners(labels, step, summary.wrap)
    return coding, tables


def _guide_image(material: Material, working: int) -> tuple[Coding | None, Array]:
    """The labels' coding, and the exemplar's side of the guide: four channels from 0 to 255."""
    if material.guide == "transfer":
        pixels, factor = thinned(material.layer(None).seen.atlas, working)
        grey = shrink(grey_bytes(rgb_bytes(pixels)), factor)
        # Only broad tones are compared, which leaves the texture its own detail.
        grey = smooth(grey, 1)
        grey = (grey - grey.min()) * np.float32(255 / max(np.ptp(grey), 1))
        return None, np.pad(grey, ((0, 0), (0, 0), (0, 3)))
    painted = material.painted("labels")
    assert painted
    colours, factor = thinned(material.layout.pack(painted), working)
    inside = colours
    if len(painted) > 1 or not material.layout.whole:
        shortest = min(image.shape[1] for image in painted)
        inside = np.concatenate([stretch(i, (shortest, len(i))) for i in painted])
    coding = learn_coding(inside)
    return coding, shrink(coding.encode(colours), factor)


def describe_colours(material: Material, analysis: Analysis, channels: Array) -> dict[str, Array]:
    """The table `look`, and each level's `descriptorsN` and `jumpsN`, from the working image.

    `analysis` must already have its tables `usable`, `drift` and `guideN`, where they apply.
    """
    summary = analysis.summary
    working, wrap, edges = summary.working, summary.wrap, material.settings.edges
    channels = with_grain(with_joints(channels, edges, wrap), wrap)
    height = summary.coarsest - working
    stack = gaussian_stack(with_edges(channels, edges, wrap), height, wrap)
    look = standardised(stack[max(height - 1, 0)]) * _LOOK_CONTRAST
    tables = {"look": np.rint(np.clip(look, -_LOOK_LIMIT, _LOOK_LIMIT)).astype(np.int8)}

    for level in summary.levels:
        factor, step = 1 << (summary.shift(level) - working), 1 << (level - summary.shift(level))
        image = subsample(stack[level - working], factor)
        words = _corners(_appearance(image, step, wrap), step, wrap)
        features = words.view(np.uint8)
        if summary.guided:  # one corner's labels say enough of where a texel is
            labels = analysis.tables[f"guide{level}"].view(np.uint8)[..., :4]
            features = np.concatenate([features, labels], 2)
        allowed = masks.allowed(material, summary, analysis.tables["usable"], level)
        tables[f"jumps{level}"] = find_jumps(analysis, level, features, allowed)
        words[..., 0] &= ~np.uint32(FORBIDDEN)
        words[~allowed, 0] |= FORBIDDEN
        tables[f"descriptors{level}"] = words
    return tables
