"""How a segmentation changes the sizes, and the tables by which seams are cut and blended."""

import numpy as np

from texsynth_gl.analysis.result import Summary
from texsynth_gl.analysis.shapes.lines import lane_numbers
from texsynth_gl.analysis.shapes.segmentation import Segmentation
from texsynth_gl.image.filters import Wrap, blur, extend, smooth, spread, stretch
from texsynth_gl.image.picture import Array, from_unit
from texsynth_gl.rules import SLOPE_BITS, Planks

# A cut can follow joints with at least so many samples across a stone, and across a patch.
_ACROSS_STONE, _ACROSS_PATCH = 7, 24
_JOINTED = 1.25  # how many times larger a patch is among thin joints
_SLIVER = 4  # samples from a joint, within which a stone is better not cut
_BYTE = np.dtype(np.uint8)


def needs_finer_samples(found: Segmentation, sample: int, patch: int) -> bool:
    """Whether a cut along the joints would be ragged, with samples `sample` texels apart."""
    if found.passable is None or found.kind != "joints" or sample < 4:
        return False
    on = found.passable > 0.5
    # The joints that a straight line meets for each texel, which gives the size of a stone.
    met = (np.mean(on[1:] & ~on[:-1]) + np.mean(on[:, 1:] & ~on[:, :-1])) / 2
    return bool(met * sample * _ACROSS_STONE > 1) or patch < _ACROSS_PATCH * sample


def patch_factor(found: Segmentation, sample: int) -> float:
    """By what factor the patch's size should change to suit these shapes.

    A patch that leans reaches further across the photo, so it is made smaller. Among thin
    joints each border adds a joint and may leave slivers, so the patch is made larger.
    """
    if found.lanes:
        return 1 / (1 + abs(found.lanes.slope) / (2 << SLOPE_BITS))
    return _JOINTED if found.kind == "joints" and joint_thickness(found, sample) <= 0.5 else 1


def joint_thickness(found: Segmentation, sample: int) -> float:
    """The share of the passable texels that lie half a `sample` or more from their edge."""
    on = np.zeros((1, 1, 1), bool) if found.passable is None else found.passable > 0.5
    return float(spread(on, sample // 2, np.minimum).sum() / max(on.sum(), 1))


def seam_tables(
    found: Segmentation, summary: Summary, outline: Array, salience: Array
) -> tuple[Array, Array, Array]:
    """The damage that a cut would do at each texel, and `outline` and `salience` for these shapes.

    All three are bytes. `outline` and `salience` come in as they would be for grain. Evening keeps
    a step that lies on an outline, and the most salient pixel prevails at a seam.
    """
    if found.planks and found.lanes:
        edges = _plank_edges(found.planks, found.lanes.horizontal, summary)
        damage = _distance_from(edges / np.float32(255), 4, summary.wrap)
        # The seams are just where they should be, so no pixel may push them aside.
        return damage, np.maximum(outline, edges), 0 * salience
    if found.lanes and summary.lattice:
        # Boards. A cut down the middle of one would leave half of each joint across it.
        lane = lane_numbers(outline.shape, found.lanes).ravel()
        rows = (np.bincount(lane, outline.ravel()) / np.bincount(lane))[lane].reshape(outline.shape)
        ends = np.maximum(outline - rows, 0) / 255
        return from_unit(ends + 0.8 * (1 - rows / max(rows.max(), 1)), _BYTE), outline, salience
    if found.passable is None:
        return outline, outline, salience
    passable, wrap, sample = found.passable, summary.wrap, 1 << summary.finest - summary.working
    if found.in_front is not None:
        # A heap. At a seam a thing prevails up to its outline, and what lies beyond gives way.
        inside, in_front = passable < 0.5, (passable < 0.5) & (found.in_front > 0.5)
        soft = blur(inside.astype(np.float32), 1, wrap)
        near = blur(spread(in_front, 3, np.maximum, wrap).astype(np.float32), 1, wrap)
        claim = 0.3 + 2.5 * (soft - smooth(soft, 3, wrap)) * near
        # cut_steps.frag knows the outline of a thing in front by a drop of 128 or more.
        damage = inside * np.uint8(120) + in_front * np.uint8(20)
        return damage, outline, from_unit(stretch(claim, salience.shape[1::-1]), _BYTE)
    if found.kind == "things":
        damage = from_unit(1.6 * (1 - passable) - 0.3, _BYTE)
        return damage, np.maximum(spread(damage, 1, np.maximum, wrap), outline), salience
    joints = np.clip(2 * passable - 0.5, 0, 1)
    around = spread(joints, sample // 2, np.maximum, wrap)
    fine = blur(stretch(joints, salience.shape[1::-1]), 1, wrap)
    outline = np.maximum(from_unit(2 * around, _BYTE), outline)
    salience = np.maximum(from_unit(fine * fine, _BYTE), salience // 2)
    return _distance_from(joints, _SLIVER * sample, wrap), outline, salience


def _distance_from(joints: Array, reach: int, wrap: Wrap) -> Array:
    """Bytes that rise from 0 where `joints` is 1, to 255 at `reach` texels from there."""
    distance = 1 - joints
    for _ in range(reach):  # between a square and a diamond, which is near enough to round
        square = spread(distance, 1, np.minimum, wrap)
        rim = extend(distance, 1, 1, wrap)
        diamond = np.minimum.reduce([rim[1:-1, :-2], rim[1:-1, 2:], rim[:-2, 1:-1], rim[2:, 1:-1]])
        distance = np.minimum(distance, (square + diamond) / 2 + np.float32(1 / reach))
    return from_unit(distance, _BYTE)


def _plank_edges(planks: Planks, horizontal: bool, summary: Summary) -> Array:
    """Bytes of the working size: 255, but 0 over a sample inside a listed plank."""
    assert summary.lattice
    inside, texel = np.zeros((*summary.shape(summary.working), 1), bool), 1 << summary.working
    width, rim = round(summary.lattice.period), (1 << summary.finest) + texel // 2
    for x, y, length in planks.listed:
        size = (length, width) if horizontal else (width, length)
        across = np.arange(x + rim, x + size[0] - rim) % summary.size[0] // texel
        down = np.arange(y + rim, y + size[1] - rim) % summary.size[1] // texel
        inside[down[:, None], across] = True
    return ~inside * np.uint8(255)
