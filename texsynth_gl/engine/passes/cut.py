"""Cutting placed patches to fit, which gives each sample of the coarsest level to one patch.

Four shaders do it. cut_samples.frag compares the two patches near each border, cut_steps.frag turns
that into the costs of a cut's steps (cut_steps.py is the twin of both), and cut_path.frag finds the
cheapest cut. Those three run first for the crosscuts within each ribbon, and then for the cuts
between ribbons. cut_owner.frag then gives each sample the patch on its side of the cuts.

layout/cutting.py makes the tables.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from texsynth_gl.engine import hashing, packing
from texsynth_gl.engine.backend import Backend
from texsynth_gl.engine.gl.targets import NO_CHANGE, NO_PINS, WORDS, RenderTarget
from texsynth_gl.engine.passes.atlas import Four, noise_atlas, table
from texsynth_gl.engine.passes.cut_steps import CutParameters, judged, step_costs
from texsynth_gl.engine.passes.field import noise_patches
from texsynth_gl.engine.passes.variant import (
    FAR,
    Program,
    Variant,
    noise,
    picture,
    result_of,
    switched,
)
from texsynth_gl.image.filters import sideways
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array

if TYPE_CHECKING:
    from texsynth_gl.engine.gl.device import Device
    from texsynth_gl.engine.gl.shaders import Shader

WIDTHS = 8, 12, 16, 20, 28, 32  # of the strips along borders; cut_path.frag is compiled for each
SKETCHED = 1  # in place of a pin: the sample is taken from the sketch
NEVER = 1 << 28  # the cost of a place that a cut may not cross
_CROSSCUT_GAP = 7  # samples between the waypoints of a long crosscut
EXEMPLAR = 0xF8  # the bits of a piece's number that name its exemplar; the rest is its flip or turn
# From a cell's texel to its offset, 0 and its exemplar, as `offset_of` in ribbons.glsl has it.
_SHIFTS, _KEPT = np.array([(0, 0, 0, 8), (-1, -1, 0, EXEMPLAR)], np.int32)

# What isn't in use is a single texel that changes nothing. It has the format of the real thing,
# since llvmpipe compiles again for another.
_ZEROS = np.zeros((1, 1, 4), np.int32)
_NO_JITTER = np.zeros((1, 1, 2), np.int32)
_NO_SKETCH = np.zeros((1, 1, 4), np.uint32)
_NO_WAYPOINTS = np.zeros((3, 3, 4), np.int32)


class CutPass(NamedTuple):
    """The blocks of `rect`. shaders/ribbons.glsl and cut_owner.frag describe the tables."""

    rect: Rect
    cutting: CutParameters
    chosen: Any  # what PlacePass has made
    cells: Pair  # how many ribbons and courses the blocks depend on
    first_cell: Pair  # where the first of those lies in `chosen`
    across: Array
    along: Array
    columns: Array
    rows: Array
    cuts: tuple[Array, Array]  # from `cut_stretches`
    strips: range  # the samples along the ribbons that the strips between them cover
    first_row: int  # the sample along the ribbons at which the cuts begin
    homes: Array | None  # for each cell that stays as in plain tiling, its offset and 1
    jitter: Array | None  # a move for each sample
    pins: Array | None  # a word for each sample, or SKETCHED
    sketch: Any  # the blocks of the layout that follows painted labels, or None
    sketch_corner: Pair  # where the first block lies in `sketch`

    def on_gl(self, device: "Device") -> RenderTarget:
        cutting, sketch = self.cutting, self.sketch
        needed = 2 * max(cutting.swing) + 2
        width = 0 if cutting.whole_planks else next(width for width in WIDTHS if width >= needed)
        variant = CutVariant(width, cutting.bend > 0)
        *seekers, owner = device.programs(variant, cutting.atlas.size)
        shared = device.uniforms_of(cutting.atlas) | {  # for atlas.glsl and ribbons.glsl
            "across": device.upload(self.across),
            "along": device.upload(self.along),
            "swing": cutting.swing,
            "sideways": cutting.sideways,
            "span": cutting.span,
            "chosen": device.texture_of(self.chosen),
            "first_cell": self.first_cell,
            "homes": device.optional(self.homes, _ZEROS),
            "shift": cutting.shift,
        }
        with device.compiling_once():
            cuts = self._draw_cuts(device, seekers, shared, width) if seekers else ()
        uniforms = shared | {
            "cuts": cuts[0].texture if cuts else device.table(_ZEROS),
            "first_row": self.first_row,
            "bend": cutting.bend,
            "easing": cutting.easing,
            "freedom": device.table(NO_CHANGE if cutting.freedom is None else cutting.freedom),
            "columns": device.upload(self.columns),
            "rows": device.upload(self.rows),
            "jitter": device.optional(self.jitter, _NO_JITTER),
            "pins": device.optional(self.pins, NO_PINS),
            "sketch": device.table(_NO_SKETCH) if sketch is None else device.texture_of(sketch),
            "sketch_corner": self.sketch_corner,
        }
        blocks = device.borrow(self.rect.size, 4, WORDS)
        device.draw(blocks, uniforms, owner)
        return blocks

    def _draw_cuts(
        self, device: "Device", shaders: list["Shader"], shared: dict[str, Any], width: int
    ) -> tuple[RenderTarget, RenderTarget]:
        """The cuts between ribbons, and the crosscuts, which are also added to `shared`."""
        crosswise, lengthwise, stepper, path_finder = shaders
        cutting, (ribbons, courses) = self.cutting, self.cells
        comparing = {"damage": device.table(cutting.damage), "winding": cutting.winding}
        comparing |= {"width": width, "first_row": self.strips.start}

        def costs_by(shader: "Shader", weights: Four, strips: int, rows: int) -> RenderTarget:
            samples = device.scratch((strips * width, rows))
            shader.draw(samples.framebuffer, **shared, **comparing, weights=weights)
            costs = device.scratch((strips * width // 4, rows), WORDS)
            stepper.draw(costs.framebuffer, closing=cutting.closing, judged=samples.texture)
            return costs

        def cut(
            costs: RenderTarget, strips: int, draws: Sequence[Array], swing: int
        ) -> RenderTarget:
            found: list[RenderTarget] = []
            for stretches in draws:
                waypoints = found[0].texture if found else device.table(_NO_WAYPOINTS)
                found.append(device.scratch((strips, len(stretches))))
                rows = device.upload(table(stretches))
                given = {"costs": costs.texture, "stretches": rows, "waypoints": waypoints}
                path_finder.draw(found[-1].framebuffer, **given, last=2 * swing)
            return found[-1]

        costs = costs_by(crosswise, cutting.crosswise, courses - 1, ribbons * cutting.span)
        stretches = _crosscut_stretches(ribbons, cutting.span)
        crosscuts = cut(costs, courses - 1, stretches, cutting.swing[1])
        shared["crosscuts"] = crosscuts.texture
        costs = costs_by(lengthwise, cutting.weights, ribbons - 1, len(self.strips))
        return cut(costs, ribbons - 1, self.cuts, cutting.swing[0]), crosscuts

    def on_numpy(self) -> Array:
        cutting, ribbons, samples = self.cutting, _Ribbons(self), self.rect.scaled(2, 2)
        place = self.columns[0, None, : samples.width] + self.rows[0, : samples.height, None]
        x, y = place[..., 0], place[..., 1]
        column, row = self.across[0, x], self.along[0, y]
        cut = 0 if cutting.whole_planks else ribbons.cuts()[y - self.first_row, column[..., 2]]
        offset = ribbons.offsets(
            column[..., 2] + (column[..., 3] + cutting.swing[0] >= cut), x, row
        )
        offset = ribbons.sheared(offset, y)
        points, atlas = column[..., :2] + row[..., :2] + offset[..., :2], cutting.atlas
        if cutting.bend:
            error = atlas.error(points, place[..., 2:3]).clip(-cutting.bend, cutting.bend)
            share = np.clip(
                256 - cutting.easing * (np.abs(row[..., 3:]) - cutting.swing[1]), 0, 256
            )
            points = atlas.snapped(points, error * share * (1 - offset[..., 2:3]) * (1, 0) >> 8)
        if self.jitter is not None:
            free = np.array(255)
            if cutting.freedom is not None:
                x, y = np.moveaxis(points % atlas.size >> cutting.shift, -1, 0)
                free = cutting.freedom[y, x]
            points = points + (hashing.modulate(self.jitter * 256, free) + 128 >> 8)
        words = packing.pack(*np.moveaxis(points % atlas.size, -1, 0))
        blocks = packing.to_blocks(packing.pinned(words, self.pins))
        if self.sketch is not None and self.pins is not None:
            y, x, child = np.nonzero(packing.to_blocks(self.pins) == SKETCHED)
            blocks[y, x, child] = self.sketch[
                y + self.sketch_corner[1], x + self.sketch_corner[0], child
            ]
        return blocks


@dataclass(frozen=True)
class CutVariant(Variant):
    """Cuts through strips of this `width`, or with 0 whole planks. Courses may be `bent`."""

    width: int
    bent: bool = False

    @classmethod
    def every(cls) -> Iterator[Self]:
        return (cls(*values) for values in [(0, False), *product(WIDTHS, (False, True))])

    def programs(self) -> list[Program]:
        if not self.width:
            return [("cut_owner", {"WHOLE_PLANKS": 1})]
        costs = [("cut_samples", {"CROSSCUT": 1}), ("cut_samples", {}), ("cut_steps", {})]
        owner = "cut_owner", switched(LATTICE=self.bent)
        return [*costs, ("cut_path", {"WIDTH": self.width}), owner]

    def trial(self, backend: Backend, size: Pair) -> Array:
        stones, heap = (self._made_up(size, heap) for heap in (False, True))
        # Torn joints seldom decide a cut, so once more with weights at which they do.
        torn = stones._replace(cutting=stones.cutting._replace(closing=(400, 0, 100, 0)))
        return np.vstack([result_of(backend, work) for work in (stones, heap, torn)])

    def _made_up(self, size: Pair, heap: bool) -> CutPass:
        """Leaning ribbons of random patches, which are cut as among stones or as in a `heap`."""
        cutting, side = self._made_up_parameters(size, heap), self.width or 8
        rect, steps = Rect(*FAR, 16, 16), np.arange(32)
        marks = np.arange(side, 2 * side + 32, min(side, 16))
        length = int(marks[-1]) + side + 1
        cells = 44 // side + 3, length // side + 3  # the ribbons lean by 12 samples
        across, along = (_noise_table(axis, side, cells[axis], cutting) for axis in (0, 1))
        # The window starts half way to the first border that has a cell on either side.
        left, top = (int(one[1, 1, 0]) - side // 2 + 1 for one in (across, along))

        chosen = (noise((cells[0] | 3, cells[1] | 3), 4, np.uint8) % 64).astype(np.int32)
        # A heap's patches hang over the top or the foot, where the cuts have little choice.
        chosen[..., 1] = (chosen[..., 1] // 3 + (-14 if heap else 20)) % cutting.atlas.size[1]
        chosen[..., 2] %= 8
        chosen[..., 3] = chosen[..., 3] % 2 << 11  # one of two exemplars
        for axis, one in enumerate((across, along)):
            centres = one[0, one[1, : cells[axis], 0] + side // 2, :2]
            chosen[: cells[1], : cells[0], :2] -= np.expand_dims(centres, axis)

        # Every control at once. An unused control is one texel, so these have sides of a power of
        # two as well, or llvmpipe would compile once for the trial and again for the work.
        homes = np.pad(chosen + 3, [(0, 32 - len(chosen)), (0, 32 - chosen.shape[1]), (0, 0)])
        homes[..., 2], homes[..., 3] = homes[..., 2] % 4 == 0, 0  # a quarter are at home
        words, kinds = noise_patches((32, 32), size, 1), noise((32, 32), 1, np.uint8)[..., 0] % 16
        pins: list[Any] = [words, words & packing.EXEMPT, np.uint32(SKETCHED)]
        return CutPass(
            rect,
            cutting,
            chosen,
            cells,
            (0, 0),
            across,
            along,
            columns=table(np.column_stack([left + steps, 0 * steps, steps << 25])),
            rows=table(np.column_stack([3 * steps // 8, top + side + steps, steps << 28])),
            cuts=cut_stretches(marks, side + steps, side),
            strips=range(top, top + length),
            first_row=top + side,
            homes=homes,
            jitter=noise((32, 32), 2, np.int32) % 7 - 3,
            pins=np.select([kinds == n for n in range(3)], pins, np.uint32(0)),
            sketch=noise(rect.size, 4, np.uint32),
            sketch_corner=(0, 0),
        )

    def _made_up_parameters(self, size: Pair, heap: bool) -> CutParameters:
        atlas, side = noise_atlas(size, self.bent), self.width or 8
        damage = noise(atlas.size, 4, np.uint8, 7)
        damage[..., :3] >>= 3
        if not heap:  # among stones the damage is a distance, and small ones matter most
            damage[..., 3:] = picture(atlas.size, 1, np.uint8, side=1)
        weights = (48, 400, 200, 200) if heap else (0, 300, 0, 100)
        swing = (side - 1) // 2, side * (5 if heap else 2) // 16
        return CutParameters(
            atlas,
            damage,
            freedom=picture((128, 128), 1, np.uint8),
            shift=0,
            weights=weights,
            crosswise=weights,
            closing=(260, 100, 400, 100 * heap),
            winding=26 * heap,
            swing=swing,
            span=side + 2 * swing[0] + 3,
            bend=400 * self.bent,
            easing=100,
            sideways=(1, 0),
            whole_planks=not self.width,
        )


def _noise_table(axis: int, side: int, cells: int, cutting: CutParameters) -> Array:
    """For a trial: `across` or `along` of ribbons.glsl, for so many cells of this side."""
    reach = cutting.swing[axis] + 1
    edges = reach + side * np.arange(cells + 1)
    samples = np.arange(edges[-1] + reach + 1)
    nearest, past = np.divmod(samples - reach + side // 2, side)
    position = (-3 * samples // 8, FAR[1] + samples) if axis else (FAR[0] + samples, 0 * samples)
    signs = np.sign(noise((1, cells + 1), 3, np.int8, axis)[:, 0] | 1)
    waves = noise((1, len(samples)), 3, np.int8)[samples // 4, 0]
    return table(
        np.column_stack([*position, nearest - 1, past - side // 2]),
        np.column_stack([edges, signs]),
        np.column_stack([samples // 16, waves]),
    )


def cut_stretches(marks: Array, rows: Array, lookahead: int) -> tuple[Array, Array]:
    """The stretches of the two draws for the cuts between ribbons, in rows of their strips.

    The first draw finds waypoints at the rows `marks`, each from `lookahead` rows either way. The
    second finds the `rows` between them.
    """
    before = np.searchsorted(marks, rows, "right") - 1
    return (
        _stretches(marks, marks - lookahead, marks + lookahead, -1),
        _stretches(rows, marks[before], marks[before + 1], before),
    )


@lru_cache(maxsize=8)
def _crosscut_stretches(ribbons: int, span: int) -> tuple[Array, ...]:
    """The stretches of each draw for the crosscuts of this many ribbons, `span` rows each.

    Every row searches its whole stretch, which costs the square of its length. So a long crosscut
    finds waypoints first, which gives the same path for less.
    """
    ribbon, part = np.divmod(np.arange(ribbons * span), span)
    rows, tops = ribbon * span + part, ribbon * span
    if span < 4 * _CROSSCUT_GAP:
        return (_stretches(rows, tops, tops + span - 1, -1),)
    marks = rows[(part % _CROSSCUT_GAP == 0) | (part == span - 1)]
    before = np.searchsorted(marks, rows - (part == span - 1), "right") - 1
    return (
        _stretches(marks, tops[marks], tops[marks] + span - 1, -1),
        _stretches(rows, marks[before], marks[before + 1], before),
    )


def _stretches(rows: Array, tops: Array, bottoms: Array, waypoints: Array | int) -> Array:
    """(N, 4): for each row whose cut is sought, the first and last row of the stretch that is
    searched, and the index of the waypoint at its top, or -1 if both ends are free."""
    return np.column_stack([rows, tops, bottoms, rows * 0 + waypoints])


class _Ribbons:
    """The ribbons of one `window` with their crosscuts: the twin of shaders/ribbons.glsl.

    Arrays of strips are (rows, strips, samples).
    """

    def __init__(self, window: CutPass) -> None:
        cutting, chosen = window.cutting, window.chosen
        self._cutting, self._window = cutting, window
        (x, y), (ribbons, courses) = window.first_cell, window.cells
        self._offsets = chosen[y : y + courses, x : x + ribbons] >> _SHIFTS & _KEPT
        if window.homes is not None:
            homes = window.homes[:courses, :ribbons]
            self._offsets = np.where(homes[..., 2:3], homes, self._offsets)

        if cutting.whole_planks:
            ends = chosen[y + 1 : y + courses, x : x + ribbons, 2]
            self._crosscuts = ends.T.repeat(cutting.span, 0)
            return
        ribbon, part = np.divmod(np.arange(ribbons * cutting.span), cutting.span)
        xs = window.across[1, ribbon, 0] - cutting.swing[0] - 1 + part
        ys = self._strips(window.along, courses, cutting.swing[1])
        points = (
            window.across[0].take(xs, 0, mode="clip")[:, None, None, :2] + window.along[0, ys, :2]
        )
        cells = self._offsets[:, ribbon, None].swapaxes(0, 1)
        one, other = (self.sheared(side, ys) for side in (cells[:, :-1], cells[:, 1:]))
        signs, waves = window.along[1, 1:courses], window.across[-1].take(xs, 0, mode="clip")
        steps = self._steps(points, one, other, signs, waves, cutting.crosswise)
        self._crosscuts = _cut(steps, _crosscut_stretches(ribbons, cutting.span))

    @staticmethod
    def _strips(table: Array, cells: int, swing: int) -> Array:
        """(borders, samples): the samples within reach of a cut at each border."""
        return table[1, 1:cells, :1] + np.arange(-swing - 1, swing + 1)

    def offsets(self, ribbon: Array, x: Array, row: Array) -> Array:
        """The offset of the cell of `ribbon` that has each sample, by the crosscuts."""
        cutting = self._cutting
        part = ribbon * cutting.span + x - self._window.across[1, ribbon, 0] + cutting.swing[0] + 1
        after = row[..., 3] + cutting.swing[1] >= self._crosscuts[part, row[..., 2]]
        return self._offsets[row[..., 2] + after, ribbon]

    def sheared(self, offsets: Array, ys: Array) -> Array:
        """The offsets, with placed patches sheared as leaning ribbons need at rows `ys`."""
        if not (shear := self._window.along[2, :, :1]).any():
            return offsets
        move = np.array((*self._cutting.sideways, 0, 0), np.int32)
        return offsets + shear[ys] * (1 - offsets[..., 2:3]) * move

    def cuts(self) -> Array:
        """(rows, borders): where the cut between two ribbons crosses each row."""
        window = self._window
        xs = self._strips(window.across, window.cells[0], self._cutting.swing[0])
        ys = np.array(window.strips)[:, None, None]
        rows = window.along[0, ys]
        points, ribbons = window.across[0, xs, :2] + rows[..., :2], np.arange(len(xs))[:, None]
        one, other = (self.sheared(self.offsets(ribbons + n, xs, rows), ys) for n in (0, 1))
        signs, waves = window.across[1, 1 : len(xs) + 1], window.along[-1, window.strips]
        steps = self._steps(points, one, other, signs, waves, self._cutting.weights)
        return _cut(steps, window.cuts)

    def _steps(
        self, points: Array, one: Array, other: Array, signs: Array, waves: Array, weights: Four
    ) -> Array:
        """(3, rows, strips, places): the cost of a step down, rightwards and leftwards."""
        samples = judged(self._cutting, points + one[..., :2], points + other[..., :2], weights)
        below, places = np.concatenate([samples[:, 1:], samples[:, -1:]], 1), samples.shape[-1] - 1
        middle, winds = np.array(places // 2, np.int32), np.array(0, np.int32)
        if self._cutting.winding:
            winds = np.broadcast_to(one[..., 3] != other[..., 3], samples.shape[1:])[..., :-1]
            sway = (waves[:, 1:] @ signs[:, 1:].T).clip(-128, 128)[..., None] * middle >> 7
            middle, winds = middle + sway * winds, winds * np.int32(self._cutting.winding)
        off_centre = (2 + winds) * np.abs(np.arange(places, dtype=np.int32) - middle)
        return step_costs(self._cutting, samples, below, off_centre)


def _cut(steps: Array, draws: tuple[Array, ...]) -> Array:
    """The cheapest cuts, through the waypoints of a first draw if there are two."""
    return cheapest(steps, draws[-1], cheapest(steps, draws[0]) if draws[1:] else None)


def cheapest(steps: Array, stretches: Array, waypoints: Array | None = None) -> Array:
    """(stretches, strips): where the cheapest cut crosses each row, as in cut_path.frag.

    Rows of one stretch share its two runs of dynamic programming, one from each end.
    """
    ends, which = np.unique(stretches[:, 1:], axis=0, return_inverse=True)
    rows, which, total = stretches[:, 0], which.ravel(), 0
    for end in (0, 1):
        sums = np.zeros((len(ends), *steps.shape[2:]), np.int32)
        if waypoints is not None:
            sums[np.arange(sums.shape[2]) != waypoints[ends[:, 2] + end, :, None]] = NEVER
        distances, found = np.abs(rows - ends[which, end]), [sums]
        for taken in range(distances.max()):
            row = ends[:, 1] - 1 - taken if end else ends[:, 0] + taken
            down, right, left = steps.take(row, 1, mode="clip")
            sums = sideways(sums, left, right) + down if end else sideways(sums + down, right, left)
            found.append(sums)
        total += np.stack(found)[distances, which]
    return np.argmin(total, 2)
