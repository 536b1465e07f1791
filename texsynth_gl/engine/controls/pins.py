"""Pins: samples whose coordinates are given, and not searched for.

Placed features, regions of zero randomness and the known part of a photo all come down to pins. A
pin is a sample's word as in engine/packing.py, and 0 means that the sample is free.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from texsynth_gl.analysis.result import Analysis, Summary
from texsynth_gl.engine import packing
from texsynth_gl.engine.axis import Axes
from texsynth_gl.engine.controls.plain_tiling import PlainTiling
from texsynth_gl.engine.controls.tiling import on_canvas
from texsynth_gl.errors import InputError
from texsynth_gl.image.filters import spread
from texsynth_gl.image.geometry import Pair, Rect, size_text
from texsynth_gl.image.picture import Array
from texsynth_gl.material.atlas import AtlasLayout
from texsynth_gl.material.brush import near
from texsynth_gl.settings import Feature

# The twelve whole points on a circle of radius 5.
_CIRCLE = np.array([(x, y) for x in range(-5, 6) for y in range(-5, 6) if x * x + y * y == 25])


class Pinner(Protocol):
    """Something that fixes samples in place."""

    def pin(self, pins: Array, level: int, xs: Array, ys: Array) -> None:
        """Write words into `pins`, for the samples of this level that lie at the pixels `xs` by
        `ys` of a tile's first repeat."""


def gather(pinners: Sequence[Pinner], level: int, xs: Array, ys: Array) -> Array | None:
    """The (len(ys), len(xs)) pins of all these pinners, or None if no sample is pinned."""
    if not pinners:
        return None
    pins = np.zeros((len(ys), len(xs)), np.uint32)
    for pinner in pinners:
        pinner.pin(pins, level, xs, ys)
    return pins if pins.any() else None


def _feather_reach(summary: Summary, axes: Axes) -> float:
    """How far from a pixel the samples that colour it can lie, along one axis."""
    reach = max(axis.overhang(summary.finest) for axis in axes) / 2
    if summary.finest or summary.feather:
        reach += (1.5 if summary.feather else 0.5) * (1 << summary.finest)
    return reach


def _masked_around(analysis: Analysis, centre: Pair, radius: float) -> bool:
    """Whether most of this circle in the atlas may not be copied."""
    x, y = (centre + np.rint(radius * _CIRCLE / 5).astype(np.int64)).T
    return bool(analysis.usable(x, y).mean() < 0.5)


class PlacedFeature(NamedTuple):
    """A `Feature` of the settings, converted to pixels of the atlas and the canvas."""

    source: Pair  # its centre in the atlas
    bounds: Rect  # of its exemplar in the atlas, beyond which nothing is copied
    centre: Pair  # on the canvas
    inner: float  # the radius that is pinned at the finest level
    outer: float  # and at the coarsest
    free: int  # how many of the finest levels are left unpinned
    reach: float  # the largest radius at which a cut may join it on


class Features:
    """Pins discs of the exemplar where the user put them: the drag and drop of Lefebvre and
    Hoppe (2005), section 4.4."""

    def __init__(
        self,
        features: Sequence[Feature],
        analysis: Analysis,
        layout: AtlasLayout,
        scale: tuple[float, float],
        axes: Axes,
    ) -> None:
        self._summary = summary = analysis.summary
        self._period = axes[0].period, axes[1].period
        self.placed: list[PlacedFeature] = []
        room = summary.rules.dabs.surroundings * min(summary.patch) / 100
        for feature in features:
            found = layout.from_strip(feature.source)
            if found is None:
                sizes = ", ".join(map(size_text, layout.sizes))
                x, y = feature.source
                raise InputError(
                    f"`features`: the source {x},{y} is outside the exemplar ({sizes})"
                )
            centre = on_canvas(feature.position, scale)
            # The radius must hold every sample that colours its pixels, diagonally (√2) too.
            inner = feature.radius / scale[0] + 1.42 * _feather_reach(summary, axes)
            outer = max((feature.outer or 1.5 * feature.radius) / scale[0], inner)
            if room and summary.restricted and _masked_around(analysis, found[0], inner):
                inner = outer  # a cut can't go through what is masked, so it starts beyond
            reach = max(outer, 0 if feature.outer else inner + room)
            self.placed.append(PlacedFeature(*found, centre, inner, outer, feature.free, reach))

    def pin(self, pins: Array, level: int, xs: Array, ys: Array) -> None:
        summary = self._summary
        coarseness = (level - summary.finest) / max(summary.coarsest - summary.finest, 1)
        only_level = summary.rules.ribbons and summary.coarsest == summary.finest
        # Where features crowd, a sample goes to the one that it lies deepest in.
        depth = np.full(pins.shape, np.inf)
        for source, bounds, (cx, cy), inner, outer, free, _ in self.placed:
            radius = inner + (outer - inner) * coarseness
            held = level >= min(summary.finest + free, summary.coarsest)
            for index, x, y in near(
                xs, ys, (cx - radius, cy - radius), (cx + radius, cy + radius), self._period
            ):
                distance = np.sqrt((x - cx) ** 2 + (y - cy) ** 2)
                take = (distance <= radius) & (distance - inner <= depth[index])
                coords = []
                for offset, u, start, length, wraps in zip(
                    (x - cx, y - cy), source, bounds.origin, bounds.size, summary.wrap, strict=True
                ):
                    coords.append((u + offset) % length if wraps else u + offset)
                    take &= (coords[-1] >= start) & (coords[-1] < start + length)
                word = packing.pack(*coords) | packing.PINNED if held else packing.EXEMPT
                if free and only_level:  # no coarser level has put it there
                    word = packing.pack(*coords) | packing.EXEMPT
                pins[index] = np.where(take, word, pins[index])
                depth[index] = np.where(take, distance - inner, depth[index])


class Protected:
    """Pins whatever has zero source randomness, so that it appears whole, once in each copy of
    plain tiling."""

    def __init__(self, freedom: Array, summary: Summary, home: PlainTiling, axes: Axes) -> None:
        self._summary, self._home = summary, home
        self._masks = {}
        for level in summary.levels:
            reach = math.ceil(_feather_reach(summary, axes)) + (1 << level) - (1 << summary.finest)
            # Free samples may not point near what is protected. The pins cover that margin too,
            # or the samples in it would be forced to jump elsewhere, in a visible ring.
            reach = max(reach, summary.clearance(level) + (1 << summary.shift(level)) - 1)
            texels = -(-reach >> summary.working)
            self._masks[level] = spread(freedom == 0, texels, np.maximum, summary.wrap)[..., 0]

    def pin(self, pins: Array, level: int, xs: Array, ys: Array) -> None:
        points = np.stack(np.meshgrid(xs, ys), -1)
        x, y = np.moveaxis(self._home.at(points) % self._summary.size, -1, 0)
        held = self._masks[level][y >> self._summary.working, x >> self._summary.working]
        held &= self._home.complete(points)
        pins[held] = packing.pack(x[held], y[held]) | packing.PINNED


class Original:
    """Pins the known pixels of a photo, each at its own place."""

    def __init__(self, known: Array, layout: AtlasLayout) -> None:
        self.known = known
        self._pieces = [piece for piece in layout.pieces if not piece.source and piece.upright]

    def pin(self, pins: Array, level: int, xs: Array, ys: Array) -> None:
        for piece in self._pieces:
            crop: Rect = piece.crop
            corner = crop.right - 1, crop.bottom - 1
            for index, x, y in near(xs, ys, crop.origin, corner, (0, 0)):
                word = packing.pack(x - crop.x + piece.place.x, y - crop.y + piece.place.y)
                pins[index] = np.where(self.known[y, x], word | packing.PINNED, pins[index])
