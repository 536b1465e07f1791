"""The tables that patches are placed, cut and blended by. docs/scene-format.md has their formats.

A site is a place in the atlas at which a patch may have its centre.
"""

from collections.abc import Sequence

import numpy as np

from texsynth_gl.analysis.channels import principal_axes, thinned
from texsynth_gl.analysis.landmarks import Standouts
from texsynth_gl.analysis.result import Analysis, Summary
from texsynth_gl.image.colours import colour_part, luminance, to_unit
from texsynth_gl.image.filters import Wrap, blur, extend, smooth, stretch
from texsynth_gl.image.geometry import short_way
from texsynth_gl.image.picture import Array, from_unit
from texsynth_gl.material.atlas import Piece
from texsynth_gl.material.material import Material
from texsynth_gl.rules import SLOPE_BITS

# The most samples along a border that describe it.
_BORDER_SAMPLES = 16
_BORDER_VARIANCE = 2048  # so unrelated patches differ by 4096, the unit of the rules' costs
# The harm of cutting where nothing may be copied.
_UNUSABLE = 255
# The part of a patch beyond a photo's edge counts so many times, as no correction can mend it.
_SPILT = 6
_AGAINST_LANDMARKS = 2  # in 255ths of an unusable patch, which makes landmarks a fifth rarer
# How much a patch may come to show once its borders have moved, as a multiple of its size.
_SWING = 1.1

_BYTE = np.dtype(np.uint8)
_PLAIN = 0.25  # the salience of a featureless pixel; each deviation of detail adds as much again


def _site_centres(analysis: Analysis) -> tuple[Array, Array]:
    """The x of each column of sites and the y of each row, in pixels of the atlas."""
    level = analysis.summary.site_level
    (rows, columns), middle = analysis.summary.shape(level), 1 << level >> 1
    return (np.arange(columns) << level) + middle, (np.arange(rows) << level) + middle


def borders(analysis: Analysis) -> Array:
    """The table `borders`: what a patch's border would look like with its middle at each site.

    Sixteen bytes hold the principal components of the two lines of samples beside the border. The
    upper half of the table is for borders between ribbons, and the lower for those between a
    ribbon's cells.
    """
    summary, (xs, ys) = analysis.summary, _site_centres(analysis)
    rules = summary.rules.ribbons
    assert rules
    halves = []
    for along in (True, False):
        vertical = along != rules.horizontal
        side = summary.patch[vertical]
        count = min(side >> summary.coarsest, _BORDER_SAMPLES)
        run = np.repeat((2 * np.arange(count) + 1 - count) * side // (2 * count), 2)
        beside = np.tile([-side // count // 2, side // count // 2], count)
        beside = beside + (run * rules.slope >> SLOPE_BITS) * along
        dx, dy = (beside, run) if vertical else (run, beside)
        seen = analysis.at("look", xs[:, None] + dx, ys[:, None, None] + dy)
        seen = seen.reshape(len(ys) * len(xs), -1).astype(np.float32)
        seen -= seen.mean(0)
        scale = np.sqrt(_BORDER_VARIANCE * len(seen) / max(float(np.vdot(seen, seen)), 1))
        components = np.rint(seen @ principal_axes(seen, 16) * scale).clip(-127, 127)
        halves.append(components.astype(np.int8).view("<u4").reshape(len(ys), len(xs), 4))
    return np.concatenate(halves)


def sites(
    analysis: Analysis, pieces: Sequence[Piece], standouts: Standouts, halved: Array
) -> Array:
    """The table `sites`: four bytes on what a patch with its centre at each site would hold.

    0. How much of the patch is unusable, or belongs to the `halved` things.
    1. How central it is: how much it overlaps all other patches.
    2. A bit for each landmark in it.
    3. Eight times its exemplar or region, plus the number of its flip or turn.
    """
    summary, (xs, ys) = analysis.summary, _site_centres(analysis)
    result = np.zeros((len(ys), len(xs), 4), np.uint8)
    texel = 1 << summary.working
    usable, covers, middles = analysis.tables["usable"][..., 0].astype(np.float32), [], []
    axes = zip((xs, ys), summary.size, summary.wrap, summary.patch_reach, strict=True)

    def gaps(one: Array | int, other: Array, axis: int) -> Array:
        return np.abs(short_way(one - other, summary.size[axis], summary.wrap[axis]))

    # A patch is a rectangle, so each axis is worked out alone. `covers` gets the (sites, texels)
    # weights that average a table over each patch, and `middles` how central each site is.
    for axis, (places, size, wraps, half) in enumerate(axes):
        half = min(half, size // 2)
        under = gaps(places[:, None], np.arange(0, size, texel) + texel // 2, axis) < half
        whole = wraps | (np.abs(places - size / 2) <= size / 2 - half + (1 << summary.site_level))
        spill = np.where(whole, 0, half - np.minimum(places, size - places)) / texel
        spill *= _SPILT
        covers.append(under / np.maximum(under.sum(1) + spill, 1)[:, None])
        shared = (np.maximum(2 * half - gaps(places[:, None], places, axis), 0) * whole).sum(1)
        middles.append(shared / max(shared.max(), 1))
    share = 1 - covers[1] @ usable @ covers[0].T * _within_pieces(analysis, pieces)
    # A cut can often go round a halved thing, but never into what is masked out.
    avoided = 255 * (share + 2 * covers[1] @ halved[..., 0] @ covers[0].T)
    result[..., 0] = np.rint(avoided + 20 * ((share > 1e-4) & (share < 0.9))).clip(0, 255)
    result[..., 1] = np.rint(255 * middles[1][:, None] * middles[0])
    for bit, mark in enumerate(standouts.landmarks[:8]):
        across = 2 * gaps(mark[0], xs, 0) < _SWING * summary.patch[0]
        down = 2 * gaps(mark[1], ys, 1) < _SWING * summary.patch[1]
        result[down[:, None] & across, 2] |= 1 << bit
    if 3 * max(summary.patch) < min(summary.size):
        # Only neighbours avoid each other's landmarks, and among small patches that is not far.
        raised = result[..., 0] + _AGAINST_LANDMARKS * (result[..., 2] > 0)
        result[..., 0] = np.minimum(raised, 255)
    for number, piece in enumerate(pieces):
        flip = sum(other.source == piece.source for other in pieces[:number]) % 8
        area = piece.place.grid_cells(1 << summary.site_level)
        result[area.within()][..., 3] = 8 * piece.source % 256 + flip
    if standouts.regions is not None:
        result[..., 3:] = 8 * stretch(standouts.regions, result.shape[1::-1])
    return result


def _within_pieces(analysis: Analysis, pieces: Sequence[Piece]) -> Array:
    """For each site, 1 if its patch keeps within one piece of the atlas, and less as it spills into
    the next. A patch that showed two pieces would show the gap between them too."""
    summary, centres = analysis.summary, _site_centres(analysis)
    result = np.zeros((len(centres[1]), len(centres[0])), np.float32)
    for piece in pieces:
        area, shares = piece.place.grid_cells(1 << summary.site_level).within(), []
        for axis, half in enumerate(summary.patch_reach):
            start, length = piece.place.origin[axis], piece.place.size[axis]
            places, half = centres[axis][area[1 - axis]] - start, min(half, length // 2)
            # `sites` has dealt with the edges of the whole atlas.
            before = (half - places) * (start > 0)
            after = (places + half - length) * (start + length < summary.size[axis])
            shares.append(half / (half + _SPILT * np.maximum(before, after).clip(0)))
        result[area] = shares[1][:, None] * shares[0]
    return result


def harm(analysis: Analysis, damage: Array, halved: Array) -> Array:
    """The table `harm`: three components of `look`, and the `damage` that a cut there would do.

    The damage is 255 only where a texel is unusable or belongs to the `halved` things.
    """
    look = analysis.tables["look"][..., :3].view(np.uint8) ^ 128
    may_show = analysis.tables["usable"] & ~halved
    last = np.where(may_show, np.minimum(damage, _UNUSABLE - 1), _UNUSABLE)
    return np.concatenate([look, last.astype(np.uint8)], 2)


def outline_strength(channels: Array, wrap: Wrap) -> Array:
    """A byte for each working texel: 0 in the calmer half, 255 on the strongest outlines."""
    soft = extend(blur(channels, 1, wrap), 1, 1, wrap)
    dx, dy = soft[1:-1, 2:] - soft[1:-1, :-2], soft[2:, 1:-1] - soft[:-2, 1:-1]
    slope = blur(np.sqrt((dx * dx + dy * dy).sum(2, keepdims=True)), 1, wrap)
    low, high = np.quantile(slope[::3, ::3], (0.5, 0.97))
    return from_unit((slope - low) / max(high - low, low, 1e-6), _BYTE)


def salience(material: Material, summary: Summary) -> Array:
    """A byte for each texel of `salience_level`: how much it stands out from its surroundings.

    Dark counts like bright, or seams would come out lighter or darker than the rest.
    """
    colours = material.layer(None).seen
    pixels = to_unit(thinned(colours.atlas, summary.working)[0])
    grey = luminance(colour_part(pixels))
    if colours.opacity:
        grey *= pixels[..., -1:]
    if (intact := material.intact()) is not None:
        grey *= thinned(intact, summary.working)[0]
    fine = blur(grey, 1, summary.wrap)
    detail = np.abs(fine - smooth(fine, summary.finest - summary.salience_level + 1, summary.wrap))
    deviation = np.sqrt(np.square(detail[::3, ::3], dtype=np.float64).mean())
    return from_unit(_PLAIN + detail * np.float32(_PLAIN / max(deviation, 1e-9)), _BYTE)
