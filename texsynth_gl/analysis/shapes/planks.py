"""Floors: even courses of long planks, whose ends can be found.

Any cut through a plank would show, so the planks are listed, and the layout lays them whole. A
course is one row of planks, and the pitch is the distance from one course to the next.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from texsynth_gl.analysis.channels import colour_channels
from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.analysis.result import DRIFT_SHIFT
from texsynth_gl.analysis.shapes.segmentation import Lanes, Segmentation
from texsynth_gl.errors import InputError
from texsynth_gl.image.filters import Wrap
from texsynth_gl.image.geometry import Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.material.material import Material
from texsynth_gl.rules import Planks

# The fewest working texels across a course, and the fewest courses or planks.
_NARROWEST, _FEWEST = 7, 4
# Most joints between courses must be this many times the usual step from one row to the next.
_JOINT = 2.5
# A plank's end has this many times the usual squared step along the grain, on every third of its
# width.
_END = 5
# The least length of a plank, in widths. Bricks come to 3.3 with their mortar.
_LONG = 3.5
# The share of the picture that whole planks must cover.
_SHOWN = 0.4
# Lengths that differ by less than this share count as the same.
_ALIKE = 0.02
# The most planks that `rules.Planks` can list.
_MOST = 1024


class Floor(NamedTuple):
    """A floor's planks, and the lattice of its courses with its drift table."""

    shapes: Segmentation
    lattice: Lattice
    drift: Array


class _PlankList(NamedTuple):
    """The pitch, and (N, 3) planks: where each starts along and across, and its length."""

    pitch: float
    planks: Array


def floor_of(
    material: Material, channels: Array, working: int, wrap: Wrap, lattice: Lattice | None
) -> Floor | None:
    """The floor that a material shows, or None. `lattice` is what the spectrum gave.

    None is looked for if the settings ask for patches of some kind, or in a trim, whose rows must
    stay. Raises InputError if the user asks for planks and there are none.
    """
    settings = material.settings
    requested = settings.shapes == "planks"
    patches = settings.feature_size or settings.coarsest or settings.lattice != "auto"
    trim = lattice and any(lattice.comes_once(material.layout.size))
    if not requested and (
        settings.shapes != "auto" or patches or trim or material.known is not None
    ):
        return None
    floor = _find_floor(material, channels, working, wrap)
    if floor and floor.lattice.period >= 2 * (settings.finest or 1):
        return floor
    if requested:
        raise InputError(
            f"`shapes`: {material.images.exemplars[0].name} shows no even courses of planks with "
            "ends; for boards that run right across it, choose lines"
        )
    return None


def _find_floor(material: Material, channels: Array, working: int, wrap: Wrap) -> Floor | None:
    """Seek planks in the working image, and then measure them in an image up to four times finer.

    Every piece of the atlas must have planks, of the same direction and pitch.
    """
    places, fine = [piece.place for piece in material.layout.pieces], max(working - 2, 0)

    def planks_in(image: Array, place: Rect, level: int, horizontal: bool) -> _PlankList | None:
        image = image[place.grid_cells(1 << level).within()]
        turned = (image, wrap) if horizontal else (image.swapaxes(0, 1), (wrap[1], wrap[0]))
        return _find_planks(*turned, 1 << working - level)

    horizontal = bool(planks_in(channels, places[0], working, True))
    if not horizontal and not planks_in(channels, places[0], working, False):
        return None
    channels = colour_channels(material, fine) if working else channels
    found = [one for place in places if (one := planks_in(channels, place, fine, horizontal))]
    if len(found) < len(places) or np.ptp([one.pitch for one in found]) > 1:
        return None

    # List each plank's x, y and length in pixels of the atlas. The drift brings every piece's
    # joints to the same phase as the first piece's.
    pitch = found[0].pitch * (1 << fine)
    lattice = Lattice(((0, 1 / pitch) if horizontal else (1 / pitch, 0),))
    cells = Rect(0, 0, *material.layout.size).grid_cells(1 << working + DRIFT_SHIFT)
    drift, listed = np.zeros((cells.height, cells.width, 2), np.int8), []
    order = [0, 1, 2] if horizontal else [1, 0, 2]
    for one, place in zip(found, places, strict=True):
        planks = np.rint(one.planks[:, order] * (1 << fine)).astype(int)
        listed.append(planks + np.array((*place.origin, 0)))
        turns = np.rint(256 * lattice.phase(listed[0][0, :2] - listed[-1][0, :2])).astype(int)
        drift[place.grid_cells(1 << working + DRIFT_SHIFT).within()] = turns.astype(np.int8)

    usable, planks = material.usable(), np.concatenate(listed)
    if usable is not None:
        # Samples near what is masked out are moved, which would take a joint with them. So planks
        # keep a margin at their ends, and at their sides too unless that loses half of them.
        margin = 4 << max(working, 1)
        for side in margin, 0:
            grown = planks + np.array((-margin, -side, 2 * margin))[order]
            width = round(pitch) + 2 * side
            clear = np.array([_is_usable(usable, one, width, horizontal) for one in grown])
            if clear.mean() > 0.5:
                break
        planks = planks[clear]
    if len(planks) < _FEWEST:
        return None
    usual = round(np.median(planks[:, 2]))  # an end is measured to a pixel or two
    planks[np.abs(planks[:, 2] - usual) < _ALIKE * usual, 2] = usual
    planks = planks[planks[:, 2].argsort(kind="stable")][-_MOST:]
    joint = round(256 * lattice.phase(listed[0][0, :2])[0]) % 256
    rules = Planks(tuple(map(tuple, planks.tolist())), joint, _bond(found[0]))
    return Floor(Segmentation("planks", lanes=Lanes(horizontal, 0), planks=rules), lattice, drift)


def _is_usable(usable: Array, plank: Array, width: int, horizontal: bool) -> bool:
    """Whether all of a `plank`, given as x, y and length, may be copied."""
    x, y, length = plank
    across, down = (length, width) if horizontal else (width, length)
    rows = usable.take(range(y, y + down), 0, mode="wrap")
    return bool(rows.take(range(x, x + across), 1, mode="wrap").all())


def _find_planks(image: Array, wrap: Wrap, texel: int) -> _PlankList | None:
    """The whole planks of horizontal courses, or None if the image is no floor.

    A working texel is `texel` pixels of `image` wide. The result is in pixels of `image`.
    """
    if (courses := _find_courses(image, wrap[1], texel)) is None:
        return None
    (height, width), (top, pitch) = image.shape[:2], courses
    steps = image - np.roll(image, 1, 1)
    steps = np.einsum("ijk,ijk->ij", steps, steps)
    steps[:, 0] *= wrap[0]
    tops = np.arange(top, height + (top - 0.5 if wrap[1] else 1 - pitch), pitch).clip(0)
    inner = np.linspace(0.15, 0.85, 3 * max(round(pitch / 4), 1)) * pitch
    rows = (tops[:, None] + inner).astype(int) % height
    # (courses, 3, width). Steps are averaged unsquared, or a bright screw would pass for an end.
    thirds = np.sqrt(steps[rows]).reshape(len(tops), 3, -1, width).mean(2) ** 2
    # An end may lean a little. A knot or a nail doesn't cross the whole plank.
    strength = np.max([np.roll(thirds, n, 2) for n in range(-texel, texel + 1)], 0).min(1)
    strength = strength / (np.median(strength) + 1e-9)
    whole: list[tuple[Any, ...]] = []
    loose = whole.copy()  # those that run into the picture's edge
    for y, course_strength, course_steps in zip(tops, strength, thirds.mean(1), strict=True):
        ends = _find_ends(course_strength, course_steps, pitch, texel, wrap[0])
        if ends and wrap[0]:
            ends.append(ends[0] + width)
        elif ends:
            loose += (0, y, ends[0]), (ends[-1], y, width - ends[-1])
        whole += [(start, y, end - start) for start, end in pairwise(ends)]
    if not whole:
        return None
    usual = np.median([length for _, _, length in whole])
    # A plank of just the usual length that reaches the picture's edge ends there.
    planks = np.array(whole + [one for one in loose if abs(one[2] / usual - 1) < _ALIKE])
    planks = planks[(planks[:, 2] > 0.55 * usual) & (planks[:, 2] < 1.8 * usual)]
    shown = planks[:, 2].sum() * pitch / (width * height)
    return _PlankList(pitch, planks) if usual > _LONG * pitch and shown > _SHOWN else None


def _find_courses(image: Array, wraps: bool, texel: int) -> tuple[float, float] | None:
    """The row of the first joint's middle and the pitch, or None if there are no even courses."""
    height, width = image.shape[:2]
    if height < _FEWEST * _NARROWEST * texel or width < 16:
        return None
    # Grain averages out over an eighth of the length, and a joint doesn't.
    parts = image[:, : width // 8 * 8].reshape(height, 8, width // 8, -1).mean(2)
    each = np.sqrt(np.square(parts - np.roll(parts, 1, 0)).sum(2))
    steps = np.sqrt(np.square(each).mean(1))
    steps[0] = steps[0] if wraps else np.median(steps)
    steps /= np.median(steps) + 1e-9
    soft = np.convolve(np.pad(steps, texel, "wrap"), np.hanning(2 * texel + 3)[1:-1], "valid")
    # Try combs of every pitch and offset, and keep the one whose teeth meet the strongest steps.
    soft, best = soft - soft.mean(), (0.0, 0.0, 1.0)
    for count in np.arange(_FEWEST, height / (_NARROWEST * texel), 1 if wraps else 1 / (8 * texel)):
        pitch = height / count
        offsets = np.arange(0, pitch, 0.5)[:, None]
        rows = np.rint(offsets + pitch * np.arange(int(count))).astype(int)
        sums = soft[rows % height].sum(1) / np.sqrt(count)
        best = max(best, (float(sums.max()), float(sums.argmax() / 2), float(pitch)))
    _, top, pitch = best
    joints = np.rint(np.arange(top, height - 0.5, pitch)).astype(int)
    rows = joints[:, None] + np.arange(-texel - 1, texel + 2)
    weights = steps[rows % height] ** 2
    # The edges of scattered things make strong rows too, but don't run right across.
    throughout = np.median(each[rows % height].max(1), 1) / (np.median(each) + 1e-9)
    if np.quantile(np.minimum(weights.max(1), throughout**2), 0.25) < _JOINT**2:
        return None
    middles, numbers = (rows * weights).sum(1) / (weights.sum(1) + 1e-9), np.arange(len(joints))
    if not wraps:
        plain = weights.max(1) > _JOINT**2
        whole = plain & (rows[:, 0] > 0) & (rows[:, -1] < height)  # not cut by the picture's edge
        pitch = float(np.polyfit(numbers, middles, 1, w=whole if whole.sum() > 1 else plain)[0])
    return float((np.median(middles - pitch * numbers) + 0.5) % pitch - 0.5), pitch


def _find_ends(strength: Array, steps: Array, pitch: float, texel: int, wraps: bool) -> list[int]:
    """The columns at which one course's planks start, in order.

    `strength` says how much each column looks like an end, and `steps` places the end exactly. A
    plank starts where its joint begins, so that it brings its own joint along.
    """
    ends, strength, width = [], strength.copy(), len(strength)
    while strength[peak := strength.argmax()] > _END:
        around = peak + np.arange(-2 * texel, 2 * texel + 1)
        around = around % width if wraps else around.clip(0, width - 1)
        ends.append(int(around[(steps[around] > steps[around].max() / 4).argmax()]))
        gaps = np.abs(np.arange(width) - peak)
        strength[(np.minimum(gaps, width - gaps) if wraps else gaps) < pitch] = 0
    return sorted(ends)


def _bond(found: _PlankList) -> int | None:
    """By how many 256ths of a plank each course is offset from the last, or None if they differ."""
    starts, courses, lengths = found.planks.T
    length, courses = np.median(lengths), np.rint((courses - courses[0]) / found.pitch)
    turns = (starts / length)[:, None] - courses[:, None] * np.arange(256) / 256
    agreement = np.abs(np.exp(2j * np.pi * turns).mean(0))
    return int(agreement.argmax()) if agreement.max() > 0.9 else None
