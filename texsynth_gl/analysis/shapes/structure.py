"""What a picture is made of, which decides where a cut may go.

A cut does no harm on the ground between things, or along the joints between stones. Both are called
passable here, and both are known by the same test: a cut can cross the whole picture and hardly
ever leave them. `find` tries the kinds in turn, and `seam_tables` turns its answer into tables.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.analysis.result import Summary
from texsynth_gl.analysis.shapes import heaps, things
from texsynth_gl.analysis.shapes.lines import Lanes, find_lanes
from texsynth_gl.image.filters import (
    Wrap,
    blur,
    extend,
    sideways,
    smooth,
    spread,
    stretch,
    valley_depth,
)
from texsynth_gl.image.picture import Array, from_unit
from texsynth_gl.rules import SLOPE_BITS, Kind, Planks
from texsynth_gl.settings import Settings

# A picture has two tones if this share of its variance lies between them. One bell curve has 0.64.
_TWO_TONES = 0.78
# A valley is a joint, and not grain, if it is deeper than this quantile of the ridges' heights.
_GRAIN = 0.97
# A picture has lines if this share of its detail stays the same along lanes of so many texels;
# shorter lanes need more. Pictures without lines come to 0.15 by chance.
_LANES, _LANES_LENGTH = 0.18, 180
# The highest `_crossing` at which each kind is believed. The gaps in a heap of pebbles come to
# 0.28, and are no joints.
_MAX_CROSSING = {"things": 0.45, "joints": 0.25}
# The shares of the picture that round things cover in a heap. Rough stone comes to 0.2. Over 0.9
# none overlap, so they are paving.
_HEAPED, _PAVED = 0.4, 0.9
# The share of the things, by area, that must be smaller than a patch.
_APART = 0.7
# A ground is plain if the detail's root mean square is this many times its median. Grain has 1.1 to
# 1.7.
_PLAIN = 2

# A stone is small if it has fewer samples than this from joint to joint.
_SMALL_STONE = 7
# A patch with more than so many stones across it is enlarged, by at most this factor.
_FEW_STONES, _JOINTED = 2.5, 1.25
_SLIVER = 4  # samples from a joint, within which a stone is better not cut
_BYTE = np.dtype(np.uint8)


class ShapeContext(NamedTuple):
    """What the search for shapes must know besides the working image."""

    wrap: Wrap
    sample: int  # working texels from one sample to the next
    patch: int  # working texels across a patch
    one_direction: bool  # one exemplar, never turned, so that any lines all run the same way
    smooth: bool  # too smooth to have clear outlines


class Structure(NamedTuple):
    """The kind of shapes that a picture has, and where. Images are (rows, columns, 1)."""

    kind: Kind
    passable: Array | None = None  # from 0 to 1, and over 0.5 on the ground or the joints
    lanes: Lanes | None = None  # for lines and planks
    planks: Planks | None = None
    in_front: Array | None = None  # for a heap: see `heaps.Heap`

    def has_small_stones(self, sample: int) -> bool:
        """Whether the stones are too small for a cut to go round, with samples `sample` texels
        apart."""
        return self.kind == "joints" and sample >= 4 and self._stone_size() < _SMALL_STONE * sample

    def patch_factor(self, context: ShapeContext) -> float:
        """By what factor the patch's size should change to suit these shapes.

        A patch that leans reaches further across the photo, so it is made smaller. Among thin
        joints each border adds a joint, so the patch is made larger, unless a few stones would then
        recur.
        """
        if self.lanes:
            return 1 / (1 + abs(self.lanes.slope) / (2 << SLOPE_BITS))
        if self.kind != "joints" or self.joint_thickness(context.sample) > 0.5:
            return 1
        return min(max(context.patch / self._stone_size() / _FEW_STONES, 1), _JOINTED)

    def _stone_size(self) -> float:
        """The texels from one joint to the next."""
        assert self.passable is not None
        on = self.passable > 0.5
        entries = np.mean(on[1:] & ~on[:-1]) + np.mean(on[:, 1:] & ~on[:, :-1])
        return 2 / max(float(entries), 1e-9)

    def joint_thickness(self, sample: int) -> float:
        """The share of the passable texels that lie half a `sample` or more from their edge."""
        on = np.zeros((1, 1, 1), bool) if self.passable is None else self.passable > 0.5
        return float(spread(on, sample // 2, np.minimum).sum() / max(on.sum(), 1))


def find(
    channels: Array,
    height: Array | None,
    context: ShapeContext,
    lattice: Lattice | None,
    boards: bool,
    settings: Settings,
) -> Structure:
    """The shapes in the working image `channels`, or the best of the kind that the settings name.

    The order is: boards, grids, lines, then things or joints, then heaps, then things that show
    only in relief. Grain is what remains. `height` is the height map at the working size, if there
    is one.
    """
    requested = settings.shapes
    if boards and lattice and requested in ("auto", "lines"):
        return Structure("lines", lanes=Lanes(not lattice.waves[0][0], 0))
    if requested == "grain" or (requested == "auto" and lattice and len(lattice.waves) > 1):
        return Structure("grain")  # in a grid all patches agree on where the shapes are
    may_have_lines = not lattice and settings.lattice == "auto" and context.one_direction
    if requested == "lines" or (requested == "auto" and may_have_lines):
        lanes, share = find_lanes(channels)
        length = channels.shape[lanes.horizontal]
        if share > _LANES * max(_LANES_LENGTH / length, 1) or requested == "lines":
            return Structure("lines", lanes=lanes)

    if requested == "heap":
        return _heap(heaps.find(channels, context.wrap))

    # Propose things and joints from the two tones, from thin valleys and ridges, and from the
    # height. The proposal that a cut can best keep to wins.
    found, grey = [], blur(channels[..., :1], 1, context.wrap)
    low, between_tones = _lower_class(grey)
    two_tones, wants_things = between_tones > _TWO_TONES, requested == "things"
    if wants_things and not two_tones and (relief := _things_in_relief(channels, context)):
        return relief
    if two_tones or wants_things:
        for tone in low, 1 - low:
            is_ground = tone.mean() > 0.5 or wants_things
            found.append(Structure("things" if is_ground else "joints", tone))
    dark, light = (valley_depth(plane, 3, context.wrap) for plane in (grey, -grey))
    found.append(Structure("joints", _joints_in_valleys(dark, light)))
    found.append(Structure("joints", _joints_in_valleys(light, dark)))
    if height is not None:
        # Any rough surface can be crossed in its hollows, but then on its ridges as well.
        plane, radius = blur(height, 1, context.wrap), max(3, context.patch // 12)
        hollows = Structure("joints", _upper_class(valley_depth(plane, radius, context.wrap)))
        ridges = Structure("joints", _upper_class(valley_depth(-plane, radius, context.wrap)))
        if requested == "joints" or 1.5 * _crossing(hollows, context) < _crossing(ridges, context):
            found.append(hollows)
    found = [one for one in found if requested in ("auto", one.kind)]
    crossings = [_crossing(one, context) for one in found]
    best = int(np.argmin(crossings))
    if requested != "auto" or _is_convincing(found[best], crossings[best], context):
        return found[best]
    if lattice or context.smooth:
        return Structure("grain")
    if (heap := heaps.find(channels, context.wrap)).share < _HEAPED:
        return _things_in_relief(channels, context) or Structure("grain")
    if heap.share < _PAVED:
        return _heap(heap)
    # Paving, whose joints were hidden by rims of the other tone. Joints are thinner than rims.
    return Structure("joints", min(_upper_class(dark), _upper_class(light), key=np.mean))


def _is_convincing(found: Structure, crossing: float, context: ShapeContext) -> bool:
    """Whether cuts can keep to what is passable, and most things are smaller than a patch.

    No cut can go round a larger thing, which would get a straight edge.
    """
    assert found.passable is not None
    return crossing < _MAX_CROSSING[found.kind] and (
        found.kind != "things"
        or things.share_within(found.passable, context.patch, context.wrap) > _APART
    )


def _things_in_relief(channels: Array, context: ShapeContext) -> Structure | None:
    """Things of the ground's own colour, such as drops, if the ground is plain enough to show them.

    Each has a lit side and a shaded one, and the gap between the two is closed by morphology.
    """
    off = np.linalg.norm(channels - smooth(channels, 4, context.wrap), axis=2, keepdims=True)
    if np.sqrt(np.mean(off * off)) <= _PLAIN * np.median(off):
        return None
    sides, closed = _upper_class(blur(off, 1, context.wrap)), []
    for thickness, gap in (0, 1), (1, 2), (2, 5):  # as radii: a larger thing has a wider gap
        thick = spread(sides, thickness, np.minimum, context.wrap)
        joined = spread(thick, thickness + gap, np.maximum, context.wrap)
        closed.append(spread(joined, gap, np.minimum, context.wrap))
    found = Structure("things", 1 - np.max(closed, 0))
    return found if _is_convincing(found, _crossing(found, context), context) else None


def _heap(heap: heaps.Heap) -> Structure:
    return Structure("heap", ~heap.inside, in_front=heap.in_front)


def seam_tables(
    found: Structure, summary: Summary, outline: Array, salience: Array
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
    if found.lanes and summary.lattice and not found.lanes.slope:
        # Boards. A cut down the middle of one would leave half of each joint across it.
        rows = outline.mean(int(found.lanes.horizontal), np.float32, keepdims=True)
        ends = np.maximum(outline - rows, 0) / 255
        return from_unit(ends + 0.8 * (1 - rows / max(rows.max(), 1)), _BYTE), outline, salience
    if found.passable is None:
        return outline, outline, salience
    passable, wrap, sample = found.passable, summary.wrap, 1 << summary.finest - summary.working
    if found.in_front is not None:
        # A heap. At a seam a thing prevails up to its outline, and what lies beyond gives way.
        soft = blur((~passable).astype(np.float32), 1, wrap)
        near = blur(spread(found.in_front, 3, np.maximum, wrap).astype(np.float32), 1, wrap)
        claim = 0.3 + 2.5 * (soft - smooth(soft, 3, wrap)) * near
        # cut_steps.frag knows the outline of a thing in front by a drop of 128 or more.
        damage = ~passable * np.uint8(120) + found.in_front * np.uint8(20)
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


def _lower_class(plane: Array) -> tuple[Array, float]:
    """Split an image's values into two classes (Otsu 1979).

    Returns how far each texel belongs to the lower class, from 0 to 1, and the share of the
    variance that lies between the classes.
    """
    values = np.sort(plane[::2, ::2], None).astype(np.float64)
    below, sums = np.arange(1, len(values)), np.cumsum(values - values.mean())[:-1]
    between = sums * sums / (below * (len(values) - below))
    at = int(between.argmax())
    gap = values[at + 1 :].mean() - values[: at + 1].mean()
    lower = np.clip(0.5 + (values[at] - plane) / max(gap, 1e-6), 0, 1)
    return lower.astype(np.float32), float(between[at] / max(values.var(), 1e-12))


def _upper_class(plane: Array) -> Array:
    """How far each texel belongs to the upper of the image's two classes, from 0 to 1."""
    return 1 - _lower_class(plane)[0]


def _joints_in_valleys(depth: Array, ridges: Array) -> Array:
    """From 0 to 1, how surely each texel lies in a joint, by the `depth` of the valley there.

    Grain has as many ridges as valleys, so the height of the `ridges` says how deep a joint must
    be.
    """
    least = max(float(np.quantile(ridges[::2, ::2], _GRAIN)), float(depth.max()) / 4, 1e-6)
    return np.clip(depth / least - 0.5, 0, 1)


def _crossing(structure: Structure, context: ShapeContext) -> float:
    """How much impassable ground the best cuts cross, as a share of what straight cuts would.

    Cuts run down strips of three quarters of a patch, and then across. The worse direction counts.
    """
    assert structure.passable is not None
    if structure.kind == "joints":
        widened = spread(structure.passable, context.sample // 2, np.maximum, context.wrap)
        blocked = widened[..., 0] <= 0.5
    else:  # both patches must be on the ground, so another part of the picture is laid over it
        blocked = structure.passable[..., 0] <= 0.5
        blocked = blocked | blocked[::-1, ::-1]
    samples = blocked[context.sample // 2 :: context.sample, context.sample // 2 :: context.sample]
    shares = []
    for plane in samples.astype(np.int32), samples.T.astype(np.int32):
        width = min(max(3 * context.patch // 4 // context.sample, 2), plane.shape[1])
        strips = np.lib.stride_tricks.sliding_window_view(plane, width, 1)[:, :: width // 2 + 1]
        sums = np.zeros((strips.shape[1], width - 1), np.int64)
        for row, next_row in pairwise(strips):
            between = (row + next_row)[:, :-1]
            sums = sideways(sums + row[:, :-1] + row[:, 1:], between, between)
        shares.append((sums.min(1).mean() + 1) / (2 * len(strips) * plane.mean() + 1))
    return max(shares)
