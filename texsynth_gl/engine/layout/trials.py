"""The trials of the place and cut passes, whose tables only the layout's stages know how to make.

The stages are built on an analysis of noise, and their parameters pushed to reach rare branches.
"""

from typing import Any

import numpy as np
from msgspec.structs import replace

from texsynth_gl.analysis.lattice.lattice import Lattice
from texsynth_gl.analysis.result import Analysis
from texsynth_gl.analysis.shapes import choices
from texsynth_gl.engine import packing
from texsynth_gl.engine.axis import Axes, Axis
from texsynth_gl.engine.backend import Backend, Buffer
from texsynth_gl.engine.controls.plain_tiling import PlainTiling
from texsynth_gl.engine.controls.shuffling import Shuffling
from texsynth_gl.engine.layout.constraints import CellConstraints
from texsynth_gl.engine.layout.cutting import OwnershipStage
from texsynth_gl.engine.layout.grid import RibbonGrid
from texsynth_gl.engine.layout.placing import PlacementStage
from texsynth_gl.engine.passes.cut import SKETCHED, CutPass
from texsynth_gl.engine.passes.field import noise_patches
from texsynth_gl.engine.passes.place import ROW
from texsynth_gl.engine.passes.variant import FAR, noise, noise_analysis, picture, result_of
from texsynth_gl.image.geometry import Pair, Rect
from texsynth_gl.image.picture import Array
from texsynth_gl.rules import Costs, Kind

_AXES = Axis(), Axis()
_TILED = Axis(192), Axis(264)  # neither holds a whole number of groups of cells


def placed(backend: Backend, size: Pair, lattice: bool, constrained: bool) -> Array:
    """The patches that are chosen for some cells of a tile."""
    stage = _placement(size, 24, "joints", lattice, constrained, _TILED)[0]
    # Tries are drawn from a slanting room, so that some fall over the top and the foot.
    stage.placing = stage.placing._replace(room=(2 * size[0], -40, 0, 110))
    cells = Rect(-3, -4, 6, 9)
    return backend.read(stage.compute(backend, cells), cells)


def cut(backend: Backend, size: Pair, width: int, bent: bool, kind: Kind) -> Array:
    """The blocks that are cut from random patches, with strips of this `width`."""
    placement, analysis, grid = _placement(size, width or 8, kind, bent)
    home = PlainTiling(analysis, Rect(0, 0, *analysis.summary.size), _AXES, 1, 0)
    controls = Shuffling(analysis, _AXES, home, 1, 0, (), None, ())
    stage, blocks = OwnershipStage(analysis, grid, placement, controls), Rect(*FAR, 16, 16)
    freedom = picture((128, 128), 1, np.uint8)  # a power of two: see `_with_controls`
    stage.cutting = stage.cutting._replace(
        whole_planks=not width, bend=400 * bent, easing=100, freedom=freedom
    )
    (cells,) = stage.needs(blocks)
    # Each cell shows a part of the atlas by chance.
    chosen = (noise((cells.width | 3, cells.height | 3), 4, np.uint8) % 64).astype(np.int32)
    # A heap's patches hang over the top or the foot, where the cuts have little choice.
    top = -14 if kind == "heap" else 20
    chosen[..., 1] = (chosen[..., 1] // 3 + top) % analysis.summary.size[1]
    chosen[..., 2] %= 8
    chosen[..., 3] = chosen[..., 3] % 2 << 11  # one of two exemplars
    for axis, indices in enumerate((cells.xs, cells.ys)):
        centres = grid.positions(axis, grid.cells[axis].centre(indices)).astype(np.int32)
        chosen[: cells.height, : cells.width, :2] -= np.expand_dims(centres, axis)
    placed = Buffer(chosen, cells, cells)
    window = _with_controls(stage.window(blocks, placed, placed), chosen, size)
    for table in window.across, window.along:
        table[2, :, 1:] *= 3  # so that a winding border reaches its limits
    return result_of(backend, window)


def _with_controls(window: CutPass, chosen: Array, size: Pair) -> CutPass:
    """Every control at once: cells at home, jitter, pins, bare flags and a sketch.

    An unused control is one texel, so these have sides of a power of two too, or llvmpipe would
    compile once for the trial and again for the work.
    """
    samples = window.rect.scaled(2, 2).size
    words = noise_patches(samples, size, 1)
    kinds: list[Any] = [words, words & packing.EXEMPT, np.uint32(SKETCHED), *[np.uint32(0)] * 13]
    homes = np.pad(chosen + 3, [(0, 32 - len(chosen)), (0, 32 - chosen.shape[1]), (0, 0)])
    homes[..., 2], homes[..., 3] = homes[..., 2] % 4 == 0, 0  # a quarter are at home
    return window._replace(
        homes=homes,
        jitter=noise(samples, 2, np.int32) % 7 - 3,
        pins=np.choose(noise(samples, 1, np.uint8)[..., 0] % 16, kinds),
        sketch=noise(window.rect.size, 4, np.uint32),
    )


def _placement(
    size: Pair, patch: int, kind: Kind, lattice: bool, constrained: bool = False, axes: Axes = _AXES
) -> tuple[PlacementStage, Analysis, RibbonGrid]:
    """A stage that places patches of this side, with its analysis of noise and its grid."""
    ribbons = choices.ribbons(kind, (60, 60), slope=-370, unlike=0.1 * (kind == "heap"))
    # Only the cheapest try shows in the result, so no cost may drown the others.
    costs = Costs(**dict.fromkeys(Costs.__struct_fields__, 6000))
    swing = 8, 5 if kind == "heap" else 2
    closing = 260, 100, 400, ribbons.closing[3]
    ribbons = replace(ribbons, tries=2, draws=3, swing=swing, costs=costs, closing=closing)
    waves = Lattice(((0.01, 0.09),))
    fields = {"patch": (patch, patch), "lattice": waves if lattice else None, "guided": constrained}
    analysis = noise_analysis((2 * size[0], 2 * size[1]), ribbons, **fields)
    sites, borders, damage = (analysis.tables[name] for name in ("sites", "borders", "harm"))
    sites &= np.array((255, 255, 3, 1), np.uint8)  # so that landmarks and pieces recur
    borders.view(np.int8)[...] >>= 2
    damage[..., :3] >>= 3
    if kind == "joints":  # where the damage is a distance, and small ones matter most
        damage[..., 3:] = picture(damage.shape[1::-1], 1, np.uint8, side=1)
    grid = RibbonGrid(analysis.summary, ribbons, axes, analysis.summary.lattice)
    constraints = (
        _NoisyConstraints(analysis, grid, CellConstraints.table_of(analysis), None, 0, None)
        if constrained
        else None
    )
    return PlacementStage(analysis, grid, 5, True, None, constraints), analysis, grid


class _NoisyConstraints(CellConstraints):
    """Each cell has a few constraints or none, of both kinds, and minds only some of its sides."""

    def listed(self, ribbons: Array, courses: Array) -> Array:
        texels = noise((3 * ROW, 1), 4, np.int32)[0] & (15, 15, -1, 3)
        heads = texels[: len(ribbons) * len(courses)]
        heads[:, 1] >>= 1
        heads[:, 0] = len(heads) + heads[:, 1].cumsum() - heads[:, 1]
        heads[:, 2] &= 15
        return np.pad(texels.reshape(3, ROW, 4), ((0, 0), (0, 3), (0, 0))).astype(np.int32)
