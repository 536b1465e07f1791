"""What a picture is made of, which decides where a cut may go.

A cut does no harm on the ground between things, or along the joints between stones. Either is
known by the same test: a cut can cross the whole picture on it, hardly ever leaving it.
"""

from collections.abc import Mapping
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

_TWO_TONES = 0.78  # of the variance between two classes; one bell curve has 0.64
_GRAIN = 0.97  # a valley deeper than this share of the ridges are high is no grain
# Of the detail, along so many texels or more. Pictures without lines come to 0.15 by chance.
_LANES, _LANES_LENGTH = 0.18, 180
# Of what a straight cut would cross. The gaps in a heap of pebbles come to 0.28, and close nothing.
_PASSABLE = {"things": 0.45, "joints": 0.25}
# Of the picture that round things cover. Rough stone comes to 0.2, and over 0.9 none overlap.
_HEAPED, _PAVED = 0.4, 0.9
_APART = 0.7  # of the things, by area, must be smaller than a patch
_PLAIN = 2  # the root mean square of the detail over its median; grain has 1.1 to 1.7

_SMALL_STONE = 7  # samples from joint to joint
_FEW_STONES, _JOINTED = 2.5, 1.25  # across a patch, and the most that it grows by with more
_SLIVER = 4  # samples from a joint, within which a stone is better not cut
_BYTE = np.dtype(np.uint8)


class Scale(NamedTuple):
    """How the working image lies, the texels to a sample and to a patch, whether it is `alone`
    (one exemplar, never turned), and whether it is too `smooth` to have clear outlines."""

    wrap: Wrap
    sample: int
    patch: int
    alone: bool
    smooth: bool


class Structure(NamedTuple):
    """What was found. `free` is the ground or the joints: over 0.5 on them, and from 0 to 1."""

    kind: Kind
    free: Array | None = None
    lanes: Lanes | None = None
    planks: Planks | None = None
    in_front: Array | None = None

    def is_fine(self, sample: int) -> bool:
        """Whether it has stones too small for a cut to go round in samples of four texels."""
        return self.kind == "joints" and sample >= 4 and self._stone() < _SMALL_STONE * sample

    def patch_share(self, scale: Scale) -> float:
        """A patch that leans reaches further across the photo, so it is made smaller. Among thin
        joints each border adds one, so it is made larger, unless a few stones would then recur."""
        if self.lanes:
            return 1 / (1 + abs(self.lanes.slope) / (2 << SLOPE_BITS))
        if self.kind != "joints" or self.thickness(scale.sample) > 0.5:
            return 1
        return min(max(scale.patch / self._stone() / _FEW_STONES, 1), _JOINTED)

    def _stone(self) -> float:
        """The texels from one joint to the next."""
        assert self.free is not None
        on = self.free > 0.5
        entries = np.mean(on[1:] & ~on[:-1]) + np.mean(on[:, 1:] & ~on[:, :-1])
        return 2 / max(float(entries), 1e-9)

    def thickness(self, sample: int) -> float:
        """The share of the joints that is half a sample or more from their edges."""
        on = np.zeros((1, 1, 1), bool) if self.free is None else self.free > 0.5
        return float(spread(on, sample // 2, np.minimum).sum() / max(on.sum(), 1))


def find(
    channels: Array,
    height: Array | None,
    scale: Scale,
    lattice: Lattice | None,
    boards: bool,
    settings: Settings,
) -> Structure:
    told = settings.shapes
    if boards and lattice and told in ("auto", "lines"):
        return Structure("lines", lanes=Lanes(not lattice.waves[0][0], 0))
    if told == "grain" or (told == "auto" and lattice and len(lattice.waves) > 1):
        return Structure("grain")  # in a grid all patches agree on where the shapes are
    if told == "lines" or (
        told == "auto" and not lattice and settings.lattice == "auto" and scale.alone
    ):
        lanes, plain = find_lanes(channels)
        length = channels.shape[lanes.level]
        if plain > _LANES * max(_LANES_LENGTH / length, 1) or told == "lines":
            return Structure("lines", lanes=lanes)

    grey = blur(channels[..., :1], 1, scale.wrap)
    if told == "heap":
        return _heap(heaps.find(channels, scale.wrap))
    found = []
    low, two_tones = _split(grey)
    if told == "things" and two_tones <= _TWO_TONES and (relief := _in_relief(channels, scale)):
        return relief
    if two_tones > _TWO_TONES or told == "things":
        for free in low, 1 - low:
            found.append(
                Structure("things" if free.mean() > 0.5 or told == "things" else "joints", free)
            )
    dark, light = (valley_depth(plane, 3, scale.wrap) for plane in (grey, -grey))
    found += Structure("joints", _valleys(dark, light)), Structure("joints", _valleys(light, dark))
    if height is not None:
        # Any rough surface can be crossed in its hollows, but then on its ridges as well.
        plane, radius = blur(height, 1, scale.wrap), max(3, scale.patch // 12)
        hollows, ridges = (
            Structure("joints", 1 - _split(valley_depth(sign * plane, radius, scale.wrap))[0])
            for sign in (1, -1)
        )
        if told == "joints" or 1.5 * _crossing(hollows, scale) < _crossing(ridges, scale):
            found.append(hollows)
    found = [one for one in found if told in ("auto", one.kind)]
    crossings = [_crossing(one, scale) for one in found]
    best = int(np.argmin(crossings))
    if told != "auto" or _will_do(found[best], crossings[best], scale):
        return found[best]
    if lattice or scale.smooth:
        return Structure("grain")
    if (heap := heaps.find(channels, scale.wrap)).share < _HEAPED:
        return _in_relief(channels, scale) or Structure("grain")
    if heap.share < _PAVED:
        return _heap(heap)
    # Joints with rims of the other tone, which hid them. They are the thinner of the two.
    return Structure("joints", min((1 - _split(depth)[0] for depth in (dark, light)), key=np.mean))


def _will_do(found: Structure, crossing: float, scale: Scale) -> bool:
    """No cut can go round a thing that is larger than a patch, so its edge would be straight."""
    assert found.free is not None
    return crossing < _PASSABLE[found.kind] and (
        found.kind != "things" or things.share_within(found.free, scale.patch, scale.wrap) > _APART
    )


def _in_relief(channels: Array, scale: Scale) -> Structure | None:
    """Things of the ground's own colour, such as drops, if it is plain enough to show them. They
    have a lit side and a shaded one, and the gap between the two is closed."""
    off = np.linalg.norm(channels - smooth(channels, 4, scale.wrap), axis=2, keepdims=True)
    if np.sqrt(np.mean(off * off)) <= _PLAIN * np.median(off):
        return None
    sides, closed = 1 - _split(blur(off, 1, scale.wrap))[0], []
    for thickness, gap in (0, 1), (1, 2), (2, 5):  # as radii: a larger thing has a wider gap
        thick = spread(sides, thickness, np.minimum, scale.wrap)
        joined = spread(thick, thickness + gap, np.maximum, scale.wrap)
        closed.append(spread(joined, gap, np.minimum, scale.wrap))
    found = Structure("things", 1 - np.max(closed, 0))
    return found if _will_do(found, _crossing(found, scale), scale) else None


def _heap(heap: heaps.Heap) -> Structure:
    return Structure("heap", ~heap.inside, in_front=heap.in_front)


def tables(found: Structure, summary: Summary, plain: Mapping[str, Array]) -> dict[str, Array]:
    """How much a cut would break, as `broken`, and what takes the place of the `plain` tables.

    No step in level is evened on an outline, and the most salient pixel prevails at a seam.
    """
    if found.planks and found.lanes:
        edges = _joints_of(found.planks, found.lanes.level, summary)
        # The seams are just where they should be, so no pixel may push them aside.
        return {
            "broken": _distance(edges / np.float32(255), 4, summary.wrap),
            "outline": np.maximum(plain["outline"], edges),
            "salience": 0 * plain["salience"],
        }
    if found.lanes and summary.lattice and not found.lanes.slope:
        # A cut down the middle of a board would leave half of each joint across it.
        rows = plain["outline"].mean(int(found.lanes.level), np.float32, keepdims=True)
        ends = np.maximum(plain["outline"] - rows, 0) / 255
        return {"broken": from_unit(ends + 0.8 * (1 - rows / max(rows.max(), 1)), _BYTE)}
    if found.free is None:
        return {"broken": plain["outline"]}
    free, wrap, sample = found.free, summary.wrap, 1 << summary.finest - summary.working
    if found.in_front is not None:
        # At a seam a thing prevails right up to its outline, and what lies beyond gives way.
        soft, near = (
            blur(mask.astype(np.float32), 1, wrap)
            for mask in (~free, spread(found.in_front, 3, np.maximum, wrap))
        )
        claim = 0.3 + 2.5 * (soft - smooth(soft, 3, wrap)) * near
        return {
            "broken": ~free * np.uint8(120) + found.in_front * np.uint8(20),  # see steps.frag
            "salience": from_unit(stretch(claim, plain["salience"].shape[1::-1]), _BYTE),
        }
    if found.kind == "things":
        taken = from_unit(1.6 * (1 - free) - 0.3, _BYTE)
        around = spread(taken, 1, np.maximum, wrap)
        return {"broken": taken, "outline": np.maximum(around, plain["outline"])}
    joints = np.clip(2 * free - 0.5, 0, 1)
    around = spread(joints, sample // 2, np.maximum, wrap)
    fine = blur(stretch(joints, plain["salience"].shape[1::-1]), 1, wrap)
    return {
        "broken": _distance(joints, _SLIVER * sample, wrap),
        "outline": np.maximum(from_unit(2 * around, _BYTE), plain["outline"]),
        "salience": np.maximum(from_unit(fine * fine, _BYTE), plain["salience"] // 2),
    }


def _distance(joints: Array, reach: int, wrap: Wrap) -> Array:
    """A byte that rises from 0 on them to 255 at `reach` texels."""
    distance = 1 - joints
    for _ in range(reach):  # between a square and a diamond, which is near enough to round
        square = spread(distance, 1, np.minimum, wrap)
        rim = extend(distance, 1, 1, wrap)
        diamond = np.minimum.reduce([rim[1:-1, :-2], rim[1:-1, 2:], rim[:-2, 1:-1], rim[2:, 1:-1]])
        distance = np.minimum(distance, (square + diamond) / 2 + np.float32(1 / reach))
    return from_unit(distance, _BYTE)


def _joints_of(planks: Planks, level: bool, summary: Summary) -> Array:
    """A table that is 255 within a sample of their edges."""
    assert summary.lattice
    inside, texel = np.zeros((*summary.shape(summary.working), 1), bool), 1 << summary.working
    width, rim = round(summary.lattice.period), (1 << summary.finest) + texel // 2
    for x, y, length in planks.listed:
        across, down = (
            np.arange(start + rim, start + side - rim) % size // texel
            for start, side, size in zip(
                (x, y), (length, width)[:: 1 if level else -1], summary.size, strict=True
            )
        )
        inside[down[:, None], across] = True
    return ~inside * np.uint8(255)


def _split(plane: Array) -> tuple[Array, float]:
    """The lower of two classes (Otsu 1979), and the share of the variance that lies between
    them."""
    values = np.sort(plane[::2, ::2], None).astype(np.float64)
    below, sums = np.arange(1, len(values)), np.cumsum(values - values.mean())[:-1]
    between = sums * sums / (below * (len(values) - below))
    at = int(between.argmax())
    gap = values[at + 1 :].mean() - values[: at + 1].mean()
    lower = np.clip(0.5 + (values[at] - plane) / max(gap, 1e-6), 0, 1)
    return lower.astype(np.float32), float(between[at] / max(values.var(), 1e-12))


def _valleys(depth: Array, ridges: Array) -> Array:
    """Grain has as many ridges as valleys, so the ridges say how deep a joint must be."""
    least = max(float(np.quantile(ridges[::2, ::2], _GRAIN)), float(depth.max()) / 4, 1e-6)
    return np.clip(depth / least - 0.5, 0, 1)


def _crossing(structure: Structure, scale: Scale) -> float:
    """How much of what isn't free the best cuts cross, beside straight ones: the worse
    direction."""
    assert structure.free is not None
    if structure.kind == "joints":
        blocked = spread(structure.free, scale.sample // 2, np.maximum, scale.wrap)[..., 0] <= 0.5
    else:  # both patches must be on the ground, so another part of the picture is laid over it
        blocked = structure.free[..., 0] <= 0.5
        blocked = blocked | blocked[::-1, ::-1]
    samples = blocked[scale.sample // 2 :: scale.sample, scale.sample // 2 :: scale.sample]
    shares = []
    for plane in samples.astype(np.int32), samples.T.astype(np.int32):
        width = min(max(3 * scale.patch // 4 // scale.sample, 2), plane.shape[1])
        strips = np.lib.stride_tricks.sliding_window_view(plane, width, 1)[:, :: width // 2 + 1]
        sums = np.zeros((strips.shape[1], width - 1), np.int64)
        for row, next_row in pairwise(strips):
            between = (row + next_row)[:, :-1]
            sums = sideways(sums + row[:, :-1] + row[:, 1:], between, between)
        shares.append((sums.min(1).mean() + 1) / (2 * len(strips) * plane.mean() + 1))
    return max(shares)
