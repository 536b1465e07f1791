"""Choosing a picture's segmentation: each kind proposes some, and one test scores them all.

Shapes are sought at one size, whatever the working image's. So a length in texels means the same
share of any picture, and a photo that is resized keeps its kind.

A proposal's score is the belief that its shapes are real, times the share of them that trial cuts
can keep whole. tools/score_shapes.py prints the scores by which each kind's limits were set.
"""

from itertools import pairwise

import numpy as np

from texsynth_gl.analysis.shapes import heaps, joints, lines, things
from texsynth_gl.analysis.shapes.segmentation import Picture, Segmentation
from texsynth_gl.image.filters import Wrap, sideways, spread
from texsynth_gl.image.geometry import Pair
from texsynth_gl.image.picture import Array
from texsynth_gl.image.resize import bicubic

_SIDE = 256  # texels, of a square with the area of an exemplar
_MOST_ENLARGED = 1.5  # a tiny picture has no more to show, and should stay quick
# Each kind's proposals, and the most that they can score. A heap's outlines are only guessed where
# they are hidden, so a ground or joints that show throughout are better.
KINDS = {
    "lines": (lines.propose, 1.0),
    "things": (things.propose, 1.0),
    "joints": (joints.propose, 1.0),
    "heap": (heaps.propose, 0.6),
}
_GRAIN = 0.35  # the score that shapes must beat
_STEP = 3  # texels between the samples of a trial cut


def find(picture: Picture, exemplars: int, requested: str, with_lines: bool) -> Segmentation:
    """The best segmentation of the working image, which holds so many `exemplars`, flips and turns.

    `requested` is the setting `shapes`. Lines are found unasked only `with_lines`.
    """
    size, picture = picture.channels.shape[1::-1], at_one_size(picture, exemplars)
    best, best_score = Segmentation("grain"), _GRAIN if requested == "auto" else -np.inf
    for kind, (propose, most) in KINDS.items():
        allowed = requested == kind or (requested == "auto" and (with_lines or kind != "lines"))
        for proposal in propose(picture) if allowed and most > best_score else ():
            # Trial cuts are slow, and can only lower a score.
            if (score := most * belief(proposal)) > best_score:
                score *= share_kept_whole(proposal, picture)
            if score > best_score:
                best, best_score = proposal, score
    passable, in_front = (
        None if plane is None else _resized(plane, size, picture.wrap).clip(0, 1)
        for plane in (best.passable, best.in_front)
    )
    return best._replace(passable=passable, in_front=in_front, soft=picture.sharpness() < 1)


def at_one_size(picture: Picture, exemplars: int) -> Picture:
    """The picture at the size at which shapes are sought, less its weakest channel."""
    channels, height, wrap, patch = picture
    rows, columns = channels.shape[:2]
    scale = min(_SIDE * (min(exemplars, 4) / (rows * columns)) ** 0.5, _MOST_ENLARGED)
    size = max(round(columns * scale), 2), max(round(rows * scale), 2)
    height = None if height is None else _resized(height, size, wrap)
    return Picture(_resized(channels[..., :3], size, wrap), height, wrap, round(patch * scale))


def _resized(image: Array, size: Pair, wrap: Wrap) -> Array:
    return np.dstack([bicubic(plane, size, wrap) for plane in np.moveaxis(image, 2, 0)])


def belief(proposal: Segmentation) -> float:
    """From 0 to 1, how surely the shapes are real: a half for doubtful evidence."""
    return 1 - 1 / (1 + max(proposal.evidence, 0) ** 6)


def share_kept_whole(proposal: Segmentation, picture: Picture) -> float:
    """From 0 to 1, how much of the harm that straight cuts do to the shapes can be avoided."""
    if proposal.passable is None:
        return 1  # lines, which lanes keep whole
    solid = proposal.passable < 0.5
    if proposal.kind == "things":
        # Both patches must be on the ground, so another part of the picture is laid over it. A few
        # cut things do no harm, since they are weeded; but not those that are larger than a patch.
        small = np.count_nonzero(proposal.ids(picture.wrap, picture.patch)) / max(solid.sum(), 1)
        return small * (1 - _crossing(solid | solid[::-1, ::-1], picture.patch) ** 2)
    if proposal.in_front is not None:  # in a heap, only the outlines that show are of use
        solid |= spread(proposal.in_front, 2, np.maximum, picture.wrap) < 0.5
    return 1 - _crossing(spread(solid, _STEP // 2, np.minimum, picture.wrap), picture.patch)


def _crossing(blocked: Array, patch: int) -> float:
    """How many `blocked` texels the best cuts cross, as a share of what straight cuts would.

    Cuts run down strips of three quarters of a patch, and then across. The worse direction counts.
    """
    samples, shares = blocked[_STEP // 2 :: _STEP, _STEP // 2 :: _STEP, 0], []
    for plane in samples.astype(np.int32), samples.T.astype(np.int32):
        width = min(max(3 * patch // 4 // _STEP, 2), plane.shape[1])
        strips = np.lib.stride_tricks.sliding_window_view(plane, width, 1)[:, :: width // 2 + 1]
        sums = np.zeros((strips.shape[1], width - 1), np.int64)
        for row, next_row in pairwise(strips):
            between = (row + next_row)[:, :-1]
            sums = sideways(sums + row[:, :-1] + row[:, 1:], between, between)
        shares.append((sums.min(1).mean() + 1) / (2 * len(strips) * plane.mean() + 1))
    return max(shares)
