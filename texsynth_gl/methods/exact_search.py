"""The exemplar's neighbourhoods, arranged so that exhaustive search can skip most of them."""

from typing import NamedTuple

import numpy as np

from texsynth_gl.image.picture import Array
from texsynth_gl.methods import neighborhoods
from texsynth_gl.methods.neighborhoods import gather, texels

AXES = 48
BOX_AXES = 8
LANES = 64


class Guide(NamedTuple):
    """A finished image that is compared too: the parent level, or the first half of an analogy."""

    image: Array
    offsets: Array
    weight: int


class SearchIndex(NamedTuple):
    """A level's neighbourhoods, in blocks of alike ones that a search can rule out whole."""

    vectors: Array  # a row for each candidate: the guide's neighbourhood, then the image's
    split: int  # where the guide's part ends
    weight: int  # of the guide's part
    sources: Array  # row → texel
    rows: Array  # texel → row, or −1 near an edge
    axes: Array  # (length, AXES)
    blocks: Array  # the projected rows, as (block, axis, lane)
    lows: Array  # each block's bounding box, as (BOX_AXES, block)
    highs: Array
    width: int
    colours: Array
    offsets: Array
    guide_colours: Array
    guide_offsets: Array


def build_index(image: Array, offsets: Array, guide: Guide, margin: int) -> SearchIndex:
    """Index the neighbourhoods of all texels at least `margin` from the edges of `image`."""
    positions = neighborhoods.interior(image, margin)
    guide_positions = positions if guide.image.shape == image.shape else positions // 2
    guiding = gather(guide.image, guide_positions, guide.offsets)
    vectors = np.hstack([guiding, gather(image, positions, offsets)])
    split = guiding.shape[1]

    weights = np.where(np.arange(vectors.shape[1]) < split, guide.weight, 1)
    axes = neighborhoods.principal_axes(vectors, AXES, weights)
    axes = np.pad(axes, ((0, 0), (0, AXES - axes.shape[1])))
    points = neighborhoods.project(vectors, axes)
    order = _cluster(points[:, :BOX_AXES], np.arange(len(points)))
    padded = np.pad(order, (0, -len(order) % LANES), mode="edge")
    blocks = np.ascontiguousarray(points[padded].reshape(-1, LANES, AXES).swapaxes(1, 2))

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
    """`members`, ordered so that each run of LANES lies close together and has a small box."""
    if len(members) <= LANES:
        return members
    own = points[members]
    half = (len(members) // LANES + 1) // 2 * LANES
    members = members[np.argpartition(own[:, own.var(axis=0).argmax()], half)]
    return np.concatenate([_cluster(points, members[:half]), _cluster(points, members[half:])])
