"""Keeping a map in step with the colours, in a tile that holds no whole number of its pixels.

A tile of 333 pixels holds 166.5 of a half-size map. The stages make that map repeat after 167, so
it would slip by half a pixel with each repeat. Here each repeat starts at the pixel nearest to the
colours' own repeat instead, so some repeats are a pixel shorter than others.
"""

from typing import NamedTuple

import numpy as np

from texsynth_gl.engine.axis import Axis
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.pixels.lookup import Ratio
from texsynth_gl.engine.pixels.taps import period_at
from texsynth_gl.engine.stages import Stage
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array


class _Period(NamedTuple):
    """Along one axis, in a map's pixels: the period that its stages use, and the `exact` one."""

    rounded: int
    exact: float

    def sources(self, pixels: Array) -> Array:
        """The pixel of the stages that each of these `pixels` shows."""
        if self.rounded == self.exact:
            return pixels
        # Repeats start where `Rect.scaled` puts their edges.
        repeats = np.ceil((pixels + 0.5) / self.exact).astype(np.int64) - 1
        starts = np.floor(repeats * self.exact + 0.5).astype(np.int64)
        return repeats * self.rounded + (pixels - starts).clip(0, self.rounded - 1)


class AlignedStage(Stage):
    """A finished map, with a column or row left out or doubled at the end of some repeats."""

    in_pixels = True

    def __init__(self, pixels: Stage, across: _Period, down: _Period) -> None:
        self.inputs, self._across, self._down = (pixels,), across, down
        self.bytes_per_texel, self.recipe = pixels.bytes_per_texel, (pixels.recipe, across, down)

    def needs(self, rect: Rect) -> tuple[Rect]:
        xs, ys = self._across.sources(rect.xs), self._down.sources(rect.ys)
        return (Rect.between(xs[0], ys[0], xs[-1] + 1, ys[-1] + 1),)

    def compute(self, backend: Backend, rect: Rect, *inputs: Buffer) -> Buffer:
        xs, ys = self._across.sources(rect.xs), self._down.sources(rect.ys)
        if np.array_equal(xs, rect.xs) and np.array_equal(ys, rect.ys):
            return inputs[0]._replace(valid=rect)
        pixels = backend.read(inputs[0], *self.needs(rect))
        return Buffer(pixels.take(ys - ys[0], 0).take(xs - xs[0], 1), rect, rect)


def aligned(pixels: Stage, tile: Pair, ratio: Ratio, level: int) -> Stage:
    """The stage of a map that has `ratio` pixels for each of the colours', in step with them."""
    across, down = (
        _Period(period_at(axis, own / 2**level), period_at(axis, 2**-level) * own)
        for axis, own in zip(map(Axis, tile), ratio, strict=True)
    )
    fits = across.rounded == across.exact and down.rounded == down.exact
    return pixels if fits else AlignedStage(pixels, across, down)
