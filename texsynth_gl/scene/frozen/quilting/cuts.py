"""The borders between cells, each moved to the path along which its two patches differ least."""

from typing import Any

import numpy as np

from texsynth_gl.analysis.result import Analysis, Summary
from texsynth_gl.engine.layout.cells import CellAxis
from texsynth_gl.image.picture import Array

_UNUSABLE = np.float32(1e5)  # more than any mismatch
_OFF_CENTRE = 0.2  # extra cost at the ends of the swing, which keeps cells of much the same size
_SIDEWAYS = np.float32(0.4)  # a diagonal step is longer by √2 − 1
_CALM = 200  # the cost of a perfect match, beside 500 for unrelated patches; it keeps seams short
_CROSSING = 1.0  # extra cost on a strong outline, which a seam would break


def reach(axis: CellAxis, summary: Summary) -> int:
    """How many samples a border may move either way. In a pattern it must reach a joint."""
    return axis.mean_size * summary.rules.quilting.swing // 8 >> summary.coarsest


def find_cuts(
    analysis: Analysis,
    offsets: Array,
    cells: tuple[Array, Array],
    axes: tuple[CellAxis, CellAxis],
    direction: int,
) -> Array:
    """How far, in pixels, each border between neighbours along `direction` moves.

    `offsets` is (rows, columns, 2): what each cell adds to an output position to get to the atlas.
    The result is indexed by the cell along the border, the border, and the sample along it.
    """
    spacing = 1 << analysis.summary.coarsest
    axis, other = axes[direction], axes[1 - direction]
    offsets = offsets.transpose(1, 0, 2)[..., ::-1] if direction else offsets
    swing = reach(axis, analysis.summary)
    steps = np.arange(-swing, swing + 1)
    length = other.size // spacing
    # Axes from here on: sample along the border, step across it, cell along it, border.
    across = axis.edge(cells[direction][1:]) + (steps * spacing)[:, None, None]
    along = other.edge(cells[1 - direction])[:, None]
    along = along + (np.arange(length) * spacing + spacing // 2)[:, None, None, None]

    one, two = (
        (across + side[..., 0], along + side[..., 1])[:: -1 if direction else 1]
        for side in (offsets[:, :-1], offsets[:, 1:])
    )
    bias = (1 + _OFF_CENTRE * (steps / max(swing, 1)) ** 2).astype(np.float32)
    error = seam_error(analysis, one, two, placing=True) * bias[:, None, None]
    return (cheapest_path(error) - swing) * spacing


def seam_error(analysis: Analysis, one: Any, other: Any, placing: bool = False) -> Array:
    """The cost of a seam between two positions in the atlas, each given as x and y."""
    texels = analysis.texels(*one), analysis.texels(*other)
    difference = np.subtract(*(analysis.look_up("look", side) for side in texels)).astype(np.int16)
    difference *= difference
    error = (difference[..., 0] + difference[..., 1]).astype(np.float32)
    error += difference[..., 2] + difference[..., 3]
    if analysis.summary.rules.quilting.outlines:
        outline = np.maximum(*(analysis.look_up("outline", side) for side in texels))[..., 0]
        error = (error + _CALM) * (1 + outline * np.float32(_CROSSING / 255))
    usable = analysis.usable(one[0], one[1], placing) & analysis.usable(other[0], other[1], placing)
    return np.where(usable, error + 1, _UNUSABLE)


def cheapest_path(error: Array) -> Array:
    """Dynamic programming down axis 0, one step at most along axis 1, for all borders at once."""
    length, width, *rest = error.shape
    error = error.reshape(length, width, -1)
    total = np.full((width + 2, error.shape[2]), np.inf, np.float32)
    total[1:-1] = error[0]
    moves = []
    for row in error[1:]:
        sideways = np.minimum(total[:-2], total[2:]) + _SIDEWAYS * row
        turn = np.where(total[:-2] <= total[2:], np.int8(-1), np.int8(1))
        moves.append(turn * (sideways < total[1:-1]))
        total[1:-1] = np.minimum(sideways, total[1:-1]) + row
    path = [total[1:-1].argmin(0)]
    borders = np.arange(error.shape[2])
    for move in reversed(moves):
        path.append(path[-1] + move[path[-1], borders])
    return np.stack(path[::-1], -1).reshape(*rest, length)
