"""Variation above the exemplar's scale: endless fields that say what lies where, and in what tone.

analysis/variation.py finds the exemplar's "shades". One field asks each cell for more or less of
the strongest shade, which is a cost in place.frag. The same field and two more make the tone drift,
which passes/tone.py adds to each map.
"""

import copy
import math

import numpy as np

from texsynth_gl.analysis.result import Analysis
from texsynth_gl.engine.axis import Axes
from texsynth_gl.engine.controls.noise import UNIT, FractalNoise, energy_of
from texsynth_gl.engine.controls.tiling import inwards
from texsynth_gl.engine.hashing import salt_of
from texsynth_gl.engine.packing import FULL_SCALE
from texsynth_gl.engine.pixels.taps import Blend
from texsynth_gl.image.filters import stretch
from texsynth_gl.image.picture import Array
from texsynth_gl.rules import DEVIATION, FIELD_LIMIT, Variation

_BROADEST = 4  # exemplars across the broadest regions, unless `variation_size` says otherwise
_FINEST = 1 / 16  # the finest octave's spacing, as a share of the exemplar
# The two finest octaves are this much stronger than the rest. They stand in for the blotches that
# levelling takes out, and keep a broad region from asking all its cells for the same patch.
_FINE_STRENGTHS = 3, 3
_FINEST_REGION = 1 / 2  # finer borders between exemplars would only leave stray square patches
# The fewest nodes across a tile. A blotch that is large beside the tile would mark its repeat.
# Mixed exemplars must go somewhere, so their regions may be as large as fit.
_IN_TILE, _REGIONS_IN_TILE = 8, 3
_HALF_STEERED = 4000  # at this cost, placed patches give about half of what the field asks for
_PROBES = 96  # along each side of a map, to measure how it follows the shades
_LIMIT = round(FIELD_LIMIT * UNIT)
_TONE_LIMIT = 7 * UNIT // 4  # further out, tone on top of content would leave the exemplar's range


class VariationField:
    """The variation of one texture, at a `strength` where 1 is the default.

    `size` is the width of the broadest regions in pixels of the canvas, or None for the default.
    Tone changes by the share of patches that are `shuffled`, so that plain tiling stays plain.
    A tile's `variant` has fields of its own, except for the tones within `margin` of the border.
    """

    def __init__(
        self,
        analysis: Analysis,
        axes: Axes,
        strength: float,
        size: float | None,
        shuffled: float,
        salt: int,
        variant: int = 0,
        margin: int = 0,
    ) -> None:
        assert analysis.summary.rules.variation
        self.rules: Variation = analysis.summary.rules.variation
        self._analysis, self._axes, self._variant = analysis, axes, variant
        self._margin = margin
        self._size = size or _BROADEST * self.rules.side
        self.shades, self.shift = analysis.tables["shades"], analysis.summary.site_level
        self.quarters = self._quarters()
        finest, fine = (_FINEST, _FINE_STRENGTHS) if self.rules.levelling else (1, ())
        self._tone, kept = self._noise(finest, fine, _IN_TILE, salt)
        self.tones_drift, self._shuffled = bool(kept and shuffled), shuffled
        self._drift = self.rules.drift / 100 * strength * shuffled * math.sqrt(kept)
        # How many 256ths of the exemplar's own blotches are taken out.
        self.levelling = round(2.56 * self.rules.levelling * min(strength, 1) * shuffled)
        self._content = self._tone
        if self.rules.regions:
            self._content, kept = self._noise(_FINEST_REGION, (), _REGIONS_IN_TILE, salt ^ 64)[0], 1
        # What it costs a patch to be one deviation from what the field asks for.
        self.steering = min(round(self.rules.steering * strength * kept), 1 << 16)

    def _noise(
        self, finest: float, fine_strengths: tuple[int, ...], in_tile: int, salt: int
    ) -> tuple[FractalNoise, float]:
        """A field down to a `finest` share of the exemplar, and the share of its energy that is
        left once it has at least `in_tile` nodes across a tile."""
        least = max(finest * self.rules.side, 2)
        spacing = max(round(self._size), math.ceil(least))
        octaves = int(spacing * math.sqrt(2) / least).bit_length()
        kept = strengths = ((1,) * octaves + fine_strengths)[-octaves:]
        shortest = min((axis.period for axis in self._axes if axis.period), default=math.inf)
        while kept and spacing * in_tile > shortest:
            spacing, kept = max(spacing // 2, 1), kept[1:]
        noise = FractalNoise(self._axes, spacing, kept or (1,), self.rules.side, salt)
        return noise, energy_of(kept) / energy_of(strengths)

    def of_variant(self, variant: int) -> "VariationField":
        """The field of another variant of the same tile."""
        other = copy.copy(self)
        other._variant = variant  # noqa: SLF001
        return other

    def _at(self, noise: FractalNoise, xs: Array, ys: Array, rim: int, step: int) -> Array:
        """`noise.at`, which in a tile's variant gives way to other noise beyond the `rim`."""
        field = noise.at(xs, ys, step)
        if not self._variant:
            return field
        own = noise._replace(salt=salt_of(noise.salt, 0, self._variant)).at(xs, ys, step)
        periods = self._axes[0].period, self._axes[1].period
        return field + (
            (own - field) * inwards(periods, xs, ys, rim, noise.spacing)[..., None] >> 8
        )

    def _quarters(self) -> Array:
        """For a patch centred on each texel of `shades`, the content of its four quarters."""
        summary, content = self._analysis.summary, self.shades[..., 0]
        places = []
        for count, side, wraps in zip(
            content.shape[::-1], summary.patch, summary.wrap, strict=True
        ):
            moved = np.arange(count) + np.array([[-1], [1]]) * (side >> summary.site_level + 2)
            places.append(moved % count if wraps else moved.clip(0, count - 1))
        return np.dstack([content[rows][:, columns] for rows in places[1] for columns in places[0]])

    def wanted_quarters(self, xs: Array, ys: Array) -> Array:
        """(len(ys), len(xs), 4): the `quarters` that are asked of cells with these centres."""
        patch = self._analysis.summary.patch
        xs, ys = (
            np.add.outer(centres, (-side // 4, side // 4)).ravel()
            for centres, side in zip((xs, ys), patch, strict=True)
        )
        noise, step = self._content, min(patch) // 2
        wanted = self._wanted(noise.at(xs, ys, step)[..., 0] + noise.left_out(xs, ys, step))
        wanted = wanted.reshape(len(ys) // 2, 2, -1, 2).swapaxes(1, 2)
        return wanted.reshape(len(ys) // 2, -1, 4).astype(np.int8)

    def _wanted(self, field: Array) -> Array:
        """The content that the field stands for, which is as common as it is in the exemplar."""
        knots = np.array(self.rules.wanted, np.int32)
        places = (field.clip(-_LIMIT, _LIMIT - 1) + _LIMIT) * (len(knots) - 1)
        index, rest = np.divmod(places, 2 * _LIMIT)
        return knots[index] + np.diff(knots)[index] * rest // (2 * _LIMIT)

    def tones(self, xs: Array, ys: Array, step: int, far: bool) -> Array:
        """(len(ys), len(xs), 4): what to add of each channel of `shades`, in sixteenths.

        A `far` mipmap draws its patches by chance, so it gets the content's effect as tone too.
        """
        field = self._at(self._tone, xs, ys, self._margin + 2 * step, step)
        gain = round(16 * DEVIATION * self._drift)
        tones = np.zeros_like(field)
        tones[..., 1:] = field[..., :3].clip(-_TONE_LIMIT, _TONE_LIMIT) * gain // UNIT
        if far:
            achieved = self.steering / (self.steering + _HALF_STEERED)
            if self.rules.regions:
                field, achieved = self._at(self._content, xs, ys, self._margin + 2 * step, step), 1
            tones[..., 0] = self._wanted(field[..., 0]) * round(16 * achieved * self._shuffled)
        return tones

    def responses(self, image: Array, blend: Blend) -> Array:
        """(4, 4): how much each channel of a map rises with each channel of `shades`.

        These are least-squares slopes, in sixteenths of a sheet's offsets. So roughness drifts
        with the colours just as far as it follows them in the exemplar. The sums are integers, and
        the same on every machine.
        """
        size = min(self.shades.shape[1], _PROBES), min(self.shades.shape[0], _PROBES)
        tables, (low, high) = self._analysis.tables, blend.limits
        usable = stretch(tables.get("placeable", tables["usable"]), size)[..., 0]
        values = (stretch(image, size).astype(np.float64) - low) * (FULL_SCALE / (high - low))
        values = values.astype(np.int64)
        if blend.opacity:  # it doesn't drift itself, and colour under clear pixels doesn't count
            usable, values = usable & (values[..., -1] > FULL_SCALE // 2), values[..., :-1]
        shades = stretch(self.shades, size)[usable].astype(np.int64)
        values, count = values[usable], max(len(shades), 1)
        covariances = shades.T @ values - np.outer(shades.sum(0), values.sum(0)) // count
        variances = (shades * shades).sum(0) - shades.sum(0) ** 2 // count
        # A shade that hardly varies, as in a flat picture, is not blown up to a whole deviation.
        slopes = 16 * covariances // np.maximum(variances, count * DEVIATION**2 // 2)[:, None]
        responses = np.zeros((4, 4), np.int64)
        responses[:, : values.shape[1]] = slopes * np.array([[100, *self.rules.shading]]).T // 100
        return responses
