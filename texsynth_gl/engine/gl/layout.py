"""The passes of the layout as draw calls."""

from functools import cache
from typing import Any

import moderngl
import numpy as np

from texsynth_gl.engine.backend import Buffer
from texsynth_gl.engine.gl.device import Device
from texsynth_gl.engine.gl.shaders import Shader
from texsynth_gl.engine.gl.surfaces import NO_CHANGE, NO_PINS, WORDS, Surface
from texsynth_gl.engine.layout.grid import table
from texsynth_gl.engine.layout.inputs import (
    RANKS,
    RING,
    Cutting,
    Placing,
    Scattering,
    Weeding,
    Window,
)
from texsynth_gl.engine.passes.variants.layout import Cut, Place, Scatter, Weed
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

# What isn't in use is a single texel that changes nothing. It has the format of the real thing,
# since llvmpipe compiles again for another.
_ZEROS = np.zeros((1, 1, 4), np.int32)
_NO_JITTER = np.zeros((1, 1, 2), np.int32)
_NO_SKETCH = np.zeros((1, 1, 4), np.uint32)
_NO_WAYPOINTS = np.zeros((3, 3, 4), np.int32)


@cache
def _peers(turn: int, short_groups: bool) -> dict[str, int]:
    """The neighbours that may have come before this turn. In short groups any may have."""
    x, y = RANKS[turn]
    ranks = (((x + dx) % 3, (y + dy) % 3) for dx, dy in RING)
    earlier = [n for n, rank in enumerate(ranks) if short_groups or RANKS.index(rank) < turn]
    return {
        name: sum((8 + n) << 4 * place for place, n in enumerate(earlier) if n < count)
        for name, count in (("sides", 4), ("ring", 8))
    }


class LayoutPasses(Device):
    def place(
        self, placing: Placing, ribbons: Array, courses: Array, cells: Pair, wishes: Array | None
    ) -> Surface:
        trier, settler = self._programs(
            Place(placing.atlas.drift is not None, wishes is not None), placing.atlas.size
        )
        uniforms = self._uniforms(placing.atlas, placing)
        uniforms |= {"ribbons": self._upload(ribbons), "courses": self._upload(courses)}
        if wishes is not None:
            uniforms |= {"wishes": self._upload(wishes), "cells_across": cells[0]}
        across, down = (np.count_nonzero(axis[2, :, 1]) for axis in (ribbons, courses))
        tried = self._scratch((int(across) * placing.tries, int(down) * placing.tries))
        states = [self._scratch(cells) for _ in range(2)]
        short = bool((ribbons[2, :, 1] % 3).any() or (courses[2, :, 1] % 3).any())
        with self._compiling_once():
            for turn in range(len(RANKS)):
                chosen = states[1 - turn % 2].texture
                trier.draw(
                    tried.target, **uniforms, **_peers(turn, short), turn=turn, chosen=chosen
                )
                target = states[turn % 2].target
                settler.draw(target, **uniforms, turn=turn, chosen=chosen, tried=tried.texture)
        return states[0]

    def own(self, chosen: Surface | Array, cutting: Cutting, window: Window) -> Surface:
        variant = Cut(cutting.width, cutting.bend > 0)
        *seekers, owner = self._programs(variant, cutting.atlas.size)
        uniforms = self._uniforms(cutting.atlas, cutting) | {
            "freedom": self._table(NO_CHANGE if cutting.freedom is None else cutting.freedom),
            "chosen": self._texture_of(chosen),
            "first_cell": window.first_cell,
            "across": self._upload(window.across),
            "along": self._upload(window.along),
            "homes": self._optional(window.homes, _ZEROS),
            "first_row": window.strips.start,
            "width": cutting.width,
        }
        with self._compiling_once():
            cuts = self._cuts(seekers, uniforms, cutting, window) if seekers else ()
        uniforms |= {
            "cuts": cuts[0].texture if cuts else self._table(_ZEROS),
            "first_row": window.first_row,
            "columns": self._upload(window.columns),
            "rows": self._upload(window.rows),
            "jitter": self._optional(window.jitter, _NO_JITTER),
            "pins": self._optional(window.pins, NO_PINS),
            "sketch": self._table(_NO_SKETCH)
            if window.sketch is None
            else self._texture_of(window.sketch),
            "sketch_corner": window.sketch_corner,
        }
        blocks = self._surface(window.blocks, 4, WORDS)
        self._draw(blocks.marked, uniforms, owner)
        return blocks

    def _cuts(
        self, shaders: list[Shader], uniforms: dict[str, Any], cutting: Cutting, window: Window
    ) -> tuple[Surface, Surface]:
        """Those between ribbons, and the crosscuts, which are added to the `uniforms`."""
        crosswise, lengthwise, stepper, cutter = shaders
        ribbons, courses = window.cells

        def costs_by(shader: Shader, strips: int, rows: int) -> Surface:
            judged = self._scratch((strips * cutting.width, rows))
            shader.draw(judged.target, **uniforms)
            costs = self._scratch((strips * cutting.width // 4, rows), WORDS)
            stepper.draw(costs.target, **uniforms, judged=judged.texture)
            return costs

        def cut(costs: Surface, strips: int, draws: tuple[Array, ...], swing: int) -> Surface:
            found: list[Surface] = []
            for stretches in draws:
                waypoints = found[0].texture if found else self._table(_NO_WAYPOINTS)
                found.append(self._scratch((strips, len(stretches))))
                rows = self._upload(table(stretches))
                given = {"costs": costs.texture, "stretches": rows, "waypoints": waypoints}
                cutter.draw(found[-1].target, **given, last=2 * swing)
            return found[-1]

        uniforms["weights"] = cutting.crosswise
        costs = costs_by(crosswise, courses - 1, ribbons * cutting.span)
        crosscuts = cut(costs, courses - 1, window.crosscuts, cutting.swing[1])
        uniforms |= {"crosscuts": crosscuts.texture, "weights": cutting.weights}
        costs = costs_by(lengthwise, ribbons - 1, len(window.strips))
        return cut(costs, ribbons - 1, window.cuts, cutting.swing[0]), crosscuts

    def weed(self, field: Buffer, rect: Rect, weeding: Weeding, spared: Array | None) -> Surface:
        blocks = self._surface(rect.size, 4, WORDS)
        uniforms = self._uniforms(weeding) | {
            "field": self._texture_of(field.data),
            "corner": (2 * (rect.x - field.rect.x), 2 * (rect.y - field.rect.y)),
            "spared": self._optional(spared, NO_PINS),
        }
        self._draw(blocks.marked, uniforms, *self._programs(Weed(), weeding.size))
        return blocks

    def scatter(self, scattering: Scattering, xs: Array, ys: Array) -> Surface:
        (shader,) = self._programs(Scatter(), scattering.size)
        sheet, places = self._surface((len(xs), len(ys)), 1, WORDS), table(xs[:, None], ys[:, None])
        shader.draw(sheet.target, **self._uniforms(scattering), places=self._upload(places))
        return sheet

    def _uniforms(self, *groups: object) -> dict[str, Any]:
        values = {name: value for group in groups for name, value in vars(group).items()}
        return {
            name: self._table(value) if isinstance(value, np.ndarray) else value
            for name, value in values.items()
        }

    def _optional(self, array: Array | None, unused: Array) -> moderngl.Texture | None:
        return self._table(unused) if array is None else self._upload(array)
